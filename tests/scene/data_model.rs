//! Random values of serde's whole data model, through each format.

use std::cell::RefCell;
use std::fmt;

use ebbtide_scene::Format;
use fastrand::Rng;
use serde::de::{self, DeserializeSeed, EnumAccess, MapAccess, SeqAccess, VariantAccess, Visitor};
use serde::ser::{SerializeStruct, SerializeStructVariant, SerializeTuple};
use serde::ser::{SerializeTupleStruct, SerializeTupleVariant};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::saves::{OWN_FORMATS, assert_refused, scene_of, through, value_in};

type Word = &'static str;

/// Structs, fields and variants share them, so that one can be taken for another.
const WORDS: &[Word] = &[
    "A", "B", "b", "r", "Some", "None", "true", "inf", "NaN", "a-b", "1st", "größe", "a b", "#0",
    "",
];
/// Those that a Rust type is likely to have.
const TYPE_NAMES: usize = 4;

macro_rules! scalars {
    ($($variant:ident($type:ty)),*) => {
        #[derive(Clone, Debug, PartialEq)]
        enum Scalar {
            $($variant($type),)*
            /// Floats are their bits.
            F32(u32),
            F64(u64),
        }

        impl Scalar {
            fn write<S: Serializer>(&self, to: S) -> Result<S::Ok, S::Error> {
                match self {
                    $(Self::$variant(it) => it.serialize(to),)*
                    Self::F32(bits) => f32::from_bits(*bits).serialize(to),
                    Self::F64(bits) => f64::from_bits(*bits).serialize(to),
                }
            }

            fn read_alike<'de, D: Deserializer<'de>>(&self, from: D) -> Result<Self, D::Error> {
                Ok(match self {
                    $(Self::$variant(_) => Self::$variant(<$type>::deserialize(from)?),)*
                    Self::F32(_) => Self::F32(f32::deserialize(from)?.to_bits()),
                    Self::F64(_) => Self::F64(f64::deserialize(from)?.to_bits()),
                })
            }
        }
    };
}

scalars! {
    I8(i8), I16(i16), I32(i32), I64(i64), I128(i128), U8(u8), U16(u16), U32(u32), U64(u64), U128(u128),
    Bool(bool), Char(char), Text(String), Unit(())
}

/// A value that is its own type: as a seed, it reads one of the same shape.
#[derive(Clone, Debug, PartialEq)]
enum Data {
    Scalar(Scalar),
    Bytes(Vec<u8>),
    Option(Option<Box<Data>>),
    List(Vec<Data>),
    Tuple(Vec<Data>),
    Map(Vec<(Data, Data)>),
    Struct(Word, Body),
    Variant(Word, Body),
}

#[derive(Clone, Debug, PartialEq)]
enum Body {
    Unit,
    Newtype(Box<Data>),
    Tuple(Vec<Data>),
    Fields(Vec<(Word, Data)>),
}

fn random_char(random: &mut Rng) -> char {
    let awkward = "#0\"'\\/\n\r\t\0\u{7F}\u{85}\u{301}\u{2028}\u{FEFF}é😀 ([{*";
    let any = random.char(..);
    random.choice(Vec::from_iter(awkward.chars().chain([any; 4]))).unwrap()
}

fn random_scalar(random: &mut Rng) -> Scalar {
    let magnitude = [random.u128(..), u128::MAX, 1 << 127][random.usize(..3)];
    let bits = (magnitude >> (random.u32(..16) * 8)) ^ if random.bool() { 0 } else { u128::MAX };
    let special = [0.0, -0.0, 1.0, 0.1, 1e30, f64::INFINITY, -f64::INFINITY, f64::NAN, -f64::NAN];
    let special = random.choice(special).unwrap();
    match random.u8(..19) {
        0 => Scalar::I8(bits as _),
        1 => Scalar::I16(bits as _),
        2 => Scalar::I32(bits as _),
        3 => Scalar::I64(bits as _),
        4 => Scalar::I128(bits as _),
        5 => Scalar::U8(bits as _),
        6 => Scalar::U16(bits as _),
        7 => Scalar::U32(bits as _),
        8 => Scalar::U64(bits as _),
        9 => Scalar::U128(bits),
        10 => Scalar::F32(bits as _),
        11 => Scalar::F64(bits as _),
        12 if random.bool() => Scalar::F32((special as f32).to_bits()),
        12 => Scalar::F64(special.to_bits()),
        13 => Scalar::Bool(random.bool()),
        14 => Scalar::Char(random_char(random)),
        15 => Scalar::Text((0..random.u8(..5)).map(|_| random_char(random)).collect()),
        16 => Scalar::Text(WORDS[random.usize(..WORDS.len())].into()),
        _ => Scalar::Unit(()),
    }
}

