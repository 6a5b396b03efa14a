//! Trees that are built over several frames: what of them is unfinished, and where their stand-ins wait.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};

use hecs::{Entity, World};

use crate::callbacks::{Destructors, SharedDestructor, Teardown};
use crate::collections::NodeMap;
use crate::destructor_id::{Key, Kind};
use crate::tree::{Hierarchy, Ticket, VersionedNode};

/// What a snapshot calls the callback that ties a staging parent to a root. The root has it as a destructor, and
/// the staging parent as a finalizer with the same serial number, which does nothing.
pub(crate) const STAGING: &str = "ebbtide::staging";

/// A destroyable for as long as it is alive, whoever has its handle afterwards.
#[derive(Clone, Copy)]
pub(crate) struct Living {
    pub(crate) entity: Entity,
    pub(crate) node: u32,
    pub(crate) ticket: Ticket,
}

impl Living {
    pub(crate) fn of(hierarchy: Hierarchy<'_>, node: u32) -> Self {
        Self { entity: hierarchy.forest[node].entity, node, ticket: hierarchy.forest.ticket(node) }
    }

    pub(crate) fn is_alive(self, hierarchy: Hierarchy<'_>) -> bool {
        hierarchy.still_has(self.node, self.ticket)
    }
}

/// A staging parent that goes when `root` does.
#[derive(Clone, Copy)]
pub(crate) struct Tie {
    /// That of its callbacks.
    pub(crate) serial: u64,
    pub(crate) root: VersionedNode,
    pub(crate) staging: Living,
}

impl Tie {
    /// Returns the staging parent, without its finalizer. With that, a restored game would tie it again.
    fn undo(self, world: &World) -> Entity {
        let callbacks = world.get::<&mut Destructors>(self.staging.entity);
        drop(callbacks.map(|mut it| it.remove(Key::new(self.serial, Kind::Finalizer))));
        self.staging.entity
    }
}

/// By the node of the root, and the serial number.
type Ties = BTreeMap<(u32, u64), Tie>;

#[derive(Default)]
pub(crate) struct Constructions {
    /// An entry counts while its node has that ticket, and its construction is there and has a living root.
    unfinished: NodeMap<(Ticket, Weak<Living>)>,
    /// Each construction has a reference to it.
    open: Weak<()>,
    /// The destructors of the roots share it.
    ties: Option<Arc<Mutex<Ties>>>,
    /// A hint, which spares a sweep the lock.
    has_ties: bool,
}

fn lock(ties: &Mutex<Ties>) -> MutexGuard<'_, Ties> {
    ties.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Constructions {
    /// The construction is to keep the result.
    pub(crate) fn open(&mut self) -> Arc<()> {
        self.forget_ended();
        let token = self.open.upgrade().unwrap_or_default();
        self.open = Arc::downgrade(&token);
        token
    }

    pub(crate) fn are_open(&self) -> bool {
        self.open.strong_count() > 0
    }

    pub(crate) fn forget_ended(&mut self) {
        if !self.are_open() {
            self.unfinished = NodeMap::default();
        }
    }

    pub(crate) fn add_unfinished(&mut self, part: Living, root: &Arc<Living>) {
        self.unfinished.insert(part.node, (part.ticket, Arc::downgrade(root)));
    }

    pub(crate) fn remove_unfinished(&mut self, node: u32) {
        self.unfinished.remove(node);
    }

    /// The root of the construction in which `node` is unfinished.
    #[inline]
    pub(crate) fn root_of(&self, hierarchy: Hierarchy<'_>, node: u32) -> Option<Arc<Living>> {
        let (ticket, root) = self.unfinished.get(node)?;
        root.upgrade().filter(|root| hierarchy.still_has(node, *ticket) && root.is_alive(hierarchy))
    }

    /// A destructor that destroys the staging parents of its entity. What it queues has its teardown's priority.
    pub(crate) fn destructor<C: 'static>(&mut self) -> SharedDestructor<C> {
        let ties = Arc::clone(self.ties.get_or_insert_default());
        SharedDestructor::new(move |t: &mut Teardown<'_, C>| {
            let hierarchy = t.hierarchy();
            let Some(own) = hierarchy.forest.find_versioned(t.entity()) else { return };
            let is_own = |_: &_, tie: &mut Tie| tie.root == own && tie.staging.is_alive(hierarchy);
            for (_, tie) in lock(&ties).extract_if((own.node, 0)..=(own.node, u64::MAX), is_own) {
                t.destroy(tie.undo(hierarchy.world));
            }
        })
    }

    pub(crate) fn has_been_used(&self) -> bool {
        self.ties.is_some()
    }

    pub(crate) fn tie(&mut self, tie: Tie) {
        lock(self.ties.get_or_insert_default()).insert((tie.root.node, tie.serial), tie);
        self.has_ties = true;
    }

    pub(crate) fn untie(&mut self, world: &World, root: u32, serial: u64) {
        let tie = self.ties.as_ref().and_then(|ties| lock(ties).remove(&(root, serial)));
        tie.into_iter().for_each(|it| _ = it.undo(world));
    }

    pub(crate) fn ties(&self) -> Vec<Tie> {
        self.ties.as_ref().map_or(Vec::new(), |ties| lock(ties).values().copied().collect())
    }

    /// Unties the staging parents whose roots have gone without running a destructor, and shows each to `destroy`.
    #[inline]
    pub(crate) fn take_orphans(
        &mut self,
        hierarchy: Hierarchy<'_>,
        mut destroy: impl FnMut(Entity),
    ) {
        let Some(ties) = self.ties.as_ref().filter(|_| self.has_ties) else { return };
        let ties = &mut lock(ties);
        ties.retain(|_, tie| tie.staging.is_alive(hierarchy));
        let is_there = |root: VersionedNode| {
            hierarchy.forest.is_current(root) && hierarchy.is_present(root.node)
        };
        let mut orphans: Vec<_> =
            ties.extract_if(.., |_, tie| !is_there(tie.root)).map(|it| it.1).collect();
        // A restored game has other nodes.
        orphans.sort_unstable_by_key(|tie| tie.serial);
        orphans.into_iter().for_each(|tie| destroy(tie.undo(hierarchy.world)));
        self.has_ties = !ties.is_empty();
    }

    /// Forgets all, for a restore. The destructors that it has made go on working.
    pub(crate) fn emptied(&mut self) -> Self {
        let ties = self.ties.take().inspect(|ties| lock(ties).clear());
        Self { ties, ..Self::default() }
    }
}
