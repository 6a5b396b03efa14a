//! Spawning a user's bundle and a destroyable's parts as one.
//!
//! Bundles do not nest. Joining them here takes about two thirds of the time of a spawn followed
//! by an insert, and less than half that of an `EntityBuilder`.

use std::any::TypeId;

use hecs::{DynamicBundle, Entity, TypeInfo, World};

use crate::components::{Children, Destructors, Lifecycle, Parent, Parts};

#[inline]
pub(crate) fn spawn_with<B: DynamicBundle>(world: &mut World, user: B, parts: Parts) -> Entity {
    let joinable = user.key() == Some(typeid::of::<B>())
        && !(user.has::<Lifecycle>()
            || user.has::<Parent>()
            || user.has::<Children>()
            || user.has::<Destructors>());
    if joinable {
        return world.spawn(Joined(user, parts));
    }
    // Built at run time, or taken from another world with stale parts that these replace.
    let entity = world.spawn(user);
    world.insert(entity, parts).expect("the entity was just spawned");
    entity
}

struct Joined<B>(B, Parts);

// SAFETY: `spawn_with` joins only a bundle whose type decides its components, so the type of the
// pair is a valid key. The halves share no component, `type_info` lists both in hecs's order, and
// `put` hands over each component exactly once.
unsafe impl<B: DynamicBundle> DynamicBundle for Joined<B> {
    #[inline]
    fn key(&self) -> Option<TypeId> {
        Some(typeid::of::<Self>())
    }

    /// hecs asks once for each key, so this may allocate.
    fn with_ids<T>(&self, f: impl FnOnce(&[TypeId]) -> T) -> T {
        f(&self.type_info().iter().map(TypeInfo::id).collect::<Vec<_>>())
    }

    fn type_info(&self) -> Vec<TypeInfo> {
        let mut types = self.0.type_info();
        types.extend(self.1.type_info());
        types.sort_unstable();
        types
    }

    #[inline]
    unsafe fn put(self, mut f: impl FnMut(*mut u8, TypeInfo)) {
        // SAFETY: the caller's promise about `f` covers both halves.
        unsafe {
            self.0.put(&mut f);
            self.1.put(&mut f);
        }
    }
}