fn random_items(random: &mut Rng, depth: u8) -> Vec<Data> {
    (0..random.u8(..4)).map(|_| random_data(random, depth)).collect()
}

fn random_body(random: &mut Rng, depth: u8) -> Body {
    let mut words = WORDS.to_vec();
    random.shuffle(&mut words);
    match random.u8(..4) {
        0 => Body::Unit,
        1 => Body::Newtype(random_data(random, depth).into()),
        2 => Body::Tuple(random_items(random, depth)),
        _ => Body::Fields(words.into_iter().zip(random_items(random, depth)).collect()),
    }
}

fn random_data(random: &mut Rng, depth: u8) -> Data {
    let Some(depth) = depth.checked_sub(1) else { return Data::Scalar(random_scalar(random)) };
    match random.u8(..13) {
        0 => Data::Bytes((0..random.u8(..4)).map(|_| random_char(random) as u8).collect()),
        1 => Data::Option(None),
        2 | 3 => Data::Option(Some(random_data(random, depth).into())),
        4 => Data::List(random_items(random, depth)),
        5 => Data::Tuple(random_items(random, depth)),
        6 => {
            let keys = random_items(random, depth.min(1));
            Data::Map(keys.into_iter().map(|key| (key, random_data(random, depth))).collect())
        }
        7 | 8 => Data::Struct(WORDS[random.usize(..TYPE_NAMES)], random_body(random, depth)),
        9 | 10 => Data::Variant(WORDS[random.usize(..WORDS.len())], random_body(random, depth)),
        _ => Data::Scalar(random_scalar(random)),
    }
}

impl Serialize for Data {
    fn serialize<S: Serializer>(&self, to: S) -> Result<S::Ok, S::Error> {
        macro_rules! each {
            ($begin:expr, $all:expr, |$part:pat_param| $method:ident$arguments:tt) => {{
                let mut group = $begin?;
                $all.iter().try_for_each(|$part| group.$method$arguments)?;
                group.end()
            }};
        }
        match self {
            Self::Scalar(it) => it.write(to),
            Self::Bytes(it) => to.serialize_bytes(it),
            Self::Option(it) => it.serialize(to),
            Self::List(all) => all.serialize(to),
            Self::Tuple(all) => {
                each!(to.serialize_tuple(all.len()), all, |it| serialize_element(it))
            }
            Self::Map(all) => to.collect_map(all.iter().map(|(key, value)| (key, value))),
            Self::Struct(name, Body::Unit) => to.serialize_unit_struct(name),
            Self::Struct(name, Body::Newtype(it)) => to.serialize_newtype_struct(name, it),
            Self::Struct(name, Body::Tuple(all)) => {
                each!(to.serialize_tuple_struct(name, all.len()), all, |it| serialize_field(it))
            }
            Self::Struct(name, Body::Fields(all)) => {
                each!(to.serialize_struct(name, all.len()), all, |it| serialize_field(it.0, &it.1))
            }
            Self::Variant(name, Body::Unit) => to.serialize_unit_variant("E", 0, name),
            Self::Variant(name, Body::Newtype(it)) => {
                to.serialize_newtype_variant("E", 0, name, it)
            }
            Self::Variant(name, Body::Tuple(all)) => {
                let begun = to.serialize_tuple_variant("E", 0, name, all.len());
                each!(begun, all, |it| serialize_field(it))
            }
            Self::Variant(name, Body::Fields(all)) => {
                let begun = to.serialize_struct_variant("E", 0, name, all.len());
                each!(begun, all, |it| serialize_field(it.0, &it.1))
            }
        }
    }
}

/// Reads the name of a field or a variant.
struct Identifier;

impl<'de> DeserializeSeed<'de> for Identifier {
    type Value = Word;

    fn deserialize<D: Deserializer<'de>>(self, from: D) -> Result<Word, D::Error> {
        from.deserialize_identifier(self)
    }
}

impl Visitor<'_> for Identifier {
    type Value = Word;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a name")
    }

    fn visit_str<E: de::Error>(self, name: &str) -> Result<Word, E> {
        present(WORDS.iter().copied().find(|&it| it == name))
    }
}

fn present<T, E: de::Error>(part: Option<T>) -> Result<T, E> {
    part.ok_or_else(|| E::custom("it has another shape"))
}

impl<'de> DeserializeSeed<'de> for &Data {
    type Value = Data;

