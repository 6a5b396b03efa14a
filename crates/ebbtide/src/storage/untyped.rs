//! Columns whose types are known only at run time, reached through a bundle that hecs's `remove`
//! consults. A `Bundle` has no `self` to carry anything in, so a thread-local stands in.

use std::any::TypeId;
use std::cell::Cell;
use std::mem;
use std::ops::Range;
use std::ptr::NonNull;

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
    let refused = world.remove::<Probe>(entity).is_err();
    debug_assert!(refused);
}

/// Looks at columns, and then calls the removal off.
struct Probe;

// SAFETY: it is only ever removed, and `remove` calls nothing of this trait.
unsafe impl DynamicBundle for Probe {
    fn with_ids<T>(&self, f: impl FnOnce(&[TypeId]) -> T) -> T {
        f(&[])
    }

    fn type_info(&self) -> Vec<TypeInfo> {
        Vec::new()
    }

    unsafe fn put(self, _: impl FnMut(*mut u8, TypeInfo)) {}
}

// SAFETY: `remove` calls `get` first, and stops at its error.
unsafe impl Bundle for Probe {
    fn with_static_ids<T>(f: impl FnOnce(&[TypeId]) -> T) -> T {
        f(&[])
    }

    fn with_static_type_info<T>(f: impl FnOnce(&[TypeInfo]) -> T) -> T {
        f(&[])
    }

    #[inline(always)]
    unsafe fn get(
        mut find: impl FnMut(TypeInfo) -> Option<NonNull<u8>>,
    ) -> Result<Self, MissingComponent> {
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
