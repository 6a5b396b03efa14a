//! Watches, managed values and the order of children.

use std::sync::{Arc, Mutex};

use ebbtide::hecs::World;
use ebbtide::{Engine, Error, Managed, Releaser};

use super::callback::{Journal, callback};
use super::harness::Harness;
use super::reference::{Effect, State};

/// Numbered values, with the order in which they were released.
pub(crate) struct Values {
    releaser: Releaser<usize>,
    released: Arc<Mutex<Vec<usize>>>,
    count: usize,
}

impl Values {
    pub(crate) fn new(engine: &mut Engine<Journal>) -> Self {
        let released = Arc::<Mutex<Vec<_>>>::default();
        let log = Arc::clone(&released);
        let releaser = engine.add_releaser(move |number, _| log.lock().unwrap().push(number));
        Self { releaser, released, count: 0 }
    }

    /// Each value is in the world, pending or released, and is so once.
    pub(crate) fn check(&self, world: &World, is_swept: bool) {
        let mut seen = self.released.lock().unwrap().clone();
        seen.extend(world.query::<&Managed<usize>>().iter().map(|value| **value));
        seen.sort_unstable();
        assert!(seen.is_sorted_by(|a, b| a < b));
        assert_eq!(seen.len() + self.releaser.pending(), self.count);
        assert!(!is_swept || self.releaser.pending() == 0);
    }
}

impl Harness {
    /// It takes the place of one that the entity has.
    pub(crate) fn manage(&mut self, node: usize) {
        let values = self.values.get_or_insert_with(|| Values::new(&mut self.engine));
        let value = values.releaser.manage(values.count);
        values.count += 1;
        let _ = self.world.insert_one(self.twins[node].entity, value);
    }

    pub(crate) fn watch(&mut self, watcher: usize, target: usize) {
        let (number, effect) = (self.callbacks.len(), Effect::WatchedBy(watcher));
        let [watching, watched] = [watcher, target].map(|node| self.entity(node));
        let result =
            self.engine.watch(&mut self.world, watching, watched, callback(number, effect, None));
        assert_eq!(
            result.clone().map(drop),
            self.expect_alive(watcher).and(self.expect_alive(target))
        );
        if let Ok(id) = result {
            self.callbacks.push((target, id));
            self.watches.push((number, watcher));
            self.model.nodes[target].callbacks[0].push((number, effect));
        }
    }

    pub(crate) fn attach_before(&mut self, sibling: usize, child: usize) {
        let (next, below) = (self.entity(sibling), self.entity(child));
        let parent = self.model.nodes[sibling].parent;
        let expected = self.expect_alive(sibling).and(self.expect_alive(child)).and_then(|()| {
            let parent = parent.ok_or(Error::NoParent(next))?;
            self.expect_alive(parent)?;
            let cycle = Error::Cycle { parent: self.entity(parent), child: below };
            if self.model.subtree(child).contains(&parent) { Err(cycle) } else { Ok(()) }
        });
        let result = self.engine.attach_before(&mut self.world, next, below);
        if matches!(result, Err(Error::Cycle { .. })) && self.is_below_marked_orphan(sibling) {
            return;
        }
        assert_eq!(result, expected);
        if result.is_ok() && sibling != child {
            self.model.attach_before(sibling, child);
            self.twins[child].lost_parent = None;
        }
    }

    pub(crate) fn sort(&mut self, node: usize, modulus: usize) {
        let key = |entity: ebbtide::hecs::Entity| entity.id() as usize % modulus;
        let result =
            self.engine
                .sort_children_by_key(&mut self.world, self.twins[node].entity, |_, it| key(it));
        assert_eq!(result, self.expect_alive(node));
        if self.model.nodes[node].state == State::Alive {
            self.model.nodes[node].ordinary.sort_by_key(|&child| key(self.twins[child].entity));
        }
    }
}
