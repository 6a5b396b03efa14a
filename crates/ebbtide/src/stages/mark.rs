//! Marking: one depth-first walk that flags a subtree as destroying and lists it in a batch.
//!
//! A teardown gets its turn when its walk *ends*, so a dying descendant that is in the same batch
//! is in the same teardown or an earlier one.

use hecs::World;

use super::locality::are_scattered;
use super::scout::{LEAD, scout};
use super::seal::{mark_child, mark_unlisted, seal};
use super::survey::Survey;
use crate::callbacks::{Cause, Origin};
use crate::collections::{BitSet, Pending};
use crate::components::Lifecycle;
use crate::forest::{Bookmark, Flags, NONE, Nodes};
use crate::hierarchy::{Census, row_of, unlink};
use crate::roster::{BatchId, Blocker, Draft, Priority, Roster, State};
use crate::storage::{Column, RowCursor};
use crate::threshold::threshold;

/// What marking works on.
pub(crate) struct Scope<'a> {
    pub(crate) world: &'a mut World,
    pub(crate) census: &'a mut Census,
    pub(crate) roster: &'a mut Roster,
}

/// Where a walk lists its nodes, and what it does about other teardowns that it comes across.
#[derive(Clone, Copy, Default)]
pub(crate) struct Rules {
    pub(crate) batch: BatchId,
    /// In the foreground, it leaves a subtree that is queued for the background to the background.
    pub(crate) priority: Priority,
    /// It lists their nodes as its own.
    pub(crate) takes_over: bool,
    /// It marks what they have yet to mark.
    pub(crate) seals: bool,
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
    /// Whether it has no budget to keep, and no survey of it has been in vain.
    may_survey: bool,
    survey: Survey,
    /// What is left of the scout's lead.
    scouted: usize,
}

impl Default for Marker {
    fn default() -> Self {
        let (rules, leaves_open, draft, is_scattered, may_survey, survey) = Default::default();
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
            may_survey,
            survey,
            scouted: 0,
        }
    }
}

impl Marker {
    /// Where it began, while it is under way.
    #[inline]
    pub(crate) fn root(&self) -> Option<u32> {
        (self.root != NONE).then_some(self.root)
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
        self.root_position = scope.roster.room(rules.batch).0;
        (self.is_scattered, self.may_survey) = (false, limit == usize::MAX);
        // The root's siblings are hidden from the hot loop, so that it stops there.
        let node = &mut scope.census.forest[root];
        self.at = Bookmark { parent: node.parent, after: NONE };
        let sibling = std::mem::replace(&mut node.next, NONE);
        let steps = self.mark_run(scope, root, teardown, limit);
        scope.census.forest[root].next = sibling;
        if steps == 0 {
            self.claim(scope, root, teardown);
        }
        scope.census.forest[root].flags.insert(Flags::ROOT);
        if self.at.after == root {
            self.root = NONE;
            return steps.max(1);
        }
        steps.max(1) + self.go(scope, limit - steps.max(1))
    }

