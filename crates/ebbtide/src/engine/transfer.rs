//! Moving a subtree to another engine and world.

use hecs::{Entity, World};

use super::Engine;
use crate::callbacks::Destructors;
use crate::error::Error;
use crate::lifetime::{Parts, Registry};
use crate::save::{EntityMap, MovedNode, TransferPlan, plan_transfer};
use crate::storage::Row;
use crate::tree::{
    Children, Flags, Lifecycle, LinkEntry, MAX_DESTROYABLES, NONE, Parent, count_children,
};
use crate::unwind::catch;

impl<C: 'static> Engine<C> {
    /// Moves `root` and everything below it to another engine and world, where it is a root. The
    /// components, the order of children, the callbacks, the links among them, their own pauses and the time left on
    /// timers go with it. Runs no callback.
    ///
    /// The entities get new handles. Those that components or closures hold are not changed. A
    /// [named](Self::name_destructor) callback can be saved there if `to` knows the name too.
    ///
    /// Linear in the size of the subtree, and its links, with a look at each queued command.
    ///
    /// # Errors
    ///
    /// If `root` is not alive, or something in the subtree [cannot move](Error::CannotTransfer), or `to` has
    /// [another type](Error::LinkNameTaken) for the name of a link.
    ///
    /// # Panics
    ///
    /// If `to` would pass [`MAX_DESTROYABLES`].
    ///
    /// ```
    /// use ebbtide::{Engine, hecs::World};
    ///
    /// let loading = std::thread::spawn(|| {
    ///     let (mut engine, mut world) = (Engine::new(), World::new());
    ///     let level = engine.build(&mut world, ("level",)).with_children(|it| _ = it.child(("tree",))).id();
    ///     (engine, world, level)
    /// });
    /// let (mut stage, mut stage_world, level) = loading.join().unwrap();
    ///
    /// let (mut engine, mut world) = (Engine::new(), World::new());
    /// let moved = stage.transfer(&mut stage_world, level, &mut engine, &mut world)?;
    /// assert_eq!(engine.hierarchy(&world).children(moved.root())?.count(), 1);
    /// # Ok::<(), ebbtide::Error>(())
    /// ```
    #[track_caller]
    pub fn transfer(
        &mut self,
        world: &mut World,
        root: Entity,
        to: &mut Engine<C>,
        to_world: &mut World,
    ) -> Result<EntityMap, Error> {
        let root = self.registry.alive(world, root)?.0;
        let TransferPlan { nodes, dead_watches, links, .. } = self.settled_plan(world, root)?;
        let kinds = links.iter().filter_map(|it| self.registry.forest.links.kind(it.kind));
        kinds
            .map(|kind| to.registry.forest.links.find_kind(kind))
            .try_for_each(|it| it.map(drop))?;
        let room = MAX_DESTROYABLES - to.registry.forest.len();
        assert!(nodes.len() <= room as usize, "an engine holds at most 2^31 - 1 destroyables");

        // They mean nothing to the other engine.
        for id in dead_watches.into_iter().chain(self.staging_callbacks(world, &nodes)) {
            let _ = catch(|| self.unregister_destructor(world, id.entity, id));
        }
        count_children(world, &self.registry.forest, self.registry.forest[root].parent, -1);
        self.registry.forest.unlink(root);
        // The callbacks keep their numbers, and later ones have to come after them.
        to.registrations = to.registrations.max(self.registrations);
        to.names.learn_from(&self.names);
        to.scheduler.despawner().learn_from(self.scheduler.despawner());

        let new_nodes = self.move_entities(world, &nodes, to, to_world);
        let pairs = || nodes.iter().map(|moved| moved.node).zip(new_nodes.iter().copied());
        let handles =
            |(old, new)| (self.registry.forest[old].entity, to.registry.forest[new].entity);
        let map = EntityMap::new(pairs().map(handles).collect());
        self.move_timers(pairs(), to);
        self.move_links(&links, to, &map);
        for (_, new) in pairs().filter(|it| self.registry.forest.has_pause(it.0)) {
            to.registry.set_pause(to_world, new, true);
        }
        nodes.iter().rev().for_each(|moved| self.registry.remove_departed(moved.node));
        Ok(map)
    }

    /// A link with a ghost may doom one of the entities, which then cannot move.
    fn settled_plan(&mut self, world: &mut World, root: u32) -> Result<TransferPlan, Error> {
        let plan = plan_transfer(world, (&self.registry, &self.scheduler), root)?;
        if plan.ghosts.is_empty() {
            return Ok(plan);
        }
        plan.ghosts.iter().for_each(|&ghost| self.registry.cut_links_of_ghost(world, ghost));
        self.scheduler.queue_doomed(&mut self.registry);
        plan_transfer(world, (&self.registry, &self.scheduler), root)
    }

    /// Returns the new nodes.
    #[track_caller]
    fn move_entities(
        &self,
        world: &mut World,
        nodes: &[MovedNode],
        to: &mut Self,
        to_world: &mut World,
    ) -> Vec<u32> {
        let mut counts = vec![0; nodes.len()];
        nodes[1..].iter().for_each(|moved| counts[moved.parent as usize] += 1);
        let mut new_nodes: Vec<u32> = Vec::with_capacity(nodes.len());
        to.registry.forest.reserve(nodes.len());
        for (&MovedNode { node, parent }, children) in nodes.iter().zip(counts) {
            let (old, new) = (&self.registry.forest[node], to.registry.forest.next_vacant().0);
            let parent = new_nodes.get(parent as usize).map(|&it| to.registry.forest[it].entity);
            to.add_node(to_world, NONE, |to_world, (life, _, _, callbacks), _| {
                let entity = to_world.spawn(world.take(old.entity).expect("it is no ghost"));
                overwrite(to_world, entity, (life, Parent(parent), Children(children), callbacks));
                (entity, None)
            });
            let kept = Flags::DESTRUCTORS | Flags::FINALIZERS | Flags::DEPENDENCY;
            to.registry.forest[new].flags = old.flags.only(kept | Flags::CANCEL_ON_MARK);
            if let Some((sites, site)) = to.registry.sites.as_mut().zip(self.registry.site(node)) {
                sites.insert(new, site);
            }
            new_nodes.push(new);
        }
        for (moved, &child) in nodes.iter().zip(&new_nodes).skip(1).rev() {
            to.registry.forest.link_first(new_nodes[moved.parent as usize], child);
        }
        new_nodes
    }

    fn move_timers(&self, nodes: impl Iterator<Item = (u32, u32)>, to: &mut Self) {
        let Registry { forest, timers, .. } = &self.registry;
        let timed = nodes.filter(|&(old, _)| forest[old].flags.has(Flags::CANCEL_ON_MARK));
        let mut timed =
            Vec::from_iter(timed.filter_map(|(old, new)| {
                Some((timers.time_left(old)?, timers.deadline(old), new))
            }));
        timed.sort_unstable();
        timed.into_iter().for_each(|(left, _, new)| to.registry.timers.set(new, left, false));
    }

    fn move_links(&self, links: &[LinkEntry], to: &mut Self, map: &EntityMap) {
        let (old, new) = (&self.registry.forest, &mut to.registry.forest);
        for &link in links {
            let find = |node: u32| {
                map.get(old[node].entity).and_then(|it| new.find(it)).expect("it has moved")
            };
            let (source, target) = (find(link.source), find(link.target));
            if let Some(kind) = old.links.kind(link.kind) {
                let kind = new.links.register(kind).expect("its name has been checked");
                new.add_link(kind, source, target);
            } else if let Some(watcher) = old.links.watcher(link) {
                new.add_watch(&watcher, source, target, link.serial);
            }
        }
    }
}

/// Gives an entity that has arrived its new parts. It keeps its own callbacks.
fn overwrite(world: &mut World, entity: Entity, (life, parent, children, callbacks): Parts) {
    let mut row = Row::of(world, entity).expect("it was just spawned");
    let mut is_whole = row.get::<Destructors>().is_some();
    is_whole &= row.get::<Lifecycle>().map(|shown| shown.0 = life.0).is_some();
    is_whole &= row.get::<Parent>().map(|shown| shown.0 = parent.0).is_some();
    is_whole &= row.get::<Children>().map(|shown| shown.0 = children.0).is_some();
    if !is_whole {
        let callbacks = world.remove_one(entity).unwrap_or(callbacks);
        world.insert(entity, (life, parent, children, callbacks)).expect("it was just spawned");
    }
}
