//! Columns whose types are known only at run time, reached through bundles that hecs's `remove`
//! consults. A `Bundle` has no `self` to carry anything in, so a thread-local stands in.

use std::any::TypeId;
use std::cell::Cell;
use std::mem;
use std::ops::Range;
use std::ptr::{self, NonNull};

use hecs::{Bundle, DynamicBundle, Entity, MissingComponent, TypeInfo, World};

/// The types of the components of `entity`, in hecs's order.
pub(super) fn types_of(world: &mut World, entity: Entity) -> Vec<TypeInfo> {
    let Ok(taken) = world.take(entity) else { return Vec::new() };
    let types = taken.type_info();
    // It leaves the world only when this is dropped.
    mem::forget(taken);
    types
}

pub(super) struct Column {
    pub(super) info: TypeInfo,
    /// The first row, as of the last `find_columns`.
    pub(super) base: NonNull<u8>,
}

impl Column {
    /// How many rows apart two have to be to lie in different cache lines.
    #[inline(always)]
    pub(super) fn rows_per_line(&self) -> usize {
        (64 / self.info.layout().size().max(1)).max(1)
    }

    #[inline(always)]
    pub(super) fn address(&self, row: usize) -> usize {
        self.base.addr().get() + self.info.layout().size() * row
    }

    /// An address in each cache line that one of `rows` starts in.
    #[inline(always)]
    pub(super) fn lines(&self, rows: Range<usize>) -> impl Iterator<Item = usize> {
        rows.step_by(self.rows_per_line()).map(|row| self.address(row))
    }
}

// SAFETY: `base` is used only while the world that it was just read from is borrowed exclusively.
unsafe impl Send for Column {}
// SAFETY: as above.
unsafe impl Sync for Column {}

thread_local! {
    static WANTED: Cell<(*mut [Column], u32)> = const { Cell::new((&mut [], 0)) };
    static ALL_TYPES: Cell<*const [TypeInfo]> = const { Cell::new(&[]) };
}

/// Points `columns` at the archetype of `entity`, which is in `row`. Changes nothing in the world.
///
/// # Safety
///
/// The entity is in that row, and has all of the types.
pub(super) unsafe fn find_columns(
    world: &mut World,
    (entity, row): (Entity, u32),
    columns: &mut [Column],
) {
    WANTED.set((columns, row));
    let refused = world.remove::<Trick<PROBE>>(entity).is_err();
    debug_assert!(refused);
}

/// Despawns `entities` in order, and drops none of their components.
///
/// `World::take` can do that too, but searches for each column. Removing every component at once
/// searches only the archetype that has none.
///
/// # Safety
///
/// `types` is what `types_of` gives for each of them.
#[inline]
pub(super) unsafe fn forget_entities(
    world: &mut World,
    types: &[TypeInfo],
    entities: impl Iterator<Item = Entity>,
) {
    ALL_TYPES.set(ptr::from_ref(types));
    for entity in entities {
        let _ = world.remove::<Trick<STRIP>>(entity);
        let _ = world.despawn(entity);
    }
}

/// Looks at columns, and then calls the removal off.
const PROBE: bool = true;
/// Claims every component, and reads none.
const STRIP: bool = false;

struct Trick<const KIND: bool>;

// SAFETY: it is only ever removed, and `remove` calls nothing of this trait.
unsafe impl<const KIND: bool> DynamicBundle for Trick<KIND> {
    fn with_ids<T>(&self, f: impl FnOnce(&[TypeId]) -> T) -> T {
        f(&[])
    }

    fn type_info(&self) -> Vec<TypeInfo> {
        Vec::new()
    }

    unsafe fn put(self, _: impl FnMut(*mut u8, TypeInfo)) {}
}

// SAFETY: `remove` calls `get`, and stops at an error. Otherwise it asks for the types once for each
// archetype, to find the one that has the rest, and they are then always that archetype's own.
unsafe impl<const KIND: bool> Bundle for Trick<KIND> {
    fn with_static_ids<T>(f: impl FnOnce(&[TypeId]) -> T) -> T {
        f(&[])
    }

    fn with_static_type_info<T>(f: impl FnOnce(&[TypeInfo]) -> T) -> T {
        // SAFETY: only `forget_entities` gets here, and its slice outlives the call.
        f(unsafe { &*ALL_TYPES.get() })
    }

    #[inline(always)]
    unsafe fn get(
        mut find: impl FnMut(TypeInfo) -> Option<NonNull<u8>>,
    ) -> Result<Self, MissingComponent> {
        if KIND == STRIP {
            return Ok(Self);
        }
        let (columns, row) = WANTED.get();
        // SAFETY: only `find_columns` gets here, and its slice outlives the call.
        for column in unsafe { &mut *columns } {
            let component = find(column.info).expect("the entity has the type");
            // SAFETY: the component is that far into its column.
            column.base = unsafe { component.sub(column.info.layout().size() * row as usize) };
        }
        Err(MissingComponent::new::<Self>())
    }
}
