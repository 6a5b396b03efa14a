//! Marking: flagging a subtree as destroying, and listing it in a batch.

mod breadth_first;
mod lookahead;
mod marker;
mod run;
mod scattered;
mod unlisted;

pub(crate) use marker::{Marker, Rules};
pub(crate) use unlisted::{mark_path, mark_remaining};
