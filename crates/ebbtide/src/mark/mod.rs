//! Marking: flag a subtree as destroying and add it to the batch for the next round.
//!
//! A subtree joins the batch's order when its marking *ends*. Any dying descendant of an entity is
//! therefore in the same subtree or an earlier one.

mod batch;
mod marker;
mod walk;

pub(crate) use batch::Batch;
pub(crate) use marker::Marker;
pub(crate) use walk::Surroundings;
