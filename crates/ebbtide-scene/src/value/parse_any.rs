//! A tree from any format that describes itself.

use std::fmt;

use serde::de::{DeserializeSeed, Deserializer, Error, MapAccess, SeqAccess, Visitor};

use super::flaw::Flaw;
use super::model::{Group, Kind, Value};

/// With the number of levels that it may still go down.
#[derive(Clone, Copy)]
pub(crate) struct AnyValue(pub(crate) usize);

impl AnyValue {
    fn inner<E: Error>(self) -> Result<Self, E> {
        self.0.checked_sub(1).map(Self).ok_or_else(|| E::custom(Flaw::too_deep()))
    }

    fn wrapped<'de, D: Deserializer<'de>>(
        self,
        group: Group,
        from: D,
    ) -> Result<Value<'static>, D::Error> {
        Ok(Value::group(group, vec![self.inner()?.deserialize(from)?]))
    }
}

impl<'de> DeserializeSeed<'de> for AnyValue {
    type Value = Value<'static>;

    fn deserialize<D: Deserializer<'de>>(self, from: D) -> Result<Self::Value, D::Error> {
        from.deserialize_any(self)
    }
}

macro_rules! scalars {
    ($($method:ident($($name:ident: $type:ty)?) => $kind:expr;)*) => {$(
        fn $method<E: Error>(self $(, $name: $type)?) -> Result<Self::Value, E> {
            Ok($kind.into())
        }
    )*};
}

impl<'de> Visitor<'de> for AnyValue {
    type Value = Value<'static>;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("any value")
    }

    scalars! {
        visit_unit() => Kind::Null;
        visit_none() => Kind::None;
        visit_bool(it: bool) => Kind::Bool(it);
        visit_u64(it: u64) => Kind::Integer(u128::from(it).into());
        visit_i64(it: i64) => Kind::Integer(i128::from(it).into());
        visit_u128(it: u128) => Kind::Integer(it.into());
        visit_i128(it: i128) => Kind::Integer(it.into());
        visit_f64(it: f64) => Kind::F64(it.to_bits());
        visit_str(it: &str) => Kind::Text(it.to_owned().into());
        visit_bytes(it: &[u8]) => Kind::Bytes(it.to_vec().into());
    }

    fn visit_some<D: Deserializer<'de>>(self, from: D) -> Result<Self::Value, D::Error> {
        self.wrapped(Group::Some, from)
    }

    fn visit_newtype_struct<D: Deserializer<'de>>(self, from: D) -> Result<Self::Value, D::Error> {
        self.wrapped(Group::Newtype, from)
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut list: A) -> Result<Self::Value, A::Error> {
        let (inner, mut items) = (self.inner()?, Vec::new());
        while let Some(item) = list.next_element_seed(inner)? {
            items.push(item);
        }
        Ok(Value::group(Group::List, items))
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Self::Value, A::Error> {
        let (inner, mut entries) = (self.inner()?, Vec::new());
        while let Some((key, value)) = map.next_entry_seed(inner, inner)? {
            entries.extend([key, value]);
        }
        Ok(Value::group(Group::Map, entries))
    }
}
