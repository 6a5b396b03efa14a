//! From a tree to a Rust value.
//!
//! It takes each thing as any of the formats writes it: an option with or without `Some`, a newtype with or without
//! its brackets, a variant by its bare name or as a map of one entry. So values of different formats can be merged.

use std::slice;

use serde::de::{self, DeserializeOwned, DeserializeSeed, Error as _, Visitor};

use super::flaw::Flaw;
use super::model::{Group, Integer, Kind, MOST_DEPTH, Value, placeholder};

/// A recursive type can go round without taking a level off the value, so each call counts.
const MOST_CALLS: u16 = 4 * MOST_DEPTH as u16;

/// Gives the target of a path, or says why there is none.
pub(crate) type Links<'a> = Option<&'a dyn Fn(&str) -> Result<u32, String>>;

/// Each path and each reference becomes the [`placeholder`] of its target.
pub(crate) fn from_value<T: DeserializeOwned>(
    value: &Value<'_>,
    links: Links<'_>,
) -> Result<T, Flaw> {
    let reader = Reader { value, links, guesses_paths: true, is_key: false, calls: 0 };
    let read = |reader: Reader<'_>| T::deserialize(reader).map_err(|it| it.at(value.at));
    read(reader).or_else(|flaw| match links {
        Some(_) => read(Reader { guesses_paths: false, ..reader }).map_err(|_| flaw),
        None => Err(flaw),
    })
}

#[derive(Clone, Copy)]
struct Reader<'a> {
    value: &'a Value<'a>,
    links: Links<'a>,
    /// Behind `tag`, `untagged` and `flatten`, serde does not say which type it wants. Text that is the path of an
    /// entity is then taken for that entity.
    guesses_paths: bool,
    /// JSON has quotes around the key of a map, whatever its type.
    is_key: bool,
    calls: u16,
}

impl<'a> Reader<'a> {
    #[inline]
    fn enter(self, value: &'a Value<'a>) -> Result<Self, Flaw> {
        match self.calls {
            MOST_CALLS => Err(Flaw::too_deep()),
            calls => Ok(Self { value, calls: calls + 1, ..self }),
        }
    }

    #[inline]
    fn read<'de, S: DeserializeSeed<'de>>(
        self,
        value: &'a Value<'a>,
        seed: S,
    ) -> Result<S::Value, Flaw> {
        self.enter(value).and_then(|it| seed.deserialize(it)).map_err(|it| it.at(value.at))
    }

    /// RON may have the name of a struct before it.
    #[inline]
    fn without_name(self, name: &str) -> Self {
        static UNIT: std::sync::LazyLock<Value<'static>> =
            std::sync::LazyLock::new(|| Kind::Unit.into());
        match &self.value.kind {
            Kind::Group(Group::Variant, parts) if parts[0].as_str() == Some(name) => {
                Self { value: parts.get(1).unwrap_or(&UNIT), ..self }
            }
            _ => self,
        }
    }

    fn wrong_type(self, expected: &dyn de::Expected) -> Flaw {
        Flaw::invalid_type(de::Unexpected::Other(&self.value.to_string()), expected)
    }

    fn quoted_key<T: std::str::FromStr>(self) -> Option<T> {
        self.value.as_str().filter(|_| self.is_key)?.parse().ok()
    }

