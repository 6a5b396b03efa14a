//! What a game has in hand after a sweep.

use ebbtide::{Panic, Report, SweepError};

/// What a sweep returns, before or after `?`: a [`Report`], a [`SweepError`], or the `Result` of the two.
pub trait SweepOutcome: sealed::Parts {}

impl SweepOutcome for Report {}
impl SweepOutcome for SweepError {}
impl SweepOutcome for Result<Report, SweepError> {}

mod sealed {
    use super::{Panic, Report, SweepError};

    pub trait Parts {
        fn parts(&self) -> (&Report, &[Panic]);
    }

    impl Parts for Report {
        #[inline]
        fn parts(&self) -> (&Report, &[Panic]) {
            (self, &[])
        }
    }

    impl Parts for SweepError {
        #[inline]
        fn parts(&self) -> (&Report, &[Panic]) {
            (self.report(), self.panics())
        }
    }

    impl Parts for Result<Report, SweepError> {
        #[inline]
        fn parts(&self) -> (&Report, &[Panic]) {
            self.as_ref().map_or_else(Parts::parts, Parts::parts)
        }
    }
}
