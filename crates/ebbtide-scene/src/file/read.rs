//! Reading from a format that the game brings. The types of its components are known only to the schema, so this cannot be derived.

use std::fmt;

use serde::de::{DeserializeSeed, Error, IgnoredAny, MapAccess, SeqAccess, Visitor};
use serde::{Deserialize, Deserializer};

use super::assemble::Draft;
use super::format::{Additions, ENTITY_FIELDS, FILE_FIELDS, Header};
use super::format::{STREAMED_VERSION, VERSION_WITH_ADDITIONS};
use super::guard::guarded;
use super::links::{LinkField, LinkList};
use crate::encoding::{FILE_DEPTH, Source, check_version};
use crate::make::Scene;
use crate::schema::Schema;
use crate::value::{AnyValue, Group, Value as Tree};

impl<C: 'static> Schema<C> {
    /// Reads a scene that was written through its `Serialize`, or by hand. It needs no engine and makes no
    /// resource, so it can run on any thread. Linear in the size of the file.
    ///
    /// It is for a format of your own choice: [`from_bytes`](Self::from_bytes) is safer in JSON and RON. For a scene
    /// inside a file of your own, `&Schema` is a [`DeserializeSeed`].
    ///
    /// # Errors
    ///
    /// If the file does not parse, has a later version, has a name that the schema neither knows nor
    /// [passes over](Self::pass_over), or is neither a tree nor a world.
    ///
    /// ```
    /// let mut schema = ebbtide_scene::Schema::new();
    /// schema.add::<u32>().saved_as("Health");
    ///
    /// let text = r#"{"entities": [{"id": 1}, {"parent": 1, "components": {"Health": 9}}]}"#;
    /// let scene = schema.read(&mut serde_json::Deserializer::from_str(text))?;
    /// assert_eq!(scene.entity_count(), 2);
    /// # Ok::<(), serde_json::Error>(())
    /// ```
    pub fn read<'de, D: Deserializer<'de>>(&self, from: D) -> Result<Scene<C>, D::Error> {
        let mut draft = Draft::new(self).map_err(D::Error::custom)?;
        let document = match from.is_human_readable() {
            true => from.deserialize_struct("Scene", FILE_FIELDS, File(&mut draft))?,
            false => from.deserialize_tuple(4, BinaryFile(&mut draft)).map(|()| None)?,
        };
        match document {
            Some(document) => {
                self.read_document(&document, &Source::none()).map_err(D::Error::custom)
            }
            None => draft.finish(None).map_err(|it| D::Error::custom(it.1)),
        }
    }
}

impl<'de, C: 'static> DeserializeSeed<'de> for &Schema<C> {
    type Value = Scene<C>;

    fn deserialize<D: Deserializer<'de>>(self, from: D) -> Result<Scene<C>, D::Error> {
        self.read(from)
    }
}

/// Defines a visitor that fills a [`Draft`].
macro_rules! visitor {
    ($name:ident, $expecting:literal, $($methods:tt)*) => {
        struct $name<'a, 's, C>(&'a mut Draft<'s, C>);

        impl<'de, C: 'static> Visitor<'de> for $name<'_, '_, C> {
            type Value = ();

            fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str($expecting)
            }

            $($methods)*
        }
    };
}

#[derive(Clone, Copy, Deserialize)]
#[serde(field_identifier, rename_all = "lowercase")]
enum FileField {
    Version,
    Entities,
    World,
}

/// It fills the draft from version 1. A later one has paths that point ahead, so that is returned whole.
struct File<'a, 's, C>(&'a mut Draft<'s, C>);

impl<'de, C: 'static> Visitor<'de> for File<'_, '_, C> {
    type Value = Option<Tree<'static>>;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a scene")
    }

    fn visit_map<A: MapAccess<'de>>(mut self, mut map: A) -> Result<Self::Value, A::Error> {
        self.read_fields(&mut map).or_else(|error| {
            // A map that knows its length is in memory, and may be sorted. Its version is the better explanation.
            while map.size_hint().is_some_and(|it| it > 0)
                && let Ok(Some(key)) = map.next_key::<String>()
            {
                if key == "version" {
                    map.next_value().map_or(Ok(()), check_streamed)?;
                } else if map.next_value::<IgnoredAny>().is_err() {
                    break;
                }
            }
            Err(error)
        })
    }
}

