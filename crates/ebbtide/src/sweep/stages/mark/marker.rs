//! Marking: one depth-first walk that flags a subtree as destroying and lists it in a batch.
//!
//! A teardown gets its turn when its walk *ends*, so a dying descendant that is in the same batch
//! is in the same teardown or an earlier one.
//!
//! The walk's place is a [`Bookmark`] among the children of a node. Each step does one of these:
//!
//! | Next child | Step |
//! | --- | --- |
//! | None | `climb` to the parent |
//! | Alive and ordinary | `mark_run` takes it, and as many more as it can |
//! | Alive, and a ghost or the child of one | It is cut off |
//! | The root of another teardown | `meet_teardown` takes that over or passes it |
//! | Any other | `enter` lists it and goes into it |

use super::run::Run;
use super::scattered::Scattered;
use super::unlisted::{mark_child, mark_remaining, mark_unlisted};
use crate::callbacks::{Cause, Origin};
use crate::storage::RowCursor;
use crate::sweep::stages::scope::Scope;
use crate::sweep::teardowns::{BatchId, Blocker, Draft, Priority, State};
use crate::tree::{Bookmark, Flags, Forest, NONE, shows_ticket};

/// Where a walk lists its nodes, and what it does about other teardowns that it comes across.
#[derive(Clone, Copy, Default)]
pub(crate) struct Rules {
    pub(crate) batch: BatchId,
    /// In the foreground, it leaves a subtree that is queued for the background to the background.
    pub(crate) priority: Priority,
    /// It lists their nodes as its own.
    pub(crate) takes_over: bool,
    /// It marks what they have yet to mark.
    pub(crate) marks_remaining: bool,
}

pub(crate) struct Marker {
    rules: Rules,
    /// `NONE` between walks.
    root: u32,
    /// Where it listed `root`. If that is elsewhere after a pause, it has been taken.
    root_position: u32,
    at: Bookmark,
    /// A node that is known to be no ghost, which saves looking its entity up for each child. It is
    /// forgotten in a pause, as the program may despawn anything then.
    present: u32,
    /// Whether it has passed a teardown that is not completely marked. The nodes above that stay `OPEN`.
    leaves_open: bool,
    draft: Draft,
    scattered: Scattered,
}

impl Default for Marker {
    fn default() -> Self {
        Self {
            rules: Rules::default(),
            root: NONE,
            root_position: NONE,
            at: Bookmark { parent: NONE, after: NONE },
            present: NONE,
            leaves_open: false,
            draft: Draft::default(),
            scattered: Scattered::default(),
        }
    }
}

impl Marker {
    /// Where it began, while it is under way.
    #[inline]
    pub(crate) fn root(&self) -> Option<u32> {
        (self.root != NONE).then_some(self.root)
    }

    /// The same, unless `destroy_now` has taken it during a pause.
    pub(crate) fn paused_root(&self, forest: &Forest) -> Option<u32> {
        forest.get(self.root).filter(|root| root.is_at(self.root_position)).map(|_| self.root)
    }

    /// Lists `root`, which is marked already or is no ghost, and goes on for up to `limit` steps
    /// in all. Returns how many it took. `cause` counts only if `root` is alive.
    #[inline]
    pub(crate) fn begin(
        &mut self,
        scope: &mut Scope<'_>,
        rules: Rules,
        (root, cause): (u32, Cause),
        limit: usize,
    ) -> usize {
        let teardown = open_record(scope, root, cause, rules.priority);
        (self.rules, self.root, self.leaves_open) = (rules, root, false);
        self.scattered.reset(limit == usize::MAX);
        let steps = self.enter_root(scope, teardown, limit);
        let node = &mut scope.registry.forest[root];
        node.flags.insert(Flags::ROOT);
        self.root_position = node.position().unwrap_or(NONE);
        if self.at.after == root {
            self.root = NONE;
            return steps;
        }
        steps + self.go(scope, limit - steps)
    }

    /// Takes at least one step, and up to `limit`. One run is all that most small teardowns need.
    #[inline(always)]
    fn enter_root(&mut self, scope: &mut Scope<'_>, teardown: u32, limit: usize) -> usize {
        let root = self.root;
        let node = &mut scope.registry.forest[root];
        self.at = Bookmark { parent: node.parent, after: NONE };
        // A run would go on to the root's siblings, so they are hidden from it.
        let sibling = std::mem::replace(&mut node.next, NONE);
        let steps = self.mark_run(scope, root, teardown, limit);
        scope.registry.forest[root].next = sibling;
        if steps == 0 {
            self.enter(scope, root, teardown);
        }
        steps.max(1)
    }

