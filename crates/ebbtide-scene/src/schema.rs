//! The list of a game's components.

use std::any::{Any, TypeId};
use std::fmt;
use std::marker::PhantomData;
use std::sync::Arc;

use ebbtide::hecs::{Component, Entity, EntityRef};
use ebbtide::{Children, Destructors, Lifecycle, Name, Obstacle, Parent, Pinned, SnapshotOptions};
#[cfg(feature = "serde")]
use serde::{Serialize, de::DeserializeOwned};

use crate::column::{AnyListing, Columns};
use crate::conversion::{Conversion, Converter};
use crate::error::Error;
use crate::hash::{HashMap, HashSet};
use crate::listing::Listing;
#[cfg(feature = "serde")]
use crate::listing::{Codec, Read};
use crate::markers::{StandIns, Streaming};

/// What a capture does about a type.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Role {
    /// With the number of its column.
    Listed(u32),
    /// The snapshot has what it says.
    Engine,
    Skipped,
    /// Its whole entity is.
    LeftOut,
}

/// The components of a game, and how to copy each. `C` is the context of its [`Engine`](ebbtide::Engine).
///
/// The engine's own components and [`Name`] need no entry. The last call for a type counts.
pub struct Schema<C = ()> {
    pub(crate) listings: Vec<Arc<dyn AnyListing<C>>>,
    roles: HashMap<TypeId, Role>,
    pub(crate) options: SnapshotOptions,
    /// The saved names of components that the game no longer has.
    #[cfg(feature = "serde")]
    pub(crate) retired: Vec<(String, Read<()>)>,
}

impl Schema {
    /// An empty schema for an engine with no context. With one, use `Schema::<C>::default()`.
    #[must_use]
    pub fn new() -> Self {
        Self::default()
    }
}

