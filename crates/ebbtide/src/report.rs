//! What a sweep tells its caller.

use std::fmt;
use std::time::Duration;

use hecs::Entity;

use crate::error::Error;
use crate::unwind::catch;

/// A part of a sweep, as named by timings, panics and tracing spans.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Stage {
    /// Applying commands, due timers and dropped handles, and marking what they destroy.
    Mark,
    /// Running destructors.
    Destructors,
    /// Running finalizers.
    Finalizers,
    /// Running component hooks.
    Hooks,
    /// Dropping components and despawning.
    Reclaim,
}

impl Stage {
    /// Every stage, in the order that a round goes through them.
    pub const ALL: &'static [Self] =
        &[Self::Mark, Self::Destructors, Self::Finalizers, Self::Hooks, Self::Reclaim];
}

impl fmt::Display for Stage {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Mark => "mark",
            Self::Destructors => "destructors",
            Self::Finalizers => "finalizers",
            Self::Hooks => "hooks",
            Self::Reclaim => "reclaim",
        })
    }
}

/// What one call of a sweep did.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Report {
    pub(crate) destroyed: usize,
    pub(crate) missing: usize,
    pub(crate) waiting: usize,
    pub(crate) finished: bool,
    pub(crate) failures: Vec<Error>,
    pub(crate) times: Option<[Duration; Stage::ALL.len()]>,
}

impl Report {
    /// How many entities this call despawned.
    #[must_use]
    pub fn destroyed(&self) -> usize {
        self.destroyed
    }

    /// How many marked entities this call could not find, so that their remaining callbacks did not
    /// run. Other code had despawned them, or the call was given the wrong world.
    #[must_use]
    pub fn missing(&self) -> usize {
        self.missing
    }

    /// How many teardowns now wait for a [`Hold`](crate::Hold), inside them or in a teardown below.
    #[must_use]
    pub fn waiting(&self) -> usize {
        self.waiting
    }

    /// Whether the call ran out of work that it could do, though teardowns may be
    /// [waiting](Self::waiting). `false` means that it ran out of budget.
    #[must_use]
    pub fn is_finished(&self) -> bool {
        self.finished
    }

    /// The queued commands that were refused, and other misuse that the call came across, in order.
    #[must_use]
    pub fn failures(&self) -> &[Error] {
        &self.failures
    }

    /// How long this call spent in `stage`, if [profiling](crate::Engine::set_profiling) is on.
    #[must_use]
    pub fn time_in(&self, stage: Stage) -> Option<Duration> {
        self.times.map(|times| times[stage as usize])
    }
}

/// A panic that a sweep caught.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Panic {
    entity: Option<Entity>,
    stage: Stage,
    message: String,
}

impl Panic {
    /// The entity whose callback, component or command panicked.
    ///
    /// `None` for a releaser, and for a command with no target, such as
    /// [`Commands::run`](crate::Commands::run).
    #[must_use]
    pub fn entity(&self) -> Option<Entity> {
        self.entity
    }

    /// The stage that was running.
    #[must_use]
    pub fn stage(&self) -> Stage {
        self.stage
    }

    /// The panic's message, or a placeholder if its payload was not a string.
    #[must_use]
    pub fn message(&self) -> &str {
        &self.message
    }
}

impl fmt::Display for Panic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.entity {
            Some(entity) => write!(f, "entity {entity:?} ({}): {}", self.stage, self.message),
            None if self.stage == Stage::Reclaim => write!(f, "a releaser: {}", self.message),
            None => write!(f, "a command: {}", self.message),
        }
    }
}

/// User code panicked during a sweep. All other work was still done, and the engine is usable.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct SweepError {
    report: Box<Report>,
    panics: Vec<Panic>,
}

impl SweepError {
    /// What the call did in spite of the panics.
    #[must_use]
    pub fn report(&self) -> &Report {
        &self.report
    }

    /// Every panic of the call. Never empty.
    #[must_use]
    pub fn panics(&self) -> &[Panic] {
        &self.panics
    }
}

impl fmt::Display for SweepError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        const SHOWN: usize = 8;
        let count = self.panics.len();
        write!(f, "{count} {} during a sweep", if count == 1 { "panic" } else { "panics" })?;
        for panic in self.panics.iter().take(SHOWN) {
            write!(f, "; {panic}")?;
        }
        if count > SHOWN {
            write!(f, "; and {} more", count - SHOWN)?;
        }
        Ok(())
    }
}

impl std::error::Error for SweepError {}

/// The panics caught so far in one call.
#[derive(Default)]
pub(crate) struct Panics(Vec<Panic>);

impl Panics {
    /// Runs user code. Never unwinds.
    #[inline(always)]
    pub(crate) fn contain(&mut self, entity: Option<Entity>, stage: Stage, f: impl FnOnce()) {
        if let Err(message) = catch(f) {
            self.record(entity, stage, message);
        }
    }

    #[cold]
    pub(crate) fn record(&mut self, entity: Option<Entity>, stage: Stage, message: String) {
        self.0.push(Panic { entity, stage, message });
    }

    #[cfg(feature = "parallel")]
    pub(crate) fn append(&mut self, mut later: Self) {
        self.0.append(&mut later.0);
    }

    pub(crate) fn into_result(self, report: Report) -> Result<Report, SweepError> {
        if self.0.is_empty() {
            Ok(report)
        } else {
            Err(SweepError { report: Box::new(report), panics: self.0 })
        }
    }
}