impl<C: 'static> File<'_, '_, C> {
    fn read_fields<'de, A: MapAccess<'de>>(
        &mut self,
        map: &mut A,
    ) -> Result<Option<Tree<'static>>, A::Error> {
        let mut seen = 0;
        while let Some(field) = map.next_key::<FileField>()? {
            let is_first = seen == 0;
            note_field(&mut seen, field as usize, FILE_FIELDS)?;
            match field {
                FileField::Version => {
                    match check_version(map.next_value()?).map_err(A::Error::custom)? {
                        later if later > STREAMED_VERSION && is_first => {
                            return read_rest(later, map).map(Some);
                        }
                        version => check_streamed(version)?,
                    }
                }
                FileField::Entities => map.next_value_seed(Entities(self.0))?,
                FileField::World => self.0.world = Some(map.next_value()?),
            }
        }
        Ok(None)
    }
}

fn read_rest<'de, A: MapAccess<'de>>(version: u32, map: &mut A) -> Result<Tree<'static>, A::Error> {
    let mut fields = vec![Tree::text("version"), Tree::number(version.into())];
    while let Some(field) = map.next_key::<FileField>()? {
        fields.extend([
            Tree::text(FILE_FIELDS[field as usize]),
            map.next_value_seed(AnyValue(FILE_DEPTH))?,
        ]);
    }
    Ok(Tree::group(Group::Map, fields))
}

visitor!(
    BinaryFile,
    "a scene",
    fn visit_seq<A: SeqAccess<'de>>(self, mut parts: A) -> Result<(), A::Error> {
        match required(parts.next_element()?)? {
            VERSION_WITH_ADDITIONS => self.0.has_additions = true,
            version => check_streamed(version)?,
        }
        self.0.keys = required(parts.next_element()?)?;
        required(parts.next_element_seed(Entities(self.0))?)?;
        self.0.world = required(parts.next_element()?)?;
        Ok(())
    }
);

visitor!(
    Entities,
    "a list of entities",
    fn visit_seq<A: SeqAccess<'de>>(self, mut list: A) -> Result<(), A::Error> {
        while list.next_element_seed(Row(self.0))?.is_some() {}
        Ok(())
    }
);

#[derive(Clone, Copy, Deserialize)]
#[serde(field_identifier, rename_all = "lowercase")]
enum EntityField {
    Id,
    Parent,
    Dependency,
    Timer,
    Destructors,
    Finalizers,
    Paused,
    Weak,
    Needs,
    Owns,
    Sources,
    Components,
}

visitor!(
    Row,
    "an entity",
    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<(), A::Error> {
        let (mut header, mut additions, mut seen) = (Header::default(), Additions::default(), 0);
        while let Some(field) = map.next_key::<EntityField>()? {
            note_field(&mut seen, field as usize, ENTITY_FIELDS)?;
            let links = &mut additions.links;
            match field {
                EntityField::Id => header.id = Some(map.next_value()?),
                EntityField::Parent => Parent::Id(header.parent) = map.next_value()?,
                EntityField::Dependency => header.dependency = map.next_value()?,
                EntityField::Timer => header.timer = Some(map.next_value()?),
                EntityField::Destructors => header.destructors = map.next_value()?,
                EntityField::Finalizers => header.finalizers = map.next_value()?,
                EntityField::Paused => additions.paused = map.next_value()?,
                EntityField::Weak => map.next_value_seed(Lists(links, LinkField::Weak))?,
                EntityField::Needs => map.next_value_seed(Lists(links, LinkField::Needs))?,
                EntityField::Owns => map.next_value_seed(Lists(links, LinkField::Owns))?,
                EntityField::Sources => map.next_value_seed(Lists(links, LinkField::Sources))?,
                EntityField::Components => map.next_value_seed(Components(self.0))?,
            }
        }
        self.0.end_entity(&header, additions).map_err(A::Error::custom)
    }
);

