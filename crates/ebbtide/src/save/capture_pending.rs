//! Writes what is waiting for the next sweep into a snapshot.

use std::iter;

use hecs::Entity;

use super::capture::Capture;
use super::contents::{Request, SavedTeardown, Traits};
use super::lane::SavedLane;
use super::list::List;
use crate::callbacks::Command;
use crate::error::Error;
use crate::obstacle::Obstacle;
use crate::sweep::QueuedDestroy;
use crate::tree::{Flags, VersionedNode};

impl<C: 'static> Capture<'_, C> {
    /// Call once the entities are listed.
    pub(super) fn add_pending_work(&mut self) -> Result<(), Error> {
        let (is_interrupted, has_waiting) =
            (self.scheduler.is_interrupted(), self.scheduler.has_waiting());
        // The teardowns that are saved have each been checked.
        if self.is_whole()
            && !self.left_out.has_work
            && (is_interrupted || has_waiting && !self.options.leaves_out(Obstacle::Hold))
        {
            self.options.pass(Obstacle::Teardown, None)?;
        }
        self.check_commands()?;
        self.add_lanes(is_interrupted || has_waiting);
        self.add_backlog();
        self.add_dropped_handles()?;
        for (root, gaps) in self.scheduler.pending_teardowns(&self.registry.forest) {
            let root = root.and_then(|root| self.position(root));
            let gaps = List(if self.is_whole() { gaps.collect() } else { Vec::new() });
            if root.is_some() || self.is_whole() {
                self.contents.teardowns.0.push(SavedTeardown { root, gaps });
            }
        }
        if self.is_whole() {
            self.add_bookkeeping();
        }
        self.contents.stages = self.contents.stages.with(Traits::SUBTREE, !self.is_whole());
        Ok(())
    }

    fn is_whole(&self) -> bool {
        self.subtrees.is_none()
    }

    fn concerns(&self, entity: Entity) -> bool {
        let forest = &self.registry.forest;
        match self.is_whole() {
            true => !self.left_out.has_entity(forest, entity),
            false => forest.find(entity).and_then(|node| self.position(node)).is_some(),
        }
    }

    fn check_commands(&self) -> Result<(), Error> {
        for command in
            self.scheduler.queued_commands().filter(|it| matches!(it, Command::Change(..)))
        {
            // It would fail if that entity were not there.
            if command.entities().any(|it| self.left_out.has_entity(&self.registry.forest, it)) {
                continue;
            }
            let target = command.entities().find(|&entity| self.concerns(entity));
            if target.is_some() || self.is_whole() && command.entities().next().is_none() {
                self.options.pass(Obstacle::Command, target)?;
            }
        }
        Ok(())
    }

    /// Between sweeps, all that the lanes have is commands.
    fn add_lanes(&mut self, is_half_done: bool) {
        let lanes = [true, false].map(|is_background| {
            let (position, concerns) = (|node| self.position(node), |it| self.concerns(it));
            self.scheduler.lane_state(is_background, self.registry, position, concerns)
        });
        let commands = lanes.iter().rev().flat_map(|it| it.commands.iter().chain(&it.follow_ups));
        let turns = (0..).zip(commands).filter(|it| matches!(it.1, QueuedDestroy::IfDoomed(_)));
        self.contents.additions.turns = turns.map(|it| it.0).collect();
        let has_teardowns = lanes.iter().any(|lane| lane.roots().next().is_some());
        self.contents.requests = if is_half_done && (self.is_whole() || has_teardowns) {
            lanes.into_iter().map(|lane| Request::Lane(Box::new(SavedLane::new(lane)))).collect()
        } else {
            let commands = lanes.into_iter().rev().flat_map(|it| [it.commands, it.follow_ups]);
            let as_request = |command| match command {
                QueuedDestroy::Ordinary(entity) | QueuedDestroy::IfDoomed(entity) => {
                    Request::Destroy(entity)
                }
                QueuedDestroy::InBackground(entity) => Request::DestroyInBackground(entity),
            };
            commands.flatten().map(as_request).collect()
        };
    }

    fn add_backlog(&mut self) {
        for (entity, versioned) in self.scheduler.backlog() {
            let is_current =
                |versioned: &VersionedNode| self.registry.forest.is_current(*versioned);
            let request = match versioned
                .filter(is_current)
                .and_then(|versioned| self.position(versioned.node))
            {
                Some(position) => Request::Unload(position),
                None if !self.concerns(entity) => continue,
                None if versioned.is_none() => Request::UnloadUnknown(entity),
                None if self.is_whole() => Request::UnloadGone(entity),
                None => continue,
            };
            self.contents.requests.0.push(request);
        }
    }

    fn add_dropped_handles(&mut self) -> Result<(), Error> {
        let owners = &self.registry.owners;
        let (dropped, abandoned) = (owners.dropped(), owners.abandoned(usize::MAX));
        let is_abandoned = |node: &u32| abandoned.contains(node);
        if let Some(&node) = self.owned.iter().find(|node| !is_abandoned(node)) {
            self.options.pass(Obstacle::OwningHandle, Some(self.registry.forest[node].entity))?;
        }
        for node in dropped {
            let position = node.filter(is_abandoned).and_then(|node| self.position(node));
            if position.is_some() || self.is_whole() {
                self.contents.requests.0.push(Request::DroppedHandle(position));
            }
        }
        Ok(())
    }

    /// What will cost the next sweep steps, and does nothing else.
    fn add_bookkeeping(&mut self) {
        let batch = self.scheduler.pending();
        let requests = &mut self.contents.requests.0;
        let values = self.scheduler.releasers.due() - self.scheduler.releasers.outdated();
        requests.extend(iter::repeat_n(Request::DroppedValue, values));
        self.contents.stages = Traits::of_stages(batch.flags, batch.wait_hints > 0);
        self.contents.additions.searched = batch.cascade.passed() as u64;

        let forest = &self.registry.forest;
        let is_replaced = |&node: &u32| {
            forest.get(node).is_some_and(|it| it.is_marked() && it.flags.has(Flags::REPLACED))
        };
        let late = batch.late.iter().map(|&node| Some(node).filter(is_replaced));
        let nodes = self.registry.replaced_ghosts.iter().copied().map(Some).chain(late);
        self.contents.leftovers.0 = nodes.map(|node| self.position(node?)).collect();
    }
}
