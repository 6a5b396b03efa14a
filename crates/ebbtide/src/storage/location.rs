//! Where hecs keeps an entity.

use std::any::TypeId;
use std::ptr::{self, NonNull};

use hecs::{Access, Archetype, Entity, EntityMeta, Fetch, Query, World};

/// A row, and the entity in it.
pub(super) type Occupant = (u32, Entity);

/// An entity's row. The row exists.
#[derive(Clone, Copy)]
pub(crate) struct Location<'w> {
    pub(crate) archetype: &'w Archetype,
    pub(super) row: usize,
    pub(super) meta: &'w [EntityMeta],
}

impl<'w> Location<'w> {
    /// `None` if `entity` is gone, only reserved, or [misplaced](is_misplaced).
    #[inline(always)]
    pub(crate) fn of(world: &'w World, entity: Entity) -> Option<Self> {
        Self::on_record(world, entity).filter(|it| it.holds(entity))
    }

    /// Whether `entity` is in the row, which it is not if it is misplaced.
    #[inline(always)]
    pub(crate) fn holds(self, entity: Entity) -> bool {
        self.archetype.ids()[self.row] == entity.id()
    }

    /// Saves a cache miss, for an entity that is known not to be misplaced.
    #[inline(always)]
    pub(super) fn on_record(world: &'w World, entity: Entity) -> Option<Self> {
        let (archetype, row, meta) = recorded(world, entity)?;
        (row < archetype.len() as usize).then_some(Self { archetype, row, meta })
    }

    /// A key that sorts entities as a query would meet them.
    pub(crate) fn order(self) -> (usize, usize) {
        (ptr::from_ref(self.archetype).addr(), self.row)
    }
}

/// Whether hecs has the wrong row on record for `entity`, as it does for the one that it moved into
/// the hole when a `Drop` panicked inside [`World::despawn`]. hecs answers for such a handle from another
/// entity's row, or from none. A query still meets it rightly. O(1).
#[inline]
#[must_use]
pub fn is_misplaced(world: &World, entity: Entity) -> bool {
    const RESERVED: usize = u32::MAX as usize;
    recorded(world, entity).is_some_and(|(archetype, row, _)| {
        row != RESERVED && archetype.ids().get(row) != Some(&entity.id())
    })
}

/// The archetype and the row that hecs has on record, unchecked, and all of its records.
#[inline(always)]
pub(super) fn recorded(
    world: &World,
    entity: Entity,
) -> Option<(&Archetype, usize, &[EntityMeta])> {
    let (archetype, row, meta) = world.query_one::<Locate>(entity).get().ok()?;
    // SAFETY: both point into `world`, which is borrowed for as long as the result.
    Some(unsafe { (archetype.as_ref(), row, meta.as_ref()) })
}

/// The archetype of that `number`, in O(1).
#[inline(always)]
pub(super) fn archetype_at(world: &World, number: usize) -> &Archetype {
    world.archetypes().nth(number).expect("a world never loses an archetype")
}

/// A query for what hecs knows of an entity and does not show.
#[derive(Clone)]
struct Locate(NonNull<Archetype>);

impl Query for Locate {
    type Item<'w> = (NonNull<Archetype>, usize, NonNull<[EntityMeta]>);
    type Fetch = Self;

    #[inline(always)]
    unsafe fn get<'w>(meta: &[EntityMeta], fetch: &Self, row: usize) -> Self::Item<'w> {
        (fetch.0, row, meta.into())
    }
}

// SAFETY: it matches every archetype and reads no column, so there is no borrow to declare.
unsafe impl Fetch for Locate {
    type State = ();

    fn dangling() -> Self {
        Self(NonNull::dangling())
    }

    fn access(_: &Archetype) -> Option<Access> {
        Some(Access::Iterate)
    }

    #[inline(always)]
    fn prepare(_: &Archetype) -> Option<()> {
        Some(())
    }

    #[inline(always)]
    fn execute(archetype: &Archetype, (): ()) -> Self {
        Self(archetype.into())
    }

    #[inline(always)]
    fn borrow(_: &Archetype, (): ()) {}

    #[inline(always)]
    fn release(_: &Archetype, (): ()) {}

    #[inline(always)]
    fn for_each_borrow(_: impl FnMut(TypeId, bool)) {}
}