    fn deserialize<D: Deserializer<'de>>(self, from: D) -> Result<Data, D::Error> {
        match self {
            Data::Scalar(it) => it.read_alike(from).map(Data::Scalar),
            Data::Bytes(_) => from.deserialize_byte_buf(self),
            Data::Option(_) => from.deserialize_option(self),
            Data::List(_) => from.deserialize_seq(self),
            Data::Tuple(all) => from.deserialize_tuple(all.len(), self),
            Data::Map(_) => from.deserialize_map(self),
            Data::Struct(name, Body::Unit) => from.deserialize_unit_struct(name, self),
            Data::Struct(name, Body::Newtype(_)) => from.deserialize_newtype_struct(name, self),
            Data::Struct(name, Body::Tuple(all)) => {
                from.deserialize_tuple_struct(name, all.len(), self)
            }
            Data::Struct(name, Body::Fields(_)) => from.deserialize_struct(name, WORDS, self),
            Data::Variant(..) => from.deserialize_enum("E", WORDS, self),
        }
    }
}

impl Data {
    fn body(&self) -> Option<&Body> {
        if let Self::Struct(_, body) | Self::Variant(_, body) = self { Some(body) } else { None }
    }

    fn with_body<E: de::Error>(&self, body: Body) -> Result<Self, E> {
        match self {
            Self::Struct(name, _) => Ok(Self::Struct(name, body)),
            Self::Variant(name, _) => Ok(Self::Variant(name, body)),
            _ => present(None),
        }
    }
}

impl<'de> Visitor<'de> for &Data {
    type Value = Data;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{self:?}")
    }

    fn visit_bytes<E: de::Error>(self, bytes: &[u8]) -> Result<Data, E> {
        Ok(Data::Bytes(bytes.to_vec()))
    }

    fn visit_unit<E: de::Error>(self) -> Result<Data, E> {
        self.with_body(Body::Unit)
    }

    fn visit_none<E: de::Error>(self) -> Result<Data, E> {
        Ok(Data::Option(None))
    }

    fn visit_some<D: Deserializer<'de>>(self, from: D) -> Result<Data, D::Error> {
        let Data::Option(Some(inner)) = self else { return present(None) };
        Ok(Data::Option(Some(inner.deserialize(from)?.into())))
    }

    fn visit_newtype_struct<D: Deserializer<'de>>(self, from: D) -> Result<Data, D::Error> {
        let Some(Body::Newtype(inner)) = self.body() else { return present(None) };
        self.with_body(Body::Newtype(inner.deserialize(from)?.into()))
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut list: A) -> Result<Data, A::Error> {
        let mut read = |all: &[Data]| -> Result<Vec<_>, A::Error> {
            all.iter().map(|it| present(list.next_element_seed(it)?)).collect()
        };
        match (self, self.body()) {
            (Data::List(all), _) => read(all).map(Data::List),
            (Data::Tuple(all), _) => read(all).map(Data::Tuple),
            (_, Some(Body::Tuple(all))) => self.with_body(Body::Tuple(read(all)?)),
            _ => Vec::deserialize(de::value::SeqAccessDeserializer::new(list)).map(Data::Bytes),
        }
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Data, A::Error> {
        match (self, self.body()) {
            (Data::Map(all), _) => {
                let read = all.iter().map(|it| present(map.next_entry_seed(&it.0, &it.1)?));
                read.collect::<Result<_, _>>().map(Data::Map)
            }
            (_, Some(Body::Fields(all))) => {
                let read = all.iter().map(|it| present(map.next_entry_seed(Identifier, &it.1)?));
                self.with_body(Body::Fields(read.collect::<Result<_, A::Error>>()?))
            }
            _ => present(None),
        }
    }

    fn visit_enum<A: EnumAccess<'de>>(self, access: A) -> Result<Data, A::Error> {
        let (name, payload) = access.variant_seed(Identifier)?;
        let renamed = &Data::Variant(name, present(self.body())?.clone());
        match present(self.body())? {
            Body::Unit => payload.unit_variant().and_then(|()| renamed.with_body(Body::Unit)),
            Body::Newtype(it) => {
                renamed.with_body(Body::Newtype(payload.newtype_variant_seed(&**it)?.into()))
            }
            Body::Tuple(all) => payload.tuple_variant(all.len(), renamed),
            Body::Fields(_) => payload.struct_variant(WORDS, renamed),
        }
    }
}

thread_local!(static SHAPE: RefCell<Data> = const { RefCell::new(Data::Option(None)) });

#[derive(Clone, Debug, PartialEq, Serialize)]
#[serde(transparent)]
struct Shaped(Data);

