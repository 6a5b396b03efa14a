//! One entity's components, in a world that nothing else can be using.

use std::marker::PhantomData;

use hecs::{Component, Entity, World};

use super::place::Place;

pub(crate) struct Row<'w>(Place<'w>, PhantomData<&'w mut World>);

impl<'w> Row<'w> {
    #[inline(always)]
    pub(crate) fn of(world: &'w mut World, entity: Entity) -> Option<Self> {
        Self::find(world, entity).ok()
    }

    /// Gives the world back if `entity` has no row.
    #[inline(always)]
    pub(crate) fn find(world: &'w mut World, entity: Entity) -> Result<Self, &'w World> {
        Place::of(world, entity).map(|place| Self(place, PhantomData)).ok_or(world)
    }

    #[inline(always)]
    pub(crate) fn get<T: Component>(&mut self) -> Option<&mut T> {
        // SAFETY: the world is borrowed exclusively, and so is `self`.
        self.0.component::<T>().map(|mut component| unsafe { component.as_mut() })
    }

    #[inline(always)]
    pub(crate) fn into_mut<T: Component>(self) -> Option<&'w mut T> {
        // SAFETY: the world is borrowed exclusively, and `self` is used up.
        self.0.component::<T>().map(|mut component| unsafe { component.as_mut() })
    }
}
