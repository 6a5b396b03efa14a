//! What a resource is told while it is made.

use std::any::{Any, TypeId};
use std::cell::{Cell, RefCell};
use std::fmt;
use std::ops::Deref;

use ebbtide::hecs::{Component, Entity, Ref, World};
use ebbtide::is_misplaced;

/// The resources that are there so far.
pub(crate) trait Made {
    fn find(&self, entity: Entity, component: TypeId) -> Option<Place<'_>>;
}

pub(crate) enum Place<'a> {
    /// On its entity in this world, if anywhere.
    World(&'a World),
    Value(&'a dyn Any),
}

/// What a `make` has asked for, which tells whose fault a failure is.
#[derive(Default)]
pub(crate) struct Lookups {
    pub(crate) has_asked_for_parent: Cell<bool>,
    /// The resources that it has not found.
    pub(crate) misses: RefCell<Vec<(Entity, TypeId)>>,
}

/// What [`Resource::make`](crate::Resource::make) can see and change.
pub struct Making<'a, C = ()> {
    pub(crate) entity: Entity,
    pub(crate) parent: Option<Entity>,
    pub(crate) context: &'a mut C,
    pub(crate) made: &'a dyn Made,
    pub(crate) lookups: Option<&'a Lookups>,
}

impl<'a, C> Making<'a, C> {
    /// The final handle of the entity that the resource is for.
    #[must_use]
    pub fn entity(&self) -> Entity {
        self.entity
    }

    /// That entity's parent. The root of a copy has none yet.
    #[must_use]
    pub fn parent(&self) -> Option<Entity> {
        self.lookups.inspect(|it| it.has_asked_for_parent.set(true));
        self.parent
    }

    /// The engine's context.
    pub fn context(&mut self) -> &mut C {
        self.context
    }

    /// The resource `T` of `entity`, if it has been made or kept. For a copy, `entity` may also be one that was in
    /// the world before. A component that is not a resource is never found.
    ///
    /// The borrow is not tied to `self`, so a resource and the context can be held together.
    #[must_use]
    pub fn get<T: Component>(
        &self,
        entity: Entity,
    ) -> Option<impl Deref<Target = T> + use<'a, T, C>> {
        let found = self.made.find(entity, TypeId::of::<T>()).and_then(|place| match place {
            Place::World(world) if is_misplaced(world, entity) => None,
            Place::World(world) => world.get::<&T>(entity).ok().map(Found::InWorld),
            Place::Value(value) => value.downcast_ref().map(Found::Staged),
        });
        if let (None, Some(lookups)) = (&found, self.lookups) {
            lookups.misses.borrow_mut().push((entity, TypeId::of::<T>()));
        }
        found
    }
}

enum Found<'a, T> {
    InWorld(Ref<'a, T>),
    Staged(&'a T),
}

impl<T> Deref for Found<'_, T> {
    type Target = T;

    fn deref(&self) -> &T {
        match self {
            Self::InWorld(it) => it,
            Self::Staged(it) => it,
        }
    }
}

impl<C> fmt::Debug for Making<'_, C> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Making").field("entity", &self.entity).finish_non_exhaustive()
    }
}
