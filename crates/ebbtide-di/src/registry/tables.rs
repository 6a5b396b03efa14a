//! The maps behind a registry.

use std::any::TypeId;
use std::collections::BTreeMap;
use std::sync::Arc;

use super::entry::{Entry, Lifespan};
use super::key::{Key, kind_of};
use super::shelf::Shelf;
use crate::error::Error;
use crate::hash::HashMap;

/// How many names an error lists.
const MENTIONED: usize = 3;

/// Registrations that are wanted together.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Group {
    Listed(TypeId),
    Eager,
}

/// The shelf of a key has at most one registration for each confinement, and is never empty.
#[derive(Clone, Default)]
pub(crate) struct Tables {
    by_type: HashMap<TypeId, Shelf>,
    by_name: HashMap<String, Shelf>,
    groups: HashMap<Group, Shelf>,
    pub(super) kinds: BTreeMap<String, Kind>,
}

#[derive(Clone, Default)]
pub(super) struct Kind {
    pub(super) lifespan: Option<Lifespan>,
    /// The service's name for each property.
    pub(super) injections: BTreeMap<String, String>,
}

fn groups(entry: &Entry) -> impl Iterator<Item = Group> {
    let listed = entry.terms.faces.iter().filter(|face| face.is_listed);
    listed.map(|face| Group::Listed(face.ty.id)).chain(entry.terms.is_eager.then_some(Group::Eager))
}

impl Tables {
    #[inline]
    pub(crate) fn shelf(&self, key: Key<'_>) -> Option<&Shelf> {
        match key {
            Key::Type(ty) => self.by_type.get(&ty.id),
            Key::Name(name) => self.by_name.get(name),
        }
    }

    #[inline]
    pub(crate) fn group(&self, group: Group) -> Option<&Shelf> {
        self.groups.get(&group)
    }

    /// The registrations that inserting `entry` would replace, each with the key that they share.
    pub(crate) fn rivals<'a>(&self, entry: &'a Entry) -> Vec<(Key<'a>, Arc<Entry>)> {
        let holder = |key| self.shelf(key)?.at(entry.confinement()).first().cloned();
        entry.keys().filter_map(|key| Some((key, holder(key)?))).collect()
    }

    pub(crate) fn insert(&mut self, entry: &Arc<Entry>) {
        let rivals = self.rivals(entry);
        // What is only declared leaves a real registration there, as the default.
        if entry.terms.is_given && rivals.iter().any(|(_, rival)| !rival.terms.is_given) {
            return;
        }
        for (key, rival) in rivals {
            match rival.own_keys().any(|own| own == key) {
                true => self.remove(&rival),
                false => self.remove_from(key, &rival),
            }
        }
        for key in entry.keys() {
            match key {
                Key::Type(ty) => self.by_type.entry(ty.id).or_default().push(entry),
                Key::Name(name) => self.by_name.entry(name.to_owned()).or_default().push(entry),
            }
        }
        groups(entry).for_each(|group| self.groups.entry(group).or_default().push(entry));
    }

    pub(crate) fn remove(&mut self, entry: &Entry) {
        entry.keys().for_each(|key| self.remove_from(key, entry));
        groups(entry)
            .for_each(|group| _ = self.groups.entry(group).and_modify(|it| it.remove(entry)));
    }

    fn remove_from(&mut self, key: Key<'_>, entry: &Entry) {
        let is_emptied = |shelf: &mut Shelf| {
            shelf.remove(entry);
            shelf.is_empty()
        };
        let emptied = match key {
            Key::Type(ty) => self.by_type.get_mut(&ty.id).is_some_and(is_emptied),
            Key::Name(name) => self.by_name.get_mut(name).is_some_and(is_emptied),
        };
        match key {
            Key::Type(ty) if emptied => _ = self.by_type.remove(&ty.id),
            Key::Name(name) if emptied => _ = self.by_name.remove(name),
            _ => {}
        }
    }

    /// In the order they were registered.
    pub(crate) fn entries(&self) -> Vec<&Arc<Entry>> {
        let shelves =
            self.by_type.values().chain(self.by_name.values()).chain(self.groups.values());
        let mut entries: Vec<_> = shelves.flat_map(Shelf::all).collect();
        entries.sort_unstable_by_key(|entry| entry.id);
        entries.dedup_by_key(|entry| entry.id);
        entries
    }

    /// The lifespan of one of its entries. Where it has no rule for the kind, that of `outer` counts.
    #[inline]
    pub(crate) fn lifespan(&self, entry: &Entry, outer: &Self) -> Lifespan {
        let of_kind = |tables: &Self| tables.kinds.get(entry.kind()?)?.lifespan;
        match entry.terms.lifespan.or_else(|| of_kind(self)).or_else(|| of_kind(outer)) {
            None | Some(Lifespan::Factory) if entry.terms.is_eager => Lifespan::Singleton,
            lifespan => lifespan.unwrap_or_default(),
        }
    }

    /// The name of the service that `entry`'s kind puts in `property`.
    pub(crate) fn implicit(&self, entry: &Entry, property: &str) -> Option<&str> {
        self.kinds.get(entry.kind()?)?.injections.get(property).map(String::as_str)
    }

    /// Why `key` leads nowhere in any of `layers`.
    #[cold]
    pub(crate) fn unknown(layers: &[&Self], key: Key<'_>, needed_by: Option<&Entry>) -> Error {
        let mut near = Vec::new();
        if let Key::Name(name) = key {
            if let Err(malformed) = kind_of(name) {
                return malformed;
            }
            let member = |name: &str| name.split_once(':').map(|(_, member)| member.to_owned());
            for other in
                layers.iter().flat_map(|it| it.by_name.keys()).filter(|&other| other != name)
            {
                let distance = strsim::damerau_levenshtein(name, other);
                if distance <= 2
                    || member(other) == member(name)
                    || other.eq_ignore_ascii_case(name)
                {
                    near.push((distance, other));
                }
            }
            near.sort_unstable();
            near.dedup();
        }
        let elsewhere = layers.iter().filter_map(|it| it.shelf(key)).flat_map(Shelf::all);
        let (given, elsewhere): (Vec<_>, Vec<_>) =
            elsewhere.partition(|entry| entry.terms.is_given);
        let mut contexts = elsewhere.into_iter().filter_map(|entry| entry.terms.within.clone());
        Error::Unknown {
            service: key.label().to_owned(),
            needed_by: needed_by.map(|entry| entry.label().to_owned()),
            suggestions: near.into_iter().take(MENTIONED).map(|(_, name)| name.clone()).collect(),
            only_within: contexts.by_ref().take(2 * MENTIONED).collect(),
            more_contexts: contexts.count(),
            is_given: !given.is_empty(),
        }
    }
}
