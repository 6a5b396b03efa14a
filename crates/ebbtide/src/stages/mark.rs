//! Marking: one depth-first walk that flags a subtree as destroying and lists it in a batch.
//!
//! A teardown gets its turn when its walk *ends*, so a dying descendant that is in the same batch
//! is in the same teardown or an earlier one.

use super::seal::{mark_unlisted, seal};
use super::slice::Scope;
use crate::components::Lifecycle;
use crate::forest::{Bookmark, Flags, NONE};
use crate::hierarchy::{row_of, unlink};
use crate::roster::{BatchId, Blocker, Draft};
use crate::storage::{Row, prefetch};

/// How many nodes away the processor can be trusted to have fetched.
const NEAR: u32 = 64;

/// What a walk does about other teardowns that it comes across.
#[derive(Clone, Copy, Default)]
pub(crate) struct Rules {
    /// It lists their nodes as its own.
    pub(crate) takes_over: bool,
    /// It leaves a subtree that is queued for the background to the background.
    pub(crate) spares_background: bool,
    /// It marks what they have yet to mark.
    pub(crate) seals: bool,
}

pub(crate) struct Walk {
    batch: BatchId,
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
}

impl Default for Walk {
    fn default() -> Self {
        let (rules, leaves_open, draft) = Default::default();
        let (batch, at) = (BatchId(0), Bookmark { parent: NONE, after: NONE });
        Self { batch, rules, root: NONE, root_position: NONE, at, seen: NONE, leaves_open, draft }
    }
}

impl Walk {
    /// Where it began, while it is under way.
    #[inline]
    pub(crate) fn root(&self) -> Option<u32> {
        (self.root != NONE).then_some(self.root)
    }

    /// Lists `root`, which is marked already or is no ghost, and up to `limit` steps' worth more.
    /// Returns how many that took.
    #[inline]
    pub(crate) fn begin(
        &mut self,
        scope: &mut Scope<'_>,
        (batch, rules): (BatchId, Rules),
        root: u32,
        limit: usize,
    ) -> usize {
        (self.batch, self.rules, self.root, self.leaves_open) = (batch, rules, root, false);
        self.root_position = self.claim(scope, root);
        scope.census.forest[root].flags.insert(Flags::ROOT);
        if scope.census.forest[root].first == NONE {
            self.root = NONE;
        }
        self.go(scope, limit)
    }

    /// Takes a paused walk up to `limit` steps further, and returns how many it took.
    pub(crate) fn resume(&mut self, scope: &mut Scope<'_>, limit: usize) -> usize {
        let forest = &mut scope.census.forest;
        self.at = forest.take_bookmark(self.batch.0).expect("a paused walk leaves a bookmark");
        self.seen = NONE;
        if !forest.get(self.root).is_some_and(|root| root.is_at(self.root_position)) {
            // `destroy_now` has taken all of it.
            self.root = NONE;
        }
        self.go(scope, limit)
    }

    /// Gives the teardown its turn, once the walk is over.
    #[inline]
    pub(crate) fn enlist_if_done(&mut self, scope: &mut Scope<'_>) {
        if self.root == NONE {
            scope.roster.enlist(self.batch, &mut self.draft);
        }
    }

