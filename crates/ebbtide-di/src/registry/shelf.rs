//! The registrations that have something in common, by where they apply.

use std::sync::Arc;

use super::entry::Entry;
use crate::hash::HashMap;

#[derive(Clone, Default)]
pub(crate) struct Shelf {
    global: Vec<Arc<Entry>>,
    /// By the context's name. None of these is empty.
    confined: HashMap<String, Vec<Arc<Entry>>>,
}

impl Shelf {
    /// Those that have this confinement.
    #[inline]
    pub(crate) fn at(&self, confinement: Option<&str>) -> &[Arc<Entry>] {
        confinement.map_or(&self.global, |name| self.confined.get(name).map_or(&[], Vec::as_slice))
    }

    #[inline]
    pub(crate) fn has_confined(&self) -> bool {
        !self.confined.is_empty()
    }

    pub(super) fn is_empty(&self) -> bool {
        self.global.is_empty() && self.confined.is_empty()
    }

    /// In the order they were registered.
    pub(super) fn all(&self) -> Vec<&Arc<Entry>> {
        let mut all: Vec<_> = self.global.iter().chain(self.confined.values().flatten()).collect();
        all.sort_unstable_by_key(|entry| entry.id);
        all
    }

    pub(super) fn push(&mut self, entry: &Arc<Entry>) {
        let entries = match entry.confinement() {
            Some(name) => self.confined.entry(name.to_owned()).or_default(),
            None => &mut self.global,
        };
        entries.push(Arc::clone(entry));
    }

    pub(super) fn remove(&mut self, entry: &Entry) {
        let Some(name) = entry.confinement() else {
            return self.global.retain(|other| other.id != entry.id);
        };
        if let Some(entries) = self.confined.get_mut(name) {
            entries.retain(|other| other.id != entry.id);
            if entries.is_empty() {
                self.confined.remove(name);
            }
        }
    }
}
