//! Marking: one depth-first walk that flags a subtree as destroying and lists it in a batch.
//!
//! A teardown gets its turn when its walk *ends*, so a dying descendant that is in the same batch
//! is in the same teardown or an earlier one.

use super::breadth_first::BreadthFirst;
use super::lookahead::{LEAD, look_ahead};
use super::run::Run;
use super::unlisted::{mark_child, mark_remaining, mark_unlisted};
use crate::callbacks::{Cause, Origin};
use crate::storage::RowCursor;
use crate::sweep::stages::locality::are_scattered;
use crate::sweep::stages::scope::Scope;
use crate::sweep::teardowns::{BatchId, Blocker, Draft, Priority, State};
use crate::threshold::threshold;
use crate::tree::{Bookmark, Flags, Forest, NONE, shows_ticket, unlink};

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
    root_position: u32,
    at: Bookmark,
    /// A node whose entity has been seen since the program last had the world.
    seen: u32,
    /// Whether it has passed a teardown that is not completely marked.
    leaves_open: bool,
    draft: Draft,
    is_scattered: bool,
    /// Whether it has no budget to keep, and going breadth first has not failed in it.
    may_go_breadth_first: bool,
    breadth_first: BreadthFirst,
    /// How many more steps `look_ahead` has loaded the nodes for.
    loaded_ahead: usize,
}

impl Default for Marker {
    fn default() -> Self {
        let (rules, leaves_open, draft, is_scattered, may_go_breadth_first, breadth_first) =
            Default::default();
        let at = Bookmark { parent: NONE, after: NONE };
        Self {
            rules,
            root: NONE,
            root_position: NONE,
            at,
            seen: NONE,
            leaves_open,
            draft,
            is_scattered,
            may_go_breadth_first,
            breadth_first,
            loaded_ahead: 0,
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
        (self.is_scattered, self.may_go_breadth_first) = (false, limit == usize::MAX);
        // The root's siblings are hidden from the hot loop, so that it stops there.
        let node = &mut scope.registry.forest[root];
        self.at = Bookmark { parent: node.parent, after: NONE };
        let sibling = std::mem::replace(&mut node.next, NONE);
        let steps = self.mark_run(scope, root, teardown, limit);
        scope.registry.forest[root].next = sibling;
        if steps == 0 {
            self.list_node(scope, root, teardown);
        }
        let node = &mut scope.registry.forest[root];
        node.flags.insert(Flags::ROOT);
        self.root_position = node.position().unwrap_or(NONE);
        if self.at.after == root {
            self.root = NONE;
            return steps.max(1);
        }
        steps.max(1) + self.go(scope, limit - steps.max(1))
    }

    /// Takes a paused walk up to `limit` steps further, and returns how many it took.
    pub(crate) fn resume(&mut self, scope: &mut Scope<'_>, limit: usize) -> usize {
        let forest = &mut scope.registry.forest;
        self.at =
            forest.take_bookmark(self.rules.batch.0).expect("a paused walk leaves a bookmark");
        self.seen = NONE;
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
        self.breadth_first = BreadthFirst::default();
    }

    /// Gives the teardown its turn, once the walk is over.
    #[inline(always)]
    pub(crate) fn commit_if_done(&mut self, scope: &mut Scope<'_>) {
        if self.root == NONE {
            scope.batches.commit(self.rules.batch, &mut self.draft);
        }
    }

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
        if self.seen != parent && shows_ticket(scope.world, &scope.registry.forest, parent) {
            self.seen = parent;
        }
        if self.seen == parent && self.is_scattered && self.may_go_breadth_first {
            self.may_go_breadth_first = self.breadth_first.mark(
                scope,
                (self.rules.batch, teardown, &mut self.draft),
                child,
            );
            if self.may_go_breadth_first {
                return self.climb(scope);
            }
        }
        let steps =
            if self.seen == parent { self.mark_run(scope, child, teardown, limit) } else { 0 };
        if steps == 0 {
            self.visit_slowly(scope, child, teardown);
        }
        steps.max(1)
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
        if self.is_scattered && self.loaded_ahead == 0 {
            look_ahead(forest, &mut rows, self.root, first);
            self.loaded_ahead = LEAD;
        }
        let limit = if self.is_scattered { limit.min(self.loaded_ahead) } else { limit };
        let mut run =
            Run { top: self.at.parent, steps_left: limit, count: 0, flags: Flags::default() };
        self.at = run.go(forest.nodes(), &mut rows, (start, room, ids), first);
        self.is_scattered |= run.count > threshold(64, 1) && are_scattered(&room[..run.count]);
        self.seen = self.at.parent;
        batches.extend_draft(self.rules.batch, run.count as u32, teardown, &mut self.draft);
        batches[self.rules.batch].flags.insert(run.flags);
        self.loaded_ahead = self.loaded_ahead.saturating_sub(limit - run.steps_left);
        limit - run.steps_left
    }

