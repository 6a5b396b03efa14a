//! Registering what runs at the teardown of one entity.

use std::sync::Arc;

use hecs::{Entity, World};

use super::Engine;
use crate::callbacks::{Callback, Destructors, SharedDestructor, Teardown};
use crate::collections::HashSet;
use crate::destructor_id::{DestructorId, Key, Kind};
use crate::error::Error;
use crate::save::Names;
use crate::tree::{Flags, Watcher};

const MOST_SEARCHED: usize = 16;

impl<C: 'static> Engine<C> {
    /// Registers `f` to run once when `entity` is torn down: before its children's destructors, and
    /// after those registered on it earlier.
    ///
    /// Amortised O(1). An entity's only callback needs no allocation if it captures nothing.
    ///
    /// # Errors
    ///
    /// If `entity` is not alive.
    pub fn register_destructor(
        &mut self,
        world: &mut World,
        entity: Entity,
        f: impl FnOnce(&mut Teardown<'_, C>) + Send + Sync + 'static,
    ) -> Result<DestructorId, Error> {
        self.register(world, entity, Kind::Destructor, |_, _| Ok(once(f)))
    }

    /// Registers `f` to run once after all destructors of the round: after the finalizers of
    /// `entity`'s children, and before those registered on it earlier.
    ///
    /// Costs as much as [`register_destructor`](Self::register_destructor).
    ///
    /// # Errors
    ///
    /// If `entity` is not alive.
    pub fn register_finalizer(
        &mut self,
        world: &mut World,
        entity: Entity,
        f: impl FnOnce(&mut Teardown<'_, C>) + Send + Sync + 'static,
    ) -> Result<DestructorId, Error> {
        self.register(world, entity, Kind::Finalizer, |_, _| Ok(once(f)))
    }

    /// Like [`register_destructor`](Self::register_destructor), with no allocation for the
    /// captures. Linear in the number of callbacks that `entity` has.
    ///
    /// # Errors
    ///
    /// If `entity` is not alive, or [has `shared` already](Error::AlreadyRegistered).
    pub fn register_shared_destructor(
        &mut self,
        world: &mut World,
        entity: Entity,
        shared: &SharedDestructor<C>,
    ) -> Result<DestructorId, Error> {
        self.register_shared(world, entity, Kind::Destructor, shared)
    }

    /// Like [`register_shared_destructor`](Self::register_shared_destructor), as a finalizer.
    ///
    /// # Errors
    ///
    /// If `entity` is not alive, or [has `shared` already](Error::AlreadyRegistered) in either role.
    pub fn register_shared_finalizer(
        &mut self,
        world: &mut World,
        entity: Entity,
        shared: &SharedDestructor<C>,
    ) -> Result<DestructorId, Error> {
        self.register_shared(world, entity, Kind::Finalizer, shared)
    }

    /// Registers shared `destructors` and then `finalizers`, and passes over each that `entity` has by then. Linear
    /// in all its callbacks, where registering them one by one is quadratic.
    ///
    /// # Errors
    ///
    /// If `entity` is not alive.
    pub fn register_all_shared<'a>(
        &mut self,
        world: &mut World,
        entity: Entity,
        destructors: impl IntoIterator<Item = &'a SharedDestructor<C>>,
        finalizers: impl IntoIterator<Item = &'a SharedDestructor<C>>,
    ) -> Result<(), Error> {
        let (node, row) = self.registry.alive(world, entity)?;
        let callbacks = row.into_mut::<Destructors>().ok_or(Error::NotDestroyable(entity))?;
        let destructors = destructors.into_iter().map(|it| (Kind::Destructor, it));
        // Empty until there are too many to search, so that a few need no allocation.
        let mut present = HashSet::default();
        for (kind, shared) in
            destructors.chain(finalizers.into_iter().map(|it| (Kind::Finalizer, it)))
        {
            if present.is_empty() && callbacks.len() > MOST_SEARCHED {
                present.extend(callbacks.shared().map(|(_, f)| self.names.identity(f)));
            }
            let is_new = match present.is_empty() {
                true => !callbacks.shared().any(|(_, f)| self.names.are_same(f, &shared.f)),
                false => present.insert(self.names.identity(&shared.f)),
            };
            if is_new {
                callbacks.push(
                    Key::new(self.registrations, kind),
                    Callback::Shared(Arc::clone(&shared.f)),
                );
                self.registrations += 1;
                self.registry.forest[node].flags.insert(Flags::of_kind(kind));
            }
        }
        Ok(())
    }

    /// Registers `f` as a destructor of `target` that is cancelled if `watcher` is destroyed first or
    /// together with it: if the watcher is not alive when its turn comes. O(log watches).
    ///
    /// That gives an entity a second owner, or clears a reference to the dead. The watcher's own
    /// teardown takes its watches off their targets. A watch is a closure, and so blocks saving; a
    /// [link](Self::link) does not.
    ///
    /// # Errors
    ///
    /// If either is not alive.
    ///
    /// ```
    /// # use ebbtide::{Engine, hecs::{Entity, World}};
    /// struct Chasing(Entity);
    ///
    /// let (mut engine, mut world) = (Engine::new(), World::new());
    /// let ship = engine.spawn(&mut world, ());
    /// let missile = engine.spawn(&mut world, (Chasing(ship),));
    /// engine.watch(&mut world, missile, ship, move |t| t.commands().remove_one::<Chasing>(missile))?;
    ///
    /// engine.destroy_now(&mut world, &mut (), ship)?;
    /// assert!(!world.satisfies::<&Chasing>(missile));
    /// # Ok::<(), ebbtide::Error>(())
    /// ```
    pub fn watch(
        &mut self,
        world: &mut World,
        watcher: Entity,
        target: Entity,
        f: impl FnOnce(&mut Teardown<'_, C>) + Send + Sync + 'static,
    ) -> Result<DestructorId, Error> {
        let node = self.registry.alive(world, watcher)?.0;
        let watched = self.registry.alive(world, target)?.0;
        let (token, serial) = (Watcher::default(), self.registrations);
        self.registry.forest.add_watch(&token, node, watched, serial);
        let outcome = self.register_destructor(world, target, move |t| {
            if t.end_watch(serial, &token) {
                f(t);
            }
        });
        outcome.inspect_err(|_| self.registry.forest.links.end_watch(watched, serial))
    }

    /// Drops a destructor or finalizer without running it. Logarithmic in the number of
    /// callbacks that `entity` has.
    ///
    /// # Errors
    ///
    /// If `entity` is not alive, or `id` is [not registered](Error::NotRegistered) on it.
    pub fn unregister_destructor(
        &mut self,
        world: &mut World,
        entity: Entity,
        id: DestructorId,
    ) -> Result<(), Error> {
        let (node, row) = self.registry.alive(world, entity)?;
        let callbacks = row.into_mut::<Destructors>();
        let removed = callbacks.filter(|_| id.entity == entity).and_then(|c| c.remove(id.key));
        let removed = removed.ok_or(Error::NotRegistered { entity, id })?;
        self.registry.forest.links.end_watch(node, id.key.serial());
        drop(removed);
        Ok(())
    }

    /// Like [`unregister_destructor`](Self::unregister_destructor), for a shared destructor or finalizer whose id
    /// is not at hand, as after a load. Returns whether `entity` had it. Linear in its callbacks.
    ///
    /// # Errors
    ///
    /// If `entity` is not alive.
    pub fn unregister_shared(
        &mut self,
        world: &mut World,
        entity: Entity,
        shared: &SharedDestructor<C>,
    ) -> Result<bool, Error> {
        let callbacks = self.registry.alive(world, entity)?.1.into_mut::<Destructors>();
        let callbacks = callbacks.ok_or(Error::NotDestroyable(entity))?;
        let is_it =
            |it: &Callback| matches!(it, Callback::Shared(f) if self.names.are_same(f, &shared.f));
        let key = callbacks.iter().find(|it| is_it(it.1)).map(|it| it.0);
        Ok(key.and_then(|it| callbacks.remove(it)).is_some())
    }

    /// Registers the callbacks that the entity of `node` brought from another life.
    #[cold]
    pub(super) fn register_carried(&mut self, world: &mut World, node: u32, mut all: Destructors) {
        for (kind, callback) in all.drain() {
            let entity = self.registry.forest[node].entity;
            self.register(world, entity, kind, |_, _| Ok(callback))
                .expect("it has just been added");
        }
    }

    fn register_shared(
        &mut self,
        world: &mut World,
        entity: Entity,
        kind: Kind,
        shared: &SharedDestructor<C>,
    ) -> Result<DestructorId, Error> {
        self.register(world, entity, kind, |present, names| {
            if present.shared().any(|(_, f)| names.are_same(f, &shared.f)) {
                return Err(Error::AlreadyRegistered(entity));
            }
            Ok(Callback::Shared(Arc::clone(&shared.f)))
        })
    }

    #[inline]
    fn register(
        &mut self,
        world: &mut World,
        entity: Entity,
        kind: Kind,
        make: impl FnOnce(&Destructors, &Names) -> Result<Callback, Error>,
    ) -> Result<DestructorId, Error> {
        let (index, row) = self.registry.alive(world, entity)?;
        let Some(callbacks) = row.into_mut::<Destructors>() else {
            return Err(Error::NotDestroyable(entity));
        };
        let key = Key::new(self.registrations, kind);
        callbacks.push(key, make(callbacks, &self.names)?);
        self.registrations += 1;
        self.registry.forest[index].flags.insert(Flags::of_kind(kind));
        Ok(DestructorId { entity, key })
    }
}

fn once<C: 'static>(f: impl FnOnce(&mut Teardown<'_, C>) + Send + Sync + 'static) -> Callback {
    Callback::Once(Box::new(move |call| f(&mut Teardown::from_call(call))))
}
