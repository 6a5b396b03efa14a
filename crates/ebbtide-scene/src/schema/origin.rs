//! What an entity remembers of the prefab that it came from.

use std::sync::Arc;

use ebbtide::hecs::Entity;
use serde::de::Error as _;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::column::Columns;

const IS_LISTED: &str = "each schema has it in this column";

/// Each entity of an instance has one, and each schema lists it.
#[derive(Clone)]
pub(crate) struct Origin {
    /// That of the outermost instance. A transfer leaves it stale, so it is only compared with other origins'.
    pub(crate) root: Entity,
    pub(crate) member: Arc<Member>,
}

/// What is the same in each instance.
#[derive(PartialEq, Eq)]
pub(crate) struct Member {
    /// From that root, whose own is empty.
    pub(crate) path: String,
    /// For the root of an instance, nested or not.
    pub(crate) prefab: Option<Revision>,
}

/// A prefab, as its files were at some time.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) struct Revision {
    pub(crate) name: String,
    /// Of its file and all that it contains.
    pub(crate) hash: u64,
}

impl Origin {
    pub(crate) const COLUMN: u32 = 1;
    pub(crate) const NAME: &str = "ebbtide::Prefab";

    pub(crate) fn column<C>(columns: &Columns<C>) -> &[Self] {
        columns[Self::COLUMN as usize].values().downcast_ref::<Vec<_>>().expect(IS_LISTED)
    }

    pub(crate) fn column_mut<C>(columns: &mut Columns<C>) -> &mut Vec<Self> {
        columns[Self::COLUMN as usize].values_mut().downcast_mut().expect(IS_LISTED)
    }
}

/// As a tuple with no option and no large number, which each format can hold.
impl Serialize for Origin {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let prefab = self.member.prefab.as_ref();
        let hash = prefab.map_or(String::new(), |it| format!("{:016x}", it.hash));
        (self.root, &self.member.path, prefab.map_or("", |it| &it.name), hash).serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Origin {
    fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        let (root, path, name, hash) = <(Entity, String, String, String)>::deserialize(from)?;
        let prefab = match name.is_empty() {
            true => None,
            false => Some(Revision {
                name,
                hash: u64::from_str_radix(&hash, 16).map_err(D::Error::custom)?,
            }),
        };
        Ok(Self { root, member: Arc::new(Member { path, prefab }) })
    }
}
