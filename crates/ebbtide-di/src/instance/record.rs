//! The container's side of one instance.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};

use ebbtide::hecs::Entity;

use crate::context::Context;
use crate::error::{Error, Failure};
use crate::registry::Entry;

/// It exists from before the constructor runs.
pub(crate) struct Record {
    pub(crate) entry: Arc<Entry>,
    pub(crate) context: Context,
    pub(crate) entity: Entity,
    /// The entity of its context, or of the instance that holds it.
    pub(crate) parent: Entity,
    /// If it is held: the instance above it that hangs from the context.
    top: Option<Weak<Record>>,
    pub(super) is_disposed: AtomicBool,
    state: Mutex<State>,
}

/// A place among the instances that hang from one context. The least is disposed first.
pub(crate) type Turn = (u64, Vec<u64>);

#[derive(Default)]
pub(crate) struct State {
    /// `None` while it is being built.
    pub(crate) turn: Option<Turn>,
    /// Whether it has been made a child of `parent` for the time of its construction.
    pub(crate) is_lodged: bool,
    /// The contexts that were opened for it or for what it holds, to go if its construction fails.
    pub(crate) opened: Vec<Entity>,
    /// The others in its context that it, or something that it holds, has to go before.
    pub(crate) needs: Vec<Weak<Record>>,
}

impl Record {
    pub(crate) fn new(
        entry: Arc<Entry>,
        context: Context,
        entity: Entity,
        holder: Option<&Arc<Self>>,
    ) -> Self {
        let parent = holder.map_or_else(|| context.entity(), |holder| holder.entity);
        let top = holder.map(|holder| holder.top.clone().unwrap_or_else(|| Arc::downgrade(holder)));
        let (is_disposed, state) = Default::default();
        Self { entry, context, entity, parent, top, is_disposed, state }
    }

    /// No user code may run while this is held.
    pub(crate) fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(crate) fn note_opened(&self, contexts: impl IntoIterator<Item = Entity>) {
        let mut state = self.state();
        if state.turn.is_none() {
            state.opened.extend(contexts);
        }
    }

    pub(crate) fn is_held(&self) -> bool {
        self.top.is_some()
    }

    /// The instance that hangs from `context` and that this one goes with, if there is one.
    pub(crate) fn anchor_in(self: &Arc<Self>, context: &Context) -> Option<Arc<Self>> {
        let mut record = Arc::clone(self);
        while record.context != *context {
            record = record.context.patron()?.downcast().ok()?;
        }
        record.top.as_ref().map_or_else(|| Some(Arc::clone(&record)), Weak::upgrade)
    }

    #[inline]
    pub(crate) fn is_disposed(&self) -> bool {
        self.is_disposed.load(Ordering::Acquire)
    }

    #[cold]
    pub(crate) fn disposed(&self) -> Failure {
        let (service, context) = (self.entry.label().to_owned(), self.context.name().to_owned());
        Failure::from(Error::Disposed { service, context })
    }
}
