//! The list of a game's components.

use std::any::{Any, TypeId};
use std::fmt;
use std::marker::PhantomData;
use std::sync::Arc;

use ebbtide::hecs::{Component, Entity};
use ebbtide::{Children, Destructors, Lifecycle, Name, Obstacle, Parent, Pinned};
use ebbtide::{Releaser, SnapshotOptions};
#[cfg(feature = "serde")]
use serde::de::DeserializeOwned;

use super::column::{AnyListing, Columns};
use super::entry::Entry;
use super::erased_resource::AnyResource;
use super::listing::{ComponentType, Listing};
use super::resource::{Closures, Resource};
use super::rolled_back::RolledBack;
#[cfg(feature = "serde")]
use super::{codec::Read, origin::Origin, unknown::Unknown};
use crate::error::Error;
use crate::hash::{HashMap, HashSet};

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

impl Role {
    pub(crate) fn engine_types() -> [TypeId; 4] {
        [
            TypeId::of::<Lifecycle>(),
            TypeId::of::<Parent>(),
            TypeId::of::<Children>(),
            TypeId::of::<Destructors>(),
        ]
    }

    pub(crate) fn column(self) -> Option<u32> {
        if let Self::Listed(column) = self { Some(column) } else { None }
    }
}

/// The components of a game, and how to copy each. `C` is the context of its [`Engine`](ebbtide::Engine).
///
/// The engine's own components and [`Name`] need no entry. The last call for a type counts.
pub struct Schema<C = ()> {
    pub(crate) listings: Vec<Arc<dyn AnyListing<C>>>,
    roles: HashMap<TypeId, Role>,
    pub(crate) options: SnapshotOptions,
    pub(crate) rolled_back: Vec<Arc<dyn RolledBack>>,
    pub(crate) requires_exact_replay: bool,
    skips_unlisted: bool,
    /// The saved names of components that the game no longer has.
    #[cfg(feature = "serde")]
    pub(crate) retired: Vec<(String, Read<()>)>,
    #[cfg(feature = "serde")]
    pub(crate) keeps_unknown: bool,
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
        self.list::<T, T>(None)
    }

    /// Lists a component that cannot be cloned, such as a [`Managed`](ebbtide::Managed) body. A scene holds the
    /// `D` that `describe` gives, and each copy gets a new `T` from `make`, which is told its entity.
    ///
    /// This is the short form of [`add_with`](Self::add_with).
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
        let entry = self.add_with(Closures { describe, make, types: PhantomData });
        entry.0.is_short_form = true;
        entry
    }

    /// Lists a [`Resource`]: one that can fail, needs other resources, or outlives a rollback. List each
    /// after those that it needs.
    pub fn add_with<R: Resource<C>>(&mut self, resource: R) -> Entry<'_, R::Description, C> {
        self.list::<R::Component, R::Description>(Some(Arc::new(resource)))
    }

    /// Says that the game saves and restores all that the values of `releaser` stand for by itself, as with a
    /// clone of its physics world. A scene then needs only the handles.
    ///
    /// A [restore](crate::Scene::restore) releases none of those values: not those that it replaces, nor those
    /// that wait for a sweep, nor those that it made before it failed. While some wait, a
    /// [capture](Self::capture) is [refused](Error::PendingRelease). Give no such value to an entity or a component
    /// that captures leave out: the restored game would have what it stands for, and never release it.
    pub fn rolled_back<T: Send + 'static>(&mut self, releaser: &Releaser<T>) {
        self.rolled_back.push(Arc::new(releaser.clone()));
    }

    /// Has [`capture`](Self::capture) refuse whatever could make a replay differ: a type that is skipped, left
    /// out or [unlisted](Error::Inexact) once it has been in the world, however briefly, and any obstacle, even one
    /// that is [left out](Self::leave_out).
    pub fn require_exact_replay(&mut self) {
        self.requires_exact_replay = true;
    }

    /// Has captures pass over the component `T`, such as a cache. Its entities are copied without it.
    pub fn skip<T: Component>(&mut self) {
        if self.role(TypeId::of::<T>()) != Some(Role::Engine) {
            self.roles.insert(TypeId::of::<T>(), Role::Skipped);
        }
    }

    /// [Skips](Self::skip) each type that has no entry. It is for types that cannot be named, such as that of
    /// hecs's `ChangeTracker`: with it, a component that you forget to list is lost.
    pub fn skip_unlisted(&mut self) {
        self.skips_unlisted = true;
    }

    /// Has captures leave out each entity that has a `T`, and all below it: particles, say. The root of a tree
    /// is always captured, without its `T`.
    pub fn leave_out_entities_with<T: Component>(&mut self) {
        self.roles.insert(TypeId::of::<T>(), Role::LeftOut);
    }

    /// Has captures do without something that they would refuse, as [`SnapshotOptions::leave_out`] does. Half
    /// of a [stream](Error::Streaming) is refused all the same.
    pub fn leave_out(&mut self, obstacle: Obstacle) {
        self.options = self.options.leave_out(obstacle);
    }

    /// Likewise for every kind of obstacle.
    pub fn leave_out_all(&mut self) {
        self.options = self.options.leave_out_all();
    }

    /// Drops what files hold under `name`, which the game no longer has.
    ///
    /// `T` is the type that it had. Only [`read`](Self::read) needs that, for a format such as postcard that does
    /// not describe itself. Otherwise [`IgnoredAny`](serde::de::IgnoredAny) will do.
    #[cfg(feature = "serde")]
    pub fn pass_over<T: DeserializeOwned>(&mut self, name: &str) {
        self.retired.push((name.to_owned(), |from| erased_serde::deserialize::<T>(from).map(drop)));
    }

    /// Keeps what files hold under names that the schema does not know, such as the components of a mod that is
    /// switched off. It stays on its entity through play and captures, and is saved again. In a tree, its references
    /// follow the copy.
    ///
    /// Another format than the one that it came in may not hold it, and `Serialize` and [`read`](Self::read) never do.
    /// That is an error then.
    #[cfg(feature = "serde")]
    pub fn keep_unknown(&mut self) {
        self.keeps_unknown = true;
    }

    fn list<T: Component, D: Component + Clone>(
        &mut self,
        resource: Option<Arc<dyn AnyResource<D, C>>>,
    ) -> Entry<'_, D, C> {
        let mut listing = Listing {
            component: ComponentType::of::<T>(),
            resource,
            is_short_form: false,
            visit: None,
            names: Vec::new(),
            #[cfg(feature = "serde")]
            codec: None,
            #[cfg(feature = "serde")]
            migrations: Vec::new(),
        };
        let listed = self.role(TypeId::of::<T>()).and_then(Role::column);
        let column = listed.map_or(self.listings.len(), |it| it as usize);
        // A second call for the same types adds to what the first has said.
        let earlier = self.listings.get(column).and_then(|it| (&**it as &dyn Any).downcast_ref());
        if let Some(earlier @ &Listing::<D, C> { visit, .. }) = earlier {
            (listing.visit, listing.names) = (visit, earlier.names.clone());
            #[cfg(feature = "serde")]
            {
                listing.codec.clone_from(&earlier.codec);
                listing.migrations.clone_from(&earlier.migrations);
            }
        }
        self.roles.insert(TypeId::of::<T>(), Role::Listed(column as u32));
        self.listings.splice(column..self.listings.len().min(column + 1), [Arc::new(listing) as _]);
        let new: &mut dyn Any = Arc::get_mut(&mut self.listings[column]).expect("it is new");
        Entry(new.downcast_mut().expect("it is of this type"))
    }

    pub(crate) fn role(&self, id: TypeId) -> Option<Role> {
        self.roles.get(&id).copied().or(self.skips_unlisted.then_some(Role::Skipped))
    }

    /// Whether the game has said what to do about [`Pinned`] entities, which are refused otherwise.
    pub(crate) fn admits_pinned(&self) -> bool {
        self.roles.contains_key(&TypeId::of::<Pinned>())
    }

    /// The numbers of the columns that are in use.
    pub(crate) fn listed(&self) -> impl Iterator<Item = u32> {
        self.roles.values().filter_map(|role| role.column())
    }

    /// Empty columns for a new scene. Refuses a schema whose files would be ambiguous.
    pub(crate) fn new_columns(&self) -> Result<Columns<C>, Error> {
        let mut seen = HashSet::default();
        let mut names = self.listed().flat_map(|column| self.listings[column as usize].names());
        match names.find(|&name| !seen.insert(name)) {
            Some(name) => Err(Error::NameTaken(name.clone())),
            None => Ok(Columns::new(&self.listings)),
        }
    }
}

