//! Reloading a folder as its files change.

use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};
use std::{fmt, io};

use ebbtide::hecs::{Entity, World};
use ebbtide::{Construction, Engine};
use notify::{Event, RecommendedWatcher, RecursiveMode, Watcher as _};

use super::folder::{is_hidden, is_prefab, read_folder};
use super::library::Library;
use super::resolve::Files;
use crate::error::Error;

/// An editor saves in several writes, or by renaming. A folder that has been quiet for this long is read.
const QUIET: Duration = Duration::from_millis(50);

/// Keeps a [`Library`] and its instances up to date with a folder. It needs the feature `watch`.
///
/// ```no_run
/// # let (mut engine, mut world) = (ebbtide::Engine::new(), ebbtide::hecs::World::new());
/// let mut library = ebbtide_scene::Library::new(ebbtide_scene::Schema::new());
/// library.load_folder("prefabs")?;
/// let mut watcher = ebbtide_scene::Watcher::new("prefabs")?;
///
/// // In each frame:
/// if let Err(error) = watcher.update(&mut library, &mut engine, &mut world, &mut ()) {
///     eprintln!("{error}");
/// }
/// # Ok::<(), ebbtide_scene::Error>(())
/// ```
pub struct Watcher {
    folder: PathBuf,
    /// That of the last change that has not been read.
    changed_at: Arc<Mutex<Option<Instant>>>,
    /// The roots of instances that were streaming at the last reload.
    waiting: Vec<Entity>,
    _events: RecommendedWatcher,
}

/// Reading a file is an event too. What has no extension may be a folder that has been moved.
fn matters(event: &Event) -> bool {
    let matters =
        |it: &PathBuf| is_prefab(it) || !is_hidden(it) && (it.extension().is_none() || it.is_dir());
    event.need_rescan() || !event.kind.is_access() && event.paths.iter().any(matters)
}

impl Watcher {
    /// Begins to watch `folder`, and all below it.
    ///
    /// # Errors
    ///
    /// [`Error::Io`], if it is not there or the system refuses.
    pub fn new(folder: impl AsRef<Path>) -> Result<Self, Error> {
        let folder = folder.as_ref();
        // A file may have changed since the library was loaded.
        let changed_at = Arc::new(Mutex::new(Some(Instant::now())));
        let shared = Arc::clone(&changed_at);
        let note = move |event: notify::Result<Event>| {
            if event.as_ref().map_or(true, matters) {
                *shared.lock().unwrap_or_else(PoisonError::into_inner) = Some(Instant::now());
            }
        };
        let events = folder.read_dir().and_then(|_| {
            let mut events = notify::recommended_watcher(note).map_err(io::Error::other)?;
            events.watch(folder, RecursiveMode::Recursive).map_err(io::Error::other)?;
            Ok(events)
        });
        let _events = events.map_err(|it| Error::of_io(folder, &it))?;
        Ok(Self { folder: folder.to_owned(), changed_at, waiting: Vec::new(), _events })
    }

    /// Call it once a frame. If files have changed, it puts them in `library` and [reloads](Library::reload). Returns
    /// whether it has. An instance that was streaming is reloaded once it is complete.
    ///
    /// A deleted file stays in the library, since an editor may be about to put it back.
    ///
    /// # Errors
    ///
    /// What is wrong with each changed file that is bad or would break another, once for each change to the folder.
    /// The library and the game keep the last good one, and the good ones have been applied.
    #[track_caller]
    pub fn update<C: 'static>(
        &mut self,
        library: &mut Library<C>,
        engine: &mut Engine<C>,
        world: &mut World,
        context: &mut C,
    ) -> Result<bool, Error> {
        let changed_at = || self.changed_at.lock().unwrap_or_else(PoisonError::into_inner);
        if changed_at().take_if(|it| it.elapsed() >= QUIET).is_none() {
            let is_over = |&root: &Entity| !Construction::any_has(engine, world, root);
            if !self.waiting.iter().any(is_over) {
                return Ok(false);
            }
            self.waiting.clear();
            self.waiting = library.reload_finished(engine, world, context)?;
            return Ok(true);
        }
        let (mut files, mut errors) = read_folder(&self.folder);
        files.retain(|name, new| library.files.get(name).is_none_or(|old| old.hash != new.hash));
        let has_changes = !files.is_empty();
        // Files that need each other are good only together, and one bad file must not hold up the others.
        let mut attempts = Vec::from_iter(has_changes.then_some(files));
        while let Some(files) = attempts.pop() {
            match library.try_files(&files, engine, world, context) {
                Ok(waiting) => self.waiting = waiting,
                Err(error) if files.len() == 1 => errors.push(error),
                Err(error) => attempts.extend(split(files, &error)),
            }
        }
        Error::of_all(errors).map(|()| has_changes)
    }
}

/// Smaller attempts, the first last: the files that `error` does not name together, and then each that it does.
fn split(mut files: Files, error: &Error) -> Vec<Files> {
    let all = if let Error::Several(all) = error { all } else { std::slice::from_ref(error) };
    let is_named = |path: Option<&str>| {
        all.iter().any(|it| matches!(it, Error::File(it) if it.file() == path))
    };
    let mut suspects: Files =
        files.extract_if(.., |_, file| is_named(file.source.name())).collect();
    if suspects.is_empty() {
        suspects.append(&mut files);
    }
    suspects
        .into_iter()
        .rev()
        .map(|it| [it].into())
        .chain((!files.is_empty()).then_some(files))
        .collect()
}

impl<C: 'static> Library<C> {
    /// Adds `files` and reloads, or else changes nothing. Returns the instances that are left for later.
    #[track_caller]
    fn try_files(
        &mut self,
        files: &Files,
        engine: &mut Engine<C>,
        world: &mut World,
        context: &mut C,
    ) -> Result<Vec<Entity>, Error> {
        let (before, good) =
            (self.files.clone(), self.names().filter(|it| self.current(it).is_ok()));
        let names = Vec::from_iter(good.map(str::to_owned).chain(files.keys().cloned()));
        self.add_files(files.clone());
        let outcome = match self.check_with(&names, files, engine) {
            Ok(()) => self.reload_finished(engine, world, context),
            Err(error) => Err(error),
        };
        if outcome.is_err() {
            self.files = before;
            self.forget_current();
        }
        outcome
    }

    /// Whether the prefabs of `names` resolve, and `engine` knows the callbacks of those that have `changed`.
    fn check_with(
        &self,
        names: &[String],
        changed: &Files,
        engine: &Engine<C>,
    ) -> Result<(), Error> {
        let prefabs = self.resolve(names.iter().map(String::as_str))?;
        let prefabs = prefabs.iter().filter(|it| changed.contains_key(&it.revision.name));
        let mut callbacks =
            prefabs.flat_map(|it| it.order.iter().flat_map(|&slot| it.slot(slot).callback_names()));
        let unknown = callbacks.find(|it| engine.destructor_named(it).is_none());
        unknown.map_or(Ok(()), |it| Err(Error::UnknownDestructor(it.to_owned())))
    }
}

impl fmt::Debug for Watcher {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Watcher").field("folder", &self.folder).finish_non_exhaustive()
    }
}
