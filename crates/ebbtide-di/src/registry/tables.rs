//! The maps behind a registry.

use std::any::TypeId;
use std::collections::BTreeSet;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use crate::hash::HashMap;

use super::entry::{Entry, EntryId, Lifespan};
use super::key::{Key, kind_of, require_context_name};
use super::provider::Provider;
use crate::error::Error;

/// The registrations of one key: at most one for each confinement.
type Candidates = Vec<Arc<Entry>>;

#[derive(Clone, Default)]
pub(crate) struct Tables {
    by_type: HashMap<TypeId, Candidates>,
    by_name: HashMap<String, Candidates>,
    kinds: HashMap<String, Kind>,
}

#[derive(Clone, Default)]
pub(super) struct Kind {
    pub(super) lifespan: Lifespan,
    /// The service's name for each property.
    pub(super) injections: HashMap<String, String>,
}

/// Checks a provider's names, and gives it an identity.
pub(crate) fn prepare<T: ?Sized + Send + Sync + 'static>(
    provider: Provider<T>,
) -> Result<Arc<Entry>, Error> {
    static NEXT: AtomicU64 = AtomicU64::new(0);
    let entry = provider.into_entry(EntryId::Registered(NEXT.fetch_add(1, Ordering::Relaxed)));
    entry.terms.names.iter().try_for_each(|name| kind_of(name).map(drop))?;
    entry.terms.within.as_deref().map(require_context_name).transpose()?;
    Ok(Arc::new(entry))
}

fn keys(entry: &Entry) -> impl Iterator<Item = Key<'_>> {
    let is_by_type = entry.terms.is_also_by_type || entry.terms.names.is_empty();
    let names = entry.terms.names.iter().map(|name| Key::Name(name));
    names.chain(is_by_type.then_some(Key::Type(entry.serves)))
}

impl Tables {
    #[inline]
    pub(crate) fn candidates(&self, key: Key<'_>) -> &[Arc<Entry>] {
        let found = match key {
            Key::Type(ty) => self.by_type.get(&ty.id),
            Key::Name(name) => self.by_name.get(name),
        };
        found.map_or(&[], Vec::as_slice)
    }

    fn candidates_mut(&mut self, key: Key<'_>) -> &mut Candidates {
        match key {
            Key::Type(ty) => self.by_type.entry(ty.id).or_default(),
            Key::Name(name) => self.by_name.entry(name.to_owned()).or_default(),
        }
    }

    /// The registrations that inserting `entry` would replace.
    pub(crate) fn rivals<'a>(&'a self, entry: &'a Entry) -> impl Iterator<Item = &'a Arc<Entry>> {
        let same_key = keys(entry).flat_map(|key| self.candidates(key));
        same_key.filter(|other| other.confinement() == entry.confinement())
    }

    pub(crate) fn insert(&mut self, entry: &Arc<Entry>) {
        let rivals: Vec<_> = self.rivals(entry).cloned().collect();
        rivals.iter().for_each(|rival| self.remove(rival));
        keys(entry).for_each(|key| self.candidates_mut(key).push(Arc::clone(entry)));
    }

    pub(crate) fn remove(&mut self, entry: &Entry) {
        for key in keys(entry) {
            self.candidates_mut(key).retain(|other| other.id != entry.id);
        }
        for name in &entry.terms.names {
            if self.candidates(Key::Name(name)).is_empty() {
                self.by_name.remove(name);
            }
        }
    }

    /// In the order they were registered.
    pub(super) fn entries(&self) -> Vec<&Arc<Entry>> {
        let mut entries: Vec<_> =
            self.by_type.values().chain(self.by_name.values()).flatten().collect();
        entries.sort_unstable_by_key(|entry| entry.id);
        entries.dedup_by_key(|entry| entry.id);
        entries
    }

    pub(super) fn kind_mut(&mut self, kind: &str) -> &mut Kind {
        self.kinds.entry(kind.to_owned()).or_default()
    }

    pub(crate) fn lifespan(&self, entry: &Entry) -> Lifespan {
        let of_kind = || Some(self.kinds.get(entry.kind()?)?.lifespan);
        entry.terms.lifespan.or_else(of_kind).unwrap_or_default()
    }

    /// The name of the service that `entry`'s kind puts in `property`.
    pub(crate) fn implicit(&self, entry: &Entry, property: &str) -> Option<&str> {
        self.kinds.get(entry.kind()?)?.injections.get(property).map(String::as_str)
    }

    /// Each kind and property that has a rule, sorted.
    pub(super) fn implicit_properties(&self) -> BTreeSet<(&str, &str)> {
        let kinds = self.kinds.iter();
        kinds.flat_map(|(name, kind)| kind.injections.keys().map(|it| (&**name, &**it))).collect()
    }

    /// Why `key` leads nowhere.
    #[cold]
    pub(crate) fn unknown(&self, key: Key<'_>, needed_by: Option<&Entry>) -> Error {
        let mut near = Vec::new();
        if let Key::Name(name) = key {
            if let Err(malformed) = kind_of(name) {
                return malformed;
            }
            let member = |name: &str| name.split_once(':').map(|(_, member)| member.to_owned());
            for other in self.by_name.keys().filter(|&other| other != name) {
                let distance = strsim::damerau_levenshtein(name, other);
                if distance <= 2
                    || member(other) == member(name)
                    || other.eq_ignore_ascii_case(name)
                {
                    near.push((distance, other));
                }
            }
            near.sort_unstable();
        }
        Error::Unknown {
            service: key.label().to_owned(),
            needed_by: needed_by.map(|entry| entry.label().to_owned()),
            suggestions: near.into_iter().take(3).map(|(_, name)| name.clone()).collect(),
            only_within: self
                .candidates(key)
                .iter()
                .filter_map(|e| e.terms.within.clone())
                .collect(),
        }
    }
}