impl<C: 'static> Default for Schema<C> {
    fn default() -> Self {
        let mut schema = Self {
            listings: Vec::new(),
            roles: Role::engine_types().into_iter().map(|id| (id, Role::Engine)).collect(),
            options: SnapshotOptions::new(),
            rolled_back: Vec::new(),
            requires_exact_replay: false,
            skips_unlisted: false,
            #[cfg(feature = "serde")]
            retired: Vec::new(),
            #[cfg(feature = "serde")]
            keeps_unknown: false,
        };
        let _name = schema.add::<Name>();
        #[cfg(feature = "serde")]
        {
            _name.saved_as("ebbtide::Name");
            // In the order of their constant columns.
            schema
                .add::<Origin>()
                .saved_as(Origin::NAME)
                .with_entities(|it, visit| visit(&mut it.root));
            let unknown = schema.add::<Unknown>().with_entities(Unknown::visit).0;
            (unknown.names, unknown.codec) =
                (vec![Unknown::NAME.to_owned()], Some(Unknown::codec()));
        }
        schema
    }
}

impl<C> Clone for Schema<C> {
    fn clone(&self) -> Self {
        Self {
            listings: self.listings.clone(),
            roles: self.roles.clone(),
            rolled_back: self.rolled_back.clone(),
            #[cfg(feature = "serde")]
            retired: self.retired.clone(),
            ..*self
        }
    }
}

impl<C: 'static> fmt::Debug for Schema<C> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let types = self.listings.iter().map(|it| it.component());
        f.debug_list().entries(types.filter(|it| !it.is_private()).map(|it| it.name)).finish()
    }
}
