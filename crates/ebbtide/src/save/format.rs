//! A snapshot through serde.

use std::borrow::Cow;
use std::fmt;
use std::marker::PhantomData;

use serde::de::{Error, SeqAccess, Visitor};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::checksum::checksum;
use super::contents::{Contents, SavedEntity};
use super::list::List;
use super::snapshot::Snapshot;

/// Each version has only added to the one before.
const VERSION: u32 = 2;

/// The version comes first, so that a later format is refused before it is misread.
#[derive(Serialize, Deserialize)]
#[serde(rename = "Snapshot", expecting = "an Ebbtide snapshot")]
struct File<'a> {
    #[serde(deserialize_with = "known_version")]
    version: u32,
    checksum: u32,
    contents: Cow<'a, Contents>,
}

fn known_version<'de, D: Deserializer<'de>>(deserializer: D) -> Result<u32, D::Error> {
    match u32::deserialize(deserializer)? {
        known @ 1..=VERSION => Ok(known),
        0 => Err(D::Error::custom("this is no snapshot: there is no format version 0")),
        later => Err(D::Error::custom(format_args!(
            "the snapshot has format version {later}, and this release of Ebbtide reads up to \
             version {VERSION}; load it with a later one"
        ))),
    }
}

impl Serialize for Snapshot {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        // Saving a damaged one again must not make it look whole.
        let checksum = self.wrong_checksum.unwrap_or_else(|| checksum(&self.contents));
        File { version: VERSION, checksum, contents: Cow::Borrowed(&self.contents) }
            .serialize(serializer)
    }
}

/// Damage that still parses is left to `restore`, since some formats drop the text of an error.
impl<'de> Deserialize<'de> for Snapshot {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let file = File::deserialize(deserializer)?;
        // A fuzzer would never get past it.
        let is_wrong = file.checksum != checksum(&file.contents) && !cfg!(fuzzing);
        let wrong_checksum = is_wrong.then_some(file.checksum);
        Ok(Self { contents: file.contents.into_owned(), wrong_checksum })
    }
}

/// As a tuple, since a text format would repeat the names of the fields for each entity.
impl Serialize for SavedEntity {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        (self.entity, self.up, self.row, self.traits).serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for SavedEntity {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let (entity, up, row, traits) = Deserialize::deserialize(deserializer)?;
        Ok(Self { entity, up, row, traits })
    }
}

impl<T: Serialize> Serialize for List<T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.0.serialize(serializer)
    }
}

impl<'de, T: Deserialize<'de>> Deserialize<'de> for List<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_seq(Items(PhantomData))
    }
}

struct Items<T>(PhantomData<T>);

impl<'de, T: Deserialize<'de>> Visitor<'de> for Items<T> {
    type Value = List<T>;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a list")
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> Result<List<T>, A::Error> {
        std::iter::from_fn(|| items.next_element().transpose()).collect::<Result<_, _>>().map(List)
    }
}
