//! Writes the destroyables, their links, their callbacks and their timers into a snapshot.

use std::iter;

use hecs::{Entity, World};

use super::contents::{Contents, SavedCallback, SavedEntity, Traits};
use super::names::{Names, address};
use super::options::SnapshotOptions;
use super::snapshot::Snapshot;
use crate::callbacks::{Callback, Destructors};
use crate::collections::{BitSet, Directory, HashMap};
use crate::destructor_id::Kind;
use crate::error::Error;
use crate::lifetime::{Deadline, Registry};
use crate::obstacle::Obstacle;
use crate::storage::{Location, read};
use crate::sweep::{Scheduler, State};
use crate::tree::{DepthFirst, Flags, Hierarchy, Lifecycle, NONE, own_node};

pub(crate) struct Capture<'a, C> {
    pub(super) registry: &'a Registry,
    pub(super) scheduler: &'a Scheduler<C>,
    names: &'a Names,
    pub(super) options: SnapshotOptions,
    pub(super) contents: Contents,
    /// For each node that is saved: its turn in storage until it is listed, and then its position.
    places: Directory,
    /// The index of each function's name, by its address.
    name_indices: HashMap<usize, u32>,
    /// The nodes that the caller has left out.
    pub(super) excluded: BitSet,
    /// The first teardown that is in the way. It is reported last, since a hold may be all that it waits for.
    half_run: Option<Entity>,
    timers: Vec<(Deadline, u32)>,
    /// The nodes that have owning handles, dropped or not.
    pub(super) owned: Vec<u32>,
}