    /// Shows `visitor` the value as it is.
    fn visit<'de, V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Flaw> {
        match &self.value.kind {
            Kind::Null | Kind::Unit => visitor.visit_unit(),
            Kind::None => visitor.visit_none(),
            Kind::Bool(it) => visitor.visit_bool(*it),
            Kind::Integer(it) => visit_integer(it.unsigned(), visitor),
            Kind::F32(bits) => visitor.visit_f32(f32::from_bits(*bits)),
            Kind::F64(bits) => visitor.visit_f64(f64::from_bits(*bits)),
            Kind::Char(it) => visitor.visit_char(*it),
            Kind::Text(it) | Kind::Verbatim(it) => visitor.visit_str(it),
            Kind::Bytes(it) => visitor.visit_bytes(it),
            Kind::Reference(target) => visitor.visit_u64(placeholder(*target)),
            Kind::Group(Group::Some, all) => visitor.visit_some(self.enter(&all[0])?),
            Kind::Group(Group::Newtype, all) => visitor.visit_newtype_struct(self.enter(&all[0])?),
            Kind::Group(Group::Tuple | Group::List, all) => self.visit_items(all, visitor),
            Kind::Group(Group::Struct | Group::Map, all) => self.visit_entries(all, false, visitor),
            Kind::Group(Group::Variant, all) => match &all[..] {
                [name] => self.enter(name)?.visit(visitor),
                _ => self.visit_entries(all, true, visitor),
            },
        }
    }

    fn visit_items<'de, V: Visitor<'de>>(
        self,
        all: &'a [Value<'a>],
        visitor: V,
    ) -> Result<V::Value, Flaw> {
        let mut items = Items { reader: Self { is_key: false, ..self }, rest: all.iter() };
        let read = visitor.visit_seq(&mut items)?;
        match items.rest.len() {
            0 => Ok(read),
            left => Err(Flaw::invalid_length(all.len(), &&*format!("{} items", all.len() - left))),
        }
    }

    #[inline]
    fn visit_entries<'de, V: Visitor<'de>>(
        self,
        all: &'a [Value<'a>],
        is_variant: bool,
        visitor: V,
    ) -> Result<V::Value, Flaw> {
        let reader = Self { is_key: false, ..self };
        visitor.visit_map(Entries {
            reader,
            rest: all.as_chunks().0.iter(),
            entry: None,
            is_variant,
        })
    }

    fn visit_whole_number<'de, V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Flaw> {
        let quoted = || self.quoted_key().map(Ok).or_else(|| self.quoted_key().map(Err));
        match self.whole_float().or_else(quoted) {
            Some(number) => visit_integer(number, visitor),
            None => self.visit(visitor),
        }
    }

    /// Some tools write each number with a point. Past a certain size, they may have rounded it.
    #[inline]
    fn whole_float(self) -> Option<Result<u128, i128>> {
        let Kind::F64(bits) = self.value.kind else { return None };
        let float = f64::from_bits(bits);
        let is_exact = float.fract() == 0.0 && float.abs() < (1_u64 << f64::MANTISSA_DIGITS) as f64;
        is_exact.then(|| Integer::from(float as i128).unsigned())
    }

    fn as_float(self) -> Option<f64> {
        match self.value.kind {
            Kind::F64(bits) => Some(f64::from_bits(bits)),
            Kind::Integer(it) => Some(it.unsigned().map_or_else(|it| it as f64, |it| it as f64)),
            _ => self.quoted_key(),
        }
    }
}

fn visit_integer<'de, V: Visitor<'de>>(
    number: Result<u128, i128>,
    visitor: V,
) -> Result<V::Value, Flaw> {
    match number {
        Ok(wide) => match u64::try_from(wide) {
            Ok(it) => visitor.visit_u64(it),
            Err(_) => visitor.visit_u128(wide),
        },
        Err(wide) => match i64::try_from(wide) {
            Ok(it) => visitor.visit_i64(it),
            Err(_) => visitor.visit_i128(wide),
        },
    }
}

/// Text is parsed as an `f64`. Where that lands half way between two `f32`s, only the digits tell which is nearer.
fn narrowed(wide: f64) -> f32 {
    let is_half_way =
        wide.to_bits().trailing_zeros() == f64::MANTISSA_DIGITS - f32::MANTISSA_DIGITS - 1;
    match wide {
        _ if wide.is_nan() => f32::NAN.copysign(if wide.is_sign_negative() { -1.0 } else { 1.0 }),
        _ if is_half_way => format!("{wide:e}").parse().unwrap_or(wide as f32),
        _ => wide as f32,
    }
}

/// What is in the brackets of a newtype, if it has them.
fn inside_newtype<'a>(value: &'a Value<'a>) -> &'a Value<'a> {
    match &value.kind {
        Kind::Group(Group::Newtype | Group::Tuple, all) if all.len() == 1 => &all[0],
        _ => value,
    }
}

macro_rules! forward {
    ($($method:ident)* => $target:ident) => {$(
        #[inline]
        fn $method<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Flaw> {
            self.$target(visitor)
        }
    )*};
}