visitor!(
    BinaryRow,
    "an entity",
    fn visit_seq<A: SeqAccess<'de>>(self, mut parts: A) -> Result<(), A::Error> {
        let header = required(parts.next_element()?)?;
        required(parts.next_element_seed(Components(self.0))?)?;
        let additions = match self.0.has_additions {
            true => required(parts.next_element()?)?,
            false => Additions::default(),
        };
        self.0.end_entity(&header, additions).map_err(A::Error::custom)
    }
);

visitor!(
    Components,
    "components by name",
    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<(), A::Error> {
        while let Some(name) = map.next_key::<String>()? {
            map.next_value_seed(Value(self.0, &name))?;
        }
        Ok(())
    }
);

visitor!(
    BinaryComponents,
    "components by number",
    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<(), A::Error> {
        let names = std::mem::take(&mut self.0.keys);
        while let Some(key) = map.next_key::<u32>()? {
            let name = names
                .get(key as usize)
                .ok_or_else(|| A::Error::custom("a component has no name"))?;
            map.next_value_seed(Value(self.0, name))?;
        }
        self.0.keys = names;
        Ok(())
    }
);

impl<'de, C: 'static> DeserializeSeed<'de> for Entities<'_, '_, C> {
    type Value = ();

    fn deserialize<D: Deserializer<'de>>(self, from: D) -> Result<(), D::Error> {
        from.deserialize_seq(self)
    }
}

impl<'de, C: 'static> DeserializeSeed<'de> for Row<'_, '_, C> {
    type Value = ();

    fn deserialize<D: Deserializer<'de>>(self, from: D) -> Result<(), D::Error> {
        match from.is_human_readable() {
            true => from.deserialize_struct("Entity", ENTITY_FIELDS, self),
            false => {
                from.deserialize_tuple(2 + usize::from(self.0.has_additions), BinaryRow(self.0))
            }
        }
    }
}

impl<'de, C: 'static> DeserializeSeed<'de> for Components<'_, '_, C> {
    type Value = ();

    fn deserialize<D: Deserializer<'de>>(self, from: D) -> Result<(), D::Error> {
        match from.is_human_readable() {
            true => from.deserialize_map(self),
            false => from.deserialize_map(BinaryComponents(self.0)),
        }
    }
}

/// The component with that name.
struct Value<'a, 's, C>(&'a mut Draft<'s, C>, &'a str);

impl<'de, C: 'static> DeserializeSeed<'de> for Value<'_, '_, C> {
    type Value = ();

    fn deserialize<D: Deserializer<'de>>(self, from: D) -> Result<(), D::Error> {
        guarded(from, |from| self.0.read_component(self.1, from))
    }
}

/// Adds the lists of that field.
struct Lists<'a>(&'a mut Vec<LinkList<u64>>, LinkField);

impl<'de> DeserializeSeed<'de> for Lists<'_> {
    type Value = ();

    fn deserialize<D: Deserializer<'de>>(self, from: D) -> Result<(), D::Error> {
        from.deserialize_map(self)
    }
}

impl<'de> Visitor<'de> for Lists<'_> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("lists of ids by the name of a link")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<(), A::Error> {
        while let Some((name, ends)) = map.next_entry()? {
            self.0.push(LinkList { field: self.1, name, ends });
        }
        Ok(())
    }
}

/// Being untagged lets it be a bare number in RON, which would otherwise want `Some` around it.
#[derive(Deserialize)]
#[serde(untagged, expecting = "a parent has to be the id of another entity")]
enum Parent {
    Id(Option<u64>),
}

fn check_streamed<E: Error>(version: u32) -> Result<(), E> {
    match check_version(version).map_err(E::custom)? {
        STREAMED_VERSION => Ok(()),
        _ => Err(E::custom(format_args!(
            "the scene has format version {version}, which `read` takes only as text with the version first; use \
             `Schema::from_bytes`"
        ))),
    }
}

fn note_field<E: Error>(seen: &mut u16, field: usize, names: &[&'static str]) -> Result<(), E> {
    let is_new = *seen >> field & 1 == 0;
    *seen |= 1 << field;
    if is_new { Ok(()) } else { Err(E::duplicate_field(names[field])) }
}

fn required<T, E: Error>(part: Option<T>) -> Result<T, E> {
    part.ok_or_else(|| E::custom("the scene is cut short"))
}
