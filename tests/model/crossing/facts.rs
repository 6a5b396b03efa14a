//! What a game knows of its entities, and the promises that each event is held against.

use std::collections::{BTreeSet, VecDeque};

use ebbtide::hecs::Entity;
use ebbtide::{Cause, Hold};

use crate::callback::rank_of;
use crate::kinds::Edge;

/// A promise that was not kept.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Fault {
    CallbackLostOrOutOfTurn,
    ParentWentFirst,
    DependencyWentFirst,
    ValueOutOfTurn,
    WrongOrigin,
    CommandAppliedInItsOwnRound,
    WatchOutlivedItsWatcher,
    WatchLost,
    BackgroundCallbackOvertook,
    BackgroundWatchOvertook,
    BackgroundStarved,
    DestroyNowDidOtherWork,
    SliceOverran,
    WrongWaitingCount,
    HoldIgnored,
    ShutdownLeftSurvivors,
    ShutdownDidNotEnd,
    LinkLost,
    SourceOutlivedItsTarget,
    OwnedWentBeforeItsOwner,
    UnownedSurvived,
    WrongPause,
    WrongMoves,
    WrongReason,
}

/// One call of user code. It names an entity by its number.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Work {
    Callback(usize),
    Drop(usize),
    /// The capture of a watch that did not fire was dropped.
    Cancel {
        watcher: usize,
        target: usize,
    },
    Release,
    Command,
}

/// How far an entity has got.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Progress {
    #[default]
    Untouched,
    Destructed,
    Finalized,
    Hooked,
    Dropped,
}

#[derive(Default)]
pub(crate) struct Node {
    pub(crate) entity: Option<Entity>,
    pub(crate) parent: Option<usize>,
    /// Dependencies last, and the newest of those first.
    pub(crate) children: Vec<usize>,
    pub(crate) is_dependency: bool,
    /// Whether it had a `DependencyOrder` when it was marked.
    pub(crate) is_ordered: bool,
    pub(crate) progress: Progress,
    /// The causes for which it may be the root of a teardown.
    pub(crate) causes: Vec<Cause>,
    pub(crate) is_asked_in_background: bool,
    pub(crate) is_asked_otherwise: bool,
    /// `destroy` found it alive.
    pub(crate) is_ordinary_root: bool,
    /// `destroy_in_background` did.
    pub(crate) is_background_root: bool,
    pub(crate) has_been_held: bool,
    /// By a link.
    pub(crate) has_been_owned: bool,
    pub(crate) has_had_handle: bool,
    pub(crate) has_pause: bool,
    /// Its root and cause, once they are known.
    pub(crate) origin: Option<(Entity, Cause)>,
}

#[derive(Default)]
pub(crate) struct Facts {
    pub(crate) nodes: Vec<Node>,
    pub(crate) holds: Vec<(usize, Hold)>,
    /// With those of entities that have gone.
    pub(crate) links: Vec<Edge>,
    /// Each parent and child, since the log of moves was last read.
    pub(crate) attached: Vec<(usize, usize)>,
    /// Since the current call began.
    pub(crate) work: Vec<Work>,
    /// Whether a command has swept during it, or asked for more.
    pub(crate) is_disturbed: bool,
    /// How many are under way.
    pub(crate) shutdowns: usize,
    pub(crate) urgent_calls: usize,
    /// Values in the order they were dropped, until they are released.
    pub(crate) dropped_values: VecDeque<usize>,
    pub(crate) faults: BTreeSet<Fault>,
}

impl Facts {
    pub(crate) fn require(&mut self, is_kept: bool, otherwise: Fault) {
        if !is_kept {
            self.faults.insert(otherwise);
        }
    }

    pub(crate) fn entity(&self, node: usize) -> Entity {
        self.nodes[node].entity.unwrap()
    }

    pub(crate) fn is_present(&self, node: usize) -> bool {
        self.nodes[node].progress != Progress::Dropped
    }

    pub(crate) fn present(&self) -> Vec<usize> {
        (0..self.nodes.len()).filter(|&node| self.is_present(node)).collect()
    }

    /// `node` and its ancestors.
    pub(crate) fn path(&self, node: usize) -> impl Iterator<Item = usize> {
        std::iter::successors(Some(node), |&it| self.nodes[it].parent)
    }

    /// With those that have gone.
    pub(crate) fn subtree(&self, node: usize) -> Vec<usize> {
        let below = self.nodes[node].children.iter().flat_map(|&child| self.subtree(child));
        [node].into_iter().chain(below).collect()
    }

    pub(crate) fn attach(&mut self, parent: usize, child: usize, is_dependency: bool) {
        self.attached.push((parent, child));
        let siblings = &self.nodes[parent].children;
        let place = siblings.iter().filter(|&&it| !self.nodes[it].is_dependency).count();
        self.nodes[parent].children.insert(place, child);
        (self.nodes[child].parent, self.nodes[child].is_dependency) = (Some(parent), is_dependency);
    }

