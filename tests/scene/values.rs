//! What is written is read back the same, or is not written.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::fmt::Debug;

use ebbtide_scene::Format;
use serde::{Deserialize, Serialize, Serializer};

use crate::saves::{OWN_FORMATS, Saved, assert_refused, root_value, scene_of, through, value_in};

#[track_caller]
fn assert_held<T: Saved + PartialEq + Debug>(formats: &[Format], value: T) {
    for &format in formats {
        assert_eq!(through(format, &value), Ok(value.clone()), "{format:?}");
    }
}

#[track_caller]
fn assert_held_but_by_json<T: Saved + PartialEq + Debug>(value: T, cause: &str) {
    assert_refused(through(Format::Json, &value), &["entity 0v1", "\"It\"", "JSON", cause]);
    assert_held(&[Format::Ron, Format::Binary], value);
}

#[test]
fn computed_floats_keep_each_bit() {
    let mut wide = Vec::from_iter((1..=1000).map(|n| f64::from(n).sqrt() / 7.0));
    wide.extend([-0.0, 5e-324, f64::MAX, f64::MIN_POSITIVE, 1e21, 1e39]);
    let narrow = vec![0.1, -0.0, 1e-45, f32::MAX, 16_777_216.0, 7.038_531e-26];
    let bits = |(wide, narrow): (Vec<f64>, Vec<f32>)| {
        let narrow = narrow.into_iter().map(|it| it.to_bits().into());
        Vec::from_iter(wide.into_iter().map(f64::to_bits).chain(narrow))
    };
    let floats = (wide, narrow);
    let version_1 = serde_json::to_vec(&scene_of(floats.clone())).unwrap();
    let read = OWN_FORMATS.map(|format| through(format, &floats));
    for read in read.into_iter().chain([value_in(version_1)]) {
        assert!(bits(read.unwrap()) == bits(floats.clone()));
    }
}

#[test]
fn a_float_that_is_not_finite_is_held_or_refused() {
    assert_held_but_by_json((f32::INFINITY, f64::NEG_INFINITY), "inf");
    assert_refused(through(Format::Json, &f64::NAN), &["entity 0v1", "\"It\"", "NaN"]);
    for nan in [f32::NAN, -f32::NAN] {
        assert_eq!(through(Format::Ron, &nan).unwrap().to_bits(), nan.to_bits());
    }
    let with_payload = f32::from_bits(0x7FA0_0001);
    assert_eq!(through(Format::Binary, &with_payload).unwrap().to_bits(), 0x7FA0_0001);
    assert_refused(through(Format::Ron, &with_payload), &["entity 0v1", "\"It\"", "other bits"]);
}

