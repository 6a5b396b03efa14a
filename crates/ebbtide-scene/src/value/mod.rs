//! Data in serde's model, without its Rust type. Each format is read into it and written from it, overrides are
//! merged in it, and it carries the components that a schema does not know.

mod compare;
mod flaw;
mod from_value;
mod merge;
mod model;
mod parse_any;
mod to_value;

pub(crate) use compare::first_mismatch;
pub(crate) use flaw::{Flaw, suggestion};
pub(crate) use from_value::{Links, from_value};
pub(crate) use merge::{Overlay, apply_changes, difference, lost_fields, merge};
pub(crate) use model::{Group, Integer, Kind, MOST_DEPTH, NOWHERE, Offset, Value};
pub(crate) use model::{placeholder, placeholder_target};
pub(crate) use parse_any::AnyValue;
pub(crate) use to_value::to_value;
