//! The components of a queued command.

use std::any::TypeId;
use std::{mem, panic, thread};

use hecs::{BuiltEntity, DynamicBundle, Entity, EntityBuilder, NoSuchEntity, TypeInfo, World};
use smallvec::SmallVec;

use super::joined::repeats_a_type;
use crate::unwind::catch;

/// An `EntityBuilder` would leak its other components, and its memory, if the `Drop` of one panicked.
pub(crate) struct OwnedBundle(EntityBuilder);

impl OwnedBundle {
    /// A bundle may borrow, as one from an `EntityBuilder` does, so its components are moved out.
    /// Of two with one type, the later stays.
    pub(crate) fn new(components: impl DynamicBundle) -> Self {
        let mut owned = Self(EntityBuilder::new());
        if components.with_ids(repeats_a_type) {
            owned.add_last_of_each_type(components);
        } else {
            owned.0.add_bundle(components);
        }
        owned
    }

    /// A builder drops the earlier one by itself, and would drop it again if that panicked.
    #[cold]
    fn add_last_of_each_type(&mut self, components: impl DynamicBundle) {
        let (mut singles, mut messages) = (split(components), Vec::new());
        let mut rest = &mut singles[..];
        while let Some((id, single)) = rest.split_off_first_mut() {
            if rest.iter().any(|(later, _)| later == id) {
                single.drop_components(&mut messages);
            } else {
                self.0.add_bundle(single.open());
            }
        }
        raise(&messages);
    }

    /// Call only once nothing can refuse the components.
    pub(crate) fn open(&mut self) -> BuiltEntity<'_> {
        self.0.build()
    }

    /// `World::insert`, which by itself would leak the other components that it replaces if the `Drop`
    /// of one panicked.
    pub(crate) fn insert(&mut self, world: &mut World, entity: Entity) -> Result<(), NoSuchEntity> {
        // Until then, hecs does not find a reserved entity whose id is recycled.
        world.flush();
        let is_replaced = |id: &TypeId| self.0.component_types().any(|new| new == *id);
        let replaced: SmallVec<[_; 4]> =
            world.entity(entity)?.component_types().filter(is_replaced).collect();
        if replaced.len() < 2 {
            return world.insert(entity, self.open());
        }
        let (mut added, mut messages) = (EntityBuilder::new(), Vec::new());
        let place = |component, info: TypeInfo| match replaced.contains(&info.id()) {
            true => messages.extend(catch(|| world.insert(entity, Loose(component, info))).err()),
            false => _ = added.add_bundle(Loose(component, info)),
        };
        // SAFETY: each component is moved on once. hecs stores it even if the old one's `Drop` panics.
        unsafe { self.open().put(place) };
        world.insert(entity, added.build())?;
        raise(&messages);
        Ok(())
    }

    /// Adds the message of each panic to `messages`.
    fn drop_components(&mut self, messages: &mut Vec<String>) {
        // SAFETY: the builder gives up each component once, with its type, and does not touch it again.
        unsafe { self.open().put(|it, info| messages.extend(catch(|| info.drop(it)).err())) };
    }
}

impl Drop for OwnedBundle {
    fn drop(&mut self) {
        let mut messages = Vec::new();
        self.drop_components(&mut messages);
        raise(&messages);
    }
}

/// Drops all of `components`, and then panics if any did. A tuple would abort at the second.
pub(crate) fn drop_each<B: DynamicBundle>(components: B) {
    if !mem::needs_drop::<B>() {
        return;
    }
    let mut messages = Vec::new();
    split(components).iter_mut().for_each(|(_, single)| single.drop_components(&mut messages));
    raise(&messages);
}

/// Each component by itself. A tuple still moves each after handing it over, so none may be dropped
/// before the end.
fn split(components: impl DynamicBundle) -> SmallVec<[(TypeId, OwnedBundle); 2]> {
    let mut singles = SmallVec::new();
    let keep = |component, info: TypeInfo| {
        let mut builder = EntityBuilder::new();
        builder.add_bundle(Loose(component, info));
        singles.push((info.id(), OwnedBundle(builder)));
    };
    // SAFETY: each component is moved on once.
    unsafe { components.put(keep) };
    singles
}

fn raise(messages: &[String]) {
    if !messages.is_empty() && !thread::panicking() {
        panic::resume_unwind(Box::new(messages.join("; ")));
    }
}

/// One component that a bundle has given up.
struct Loose(*mut u8, TypeInfo);

// SAFETY: it is only made from what `put` hands over, and is used up within that call.
unsafe impl DynamicBundle for Loose {
    fn with_ids<T>(&self, f: impl FnOnce(&[TypeId]) -> T) -> T {
        f(&[self.1.id()])
    }

    fn type_info(&self) -> Vec<TypeInfo> {
        vec![self.1]
    }

    unsafe fn put(self, mut f: impl FnMut(*mut u8, TypeInfo)) {
        f(self.0, self.1);
    }
}
