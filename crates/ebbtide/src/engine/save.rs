//! Snapshots.

use std::panic::Location;
use std::slice;

use hecs::{Entity, World};

use super::Engine;
use crate::callbacks::{Destructors, SharedDestructor};
use crate::destructor_id::Kind;
use crate::error::Error;
use crate::lifetime::STAGING;
use crate::save::{Capture, Rebuilt, Snapshot, SnapshotOptions};

impl<C: 'static> Engine<C> {
    /// Gives `shared` a name, so that snapshots can hold it as a destructor or finalizer. The engine
    /// that restores them needs the same name. O(1).
    ///
    /// The first name of a destructor is the one that is saved. Give it its old names after that, and
    /// old saves go on loading.
    ///
    /// # Errors
    ///
    /// If another destructor [has the name](Error::NameTaken).
    pub fn name_destructor(
        &mut self,
        name: &str,
        shared: &SharedDestructor<C>,
    ) -> Result<(), Error> {
        self.names.add(name, &shared.f)
    }

    /// The destructor that has been given `name`. O(1).
    #[must_use]
    pub fn destructor_named(&self, name: &str) -> Option<SharedDestructor<C>> {
        self.names.find(name).cloned().map(SharedDestructor::wrapping)
    }

    /// The names of the destructors in `callbacks` that have one, in the order registered.
    pub fn destructor_names<'a>(
        &'a self,
        callbacks: &'a Destructors,
    ) -> impl Iterator<Item = &'a str> {
        self.names_of(callbacks, Kind::Destructor)
    }

    /// Likewise for the finalizers.
    pub fn finalizer_names<'a>(
        &'a self,
        callbacks: &'a Destructors,
    ) -> impl Iterator<Item = &'a str> {
        self.names_of(callbacks, Kind::Finalizer)
    }

    fn names_of<'a>(
        &'a self,
        callbacks: &'a Destructors,
        kind: Kind,
    ) -> impl Iterator<Item = &'a str> {
        callbacks
            .shared()
            .filter(move |it| it.0 == kind)
            .filter_map(|(_, f)| Some(self.names.resolve(f)?.0))
            .filter(|&name| name != STAGING)
    }

    /// Saves the engine's state, to go beside your own copy of the world. Linear in the number of
    /// destroyables.
    ///
    /// # Errors
    ///
    /// If there is something that [cannot be saved](Error::CannotSave). Use
    /// [`snapshot_with`](Self::snapshot_with) to leave it out.
    ///
    /// If `world` is plainly [not this engine's](Error::OtherEngine). A copy without the engine's
    /// components is not noticed: it looks like a world that has been cleared and filled again.
    ///
    /// ```
    /// use ebbtide::{Engine, SharedDestructor, hecs::World};
    ///
    /// let farewell = SharedDestructor::<u32>::new(|t| *t.context() += 1);
    /// let (mut engine, mut world) = (Engine::default(), World::new());
    /// engine.name_destructor("farewell", &farewell)?;
    /// let ship = engine.spawn(&mut world, ());
    /// let turret = engine.spawn_child(&mut world, ship, ())?;
    /// engine.register_shared_destructor(&mut world, turret, &farewell)?;
    /// let snapshot = engine.snapshot(&world)?;
    ///
    /// let (mut engine, mut world) = (Engine::default(), World::new());
    /// engine.name_destructor("farewell", &farewell)?;
    /// snapshot.entities().for_each(|entity| world.spawn_at(entity, ()));
    /// engine.restore(&mut world, &snapshot)?;
    ///
    /// let mut farewells = 0;
    /// engine.destroy_now(&mut world, &mut farewells, ship)?;
    /// assert_eq!((farewells, world.len()), (1, 0));
    /// # Ok::<(), ebbtide::Error>(())
    /// ```
    pub fn snapshot(&self, world: &World) -> Result<Snapshot, Error> {
        self.snapshot_with(world, SnapshotOptions::new())
    }

    /// Like [`snapshot`](Self::snapshot), for one subtree or without what cannot be saved. A subtree
    /// costs O(n log n) in its own size, and a look at each request that is waiting for a sweep.
    ///
    /// # Errors
    ///
    /// If there is something that [cannot be saved](Error::CannotSave) and is not left out, or the
    /// subtree's root is gone or is not a destroyable of this engine.
    ///
    /// ```
    /// use ebbtide::{Engine, Obstacle, SnapshotOptions, hecs::World};
    ///
    /// let (mut engine, mut world) = (Engine::new(), World::new());
    /// engine.spawn(&mut world, ("menu",));
    /// let level = engine.build(&mut world, ("level",)).destructor(|_| println!("bye")).id();
    ///
    /// let options = SnapshotOptions::new().subtree(level).leave_out(Obstacle::Closure);
    /// assert!(engine.snapshot_with(&world, options)?.entities().eq([level]));
    /// # Ok::<(), ebbtide::Error>(())
    /// ```
    pub fn snapshot_with(
        &self,
        world: &World,
        options: SnapshotOptions,
    ) -> Result<Snapshot, Error> {
        self.snapshot_without(world, options, &[])
    }

    /// Like [`snapshot_with`](Self::snapshot_with), as if `entities` and all below them were not there:
    /// particles, say. The root of a subtree is always saved.
    ///
    /// Their obstacles do not count, be they holds, half-run teardowns, their watches on others or the commands
    /// that name them. A teardown that waits for nothing else is saved, and goes on in the restored game.
    ///
    /// # Errors
    ///
    /// As [`snapshot_with`](Self::snapshot_with).
    pub fn snapshot_without(
        &self,
        world: &World,
        options: SnapshotOptions,
        entities: &[Entity],
    ) -> Result<Snapshot, Error> {
        self.capture(options).run(world, options.root.as_ref().map(slice::from_ref), entities)
    }

    /// Like [`snapshot_without`](Self::snapshot_without) for several subtrees, in place of that of `options`. Each of
    /// `roots` is saved once and as a root, even if it lies below another.
    ///
    /// # Errors
    ///
    /// As [`snapshot_with`](Self::snapshot_with).
    pub fn snapshot_subtrees(
        &self,
        world: &World,
        options: SnapshotOptions,
        roots: &[Entity],
        without: &[Entity],
    ) -> Result<Snapshot, Error> {
        self.capture(options).run(world, Some(roots), without)
    }

    fn capture(&self, options: SnapshotOptions) -> Capture<'_, C> {
        Capture::new((&self.registry, &self.scheduler), (&self.names, self.registrations), options)
    }

    /// Replaces the engine's state with that of `snapshot`, whose entities have to be in `world`, with
    /// or without the engine's components. Runs no callback. Linear in the size of the world.
    ///
    /// Hooks, releasers, names and settings stay. Other callbacks and queued commands are dropped, and
    /// earlier holds and owning handles do nothing any more. A destroyable that the snapshot lacks
    /// stays in the world as an ordinary entity, unless it is another engine's.
    ///
    /// [`Managed`](crate::Managed) values that have been dropped are still released, and cost no
    /// [steps](crate::Budget::steps). If the context is replaced too, [drain](crate::Releaser::drain)
    /// them, so that no old handle reaches it.
    ///
    /// A [command](crate::Commands::run) may restore. A [`sweep`](Self::sweep) or a [`shutdown`](Self::shutdown)
    /// then goes on with the restored game. [`destroy_now`](Self::destroy_now) and
    /// [`mark_within`](Self::mark_within) return, and leave its work pending.
    ///
    /// If the world has the same entities, components and [free list](World::freelist) as it had, the
    /// same calls then give the same callbacks and the same ids as they did. Each destroyable is put
    /// back in its row for that.
    ///
    /// # Errors
    ///
    /// If an entity is [missing](Error::MissingEntity), a name is [unknown](Error::UnknownDestructor)
    /// or the snapshot is [damaged](Error::DamagedSnapshot), or if hecs has
    /// [lost track](Error::Misplaced) of an entity. Also if it would disown a [`Pinned`](crate::Pinned)
    /// entity, or if the snapshot is of one subtree and the game has [other destroyables](Error::OutsideSubtree).
    #[track_caller]
    pub fn restore(&mut self, world: &mut World, snapshot: &Snapshot) -> Result<(), Error> {
        if snapshot.has_name(STAGING) {
            self.staging_callback()?;
        }
        let rebuilt = Rebuilt::new(world, snapshot, &self.names, &self.registry.forest)?;
        self.registrations = snapshot.contents.registrations;
        self.scheduler.despawner().learn(&());
        let constructions = self.registry.constructions.emptied();
        rebuilt.install(world, (&mut self.registry, &mut self.scheduler), Location::caller());
        self.registry.constructions = constructions;
        self.shutdown.iter_mut().for_each(|it| it.note_restore(self.registry.forest.len()));
        self.restore_ties(world, snapshot);
        Ok(())
    }
}
