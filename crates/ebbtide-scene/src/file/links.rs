//! Links as a file has them: on each entity, a list for each name.

use std::collections::BTreeMap;

use ebbtide::LinkPolicy;
use serde::{Deserialize, Serialize};

use crate::contents::{SavedLinks, Target};
use crate::hash::HashMap;
use crate::value::{Group, Value};

/// The field of an entity that a list stands in. In binary formats, their order is part of the format.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub(crate) enum LinkField {
    Weak,
    Needs,
    Owns,
    /// It makes no link, and names the sources that come first.
    Sources,
}

impl LinkField {
    pub(crate) const ALL: [Self; 4] = [Self::Weak, Self::Needs, Self::Owns, Self::Sources];

    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Weak => "weak",
            Self::Needs => "needs",
            Self::Owns => "owns",
            Self::Sources => "sources",
        }
    }

    pub(crate) fn policy(self) -> Option<LinkPolicy> {
        match self {
            Self::Weak => Some(LinkPolicy::Weak),
            Self::Needs => Some(LinkPolicy::Needs),
            Self::Owns => Some(LinkPolicy::Owns),
            Self::Sources => None,
        }
    }
}

/// The other ends of one entity's links of one name.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct LinkList<End> {
    pub(crate) field: LinkField,
    pub(crate) name: String,
    pub(crate) ends: Vec<End>,
}

impl<End> LinkList<End> {
    pub(crate) fn with_ends<New>(&self, ends: impl IntoIterator<Item = New>) -> LinkList<New> {
        LinkList { field: self.field, name: self.name.clone(), ends: ends.into_iter().collect() }
    }
}

/// The field that the links of each name stand in.
#[derive(Default)]
pub(crate) struct Policies(pub(crate) BTreeMap<String, LinkField>);

impl Policies {
    /// Refuses a second policy for a name. The error is the end of a sentence about the entity.
    pub(crate) fn add(&mut self, name: &str, field: LinkField) -> Result<(), String> {
        match self.0.get(name) {
            Some(&known) if known != field => Err(format!(
                "has the link {name:?} in `{}`, which is in `{}` elsewhere; a name has one policy",
                field.name(),
                known.name()
            )),
            Some(_) => Ok(()),
            None => {
                self.0.insert(name.to_owned(), field);
                Ok(())
            }
        }
    }

    pub(crate) fn add_all(&mut self, other: &Self) -> Result<(), String> {
        other.0.iter().try_for_each(|(name, &field)| self.add(name, field))
    }
}

/// The lists of each position that has any, by name. Their ends are positions.
pub(crate) struct LinkLists(HashMap<u32, Vec<LinkList<u32>>>);

impl LinkLists {
    /// Without the links to the outside.
    pub(crate) fn new(links: &SavedLinks) -> Result<Self, String> {
        let mut ends = BTreeMap::<_, Vec<u32>>::new();
        for &link in &links.all {
            let (Target::Inside(target), kind) = (link.target, links.kind_of(link)) else {
                continue;
            };
            let field = LinkField::ALL.into_iter().find(|it| it.policy() == Some(kind.policy()));
            let field = field
                .ok_or_else(|| format!("no file holds the policy of the link {:?}", kind.name()))?;
            ends.entry((link.source, kind.name(), field)).or_default().push(target);
            ends.entry((target, kind.name(), LinkField::Sources)).or_default().push(link.source);
        }
        let mut lists = HashMap::<_, Vec<_>>::default();
        for ((position, name, field), mut ends) in ends {
            if field == LinkField::Sources {
                // Those at the end that stand in the order of the tree get their places anyway.
                ends.truncate(ends.windows(2).rposition(|it| it[0] > it[1]).map_or(0, |it| it + 1));
            }
            if !ends.is_empty() {
                lists.entry(position).or_default().push(LinkList {
                    field,
                    name: name.into(),
                    ends,
                });
            }
        }
        Ok(Self(lists))
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub(crate) fn at(&self, position: u32) -> &[LinkList<u32>] {
        self.0.get(&position).map_or(&[], Vec::as_slice)
    }
}

/// The fields of a row that has `lists`.
pub(crate) fn link_fields(
    lists: &[LinkList<u32>],
    path_of: impl Fn(u32) -> Option<String>,
) -> [(&'static str, Option<Value<'static>>); 4] {
    LinkField::ALL.map(|field| {
        let mut entries = Vec::new();
        for list in lists.iter().filter(|it| it.field == field) {
            let paths = list.ends.iter().filter_map(|&it| path_of(it));
            let paths = paths.map(|it| Value::text(format!("#{it}"))).collect();
            entries.extend([Value::text(list.name.clone()), Value::group(Group::List, paths)]);
        }
        (field.name(), (!entries.is_empty()).then(|| Value::group(Group::Map, entries)))
    })
}