impl<'a, C: 'static> Capture<'a, C> {
    pub(crate) fn new(
        (registry, scheduler): (&'a Registry, &'a Scheduler<C>),
        (names, registrations): (&'a Names, u64),
        options: SnapshotOptions,
    ) -> Self {
        let (time, _) = registry.timers.horizon();
        let contents = Contents { time, registrations, ..Contents::default() };
        let (places, name_indices, excluded, half_run, timers, owned) = Default::default();
        Self {
            registry,
            scheduler,
            names,
            options,
            contents,
            places,
            name_indices,
            excluded,
            half_run,
            timers,
            owned,
        }
    }

    pub(crate) fn run(mut self, world: &World, without: &[Entity]) -> Result<Snapshot, Error> {
        let (hierarchy, options) = (self.registry.hierarchy(world), self.options);
        let tops = without.iter().filter(|&&it| Some(it) != options.root);
        tops.filter_map(|&it| hierarchy.node(it).ok()).for_each(|top| self.exclude(hierarchy, top));
        let roots = match self.options.root {
            Some(root) => vec![self.scan_subtree(world, root)?],
            None => self.scan_world(world)?,
        };
        roots.into_iter().try_for_each(|root| self.list(root))?;
        self.contents.callbacks.0.iter_mut().for_each(|it| it.on = self.places.get(it.on));
        self.timers.sort_unstable();
        self.contents.timers.0 = self.timers.iter().map(|&((due, _), on)| (on, due)).collect();
        self.half_run.map_or(Ok(()), |root| options.pass(Obstacle::Teardown, Some(root)))?;
        self.add_pending_work()?;
        Ok(Snapshot { contents: self.contents, wrong_checksum: None })
    }

    fn exclude(&mut self, hierarchy: Hierarchy<'_>, top: u32) {
        let mut traversal = DepthFirst::new(top);
        while !traversal.is_done() {
            let is_cut = |node| {
                self.excluded.contains(node)
                    || !hierarchy.is_present(node)
                    || Some(hierarchy.forest[node].entity) == self.options.root
            };
            if let Some(node) = traversal.step(hierarchy.forest, is_cut) {
                self.excluded.insert(node);
            }
        }
    }

    /// The position of `node`, if it is saved.
    pub(super) fn position(&self, node: u32) -> Option<u32> {
        Some(self.places.get(node)).filter(|&position| position != NONE)
    }

    /// Meets every destroyable in the order of storage, and returns the roots, ghosts included.
    fn scan_world(&mut self, world: &World) -> Result<Vec<u32>, Error> {
        let (forest, mut roots, mut count) = (&self.registry.forest, Vec::new(), 0);
        let mut rows = world.query::<(Entity, &Lifecycle, Option<&Destructors>)>();
        let mut foreign = None;
        for (entity, life, callbacks) in &mut rows {
            let Ok(node) = own_node(forest, entity, life) else {
                foreign = foreign.or(forest.find(entity).map(|_| entity));
                continue;
            };
            if self.excluded.contains(node) {
                continue;
            }
            self.places.replace(node, count);
            count += 1;
            if forest[node].parent == NONE {
                roots.push(node);
            }
            if let Some(callbacks) = callbacks.filter(|callbacks| !callbacks.is_empty()) {
                self.add_callbacks(node, callbacks)?;
            }
        }
        // A copy of the world, or another engine's. The snapshot would say that everything has gone.
        if let (0, Some(entity)) = (count, foreign.filter(|_| self.excluded.is_empty())) {
            return Err(Error::OtherEngine(entity));
        }
        if count < forest.len() {
            let (start, excluded) = (roots.len(), &self.excluded);
            let is_top =
                |&it: &u32| forest[it].parent == NONE || excluded.contains(forest[it].parent);
            let tops = forest.indices().filter(|&it| !excluded.contains(it)).filter(is_top);
            roots.extend(tops.filter(|&it| self.places.get(it) == NONE));
            roots[start..].sort_unstable_by_key(|&ghost| forest[ghost].entity);
        }
        self.contents.entities.0.reserve(forest.len() as usize);
        Ok(roots)
    }

    /// Likewise for one subtree, whose node it returns.
    fn scan_subtree(&mut self, world: &World, root: Entity) -> Result<u32, Error> {
        let (forest, hierarchy) = (&self.registry.forest, self.registry.hierarchy(world));
        let root = hierarchy.node(root)?;
        let mut nodes: Vec<_> =
            hierarchy.subtree(root).filter(|&it| !self.excluded.contains(it)).collect();
        nodes.sort_by_cached_key(|&node| {
            Location::of(world, forest[node].entity).map(Location::order)
        });
        for (turn, node) in (0..).zip(nodes) {
            self.places.replace(node, turn);
            read(world, forest[node].entity, |all| self.add_callbacks(node, all)).transpose()?;
        }
        let above = iter::successors(Some(root), |&node| forest.get(node).map(|it| it.parent));
        let mut dying = above.take_while(|&node| forest.get(node).is_some_and(|it| it.is_marked()));
        if let Some(top) = dying.find(|&node| forest[node].flags.has(Flags::ROOT)) {
            self.check_teardown(top);
        }
        Ok(root)
    }

    fn add_callbacks(&mut self, node: u32, callbacks: &Destructors) -> Result<(), Error> {
        for (key, callback) in callbacks.iter() {
            let Some(name) = self.name_index(callback) else {
                self.options.pass(Obstacle::Closure, Some(self.registry.forest[node].entity))?;
                continue;
            };
            let (serial, is_finalizer) = (key.serial(), key.kind() == Kind::Finalizer);
            self.contents.callbacks.0.push(SavedCallback { on: node, name, serial, is_finalizer });
        }
        Ok(())
    }

    fn name_index(&mut self, callback: &Callback) -> Option<u32> {
        let Callback::Shared(f) = callback else { return None };
        if let Some(&index) = self.name_indices.get(&address(f)) {
            return Some(index);
        }
        let (name, own) = self.names.resolve(f)?;
        let names = &mut self.contents.names.0;
        let index = *self.name_indices.entry(address(own)).or_insert_with(|| {
            names.push(name.to_owned());
            names.len() as u32 - 1
        });
        self.name_indices.insert(address(f), index);
        Some(index)
    }

    /// Lists the tree of `root`, depth first. A subtree is saved without its ghosts.
    fn list(&mut self, root: u32) -> Result<(), Error> {
        let (forest, is_subtree) = (&self.registry.forest, self.options.root.is_some());
        let mut traversal = DepthFirst::new(root);
        while !traversal.is_done() {
            let is_cut =
                |node| self.excluded.contains(node) || is_subtree && self.places.get(node) == NONE;
            let Some(index) = traversal.step(forest, is_cut) else { continue };
            let (node, position) = (&forest[index], self.contents.entities.0.len() as u32);
            let up = if index == root { 0 } else { position - self.places.get(node.parent) };
            let row = self.places.replace(index, position);
            let mut record =
                SavedEntity { entity: node.entity, up, row, traits: Traits::of(node.flags) };
            if row == NONE || node.flags.has(Flags::CANCEL_ON_MARK | Flags::HELD | Flags::ROOT) {
                self.look_closer(index, position, &mut record)?;
            }
            self.contents.entities.0.push(record);
        }
        Ok(())
    }

    fn look_closer(
        &mut self,
        index: u32,
        position: u32,
        record: &mut SavedEntity,
    ) -> Result<(), Error> {
        let Registry { forest, timers, owners, holds, .. } = self.registry;
        let (node, is_gone) = (&forest[index], record.row == NONE);
        if is_gone {
            let is_replaced = node.flags.has(Flags::REPLACED);
            record.traits =
                record.traits.with(Traits::GONE, true).with(Traits::REPLACED, is_replaced);
            record.row = 0;
        }
        self.timers.extend(timers.deadline(index).map(|deadline| (deadline, position)));
        if owners.claims_on(index) > 0 && !is_gone {
            self.owned.push(index);
        }
        if node.flags.has(Flags::HELD) && (node.is_marked() || !is_gone) && holds.is_held(index) {
            self.options.pass(Obstacle::Hold, Some(node.entity))?;
        }
        if node.flags.has(Flags::ROOT) {
            self.check_teardown(index);
            let origin = self.scheduler.record_of(node).origin;
            let traits = record.traits.with(Traits::ROOT, true).with_cause(origin.cause);
            record.traits = traits.with(Traits::SPLIT, origin.root != node.entity);
        }
        Ok(())
    }

    fn check_teardown(&mut self, root: u32) {
        let (forest, scheduler) = (&self.registry.forest, self.scheduler);
        let is_waiting =
            matches!(scheduler.record_of(&forest[root]).state, State::Parked(_) | State::Woken);
        if scheduler.is_half_run(forest, root)
            && !(is_waiting && self.options.leaves_out(Obstacle::Hold))
        {
            self.half_run.get_or_insert(forest[root].entity);
        }
    }
}
