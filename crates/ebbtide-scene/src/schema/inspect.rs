//! What a tool can read of a living entity: its components, and where in a prefab it is from.

use std::fmt;

use ebbtide::hecs::{Entity, EntityRef, World};
use serde::ser::Error as _;
use serde::{Serialize, Serializer};

use super::column::AnyListing;
use super::list::{Role, Schema};
use super::origin::Origin;

/// One component of an entity, from [`Schema::components`]. It serializes as the component does, without a copy.
pub struct ComponentView<'a, C = ()> {
    entity: EntityRef<'a>,
    listing: Option<&'a dyn AnyListing<C>>,
}

impl<C: 'static> Schema<C> {
    /// The components of `entity`, but for those that the engine and this crate give it. Their order is unspecified.
    ///
    /// ```
    /// # use ebbtide::hecs::World;
    /// let mut schema = ebbtide_scene::Schema::new();
    /// schema.add::<u32>().saved_as("Gold");
    /// let mut world = World::new();
    /// let chest = world.spawn((7_u32,));
    ///
    /// let gold = schema.components(world.entity(chest)?).next().unwrap();
    /// assert_eq!((gold.type_name(), serde_json::to_string(&gold)?), (Some("u32"), "7".into()));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn components<'a>(
        &'a self,
        entity: EntityRef<'a>,
    ) -> impl Iterator<Item = ComponentView<'a, C>> {
        let roles = entity.component_types().map(|it| self.role(it));
        let listings = roles
            .filter(|&it| it != Some(Role::Engine))
            .map(|role| Some(&*self.listings[role?.column()? as usize]));
        listings
            .filter(|it| it.is_none_or(|it| !it.component().is_private()))
            .map(move |listing| ComponentView { entity, listing })
    }
}

impl<C: 'static> ComponentView<'_, C> {
    /// Its [`type_name`](std::any::type_name), if the schema lists it.
    #[must_use]
    pub fn type_name(&self) -> Option<&'static str> {
        Some(self.listing?.component().name)
    }

    /// Whether it can be serialized: it has a [saved name](crate::Entry::saved_as), and is no
    /// [resource](crate::Resource).
    #[must_use]
    pub fn has_value(&self) -> bool {
        self.listing.is_some_and(|it| !it.is_resource() && !it.names().is_empty())
    }
}

impl<C: 'static> Serialize for ComponentView<'_, C> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let (mut serializer, mut result) = (Some(serializer), None);
        if let Some(listing) = self.listing {
            listing.lend(self.entity, &mut |value| {
                result = serializer.take().map(|it| value.serialize(it));
            });
        }
        let refusal = "the component has no saved name, or is a resource";
        result.unwrap_or_else(|| Err(S::Error::custom(refusal)))
    }
}

impl<C: 'static> fmt::Debug for ComponentView<'_, C> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("ComponentView").field(&self.type_name()).finish()
    }
}

/// Where an entity stands in the instance of a [`Library`](crate::Library)'s prefab that made it.
#[derive(Clone)]
pub struct PrefabOrigin(Origin);

impl PrefabOrigin {
    /// `None` if `entity` is gone, or no prefab made it. O(1).
    #[must_use]
    pub fn of(world: &World, entity: Entity) -> Option<Self> {
        world.get::<&Origin>(entity).ok().map(|it| Self(Origin::clone(&it)))
    }

    /// Its path from the root of the outermost instance, whose own is empty.
    #[must_use]
    pub fn path(&self) -> &str {
        &self.0.member.path
    }

    /// If the entity is the root of an instance, nested or not, the name of its prefab.
    #[must_use]
    pub fn prefab(&self) -> Option<&str> {
        self.0.member.prefab.as_ref().map(|it| it.name.as_str())
    }
}

impl fmt::Debug for PrefabOrigin {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("PrefabOrigin")
            .field("path", &self.path())
            .field("prefab", &self.prefab())
            .finish()
    }
}
