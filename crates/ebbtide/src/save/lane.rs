//! A lane as a snapshot holds it. The order of fields is part of the format.
//!
//! The conversions name every field and variant, so the scheduler's state cannot change without a word here.

use hecs::Entity;

use super::list::List;
use crate::sweep::{IntakeCounts, LaneState, QueuedDestroy, Stop};

/// A number is the position of a teardown's root, or of a held entity.
#[derive(Clone, PartialEq, Eq)]
#[cfg_attr(
    feature = "serde",
    derive(serde::Serialize, serde::Deserialize),
    serde(rename = "LaneState")
)]
pub(crate) struct SavedLane {
    pub(super) is_background: bool,
    pub(super) running: List<u32>,
    /// How many of its two gates the running round has passed.
    pub(super) gates_passed: u8,
    pub(super) pending: List<u32>,
    pub(super) marking: Option<u32>,
    pub(super) woken: List<u32>,
    /// Each with whether it is past its destructors.
    pub(super) parked: List<(u32, bool)>,
    pub(super) awaited: List<u32>,
    /// What is to be destroyed, and whether in the background.
    pub(super) commands: List<(Entity, bool)>,
    pub(super) follow_ups: List<(Entity, bool)>,
    /// How many holds, woken teardowns, commands, timers, handles and unloads the next round still takes.
    pub(super) intake: Option<[u32; 6]>,
}

impl SavedLane {
    pub(super) fn new(state: LaneState) -> Self {
        let LaneState {
            is_background,
            running,
            last_gate,
            pending,
            marking,
            woken,
            parked,
            awaited,
            commands,
            follow_ups,
            intake,
        } = state;
        let save_wait = |(root, stop)| match stop {
            Stop::BeforeDestructors => (root, false),
            Stop::BeforeFinalizers => (root, true),
        };
        let save_command = |command| match command {
            QueuedDestroy::Ordinary(entity) | QueuedDestroy::IfDoomed(entity) => (entity, false),
            QueuedDestroy::InBackground(entity) => (entity, true),
        };
        let save_intake = |IntakeCounts { holds, woken, commands, timers, handles, unloads }| {
            [holds, woken, commands, timers, handles, unloads].map(|count| count as u32)
        };
        Self {
            is_background,
            running: List(running),
            gates_passed: match last_gate {
                None => 0,
                Some(Stop::BeforeDestructors) => 1,
                Some(Stop::BeforeFinalizers) => 2,
            },
            pending: List(pending),
            marking,
            woken: List(woken),
            parked: parked.into_iter().map(save_wait).collect(),
            awaited: List(awaited),
            commands: commands.into_iter().map(save_command).collect(),
            follow_ups: follow_ups.into_iter().map(save_command).collect(),
            intake: intake.map(save_intake),
        }
    }

    pub(super) fn to_state(&self) -> LaneState {
        let load_wait = |&(root, is_past_destructors)| match is_past_destructors {
            false => (root, Stop::BeforeDestructors),
            true => (root, Stop::BeforeFinalizers),
        };
        let load_command = |&(entity, is_background)| match is_background {
            false => QueuedDestroy::Ordinary(entity),
            true => QueuedDestroy::InBackground(entity),
        };
        let load_intake = |counts: [u32; 6]| {
            let [holds, woken, commands, timers, handles, unloads] = counts.map(|it| it as usize);
            IntakeCounts { holds, woken, commands, timers, handles, unloads }
        };
        LaneState {
            is_background: self.is_background,
            running: self.running.0.clone(),
            last_gate: match self.gates_passed {
                0 => None,
                1 => Some(Stop::BeforeDestructors),
                2.. => Some(Stop::BeforeFinalizers),
            },
            pending: self.pending.0.clone(),
            marking: self.marking,
            woken: self.woken.0.clone(),
            parked: self.parked.0.iter().map(load_wait).collect(),
            awaited: self.awaited.0.clone(),
            commands: self.commands.0.iter().map(load_command).collect(),
            follow_ups: self.follow_ups.0.iter().map(load_command).collect(),
            intake: self.intake.map(load_intake),
        }
    }
}