    pub(crate) fn ask(&mut self, node: usize, cause: Cause, is_background: bool) {
        let node = &mut self.nodes[node];
        node.causes.push(cause);
        node.is_asked_in_background |= is_background;
        node.is_asked_otherwise |= !is_background;
    }

    /// `destroy_now` takes over all that is below its entity.
    pub(crate) fn ask_now(&mut self, node: usize) {
        self.ask(node, Cause::Requested, false);
        self.subtree(node).into_iter().for_each(|it| self.nodes[it].is_asked_otherwise = true);
    }

    fn is_asked(&self, node: usize) -> bool {
        self.nodes[node].is_asked_in_background || self.nodes[node].is_asked_otherwise
    }

    pub(crate) fn is_held(&self, top: usize) -> bool {
        self.holds.iter().any(|&(held, _)| self.path(held).any(|it| it == top))
    }

    /// Whether the teardown that `node` is in can only be a background one.
    pub(crate) fn is_in_background(&self, node: usize) -> bool {
        let asked = self.path(node).find(|&it| self.is_asked(it)).map(|it| &self.nodes[it]);
        asked.is_some_and(|it| it.is_background_root && !it.is_asked_otherwise)
    }

    /// Whether `root` is that of an ordinary teardown that has nothing to wait for.
    pub(crate) fn is_ready(&self, root: usize) -> bool {
        let is_other = |&it: &usize| it != root && self.is_present(it) && self.is_asked(it);
        self.nodes[root].is_ordinary_root
            && !self.is_held(root)
            && !self.subtree(root).iter().any(is_other)
    }

    /// Whether the teardown that `node` is in is sure to go through in one round.
    pub(crate) fn never_waits(&self, node: usize) -> bool {
        let Some(top) = self.path(node).filter(|&it| self.is_asked(it)).last() else {
            return false;
        };
        let is_plain =
            |it: usize| !self.nodes[it].has_been_held && (it == top || !self.is_asked(it));
        self.subtree(top).into_iter().all(is_plain)
    }

    /// Call as each stage comes to `node`.
    pub(crate) fn advance(&mut self, node: usize, from: Progress, to: Progress) {
        let was = std::mem::replace(&mut self.nodes[node].progress, to);
        self.require(was == from, Fault::CallbackLostOrOutOfTurn);
        self.require(to == Progress::Destructed || !self.is_held(node), Fault::HoldIgnored);
        self.work.push(if to == Progress::Dropped {
            Work::Drop(node)
        } else {
            Work::Callback(node)
        });
    }

    pub(crate) fn check_origin(&mut self, node: usize, origin @ (root, cause): (Entity, Cause)) {
        let root = self.path(node).find(|&it| self.entity(it) == root);
        let is_possible = root.is_some_and(|root| {
            self.nodes[root].causes.contains(&cause)
                && self
                    .path(node)
                    .take_while(|&it| it != root)
                    .all(|it| !self.nodes[it].is_ordinary_root)
        });
        let is_steady = *self.nodes[node].origin.get_or_insert(origin) == origin;
        self.require(is_possible && is_steady, Fault::WrongOrigin);
    }

    /// Before the teardowns of `ready` are over, the background may have had no more than its `share`.
    pub(crate) fn check_priority(&mut self, ready: &[usize], share: usize) {
        let still_ready: Vec<_> = ready.iter().filter(|&&root| self.is_ready(root)).collect();
        let end_of = |&&root: &&usize| self.work.iter().position(|&it| it == Work::Drop(root));
        let end = still_ready.iter().map(|root| end_of(root).unwrap_or(self.work.len())).max();
        let (mut callbacks, mut watches) = (0, 0);
        for work in &self.work[..end.unwrap_or(0)] {
            match *work {
                Work::Callback(node) | Work::Drop(node) => {
                    callbacks += usize::from(self.is_in_background(node))
                }
                Work::Cancel { watcher, target } => {
                    let is_targets_own = self.nodes[target].progress != Progress::Untouched;
                    watches += usize::from(self.is_in_background(watcher) && !is_targets_own);
                }
                Work::Release | Work::Command => {}
            }
        }
        self.require(callbacks <= share, Fault::BackgroundCallbackOvertook);
        self.require(watches <= share, Fault::BackgroundWatchOvertook);
    }

    pub(crate) fn check_drop(&mut self, node: usize) {
        let Node { parent, ref children, is_dependency, .. } = self.nodes[node];
        self.require(children.iter().all(|&it| !self.is_present(it)), Fault::ParentWentFirst);
        // One that is destroyed by itself need not wait for siblings that live on.
        if let Some(parent) = parent.filter(|_| is_dependency && !self.is_asked(node)) {
            let mut siblings = self.nodes[parent].children.clone();
            if self.nodes[parent].is_ordered {
                siblings.sort_by_key(|&it| {
                    self.nodes[it].is_dependency.then(|| rank_of(self.entity(it)))
                });
            }
            let mut before = siblings.iter().take_while(|&&it| it != node);
            let is_last = before.all(|&it| !self.is_present(it));
            self.require(is_last, Fault::DependencyWentFirst);
        }
    }
}
