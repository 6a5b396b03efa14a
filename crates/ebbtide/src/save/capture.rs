//! Writes the destroyables, their parents, their callbacks and their timers into a snapshot.

use hecs::{Entity, World};

use super::contents::{Contents, SavedCallback, SavedEntity, Traits};
use super::left_out::LeftOut;
use super::names::{Names, address};
use super::options::SnapshotOptions;
use super::snapshot::Snapshot;
use crate::callbacks::{Callback, Cause, Destructors};
use crate::collections::{BitSet, Directory, HashMap};
use crate::destructor_id::DestructorId;
use crate::error::Error;
use crate::lifetime::{Deadline, Registry};
use crate::obstacle::Obstacle;
use crate::storage::{Location, read};
use crate::sweep::{Record, Scheduler, State};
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
    pub(super) left_out: LeftOut,
    /// Their roots, unless everything is saved.
    pub(super) subtrees: Option<BitSet>,
    /// The first teardown that is in the way. It is reported last, since a hold may be all that it waits for.
    half_run: Option<Entity>,
    timers: Vec<(Deadline, u32)>,
    /// The nodes that have owning handles, dropped or not.
    pub(super) owned: Vec<u32>,
    /// The nodes that may have links, with their positions.
    pub(super) linked: Vec<(u32, u32)>,
}

