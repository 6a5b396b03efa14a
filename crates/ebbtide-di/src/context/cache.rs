//! The context-scoped instances of one context.

use std::collections::hash_map::{Entry, HashMap};
use std::hash::{BuildHasherDefault, Hasher};
use std::sync::Arc;

use ebbtide::hecs::Entity;

use crate::memo::Erased;
use crate::registry::EntryId;

/// Most contexts that have an instance get a few.
const FIRST_CAPACITY: usize = 7;

/// An instance, with a handle for each type that it serves.
pub(crate) struct Cached {
    pub(crate) entity: Entity,
    pub(crate) first: Erased,
    pub(crate) others: Vec<Erased>,
}

impl Cached {
    pub(crate) fn handle(&self, face: usize) -> Erased {
        Arc::clone(face.checked_sub(1).map_or(&self.first, |other| &self.others[other]))
    }
}

/// By the number of the registration, since nothing else is ever shared.
#[derive(Default)]
pub(crate) struct Cache(HashMap<u64, Cached, BuildHasherDefault<Spread>>);

impl Cache {
    #[inline]
    pub(crate) fn get(&self, id: EntryId) -> Option<&Cached> {
        self.0.get(&id.number()?)
    }

    #[inline]
    pub(crate) fn insert(&mut self, id: EntryId, cached: Cached) {
        if self.0.capacity() == 0 {
            self.0.reserve(FIRST_CAPACITY);
        }
        self.0.insert(id.number().expect("only a registration has a lifespan"), cached);
    }

    /// Takes out the instance of `id`, if that is the one on `entity`.
    #[inline]
    pub(crate) fn evict(&mut self, id: EntryId, entity: Entity) -> Option<Cached> {
        // An entry would make an empty map allocate.
        match self.0.entry(id.number().filter(|_| !self.0.is_empty())?) {
            Entry::Occupied(slot) if slot.get().entity == entity => Some(slot.remove()),
            _ => None,
        }
    }
}

/// The keys come from a counter, so one multiplication spreads them well enough.
#[derive(Default)]
struct Spread(u64);

impl Hasher for Spread {
    fn write(&mut self, bytes: &[u8]) {
        bytes.iter().for_each(|&byte| self.write_u64(byte.into()));
    }

    #[inline]
    fn write_u64(&mut self, number: u64) {
        self.0 = (self.0 ^ number).wrapping_mul(0x9E37_79B9_7F4A_7C15);
    }

    #[inline]
    fn finish(&self) -> u64 {
        self.0
    }
}
