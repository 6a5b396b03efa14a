//! What each saved name stands for.

use std::any::Any;

use super::format::ROOT;
use crate::error::Error;
use crate::hash::HashMap;
use crate::schema::{Cell, Columns, OldName, Read, Schema, Unknown};
use crate::value::{Flaw, suggestion};

pub(crate) enum Meaning<'s> {
    Column(u32),
    Old(Vec<Heir<'s>>),
    Retired(Read<()>),
    Root,
}

/// An entry that migrates from an old name.
pub(crate) struct Heir<'s> {
    pub(crate) column: u32,
    /// Among the entry's old names.
    index: usize,
    pub(super) old: &'s OldName,
}

impl Heir<'_> {
    pub(super) fn push<C>(&self, columns: &mut Columns<C>, old: &dyn Any) -> Cell {
        let values = &mut columns[self.column as usize];
        values.push_migrated(self.index, old);
        Cell { column: self.column, index: values.len() as u32 - 1 }
    }
}

impl Meaning<'_> {
    pub(crate) fn columns(&self) -> Vec<u32> {
        match self {
            Self::Column(column) => vec![*column],
            Self::Old(heirs) => heirs.iter().map(|it| it.column).collect(),
            Self::Retired(_) | Self::Root => Vec::new(),
        }
    }
}

pub(crate) struct Meanings<'s, C> {
    pub(crate) schema: &'s Schema<C>,
    by_name: HashMap<&'s str, Meaning<'s>>,
}

impl<'s, C: 'static> Meanings<'s, C> {
    pub(crate) fn new(schema: &'s Schema<C>) -> Result<Self, Error> {
        let retired =
            schema.retired.iter().map(|(name, read)| (name.as_str(), Meaning::Retired(*read)));
        let mut by_name: HashMap<_, _> =
            [(ROOT, Meaning::Root)].into_iter().chain(retired).collect();
        let listed = || {
            let columns = schema.listed().filter(|&it| it != Unknown::COLUMN);
            columns.map(|column| (column, &schema.listings[column as usize]))
        };
        for (column, listing) in listed() {
            by_name.extend(listing.names().iter().map(|it| (it.as_str(), Meaning::Column(column))));
        }
        for (column, listing) in listed() {
            for (index, old) in listing.old_names().into_iter().enumerate() {
                let heir = Heir { column, index, old };
                match by_name.get_mut(old.name.as_str()) {
                    // Each new file would be migrated again.
                    Some(Meaning::Column(_)) => return Err(Error::NameTaken(old.name.clone())),
                    Some(Meaning::Old(heirs)) => heirs.push(heir),
                    _ => _ = by_name.insert(&old.name, Meaning::Old(vec![heir])),
                }
            }
        }
        Ok(Self { schema, by_name })
    }

    pub(crate) fn get(&self, name: &str) -> Option<&Meaning<'s>> {
        self.by_name.get(name)
    }

    /// For a name that has no meaning.
    pub(crate) fn check_kept(&self, name: &str) -> Result<(), Flaw> {
        match self.schema.keeps_unknown {
            true => Ok(()),
            false => Err(Flaw::new(match suggestion(name, self.known()) {
                hint if hint.is_empty() => format!("this is a name that {}", self.advice(name)),
                hint => format!("this is a name that the schema does not know{hint}"),
            })),
        }
    }

    fn known(&self) -> Vec<&'s str> {
        let listings = self.schema.listed().map(|it| &self.schema.listings[it as usize]);
        let listings = listings.filter(|it| !it.component().is_private());
        let mut known =
            Vec::from_iter(listings.filter_map(|it| it.names().first()).map(String::as_str));
        known.sort_unstable();
        known
    }

    /// The end of a sentence about a name that has no meaning.
    pub(super) fn advice(&self, name: &str) -> String {
        let known = self.known();
        format!(
            "the schema does not know{}; give a component that name with `Entry::saved_as`, or use \
             `Schema::pass_over` or `keep_unknown`. It knows {known:?}",
            suggestion(name, known.iter().copied())
        )
    }
}