#[test]
fn wide_integers_nested_options_and_any_keys_are_held_or_refused() {
    assert_held(&OWN_FORMATS, (u64::MAX, i64::MIN, u128::MAX, i128::MIN, i128::from(i64::MIN) - 1));
    assert_held(&OWN_FORMATS, (None::<Option<u8>>, Some(Some(1))));
    assert_held(&OWN_FORMATS, None::<u8>);
    assert_held(&OWN_FORMATS, BTreeMap::from([(i128::MIN, BTreeMap::from([(true, 'x')]))]));
    assert_held_but_by_json(Some(None::<u8>), "Some(None) would be read back as None");
    assert_held_but_by_json(Some(()), "would be read back as None");
    assert_held_but_by_json(HashMap::from([((1, 2), 3), ((4, 5), 6)]), "key");
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
struct Metres(f32);

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
enum External {
    Unit,
    Newtype(Metres),
    Tuple(u8, i64),
    Struct { speed: Option<f64> },
    Empty {},
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
struct Stats {
    reach: Metres,
    #[serde(skip_serializing_if = "Option::is_none")]
    label: Option<String>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    moves: Vec<External>,
    pair: (u64, Option<char>),
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(tag = "type", rename_all = "kebab-case")]
enum Internal {
    AtRest,
    Newtype(Stats),
    Struct { stats: Stats, none: Option<u8>, unit: () },
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(tag = "t", content = "c")]
enum Adjacent {
    Unit,
    Newtype(Stats),
    Tuple(u8, External),
    Struct { inner: Internal },
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(untagged)]
enum Untagged {
    Nothing,
    Number(u64),
    Float(f32),
    Letter(char),
    Enum(External),
    Text(String),
    Pair(i8, Metres),
    Struct { stats: Stats },
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Flat {
    id: u8,
    #[serde(flatten)]
    stats: Stats,
    #[serde(flatten)]
    rest: BTreeMap<String, Untagged>,
}

#[test]
fn each_format_holds_serdes_attributes() {
    let moves = vec![
        External::Unit,
        External::Newtype(Metres(0.1)),
        External::Tuple(1, -2),
        External::Struct { speed: Some(0.3) },
        External::Struct { speed: None },
        External::Empty {},
    ];
    let full = Stats {
        reach: Metres(1.1),
        label: Some("#0".into()),
        moves: moves.clone(),
        pair: (u64::MAX, Some('#')),
    };
    for stats in [Stats::default(), full] {
        let inner = Internal::Struct { stats: stats.clone(), none: None, unit: () };
        let mut untagged = vec![
            Untagged::Nothing,
            Untagged::Number(1 << 40),
            Untagged::Float(2.0),
            Untagged::Letter('#'),
            Untagged::Text("#0".into()),
            Untagged::Pair(-1, Metres(0.7)),
            Untagged::Struct { stats: stats.clone() },
        ];
        untagged.extend(moves.iter().cloned().map(Untagged::Enum));
        let rest = (0..).map(|n| format!("key {n}")).zip(untagged.clone()).collect();
        assert_held(&OWN_FORMATS, stats.clone());
        assert_held(&OWN_FORMATS, [Internal::AtRest, Internal::Newtype(stats.clone())]);
        assert_held(&OWN_FORMATS, [Adjacent::Unit, Adjacent::Tuple(1, External::Unit)]);
        assert_held(&OWN_FORMATS, [Adjacent::Newtype(stats.clone()), Adjacent::Struct { inner }]);
        assert_held(&OWN_FORMATS, untagged);
        assert_held(&OWN_FORMATS, Flat { id: 1, stats, rest });
    }
}

#[test]
fn an_option_of_a_unit_is_held_behind_a_tag() {
    #[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
    #[serde(tag = "type")]
    enum Tagged {
        Marks { unit: Option<()>, nested: Option<Option<u8>> },
    }
    assert_held_but_by_json(Tagged::Marks { unit: Some(()), nested: Some(None) }, "`unit`");
}

#[test]
fn a_value_that_would_come_back_as_another_is_not_written() {
    #[derive(Clone, Debug, Serialize, Deserialize)]
    #[serde(untagged)]
    enum Amount {
        Small(u8),
        Large(u32),
    }
    #[derive(Clone, Serialize, Deserialize)]
    struct NoDefault {
        #[serde(skip_serializing_if = "Vec::is_empty")]
        items: Vec<u8>,
    }
    for format in OWN_FORMATS {
        assert!(matches!(through(format, &Amount::Large(300)), Ok(Amount::Large(300))));
        assert_refused(through(format, &Amount::Large(3)), &["entity 0v1", "another type"]);
        let empty = NoDefault { items: Vec::new() };
        assert_refused(through(format, &empty), &["\"It\"", "missing field `items`"]);
    }
}

#[test]
fn a_hashed_collection_is_always_written_alike() {
    let make = || {
        let map: HashMap<_, _> = (0..50).map(|n| (n, HashSet::<u8>::from_iter(0..n))).collect();
        assert_held(&OWN_FORMATS, map.clone());
        OWN_FORMATS.map(|format| scene_of(map.clone()).to_bytes(format).unwrap())
    };
    assert!(make() == make());
}

#[test]
fn the_keys_and_the_values_of_a_map_stay_in_step_as_two_lists() {
    #[derive(Clone, Debug, PartialEq, Deserialize)]
    #[serde(from = "(Vec<u8>, Vec<u8>)")]
    struct Columns(HashMap<u8, u8>);

    impl From<(Vec<u8>, Vec<u8>)> for Columns {
        fn from((keys, values): (Vec<u8>, Vec<u8>)) -> Self {
            Self(keys.into_iter().zip(values).collect())
        }
    }

    struct List<I>(I);

    impl<I: Clone + Iterator<Item: Serialize>> Serialize for List<I> {
        fn serialize<S: Serializer>(&self, to: S) -> Result<S::Ok, S::Error> {
            to.collect_seq(self.0.clone())
        }
    }

    impl Serialize for Columns {
        fn serialize<S: Serializer>(&self, to: S) -> Result<S::Ok, S::Error> {
            (List(self.0.keys()), List(self.0.values())).serialize(to)
        }
    }
    assert_held(&OWN_FORMATS, Columns((0..9).map(|n| (n, 9 - n)).collect()));
}

#[test]
fn a_scene_is_written_and_read_on_other_threads() {
    for format in OWN_FORMATS {
        let (scene, schema) = (scene_of(7_u8), crate::saves::schema_of::<u8>());
        let file = std::thread::spawn(move || scene.to_bytes(format)).join().unwrap().unwrap();
        let read = std::thread::spawn(move || schema.from_bytes(&file)).join().unwrap().unwrap();
        assert_eq!(root_value::<u8>(&read), 7);
    }
}