impl<'de> de::Deserializer<'de> for Reader<'_> {
    type Error = Flaw;

    forward!(deserialize_char deserialize_bytes deserialize_byte_buf deserialize_identifier => visit);
    forward!(deserialize_string => deserialize_str);
    forward!(
        deserialize_i8 deserialize_i16 deserialize_i32 deserialize_i64 deserialize_i128
        deserialize_u8 deserialize_u16 deserialize_u32 deserialize_u128 => visit_whole_number
    );

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Flaw> {
        let guess = self.links.zip(self.value.as_path()).filter(|_| self.guesses_paths);
        match guess.and_then(|(links, path)| links(path).ok()) {
            Some(target) => visitor.visit_u64(placeholder(target)),
            None => self.visit(visitor),
        }
    }

    #[inline]
    fn deserialize_str<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Flaw> {
        match self.value.as_str() {
            Some(text) => visitor.visit_str(text),
            // Or RON's `null` would be `Some("null")`.
            None if self.value.is(Group::Variant) && !self.is_key => Err(self.wrong_type(&visitor)),
            None => self.visit(visitor),
        }
    }

    /// That is how hecs reads an `Entity`.
    fn deserialize_u64<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Flaw> {
        match self.links.zip(self.value.as_str().and_then(|it| it.strip_prefix('#'))) {
            Some((links, path)) => visitor.visit_u64(placeholder(links(path).map_err(Flaw::new)?)),
            None => self.visit_whole_number(visitor).map_err(|flaw| {
                match self.links.zip(self.value.as_str()).filter(|(links, it)| links(it).is_ok()) {
                    Some((_, path)) => {
                        Flaw::new(format_args!("{flaw}; a reference is \"#{path}\""))
                    }
                    None => flaw,
                }
            }),
        }
    }

    fn deserialize_bool<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Flaw> {
        match self.quoted_key() {
            Some(it) => visitor.visit_bool(it),
            None => self.visit(visitor),
        }
    }

    fn deserialize_f32<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Flaw> {
        match self.as_float() {
            Some(it) if it.is_finite() && (it as f32).is_infinite() => {
                Err(Flaw::new(format_args!("{it:e} is too large for an f32")))
            }
            Some(it) => visitor.visit_f32(narrowed(it)),
            None => self.visit(visitor),
        }
    }

    fn deserialize_f64<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Flaw> {
        match self.as_float() {
            Some(it) => visitor.visit_f64(it),
            None => self.visit(visitor),
        }
    }

    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Flaw> {
        match &self.value.kind {
            Kind::None | Kind::Null => visitor.visit_none(),
            Kind::Group(Group::Some, all) => visitor.visit_some(self.enter(&all[0])?),
            _ => visitor.visit_some(self.enter(self.value)?),
        }
    }

    fn deserialize_unit<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Flaw> {
        match self.value.entries() {
            Some([]) => visitor.visit_unit(),
            _ => self.visit(visitor),
        }
    }

    fn deserialize_unit_struct<V: Visitor<'de>>(
        self,
        name: &'static str,
        visitor: V,
    ) -> Result<V::Value, Flaw> {
        self.without_name(name).deserialize_unit(visitor)
    }

    fn deserialize_newtype_struct<V: Visitor<'de>>(
        self,
        name: &'static str,
        visitor: V,
    ) -> Result<V::Value, Flaw> {
        let inner = inside_newtype(self.without_name(name).value);
        visitor.visit_newtype_struct(self.enter(inner)?).map_err(|it| it.at(inner.at))
    }

    fn deserialize_seq<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Flaw> {
        match &self.value.kind {
            Kind::Group(Group::List | Group::Tuple, all) => self.visit_items(all, visitor),
            _ => self.visit(visitor),
        }
    }

    fn deserialize_tuple<V: Visitor<'de>>(self, _: usize, visitor: V) -> Result<V::Value, Flaw> {
        match &self.value.kind {
            Kind::Unit | Kind::Group(Group::Newtype, _) => {
                self.visit_items(self.value.children(), visitor)
            }
            _ => self.deserialize_seq(visitor),
        }
    }

    fn deserialize_tuple_struct<V: Visitor<'de>>(
        self,
        name: &'static str,
        len: usize,
        visitor: V,
    ) -> Result<V::Value, Flaw> {
        self.without_name(name).deserialize_tuple(len, visitor)
    }

    fn deserialize_map<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Flaw> {
        match self.value.entries() {
            Some(all) => self.visit_entries(all.as_flattened(), false, visitor),
            None if self.value.is(Group::Variant) => Err(self.wrong_type(&visitor)),
            None => self.visit(visitor),
        }
    }

    fn deserialize_struct<V: Visitor<'de>>(
        self,
        name: &'static str,
        fields: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Flaw> {
        let inner = self.without_name(name);
        inner.deserialize_map(visitor).map_err(|it| it.with_misspelling(inner.value, fields))
    }

    fn deserialize_enum<V: Visitor<'de>>(
        self,
        _: &'static str,
        _: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Flaw> {
        let variant =
            |name, payload| Variant { reader: Self { is_key: false, ..self }, name, payload };
        match (&self.value.kind, self.value.children()) {
            (Kind::Text(name) | Kind::Verbatim(name), _) => visitor.visit_enum(variant(name, None)),
            // In RON, variants of these names look like an option.
            (Kind::None, _) => visitor.visit_enum(variant("None", None)),
            (Kind::Group(Group::Some, _), [inner]) => {
                visitor.visit_enum(variant("Some", Some(inner)))
            }
            (Kind::Group(Group::Variant | Group::Map, _), [name, rest @ ..])
                if let (Some(name), [] | [_]) = (name.as_str(), rest) =>
            {
                visitor.visit_enum(variant(name, rest.first()))
            }
            _ => Err(self.wrong_type(&visitor)),
        }
    }

    fn deserialize_ignored_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Flaw> {
        visitor.visit_unit()
    }
}

