//! Saying more about one component.

use std::fmt;

use ebbtide::hecs::Entity;
#[cfg(feature = "serde")]
use serde::{Serialize, de::DeserializeOwned};

#[cfg(feature = "serde")]
use super::codec::{Codec, Migration};
use super::listing::Listing;

/// A component in a [`Schema`](crate::Schema), to say more about. `T` is what a scene holds of it.
pub struct Entry<'a, T, C = ()>(pub(super) &'a mut Listing<T, C>);

impl<T, C> Entry<'_, T, C> {
    /// Gives it the name that it has in files. Without one, a scene that has it cannot be written.
    ///
    /// The first name is the one that is written. After a rename, give the old name too, and old files go
    /// on loading.
    #[cfg(feature = "serde")]
    pub fn saved_as(self, name: &str) -> Self
    where
        T: Serialize + DeserializeOwned,
    {
        if !self.0.names.iter().any(|it| it == name) {
            self.0.names.push(name.to_owned());
        }
        self.0.codec = Some(Codec::new());
        self
    }

    /// Makes it from what older files hold under `old_name`, which was an `Old` then. It is for a change that serde
    /// cannot follow by itself: give the component a new saved name, and keep its old type for this call.
    ///
    /// Several entries may come from one old name, which splits a component. No entry may still be saved under it.
    ///
    /// ```
    /// use serde::{Deserialize, Serialize};
    ///
    /// #[derive(Clone, Serialize, Deserialize)]
    /// struct Health { now: u32, max: u32 }
    ///
    /// let mut schema = ebbtide_scene::Schema::new();
    /// schema.add::<Health>().saved_as("Health2").migrate_from("Health", |&old: &u32| Health { now: old, max: 100 });
    /// schema.from_bytes(br#"{"entities": [{"components": {"Health": 40}}]}"#)?;
    /// # Ok::<(), ebbtide_scene::Error>(())
    /// ```
    #[cfg(feature = "serde")]
    pub fn migrate_from<Old: DeserializeOwned + 'static>(
        self,
        old_name: &str,
        convert: fn(&Old) -> T,
    ) -> Self
    where
        T: 'static,
    {
        self.0.migrations.retain(|it| it.old.name != old_name);
        self.0.migrations.push(Migration::new(old_name, convert));
        self
    }

    /// Says where it keeps [`Entity`] handles: `visit` has to call its second argument on each. In a copy of a
    /// tree, those that pointed into the tree then point into the copy.
    ///
    /// ```
    /// use ebbtide::hecs::Entity;
    ///
    /// #[derive(Clone)]
    /// struct Joints(Vec<Entity>);
    ///
    /// let mut schema = ebbtide_scene::Schema::new();
    /// schema.add::<Joints>().with_entities(|joints, visit| joints.0.iter_mut().for_each(visit));
    /// ```
    #[expect(clippy::type_complexity, reason = "an alias would hide what to write")]
    pub fn with_entities(self, visit: fn(&mut T, &mut dyn FnMut(&mut Entity))) -> Self {
        self.0.visit = Some(visit);
        self
    }
}

impl<T, C> fmt::Debug for Entry<'_, T, C> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Entry").field(&self.0.component.name).finish()
    }
}