impl<'a, C: 'static> Capture<'a, C> {
    pub(crate) fn new(
        (registry, scheduler): (&'a Registry, &'a Scheduler<C>),
        (names, registrations): (&'a Names, u64),
        options: SnapshotOptions,
    ) -> Self {
        let (time, _) = registry.timers.horizon();
        let contents = Contents { time, registrations, ..Contents::default() };
        let (places, name_indices, left_out, subtrees, half_run, timers, owned, linked) =
            Default::default();
        Self {
            registry,
            scheduler,
            names,
            options,
            contents,
            places,
            name_indices,
            left_out,
            subtrees,
            half_run,
            timers,
            owned,
            linked,
        }
    }

    /// Of `subtrees`, or else of everything.
    pub(crate) fn run(
        mut self,
        world: &World,
        subtrees: Option<&[Entity]>,
        without: &[Entity],
    ) -> Result<Snapshot, Error> {
        let (hierarchy, options) = (self.registry.hierarchy(world), self.options);
        let (mut tops, mut roots) = (BitSet::default(), Vec::new());
        for &root in subtrees.unwrap_or_default() {
            roots.extend(Some(hierarchy.node(root)?).filter(|&it| tops.insert(it)));
        }
        self.left_out = LeftOut::new((self.registry, self.scheduler), hierarchy, without, &tops);
        self.subtrees = subtrees.map(|_| tops);
        match subtrees {
            Some(_) => self.scan_subtrees(world, &roots)?,
            None => roots = self.scan_world(world)?,
        }
        roots.into_iter().try_for_each(|root| self.list(hierarchy, root))?;
        self.contents.callbacks.0.iter_mut().for_each(|it| it.on = self.places.get(it.on));
        self.timers.sort_unstable();
        self.contents.timers.0 = self.timers.iter().map(|&((due, _), on)| (on, due)).collect();
        self.half_run.map_or(Ok(()), |root| options.pass(Obstacle::Teardown, Some(root)))?;
        self.add_pending_work()?;
        self.add_links(hierarchy)?;
        Ok(Snapshot { contents: self.contents, wrong_checksum: None })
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
            if self.left_out.contains(node) {
                continue;
            }
            self.places.replace(node, count);
            count += 1;
            if self.is_top(node) {
                roots.push(node);
            }
            if let Some(callbacks) = callbacks.filter(|callbacks| !callbacks.is_empty()) {
                self.add_callbacks(node, callbacks)?;
            }
        }
        // A copy of the world, or another engine's. The snapshot would say that everything has gone.
        if let (0, Some(entity)) = (count, foreign.filter(|_| self.left_out.is_empty())) {
            return Err(Error::OtherEngine(entity));
        }
        if count < forest.len() {
            let start = roots.len();
            let tops =
                forest.indices().filter(|&it| !self.left_out.contains(it) && self.is_top(it));
            roots.extend(tops.filter(|&it| self.places.get(it) == NONE));
            roots[start..].sort_unstable_by_key(|&ghost| forest[ghost].entity);
        }
        self.contents.entities.0.reserve(forest.len() as usize);
        Ok(roots)
    }

    /// Whether `node` is saved as a root.
    #[inline]
    fn is_top(&self, node: u32) -> bool {
        let parent = self.registry.forest[node].parent;
        parent == NONE || self.left_out.contains(parent)
    }

    /// Like `scan_world` for the subtrees of `roots`.
    fn scan_subtrees(&mut self, world: &World, roots: &[u32]) -> Result<(), Error> {
        let (forest, hierarchy, mut nodes) =
            (&self.registry.forest, self.registry.hierarchy(world), Vec::new());
        for &root in roots {
            let mut traversal = DepthFirst::new(root);
            while !traversal.is_done() {
                nodes.extend(
                    traversal.step(forest, |it| self.is_cut(it) || !hierarchy.is_present(it)),
                );
            }
            if forest[root].is_marked() {
                self.check_teardown(root, false);
            }
        }
        nodes.sort_by_cached_key(|&node| {
            Location::of(world, forest[node].entity).map(Location::order)
        });
        for (turn, node) in (0..).zip(nodes) {
            self.places.replace(node, turn);
            read(world, forest[node].entity, |all| self.add_callbacks(node, all)).transpose()?;
        }
        Ok(())
    }

    /// Whether `node` is not saved below its parent.
    #[inline]
    fn is_cut(&self, node: u32) -> bool {
        self.left_out.contains(node) || self.subtrees.as_ref().is_some_and(|it| it.contains(node))
    }

    fn add_callbacks(&mut self, node: u32, callbacks: &Destructors) -> Result<(), Error> {
        for (key, callback) in callbacks.iter() {
            let Some(name) = self.name_index(callback) else {
                let entity = self.registry.forest[node].entity;
                if !self.left_out.watches.contains(&DestructorId { entity, key }) {
                    self.options.pass(Obstacle::Closure, Some(entity))?;
                }
                continue;
            };
            self.contents.callbacks.0.push(SavedCallback::new(node, name, key));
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
    fn list(&mut self, hierarchy: Hierarchy<'_>, root: u32) -> Result<(), Error> {
        let (forest, is_subtree) = (&self.registry.forest, self.subtrees.is_some());
        let mut traversal = DepthFirst::new(root);
        while !traversal.is_done() {
            let is_cut = |node| self.is_cut(node) || is_subtree && self.places.get(node) == NONE;
            let Some(index) = traversal.step(forest, is_cut) else { continue };
            let (node, position) = (&forest[index], self.contents.entities.0.len() as u32);
            let up = if index == root { 0 } else { position - self.places.get(node.parent) };
            let row = self.places.replace(index, position);
            let mut record =
                SavedEntity { entity: node.entity, up, row, traits: Traits::of(node.flags) };
            let special =
                Flags::CANCEL_ON_MARK | Flags::HELD | Flags::ROOT | Flags::LINKED | Flags::PAUSED;
            if row == NONE || node.flags.has(special) {
                self.look_closer(index, position, &mut record)?;
            }
            if let Some(root) = self.registry.constructions.root_of(hierarchy, index) {
                self.options.pass(Obstacle::Unfinished, Some(root.entity))?;
            }
            // The flags of a root say nothing of which nodes are saved, so each has to speak for itself.
            if self.left_out.has_work && row != NONE {
                if node.is_marked() {
                    self.check_teardown(index, false);
                } else if index != root && forest[node.parent].is_marked() {
                    self.check_teardown(node.parent, true);
                }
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
        self.linked.extend(node.flags.has(Flags::LINKED).then_some((index, position)));
        let paused = forest.is_paused(index).then(|| (position, forest.has_pause(index)));
        self.contents.additions.paused.0.extend(paused);
        if node.flags.has(Flags::CANCEL_ON_MARK) && owners.claims_on(index) > 0 && !is_gone {
            self.owned.push(index);
        }
        if node.flags.has(Flags::HELD) && (node.is_marked() || !is_gone) && holds.is_held(index) {
            self.options.pass(Obstacle::Hold, Some(node.entity))?;
        }
        if node.flags.has(Flags::ROOT) {
            self.check_teardown(index, false);
            let origin = self.scheduler.record_of(node).origin;
            let traits = record.traits.with(Traits::ROOT, true).with_cause(origin.cause);
            record.traits = traits.with(Traits::SPLIT, origin.root != node.entity);
            let has_lost_target = origin.cause == Cause::LostTarget;
            self.contents.additions.lost_targets.0.extend(has_lost_target.then_some(position));
        }
        Ok(())
    }

    /// Notes the teardown of the marked `node` if it is half run.
    fn check_teardown(&mut self, node: u32, has_unmarked_child: bool) {
        let (forest, left_out) = (&self.registry.forest, &self.left_out);
        let &Record { root, state, .. } = self.scheduler.record_of(&forest[node]);
        let is_waiting = matches!(state, State::Parked(_) | State::Woken);
        let is_half_marked =
            has_unmarked_child || forest[root].flags.has(Flags::OPEN) && !left_out.has_work;
        let has_begun = self.scheduler.has_begun(&forest[root]) && !left_out.held_up.contains(root);
        if (is_half_marked || has_begun) && !(is_waiting && self.options.leaves_out(Obstacle::Hold))
        {
            let named = if left_out.contains(root) { node } else { root };
            self.half_run.get_or_insert(forest[named].entity);
        }
    }
}
