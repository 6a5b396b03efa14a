//! Registering what runs for every component of a type.

use hecs::{Component, Entity, Query};

use super::Engine;
use crate::callbacks::{ParallelTeardown, Teardown};
use crate::lifetime::Releaser;

impl<C: 'static> Engine<C> {
    /// Has sweeps give `f` each value that the returned [`Releaser`] [manages](Releaser::manage), once
    /// its [`Managed`](crate::Managed) has been dropped, however and wherever that was.
    ///
    /// What a sweep drops is released in that sweep, and the rest in the next. Values go in the order
    /// they were dropped, across all releasers, and each is a step of the budget.
    pub fn add_releaser<T: Send + 'static>(
        &mut self,
        f: impl FnMut(T, &mut C) + Send + Sync + 'static,
    ) -> Releaser<T> {
        self.scheduler.releasers.add(f)
    }

    /// Calls `f` once for each dying entity that has a `T`, after the finalizers of its round.
    ///
    /// Nothing is stored on the entities, and the component is handed over ready, so this is the
    /// cheapest kind of callback. The order is unspecified but repeatable. A type can have several
    /// hooks. While `f` runs, no `T` of the same archetype can be borrowed mutably.
    ///
    /// A hook sees what an entity has when this stage reaches it: a `T` that is inserted later,
    /// between two slices, is only dropped.
    ///
    /// ```
    /// # use ebbtide::{Engine, hecs::World};
    /// struct Texture(u32);
    ///
    /// let (mut engine, mut world) = (Engine::<Vec<u32>>::default(), World::new());
    /// engine.add_hook(|texture: &Texture, t| t.context().push(texture.0));
    /// engine.spawn(&mut world, (Texture(7),));
    ///
    /// let mut freed = Vec::new();
    /// engine.shutdown(&mut world, &mut freed)?;
    /// assert_eq!(freed, [7]);
    /// # Ok::<(), ebbtide::Error>(())
    /// ```
    pub fn add_hook<T: Component>(
        &mut self,
        f: impl FnMut(&T, &mut Teardown<'_, C>) + Send + Sync + 'static,
    ) {
        self.scheduler.hooks().add(f);
    }

    /// Like [`add_hook`](Self::add_hook), for many entities in one call: `f` gets a run of dying entities, their
    /// components as they lie in hecs, and the context. Use it where a library can free many things at once.
    ///
    /// A run is never empty, and each entity is in one. Where the runs are cut is unspecified, and so is how they
    /// fall among the calls of other hooks. Joined up, they are the same in every build and under any budget. Each
    /// entity is a step of the budget, and entities that were spawned together make the longest runs.
    ///
    /// A panic loses the rest of that run alone, and is reported with the run's first entity.
    ///
    /// ```
    /// # use ebbtide::{Engine, hecs::World};
    /// #[derive(Clone, Copy, Debug, PartialEq)]
    /// struct Buffer(u32);
    ///
    /// let (mut engine, mut world) = (Engine::<Vec<Buffer>>::default(), World::new());
    /// engine.add_batch_hook(|_, buffers: &[Buffer], freed| freed.extend_from_slice(buffers));
    /// let level = engine.spawn(&mut world, ());
    /// engine.spawn_children(&mut world, level, [(Buffer(1),), (Buffer(2),)])?;
    ///
    /// let mut freed = Vec::new();
    /// engine.destroy_now(&mut world, &mut freed, level)?;
    /// assert_eq!(freed, [Buffer(1), Buffer(2)]);
    /// # Ok::<(), ebbtide::Error>(())
    /// ```
    pub fn add_batch_hook<T: Component>(
        &mut self,
        f: impl FnMut(&[Entity], &[T], &mut C) + Send + Sync + 'static,
    ) {
        self.scheduler.hooks().add_batch(f);
    }

    /// Like [`add_hook`](Self::add_hook), spread over the current rayon pool and with no context.
    ///
    /// Fewer than 256 calls run on the sweeping thread, as all do without the `parallel` feature, or if
    /// rayon cannot start its threads. Against a clock, up to 1,024 of its calls pass between two readings
    /// while they are fast.
    ///
    /// `f` must not borrow mutably through the world: hecs lends a whole column at a time, so two
    /// threads would collide and one would panic. To change the entity's own components, use
    /// [`add_parallel_query_hook`](Self::add_parallel_query_hook).
    pub fn add_parallel_hook<T: Component>(
        &mut self,
        f: impl Fn(&T, &mut ParallelTeardown<'_, C>) + Send + Sync + 'static,
    ) {
        self.scheduler.hooks().add_parallel(f);
    }

    /// Like [`add_parallel_hook`](Self::add_parallel_hook), for each dying entity that matches the
    /// query `Q`. It may borrow mutably, since each call gets only its own entity's item.
    ///
    /// What `Q` borrows mutably, `f` must not borrow through the world at all.
    ///
    /// ```
    /// # use ebbtide::{Engine, hecs::World};
    /// struct Path(&'static str);
    /// struct Unsaved(Vec<u8>);
    ///
    /// let (mut engine, mut world) = (Engine::new(), World::new());
    /// engine.add_parallel_query_hook::<(&Path, &mut Unsaved)>(|(path, unsaved), _| {
    ///     println!("{} bytes for {}", std::mem::take(&mut unsaved.0).len(), path.0);
    /// });
    /// engine.spawn(&mut world, (Path("chunk-7"), Unsaved(vec![1, 2])));
    /// engine.shutdown(&mut world, &mut ())?;
    /// # Ok::<(), ebbtide::Error>(())
    /// ```
    pub fn add_parallel_query_hook<Q: Query + 'static>(
        &mut self,
        f: impl Fn(Q::Item<'_>, &mut ParallelTeardown<'_, C>) + Send + Sync + 'static,
    ) {
        self.scheduler.hooks().add_parallel_query::<Q, C>(f);
    }
}
