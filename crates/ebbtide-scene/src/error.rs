//! Why a call was refused.

use std::any::TypeId;
use std::path::PathBuf;
use std::{fmt, io, iter};

use ebbtide::Obstacle;
use ebbtide::hecs::Entity;

use crate::file_error::FileError;

/// A refused call. Nothing was changed.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub enum Error {
    /// An entity has a component that the schema neither adds nor skips.
    #[non_exhaustive]
    Unlisted {
        /// The entity.
        entity: Entity,
        /// The component's type. hecs does not tell its name.
        id: TypeId,
        /// The entity's components that the schema does have.
        beside: Vec<&'static str>,
        /// An error like this one for each further type that is not listed.
        others: Vec<Error>,
    },
    /// Two components have this saved name.
    NameTaken(String),
    /// The scene has a callback with this name, which the engine has not been given.
    UnknownDestructor(String),
    /// The entity is [`Pinned`](ebbtide::Pinned), as those of an open container are.
    Pinned(Entity),
    /// The tree of this root is still being [streamed](crate::Scene::stream) in, and a capture would have a part of it.
    Streaming(Entity),
    /// A tree was given to [`Scene::restore`](crate::Scene::restore).
    NotAWorld,
    /// A whole world was given to [`Scene::spawn`](crate::Scene::spawn) or [`stream`](crate::Scene::stream).
    NotATree,
    /// A text file is neither UTF-8 nor UTF-16.
    NotText,
    /// A [`Resource::make`](crate::Resource::make) has failed.
    #[non_exhaustive]
    Make {
        /// The entity that the resource was for. If it was in a copy, it is gone again.
        entity: Entity,
        /// For a copy, words that tell which entity of the scene that was.
        origin: Option<String>,
        /// The name of the component's type.
        component: &'static str,
        /// What `make` has said, with its causes.
        message: String,
    },
    /// Values of this type are [rolled back](crate::Schema::rolled_back) and wait to be released. A restored game
    /// would have what they stand for, and never release it.
    PendingRelease(&'static str),
    /// An [exact replay](crate::Schema::require_exact_replay) is required, and the world has an archetype that a
    /// restore would not bring back.
    #[non_exhaustive]
    Inexact {
        /// An entity in it, if any is left.
        entity: Option<Entity>,
        /// The type that is skipped, left out or unlisted, or one of the engine's that other code has removed.
        id: TypeId,
        /// The archetype's components that the schema does have.
        beside: Vec<&'static str>,
    },
    /// [`Schema::capture_trees`](crate::Schema::capture_trees) was given no root.
    NoRoots,
    /// A file has a mistake, or a scene cannot be written as one.
    File(Box<FileError>),
    /// There are these mistakes, at least two, in the files of a library.
    Several(Vec<Error>),
    /// A file or a folder cannot be read or written.
    #[non_exhaustive]
    Io {
        /// Which.
        path: PathBuf,
        /// `NotFound`, say, for a game that has no save yet.
        kind: io::ErrorKind,
        /// What the system has said.
        message: String,
    },
    /// The engine refused.
    Engine(ebbtide::Error),
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Unlisted { others, .. } => {
                if !others.is_empty() {
                    write!(f, "{} types of component have no entry: ", 1 + others.len())?;
                }
                for it in iter::once(self).chain(others) {
                    if let Self::Unlisted { entity, id, beside, .. } = it {
                        write!(f, "entity {entity:?} has a component that is not in the schema, ")?;
                        write!(f, "{}; ", Unnamed(*id, beside))?;
                    }
                }
                let which = if others.is_empty() { "it" } else { "each" };
                write!(f, "list {which} with `Schema::add`, `add_resource` or `skip`")
            }
            Self::Make { entity, origin, component, message } => {
                write!(f, "cannot make the `{component}` of entity {entity:?}")?;
                origin.iter().try_for_each(|origin| write!(f, ", {origin}"))?;
                write!(f, ": {message}")
            }
            Self::PendingRelease(name) => write!(
                f,
                "values of `{name}` are rolled back and wait to be released, so a restored game would leak \
                 them; sweep before capturing"
            ),
            Self::Inexact { entity, id, beside } => {
                match entity {
                    Some(entity) => write!(f, "a replay could differ, since entity {entity:?} has")?,
                    None => f.write_str("a replay could differ, since an entity has had")?,
                }
                write!(
                    f,
                    " an archetype that a restore cannot bring back, because of the component {}; list that \
                     with `Schema::add` or `add_resource`, or keep such entities in another world",
                    Unnamed(*id, beside)
                )
            }
            Self::NoRoots => f.write_str("a scene of trees needs at least one root"),
            Self::NameTaken(name) => write!(f, "two components are saved as {name:?}"),
            Self::UnknownDestructor(name) => write!(
                f,
                "the scene has the callback {name:?}, which this engine does not know; call \
                 `Engine::name_destructor` first"
            ),
            Self::Pinned(entity) => write!(
                f,
                "entity {entity:?} is pinned, as the contexts and services of an open container are, so no \
                 scene can hold or replace it; use `capture_tree` and `spawn` on the game's own subtree, or \
                 give the container an engine and a world of its own"
            ),
            Self::Streaming(root) => write!(
                f,
                "the tree of entity {root:?} is still streaming in, and the rest of it would be lost; \
                 finish its `Stream` first, or cancel it: destroy the root and sweep"
            ),
            Self::NotAWorld => f.write_str(
                "this scene is one tree: `spawn` or `stream` it, or capture a whole world with \
                 `Schema::capture`",
            ),
            Self::NotATree => f.write_str(
                "this scene is a whole world: `restore` it, or capture one tree with `Schema::capture_tree`",
            ),
            Self::File(error) => error.fmt(f),
            Self::Several(errors) => {
                write!(f, "there are {} mistakes:", errors.len())?;
                errors.iter().try_for_each(|it| write!(f, "\n- {it}"))
            }
            Self::Io { path, message, .. } => write!(f, "{}: {message}", path.display()),
            Self::NotText => f.write_str("the file is not text; save it as UTF-8"),
            Self::Engine(error @ ebbtide::Error::CannotSave { .. }) => {
                f.write_str(&error.to_string().replace("SnapshotOptions::", "Schema::"))
            }
            Self::Engine(error) => error.fmt(f),
        }
    }
}

