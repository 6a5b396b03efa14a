//! Reloading a folder as its files change.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};
use std::{fmt, io, mem};

use ebbtide::hecs::{Entity, World};
use ebbtide::{Construction, Engine};
use notify::{Event, RecommendedWatcher, RecursiveMode, Watcher as _};

use super::folder::{Folder, is_hidden, is_prefab, read_folder};
use super::library::Library;
use super::resolve::Files;
use crate::encoding::Source;
use crate::error::Error;
use crate::value::Flaw;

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
    changed_at: ChangedAt,
    /// `None` while the folder is not there.
    events: Option<RecommendedWatcher>,
    /// Of the prefabs that the folder had when it was last read.
    names: BTreeSet<String>,
    /// The roots of instances that were streaming at the last reload.
    waiting: Vec<Entity>,
    unreported: Vec<Error>,
    was_bad: bool,
}

/// The time of the last change that has not been read.
type ChangedAt = Arc<Mutex<Option<Instant>>>;

impl Watcher {
    /// Begins to watch `folder`, and all below it.
    ///
    /// # Errors
    ///
    /// [`Error::Io`], if it is not there or the system refuses.
    pub fn new(folder: impl AsRef<Path>) -> Result<Self, Error> {
        // A file may have changed since the library was loaded.
        let (folder, changed_at) =
            (folder.as_ref().to_owned(), Arc::new(Mutex::new(Some(Instant::now()))));
        let events = Some(watch(&folder, &changed_at)?);
        let (names, waiting, unreported, was_bad) = Default::default();
        Ok(Self { folder, changed_at, events, names, waiting, unreported, was_bad })
    }

    /// Call it once a frame. If files have changed, it puts them in `library` and [reloads](Library::reload). An
    /// instance that was streaming is reloaded once it is complete.
    ///
    /// Returns `true` if it has taken a changed file, has reloaded such an instance, or has found the folder good again.
    ///
    /// # Errors
    ///
    /// What is wrong with each file that is bad or would break another, once for each change to the folder. Also that a
    /// file has gone. The library and the game keep the last good one. A call that fails has changed nothing: where
    /// other files are good, it returns `true`, and the next call has the error.
    #[track_caller]
    pub fn update<C: 'static>(
        &mut self,
        library: &mut Library<C>,
        engine: &mut Engine<C>,
        world: &mut World,
        context: &mut C,
    ) -> Result<bool, Error> {
        Error::of_all(mem::take(&mut self.unreported))?;
        if lock(&self.changed_at).take_if(|it| it.elapsed() >= QUIET).is_none() {
            let is_over = |&root: &Entity| !Construction::any_has(engine, world, root);
            if !self.waiting.iter().any(is_over) {
                return Ok(false);
            }
            self.waiting.clear();
            self.waiting = library.reload_finished(engine, world, context)?;
            return Ok(true);
        }
        if !self.watch_again()? {
            return Ok(false);
        }
        let (files, mut has_changed) = (self.changed_files(library), false);
        // Files that need each other are good only together, and one bad file must not hold up the others.
        let mut attempts = Vec::from_iter((!files.is_empty()).then_some(files));
        while let Some(files) = attempts.pop() {
            match library.try_files(&files, engine, world, context) {
                Ok(waiting) => (self.waiting, has_changed) = (waiting, true),
                Err(error) if files.len() == 1 => self.unreported.push(error),
                Err(error) => attempts.extend(split(files, &error)),
            }
        }
        let was_bad = mem::replace(&mut self.was_bad, !self.unreported.is_empty());
        match has_changed {
            true => Ok(true),
            false => Error::of_all(mem::take(&mut self.unreported)).map(|()| was_bad),
        }
    }

    /// The folder may be another by now, as after a checkout. Returns whether it is there, and fails when it first is not.
    fn watch_again(&mut self) -> Result<bool, Error> {
        match watch(&self.folder, &self.changed_at) {
            Ok(events) => self.events = Some(events),
            Err(error) => {
                *lock(&self.changed_at) = Some(Instant::now());
                self.was_bad = true;
                self.events.take().map_or(Ok(()), |_| Err(error))?;
            }
        }
        Ok(self.events.is_some())
    }

    fn changed_files<C>(&mut self, library: &Library<C>) -> Files {
        let Folder { mut files, names, errors } = read_folder(&self.folder);
        let gone = |name| {
            let cause = format_args!(
                "the file of {name:?} has gone; the game keeps that prefab until it ends"
            );
            Source::named(self.folder.display().to_string()).error(Flaw::new(cause))
        };
        let gone =
            self.names.difference(&names).filter(|it| library.files.contains_key(*it)).map(gone);
        self.unreported.extend(errors.into_iter().chain(gone));
        self.names = names;
        files.retain(|name, new| library.files.get(name).is_none_or(|old| old.hash != new.hash));
        files
    }
}

fn lock(time: &ChangedAt) -> MutexGuard<'_, Option<Instant>> {
    time.lock().unwrap_or_else(PoisonError::into_inner)
}

fn watch(folder: &Path, changed_at: &ChangedAt) -> Result<RecommendedWatcher, Error> {
    let (changed_at, own_name) =
        (Arc::clone(changed_at), folder.file_name().map(ToOwned::to_owned));
    let note = move |event: notify::Result<Event>| {
        // What has no extension may be a folder that has been moved. Reading a file is an event too.
        let matters = |it: &PathBuf| {
            is_prefab(it)
                || it.file_name() == own_name.as_deref()
                || !is_hidden(it) && (it.extension().is_none() || it.is_dir())
        };
        if event.map_or(true, |it| {
            it.need_rescan() || !it.kind.is_access() && it.paths.iter().any(matters)
        }) {
            *lock(&changed_at) = Some(Instant::now());
        }
    };
    let events = folder.read_dir().and_then(|_| {
        let mut events = notify::recommended_watcher(note).map_err(io::Error::other)?;
        events.watch(folder, RecursiveMode::Recursive).map_err(io::Error::other)?;
        Ok(events)
    });
    events.map_err(|it| Error::of_io(folder, &it))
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
        for (prefab, file) in
            prefabs.iter().filter_map(|it| Some((it, changed.get(&it.revision.name)?)))
        {
            for slot in prefab.order.iter().map(|&it| prefab.slot(it)) {
                if let Some(name) =
                    slot.callback_names().find(|it| engine.destructor_named(it).is_none())
                {
                    let flaw = Flaw::new(Error::UnknownDestructor(name.to_owned()));
                    let path = Some(&slot.member.path).filter(|it| !it.is_empty());
                    return Err(file.source.error(
                        path.iter().fold(flaw, |flaw, it| flaw.in_entity(format_args!("{it:?}"))),
                    ));
                }
            }
        }
        Ok(())
    }
}

impl fmt::Debug for Watcher {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Watcher").field("folder", &self.folder).finish_non_exhaustive()
    }
}
