//! The end of a whole world.

use std::any::{Any, TypeId};
use std::mem::{self, ManuallyDrop};
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::{fmt, thread};

use hecs::{Component, Entity, World};

use super::location::Location;
use super::row::Row;
use super::type_list::despawn_without_drop;
use super::untyped::{UntypedColumn, find_columns, types_of};
use crate::collections::{BitSet, HashMap};
use crate::unwind::catch;

/// A world that has been replaced. Components can be moved out of it cheaply, and dropping it drops all the others,
/// whichever of them panic.
///
/// A plain [`World`] leaks the rest of an archetype after a panic, so that its [`Managed`](crate::Managed) values are
/// never released, and aborts at a second one. This goes on, and raises the first panic at the end.
///
/// ```
/// use ebbtide::{RetiredWorld, hecs::World};
///
/// let mut world = World::new();
/// let ship = world.spawn((String::from("ship"), 9_u32));
/// let mut old = RetiredWorld::new(world, |_| true);
/// assert_eq!(old.take::<String>(ship).as_deref(), Some("ship"));
/// assert_eq!(old.take::<String>(ship), None);
/// ```
pub struct RetiredWorld {
    world: World,
    /// For each archetype, whether the `Drop` of one of its types may panic.
    is_fragile: Vec<bool>,
    /// The ids of the entities that have given up each type.
    taken: HashMap<TypeId, BitSet>,
}

impl RetiredWorld {
    /// `may_panic` says of a type whether its `Drop` may. An archetype with no such type goes at hecs's speed.
    #[must_use]
    pub fn new(mut world: World, may_panic: impl Fn(TypeId) -> bool) -> Self {
        world.flush();
        let is_fragile =
            world.archetypes().map(|it| !it.is_empty() && it.component_types().any(&may_panic));
        Self { is_fragile: is_fragile.collect(), world, taken: HashMap::default() }
    }

    /// Moves the `T` out of `entity`, if that has one. O(1), with no move between archetypes.
    pub fn take<T: Component>(&mut self, entity: Entity) -> Option<T> {
        let component: *const T = Row::of(&mut self.world, entity)?.into_mut::<T>()?;
        let is_there = self.taken.entry(TypeId::of::<T>()).or_default().insert(entity.id());
        // SAFETY: it is read once, nothing else can reach it, and `drop_rows` passes over it.
        is_there.then(|| unsafe { component.read() })
    }

    /// `rows` are of one archetype, and in order.
    fn drop_rows(
        &self,
        world: &mut World,
        rows: &[(usize, Entity)],
        first_panic: &mut Option<Box<dyn Any + Send>>,
    ) {
        let Some(&(_, first)) = rows.first() else { return };
        let types = types_of(world, first);
        let mut columns: Vec<_> = types.iter().copied().map(UntypedColumn::new).collect();
        find_columns(world, first, &mut columns);
        for column in columns {
            let taken = self.taken.get(&column.info.id());
            for &(row, _) in
                rows.iter().filter(|it| taken.is_none_or(|ids| !ids.contains(it.1.id())))
            {
                // SAFETY: the component is there and has not been taken, and its row is forgotten below.
                let outcome =
                    catch_unwind(AssertUnwindSafe(|| unsafe { column.info.drop(column.at(row)) }));
                match outcome {
                    Err(payload) if first_panic.is_some() => _ = catch(|| drop(payload)),
                    Err(payload) => *first_panic = Some(payload),
                    Ok(()) => {}
                }
            }
        }
        // From the end, so that hecs moves nothing.
        for &(_, entity) in rows.iter().rev() {
            // SAFETY: it has a row with these types, and no component is left in that.
            unsafe { despawn_without_drop(world, entity, &types) };
        }
    }
}

impl Drop for RetiredWorld {
    fn drop(&mut self) {
        let (world, mut by_hand) = (&self.world, Vec::new());
        let mut all = world.query::<Entity>();
        let mut entities = all.iter();
        for (archetype, &is_fragile) in world.archetypes().zip(&self.is_fragile) {
            let rows = entities.by_ref().take(archetype.len() as usize).enumerate();
            if is_fragile || self.taken.keys().any(|&id| archetype.has_dynamic(id)) {
                // One that hecs has lost track of cannot be removed, and so is left to hecs.
                by_hand.push(Vec::from_iter(rows.filter(|it| Location::of(world, it.1).is_some())));
            } else {
                rows.for_each(drop);
            }
        }
        drop(all);
        let mut first_panic = None;
        // Were hecs itself to panic, it would drop again what has been dropped or taken.
        let mut world = ManuallyDrop::new(mem::take(&mut self.world));
        by_hand.iter().for_each(|rows| self.drop_rows(&mut world, rows, &mut first_panic));
        self.world = ManuallyDrop::into_inner(world);
        if let Some(payload) = first_panic.filter(|_| !thread::panicking()) {
            resume_unwind(payload);
        }
    }
}

impl fmt::Debug for RetiredWorld {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("RetiredWorld").finish_non_exhaustive()
    }
}
