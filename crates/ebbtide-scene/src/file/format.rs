//! The parts of a file that need no schema. In binary formats, the order of fields is part of the format.

use std::borrow::Cow;

use ebbtide::Snapshot;
use ebbtide::hecs::Entity;
use serde::{Deserialize, Serialize};

use super::links::LinkList;

/// What `Serialize` writes. In text, an earlier release refuses [`Additions`] by the names of their fields.
pub(super) const STREAMED_VERSION: u32 = 1;
/// What it writes where each entity has [`Additions`] and fields have no names.
pub(super) const VERSION_WITH_ADDITIONS: u32 = 2;

pub(super) const FILE_FIELDS: &[&str] = &["version", "entities", "world"];
pub(super) const ENTITY_FIELDS: &[&str] = &[
    "id",
    "parent",
    "dependency",
    "timer",
    "destructors",
    "finalizers",
    "paused",
    "weak",
    "needs",
    "owns",
    "sources",
    "components",
];

/// How many of a world's ids may be neither in use nor free. hecs makes room for them all, and they become free.
const MOST_UNUSED_IDS: usize = 1 << 16;

/// The name of what stands among the components of a root, where a scene has several or a plain one. So a second
/// entity with no parent is still a mistake, unless it says that it is none.
pub(super) const ROOT: &str = "ebbtide::Root";

#[derive(Clone, Copy, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Root {
    /// It is no destroyable.
    #[serde(default)]
    pub(crate) plain: bool,
}

/// An entity without its components.
#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Header<'a> {
    /// In a world, its handle.
    pub(crate) id: Option<u64>,
    pub(crate) parent: Option<u64>,
    pub(crate) dependency: bool,
    /// In seconds.
    pub(crate) timer: Option<f64>,
    pub(crate) destructors: Vec<Cow<'a, str>>,
    pub(crate) finalizers: Vec<Cow<'a, str>>,
}

/// What an entity of a tree can have since version 2.
#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Additions {
    pub(crate) paused: bool,
    /// Their ends are ids.
    pub(crate) links: Vec<LinkList<u64>>,
}

/// What a whole world has besides its entities.
#[derive(Serialize, Deserialize)]
#[serde(rename = "World", deny_unknown_fields)]
pub(super) struct WorldPart<'a> {
    pub(super) archetypes: Vec<SavedArchetype<'a>>,
    pub(super) free: Cow<'a, [Entity]>,
    pub(super) engine: Cow<'a, Snapshot>,
}

#[derive(Serialize, Deserialize)]
#[serde(rename = "Archetype", deny_unknown_fields)]
pub(super) struct SavedArchetype<'a> {
    pub(super) destroyable: bool,
    pub(super) components: Vec<Cow<'a, str>>,
}

/// Refuses handles that hecs would take on trust.
pub(super) fn check_ids(entities: &[Entity], free: &[Entity]) -> Result<(), String> {
    let limit = entities.len() + free.len() + MOST_UNUSED_IDS;
    let mut is_seen = vec![false; limit];
    for entity in entities.iter().chain(free) {
        match is_seen.get_mut(entity.id() as usize) {
            Some(is_seen @ false) => *is_seen = true,
            Some(true) => return Err(format!("the id of entity {entity:?} occurs twice")),
            None => {
                return Err(format!(
                    "the id of entity {entity:?} is too large: in this world the limit is {limit}"
                ));
            }
        }
    }
    Ok(())
}
