//! Spawning entities whose types are known only at run time, with each component written straight into its column.

use std::any::{TypeId, type_name};
use std::ops::Range;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::Arc;
use std::{fmt, process};

use hecs::{
    ColumnBatchBuilder, ColumnBatchType, Component, DynamicBundle, Entity, TypeInfo, World,
};

use super::location::Location;
use super::row::Row;
use super::untyped::{UntypedColumn, find_columns};
use crate::unwind::catch;

/// How many shapes a writer keeps the columns of. It searches them one by one.
const REMEMBERED: usize = 64;

/// The types of one archetype. Clones share their identity.
#[derive(Clone, Default)]
pub(crate) struct TypeSet(Arc<Types>);

#[derive(Default)]
struct Types {
    as_added: Vec<TypeInfo>,
    /// Both in hecs's order.
    sorted: Vec<TypeInfo>,
    ids: Vec<TypeId>,
}

impl TypeSet {
    /// Panics if it has `T` already.
    pub(crate) fn with<T: Component>(&self) -> Self {
        assert!(
            !self.0.ids.contains(&TypeId::of::<T>()),
            "the shape has `{}` already",
            type_name::<T>()
        );
        let as_added = [&self.0.as_added[..], &[TypeInfo::of::<T>()]].concat();
        let mut sorted = as_added.clone();
        sorted.sort_unstable();
        let ids = sorted.iter().map(TypeInfo::id).collect();
        Self(Arc::new(Types { as_added, sorted, ids }))
    }

    pub(crate) fn new_batch(&self, rows: u32) -> ColumnBatchBuilder {
        let mut types = ColumnBatchType::new();
        self.0.sorted.iter().for_each(|&it| _ = types.add_dynamic(it));
        types.into_batch(rows)
    }
}

/// Holds the world, so that a column moves only when one of its own spawns makes the archetype grow.
pub(crate) struct ShapeWriter<'w> {
    world: &'w mut World,
    known: Vec<Known>,
    columns: Vec<UntypedColumn>,
}

struct Known {
    types: TypeSet,
    columns: Range<usize>,
    /// The address of the archetype's ids when the columns were found. Growing gives it another.
    ids: usize,
}

impl<'w> ShapeWriter<'w> {
    pub(crate) fn new(world: &'w mut World) -> Self {
        Self { world, known: Vec::new(), columns: Vec::new() }
    }

    /// Forgets the columns, since the caller may move them.
    #[inline]
    pub(crate) fn world(&mut self) -> &mut World {
        self.known.clear();
        self.columns.clear();
        self.world
    }

    /// A component, in place.
    #[inline(always)]
    pub(crate) fn row(&mut self, entity: Entity) -> Option<Row<'_>> {
        Row::of(self.world, entity)
    }

    /// If `fill` panics or leaves a type out, what it has put is dropped and the entity is despawned.
    #[inline]
    pub(crate) fn spawn(
        &mut self,
        types: &TypeSet,
        fill: impl FnOnce(Entity, &mut Slots<'_>),
    ) -> Entity {
        let place = self.known.iter().position(|it| Arc::ptr_eq(&it.types.0, &types.0));
        let place = place.unwrap_or_else(|| self.remember(types));
        let entity = self.world.spawn(Unwritten(&types.0));
        // Unwinding would leave a row that cannot be dropped.
        let Location { archetype, row, .. } =
            Location::of(self.world, entity).unwrap_or_else(|| process::abort());
        let (ids, known) = (archetype.ids().as_ptr().addr(), &mut self.known[place]);
        let mut slots =
            Slots { columns: &mut self.columns[known.columns.clone()], row, written: 0 };
        let outcome = catch_unwind(AssertUnwindSafe(|| {
            if std::mem::replace(&mut known.ids, ids) != ids {
                find_columns(self.world, entity, slots.columns);
            }
            fill(entity, &mut slots);
            assert!(slots.written == slots.columns.len(), "a component of the shape was not put");
        }));
        if let Err(payload) = outcome {
            discard(self.world, entity, &slots);
            resume_unwind(payload);
        }
        entity
    }

    #[cold]
    fn remember(&mut self, types: &TypeSet) -> usize {
        // Two sets may stand for one archetype, and neither would see the other make it grow.
        if self.known.len() == REMEMBERED
            || self.known.iter().any(|it| it.types.0.ids == types.0.ids)
        {
            self.world();
        }
        let start = self.columns.len();
        self.columns.extend(types.0.as_added.iter().copied().map(UntypedColumn::new));
        self.known.push(Known { types: types.clone(), columns: start..self.columns.len(), ids: 0 });
        self.known.len() - 1
    }
}

#[cold]
fn discard(world: &mut World, entity: Entity, slots: &Slots<'_>) {
    for column in &slots.columns[..slots.written] {
        // SAFETY: it has been written, and its row goes next. The first panic is the one to pass on.
        let _ = catch(|| unsafe { column.info.drop(column.at(slots.row)) });
    }
    // SAFETY: no component is left to take over.
    unsafe { world.take(entity).unwrap_or_else(|_| process::abort()).put(|_, _| ()) };
}

/// Takes the components of the entity that a [`Spawner`](crate::Spawner) is making.
pub struct Slots<'a> {
    /// Those that have been written come first.
    columns: &'a mut [UntypedColumn],
    row: usize,
    written: usize,
}

impl Slots<'_> {
    /// Gives the entity `component`. That is quickest in the order of its [`Shape`](crate::Shape).
    ///
    /// # Panics
    ///
    /// If the shape has no `T`, or one has been put already.
    #[inline]
    pub fn put<T: Component>(&mut self, component: T) {
        let rest = &mut self.columns[self.written..];
        let Some(found) = rest.iter().position(|it| it.info.id() == TypeId::of::<T>()) else {
            panic!("the shape has no room for this `{}`", type_name::<T>());
        };
        if found > 0 {
            rest.swap(0, found);
        }
        // SAFETY: the column is of this type and has the row, which is not written yet.
        unsafe { rest[0].at(self.row).cast::<T>().write(component) };
        self.written += 1;
    }
}

impl fmt::Debug for Slots<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Slots").field("left", &(self.columns.len() - self.written)).finish()
    }
}

/// Claims a row, and writes nothing in it.
struct Unwritten<'a>(&'a Types);

// SAFETY: it has no key, and its types are sorted as hecs wants them. `ShapeWriter::spawn` fills the row or removes
// it before anything can read it.
unsafe impl DynamicBundle for Unwritten<'_> {
    #[inline(always)]
    fn with_ids<T>(&self, f: impl FnOnce(&[TypeId]) -> T) -> T {
        f(&self.0.ids)
    }

    fn type_info(&self) -> Vec<TypeInfo> {
        self.0.sorted.clone()
    }

    #[inline(always)]
    unsafe fn put(self, _: impl FnMut(*mut u8, TypeInfo)) {}
}
