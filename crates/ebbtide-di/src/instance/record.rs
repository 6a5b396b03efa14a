//! The container's side of one instance.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};

use ebbtide::hecs::Entity;

use crate::context::{Context, Ties};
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

/// How far an instance stays usable after its hooks, for a user that goes later.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Linger {
    #[default]
    No,
    /// Its handles work until its round is over. The arguments of a later instance may hold one.
    InHandles,
    /// Its context keeps it until then too, and its handles work until it is despawned.
    InContext,
}

#[derive(Default)]
pub(crate) struct State {
    /// Its place among those that its context has completed. `None` while it is being built.
    pub(crate) number: Option<u64>,
    /// Whether it has been made a child of `parent` for the time of its construction.
    pub(crate) is_lodged: bool,
    /// The contexts that were opened for it or for what it holds, to go if its construction fails.
    pub(crate) opened: Vec<Entity>,
    /// Its uses of shared instances, and the uses of it if it is not shared itself.
    pub(crate) ties: Ties,
    /// What the order of its context asks of it.
    pub(crate) linger: Linger,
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
        if state.number.is_none() {
            state.opened.extend(contexts);
        }
    }

    pub(crate) fn is_held(&self) -> bool {
        self.top.is_some()
    }

    /// The instance that hangs from `context` and that this one goes with, if there is one.
    pub(crate) fn top_in(self: &Arc<Self>, context: &Context) -> Option<Arc<Self>> {
        let mut record = Arc::clone(self);
        while record.context != *context {
            record = record.context.patron()?.downcast().ok()?;
        }
        record.top.as_ref().map_or_else(|| Some(Arc::clone(&record)), Weak::upgrade)
    }

    /// For a user among its top's siblings, or one that goes with the same top.
    pub(super) fn linger(self: &Arc<Self>) -> Linger {
        let Some(top) = self.top_in(&self.context).map(|top| top.entity) else { return Linger::No };
        let state = self.state();
        let uses = self.context.uses();
        if uses.is_too_late || uses.owns_context(top) || uses.has_inner(top) {
            Linger::InContext
        } else if state.number.is_some_and(|number| uses.has_arguments_after(top, number)) {
            state.linger.max(Linger::InHandles)
        } else {
            state.linger
        }
    }

    /// Takes it out of the uses of all contexts.
    pub(super) fn untie(&self) {
        self.state().ties = Ties::default();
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
