//! How a component passes through serde, under today's name and under old ones.

use std::any::{Any, TypeId};
use std::sync::Arc;

use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::value::{Flaw, Links, Value, from_value, to_value};

pub(crate) type Read<D> = fn(&mut dyn erased_serde::Deserializer<'_>) -> erased_serde::Result<D>;
pub(crate) type FromValue<D> = fn(&Value<'_>, Links<'_>) -> Result<D, Flaw>;
type Convert<D> = Arc<dyn Fn(&dyn Any) -> D + Send + Sync>;

/// `write` and `read` are for a format that the game brings, and the others for this crate's own.
#[derive(Clone)]
pub(crate) struct Codec<D> {
    pub(crate) write: fn(&D) -> &dyn erased_serde::Serialize,
    pub(crate) read: Read<D>,
    pub(crate) to_value: fn(&D) -> Result<Value<'static>, Flaw>,
    pub(crate) from_value: FromValue<D>,
}

impl<D: Serialize + DeserializeOwned> Codec<D> {
    pub(super) fn new() -> Self {
        Self { write: |it| it, read: |from| erased_serde::deserialize(from), to_value, from_value }
    }
}

/// A saved name that the game no longer writes, and the type that it had.
#[derive(Clone)]
pub(crate) struct OldName {
    pub(crate) name: String,
    pub(crate) type_id: TypeId,
    pub(crate) read: Read<Box<dyn Any>>,
    pub(crate) from_value: FromValue<Box<dyn Any>>,
}

#[derive(Clone)]
pub(crate) struct Migration<D> {
    pub(super) old: OldName,
    pub(super) convert: Convert<D>,
}

impl<D: 'static> Migration<D> {
    pub(super) fn new<Old: DeserializeOwned + 'static>(name: &str, convert: fn(&Old) -> D) -> Self {
        let old = OldName {
            name: name.to_owned(),
            type_id: TypeId::of::<Old>(),
            read: |from| Ok(Box::new(erased_serde::deserialize::<Old>(from)?)),
            from_value: |value, links| Ok(Box::new(from_value::<Old>(value, links)?)),
        };
        let convert =
            move |old: &dyn Any| convert(old.downcast_ref().expect("it was read as that"));
        Self { old, convert: Arc::new(convert) }
    }
}
