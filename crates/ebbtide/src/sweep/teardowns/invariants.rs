//! What the records and the waits rely on. The scheduler's `check_invariants` has the rest.

use super::record::{Priority, State};
use super::waits::{Blocker, Teardowns};
use crate::collections::{BitSet, NodeMap};
use crate::lifetime::Registry;
use crate::tree::Flags;

/// A rule that does not hold, and the node where that shows.
pub(crate) struct Breach {
    pub(crate) rule: &'static str,
    pub(crate) node: Option<u32>,
}

pub(crate) fn require(
    holds: bool,
    node: impl Into<Option<u32>>,
    rule: &'static str,
) -> Result<(), Breach> {
    if holds { Ok(()) } else { Err(Breach { rule, node: node.into() }) }
}

impl Teardowns {
    /// No teardown is forgotten: whatever one waits for will be lifted, and one that is woken will be listed.
    pub(crate) fn check_waits(&self, registry: &Registry) -> Result<(), Breach> {
        let blockers = self.check_blockers(registry)?;
        let priorities = [Priority::Background, Priority::Foreground, Priority::Urgent];
        let woken: BitSet =
            priorities.into_iter().flat_map(|it| self.woken(it)).flatten().collect();
        let (mut parked, mut held_up) = (0, 0);
        for (teardown, record) in self.records.iter() {
            let (root, wait) = (record.root, self.waits.get(teardown));
            let counts = wait.map(|it| [it.all, it.for_destructors, it.for_holds]);
            let is_counted =
                counts.unwrap_or_default() == blockers.get(teardown).copied().unwrap_or_default();
            require(is_counted, root, "a wait counts its blockers")?;
            match record.state {
                State::Parked(_) => {
                    require(
                        wait.is_some_and(|it| it.all > 0),
                        root,
                        "a parked teardown has a blocker",
                    )?;
                    require(
                        record.priority != Priority::Urgent,
                        root,
                        "a parked teardown wakes in a lane that lasts",
                    )?;
                    parked += 1;
                    held_up += usize::from(self.is_held_up(teardown));
                }
                State::Woken => {
                    require(woken.contains(root), root, "a woken teardown is in its queue")?
                }
                State::Queued | State::Listed => {}
            }
        }
        require(self.counts() == [parked, held_up], None, "the parked teardowns are counted")?;
        require(self.records.is_counted(), None, "the records are counted")
    }

    /// Returns how many each teardown has: in all, for destructors, and for holds.
    fn check_blockers(
        &self,
        Registry { forest, holds, .. }: &Registry,
    ) -> Result<NodeMap<[usize; 3]>, Breach> {
        let awaited: BitSet = [false, true].into_iter().flat_map(|it| holds.awaited(it)).collect();
        let changed: BitSet = self.changed.iter().filter_map(|&id| self.records.find(id)).collect();
        for node in awaited.iter() {
            let is_dying =
                forest.get(node).is_some_and(|it| it.is_marked() && it.flags.has(Flags::HELD));
            require(is_dying, node, "only holds on the dying are awaited")?;
        }
        let mut counts = NodeMap::default();
        for (blocker, blocked) in self.blocks() {
            let root = self.records.get(blocked.teardown).map(|it| it.root);
            require(root.is_some(), None, "a wait ends with its teardown")?;
            let (is_pending, is_up_to_date) = match blocker {
                Blocker::Held(node) => (awaited.contains(node), blocked.is_for_hold),
                Blocker::Teardown(below) | Blocker::Destructors(below)
                    if self.records.get(below).is_none() =>
                {
                    (false, true)
                }
                Blocker::Teardown(below) => {
                    (true, changed.contains(below) || blocked.is_for_hold == self.is_held_up(below))
                }
                Blocker::Destructors(below) => {
                    (true, changed.contains(below) || !self.is_past_destructors(below))
                }
            };
            require(is_pending, root, "whatever blocks a teardown will be lifted")?;
            require(is_up_to_date, root, "a teardown hears how those below it stand")?;
            let [all, for_destructors, for_holds] = counts.get_or_insert(blocked.teardown, [0; 3]);
            *all += 1;
            *for_destructors += usize::from(matches!(blocker, Blocker::Destructors(_)));
            *for_holds += usize::from(blocked.is_for_hold);
        }
        Ok(counts)
    }
}
