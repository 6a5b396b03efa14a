//! A query's items for a list of entities, handed out to several threads.

use std::alloc::Layout;
use std::ptr;

use hecs::{Archetype, ColumnBatchType, Entity, Fetch, Query, TypeInfo, World};
use smallvec::SmallVec;

use super::borrow::ColumnBorrow;
use super::location::Location;
use crate::collections::BitSet;
use crate::unwind::catch;

/// Whether `Q` borrows anything mutably.
pub(crate) fn is_exclusive<Q: Query>() -> bool {
    let mut any = false;
    Q::Fetch::for_each_borrow(|_, is_unique| any |= is_unique);
    any
}

/// The borrow of an archetype if that matches, or the message of the panic that came in its place.
type Attempt<'w, Q> = Result<Option<ColumnBorrow<'w, Q>>, String>;

/// Holds the borrows of `Q` on the archetypes of some entities, and on no others.
pub(crate) struct ParallelQuery<'w, Q: Query> {
    world: &'w World,
    entities: &'w [Entity],
    /// By the archetype's address.
    borrows: SmallVec<[(usize, Attempt<'w, Q>); 4]>,
}

// SAFETY: shared, it only reads its world, which is `Sync`. Each item is made and used on one thread,
// from components that are `Send` and `Sync`.
unsafe impl<Q: Query> Sync for ParallelQuery<'_, Q> {}

impl<'w, Q: Query> ParallelQuery<'w, Q> {
    /// `seen` is an empty scratch set. Panics if an entity is listed twice.
    pub(crate) fn new(world: &'w World, entities: &'w [Entity], seen: &mut BitSet) -> Self {
        let are_distinct = entities.iter().all(|entity| seen.insert(entity.id()));
        seen.clear();
        assert!(are_distinct, "an entity's item cannot be handed out twice");

        let mut query = Self { world, entities, borrows: SmallVec::new() };
        for location in entities.iter().filter_map(|&entity| Location::of(world, entity)) {
            if let Err(index) = query.find(location) {
                let attempt = catch(|| borrow::<Q>(location.archetype));
                query.borrows.insert(index, (ptr::from_ref(location.archetype).addr(), attempt));
            }
        }
        query
    }

    fn find(&self, location: Location<'_>) -> Result<usize, usize> {
        self.borrows.binary_search_by_key(&ptr::from_ref(location.archetype).addr(), |it| it.0)
    }

    /// Splits the entities into runs of `size`.
    pub(crate) fn chunks(&mut self, size: usize) -> impl Iterator<Item = QueryChunk<'_, 'w, Q>> {
        let query = &*self;
        query.entities.chunks(size).map(move |entities| QueryChunk { query, entities })
    }
}

fn borrow<Q: Query>(archetype: &Archetype) -> Option<ColumnBorrow<'_, Q>> {
    let state = Q::Fetch::prepare(archetype)?;
    let (mut types, mut repeats) = (SmallVec::<[_; 16]>::new(), false);
    Q::Fetch::for_each_borrow(|id, _| {
        repeats |= types.contains(&id);
        types.push(id);
    });
    if repeats && is_exclusive::<Q>() {
        borrow_empty_copy::<Q>(archetype);
    }
    Some(ColumnBorrow::new(archetype, state))
}

/// Panics if `Q` conflicts with itself in `archetype`. hecs keeps the borrows that it has taken by
/// then, so they are taken on a copy that is thrown away.
#[cold]
fn borrow_empty_copy<Q: Query>(archetype: &Archetype) {
    let (mut world, mut types) = (World::new(), ColumnBatchType::new());
    for id in archetype.component_types() {
        types.add_dynamic(TypeInfo::from_parts(id, Layout::new::<()>(), |_| ()));
    }
    world.spawn_column_batch(types.into_batch(0).build().expect("it needs no rows"));
    let copy = world.archetypes().last().expect("a world has an archetype");
    Q::Fetch::prepare(copy).inspect(|&state| Q::Fetch::borrow(copy, state));
}

/// The sole right to the items of some of a query's entities.
pub(crate) struct QueryChunk<'a, 'w, Q: Query> {
    query: &'a ParallelQuery<'w, Q>,
    entities: &'a [Entity],
}

impl<Q: Query> QueryChunk<'_, '_, Q> {
    /// Calls `f` for each entity that matches, with its item or with why that cannot be borrowed.
    pub(crate) fn for_each(self, mut f: impl FnMut(Entity, Result<Q::Item<'_>, &str>)) {
        for &entity in self.entities {
            let Some(location) = Location::of(self.query.world, entity) else { continue };
            match self.query.find(location).map(|index| &self.query.borrows[index].1) {
                // SAFETY: the entity is in this chunk alone, once, and `f` cannot keep the item.
                Ok(Ok(Some(borrow))) => f(entity, Ok(unsafe { borrow.get(location) })),
                Ok(Err(message)) => f(entity, Err(message)),
                Ok(Ok(None)) | Err(_) => {}
            }
        }
    }
}
