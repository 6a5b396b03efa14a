//! The components of an entity that a schema does not know, and [keeps](crate::Schema::keep_unknown).

use std::sync::Arc;

use ebbtide::hecs::Entity;
use serde::{Serialize, Serializer};

use super::codec::Codec;
use super::listing::EntityVisitor;
use crate::value::{Flaw, Kind, Links, Value, placeholder};

const ONLY_OURS: &str = "components that the schema does not know are kept only by `Schema::load`, \
    `from_bytes`, `Scene::save` and `to_bytes`";

#[derive(Clone)]
pub(crate) struct Unknown {
    /// Values by name. The target of a reference is an index into `references`.
    components: Arc<Value<'static>>,
    references: Vec<Entity>,
}

impl Unknown {
    pub(crate) const COLUMN: u32 = 2;
    /// It stands only in a world's list of archetypes. An entity has each component under its own name.
    pub(crate) const NAME: &str = "ebbtide::Unknown";

    pub(super) fn visit(&mut self, visitor: EntityVisitor<'_>) {
        self.references.iter_mut().for_each(visitor);
    }

    pub(super) fn codec() -> Codec<Self> {
        Codec {
            write: |it| it,
            read: |_| Err(serde::de::Error::custom(ONLY_OURS)),
            to_value: |it| Ok(it.to_value()),
            from_value: Self::from_value,
        }
    }

    fn to_value(&self) -> Value<'static> {
        let mut value = Value::clone(&self.components);
        value.for_each_leaf(&mut |leaf| {
            if let Kind::Reference(index) = leaf.kind {
                *leaf = Value::number(self.references[index as usize].to_bits().get());
            }
        });
        value
    }

    /// With no type to ask, each text that is the path of an entity is taken for a reference.
    fn from_value(value: &Value<'_>, links: Links<'_>) -> Result<Self, Flaw> {
        let (mut components, mut references) = (value.to_static(), Vec::new());
        let mut note = |leaf: &mut Value<'_>| {
            let target = match leaf.kind {
                Kind::Reference(target) => Some(target),
                _ => links.zip(leaf.as_path()).and_then(|(links, path)| links(path).ok()),
            };
            if let Some(entity) = target.map(placeholder).and_then(Entity::from_bits) {
                leaf.kind = Kind::Reference(references.len() as u32);
                references.push(entity);
            }
        };
        components
            .children_mut()
            .iter_mut()
            .skip(1)
            .step_by(2)
            .for_each(|it| it.for_each_leaf(&mut note));
        Ok(Self { components: Arc::new(components), references })
    }
}

/// It always fails: without its type, a value cannot be told to another format.
impl Serialize for Unknown {
    fn serialize<S: Serializer>(&self, _: S) -> Result<S::Ok, S::Error> {
        Err(serde::ser::Error::custom(ONLY_OURS))
    }
}