    /// `teardown` is that of the parent.
    fn visit_slowly(&mut self, scope: &mut Scope<'_>, child: u32, teardown: u32) {
        let Scope { world, registry, batches } = scope;
        if !registry.forest[child].is_marked() {
            // The living children of a ghost are roots, and survive.
            if self.seen != self.at.parent || !shows_ticket(world, &registry.forest, child) {
                return unlink(world, &mut registry.forest, child);
            }
            if self.rules.priority == Priority::Foreground
                && registry.forest[child].flags.has(Flags::BACKGROUND)
            {
                mark_child(&mut Scope { world, registry, batches }, child);
            }
        }
        let node = &registry.forest[child];
        if !node.flags.has(Flags::ROOT) {
            return self.list_node(scope, child, teardown);
        }
        let (other, is_ours) =
            (batches.teardown_of(node), batches.batch_of(node) == Some(self.rules.batch));
        if self.rules.takes_over
            && !is_ours
            && !batches.teardowns.is_stuck(other, registry.holds.releases())
        {
            batches.teardowns.set(other, State::Listed, self.rules.priority);
            batches.teardowns.release(other);
            return self.list_node(scope, child, other);
        }

        // Its entry is stale from the start, and shows the gate where to look.
        batches.list(self.rules.batch, child, teardown, &mut self.draft);
        self.at.after = child;
        batches[self.rules.batch].wait_hints += u64::from(!is_ours);
        match node.flags.has(Flags::OPEN) {
            true if self.rules.marks_remaining => mark_remaining(scope, child),
            true => {
                self.leaves_open = true;
                batches.teardowns.records.enclose(other);
            }
            false => {}
        }
    }

    /// Lists `index` as a node of `teardown`, and goes into it.
    #[inline]
    fn list_node(
        &mut self,
        Scope { world, registry, batches }: &mut Scope<'_>,
        index: u32,
        teardown: u32,
    ) {
        if registry.forest[index].is_marked() {
            registry.forest.evict_bookmarks(index, self.root);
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
            self.seen = NONE;
        } else {
            mark_unlisted(world, registry, index, teardown);
            self.seen = index;
        }
        let position = batches.list(self.rules.batch, index, teardown, &mut self.draft);
        let (node, batch) = (&mut registry.forest[index], &mut batches[self.rules.batch]);
        node.mark(position);
        node.flags.remove(Flags::BACKGROUND | Flags::OPEN);
        batch.flags.insert(node.flags);
        batch.queue_for_reclaim(index, node);
        if node.flags.has(Flags::WATCHES)
            && let Some(last) = registry.watches.last_of(index)
        {
            batch.watchers.push(last);
        }
        self.at = Bookmark { parent: node.parent, after: index };
        if node.first != NONE {
            node.flags.insert(Flags::OPEN);
            self.at = Bookmark { parent: index, after: NONE };
        }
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