struct Items<'a> {
    reader: Reader<'a>,
    rest: slice::Iter<'a, Value<'a>>,
}

impl<'de> de::SeqAccess<'de> for Items<'_> {
    type Error = Flaw;

    fn next_element_seed<S: DeserializeSeed<'de>>(
        &mut self,
        seed: S,
    ) -> Result<Option<S::Value>, Flaw> {
        self.rest.next().map(|it| self.reader.read(it, seed)).transpose()
    }

    fn size_hint(&self) -> Option<usize> {
        Some(self.rest.len())
    }
}

struct Entries<'a> {
    reader: Reader<'a>,
    rest: slice::Iter<'a, [Value<'a>; 2]>,
    entry: Option<&'a [Value<'a>; 2]>,
    /// A variant is shown as a map of one entry, as JSON has it.
    is_variant: bool,
}

impl<'de> de::MapAccess<'de> for Entries<'_> {
    type Error = Flaw;

    fn next_key_seed<S: DeserializeSeed<'de>>(
        &mut self,
        seed: S,
    ) -> Result<Option<S::Value>, Flaw> {
        self.entry = self.rest.next();
        self.entry
            .map(|[key, _]| Reader { is_key: true, ..self.reader }.read(key, seed))
            .transpose()
    }

    fn next_value_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Result<S::Value, Flaw> {
        let [key, value] =
            self.entry.ok_or_else(|| Flaw::new("a value is asked for before its key"))?;
        let is_wrapped = self.is_variant && value.is(Group::Newtype);
        let value = if is_wrapped { inside_newtype(value) } else { value };
        self.reader.read(value, seed).map_err(|it| it.in_field(key))
    }

    fn size_hint(&self) -> Option<usize> {
        Some(self.rest.len())
    }
}

#[derive(Clone, Copy)]
struct Variant<'a> {
    reader: Reader<'a>,
    name: &'a str,
    payload: Option<&'a Value<'a>>,
}

impl<'a> Variant<'a> {
    fn payload(self) -> Result<Reader<'a>, Flaw> {
        let missing = || Flaw::new(format_args!("the variant `{}` needs a value", self.name));
        self.reader.enter(self.payload.ok_or_else(missing)?)
    }
}

impl<'de> de::EnumAccess<'de> for Variant<'_> {
    type Error = Flaw;
    type Variant = Self;

    fn variant_seed<S: DeserializeSeed<'de>>(self, seed: S) -> Result<(S::Value, Self), Flaw> {
        Ok((seed.deserialize(de::value::StrDeserializer::<Flaw>::new(self.name))?, self))
    }
}

impl<'de> de::VariantAccess<'de> for Variant<'_> {
    type Error = Flaw;

    fn unit_variant(self) -> Result<(), Flaw> {
        self.payload.map_or(Ok(()), |it| self.reader.read(it, std::marker::PhantomData))
    }

    fn newtype_variant_seed<S: DeserializeSeed<'de>>(self, seed: S) -> Result<S::Value, Flaw> {
        let payload = self.payload()?.value;
        let has_brackets = self.reader.value.is(Group::Variant);
        self.reader.read(if has_brackets { inside_newtype(payload) } else { payload }, seed)
    }

    fn tuple_variant<V: Visitor<'de>>(self, len: usize, visitor: V) -> Result<V::Value, Flaw> {
        de::Deserializer::deserialize_tuple(self.payload()?, len, visitor)
    }

    fn struct_variant<V: Visitor<'de>>(
        self,
        fields: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Flaw> {
        let payload = self.payload()?;
        de::Deserializer::deserialize_map(payload, visitor)
            .map_err(|it| it.with_misspelling(payload.value, fields))
    }
}
