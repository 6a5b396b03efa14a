//! `World::get` without its search for the column. hecs makes a `Ref` only by searching, so this
//! builds one.

use std::any::TypeId;
use std::mem::{self, ManuallyDrop};
use std::ptr;
use std::sync::LazyLock;

use hecs::{Component, ComponentRef, Fetch, Query, Ref, World};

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

/// A `Ref` as words: the archetype, the column's number and the target, in some order.
type Words = [*const (); 3];

/// Which words hold the archetype and the column's number.
static LAYOUT: LazyLock<Option<[usize; 2]>> = LazyLock::new(|| {
    let mut world = World::new();
    let entity = world.spawn((0_u8, 0_u16, 0_u32));
    let archetype = Location::of(&world, entity)?.archetype;
    // The target stays in the column, so that its address is like neither of the other words.
    // SAFETY: a `()` can be anywhere.
    let sample =
        Ref::map(world.get::<&u8>(entity).ok()?, |it| unsafe { &*ptr::from_ref(it).cast() });
    // SAFETY: `transmute` checks the size, and three words leave no room for padding.
    let words = unsafe { mem::transmute::<Ref<'_, ()>, Words>(sample) };
    let find = |address: usize| words.iter().position(|word| word.addr() == address);
    Some([find(ptr::from_ref(archetype).addr())?, find(column_number::<u8>(archetype)?)?])
});

#[inline(always)]
fn borrow<T: Component>(Location { archetype, row, meta }: Location<'_>) -> Option<Ref<'_, T>> {
    let [archetype_at, number_at] = (*LAYOUT)?;
    let number = column_number::<T>(archetype)?;
    let words: Words = std::array::from_fn(|word| match word {
        _ if word == archetype_at => ptr::from_ref(archetype).cast(),
        _ if word == number_at => ptr::without_provenance(number),
        _ => ptr::dangling(),
    });
    <&T as Query>::Fetch::borrow(archetype, number);
    // SAFETY: the words are where a real `Ref<()>` has them, the column has just been borrowed for
    // it to release, and the row exists.
    unsafe {
        let unit = mem::transmute::<Words, Ref<'_, ()>>(words);
        Some(Ref::map(unit, |()| <&T>::get(meta, &Fetch::execute(archetype, number), row)))
    }
}
