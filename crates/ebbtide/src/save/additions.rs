//! What version 3 of the format has added: links and pauses. The order of fields is part of the format.

use super::list::List;
use crate::tree::LinkPolicy;

/// A snapshot in which all of this is empty is written as version 2.
#[derive(Clone, Default, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Additions {
    pub(super) kinds: List<(String, LinkPolicy)>,
    /// An index into `kinds`, and the positions of the source and the target. In the order linked.
    pub(super) links: List<(u32, u32, u32)>,
    /// Each with whether it has a pause of its own.
    pub(super) paused: List<(u32, bool)>,
    /// Those that a policy is to destroy, each with whether it has lost a target. Otherwise it is unowned.
    pub(super) doomed: List<(u32, bool)>,
    /// Which of the commands that destroy are their turns.
    pub(super) turns: List<u32>,
    /// The roots of the teardowns whose cause is a lost target.
    pub(super) lost_targets: List<u32>,
    /// How many entries of `teardowns` have been searched for the sources that need them.
    pub(super) searched: u64,
}

impl Additions {
    pub(super) fn positions(&self) -> impl Iterator<Item = u32> {
        let ends = self.links.0.iter().flat_map(|&(_, source, target)| [source, target]);
        let flagged = self.paused.0.iter().chain(&self.doomed.0).map(|it| it.0);
        ends.chain(flagged).chain(self.lost_targets.0.iter().copied())
    }
}
