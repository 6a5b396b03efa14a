//! Removing rows with no lookup and no call for each column.
//!
//! Dropping a `TakenEntity` whose components have been moved out does just that. So one is taken from
//! the world, and pointed at each row in turn. The compiler chooses its layout, which is therefore
//! found at run time.

use std::mem::{self, MaybeUninit};
use std::ptr;
use std::sync::LazyLock;

use hecs::{Entity, TakenEntity, World};

use crate::storage::location::Occupant;

/// A `TakenEntity` has two references, an `Entity`, a `u32` for the row, and a `bool` for whether to
/// drop the components. On a 64-bit target that is eight words of 32 bits, and the `bool` has one to
/// itself, with the only padding.
type Words = [u32; 8];

/// Where the fields are, in words.
#[derive(Clone, Copy)]
pub(crate) struct TakenLayout {
    entity: usize,
    row: usize,
    drops: usize,
}

impl TakenLayout {
    /// `None` if it is not recognised.
    #[inline]
    pub(crate) fn get() -> Option<Self> {
        static LAYOUT: LazyLock<Option<TakenLayout>> = LazyLock::new(TakenLayout::find);
        *LAYOUT
    }

    /// Despawns `block` in order and drops no component. `before` is told each row just before it goes.
    ///
    /// # Safety
    ///
    /// All are in one archetype, each in its row when its turn comes.
    #[inline(always)]
    pub(crate) unsafe fn forget_rows(
        self,
        world: &mut World,
        block: &[Occupant],
        mut before: impl FnMut(u32),
    ) {
        let Some(&(_, first)) = block.first() else { return };
        let mut outcome = MaybeUninit::new(world.take(first));
        // SAFETY: it has just been written.
        let taken = unsafe { outcome.assume_init_mut() }.as_mut().expect("it is in its row");
        let words = ptr::from_mut(taken).cast::<u32>();
        // SAFETY: a word of zeros is `false` and padding.
        unsafe { words.add(self.drops).write(0) };
        for &(row, entity) in block {
            before(row);
            // SAFETY: the fields are then as `take` and `put` would leave them. Its `Drop` changes none of
            // them, so it can serve again.
            unsafe {
                words.add(self.entity).cast::<Entity>().write(entity);
                words.add(self.row).write(row);
                words.cast::<TakenEntity<'_>>().drop_in_place();
            }
        }
    }

    /// Each field is sure to show its value, so one that shows in a single place has been found,
    /// whatever the padding holds.
    fn find() -> Option<Self> {
        const GENERATION: u32 = 0x1EBB_71DF;
        let mut world = World::new();
        let [a, b, c] = [2, 1, 0].map(|id| Entity::from_bits(u64::from(GENERATION) << 32 | id));
        [a?, b?, c?].into_iter().for_each(|entity| world.spawn_at(entity, ()));
        // Between the two, the id and the row change places.
        let [first, last] = [words_of(&mut world, a?)?, words_of(&mut world, c?)?];
        let changed = |from, to| only((0..8).filter(|&it| (first[it], last[it]) == (from, to)));
        let (id, row, generation) =
            (changed(2, 0)?, changed(0, 2)?, changed(GENERATION, GENERATION)?);
        // The references are aligned, and the other four words fill two places of their size.
        let found = [id, generation, row];
        let drops = only(found.into_iter().map(|word| word ^ 1).filter(|it| !found.contains(it)))?;
        (id.abs_diff(generation) == 1).then_some(Self { entity: id.min(generation), row, drops })
    }
}

/// The words of `entity` when taken. It stays in the world.
fn words_of(world: &mut World, entity: Entity) -> Option<Words> {
    if size_of::<TakenEntity<'_>>() != size_of::<Words>() || align_of::<&()>() != 8 {
        return None;
    }
    let taken = mem::ManuallyDrop::new(world.take(entity).ok()?);
    let (start, mut words) = (ptr::from_ref(&taken).cast::<u32>(), Words::default());
    for (at, word) in words.iter_mut().enumerate() {
        // SAFETY: the sizes are equal.
        *word = unsafe { load(start.add(at)) }?;
    }
    Some(words)
}

/// The bits at `word`, padding included. Rust may not read padding, but a machine instruction may.
///
/// # Safety
///
/// `word` is aligned, and is inside a live value.
unsafe fn load(word: *const u32) -> Option<u32> {
    std::cfg_select! {
        all(not(miri), target_arch = "x86_64", target_pointer_width = "64") => {
            let bits;
            // SAFETY: the caller's.
            unsafe { std::arch::asm!("mov {:e}, [{}]", out(reg) bits, in(reg) word) };
            Some(bits)
        }
        all(not(miri), target_arch = "aarch64", target_pointer_width = "64") => {
            let bits;
            // SAFETY: the caller's.
            unsafe { std::arch::asm!("ldr {:w}, [{}]", out(reg) bits, in(reg) word) };
            Some(bits)
        }
        _ => {
            let _ = word;
            None
        }
    }
}

fn only(mut candidates: impl Iterator<Item = usize>) -> Option<usize> {
    candidates.next().filter(|_| candidates.next().is_none())
}

#[cfg(all(
    test,
    not(miri),
    target_pointer_width = "64",
    any(target_arch = "x86_64", target_arch = "aarch64")
))]
mod tests {
    use std::sync::Arc;

    use hecs::World;

    use super::TakenLayout;

    #[test]
    fn the_layout_is_found_and_leaves_the_same_world_as_despawn() {
        let outcomes = [true, false].map(|is_forged| {
            let (mut world, shared) = (World::new(), Arc::new(()));
            let all: Vec<_> = (0..6_u8).map(|n| world.spawn((n, Arc::clone(&shared)))).collect();
            let block = [5, 0, 2].map(|row| (row, all[row as usize]));
            if is_forged {
                // SAFETY: none of the three is moved by the removal of another.
                unsafe { TakenLayout::get().unwrap().forget_rows(&mut world, &block, |_| ()) };
                assert_eq!(Arc::strong_count(&shared), 7);
                // SAFETY: these are the three that were not dropped.
                (0..3).for_each(|_| unsafe { Arc::decrement_strong_count(Arc::as_ptr(&shared)) });
            } else {
                block.iter().for_each(|it| world.despawn(it.1).unwrap());
            }
            let left = all.iter().map(|&entity| world.get::<&u8>(entity).ok().map(|n| *n));
            (left.collect::<Vec<_>>(), world.freelist().collect::<Vec<_>>())
        });
        assert_eq!(outcomes[0].0, [None, Some(1), None, Some(3), Some(4), None]);
        assert_eq!(outcomes[0], outcomes[1]);
    }
}
