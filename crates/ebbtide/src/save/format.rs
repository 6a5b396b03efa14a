//! A snapshot through serde.

use std::fmt;
use std::marker::PhantomData;

use serde::de::{Error, IgnoredAny, MapAccess, SeqAccess, Visitor};
use serde::ser::SerializeStruct;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::additions::Additions;
use super::checksum::checksum;
use super::contents::{Contents, SavedEntity};
use super::list::List;
use super::snapshot::Snapshot;

/// Each version has only added to the one before.
const VERSION: u32 = 3;
/// The last that has no `additions`.
const PLAIN_VERSION: u32 = 2;

/// The version comes first, so that a later format is refused before it is misread.
const FIELDS: [&str; 4] = ["version", "checksum", "contents", "additions"];

impl Serialize for Snapshot {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let is_plain = self.contents.additions == Additions::default();
        let mut file =
            serializer.serialize_struct("Snapshot", FIELDS.len() - usize::from(is_plain))?;
        file.serialize_field(FIELDS[0], if is_plain { &PLAIN_VERSION } else { &VERSION })?;
        // Saving a damaged one again must not make it look whole.
        file.serialize_field(
            FIELDS[1],
            &self.wrong_checksum.unwrap_or_else(|| checksum(&self.contents)),
        )?;
        file.serialize_field(FIELDS[2], &self.contents)?;
        if !is_plain {
            file.serialize_field(FIELDS[3], &self.contents.additions)?;
        }
        file.end()
    }
}

/// Damage that still parses is left to `restore`, since some formats drop the text of an error.
impl<'de> Deserialize<'de> for Snapshot {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let (saved, contents) = deserializer.deserialize_struct("Snapshot", &FIELDS, File)?;
        // A fuzzer would never get past it.
        let is_wrong = saved != checksum(&contents) && !cfg!(fuzzing);
        Ok(Self { contents, wrong_checksum: is_wrong.then_some(saved) })
    }
}

/// Written by hand, since in a format without names only the version tells how many fields follow.
struct File;

#[derive(Deserialize)]
#[serde(field_identifier, rename_all = "lowercase")]
enum Field {
    Version,
    Checksum,
    Contents,
    Additions,
    #[serde(other)]
    Other,
}

impl<'de> Visitor<'de> for File {
    type Value = (u32, Contents);

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an Ebbtide snapshot")
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut fields: A) -> Result<Self::Value, A::Error> {
        let version = known_version(required(fields.next_element()?, 0)?)?;
        let (checksum, contents) =
            (required(fields.next_element()?, 1)?, required(fields.next_element()?, 2)?);
        let additions = if version > PLAIN_VERSION {
            required(fields.next_element()?, 3)?
        } else {
            Additions::default()
        };
        Ok((checksum, Contents { additions, ..contents }))
    }

    fn visit_map<A: MapAccess<'de>>(self, mut fields: A) -> Result<Self::Value, A::Error> {
        let (mut version, mut checksum, mut contents, mut additions) = (None, None, None, None);
        while let Some(field) = fields.next_key()? {
            match field {
                Field::Version => version = Some(known_version(fields.next_value()?)?),
                Field::Checksum => checksum = Some(fields.next_value()?),
                Field::Contents => contents = Some(fields.next_value()?),
                Field::Additions => additions = Some(fields.next_value()?),
                Field::Other => _ = fields.next_value::<IgnoredAny>()?,
            }
        }
        let is_plain = required(version, 0)? <= PLAIN_VERSION;
        let (checksum, contents) = (required(checksum, 1)?, required(contents, 2)?);
        let additions = required(additions.or(is_plain.then(Additions::default)), 3)?;
        Ok((checksum, Contents { additions, ..contents }))
    }
}

fn required<T, E: Error>(value: Option<T>, field: usize) -> Result<T, E> {
    value.ok_or_else(|| E::missing_field(FIELDS[field]))
}

fn known_version<E: Error>(version: u32) -> Result<u32, E> {
    match version {
        known @ 1..=VERSION => Ok(known),
        0 => Err(E::custom("this is no snapshot: there is no format version 0")),
        later => Err(E::custom(format_args!(
            "the snapshot has format version {later}, and this release of Ebbtide reads up to \
             version {VERSION}; load it with a later one"
        ))),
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
