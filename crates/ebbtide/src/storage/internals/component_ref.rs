//! `World::get` without its search for the column. hecs makes a `Ref` only by searching, so this
//! builds one.

use std::any::TypeId;
use std::mem::{self, ManuallyDrop};
use std::ptr;
use std::sync::LazyLock;

use hecs::{Archetype, Component, ComponentRef, Fetch, Query, Ref, World};

use crate::storage::column::column_number;
use crate::storage::location::Location;

/// `None` unless `T` is a shared reference to a component that the entity has.
#[inline(always)]
pub(crate) fn get_shared<'w, T: ComponentRef<'w>>(location: Location<'w>) -> Option<T::Ref> {
    if typeid::of::<T>() != TypeId::of::<&T::Component>() {
        return None;
    }
    let found = ManuallyDrop::new(borrow::<T::Component>(location)?);
    // SAFETY: `T` is a shared reference, so this is its `Ref`.
    Some(unsafe { mem::transmute_copy(&found) })
}

/// A `Ref` as words, if the compiler has left its fields in hecs's order: the archetype, the column's
/// number and the target.
type Words = [*const (); 3];

static IS_RECOGNISED: LazyLock<bool> = LazyLock::new(|| {
    let mut world = World::new();
    let entity = world.spawn((0_u8, 0_u16, 0_u32));
    let archetype = Location::of(&world, entity).expect("it is new").archetype;
    let real = world.get::<&u8>(entity).expect("it has one");
    let (number, target) = (column_number::<u8>(archetype), ptr::from_ref(&*real).cast());
    // SAFETY: a `()` can be anywhere. `transmute` checks the size, and three words leave no room for padding.
    let words = unsafe { mem::transmute::<Ref<'_, ()>, Words>(Ref::map(real, |_| &*target)) };
    number.is_some_and(|number| words == words_of(archetype, number, target))
});

#[inline(always)]
fn words_of(archetype: &Archetype, number: usize, target: *const ()) -> Words {
    [ptr::from_ref(archetype).cast(), ptr::without_provenance(number), target]
}

#[inline(always)]
fn borrow<T: Component>(Location { archetype, row, meta }: Location<'_>) -> Option<Ref<'_, T>> {
    let number = column_number::<T>(archetype).filter(|_| *IS_RECOGNISED)?;
    <&T as Query>::Fetch::borrow(archetype, number);
    // SAFETY: the words are where a real `Ref<()>` has them, the column has just been borrowed for
    // it to release, and the row exists.
    unsafe {
        let unit =
            mem::transmute::<Words, Ref<'_, ()>>(words_of(archetype, number, ptr::dangling()));
        Some(Ref::map(unit, |()| <&T>::get(meta, &Fetch::execute(archetype, number), row)))
    }
}

#[cfg(test)]
mod tests {
    use hecs::World;

    use super::{Location, get_shared};

    #[test]
    fn the_layout_is_recognised_and_the_borrow_lasts_as_long_as_the_ref() {
        let mut world = World::new();
        let [_, entity] = [1_u8, 2].map(|n| world.spawn((n, 'a')));
        let location = Location::of(&world, entity).unwrap();
        let can_write = || crate::unwind::catch(|| drop(world.get::<&mut u8>(entity))).is_ok();
        let found = get_shared::<&u8>(location).unwrap();
        assert_eq!((*found, can_write()), (2, false));
        drop(found);
        assert!(can_write());
        assert!(
            get_shared::<&mut u8>(location).is_none() && get_shared::<&u32>(location).is_none()
        );
    }
}
