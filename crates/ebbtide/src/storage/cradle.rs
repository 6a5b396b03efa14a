//! Spawning many destroyables from one type of bundle, straight into their columns.
//!
//! `ColumnBatch` does that only for components that can be named, and then copies them all again.

use std::any::TypeId;
use std::marker::PhantomData;
use std::ptr::NonNull;

use hecs::{Archetype, Component, DynamicBundle, Entity, TypeInfo, World};

use super::place::{Place, column};
use super::reserve::reserve_for;
use super::spawn::{Joined, is_joinable, joined_types, spawn_with};
use super::untyped::{Column, find_columns};
use crate::components::{Children, Destructors, Lifecycle, Parent, Parts};

type PartColumns = (NonNull<Lifecycle>, NonNull<Parent>, NonNull<Children>, NonNull<Destructors>);

/// Holds the world while there is room, so no column moves.
pub(crate) struct Cradle<'w, B> {
    world: &'w mut World,
    /// They come to be in the order that a bundle hands its components over.
    columns: Vec<Column>,
    /// `None` until the first has been spawned, and the columns found through it.
    next_row: Option<(usize, PartColumns)>,
    room: u32,
    siblings: Option<NonNull<Children>>,
    bundle: PhantomData<fn(B)>,
}

impl<'w, B: DynamicBundle> Cradle<'w, B> {
    /// Makes `room` for bundles like `sample`, unless it was built at run time.
    pub(crate) fn new(
        world: &'w mut World,
        sample: &B,
        parent: Option<Entity>,
        room: u32,
    ) -> Option<Self> {
        if !is_joinable(sample) {
            return None;
        }
        let types = reserve_for::<B>(world, joined_types(sample.type_info()), room);
        let columns =
            types.into_iter().map(|info| Column { info, base: NonNull::dangling() }).collect();
        let siblings = parent.and_then(|parent| Place::of(world, parent)?.component());
        Some(Self { world, columns, next_row: None, room, siblings, bundle: PhantomData })
    }

    #[inline(always)]
    pub(crate) fn accepts(&self, bundle: &B) -> bool {
        self.room > 0 && is_joinable(bundle)
    }

    /// Spawns a bundle that it `accepts`, and counts it in the parent's `Children`.
    #[inline(always)]
    pub(crate) fn spawn(&mut self, bundle: B, parts: Parts) -> Entity {
        assert!(self.accepts(&bundle));
        self.room -= 1;
        if let Some(mut siblings) = self.siblings {
            // SAFETY: the world is borrowed exclusively, and no column has moved.
            let siblings = unsafe { siblings.as_mut() };
            siblings.0 = siblings.0.saturating_add(1);
        }
        let Some((row, ours)) = self.next_row else { return self.spawn_first(bundle, parts) };
        let mut columns = &mut self.columns[..];
        let write = |component: *mut u8, info: TypeInfo| {
            if columns[0].info.id() != info.id() {
                bring_forward(columns, info.id());
            }
            let (column, size) =
                (columns.split_off_first_mut().expect("it has one"), info.layout().size());
            // SAFETY: the column is of this type, and has room for the row.
            unsafe {
                column.base.as_ptr().add(size * row).copy_from_nonoverlapping(component, size)
            };
        };
        // SAFETY: `write` takes over each component, and the parts' columns have room for the row.
        unsafe {
            bundle.put(write);
            ours.0.add(row).write(parts.0);
            ours.1.add(row).write(parts.1);
            ours.2.add(row).write(parts.2);
            ours.3.add(row).write(parts.3);
        }
        self.next_row = Some((row + 1, ours));
        self.world.spawn(Written(typeid::of::<Joined<B>>()))
    }

    #[cold]
    fn spawn_first(&mut self, bundle: B, parts: Parts) -> Entity {
        let (entity, _) = spawn_with(self.world, bundle, parts);
        let Place { archetype, row, .. } =
            Place::of(self.world, entity).expect("it was just spawned");
        let ours = (base(archetype), base(archetype), base(archetype), base(archetype));
        // SAFETY: the types are those that it was spawned with.
        unsafe { find_columns(self.world, (entity, row), &mut self.columns) };
        self.next_row = Some((row as usize + 1, ours));
        entity
    }
}

fn base<T: Component>(archetype: &Archetype) -> NonNull<T> {
    column(archetype).expect("a destroyable has its parts").1
}

#[cold]
fn bring_forward(columns: &mut [Column], id: TypeId) {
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
