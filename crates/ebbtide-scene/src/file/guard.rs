//! What stands between a format that the game brings and the type of a component.
//!
//! It limits nesting, which a format such as postcard does not. It also sets the format's own errors aside and hands
//! them on unchanged, where erasing its type would turn them into text: an I/O error has to stay one.

use std::cell::Cell;
use std::fmt;

use serde::de::{self, DeserializeSeed, Deserializer, Error, Visitor};

/// Each option, newtype, enum, list and struct is a level.
const MOST_LEVELS: usize = 256;

/// Has `read` take one component from `from`. Its error is used for mistakes in the data.
pub(super) fn guarded<'de, D: Deserializer<'de>>(
    from: D,
    read: impl FnOnce(&mut dyn erased_serde::Deserializer<'de>) -> Result<(), String>,
) -> Result<(), D::Error> {
    let state = State::default();
    state.around(from, |from| {
        read(&mut <dyn erased_serde::Deserializer>::erase(from)).map_err(D::Error::custom)
    })
}

#[derive(Default)]
struct State {
    levels: Cell<usize>,
    /// Whether the error that is on its way out has come from the type, or from asking what that expects.
    is_in_data: Cell<bool>,
}

impl State {
    /// Gives `call` a part of the format, and puts back the error that this has set aside.
    fn around<T, R, E>(
        &self,
        inner: T,
        call: impl FnOnce(OfFormat<'_, T, E>) -> Result<R, E>,
    ) -> Result<R, E> {
        let aside = Cell::new(None);
        let outcome = call(OfFormat { inner, keeper: Keeper { state: self, aside: &aside } });
        outcome.map_err(|error| aside.take().unwrap_or_else(|| self.blame_data(error)))
    }

    fn one_level_down<T, R, E: Error>(
        &self,
        inner: T,
        call: impl FnOnce(OfFormat<'_, T, E>) -> Result<R, E>,
    ) -> Result<R, E> {
        let above = self.levels.get();
        if above == MOST_LEVELS {
            let error = E::custom(format_args!(
                "it is nested too deeply: the limit is {MOST_LEVELS} levels"
            ));
            return Err(self.blame_data(error));
        }
        self.levels.set(above + 1);
        let outcome = self.around(inner, call);
        self.levels.set(above);
        outcome
    }

    fn blame_data<E>(&self, error: E) -> E {
        self.is_in_data.set(true);
        error
    }
}

struct Keeper<'a, E> {
    state: &'a State,
    aside: &'a Cell<Option<E>>,
}

impl<'a, E: Error> Keeper<'a, E> {
    fn of_type<T>(&self, inner: T) -> OfType<'a, T> {
        self.state.is_in_data.set(false);
        OfType { inner, state: self.state }
    }

    fn keep<R>(&self, outcome: Result<R, E>) -> Result<R, E> {
        outcome.map_err(|error| match self.state.is_in_data.get() {
            true => error,
            false => {
                let copy = E::custom(&error);
                self.aside.set(Some(error));
                copy
            }
        })
    }
}

/// A deserializer, or what it hands to a visitor.
struct OfFormat<'a, T, E> {
    inner: T,
    keeper: Keeper<'a, E>,
}

/// A visitor or a seed.
struct OfType<'a, T> {
    inner: T,
    state: &'a State,
}

macro_rules! with_visitor {
    ($($method:ident($($name:ident: $type:ty),*))*) => {$(
        fn $method<V: Visitor<'de>>(self, $($name: $type,)* visitor: V) -> Result<V::Value, Self::Error> {
            self.keeper.keep(self.inner.$method($($name,)* self.keeper.of_type(visitor)))
        }
    )*};
}

impl<'de, D: Deserializer<'de>> Deserializer<'de> for OfFormat<'_, D, D::Error> {
    type Error = D::Error;

