//! Spawning many entities from one type of bundle, straight into their columns.
//!
//! `ColumnBatch` does that only for components that can be named, and then copies them all again.

use std::any::TypeId;
use std::marker::PhantomData;

use hecs::{DynamicBundle, Entity, TypeInfo, World};

use super::joined::has_static_types;
use super::location::Location;
use super::type_list::reserve_types;
use super::untyped::{UntypedColumn, find_columns};

/// Holds the world while there is room, so no column moves.
pub(crate) struct RowWriter<'w, B> {
    world: &'w mut World,
    /// They come to be in the order that a bundle hands its components over.
    columns: Vec<UntypedColumn>,
    /// `None` until the first has been spawned, and the columns found through it.
    next_row: Option<usize>,
    room: u32,
    bundle: PhantomData<fn(B)>,
}

impl<'w, B: DynamicBundle> RowWriter<'w, B> {
    pub(crate) fn new(world: &'w mut World, room: u32) -> Self {
        Self { world, columns: Vec::new(), next_row: None, room, bundle: PhantomData }
    }

    #[inline(always)]
    pub(crate) fn has_room(&self) -> bool {
        self.room > 0
    }

    /// Panics if there is no room, or `bundle` was built at run time.
    #[inline(always)]
    pub(crate) fn spawn(&mut self, bundle: B) -> Entity {
        assert!(self.has_room() && has_static_types(&bundle));
        let Some(row) = self.next_row else { return self.spawn_first(bundle) };
        let mut columns = &mut self.columns[..];
        let write = |component: *mut u8, info: TypeInfo| {
            if columns[0].info.id() != info.id() {
                bring_forward(columns, info.id());
            }
            let column = columns.split_off_first_mut().expect("it has one");
            // SAFETY: the column is of this type, and has room for the row.
            unsafe { column.at(row).copy_from_nonoverlapping(component, info.layout().size()) };
        };
        // SAFETY: `write` takes over each component.
        unsafe { bundle.put(write) };
        (self.next_row, self.room) = (Some(row + 1), self.room - 1);
        self.world.spawn(Written(typeid::of::<B>()))
    }

    #[cold]
    fn spawn_first(&mut self, bundle: B) -> Entity {
        let types = bundle.type_info();
        reserve_types::<B>(self.world, &types, self.room);
        let entity = self.world.spawn(bundle);
        self.columns = types.into_iter().map(UntypedColumn::new).collect();
        find_columns(self.world, entity, &mut self.columns);
        self.next_row = Location::of(self.world, entity).map(|first| first.row + 1);
        self.room -= 1;
        entity
    }
}

#[cold]
fn bring_forward(columns: &mut [UntypedColumn], id: TypeId) {
    let found = columns.iter().position(|column| column.info.id() == id);
    columns.swap(0, found.expect("a bundle hands over the types that it lists"));
}

/// Claims the next row of the archetype that hecs knows by this key.
struct Written(TypeId);

// SAFETY: it is spawned only when that row has been filled, and after a bundle with the same key, so
// hecs asks for nothing but the key.
unsafe impl DynamicBundle for Written {
    #[inline(always)]
    fn key(&self) -> Option<TypeId> {
        Some(self.0)
    }

    fn with_ids<T>(&self, _: impl FnOnce(&[TypeId]) -> T) -> T {
        unreachable!("the key is known")
    }

    fn type_info(&self) -> Vec<TypeInfo> {
        unreachable!("the key is known")
    }

    #[inline(always)]
    unsafe fn put(self, _: impl FnMut(*mut u8, TypeInfo)) {}
}
