//! From a Rust value to its tree.

use std::any::type_name;

use serde::ser::{self, Serialize};

use super::flaw::Flaw;
use super::model::{Group, Kind, MOST_DEPTH, Value};

type Made = Result<Value<'static>, Flaw>;

pub(crate) fn to_value<T: Serialize + ?Sized>(value: &T) -> Made {
    value.serialize(Maker { depth: 0 })
}

#[derive(Clone, Copy)]
struct Maker {
    depth: usize,
}

#[inline]
fn marked(kind: Kind<'static>, type_name: &str) -> Value<'static> {
    let mix = |mark: u32, byte| mark.wrapping_mul(31).wrapping_add(u32::from(byte));
    Value { type_mark: type_name.bytes().fold(1, mix), ..kind.into() }
}

/// Whether it is a collection whose order means nothing and differs from run to run. Sorting those only keeps files
/// from changing without cause, so nothing breaks if a name is not recognised. An iterator over one does not count: it
/// may be in step with another list.
fn is_hashed<T>() -> bool {
    let name = type_name::<T>().trim_start_matches('&');
    let name =
        name.strip_prefix("std::collections::hash::").or_else(|| name.strip_prefix("hashbrown::"));
    name.is_some_and(|it| it.starts_with("map::HashMap<") || it.starts_with("set::HashSet<"))
}

impl Maker {
    #[inline]
    fn begin(self, group: Group, name: &'static str, len: usize) -> Result<Parts, Flaw> {
        if self.depth == MOST_DEPTH {
            return Err(Flaw::too_deep());
        }
        let inner = Self { depth: self.depth + 1 };
        Ok(Parts { inner, group, name, variant: None, children: Vec::with_capacity(len) })
    }

    #[inline]
    fn begin_variant(
        self,
        group: Group,
        [name, variant]: [&'static str; 2],
        len: usize,
    ) -> Result<Parts, Flaw> {
        Ok(Parts { variant: Some(variant), ..self.begin(group, name, len)? })
    }
}

macro_rules! integers {
    ($($method:ident($type:ty) as $wide:ty;)*) => {$(
        #[inline]
        fn $method(self, number: $type) -> Made {
            Ok(marked(Kind::Integer(<$wide>::from(number).into()), stringify!($type)))
        }
    )*};
}

impl ser::Serializer for Maker {
    type Ok = Value<'static>;
    type Error = Flaw;
    type SerializeSeq = Parts;
    type SerializeTuple = Parts;
    type SerializeTupleStruct = Parts;
    type SerializeTupleVariant = Parts;
    type SerializeMap = Parts;
    type SerializeStruct = Parts;
    type SerializeStructVariant = Parts;

    integers! {
        serialize_i8(i8) as i128;
        serialize_i16(i16) as i128;
        serialize_i32(i32) as i128;
        serialize_i64(i64) as i128;
        serialize_i128(i128) as i128;
        serialize_u8(u8) as u128;
        serialize_u16(u16) as u128;
        serialize_u32(u32) as u128;
        serialize_u64(u64) as u128;
        serialize_u128(u128) as u128;
    }

    fn serialize_bool(self, value: bool) -> Made {
        Ok(Kind::Bool(value).into())
    }

    #[inline]
    fn serialize_f32(self, value: f32) -> Made {
        Ok(Kind::F32(value.to_bits()).into())
    }

    #[inline]
    fn serialize_f64(self, value: f64) -> Made {
        Ok(Kind::F64(value.to_bits()).into())
    }

    fn serialize_char(self, value: char) -> Made {
        Ok(Kind::Char(value).into())
    }

    /// The game's own text is never a path.
    fn serialize_str(self, text: &str) -> Made {
        let kind = if text.starts_with('#') { Kind::Verbatim } else { Kind::Text };
        Ok(kind(text.to_owned().into()).into())
    }

    fn serialize_bytes(self, bytes: &[u8]) -> Made {
        Ok(Kind::Bytes(bytes.to_vec().into()).into())
    }

    fn serialize_none(self) -> Made {
        Ok(Kind::None.into())
    }

    fn serialize_some<T: Serialize + ?Sized>(self, value: &T) -> Made {
        self.begin(Group::Some, "", 1)?.only(value)
    }

    fn serialize_unit(self) -> Made {
        Ok(Kind::Unit.into())
    }

    fn serialize_unit_struct(self, name: &'static str) -> Made {
        Ok(marked(Kind::Unit, name))
    }

    fn serialize_unit_variant(self, name: &'static str, _: u32, variant: &'static str) -> Made {
        Ok(marked(Kind::Group(Group::Variant, vec![Value::text(variant)]), name))
    }

    fn serialize_newtype_struct<T: Serialize + ?Sized>(
        self,
        name: &'static str,
        value: &T,
    ) -> Made {
        self.begin(Group::Newtype, name, 1)?.only(value)
    }

    fn serialize_newtype_variant<T: Serialize + ?Sized>(
        self,
        name: &'static str,
        _: u32,
        variant: &'static str,
        value: &T,
    ) -> Made {
        self.begin_variant(Group::Newtype, [name, variant], 1)?.only(value)
    }

    fn serialize_seq(self, len: Option<usize>) -> Result<Parts, Flaw> {
        self.begin(Group::List, "", len.unwrap_or(0))
    }

    fn serialize_tuple(self, len: usize) -> Result<Parts, Flaw> {
        self.begin(Group::Tuple, "", len)
    }

    fn serialize_tuple_struct(self, name: &'static str, len: usize) -> Result<Parts, Flaw> {
        self.begin(Group::Tuple, name, len)
    }

    fn serialize_tuple_variant(
        self,
        name: &'static str,
        _: u32,
        variant: &'static str,
        len: usize,
    ) -> Result<Parts, Flaw> {
        self.begin_variant(Group::Tuple, [name, variant], len)
    }

    fn serialize_map(self, len: Option<usize>) -> Result<Parts, Flaw> {
        self.begin(Group::Map, "", 2 * len.unwrap_or(0))
    }

    #[inline]
    fn serialize_struct(self, name: &'static str, len: usize) -> Result<Parts, Flaw> {
        self.begin(Group::Struct, name, 2 * len)
    }

    fn serialize_struct_variant(
        self,
        name: &'static str,
        _: u32,
        variant: &'static str,
        len: usize,
    ) -> Result<Parts, Flaw> {
        self.begin_variant(Group::Struct, [name, variant], 2 * len)
    }

    fn collect_seq<I: IntoIterator<Item: Serialize>>(self, items: I) -> Made {
        let mut items = items.into_iter();
        let mut parts = self.begin(Group::List, "", items.size_hint().0)?;
        items.try_for_each(|it| parts.push(&it))?;
        if is_hashed::<I>() {
            parts.children.sort_unstable();
        }
        parts.finish()
    }

    fn collect_map<K: Serialize, V: Serialize, I: IntoIterator<Item = (K, V)>>(
        self,
        entries: I,
    ) -> Made {
        let mut entries = entries.into_iter();
        let mut parts = self.begin(Group::Map, "", 2 * entries.size_hint().0)?;
        entries.try_for_each(|(key, value)| parts.push(&key).and_then(|()| parts.push(&value)))?;
        if is_hashed::<I>() {
            parts.children.as_chunks_mut::<2>().0.sort_unstable();
        }
        parts.finish()
    }
}

/// A group that is being made.
struct Parts {
    inner: Maker,
    group: Group,
    name: &'static str,
    variant: Option<&'static str>,
    children: Vec<Value<'static>>,
}

impl Parts {
    #[inline]
    fn push<T: Serialize + ?Sized>(&mut self, value: &T) -> Result<(), Flaw> {
        value.serialize(self.inner).map(|it| self.children.push(it))
    }

    #[inline]
    fn push_field<T: Serialize + ?Sized>(
        &mut self,
        key: &'static str,
        value: &T,
    ) -> Result<(), Flaw> {
        self.children.push(Value::text(key));
        self.push(value)
    }

    fn only<T: Serialize + ?Sized>(mut self, value: &T) -> Made {
        self.push(value)?;
        self.finish()
    }

    #[inline]
    fn finish(self) -> Made {
        if self.group == Group::Map && !self.children.len().is_multiple_of(2) {
            return Err(Flaw::new("its `Serialize` gives a key without a value"));
        }
        let mut kind = Kind::Group(self.group, self.children);
        if let Some(variant) = self.variant {
            kind = Kind::Group(Group::Variant, vec![Value::text(variant), kind.into()]);
        }
        Ok(marked(kind, self.name))
    }
}

/// serde has a trait for each kind of group, and they differ only in names.
macro_rules! parts {
    ($($trait:ident { $($method:ident($($key:ident)?) => $push:ident),* })*) => {$(
        impl ser::$trait for Parts {
            type Ok = Value<'static>;
            type Error = Flaw;

            $(#[inline]
            fn $method<T: Serialize + ?Sized>(
                &mut self,
                $($key: &'static str,)?
                value: &T,
            ) -> Result<(), Flaw> {
                self.$push($($key,)? value)
            })*

            #[inline]
            fn end(self) -> Made {
                self.finish()
            }
        }
    )*};
}

parts! {
    SerializeSeq { serialize_element() => push }
    SerializeTuple { serialize_element() => push }
    SerializeTupleStruct { serialize_field() => push }
    SerializeTupleVariant { serialize_field() => push }
    SerializeMap { serialize_key() => push, serialize_value() => push }
    SerializeStruct { serialize_field(key) => push_field }
    SerializeStructVariant { serialize_field(key) => push_field }
}