    with_visitor! {
        deserialize_any() deserialize_bool() deserialize_char() deserialize_f32() deserialize_f64()
        deserialize_i8() deserialize_i16() deserialize_i32() deserialize_i64() deserialize_i128()
        deserialize_u8() deserialize_u16() deserialize_u32() deserialize_u64() deserialize_u128()
        deserialize_str() deserialize_string() deserialize_bytes() deserialize_byte_buf()
        deserialize_option() deserialize_unit() deserialize_seq() deserialize_map()
        deserialize_identifier() deserialize_ignored_any()
        deserialize_unit_struct(name: &'static str)
        deserialize_newtype_struct(name: &'static str)
        deserialize_tuple(len: usize)
        deserialize_tuple_struct(name: &'static str, len: usize)
        deserialize_struct(name: &'static str, fields: &'static [&'static str])
        deserialize_enum(name: &'static str, variants: &'static [&'static str])
    }

    fn is_human_readable(&self) -> bool {
        self.inner.is_human_readable()
    }
}

impl<'de, A: de::SeqAccess<'de>> de::SeqAccess<'de> for OfFormat<'_, A, A::Error> {
    type Error = A::Error;

    fn next_element_seed<S: DeserializeSeed<'de>>(
        &mut self,
        seed: S,
    ) -> Result<Option<S::Value>, A::Error> {
        self.keeper.keep(self.inner.next_element_seed(self.keeper.of_type(seed)))
    }

    fn size_hint(&self) -> Option<usize> {
        self.inner.size_hint()
    }
}

impl<'de, A: de::MapAccess<'de>> de::MapAccess<'de> for OfFormat<'_, A, A::Error> {
    type Error = A::Error;

    fn next_key_seed<S: DeserializeSeed<'de>>(
        &mut self,
        seed: S,
    ) -> Result<Option<S::Value>, A::Error> {
        self.keeper.keep(self.inner.next_key_seed(self.keeper.of_type(seed)))
    }

    fn next_value_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Result<S::Value, A::Error> {
        self.keeper.keep(self.inner.next_value_seed(self.keeper.of_type(seed)))
    }

    fn size_hint(&self) -> Option<usize> {
        self.inner.size_hint()
    }
}

impl<'a, 'de, A: de::EnumAccess<'de>> de::EnumAccess<'de> for OfFormat<'a, A, A::Error> {
    type Error = A::Error;
    type Variant = OfFormat<'a, A::Variant, A::Error>;

    fn variant_seed<S: DeserializeSeed<'de>>(
        self,
        seed: S,
    ) -> Result<(S::Value, Self::Variant), A::Error> {
        let (variant, inner) =
            self.keeper.keep(self.inner.variant_seed(self.keeper.of_type(seed)))?;
        Ok((variant, OfFormat { inner, keeper: self.keeper }))
    }
}

impl<'de, A: de::VariantAccess<'de>> de::VariantAccess<'de> for OfFormat<'_, A, A::Error> {
    type Error = A::Error;

    with_visitor!(tuple_variant(len: usize) struct_variant(fields: &'static [&'static str]));

    fn unit_variant(self) -> Result<(), A::Error> {
        self.keeper.keep(self.inner.unit_variant())
    }

    fn newtype_variant_seed<S: DeserializeSeed<'de>>(self, seed: S) -> Result<S::Value, A::Error> {
        self.keeper.keep(self.inner.newtype_variant_seed(self.keeper.of_type(seed)))
    }
}

impl<'de, S: DeserializeSeed<'de>> DeserializeSeed<'de> for OfType<'_, S> {
    type Value = S::Value;

    fn deserialize<D: Deserializer<'de>>(self, from: D) -> Result<S::Value, D::Error> {
        self.state.around(from, |from| self.inner.deserialize(from))
    }
}

macro_rules! scalars {
    ($($method:ident($($name:ident: $type:ty)?))*) => {$(
        fn $method<E: Error>(self $(, $name: $type)?) -> Result<V::Value, E> {
            self.inner.$method($($name)?).map_err(|it| self.state.blame_data(it))
        }
    )*};
}

macro_rules! levels {
    ($($method:ident($access:path))*) => {$(
        fn $method<A: $access>(self, access: A) -> Result<V::Value, A::Error> {
            self.state.one_level_down(access, |access| self.inner.$method(access))
        }
    )*};
}

impl<'de, V: Visitor<'de>> Visitor<'de> for OfType<'_, V> {
    type Value = V::Value;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.state.blame_data(self.inner.expecting(f))
    }

    scalars! {
        visit_unit() visit_none() visit_bool(it: bool) visit_char(it: char) visit_f32(it: f32) visit_f64(it: f64)
        visit_i8(it: i8) visit_i16(it: i16) visit_i32(it: i32) visit_i64(it: i64) visit_i128(it: i128)
        visit_u8(it: u8) visit_u16(it: u16) visit_u32(it: u32) visit_u64(it: u64) visit_u128(it: u128)
        visit_str(it: &str) visit_borrowed_str(it: &'de str) visit_string(it: String)
        visit_bytes(it: &[u8]) visit_borrowed_bytes(it: &'de [u8]) visit_byte_buf(it: Vec<u8>)
    }

    levels! {
        visit_some(Deserializer<'de>)
        visit_newtype_struct(Deserializer<'de>)
        visit_seq(de::SeqAccess<'de>)
        visit_map(de::MapAccess<'de>)
        visit_enum(de::EnumAccess<'de>)
    }
}