    /// Takes a paused walk up to `limit` steps further, and returns how many it took.
    pub(crate) fn resume(&mut self, scope: &mut Scope<'_>, limit: usize) -> usize {
        let forest = &mut scope.registry.forest;
        self.at =
            forest.take_bookmark(self.rules.batch.0).expect("a paused walk leaves a bookmark");
        self.present = NONE;
        self.root = self.paused_root(forest).unwrap_or(NONE);
        self.go(scope, limit)
    }

    /// Lists a teardown that is completely marked, with stale entries at the offsets `gaps`.
    pub(crate) fn relist(
        &mut self,
        scope: &mut Scope<'_>,
        rules: Rules,
        root: Option<u32>,
        gaps: &[u32],
    ) {
        if let Some(root) = root {
            self.begin(scope, rules, (root, Cause::Requested), 1);
        }
        for &gap in gaps {
            while self.root != NONE && self.draft.len() < gap {
                self.resume(scope, 1);
            }
            scope.batches.list(rules.batch, NONE, NONE, &mut self.draft);
        }
        if self.root != NONE {
            self.resume(scope, usize::MAX);
        }
        scope.batches.commit(rules.batch, &mut self.draft);
    }

    pub(crate) fn shrink_to_fit(&mut self) {
        self.scattered.shrink_to_fit();
    }

    /// Gives the teardown its turn, once the walk is over.
    #[inline(always)]
    pub(crate) fn commit_if_done(&mut self, scope: &mut Scope<'_>) {
        if self.root == NONE {
            scope.batches.commit(self.rules.batch, &mut self.draft);
        }
    }

    /// Walks until the end, or for `limit` steps. Returns how many it took.
    #[inline]
    fn go(&mut self, scope: &mut Scope<'_>, limit: usize) -> usize {
        let mut left = limit;
        while self.root != NONE {
            if left == 0 {
                scope.registry.forest.leave_bookmark(self.rules.batch.0, self.at);
                break;
            }
            left -= match scope.registry.forest.child_at(self.at) {
                NONE => self.climb(scope),
                child => self.visit(scope, child, left),
            };
        }
        limit - left
    }

    /// Leaves a node whose children have all been visited.
    #[inline]
    fn climb(&mut self, scope: &mut Scope<'_>) -> usize {
        let done = self.at.parent;
        let node = &mut scope.registry.forest[done];
        if !self.leaves_open {
            node.flags.remove(Flags::OPEN);
        }
        self.at = Bookmark { parent: node.parent, after: done };
        if done == self.root {
            self.root = NONE;
        }
        1
    }

    /// Takes at least one step, and up to `limit`.
    #[inline]
    fn visit(&mut self, scope: &mut Scope<'_>, child: u32, limit: usize) -> usize {
        let parent = self.at.parent;
        let teardown = scope.batches.teardown_of(&scope.registry.forest[parent]);
        if self.present == parent || shows_ticket(scope.world, &scope.registry.forest, parent) {
            self.present = parent;
            if self.scattered.mark_all(scope, (self.rules.batch, teardown, &mut self.draft), child)
            {
                return self.climb(scope);
            }
            if let steps @ 1.. = self.mark_run(scope, child, teardown, limit) {
                return steps;
            }
        }
        self.visit_slowly(scope, child, teardown);
        1
    }

    /// Marks ordinary living entities from `first` on, for up to `limit` steps. Returns how many.
    #[inline(always)]
    fn mark_run(
        &mut self,
        scope: &mut Scope<'_>,
        first: u32,
        teardown: u32,
        limit: usize,
    ) -> usize {
        let Scope { world, registry, batches } = scope;
        let (forest, (start, room, ids)) = (&mut registry.forest, batches.room(self.rules.batch));
        let mut rows = RowCursor::new(world);
        let limit = self.scattered.before_run(forest, &mut rows, (self.root, first), limit);
        let mut run =
            Run { top: self.at.parent, steps_left: limit, count: 0, flags: Flags::default() };
        self.at = run.go(forest.nodes(), &mut rows, (start, room, ids), first);
        let steps = limit - run.steps_left;
        self.scattered.after_run(&room[..run.count], steps);
        self.present = self.at.parent;
        batches.extend_draft(self.rules.batch, run.count as u32, teardown, &mut self.draft);
        batches[self.rules.batch].flags.insert(run.flags);
        steps
    }