    /// Takes a paused walk up to `limit` steps further, and returns how many it took.
    pub(crate) fn resume(&mut self, scope: &mut Scope<'_>, limit: usize) -> usize {
        let forest = &mut scope.census.forest;
        self.at =
            forest.take_bookmark(self.rules.batch.0).expect("a paused walk leaves a bookmark");
        self.seen = NONE;
        if !forest.get(self.root).is_some_and(|root| root.is_at(self.root_position)) {
            // `destroy_now` has taken all of it.
            self.root = NONE;
        }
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
            scope.roster.list(rules.batch, NONE, NONE, &mut self.draft);
        }
        if self.root != NONE {
            self.resume(scope, usize::MAX);
        }
        scope.roster.enlist(rules.batch, &mut self.draft);
    }

    pub(crate) fn shrink_to_fit(&mut self) {
        self.survey = Survey::default();
    }

    /// Gives the teardown its turn, once the walk is over.
    #[inline]
    pub(crate) fn enlist_if_done(&mut self, scope: &mut Scope<'_>) {
        if self.root == NONE {
            scope.roster.enlist(self.rules.batch, &mut self.draft);
        }
    }

    #[inline]
    fn go(&mut self, scope: &mut Scope<'_>, limit: usize) -> usize {
        let mut left = limit;
        while self.root != NONE {
            if left == 0 {
                scope.census.forest.leave_bookmark(self.rules.batch.0, self.at);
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
        let teardown = scope.roster.teardown_of(&scope.census.forest[parent]);
        if self.seen != parent && row_of(scope.world, &scope.census.forest, parent).is_some() {
            self.seen = parent;
        }
        if self.seen == parent && self.is_scattered && self.may_survey {
            self.may_survey = self.survey.mark(
                (scope.world, scope.census, scope.roster),
                (self.rules.batch, teardown, &mut self.draft),
                child,
            );
            if self.may_survey {
                return self.climb(scope);
            }
        }
        let steps =
            if self.seen == parent { self.mark_run(scope, child, teardown, limit) } else { 0 };
        if steps == 0 {
            self.visit_odd(scope, child, teardown);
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
        let Scope { world, census, roster } = scope;
        let (forest, (start, room, ids)) = (&mut census.forest, roster.room(self.rules.batch));
        let mut rows = RowCursor::new(world);
        if self.is_scattered && self.scouted == 0 {
            scout(forest, &mut rows, self.root, first);
            self.scouted = LEAD;
        }
        let limit = if self.is_scattered { limit.min(self.scouted) } else { limit };
        let mut run = Run { at: self.at, steps_left: limit, count: 0, flags: Flags::default() };
        run.go(forest.nodes(), &mut rows, (start, room, ids), first);
        self.is_scattered |= run.count > threshold(64, 1) && are_scattered(&room[..run.count]);
        (self.at, self.seen) = (run.at, run.at.parent);
        roster.keep(self.rules.batch, run.count as u32, teardown, &mut self.draft);
        roster[self.rules.batch].flags.insert(run.flags);
        self.scouted = self.scouted.saturating_sub(limit - run.steps_left);
        limit - run.steps_left
    }

    /// `teardown` is that of the parent.
    fn visit_odd(&mut self, scope: &mut Scope<'_>, child: u32, teardown: u32) {
        let Scope { world, census, roster } = scope;
        if !census.forest[child].is_marked() {
            // The living children of a ghost are roots, and survive.
            if self.seen != self.at.parent || row_of(world, &census.forest, child).is_none() {
                return unlink(world, &mut census.forest, child);
            }
            if self.rules.priority == Priority::Foreground
                && census.forest[child].flags.has(Flags::BACKGROUND)
            {
                mark_child(world, census, roster, child);
            }
        }
        let node = &census.forest[child];
        if !node.flags.has(Flags::ROOT) {
            return self.claim(scope, child, teardown);
        }
        let (other, is_ours) =
            (roster.teardown_of(node), roster.batch_of(node) == Some(self.rules.batch));
        if self.rules.takes_over
            && !is_ours
            && !roster.teardowns.is_stuck(other, census.triggers.holds.releases())
        {
            roster.teardowns.set(other, State::Listed, self.rules.priority);
            roster.teardowns.release(other);
            return self.claim(scope, child, other);
        }

        // Its entry is stale from the start, and shows the gate where to look.
        roster.list(self.rules.batch, child, teardown, &mut self.draft);
        self.at.after = child;
        roster[self.rules.batch].obstacles += u64::from(!is_ours);
        match node.flags.has(Flags::OPEN) {
            true if self.rules.seals => seal(world, census, roster, child),
            true => {
                self.leaves_open = true;
                roster.teardowns.records.enclose(other);
            }
            false => {}
        }
    }

    /// Lists `index` as a node of `teardown`, and goes into it.
    #[inline]
    fn claim(
        &mut self,
        Scope { world, census, roster }: &mut Scope<'_>,
        index: u32,
        teardown: u32,
    ) {
        if census.forest[index].is_marked() {
            census.forest.evict_bookmarks(index, self.root);
            let earlier = roster.batch_of(&census.forest[index]);
            if earlier.is_some_and(|batch| roster[batch].is_past_destructors) {
                // One that was skipped must not run now, since it could take a hold.
                census.forest[index].flags.remove(Flags::DESTRUCTORS);
            }
            roster.strike(&mut census.forest, index);
            if census.forest[index].flags.has(Flags::HELD) {
                // Its holds are no longer the business of the teardown that it was in.
                census.triggers.holds.stop_awaiting(index);
                roster.teardowns.lift(Blocker::Held(index));
            }
            self.seen = NONE;
        } else {
            mark_unlisted(world, census, index, teardown);
            self.seen = index;
        }
        let position = roster.list(self.rules.batch, index, teardown, &mut self.draft);
        let (node, batch) = (&mut census.forest[index], &mut roster[self.rules.batch]);
        node.mark(position);
        node.flags.remove(Flags::BACKGROUND | Flags::OPEN | Flags::INSPECTED | Flags::ADMITTED);
        batch.flags.insert(node.flags);
        batch.put_up(index, node);
        if node.flags.has(Flags::WATCHES)
            && let Some(last) = census.triggers.watches.last_of(index)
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
    Scope { census, roster, .. }: &mut Scope<'_>,
    root: u32,
    cause: Cause,
    priority: Priority,
) -> u32 {
    let node = &census.forest[root];
    let mut origin = Origin { root: node.entity, cause };
    if node.is_marked() {
        let teardown = roster.teardown_of(node);
        if node.flags.has(Flags::ROOT) {
            roster.teardowns.set(teardown, State::Listed, priority);
            return teardown;
        }
        origin = roster.teardowns.records[teardown].origin;
    }
    roster.teardowns.records.add(root, origin, priority, State::Listed)
}

/// One stretch of the hot loop.
#[derive(Clone, Copy)]
struct Run {
    at: Bookmark,
    steps_left: usize,
    /// How many nodes it has listed, and their flags together.
    count: usize,
    flags: Flags,
}

impl Run {
    /// Stops at anything but an ordinary living entity. It does not climb above where it began,
    /// since the parents there may have become ghosts.
    #[inline(never)]
    fn go(
        &mut self,
        nodes: Nodes<'_>,
        rows: &mut RowCursor<'_, Column<Lifecycle>>,
        (start, room, ids): (u32, &mut [u32], &mut BitSet),
        mut index: u32,
    ) {
        let (Self { mut at, mut steps_left, mut count, mut flags }, top) = (*self, self.at.parent);
        let mut new_ids = Pending::default();
        'run: while steps_left > 0
            && let Some(entry) = room.get_mut(count)
            && let Some(node) = nodes.all.get_mut(index as usize)
        {
            if node.flags.has(Flags::MARKED | Flags::BACKGROUND | Flags::TRIGGERS) {
                break;
            }
            let (entity, first, next) = (node.entity, node.first, node.next);
            let ticket = nodes.salt.living(index, node.incarnation);
            let Some(life) = rows.get(entity).filter(|life| life.0 == ticket) else { break };
            life.0 = nodes.salt.marked(entity);
            *entry = index;
            node.mark(start + count as u32);
            flags.insert(node.flags);
            new_ids.insert(entity.id(), ids);
            (count, steps_left) = (count + 1, steps_left - 1);

            if first != NONE {
                node.flags.insert(Flags::OPEN);
                (at, index) = (Bookmark { parent: index, after: NONE }, first);
                continue;
            }
            (at.after, index) = (index, next);
            while index == NONE {
                if at.parent == top || steps_left == 0 {
                    break 'run;
                }
                let done = &mut nodes.all[at.parent as usize];
                done.flags.remove(Flags::OPEN);
                at = Bookmark { parent: done.parent, after: at.parent };
                (index, steps_left) = (done.next, steps_left - 1);
            }
        }
        new_ids.flush(ids);
        *self = Self { at, steps_left, count, flags };
    }
}
