//! A destructor or finalizer with the context's type erased, so that no component is generic.

use std::any::Any;
use std::sync::Arc;

use hecs::{Entity, World};

use super::cause::Origin;
use super::hold::{Hold, Site};
use crate::storage::Location;
use crate::tree::{Forest, Hierarchy, Node, Watcher};

/// A callback's arguments.
pub(crate) struct Call<'w> {
    pub(crate) entity: Entity,
    /// `None` for a hook, which has many entities.
    pub(crate) location: Option<Location<'w>>,
    pub(crate) world: &'w World,
    pub(crate) forest: &'w Forest,
    pub(crate) context: &'w mut dyn Any,
    pub(crate) requests: &'w mut dyn Requests,
}

/// What a callback can ask of the sweep that runs it.
pub(crate) trait Requests {
    /// The `Commands` for a later round, and `origins`.
    fn split(&mut self) -> (&mut dyn Any, &dyn Origins);

    fn origins(&self) -> &dyn Origins;

    fn hold(&mut self, entity: Entity, site: Site) -> Hold;

    /// Ends the watch on `target` whose destructor has that number. Returns whether `watcher` outlives it.
    fn end_watch(
        &mut self,
        hierarchy: Hierarchy<'_>,
        target: Entity,
        serial: u64,
        watcher: &Watcher,
    ) -> bool;
}

pub(crate) trait Origins: Sync {
    /// `node` is marked.
    fn of(&self, node: &Node) -> Origin;
}

/// Boxed twice so that the pointer is thin, which keeps a [`Callback`] to two words.
pub(crate) type SharedFn = Arc<SharedBox>;
pub(crate) type SharedBox = Box<dyn Fn(&mut Call<'_>) + Send + Sync>;

pub(crate) enum Callback {
    /// Boxing a closure that captures nothing does not allocate.
    Once(Box<dyn FnOnce(&mut Call<'_>) + Send + Sync>),
    Shared(SharedFn),
}
