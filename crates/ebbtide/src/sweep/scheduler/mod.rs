//! The scheduler: which teardown goes on, when several are in progress.
//!
//! Work runs in *lanes*, each of which takes in requests, marks them into a batch and takes that
//! through a round. The lanes differ only in priority and in where their requests come from:
//!
//! | Lane | Requests | Runs |
//! | --- | --- | --- |
//! | Urgent | One `destroy_now`, and what its callbacks queue | Alone, to its end |
//! | Foreground | Everything else | While it has work and budget |
//! | Background | `destroy_in_background`, one for each round, and what their callbacks queue | On what is left over, and a share of each budget |
//!
//! Managed values are released between the foreground and the background.
//!
//! A teardown that has a hold or an unfinished teardown inside it leaves its round at a gate. It
//! comes back as a request when it is woken.

mod intake;
mod invariants;
mod lane;
mod lane_state;
mod lanes;
mod pending;
mod round;
mod run;

pub(crate) use lane_state::{IntakeCounts, LaneState, QueuedDestroy};
pub(crate) use lanes::{Halt, Reach, Scheduler};