impl<C: 'static> Schema<C> {
    /// Lists a component that is copied by cloning.
    pub fn add<T: Component + Clone>(&mut self) -> Entry<'_, T, C> {
        let (describe, make) = (|it: &T, _: &C| it.clone(), |it: &T, _, _: &mut C| it.clone());
        self.list::<T, T>(Arc::new(Converter { describe, make, component: PhantomData }))
    }

    /// Lists a component that cannot be cloned, such as a [`Managed`](ebbtide::Managed) body. A scene holds the
    /// `D` that `describe` gives, and each copy gets a new `T` from `make`, which is told its entity.
    ///
    /// An entity's resources are made in the order that they were listed.
    ///
    /// ```
    /// use ebbtide::{Engine, Managed};
    /// use ebbtide_scene::Schema;
    ///
    /// #[derive(Default)]
    /// struct Gpu { paths: Vec<String> }
    /// struct Texture(Managed<usize>);
    ///
    /// let (mut engine, mut schema) = (Engine::<Gpu>::default(), Schema::<Gpu>::default());
    /// let textures = engine.add_releaser(|slot: usize, gpu| gpu.paths[slot].clear());
    /// schema.add_resource(
    ///     |texture: &Texture, gpu| gpu.paths[*texture.0].clone(),
    ///     move |path: &String, _entity, gpu| {
    ///         gpu.paths.push(path.clone());
    ///         Texture(textures.manage(gpu.paths.len() - 1))
    ///     },
    /// );
    /// ```
    pub fn add_resource<T: Component, D: Component + Clone>(
        &mut self,
        describe: impl Fn(&T, &C) -> D + Send + Sync + 'static,
        make: impl Fn(&D, Entity, &mut C) -> T + Send + Sync + 'static,
    ) -> Entry<'_, D, C> {
        self.list::<T, D>(Arc::new(Converter { describe, make, component: PhantomData }))
    }

    /// Has captures pass over the component `T`, such as a cache. Its entities are copied without it.
    pub fn skip<T: Component>(&mut self) {
        if self.role(TypeId::of::<T>()) != Some(Role::Engine) {
            self.roles.insert(TypeId::of::<T>(), Role::Skipped);
        }
    }

    /// Has captures leave out each entity that has a `T`, and all below it: particles, say. The root of a tree
    /// is always captured, without its `T`.
    pub fn leave_out_entities_with<T: Component>(&mut self) {
        self.roles.insert(TypeId::of::<T>(), Role::LeftOut);
    }

    /// Has captures do without something that they would refuse, as [`SnapshotOptions::leave_out`] does.
    pub fn leave_out(&mut self, obstacle: Obstacle) {
        self.options = self.options.leave_out(obstacle);
    }

    /// Likewise for every kind of obstacle.
    pub fn leave_out_all(&mut self) {
        self.options = self.options.leave_out_all();
    }

    /// Has [`read`](Self::read) drop what files hold under `name`, which the game no longer has.
    ///
    /// `T` is the type that it had. For a format that describes itself, such as JSON or RON,
    /// [`IgnoredAny`](serde::de::IgnoredAny) will do.
    #[cfg(feature = "serde")]
    pub fn pass_over<T: DeserializeOwned>(&mut self, name: &str) {
        self.retired.push((name.to_owned(), |from| erased_serde::deserialize::<T>(from).map(drop)));
    }

    fn list<T: Component, D: Component + Clone>(
        &mut self,
        conversion: Arc<dyn Conversion<D, C>>,
    ) -> Entry<'_, D, C> {
        let mut listing = Listing {
            conversion,
            visit: None,
            names: Vec::new(),
            #[cfg(feature = "serde")]
            codec: None,
        };
        let column = match self.role(TypeId::of::<T>()) {
            Some(Role::Listed(column)) => column as usize,
            _ => self.listings.len(),
        };
        // A second call for the same types adds to what the first has said.
        let earlier = self.listings.get(column).and_then(|it| (&**it as &dyn Any).downcast_ref());
        if let Some(earlier @ &Listing::<D, C> { visit, .. }) = earlier {
            (listing.visit, listing.names) = (visit, earlier.names.clone());
            #[cfg(feature = "serde")]
            listing.codec.clone_from(&earlier.codec);
        }
        self.roles.insert(TypeId::of::<T>(), Role::Listed(column as u32));
        self.listings.splice(column..self.listings.len().min(column + 1), [Arc::new(listing) as _]);
        let new: &mut dyn Any = Arc::get_mut(&mut self.listings[column]).expect("it is new");
        Entry(new.downcast_mut().expect("it is of this type"))
    }

    pub(crate) fn role(&self, id: TypeId) -> Option<Role> {
        self.roles.get(&id).copied()
    }

    /// The numbers of the columns that are in use.
    pub(crate) fn listed(&self) -> impl Iterator<Item = u32> {
        self.roles
            .values()
            .filter_map(|&role| if let Role::Listed(it) = role { Some(it) } else { None })
    }

    /// Empty columns for a new scene. Refuses a schema whose files would be ambiguous.
    pub(crate) fn new_columns(&self) -> Result<Columns<C>, Error> {
        let mut seen = HashSet::default();
        let mut names = self.listed().flat_map(|column| self.listings[column as usize].names());
        match names.find(|&name| !seen.insert(name)) {
            Some(name) => Err(Error::NameTaken(name.clone())),
            None => Ok(self.listings.iter().cloned().map(AnyListing::new_column).collect()),
        }
    }

    pub(crate) fn leaves_out(&self, mut types: impl Iterator<Item = TypeId>) -> bool {
        types.any(|id| self.role(id) == Some(Role::LeftOut))
    }

    /// Refuses an entity that no entry could make fit for a scene.
    pub(crate) fn check_ties(&self, entity: EntityRef<'_>) -> Result<(), Error> {
        if entity.has::<Pinned>() && self.role(TypeId::of::<Pinned>()).is_none() {
            return Err(Error::Pinned(entity.entity()));
        }
        match entity.get::<&Streaming>().is_none_or(|it| it.is_abandoned()) {
            true => Ok(()),
            false => Err(Error::Streaming(entity.entity())),
        }
    }

    /// Puts the columns that `entity` has in `out`, in the order added.
    pub(crate) fn columns_of(
        &self,
        entity: EntityRef<'_>,
        out: &mut Vec<u32>,
    ) -> Result<(), Error> {
        let mut unlisted = None;
        out.clear();
        for id in entity.component_types() {
            match self.role(id) {
                Some(Role::Listed(column)) => out.push(column),
                Some(_) => {}
                None => unlisted = Some(id),
            }
        }
        out.sort_unstable();
        unlisted.map_or(Ok(()), |id| {
            let beside = out.iter().map(|&it| self.listings[it as usize].type_name()).collect();
            Err(Error::Unlisted { entity: entity.entity(), id, beside })
        })
    }
}

impl<C: 'static> Default for Schema<C> {
    fn default() -> Self {
        let engines = [
            TypeId::of::<Lifecycle>(),
            TypeId::of::<Parent>(),
            TypeId::of::<Children>(),
            TypeId::of::<Destructors>(),
        ];
        let mut schema = Self {
            listings: Vec::new(),
            roles: engines.into_iter().map(|id| (id, Role::Engine)).collect(),
            options: SnapshotOptions::new(),
            #[cfg(feature = "serde")]
            retired: Vec::new(),
        };
        schema.skip::<Streaming>();
        schema.leave_out_entities_with::<StandIns>();
        let _name = schema.add::<Name>();
        #[cfg(feature = "serde")]
        _name.saved_as("ebbtide::Name");
        schema
    }
}

impl<C> Clone for Schema<C> {
    fn clone(&self) -> Self {
        Self {
            listings: self.listings.clone(),
            roles: self.roles.clone(),
            options: self.options,
            #[cfg(feature = "serde")]
            retired: self.retired.clone(),
        }
    }
}

impl<C: 'static> fmt::Debug for Schema<C> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.listings.iter().map(|it| it.type_name())).finish()
    }
}

/// A component in a [`Schema`], to say more about. `T` is what a scene holds of it.
pub struct Entry<'a, T, C = ()>(&'a mut Listing<T, C>);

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
        self.0.codec = Some(Codec { write: |it| it, read: |from| erased_serde::deserialize(from) });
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
        f.debug_tuple("Entry").field(&self.0.conversion.type_name()).finish()
    }
}