/// A type that hecs does not tell the name of, with the names of those beside it.
struct Unnamed<'a>(TypeId, &'a [&'static str]);

impl fmt::Display for Unnamed<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self(id, []) => write!(f, "{id:?}"),
            Self(id, beside) => write!(f, "{id:?}, beside `{}`", beside.join("`, `")),
        }
    }
}

impl std::error::Error for Error {}

impl Error {
    #[cfg(all(feature = "serde", not(target_family = "wasm")))]
    pub(crate) fn of_io(path: &std::path::Path, error: &io::Error) -> Self {
        Self::Io { path: path.to_owned(), kind: error.kind(), message: error.to_string() }
    }

    /// `Ok` if there are none.
    #[cfg(feature = "serde")]
    pub(crate) fn of_all(mut errors: Vec<Self>) -> Result<(), Self> {
        match errors.len() {
            0 | 1 => errors.pop().map_or(Ok(()), Err),
            _ => Err(Self::Several(errors)),
        }
    }

    pub(crate) fn of_make(
        entity: Entity,
        origin: Option<String>,
        component: &'static str,
        cause: &(dyn std::error::Error + 'static),
    ) -> Self {
        let causes = iter::successors(Some(cause), |it| it.source()).map(ToString::to_string);
        Self::Make { entity, origin, component, message: Vec::from_iter(causes).join(": ") }
    }
}

impl From<ebbtide::Error> for Error {
    fn from(error: ebbtide::Error) -> Self {
        match error {
            ebbtide::Error::CannotSave { obstacle: Obstacle::Unfinished, entity: Some(root) } => {
                Self::Streaming(root)
            }
            other => Self::Engine(other),
        }
    }
}
