//! `World::get` without its search for the column.

use std::any::TypeId;
use std::cell::Cell;
use std::mem::{self, ManuallyDrop};
use std::ptr;
use std::sync::LazyLock;

use hecs::{Component, ComponentError, ComponentRef, Entity, Fetch, Query, Ref, World};

use super::place::{Place, column};

thread_local! {
    static LAST_READ: Cell<fn(Place<'_>)> = const { Cell::new(|_| ()) };
}

/// Has `warm_last_read` load a `T` from now on.
#[inline(always)]
pub(super) fn note_read<T: Component>() {
    LAST_READ.set(|place| place.warm::<T>());
}

/// Starts loading the component that a callback on this thread read last, as the next may do too.
#[inline(always)]
pub(super) fn warm_last_read(place: Place<'_>) {
    LAST_READ.get()(place);
}

#[inline(always)]
pub(crate) fn get<'w, T: ComponentRef<'w>>(
    world: &'w World,
    entity: Entity,
) -> Result<T::Ref, ComponentError> {
    note_read::<T::Component>();
    if typeid::of::<T>() == TypeId::of::<&T::Component>()
        && let Some(found) = borrow::<T::Component>(world, entity)
    {
        // SAFETY: `T` is a shared reference, so this is its `Ref`.
        return Ok(unsafe { mem::transmute_copy(&ManuallyDrop::new(found)) });
    }
    world.get::<T>(entity)
}

/// A `Ref` as words: the archetype, the column's number and the target, in some order.
type Words = [*const (); 3];

/// hecs makes a `Ref` only by searching, so one is taken apart to learn where its archetype and its
/// column's number go.
static LAYOUT: LazyLock<Option<[usize; 2]>> = LazyLock::new(|| {
    let mut world = World::new();
    let entity = world.spawn((0_u8, 0_u16, 0_u32));
    let archetype = Place::of(&world, entity)?.archetype;
    let sample = Ref::map(world.get::<&u8>(entity).ok()?, |byte| {
        // SAFETY: a `()` can be anywhere.
        unsafe { &*ptr::from_ref(byte).cast::<()>() }
    });
    // SAFETY: `transmute` checks the size, and three words leave no room for padding.
    let words = unsafe { mem::transmute::<Ref<'_, ()>, Words>(sample) };
    let find = |address: usize| words.iter().position(|word| word.addr() == address);
    Some([find(ptr::from_ref(archetype).addr())?, find(column::<u8>(archetype)?.0)?])
});

#[inline(always)]
fn borrow<T: Component>(world: &World, entity: Entity) -> Option<Ref<'_, T>> {
    let (place, [archetype_at, number_at]) = (Place::of(world, entity)?, (*LAYOUT)?);
    let (number, base) = column::<T>(place.archetype)?;
    let words: Words = std::array::from_fn(|word| match word {
        _ if word == archetype_at => ptr::from_ref(place.archetype).cast(),
        _ if word == number_at => ptr::without_provenance(number),
        _ => ptr::dangling(),
    });
    <&T as Query>::Fetch::borrow(place.archetype, number);
    // SAFETY: the words are where a real `Ref<()>` has them, the column has just been borrowed for
    // it to release, and the entity's row is in the column.
    unsafe {
        let unit = mem::transmute::<Words, Ref<'_, ()>>(words);
        Some(Ref::map(unit, |()| base.add(place.row as usize).as_ref()))
    }
}
