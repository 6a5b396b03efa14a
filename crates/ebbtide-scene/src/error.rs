//! Why a call was refused.

use std::any::TypeId;
use std::fmt;

use ebbtide::hecs::Entity;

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
    },
    /// Two components have this saved name.
    NameTaken(String),
    /// The scene has a callback with this name, which the engine has not been given.
    UnknownDestructor(String),
    /// The entity is [`Pinned`](ebbtide::Pinned), as those of an open container are.
    Pinned(Entity),
    /// This root is still being [streamed](crate::Scene::stream) in.
    Streaming(Entity),
    /// A tree was given to [`Scene::restore`](crate::Scene::restore).
    NotAWorld,
    /// A whole world was given to [`Scene::spawn`](crate::Scene::spawn) or [`stream`](crate::Scene::stream).
    NotATree,
    /// A text file is neither UTF-8 nor UTF-16 with a byte order mark.
    NotText,
    /// The engine refused.
    Engine(ebbtide::Error),
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Unlisted { entity, id, beside } => {
                write!(f, "entity {entity:?} has a component that is not in the schema, {id:?}")?;
                if !beside.is_empty() {
                    write!(f, ", beside `{}`", beside.join("`, `"))?;
                }
                f.write_str("; list it with `Schema::add`, `add_resource` or `skip`")
            }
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
            Self::NotText => f.write_str("the file is not text; save it as UTF-8"),
            Self::Engine(error @ ebbtide::Error::CannotSave { .. }) => {
                f.write_str(&error.to_string().replace("SnapshotOptions::", "Schema::"))
            }
            Self::Engine(error) => error.fmt(f),
        }
    }
}

impl std::error::Error for Error {}

impl From<ebbtide::Error> for Error {
    fn from(error: ebbtide::Error) -> Self {
        Self::Engine(error)
    }
}
