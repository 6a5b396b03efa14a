//! Transfers, orders of dependencies, and other calls that few games make.

use std::collections::BTreeMap;
use std::mem::take;
use std::time::Duration;

use ebbtide::hecs::{Entity, World};
use ebbtide::{Engine, EntityMap, Error, Obstacle};

use super::callback::{Probe, order};
use super::harness::Harness;
use super::reference::{Effect, State};
use crate::common::check_invariants;

/// Transfers the subtree of `root` abroad, and from there back under new handles.
pub(crate) fn there_and_back<C: 'static>(
    (engine, world): (&mut Engine<C>, &mut World),
    root: Entity,
    (other, other_world): &mut (Engine<C>, World),
) -> Result<[EntityMap; 2], Error> {
    let there = engine.transfer(world, root, other, other_world)?;
    check_invariants(engine, world);
    assert_eq!(other.audit(other_world), []);
    let back = other.transfer(other_world, there.root(), engine, world).unwrap();
    assert_eq!((other.audit(other_world), other_world.len()), (vec![], 0));
    back.iter().for_each(|(_, new)| Probe::rename(world, new));
    Ok([there, back])
}

impl Harness {
    pub(crate) fn transfer(&mut self, root: usize) {
        let home = (&mut self.engine, &mut self.world);
        let result = there_and_back(home, self.twins[root].entity, &mut self.abroad);
        if let Err(refusal) = self.expect_alive(root) {
            return assert_eq!(result, Err(refusal));
        }
        let subtree = self.model.subtree(root);
        let ties = self.ties(&subtree);
        match result {
            Ok(maps) => {
                assert_eq!((ties, maps[0].iter().len()), (vec![], subtree.len()));
                self.follow_transfer(&subtree, &maps);
            }
            Err(Error::CannotTransfer { obstacle, entity }) => {
                let node = subtree.into_iter().find(|&it| self.entity(it) == entity).unwrap();
                // The model does not know which requests a sweep has yet to take up.
                let may_be_request = self.may_be_root(node)
                    && matches!(
                        obstacle,
                        Obstacle::Teardown | Obstacle::Command | Obstacle::OwningHandle
                    );
                assert!(
                    ties.contains(&(obstacle, node)) || may_be_request,
                    "{obstacle:?} of {node}"
                );
            }
            Err(error) => panic!("{error}"),
        }
    }

    /// What is sure to keep `subtree` from moving.
    fn ties(&self, subtree: &[usize]) -> Vec<(Obstacle, usize)> {
        let dying = subtree.iter().filter(|&&it| self.model.nodes[it].state == State::Dying);
        let mut ties: Vec<_> = dying.map(|&node| (Obstacle::Teardown, node)).collect();
        ties.extend(self.holds.iter().map(|hold| (Obstacle::Hold, hold.0)));
        ties.extend(self.owned.iter().map(|handle| (Obstacle::OwningHandle, handle.0)));
        for &link in self.model.links.iter().filter(|&&it| self.model.has_both_ends(it)) {
            if subtree.contains(&link.source) != subtree.contains(&link.target) {
                ties.extend([link.source, link.target].map(|end| (Obstacle::Link, end)));
            }
        }
        let is_doomed =
            |&&it: &&usize| self.model.may_be_doomed(it, |it| self.model.nodes[it].state);
        ties.extend(subtree.iter().filter(is_doomed).map(|&node| (Obstacle::Command, node)));
        for &(number, watcher) in &self.watches {
            let kept = self.twins.iter().filter_map(|twin| twin.remains.as_ref());
            let mut all = self.model.nodes.iter().map(|node| &node.callbacks).chain(kept);
            let target = self.model.heir(self.callbacks[number].0);
            if self.model.nodes[watcher].state == State::Alive
                && subtree.contains(&watcher) != subtree.contains(&target)
                && all.any(|callbacks| callbacks[0].iter().any(|it| it.0 == number))
            {
                ties.extend([watcher, target].map(|end| (Obstacle::Watch, end)));
            }
        }
        ties.retain(|(_, node)| subtree.contains(node));
        ties
    }

