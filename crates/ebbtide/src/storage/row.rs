//! Components by entity, in a world that nothing else can be using.

use std::hint::cold_path;
use std::marker::PhantomData;
use std::ptr;

use hecs::{Archetype, Component, Entity, World};

use super::borrow::prefetch_last_read;
use super::column::{Column, Columns, prefetch};
use super::location::Location;
use super::locator::Locator;

/// One entity's components.
pub(crate) struct Row<'w>(Location<'w>, PhantomData<&'w mut World>);

impl<'w> Row<'w> {
    #[inline(always)]
    pub(crate) fn of(world: &'w mut World, entity: Entity) -> Option<Self> {
        Self::find(world, entity).ok()
    }

    /// Gives the world back if `entity` has no row.
    #[inline(always)]
    pub(crate) fn find(world: &'w mut World, entity: Entity) -> Result<Self, &'w World> {
        Location::of(world, entity).map(|found| Self(found, PhantomData)).ok_or(world)
    }

    #[inline(always)]
    pub(crate) fn get<T: Component>(&mut self) -> Option<&mut T> {
        Row(self.0, PhantomData).into_mut()
    }

    #[inline(always)]
    pub(crate) fn into_mut<T: Component>(self) -> Option<&'w mut T> {
        // SAFETY: the row exists, the world is borrowed exclusively, and `self` is used up.
        Column::<T>::of(self.0.archetype).map(|column| unsafe { column.get(self.0.row) })
    }
}

/// The columns `C` of many entities in turn. It keeps those of the last archetype.
pub(crate) struct RowCursor<'w, C> {
    locator: Locator<'w>,
    last: Option<(&'w Archetype, C)>,
    exclusive: PhantomData<&'w mut World>,
}

impl<'w, C: Columns> RowCursor<'w, C> {
    #[inline(always)]
    pub(crate) fn new(world: &'w mut World) -> Self {
        let locator = Locator::new(world);
        Self { locator, last: None, exclusive: PhantomData }
    }

    /// For a misplaced entity this may give another's components, so check that they are its own.
    #[inline(always)]
    pub(crate) fn get(&mut self, entity: Entity) -> Option<C::Item<'_>> {
        self.find(entity).map(|(item, _)| item)
    }

    /// Has `f` take something from what `get` gives. Then lends out the world for user code, with the
    /// entity's place in it. Nothing that such code borrows can outlast those.
    #[inline(always)]
    pub(crate) fn take<T>(
        &mut self,
        entity: Entity,
        f: impl FnOnce(C::Item<'_>) -> Option<T>,
    ) -> Option<(T, &World, Location<'_>)> {
        let (item, location) = self.find(entity)?;
        Some((f(item)?, self.locator.world, location))
    }

    #[inline(always)]
    fn find(&mut self, entity: Entity) -> Option<(C::Item<'_>, Location<'w>)> {
        let location @ Location { archetype, row, .. } = self.locator.get(entity)?;
        let (_, columns) = match &mut self.last {
            Some(last) if ptr::eq(archetype, last.0) => &*last,
            other => {
                cold_path();
                other.insert((archetype, C::of(archetype)?))
            }
        };
        // SAFETY: the row exists. The world is borrowed exclusively, and so is `self`.
        Some((unsafe { columns.get(row) }, location))
    }

    /// Starts loading where `entity` is. Does nothing before the first `get`.
    #[inline(always)]
    pub(crate) fn prefetch_location(&self, entity: Entity) {
        prefetch(self.locator.record(entity.id()));
    }

    /// Starts loading what `get` gives for `entity`, and with `LAST_READ`, the component that a callback
    /// on this thread read last.
    #[inline(always)]
    pub(crate) fn prefetch<const LAST_READ: bool>(&mut self, entity: Entity) {
        let Some(Location { archetype, row, .. }) = self.locator.get(entity) else { return };
        // SAFETY: as in `get`.
        unsafe {
            C::of(archetype).inspect(|columns| columns.prefetch(row));
            if LAST_READ {
                prefetch_last_read(archetype, row);
            }
        }
    }
}