    /// One step, for a child that no run takes. `teardown` is that of the parent.
    fn visit_slowly(&mut self, scope: &mut Scope<'_>, child: u32, teardown: u32) {
        let forest = &mut scope.registry.forest;
        if !forest[child].is_marked() {
            // The living children of a ghost are roots, and survive.
            if self.present != self.at.parent || !shows_ticket(scope.world, forest, child) {
                return scope.registry.cut_off(scope.world, child);
            }
            if self.rules.priority == Priority::Foreground
                && forest[child].flags.has(Flags::BACKGROUND)
            {
                // That makes it the root of the teardown that it is queued for.
                mark_child(scope, child);
            }
        }
        if scope.registry.forest[child].flags.has(Flags::ROOT) {
            self.meet_teardown(scope, child, teardown);
        } else {
            self.enter(scope, child, teardown);
        }
    }

    /// Goes into the teardown whose root is `child` if the rules let it, and otherwise past it.
    fn meet_teardown(&mut self, scope: &mut Scope<'_>, child: u32, teardown: u32) {
        let Scope { registry, batches, .. } = scope;
        let node = &registry.forest[child];
        let other = batches.teardown_of(node);
        let is_in_our_batch = batches.batch_of(node) == Some(self.rules.batch);
        if self.rules.takes_over
            && !is_in_our_batch
            && !batches.teardowns.is_stuck(other, registry.holds.releases())
        {
            batches.teardowns.set(other, State::Listed, self.rules.priority);
            batches.teardowns.release(other);
            return self.enter(scope, child, other);
        }

        // Its entry is stale from the start, and shows the gate where to look.
        batches.list(self.rules.batch, child, teardown, &mut self.draft);
        self.at.after = child;
        batches[self.rules.batch].wait_hints += u64::from(!is_in_our_batch);
        if !node.flags.has(Flags::OPEN) {
            return;
        }
        if self.rules.marks_remaining {
            mark_remaining(scope, child);
        } else {
            self.leaves_open = true;
            batches.teardowns.records.enclose(other);
        }
    }

    /// Marks `index` or takes it from where it is, lists it as a node of `teardown`, and goes into it.
    #[inline]
    fn enter(&mut self, scope: &mut Scope<'_>, index: u32, teardown: u32) {
        if scope.registry.forest[index].is_marked() {
            withdraw(scope, index, self.root);
            self.present = NONE;
        } else {
            mark_unlisted(scope.world, scope.registry, index, teardown);
            self.present = index;
        }
        self.list(scope, index, teardown);
        let node = &mut scope.registry.forest[index];
        self.at = if node.first == NONE {
            Bookmark { parent: node.parent, after: index }
        } else {
            node.flags.insert(Flags::OPEN);
            Bookmark { parent: index, after: NONE }
        };
    }

    /// Enters the marked `index` in the batch, with all that the stages will look for there.
    #[inline]
    fn list(&mut self, Scope { registry, batches, .. }: &mut Scope<'_>, index: u32, teardown: u32) {
        let position = batches.list(self.rules.batch, index, teardown, &mut self.draft);
        let (node, batch) = (&mut registry.forest[index], &mut batches[self.rules.batch]);
        node.mark(position);
        node.flags.remove(Flags::BACKGROUND | Flags::OPEN);
        batch.flags.insert(node.flags);
        batch.queue_for_reclaim(index, node);
    }
}

/// Takes the marked `index` from any batch, paused walk or wait that has it, for a walk from `root`.
fn withdraw(Scope { registry, batches, .. }: &mut Scope<'_>, index: u32, root: u32) {
    registry.forest.evict_bookmarks(index, root);
    let earlier = batches.batch_of(&registry.forest[index]);
    if earlier.is_some_and(|batch| batches[batch].is_past_destructors) {
        // One that was skipped must not run now, since it could take a hold.
        registry.forest[index].flags.remove(Flags::DESTRUCTORS);
    }
    batches.unlist(&mut registry.forest, index);
    if registry.forest[index].flags.has(Flags::HELD) {
        // Its holds are no longer the business of the teardown that it was in.
        registry.holds.stop_awaiting(index);
        batches.teardowns.lift(Blocker::Held(index));
    }
}

/// The record for a walk from `root`, which is new unless that is the root of a teardown.
#[inline]
fn open_record(
    Scope { registry, batches, .. }: &mut Scope<'_>,
    root: u32,
    cause: Cause,
    priority: Priority,
) -> u32 {
    let node = &registry.forest[root];
    let mut origin = Origin { root: node.entity, cause };
    if node.is_marked() {
        let teardown = batches.teardown_of(node);
        if node.flags.has(Flags::ROOT) {
            batches.teardowns.set(teardown, State::Listed, priority);
            return teardown;
        }
        origin = batches.teardowns.records[teardown].origin;
    }
    batches.teardowns.records.add(root, origin, priority, State::Listed)
}
