//! Moving a subtree to another engine and world.

use hecs::{Entity, World};

use super::Engine;
use crate::components::{Children, Destructors, Lifecycle, Parent, Parts};
use crate::error::Error;
use crate::forest::{Flags, MAX_DESTROYABLES, NONE};
use crate::hierarchy::count_children;
use crate::saving::{Departure, EntityMap, Traveller, plan_departure};
use crate::storage::Row;
use crate::unwind::catch;

impl<C: 'static> Engine<C> {
    /// Moves `root` and everything below it to another engine and world, where it is a root. The
    /// components, the order of children, the callbacks and the time left on timers go with it. Runs
    /// no callback.
    ///
    /// The entities get new handles. Those that components or closures hold are not changed. A
    /// [named](Self::name_destructor) callback can be saved there if `to` knows the name too.
    ///
    /// Linear in the size of the subtree, with a look at each queued command, and at each
    /// [watch](Self::watch) if the subtree has any.
    ///
    /// # Errors
    ///
    /// If `root` is not alive, or something in the subtree [cannot move](Error::CannotTransfer).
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
        let root = self.census.alive(world, root)?.0;
        let Departure { travellers, dead_watches } =
            plan_departure(world, (&self.census, &self.scheduler), root)?;
        let room = MAX_DESTROYABLES - to.census.forest.len();
        assert!(travellers.len() <= room as usize, "an engine holds at most 2^31 - 1 destroyables");

        // This engine would have removed them, and the other will not know of them.
        for id in dead_watches {
            let _ = catch(|| self.unregister_destructor(world, id.entity, id));
        }
        count_children(world, &self.census.forest, self.census.forest[root].parent, -1);
        self.census.forest.unlink(root);
        // The callbacks keep their numbers, and later ones have to come after them.
        to.registrations = to.registrations.max(self.registrations);
        to.names.learn_from(&self.names);
        to.scheduler.despawner().learn_from(self.scheduler.despawner());

        let arrivals = self.move_entities(world, &travellers, to, to_world);
        let pairs =
            || travellers.iter().map(|traveller| traveller.node).zip(arrivals.iter().copied());
        let handles = |(old, new)| (self.census.forest[old].entity, to.census.forest[new].entity);
        let map = EntityMap::new(pairs().map(handles).collect());
        self.move_triggers(pairs(), to, &map);
        travellers.iter().rev().for_each(|traveller| self.census.dismiss(traveller.node));
        Ok(map)
    }

    /// Returns the new nodes.
    #[track_caller]
    fn move_entities(
        &self,
        world: &mut World,
        travellers: &[Traveller],
        to: &mut Self,
        to_world: &mut World,
    ) -> Vec<u32> {
        let mut counts = vec![0; travellers.len()];
        travellers[1..].iter().for_each(|traveller| counts[traveller.parent as usize] += 1);
        let mut arrivals: Vec<u32> = Vec::with_capacity(travellers.len());
        to.census.forest.reserve(travellers.len());
        for (&Traveller { node, parent }, children) in travellers.iter().zip(counts) {
            let (old, new) = (&self.census.forest[node], to.census.forest.next_vacant().0);
            let parent = arrivals.get(parent as usize).map(|&it| to.census.forest[it].entity);
            to.enrol(to_world, NONE, |to_world, (life, _, _, callbacks)| {
                let entity = to_world.spawn(world.take(old.entity).expect("it is no ghost"));
                overwrite(to_world, entity, (life, Parent(parent), Children(children), callbacks));
                (entity, None)
            });
            let kept = Flags::DESTRUCTORS | Flags::FINALIZERS | Flags::DEPENDENCY;
            to.census.forest[new].flags = old.flags.only(kept | Flags::TRIGGERS | Flags::WATCHES);
            if let Some((sites, site)) = to.census.sites.as_mut().zip(self.census.site(node)) {
                sites.insert(new, site);
            }
            arrivals.push(new);
        }
        for (traveller, &child) in travellers.iter().zip(&arrivals).skip(1).rev() {
            to.census.forest.link_first(arrivals[traveller.parent as usize], child);
        }
        arrivals
    }

    fn move_triggers(
        &mut self,
        nodes: impl Iterator<Item = (u32, u32)>,
        to: &mut Self,
        map: &EntityMap,
    ) {
        let (from, mut timers) = (&mut self.census, Vec::new());
        for (old, new) in nodes.filter(|&(old, _)| from.forest[old].flags.has(Flags::TRIGGERS)) {
            timers.extend(from.triggers.timers.deadline(old).map(|deadline| (deadline, old, new)));
            let watcher = (new, to.census.forest.ticket(new));
            from.triggers
                .watches
                .hand_over(old, &to.census.triggers.watches, watcher, |it| map.get(it));
        }
        timers.sort_unstable();
        for (_, old, new) in timers {
            to.census
                .triggers
                .timers
                .set(new, from.triggers.timers.time_left(old).unwrap_or_default());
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
