//! Pauses, and the timers that they stop.

use std::time::Duration;

use ebbtide::Lifecycle;

use super::harness::Harness;
use super::reference::State;
use super::script::{Intrusion, Op};

impl Harness {
    pub(crate) fn set_pause(&mut self, node: usize, has_pause: bool) {
        let entity = self.entity(node);
        let result = match has_pause {
            true => self.engine.pause(&mut self.world, entity),
            false => self.engine.resume(&mut self.world, entity),
        };
        assert_eq!(result, self.expect_alive(node));
        if result.is_ok() {
            self.model.nodes[node].has_pause = has_pause;
        }
    }

    pub(crate) fn advance_time(&mut self) {
        self.engine.advance_time(Duration::from_secs(1));
        for (node, twin) in self.twins.iter_mut().enumerate() {
            if self.model.nodes[node].state == State::Alive && !self.model.is_paused(node) {
                twin.time_left = twin.time_left.map(|left| left.saturating_sub(1));
            }
        }
    }

    pub(crate) fn is_due(&self, node: usize) -> bool {
        self.twins[node].time_left == Some(0) && !self.model.is_paused(node)
    }

    /// The pause of a ghost can end in the middle of a sweep.
    pub(crate) fn may_be_due(&self, node: usize) -> bool {
        self.twins[node].time_left == Some(0)
            && !self.model.path(node).any(|it| self.model.nodes[it].has_pause)
    }

    fn shows_pause(&self, node: usize) -> bool {
        self.world.get::<&Lifecycle>(self.entity(node)).unwrap().is_paused()
    }

    /// The pause of a raw despawned parent ends when the engine learns of that, which it may have now.
    pub(crate) fn follow_pauses_of_ghosts(&mut self) {
        for node in 0..self.twins.len() {
            if self.model.nodes[node].has_pause_of_ghost {
                let parent = self.twins[node].lost_parent.map(|it| &self.twins[it]);
                let may_last = parent.is_some_and(|it| it.ghost.is_some())
                    || self.model.nodes[node].state == State::Dying;
                self.model.nodes[node].has_pause_of_ghost = may_last && self.shows_pause(node);
            }
        }
    }

    pub(crate) fn check_pause_of(&self, node: usize) {
        let (entity, is_paused) = (self.entity(node), self.model.is_paused(node));
        let is_alive = self.model.nodes[node].state == State::Alive;
        let life = self.world.get::<&Lifecycle>(entity).unwrap();
        assert_eq!(
            (life.is_paused(), life.is_active()),
            (is_paused, is_alive && !is_paused),
            "{node}"
        );
        let has_pause = self.engine.hierarchy(&self.world).has_pause(entity);
        assert_eq!(has_pause, Ok(self.model.nodes[node].has_pause), "the pause of {node}");
        let left = self.twins[node].time_left.filter(|_| is_alive).map(Duration::from_secs);
        assert_eq!(self.engine.time_left(&self.world, entity), Ok(left), "the timer of {node}");
    }
}

/// Whether `op` is sure to tell the engine nothing of a raw despawn.
pub(crate) fn meets_no_ghost(op: Op) -> bool {
    matches!(
        op,
        Op::Intrude(Intrusion::Despawn(_))
            | Op::Register { .. }
            | Op::Link { .. }
            | Op::Hold(_)
            | Op::DestroyAfter { .. }
            | Op::DestroyDeferred(_)
            | Op::AdvanceTime
    )
}
