//! Scenes as files. docs/scene-format.md describes the format.
//!
//! `read` and `write` serve any format that the game brings, as a stream. `from_bytes` and `to_bytes` serve this
//! crate's own formats, through values.

mod assemble;
mod components;
#[cfg(all(
    any(feature = "binary", feature = "json", feature = "ron"),
    not(target_family = "wasm")
))]
mod disk;
mod document;
mod format;
mod from_bytes;
mod guard;
mod ids;
mod link_order;
mod links;
mod meanings;
mod outline;
mod read;
mod to_bytes;
mod write;

pub(crate) use assemble::Draft;
pub(crate) use components::{TreeLinks, check_no_handle, read_migrated, read_value, value_of};
pub(crate) use document::{Document, Row, Settings, duration_of};
pub(crate) use format::{Additions, Header, Root};
pub(crate) use ids::{Word, id_value, name_entity, spell_paths};
pub(crate) use links::{LinkField, LinkList, LinkLists, Policies, link_fields};
pub(crate) use meanings::{Meaning, Meanings};
pub(crate) use to_bytes::{cannot_hold, names_value, struct_of};
