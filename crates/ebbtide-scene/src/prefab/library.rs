//! A set of prefab files.

use std::fmt;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use ebbtide::hecs::Entity;

use super::file::File;
use super::resolve::{Files, Resolver, Revisions, missing};
use super::resolved::Prefab;
use super::written::Written;
use crate::encoding::Source;
use crate::error::Error;
use crate::hash::HashMap;
use crate::make::Scene;
use crate::schema::{Revision, Schema};
use crate::value::Flaw;

/// Prefab files by name. One can have instances of others, and say only what differs in each.
///
/// ```
/// use ebbtide::{Engine, hecs::World};
/// use ebbtide_scene::{Library, Schema};
///
/// let mut schema = Schema::new();
/// schema.add::<u32>().saved_as("Health");
/// let mut library = Library::new(schema);
/// library.insert("tank", br#"(entities: [(id: "tank"), (id: "gun", parent: "tank", components: {"Health": 5})])"#)?;
/// library.insert("level", br#"(entities: [(id: "level"), (id: "boss", parent: "level", prefab: "tank")])"#)?;
///
/// let (mut engine, mut world) = (Engine::new(), World::new());
/// let gun = library.scene("level")?.spawn(&mut engine, &mut world, &mut ())?.find("boss/gun").unwrap();
///
/// library.insert("tank", br#"(entities: [(id: "tank"), (id: "gun", parent: "tank", components: {"Health": 9})])"#)?;
/// library.reload(&mut engine, &mut world, &mut ())?;
/// assert_eq!(*world.get::<&u32>(gun).unwrap(), 9);
/// # Ok::<(), ebbtide_scene::Error>(())
/// ```
pub struct Library<C = ()> {
    schema: Schema<C>,
    pub(super) files: Files,
    memory: Mutex<Memory<C>>,
}

pub(super) struct Memory<C> {
    revisions: Revisions,
    /// Of the files as they are now.
    scenes: HashMap<String, Scene<C>>,
    /// By root and by the hash of the revision that it had, since another world may have the same handles.
    pub(super) written: HashMap<(Entity, u64), Written>,
}

impl<C: 'static> Library<C> {
    /// An empty library, whose files have the components of `schema`.
    #[must_use]
    pub fn new(schema: Schema<C>) -> Self {
        let (revisions, scenes, written) = Default::default();
        Self {
            schema,
            files: Files::new(),
            memory: Mutex::new(Memory { revisions, scenes, written }),
        }
    }

    /// The schema, to capture and load with.
    #[must_use]
    pub fn schema(&self) -> &Schema<C> {
        &self.schema
    }

    /// The names of its prefabs, sorted.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.files.keys().map(String::as_str)
    }

    /// Adds the file of the prefab `name`, or replaces it. Files can come in any order, and in any
    /// [`Format`](crate::Format). Living instances change only with a [`reload`](Self::reload).
    ///
    /// # Errors
    ///
    /// If the file does not parse, or `name` is empty. The library is then as it was. Mistakes in what the file says
    /// show when it is used or [checked](Self::check).
    pub fn insert(&mut self, name: &str, bytes: &[u8]) -> Result<(), Error> {
        if name.is_empty() {
            return Err(Source::none().error(Flaw::new("the name of a prefab cannot be empty")));
        }
        self.add_files([(name.to_owned(), Arc::new(File::new(name.to_owned(), bytes)?))].into());
        Ok(())
    }

    pub(super) fn add_files(&mut self, mut files: Files) {
        let is_edit = |(name, new): (&String, &Arc<File>)| {
            self.files.get(name).is_some_and(|it| it.hash != new.hash)
        };
        if files.iter().any(is_edit) {
            // A save may bring instances of a prefab that has not been asked for. A reload has to know what it was.
            let new = Vec::from_iter(
                self.names().filter(|it| !self.memory().revisions.all.contains_key(*it)),
            );
            _ = self.resolve(new);
            self.forget_current();
        }
        self.files.append(&mut files);
    }

    pub(super) fn forget_current(&mut self) {
        let mut memory = self.memory();
        memory.revisions.current.clear();
        memory.scenes.clear();
    }

    /// The prefab `name`, to [spawn](Scene::spawn) or [stream](Scene::stream). It is resolved once, and shared until a
    /// file changes.
    ///
    /// # Errors
    ///
    /// [`Error::File`] or [`Several`](Error::Several), if there is no such prefab, or it or one that it uses has a
    /// mistake or is past a limit.
    pub fn scene(&self, name: &str) -> Result<Scene<C>, Error> {
        if let Some(scene) = self.memory().scenes.get(name) {
            return Ok(scene.clone());
        }
        let file =
            self.files.get(name).ok_or_else(|| Source::none().error(missing(name, &self.files)))?;
        let scene = self.current(name)?.to_scene(&self.schema, |it| file.source.error(it))?;
        Ok(self.memory().scenes.entry(name.to_owned()).or_insert(scene).clone())
    }

    /// Resolves each prefab, with no engine. It is for a game's own tests.
    ///
    /// # Errors
    ///
    /// Each mistake, up to 100 for a file. A file that uses a bad or missing prefab is checked once that is mended.
    pub fn check(&self) -> Result<(), Error> {
        self.resolve(self.names())?;
        Error::of_all(self.names().filter_map(|it| self.scene(it).err()).collect())
    }

    pub(super) fn memory(&self) -> MutexGuard<'_, Memory<C>> {
        // Only what is whole is put there, so a panic in a component's code leaves it sound.
        self.memory.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Each of `names` is that of a file.
    pub(super) fn resolve<'a>(
        &'a self,
        names: impl IntoIterator<Item = &'a str>,
    ) -> Result<Vec<Arc<Prefab>>, Error> {
        let revisions = &mut self.memory().revisions;
        let mut resolver = Resolver::new(&self.schema, &self.files, revisions)?;
        let prefabs = names.into_iter().filter_map(|it| resolver.resolve(it)).collect();
        Error::of_all(resolver.mistakes).map(|()| prefabs)
    }

    pub(super) fn current(&self, name: &str) -> Result<Arc<Prefab>, Error> {
        Ok(self.resolve([name])?.pop().expect("there is a prefab or a mistake"))
    }

    /// What an instance of `revision` was made from. For one from a save that is older than the files, the oldest
    /// that is known stands in. `None` if it is of another library.
    pub(super) fn made_from(&self, revision: &Revision) -> Result<Option<Arc<Prefab>>, Error> {
        let known = self.memory().revisions.get(revision).cloned();
        if known.is_some() || !self.files.contains_key(&revision.name) {
            return Ok(known);
        }
        self.current(&revision.name)?;
        let revisions = &self.memory().revisions;
        Ok(revisions.get(revision).or(revisions.all[&revision.name].first()).cloned())
    }
}

impl<C> fmt::Debug for Library<C> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_set().entries(self.files.keys()).finish()
    }
}
