//! Writes what is waiting for the next sweep into a snapshot.

use std::iter;

use hecs::Entity;

use super::capture::Capture;
use super::contents::{List, Request, SavedTeardown, Traits};
use crate::callbacks::Command;
use crate::collections::HashMap;
use crate::error::Error;
use crate::obstacle::Obstacle;
use crate::tree::{Flags, VersionedNode};

impl<C: 'static> Capture<'_, C> {
    /// Call once the entities are listed.
    pub(super) fn add_pending_work(&mut self) -> Result<(), Error> {
        if self.is_whole() && self.scheduler.is_interrupted() {
            self.options.pass(Obstacle::Teardown, None)?;
        }
        self.add_commands()?;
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
        Ok(())
    }

    fn is_whole(&self) -> bool {
        self.options.root.is_none()
    }

    fn concerns(&self, entity: Entity) -> bool {
        let node = self.registry.forest.find(entity);
        self.is_whole() || node.and_then(|node| self.position(node)).is_some()
    }

    fn add_commands(&mut self) -> Result<(), Error> {
        for command in self.scheduler.queued_commands() {
            let target = command.entities().find(|&entity| self.concerns(entity));
            match *command {
                _ if target.is_none() && !self.is_whole() => {}
                Command::Destroy(entity) => self.contents.requests.0.push(Request::Destroy(entity)),
                Command::DestroyInBackground(entity) => {
                    self.contents.requests.0.push(Request::DestroyInBackground(entity));
                }
                Command::Change(..) => self.options.pass(Obstacle::Command, target)?,
            }
        }
        Ok(())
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
                None if versioned.is_none() && self.concerns(entity) => {
                    Request::UnloadUnknown(entity)
                }
                None if self.is_whole() => Request::UnloadGone(entity),
                None => continue,
            };
            self.contents.requests.0.push(request);
        }
    }

    fn add_dropped_handles(&mut self) -> Result<(), Error> {
        let owners = &self.registry.owners;
        let (dropped, mut counts) = (owners.dropped(), HashMap::<u32, usize>::default());
        dropped.iter().flatten().for_each(|&node| *counts.entry(node).or_default() += 1);
        let is_abandoned = |node: &u32| counts.get(node) == Some(&owners.claims_on(*node));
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
        requests.extend(iter::repeat_n(Request::DroppedWatch, batch.watchers.len()));
        let values = self.scheduler.releasers.due() - self.scheduler.releasers.outdated();
        requests.extend(iter::repeat_n(Request::DroppedValue, values));
        self.contents.stages = Traits::of_stages(batch.flags, batch.obstacles > 0);

        let forest = &self.registry.forest;
        let is_replaced = |&node: &u32| {
            forest.get(node).is_some_and(|it| it.is_marked() && it.flags.has(Flags::REPLACED))
        };
        let late = batch.late.iter().map(|&node| Some(node).filter(is_replaced));
        let nodes = self.registry.replaced_ghosts.iter().copied().map(Some).chain(late);
        self.contents.leftovers.0 = nodes.map(|node| self.position(node?)).collect();
    }
}