    #[inline]
    fn go(&mut self, scope: &mut Scope<'_>, limit: usize) -> usize {
        let mut left = limit;
        while self.root != NONE {
            if left == 0 {
                scope.census.forest.leave_bookmark(self.batch.0, self.at);
                break;
            }
            left -= match scope.census.forest.child_at(self.at) {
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
        let node = &mut scope.census.forest[done];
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
        if self.seen != parent && row_of(scope.world, &scope.census.forest, parent).is_some() {
            self.seen = parent;
        }
        let steps = if self.seen == parent { self.mark_run(scope, child, limit) } else { 0 };
        if steps == 0 {
            self.visit_odd(scope, child);
        }
        steps.max(1)
    }

    /// The hot loop: marks ordinary living entities from `index` on, and stops at anything else.
    /// It does not climb above where it began, since the parents there may have become ghosts.
    #[inline(never)]
    fn mark_run(&mut self, scope: &mut Scope<'_>, mut index: u32, limit: usize) -> usize {
        let Scope { world, census, roster } = scope;
        let (forest, (start, room)) = (&mut census.forest, roster.room(self.batch));
        let (mut at, top) = (self.at, self.at.parent);
        let (mut count, mut left, mut flags, mut jumps) = (0, limit, Flags::default(), 0);
        'run: while left > 0
            && let Some(entry) = room.get_mut(count)
        {
            let (ticket, node) = (forest.ticket(index), &mut forest[index]);
            if node.flags.has(Flags::MARKED | Flags::BACKGROUND | Flags::TRIGGERS) {
                break;
            }
            match Row::of(world, node.entity).and_then(Row::into_mut::<Lifecycle>) {
                Some(life) if life.shows(ticket) => life.set_destroying(),
                _ => break,
            }
            *entry = index;
            node.mark(start + count as u32);
            flags.insert(node.flags);
            (count, left) = (count + 1, left - 1);

            let (visited, first) = (index, node.first);
            index = node.next;
            if first == NONE {
                at.after = visited;
            } else {
                node.flags.insert(Flags::OPEN);
                forest.get(index).inspect(|&sibling| prefetch(sibling));
                (at, index) = (Bookmark { parent: visited, after: NONE }, first);
            }
            while index == NONE {
                if at.parent == top || left == 0 {
                    break 'run;
                }
                let done = &mut forest[at.parent];
                done.flags.remove(Flags::OPEN);
                at = Bookmark { parent: done.parent, after: at.parent };
                (index, left) = (done.next, left - 1);
            }
            jumps += usize::from(index.abs_diff(visited) > NEAR);
        }
        (self.at, self.seen) = (at, at.parent);
        roster.keep(self.batch, count as u32, &mut self.draft);
        roster[self.batch].flags.insert(flags);
        roster[self.batch].jumps += jumps;
        limit - left
    }

    fn visit_odd(&mut self, scope: &mut Scope<'_>, child: u32) {
        let forest = &mut scope.census.forest;
        if !forest[child].is_marked() {
            // The living children of a ghost are roots, and survive.
            if self.seen != self.at.parent || row_of(scope.world, forest, child).is_none() {
                return unlink(scope.world, forest, child);
            }
            if self.rules.spares_background && forest[child].flags.has(Flags::BACKGROUND) {
                mark_unlisted(scope.world, scope.census, child);
            }
        }
        let node = &scope.census.forest[child];
        let is_ours = scope.roster.batch_of(node) == Some(self.batch);
        if !node.flags.has(Flags::ROOT) || (self.rules.takes_over && !is_ours) {
            self.claim(scope, child);
            return;
        }

        // Another teardown. Its entry is stale from the start, and shows the gate where to look.
        let is_open = node.flags.has(Flags::OPEN);
        self.list(scope, child);
        self.at.after = child;
        scope.roster[self.batch].obstacles += u64::from(!is_ours);
        if is_open && self.rules.seals {
            seal(scope.world, scope.census, child);
        } else {
            self.leaves_open |= is_open;
        }
    }

    /// Lists `index` as this walk's and goes into it. Returns its position.
    #[inline]
    fn claim(&mut self, scope: &mut Scope<'_>, index: u32) -> u32 {
        if scope.census.forest[index].is_marked() {
            scope.census.forest.evict_bookmarks(index, self.root);
            scope.roster.waiting.forget(index);
            // Its holds are no longer the business of the teardown that it was in.
            scope.roster.waiting.lift(Blocker::Held(index));
            self.seen = NONE;
        } else {
            scope.census.forest[index].flags.remove(Flags::BACKGROUND);
            mark_unlisted(scope.world, scope.census, index);
            self.seen = index;
        }
        let position = self.list(scope, index);
        let node = &mut scope.census.forest[index];
        node.mark(position);
        node.flags.remove(Flags::BACKGROUND | Flags::OPEN | Flags::INSPECTED | Flags::DUE);
        scope.roster[self.batch].flags.insert(node.flags);
        self.at = Bookmark { parent: node.parent, after: index };
        if node.first != NONE {
            node.flags.insert(Flags::OPEN);
            self.at = Bookmark { parent: index, after: NONE };
        }
        position
    }

    #[inline]
    fn list(&mut self, scope: &mut Scope<'_>, index: u32) -> u32 {
        let (position, room) = scope.roster.room(self.batch);
        room[0] = index;
        scope.roster.keep(self.batch, 1, &mut self.draft);
        position
    }
}
