//! From a key to its registration, its home context and its cached instance.
//!
//! The registries that contexts were opened with come first, innermost first, and then the root's.

use std::sync::Arc;

use super::node::Context;
use crate::error::Failure;
use crate::memo::Erased;
use crate::registry::{Entry, Fallback, Group, Key, Lifespan, Shelf, Tables, Type};

/// What a key means in a context.
pub(crate) struct Resolution<'c> {
    pub(crate) entry: Arc<Entry>,
    /// Where the instance belongs, and where its dependencies come from.
    pub(crate) home: &'c Context,
    /// Whether `home` caches the instance.
    pub(crate) is_shared: bool,
}

impl Resolution<'_> {
    pub(crate) fn cached(&self, face: usize) -> Option<Erased> {
        self.is_shared.then(|| Some(self.home.cache().get(self.entry.id)?.handle(face))).flatten()
    }
}

/// One registry, as `asker` sees it.
struct Layer<'c, 't> {
    asker: &'c Context,
    /// The context that was opened with it. `None` for the root's.
    top: Option<&'c Context>,
    tables: &'t Tables,
    of_root: &'t Tables,
}

impl<'c> Layer<'c, '_> {
    /// The entries of `shelf` that apply, nearest first.
    fn applying(&self, shelf: &Shelf) -> impl Iterator<Item = Resolution<'c>> {
        // A context around `top` outlives the registry, so `top` is the home in its place.
        let homes = self.asker.outwards().scan(self.asker, move |home, context| {
            *home = if Some(*home) == self.top { *home } else { context };
            Some((context.name(), *home))
        });
        let confined = homes
            .take_while(|_| shelf.has_confined())
            .flat_map(|(name, home)| shelf.at(Some(name)).iter().map(move |entry| (entry, home)));
        let global = shelf.at(None).iter().map(|entry| (entry, self.asker));
        confined
            .chain(global)
            .filter(|(entry, _)| !entry.terms.is_given)
            .map(|(it, home)| self.place(it, home))
    }

    /// `home` is where it belongs unless it is rooted.
    fn place(&self, entry: &Arc<Entry>, mut home: &'c Context) -> Resolution<'c> {
        let lifespan = self.tables.lifespan(entry, self.of_root);
        if entry.is_rooted(lifespan) {
            home = self.top.or_else(|| home.outwards().last()).unwrap_or(home);
        }
        Resolution { entry: Arc::clone(entry), home, is_shared: lifespan != Lifespan::Factory }
    }

    fn find(&self, key: Key<'_>) -> Option<Resolution<'c>> {
        let shelf = self.tables.shelf(key)?;
        match shelf.at(None) {
            [only] if !shelf.has_confined() && !only.terms.is_given => {
                Some(self.place(only, self.asker))
            }
            _ => self.applying(shelf).next(),
        }
    }
}

impl Context {
    /// Gives `f` each registry in turn, until it finds something. No user code may run in it.
    fn search<'c, R>(&'c self, mut f: impl FnMut(&Layer<'c, '_>) -> Option<R>) -> Option<R> {
        let of_root = &**self.tables();
        let mut look = |top, tables: &Tables| f(&Layer { asker: self, top, tables, of_root });
        let own = self.own_tables().find_map(|(top, tables)| look(Some(top), &tables));
        own.or_else(|| look(None, of_root))
    }

    /// `None` if `key` is unknown here.
    pub(crate) fn resolve(
        &self,
        key: Key<'_>,
        fallback: Fallback,
    ) -> Result<Option<Resolution<'_>>, Failure> {
        if self.is_closed() {
            return Err(self.closed_to(key.label()));
        }
        let mut is_elsewhere = false;
        let registered = self.search(|layer| {
            layer.find(key).or_else(|| {
                is_elsewhere |= layer.tables.shelf(key).is_some();
                None
            })
        });
        let itself = |entry| Resolution { entry: Arc::new(entry), home: self, is_shared: false };
        Ok(registered.or_else(|| (!is_elsewhere).then(fallback).flatten().map(itself)))
    }

    /// The registration of `key` here, with the context that was opened with it, if any.
    pub(crate) fn registration(&self, key: Key<'_>) -> Option<(Arc<Entry>, Option<&Self>)> {
        self.search(|layer| Some((layer.find(key)?.entry, layer.top)))
    }

    /// All that serve as a `ty` here, in the order they were registered.
    pub(crate) fn resolve_all(&self, ty: Type) -> Result<Vec<Resolution<'_>>, Failure> {
        let mut all = Vec::from_iter(self.resolve(Key::Type(ty), || None)?);
        all.extend(self.members(Group::Listed(ty.id)));
        Ok(in_order(all))
    }

    /// What has to be built as this context opens: its own values, and then the rest in the order registered.
    pub(crate) fn eager(&self) -> Vec<Resolution<'_>> {
        let (mut all, mut services) = (self.own_values(), self.members(Group::Eager));
        services.retain(|found| found.home == self);
        all.extend(in_order(services));
        all
    }

    /// The ready values that it was opened with, and that it keeps.
    fn own_values(&self) -> Vec<Resolution<'_>> {
        let own = self.own_tables().next().filter(|&(top, _)| top == self);
        let values = own.iter().flat_map(|(_, it)| it.entries()).filter(|it| it.terms.is_value);
        let kept = |entry: &Arc<Entry>| {
            let key = entry.own_keys().next()?;
            let found = self.search(|layer| layer.find(key))?;
            (found.entry.id == entry.id && found.is_shared && found.home == self).then_some(found)
        };
        values.filter_map(kept).collect()
    }

    /// Those of `group` that apply here and are not shadowed, nearest first.
    fn members(&self, group: Group) -> Vec<Resolution<'_>> {
        let mut all = Vec::new();
        self.search(|layer| {
            all.extend(layer.tables.group(group).into_iter().flat_map(|it| layer.applying(it)));
            None::<()>
        });
        all.retain(|Resolution { entry, .. }| {
            let shadows = |key| {
                self.search(|layer| layer.find(key)).is_some_and(|it| it.entry.id != entry.id)
            };
            !entry.own_keys().any(shadows)
        });
        all
    }

    /// The name of the service that the kind of `entry` puts in `property`.
    pub(crate) fn implicit(&self, entry: &Entry, property: &str) -> Option<String> {
        self.search(|layer| layer.tables.implicit(entry, property).map(str::to_owned))
    }

    #[cold]
    pub(crate) fn unknown(&self, key: Key<'_>, needed_by: Option<&Entry>) -> Failure {
        let (own, of_root) = (Vec::from_iter(self.own_tables()), self.tables());
        let layers: Vec<_> = own.iter().map(|(_, tables)| &**tables).chain([&**of_root]).collect();
        Failure::from(Tables::unknown(&layers, key, needed_by))
    }
}

/// Each once, in the order registered. The sort is stable, so the nearest home is the one that stays.
fn in_order(mut all: Vec<Resolution<'_>>) -> Vec<Resolution<'_>> {
    all.sort_by_key(|found| found.entry.id);
    all.dedup_by_key(|found| found.entry.id);
    all
}