    /// Each entity of `subtree` goes, and a new one has all that it had.
    fn follow_transfer(&mut self, subtree: &[usize], [there, back]: &[EntityMap; 2]) {
        let new_nodes: BTreeMap<_, _> = subtree.iter().copied().zip(self.twins.len()..).collect();
        let renamed = |node: usize| new_nodes.get(&node).copied().unwrap_or(node);
        for (number, (node, id)) in self.callbacks.iter_mut().enumerate() {
            let holder = self.model.heir(*node);
            let is_there =
                self.model.nodes[holder].callbacks.concat().iter().any(|it| it.0 == number);
            // One that an entity has brought from another life keeps its unknown id, but a watch is still tied.
            if subtree.contains(&holder) && is_there {
                *id = back.destructor_id(there.destructor_id(*id).unwrap()).unwrap();
                self.carried.extend((*node != holder).then_some(number));
                *node = renamed(holder);
            }
        }
        self.watches.iter_mut().for_each(|(_, watcher)| *watcher = renamed(*watcher));
        for &old in subtree {
            let entity = back.get(there.get(self.entity(old)).unwrap()).unwrap();
            let drops = self.twins[old].drops.take();
            self.add_twin(entity, None, drops);
            self.twins[renamed(old)].time_left = self.twins[old].time_left.take();
        }
        for &old in subtree {
            let mut was = self.model.nodes[old].clone();
            for (_, effect) in &mut was.callbacks[0] {
                if let Effect::WatchedBy(watcher) = effect {
                    *watcher = renamed(*watcher);
                }
            }
            let parent = was.parent.filter(|it| subtree.contains(it));
            self.twins[renamed(old)].logged_parent = parent.map(|it| self.entity(renamed(it)));
            self.model.nodes[renamed(old)].has_pause = was.has_pause;
            self.model.nodes[renamed(old)].callbacks = take(&mut was.callbacks);
            was.ordinary.iter().for_each(|&it| self.model.attach(renamed(old), renamed(it), false));
            was.dependencies
                .iter()
                .rev()
                .for_each(|&it| self.model.attach(renamed(old), renamed(it), true));
        }
        subtree.iter().for_each(|&old| self.model.despawn(old));
        // Those with ghosts stay behind.
        self.model.links.retain(|it| subtree.contains(&it.source) == subtree.contains(&it.target));
        for link in &mut self.model.links {
            (link.source, link.target) = (renamed(link.source), renamed(link.target));
        }
    }

    pub(crate) fn order(&mut self, node: usize, panics: bool) {
        let _ = self.world.insert(self.entity(node), (order(), panics.then(|| self.fuses.clone())));
        self.model.nodes[node].is_ordered = !panics;
    }

    pub(crate) fn cancel_timer(&mut self, node: usize) {
        let left = self.twins[node].time_left.take().filter(|_| self.expect_alive(node).is_ok());
        let result = self.engine.cancel_timer(&self.world, self.entity(node));
        assert_eq!(result, self.expect_known(node).map(|()| left.map(Duration::from_secs)));
    }

    pub(crate) fn hold_dying(&mut self, node: usize) {
        let entity = self.entity(node);
        match (self.engine.hold_dying(&self.world, entity), self.model.nodes[node].state) {
            (Ok(hold), State::Alive | State::Dying) => self.holds.push((node, hold)),
            (Err(error), State::Dying) => {
                assert_eq!(error, Error::PastItsWait(entity));
                assert!(self.is_mid_sweep && self.model.nodes[node].callbacks[0].is_empty());
            }
            (result, _) => assert_eq!(result.map(drop), self.expect_alive(node)),
        }
    }

    pub(crate) fn inspect(&self, node: usize) {
        let Self { engine, world, model, .. } = self;
        let present = model.nodes.iter().filter(|node| node.state != State::Gone);
        assert_eq!(engine.survivors(world).len(), present.count());
        for entity in engine.requested_teardowns(world) {
            let node = self.twins.iter().rposition(|twin| twin.entity == entity).unwrap();
            assert!(self.expect_alive(node).is_ok() && self.may_be_root(node));
        }
        let size = match model.nodes[node].state {
            State::Gone => self.expect_alive(node).map(|()| 0),
            _ => Ok(model.subtree(node).len()),
        };
        let entity = self.entity(node);
        assert_eq!(engine.tree(world, entity).map(|it| it.to_string().lines().count()), size);
        assert_eq!(
            engine.dot(world, entity).map(|it| it.to_string().matches("->").count() + 1),
            size
        );
    }
}
