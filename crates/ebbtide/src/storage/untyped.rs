//! Columns whose types are known only at run time, reached through a bundle that hecs's `remove`
//! consults. A `Bundle` has no `self` to carry anything in, so a thread-local stands in.

use std::any::TypeId;
use std::cell::Cell;
use std::mem;
use std::ptr::NonNull;

use hecs::{Bundle, DynamicBundle, Entity, MissingComponent, TypeInfo, World};

use super::location::Location;

/// The types of the components of `entity`, in hecs's order.
pub(super) fn types_of(world: &mut World, entity: Entity) -> Vec<TypeInfo> {
    let Ok(taken) = world.take(entity) else { return Vec::new() };
    let types = taken.type_info();
    // It leaves the world only when this is dropped.
    mem::forget(taken);
    types
}

#[derive(Clone, Copy)]
pub(super) struct UntypedColumn {
    pub(super) info: TypeInfo,
    /// The first row, as of the last `find_columns`.
    base: NonNull<u8>,
}

// SAFETY: `base` is used only while the world that it was just read from is borrowed exclusively.
unsafe impl Send for UntypedColumn {}
// SAFETY: as above.
unsafe impl Sync for UntypedColumn {}

impl UntypedColumn {
    pub(super) fn new(info: TypeInfo) -> Self {
        Self { info, base: NonNull::dangling() }
    }

    #[inline(always)]
    pub(super) fn at(&self, row: usize) -> *mut u8 {
        self.base.as_ptr().wrapping_add(self.info.layout().size().wrapping_mul(row))
    }
}

thread_local! {
    // It has no `Drop`, so it is still there while the thread's other locals are dropped.
    static WANTED: Cell<(*mut [UntypedColumn], usize)> = const { Cell::new((&mut [], 0)) };
}

/// Points `columns` at the archetype of `entity`, until that grows. Changes nothing in the world.
/// Panics if the entity has no row, or lacks one of the types.
#[inline]
pub(super) fn find_columns(world: &mut World, entity: Entity, columns: &mut [UntypedColumn]) {
    if !columns.is_empty() {
        let row = Location::of(world, entity).expect("the entity has a row").row;
        WANTED.set((columns, row));
        let is_refused = world.remove::<Probe>(entity).is_err();
        debug_assert!(is_refused);
    }
}

/// Looks at columns, and then calls the removal off.
struct Probe;

// SAFETY: it has no components.
unsafe impl DynamicBundle for Probe {
    fn with_ids<T>(&self, f: impl FnOnce(&[TypeId]) -> T) -> T {
        f(&[])
    }

    fn type_info(&self) -> Vec<TypeInfo> {
        Vec::new()
    }

    unsafe fn put(self, _: impl FnMut(*mut u8, TypeInfo)) {}
}

// SAFETY: it has no components, and `get` moves none.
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
            column.base = unsafe { component.sub(column.info.layout().size() * row) };
        }
        Err(MissingComponent::new::<Self>())
    }
}
