//! Built objects: how they are held, and how they end.

mod disposal;
mod handle;
mod property;

use std::sync::atomic::AtomicBool;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

pub use disposal::Disposal;
pub(crate) use disposal::Disposer;
use ebbtide::hecs::Entity;
pub use handle::Handle;
pub use property::Property;

use crate::context::Context;
use crate::registry::Entry;
use crate::service::Hooks;

/// The container's side of one instance. It exists from before the constructor runs.
pub(crate) struct Record {
    pub(crate) entry: Arc<Entry>,
    pub(crate) context: Context,
    pub(crate) entity: Entity,
    is_disposed: AtomicBool,
    /// Set once the instance is complete, and taken at its disposal.
    hooks: Mutex<Option<Arc<dyn Hooks>>>,
    /// The contexts that its construction has opened, to go with it if that fails.
    opened: Mutex<Vec<Entity>>,
}

impl Record {
    pub(crate) fn new(entry: Arc<Entry>, context: Context, entity: Entity) -> Self {
        let (is_disposed, hooks, opened) = Default::default();
        Self { entry, context, entity, is_disposed, hooks, opened }
    }

    pub(crate) fn opened(&self) -> MutexGuard<'_, Vec<Entity>> {
        self.opened.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(crate) fn hooks(&self) -> MutexGuard<'_, Option<Arc<dyn Hooks>>> {
        self.hooks.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
