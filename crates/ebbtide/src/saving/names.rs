//! The names under which shared destructors are saved.

use std::sync::Arc;

use crate::collections::HashMap;
use crate::components::SharedFn;
use crate::error::Error;

#[derive(Default)]
pub(crate) struct Names {
    /// It keeps each function alive, so no address comes to mean another.
    by_name: HashMap<String, SharedFn>,
    first_by_address: HashMap<usize, String>,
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

    pub(super) fn name_of(&self, f: &SharedFn) -> Option<&str> {
        self.first_by_address.get(&address(f)).map(String::as_str)
    }

    pub(super) fn find(&self, name: &str) -> Option<&SharedFn> {
        self.by_name.get(name)
    }
}
