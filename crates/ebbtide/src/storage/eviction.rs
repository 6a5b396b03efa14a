//! Removing rows whose components have been dropped already, or have nothing to drop.
//!
//! `World::despawn` looks the entity up and calls a function for each column. Dropping a
//! `TakenEntity` whose components have been moved out does neither, so one is taken from the world
//! and copied for each row. The compiler chooses its layout, which is therefore found at run time.

use std::mem::{self, MaybeUninit};
use std::sync::LazyLock;

use hecs::{DynamicBundle, Entity, TakenEntity, World};

/// A row, and the entity in it.
pub(super) type Tenant = (u32, Entity);

/// Despawns `tenants` in order, and drops none of their components.
///
/// # Safety
///
/// All are in one archetype, each in its row when its turn comes. `tenants` does not use the world.
#[inline(always)]
pub(super) unsafe fn evict(world: &mut World, mut tenants: impl Iterator<Item = Tenant>) {
    let Some(fields) = *FIELDS else { return tenants.for_each(|(_, it)| evict_slowly(world, it)) };
    let Some(mut tenant) = tenants.next() else { return };
    let mut form = MaybeUninit::new(world.take(tenant.1).expect("it is in its row"));
    loop {
        // SAFETY: the form borrows the world and the archetype, and is filled in as `take` and `put`
        // would leave it. Its `Drop` changes none of its fields, so it can serve again.
        unsafe {
            fields.fill_in(&mut form, tenant);
            form.assume_init_drop();
        }
        let Some(next) = tenants.next() else { return };
        tenant = next;
    }
}

#[cold]
fn evict_slowly(world: &mut World, entity: Entity) {
    // SAFETY: leaking a component is sound.
    unsafe { world.take(entity).expect("it is in its row").put(|_, _| ()) };
}

/// The offsets of a `TakenEntity`'s fields, apart from its two references.
#[derive(Clone, Copy)]
struct Fields {
    entity: usize,
    row: usize,
    drops: usize,
}

const SIZE: usize = size_of::<TakenEntity<'_>>();
/// No half of an address can be mistaken for it: it is odd, and too large for an upper one.
const GENERATION: u32 = 0x1EBB_71DF;

static FIELDS: LazyLock<Option<Fields>> = LazyLock::new(Fields::find);

impl Fields {
    #[inline(always)]
    unsafe fn fill_in(self, form: &mut MaybeUninit<TakenEntity<'_>>, (row, entity): Tenant) {
        let base = form.as_mut_ptr();
        // SAFETY: each offset is that of a field of this type.
        unsafe {
            base.byte_add(self.entity).cast::<Entity>().write(entity);
            base.byte_add(self.row).cast::<u32>().write(row);
            base.byte_add(self.drops).cast::<bool>().write(false);
        }
    }

    fn find() -> Option<Self> {
        // The `bool` then has a word to itself, and no other word has padding.
        if SIZE != (2 * size_of::<usize>() + 13).next_multiple_of(4) {
            return None;
        }
        let drops = only((0..SIZE).filter(|&offset| is_flag(offset)))?;
        let mut world = World::new();
        let handle = |id: u64| {
            Entity::from_bits(u64::from(GENERATION) << 32 | id).expect("its generation is not 0")
        };
        [2, 1, 0].map(handle).into_iter().for_each(|entity| world.spawn_at(entity, ()));
        // Between the two, the references stay the same, and the id and the row change places.
        let [first, last] = [2, 0].map(|id| words_of(&mut world, handle(id), drops / 4));
        let changed =
            |from, to| only((0..SIZE / 4).filter(|&it| (first[it], last[it]) == (from, to)));
        let (id, row, generation) =
            (changed(2, 0)?, changed(0, 2)?, changed(GENERATION, GENERATION)?);
        let is_one_field = id.abs_diff(generation) == 1;
        is_one_field.then_some(Self { entity: 4 * id.min(generation), row: 4 * row, drops })
    }
}

/// Whether `Option` keeps its `None` in the byte at `offset`, as it can only in a `bool`.
#[expect(clippy::redundant_pattern_matching, reason = "`is_some` would borrow an invalid value")]
fn is_flag(offset: usize) -> bool {
    type Form = Option<TakenEntity<'static>>;
    let mut form = MaybeUninit::<Form>::uninit();
    // SAFETY: the bytes are in the form and are set, and nothing but the tag is read from them.
    size_of::<Form>() == SIZE
        && unsafe {
            form.as_mut_ptr().write_bytes(1, 1);
            form.as_mut_ptr().cast::<u8>().add(offset).write(2);
            !matches!(*form.as_ptr(), Some(_))
        }
}

/// The words of `entity` when taken, with `u32::MAX` for the `padded` one. It stays in the world.
fn words_of(world: &mut World, entity: Entity, padded: usize) -> [u32; SIZE / 4] {
    let taken = world.take(entity).expect("it was just spawned");
    // SAFETY: `transmute` checks the size, and any bytes will do for these words.
    let mut words =
        unsafe { mem::transmute::<TakenEntity<'_>, [MaybeUninit<u32>; SIZE / 4]>(taken) };
    words[padded].write(u32::MAX);
    // SAFETY: the other words have no padding.
    words.map(|word| unsafe { word.assume_init() })
}

fn only(mut candidates: impl Iterator<Item = usize>) -> Option<usize> {
    candidates.next().filter(|_| candidates.next().is_none())
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use hecs::World;

    use super::{FIELDS, evict, evict_slowly};

    #[test]
    fn the_quick_way_is_found_and_leaves_the_same_world_as_the_slow_one() {
        assert!(FIELDS.is_some());
        let outcomes = [true, false].map(|is_quick| {
            let (mut world, shared) = (World::new(), Arc::new(()));
            let all: Vec<_> = (0..6_u8).map(|n| world.spawn((n, Arc::clone(&shared)))).collect();
            let tenants = [5, 0, 2].map(|row| (row, all[row as usize]));
            match is_quick {
                // SAFETY: none of the three is moved by the removal of another.
                true => unsafe { evict(&mut world, tenants.into_iter()) },
                false => tenants.iter().for_each(|it| evict_slowly(&mut world, it.1)),
            }
            assert_eq!(Arc::strong_count(&shared), 7);
            // SAFETY: these are the three that were not dropped.
            (0..3).for_each(|_| unsafe { Arc::decrement_strong_count(Arc::as_ptr(&shared)) });
            let left = all.iter().map(|&entity| world.get::<&u8>(entity).ok().map(|n| *n));
            (left.collect::<Vec<_>>(), world.freelist().collect::<Vec<_>>())
        });
        assert_eq!(outcomes[0].0, [None, Some(1), None, Some(3), Some(4), None]);
        assert_eq!(outcomes[0], outcomes[1]);
    }
}
