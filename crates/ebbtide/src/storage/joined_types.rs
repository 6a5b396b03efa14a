//! Joining a bundle that was built at run time to a static one, which saves an insert.

use std::any::TypeId;
use std::marker::PhantomData;

use hecs::{Bundle, DynamicBundle, Entity, TypeInfo, World};

use super::guarded::spawn_guarded;
use super::joined::joined_types;
use crate::collections::HashMap;

/// For each list of types, the same with those of `B`. `None` if they share one.
pub(crate) struct JoinedTypes<B>(HashMap<Box<[TypeId]>, Option<Box<[TypeId]>>>, PhantomData<fn(B)>);

impl<B> Default for JoinedTypes<B> {
    fn default() -> Self {
        Self(HashMap::default(), PhantomData)
    }
}

impl<B: Bundle> JoinedTypes<B> {
    /// Spawns both as one entity. If they share a type, it spawns `first` alone and gives `second` back.
    #[inline]
    pub(crate) fn spawn(
        &mut self,
        world: &mut World,
        first: impl DynamicBundle,
        second: B,
    ) -> (Entity, Option<B>) {
        if let Some(ids) = first.with_ids(|ids| self.0.get(ids)) {
            // SAFETY: both only spawn it.
            return unsafe {
                match ids {
                    Some(ids) => (
                        spawn_guarded(world, first, |it, first| it.spawn(Pair(first, second, ids))),
                        None,
                    ),
                    None => {
                        (spawn_guarded(world, first, |it, first| it.spawn(first)), Some(second))
                    }
                }
            };
        }
        let types = joined_types(&first.type_info(), &second.type_info());
        let is_disjoint = types.windows(2).all(|pair| pair[0] != pair[1]);
        let joined = is_disjoint.then(|| types.iter().map(TypeInfo::id).collect());
        self.0.insert(first.with_ids(|ids| ids.into()), joined);
        self.spawn(world, first, second)
    }
}

struct Pair<'a, A, B>(A, B, &'a [TypeId]);

// SAFETY: it has no key, and its ids are those of `type_info`, which is sorted as hecs wants it.
unsafe impl<A: DynamicBundle, B: DynamicBundle> DynamicBundle for Pair<'_, A, B> {
    #[inline(always)]
    fn with_ids<T>(&self, f: impl FnOnce(&[TypeId]) -> T) -> T {
        f(self.2)
    }

    fn type_info(&self) -> Vec<TypeInfo> {
        joined_types(&self.0.type_info(), &self.1.type_info())
    }

    #[inline(always)]
    unsafe fn put(self, mut f: impl FnMut(*mut u8, TypeInfo)) {
        // SAFETY: the caller's.
        unsafe {
            self.0.put(&mut f);
            self.1.put(f);
        }
    }
}
