//! The argument of destructors, finalizers and component hooks.

use std::any::Any;
use std::fmt;

use hecs::{ComponentError, ComponentRef, Entity, World};

use super::commands::Commands;
use crate::components::Call;
use crate::forest::Forest;
use crate::hierarchy::Hierarchy;

/// What a callback can see and do while its entity is torn down.
///
/// The entity, its ancestors and the descendants that die in the same round are all still in the
/// world.
///
/// ```
/// use ebbtide::{Engine, Teardown, hecs::World};
///
/// struct Texture(u32);
/// struct Gpu { free: Vec<u32> }
///
/// fn release(t: &mut Teardown<'_, Gpu>) {
///     let texture = t.get::<&Texture>().unwrap();
///     t.context().free.push(texture.0);
/// }
///
/// let (mut engine, mut world) = (Engine::default(), World::new());
/// let sprite = engine.spawn(&mut world, (Texture(7),));
/// engine.register_destructor(&mut world, sprite, release)?;
///
/// let mut gpu = Gpu { free: vec![] };
/// engine.destroy_now(&mut world, &mut gpu, sprite)?;
/// assert_eq!(gpu.free, [7]);
/// # Ok::<(), ebbtide::Error>(())
/// ```
pub struct Teardown<'w, C = ()> {
    entity: Entity,
    world: &'w World,
    forest: &'w Forest,
    context: &'w mut C,
    commands: &'w mut dyn Any,
    /// Most callbacks queue nothing, so `commands` gets its type back only on demand.
    typed: fn(&mut dyn Any) -> &mut Commands<C>,
}

impl<'w, C: 'static> Teardown<'w, C> {
    /// Gives an erased call its types back.
    #[inline]
    pub(crate) fn from_call(call: &'w mut Call<'_>) -> Self {
        const MISMATCH: &str = "the callback was registered with another kind of engine";
        Self {
            entity: call.entity,
            world: call.world,
            forest: call.forest,
            context: call.context.downcast_mut().expect(MISMATCH),
            commands: call.commands,
            typed: |commands| commands.downcast_mut().expect(MISMATCH),
        }
    }
}

impl<'w, C> Teardown<'w, C> {
    /// The entity being torn down.
    #[must_use]
    pub fn entity(&self) -> Entity {
        self.entity
    }

    /// The world. The borrow is not tied to `self`, so a component and the context can be held
    /// together.
    #[must_use]
    pub fn world(&self) -> &'w World {
        self.world
    }

    /// The hierarchy, dying entities included.
    pub fn hierarchy(&self) -> Hierarchy<'w> {
        Hierarchy { world: self.world, forest: self.forest }
    }

    /// Borrows a component of this entity: `t.get::<&T>()` or `t.get::<&mut T>()`.
    ///
    /// # Errors
    ///
    /// If the entity lacks the component.
    ///
    /// # Panics
    ///
    /// If the borrow conflicts with another, as [`World::get`] does.
    pub fn get<T: ComponentRef<'w>>(&self) -> Result<T::Ref, ComponentError> {
        self.world.get::<T>(self.entity)
    }

    /// The context that was passed to the sweep.
    pub fn context(&mut self) -> &mut C {
        self.context
    }

    /// Destroys `entity` in a later round of this sweep. Short for `commands().destroy(entity)`.
    pub fn destroy(&mut self, entity: Entity) {
        self.commands().destroy(entity);
    }

    /// Changes that take effect in a later round of this sweep.
    pub fn commands(&mut self) -> &mut Commands<C> {
        (self.typed)(self.commands)
    }
}

impl<C> fmt::Debug for Teardown<'_, C> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Teardown").field("entity", &self.entity).finish_non_exhaustive()
    }
}

/// The [`Teardown`] of a [parallel hook](crate::Engine::add_parallel_hook), which has no context.
pub struct ParallelTeardown<'w, C = ()> {
    pub(crate) entity: Entity,
    pub(crate) hierarchy: Hierarchy<'w>,
    pub(crate) commands: &'w mut Commands<C>,
}

impl<'w, C> ParallelTeardown<'w, C> {
    /// The entity being torn down.
    #[must_use]
    pub fn entity(&self) -> Entity {
        self.entity
    }

    /// The world, which other threads are reading too.
    #[must_use]
    pub fn world(&self) -> &'w World {
        self.hierarchy.world
    }

    /// The hierarchy, dying entities included.
    pub fn hierarchy(&self) -> Hierarchy<'w> {
        self.hierarchy
    }

    /// Changes for a later round. Their order does not depend on the number of threads.
    pub fn commands(&mut self) -> &mut Commands<C> {
        self.commands
    }
}

impl<C> fmt::Debug for ParallelTeardown<'_, C> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ParallelTeardown").field("entity", &self.entity).finish_non_exhaustive()
    }
}
