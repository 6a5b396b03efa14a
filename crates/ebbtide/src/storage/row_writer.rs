//! Spawning many entities from one type of bundle, straight into their columns.
//!
//! `ColumnBatch` does that only for components that can be named, and then copies them all again.

use std::any::TypeId;
use std::marker::PhantomData;
use std::mem;

use hecs::{DynamicBundle, Entity, TypeInfo, World};

use super::guarded::spawn_guarded;
use super::joined::Joined;
use super::location::Location;
use super::type_list::reserve_types;
use super::untyped::{UntypedColumn, find_columns};
use crate::fast_path::reached;

/// Spawns entities of an `A` and a `B` each. Holds the world while there is room, so no column moves.
pub(crate) struct RowWriter<'w, A, B> {
    world: &'w mut World,
    /// They come to be in the order that the bundles hand their components over.
    columns: Vec<UntypedColumn>,
    /// `None` until the first has been spawned, and the columns found through it.
    next_row: Option<usize>,
    room: u32,
    bundles: PhantomData<fn(A, B)>,
}

impl<'w, A: DynamicBundle, B: DynamicBundle> RowWriter<'w, A, B> {
    pub(crate) fn new(world: &'w mut World, room: u32) -> Self {
        Self { world, columns: Vec::new(), next_row: None, room, bundles: PhantomData }
    }

    #[inline(always)]
    pub(crate) fn has_room(&self) -> bool {
        self.room > 0
    }

    /// Panics if there is no room, or a bundle was built at run time. A panic leaves no room.
    #[inline(always)]
    pub(crate) fn spawn(&mut self, first: A, second: B) -> Entity {
        let Self { world, columns, next_row, .. } = self;
        let room = mem::take(&mut self.room);
        assert!(room > 0);
        // SAFETY: both only spawn it. The columns were found for this type of bundle, with room for
        // the row, which is the next of their archetype.
        let entity = unsafe {
            spawn_guarded(world, first, |world, first| match next_row {
                Some(row) => {
                    *row += 1;
                    spawn_in_row(world, Joined::new(first, second), columns, *row - 1)
                }
                None => {
                    let entity = spawn_first(world, Joined::new(first, second), columns, room);
                    *next_row = Location::of(world, entity).map(|it| it.row + 1);
                    entity
                }
            })
        };
        self.room = room - 1;
        entity
    }
}

/// Makes `room` for such bundles, spawns this one in the ordinary way, and finds its `columns`.
#[cold]
fn spawn_first<B: DynamicBundle>(
    world: &mut World,
    bundle: B,
    columns: &mut Vec<UntypedColumn>,
    room: u32,
) -> Entity {
    let types = bundle.type_info();
    reserve_types::<B>(world, &types, room);
    *columns = types.into_iter().map(UntypedColumn::new).collect();
    let entity = world.spawn(bundle);
    find_columns(world, entity, columns);
    entity
}

/// # Safety
///
/// `spawn_first` has found `columns` for a `B`, and they have room for `row`, which is their next.
#[inline(always)]
unsafe fn spawn_in_row<B: DynamicBundle>(
    world: &mut World,
    bundle: B,
    mut columns: &mut [UntypedColumn],
    row: usize,
) -> Entity {
    reached("writing a batch into its columns");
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
    world.spawn(Written(typeid::of::<B>()))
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
