//! The teardowns in progress: the record of each, what it waits for, and the batch that lists its nodes.

mod batches;
mod cursor;
mod invariants;
mod record;
mod waits;

pub(crate) use batches::{Batch, BatchId, Batches, Draft, Scan};
pub(crate) use cursor::{Cursor, Order};
pub(crate) use invariants::{Breach, require};
pub(crate) use record::{Clearance, Priority, Record, State, Stop};
pub(crate) use waits::Blocker;