impl<'de> Deserialize<'de> for Shaped {
    fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        SHAPE.with_borrow(|shape| shape.deserialize(from).map(Self))
    }
}

/// What the manual says that each format holds.
impl Data {
    fn parts(&self) -> Vec<&Self> {
        match (self, self.body()) {
            (Self::Option(Some(it)), _) | (_, Some(Body::Newtype(it))) => vec![it],
            (Self::List(all) | Self::Tuple(all), _) | (_, Some(Body::Tuple(all))) => {
                all.iter().collect()
            }
            (Self::Map(all), _) => all.iter().flat_map(|it| [&it.0, &it.1]).collect(),
            (_, Some(Body::Fields(all))) => all.iter().map(|it| &it.1).collect(),
            _ => Vec::new(),
        }
    }

    fn is_null(&self) -> bool {
        match self {
            Self::Option(Some(it)) | Self::Struct(_, Body::Newtype(it)) => it.is_null(),
            _ => matches!(
                self,
                Self::Option(None) | Self::Scalar(Scalar::Unit(())) | Self::Struct(_, Body::Unit)
            ),
        }
    }

    fn is_json_key(&self) -> bool {
        match self {
            Self::Option(Some(it)) | Self::Struct(_, Body::Newtype(it)) => it.is_json_key(),
            _ => !self.is_null() && matches!(self, Self::Scalar(_) | Self::Variant(_, Body::Unit)),
        }
    }

    fn fits(&self, format: Format) -> bool {
        let fits_float = |is_finite, has_payload: bool| {
            if format == Format::Json { is_finite } else { !has_payload }
        };
        let fits_itself = match (self, format) {
            (_, Format::Binary) => true,
            (&Self::Scalar(Scalar::F32(bits)), _) => {
                let it = f32::from_bits(bits);
                fits_float(it.is_finite(), it.is_nan() && it.abs().to_bits() != f32::NAN.to_bits())
            }
            (&Self::Scalar(Scalar::F64(bits)), _) => {
                let it = f64::from_bits(bits);
                fits_float(it.is_finite(), it.is_nan() && it.abs().to_bits() != f64::NAN.to_bits())
            }
            (Self::Option(Some(it)), Format::Json) => !it.is_null(),
            (Self::Map(all), Format::Json) => all.iter().all(|it| it.0.is_json_key()),
            _ => true,
        };
        fits_itself && self.parts().iter().all(|it| it.fits(format))
    }
}

/// `EBBTIDE_GAMES` asks for more.
fn for_random_values(mut check: impl FnMut(u64, &Shaped)) {
    let count = std::env::var("EBBTIDE_GAMES").map_or(1500, |it| it.parse().unwrap());
    for seed in 0..count {
        let data = random_data(&mut Rng::with_seed(seed), 1 + seed as u8 % 4);
        SHAPE.set(data.clone());
        check(seed, &Shaped(data));
    }
}

#[test]
fn a_random_value_comes_back_the_same_or_is_not_written() {
    let mut refusals = [0; 3];
    for_random_values(|seed, value| {
        for (format, refusals) in OWN_FORMATS.into_iter().zip(&mut refusals) {
            match through(format, value) {
                refusal @ Err(_) if !value.0.fits(format) => {
                    assert_refused(refusal, &["entity 0v1", "component \"It\"", "cannot hold"]);
                    *refusals += 1;
                }
                read => assert_eq!(read.as_ref(), Ok(value), "seed {seed}, {format:?}"),
            }
        }
    });
    assert!(refusals.map(|it| it > 0) == [true, true, false], "{refusals:?}");
}

#[test]
fn a_random_value_is_read_as_other_crates_write_it() {
    let mut counts = [0; 4];
    for_random_values(|seed, value| {
        let (scene, pretty) = (scene_of(value.clone()), ron::ser::PrettyConfig::new());
        // The `ron` crate refuses some names.
        let in_ron = |file: ron::Result<String>| file.ok().filter(|_| value.0.fits(Format::Ron));
        let files = [
            in_ron(ron::to_string(&scene)),
            in_ron(ron::ser::to_string_pretty(&scene, pretty.clone())),
            in_ron(ron::ser::to_string_pretty(&scene, pretty.struct_names(true))),
            serde_json::to_string(&scene).ok().filter(|_| value.0.fits(Format::Json)),
        ];
        for (file, count) in files.iter().zip(&mut counts) {
            let Some(file) = file else { continue };
            assert_eq!(value_in(file).as_ref(), Ok(value), "seed {seed}: {file}");
            *count += 1;
        }
    });
    assert!(counts.iter().all(|&it| it > 500), "{counts:?}");
}
