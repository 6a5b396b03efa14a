//! The names under which shared destructors are saved.

use std::sync::{Arc, Weak};

use crate::callbacks::{SharedBox, SharedFn};
use crate::collections::HashMap;
use crate::error::Error;

#[derive(Default)]
pub(crate) struct Names {
    /// It keeps each function alive, so no address comes to mean another.
    by_name: HashMap<String, SharedFn>,
    first_by_address: HashMap<usize, String>,
    /// The names that functions had in engines that entities came from, and aliases. A `Weak` keeps the address too.
    foreign: HashMap<usize, (Weak<SharedBox>, String)>,
}

pub(super) fn address(f: &SharedFn) -> usize {
    Arc::as_ptr(f).addr()
}

impl Names {
    pub(crate) fn add(&mut self, name: &str, f: &SharedFn) -> Result<(), Error> {
        let named = self.by_name.entry(name.to_owned()).or_insert_with(|| Arc::clone(f));
        if !Arc::ptr_eq(named, f) {
            return Err(Error::NameTaken(name.to_owned()));
        }
        self.first_by_address.entry(address(f)).or_insert_with(|| name.to_owned());
        Ok(())
    }

    /// The name that `f` is saved under, and this engine's own function of that name.
    pub(crate) fn resolve(&self, f: &SharedFn) -> Option<(&str, &SharedFn)> {
        let own = self.by_name.get(self.given_name(f)?)?;
        Some((&self.first_by_address[&address(own)], own))
    }

    /// A name stands for one destructor, in whichever engine it was given.
    #[inline]
    pub(crate) fn are_same(&self, one: &SharedFn, other: &SharedFn) -> bool {
        Arc::ptr_eq(one, other)
            || !self.foreign.is_empty() && self.identity(one) == self.identity(other)
    }

    fn given_name(&self, f: &SharedFn) -> Option<&str> {
        let foreign = || Some(&self.foreign.get(&address(f))?.1);
        self.first_by_address.get(&address(f)).or_else(foreign).map(String::as_str)
    }

    /// What two functions have in common exactly if they [are the same](Self::are_same).
    pub(crate) fn identity(&self, f: &SharedFn) -> Result<&str, usize> {
        let name = || self.resolve(f).map(|it| it.0).or_else(|| self.given_name(f));
        (!self.foreign.is_empty()).then(name).flatten().ok_or(address(f))
    }

    /// Has `f` saved as `name`, without keeping it alive.
    pub(crate) fn add_alias(&mut self, name: &str, f: &SharedFn) {
        // Only before the table would grow, which keeps this amortised O(1).
        if self.foreign.len() == self.foreign.capacity() {
            self.forget_dropped();
            self.foreign.reserve(self.foreign.len() + 1);
        }
        self.foreign.insert(address(f), (Arc::downgrade(f), name.to_owned()));
    }

    pub(crate) fn remove_alias(&mut self, f: &Weak<SharedBox>) {
        self.foreign.remove(&f.as_ptr().addr());
    }

    fn forget_dropped(&mut self) {
        self.foreign.retain(|_, (f, _)| f.strong_count() > 0);
    }

    pub(crate) fn learn_from(&mut self, other: &Self) {
        self.forget_dropped();
        self.foreign.extend(other.foreign.clone());
        for (&address, name) in &other.first_by_address {
            self.foreign.insert(address, (Arc::downgrade(&other.by_name[name]), name.clone()));
        }
    }

    pub(crate) fn find(&self, name: &str) -> Option<&SharedFn> {
        self.by_name.get(name)
    }
}
