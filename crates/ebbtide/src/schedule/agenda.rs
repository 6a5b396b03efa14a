//! The work that is waiting for a sweep: reading it for a snapshot, and taking it up again.

use std::iter;

use hecs::Entity;

use super::lane::Lane;
use super::{BACKGROUND, FOREGROUND, Scheduler};
use crate::callbacks::Command;
use crate::forest::{Flags, Forest, Life, NONE, Tour};
use crate::roster::{Batch, Cursor, Draft, Order, Priority, Roster};
use crate::unwind::catch;

impl<C: 'static> Scheduler<C> {
    /// Whether the last sweep stopped half way, or left a teardown waiting.
    pub(crate) fn is_interrupted(&self) -> bool {
        self.current != FOREGROUND
            || !self.lanes[FOREGROUND].is_between_rounds()
            || self.lanes[BACKGROUND].is_busy(&self.roster)
            || !self.roster.waiting.is_quiet()
    }

    /// Whether the teardown of `root` is anything but wholly marked and waiting for its first round.
    pub(crate) fn is_half_run(&self, forest: &Forest, root: u32) -> bool {
        let (node, lane) = (&forest[root], &self.lanes[FOREGROUND]);
        let is_pending = self.roster.batch_of(node) == Some(lane.pending);
        node.flags.has(Flags::OPEN) || !(is_pending || node.is_spared_root())
    }

    pub(crate) fn is_running_in_background(&self, forest: &Forest, root: u32) -> bool {
        let Lane { pending, round, .. } = &self.lanes[BACKGROUND];
        self.roster.batch_of(&forest[root]).is_some_and(|it| it == *pending || it == round.batch)
    }

    /// In the order that they would be applied.
    pub(crate) fn queued_commands(&self) -> impl Iterator<Item = &Command<C>> {
        self.lanes
            .iter()
            .rev()
            .flat_map(|lane| lane.commands.0.iter().chain(lane.follow_ups.0.iter()))
    }

    pub(crate) fn backlog(&self) -> impl Iterator<Item = (Entity, Option<Life>)> {
        self.roster.waiting.backlog.iter().copied()
    }

    /// What is marked for the foreground's next round.
    pub(crate) fn pending(&self) -> &Batch {
        &self.roster[self.lanes[FOREGROUND].pending]
    }

    /// The teardowns of `pending`: the root if it is still there, and which entries lead nowhere.
    pub(crate) fn pending_teardowns<'a>(
        &'a self,
        forest: &'a Forest,
    ) -> impl Iterator<Item = (Option<u32>, impl Iterator<Item = u32>)> {
        let (roster, batch) = (&self.roster, self.pending());
        let mut all = Cursor::new(batch, Order::Forward);
        iter::from_fn(move || {
            let mut entries = all.next_teardown(batch)?;
            let root = roster.member(forest, entries.peek(batch)?);
            let mut expected = root.into_iter().flat_map(|root| listing(forest, root)).peekable();
            let listed = iter::from_fn(move || entries.next(batch)).map(|it| roster.entry(it));
            let gaps = (0..).zip(listed).filter(move |(_, it)| expected.next_if_eq(it).is_none());
            Some((root, gaps.map(|(offset, _)| offset)))
        })
    }

    /// Forgets all work. Hooks, releasers and what is known of types stay.
    pub(crate) fn start_afresh(&mut self) {
        self.roster = Roster::default();
        let lanes = [Priority::Background, Priority::Foreground];
        let lanes = lanes.map(|priority| Lane::new(priority, &mut self.roster)).into();
        for mut lane in std::mem::replace(&mut self.lanes, lanes) {
            while let Some(command) = lane.commands.0.pop().or_else(|| lane.follow_ups.0.pop()) {
                let _ = catch(|| drop(command));
            }
        }
        (self.current, self.eager) = (FOREGROUND, Default::default());
        self.releasers.outdate();
    }

    pub(crate) fn requeue_in_background(&mut self, entity: Entity, life: Option<Life>) {
        self.roster.waiting.backlog.push((entity, life));
    }

    /// Gives the marked subtree of `root` the next turn in `pending`, with stale entries at `gaps`.
    pub(crate) fn relist(&mut self, forest: &mut Forest, root: Option<u32>, mut gaps: &[u32]) {
        let (batch, mut draft) = (self.lanes[FOREGROUND].pending, Draft::default());
        let nodes: Vec<_> = root.into_iter().flat_map(|root| listing(forest, root)).collect();
        let mut nodes = nodes.into_iter().peekable();
        for offset in 0.. {
            // The root comes first, whatever a file says.
            let is_gap = nodes.peek().is_none() || (offset > 0 && gaps.first() <= Some(&offset));
            let gap = is_gap.then(|| gaps.split_off_first().map(|_| NONE)).flatten();
            let Some(index) = gap.or_else(|| nodes.next()) else { break };
            let position = self.roster.list(batch, index, &mut draft);
            if index == NONE {
                continue;
            }
            let (node, batch) = (&mut forest[index], &mut self.roster[batch]);
            if node.flags.has(Flags::ROOT) {
                batch.obstacles += u64::from(node.is_spared_root());
            } else {
                node.mark(position);
                batch.flags.insert(node.flags);
                batch.put_up(index, node);
            }
        }
        root.into_iter().for_each(|root| forest[root].flags.insert(Flags::ROOT));
        self.roster.enlist(batch, &mut draft);
    }

    pub(crate) fn pending_mut(&mut self) -> &mut Batch {
        &mut self.roster[self.lanes[FOREGROUND].pending]
    }
}

/// What a walk from `root` lists: its own nodes, and the roots of other teardowns.
fn listing(forest: &Forest, root: u32) -> impl Iterator<Item = u32> {
    let mut tour = Tour::new(root);
    let steps = iter::from_fn(move || {
        let found = (!tour.is_done()).then(|| tour.step(forest, |_| false))?;
        if let Some(other) = found.filter(|&it| it != root && forest[it].flags.has(Flags::ROOT)) {
            tour.leave(other);
        }
        Some(found)
    });
    steps.flatten()
}
