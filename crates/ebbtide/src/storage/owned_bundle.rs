//! The components of a queued command.

use std::any::TypeId;
use std::{mem, panic, thread};

use hecs::{BuiltEntity, DynamicBundle, Entity, EntityBuilder, NoSuchEntity, TypeInfo, World};
use smallvec::SmallVec;

use crate::unwind::catch;

/// An `EntityBuilder` would leak its other components, and its memory, if the `Drop` of one panicked.
pub(crate) struct OwnedBundle(EntityBuilder);

impl OwnedBundle {
    /// A bundle may borrow, as one from an `EntityBuilder` does, so its components are moved out.
    pub(crate) fn new(components: impl DynamicBundle) -> Self {
        let mut builder = EntityBuilder::new();
        builder.add_bundle(components);
        Self(builder)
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
    // A tuple still moves each component after handing it over, so none may be dropped before the end.
    let (mut singles, mut messages) = (SmallVec::<[_; 2]>::new(), Vec::new());
    // SAFETY: each component is moved on once.
    unsafe { components.put(|it, info| singles.push(OwnedBundle::new(Loose(it, info)))) };
    singles.iter_mut().for_each(|single| single.drop_components(&mut messages));
    raise(&messages);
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
