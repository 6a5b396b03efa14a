//! Gives the dying of a restored forest their records, and each teardown its turn.
//!
//! A file may say anything. So a turn counts only if it is the first for a marked root, and a root that is left
//! without one goes last in the foreground's next round.

use hecs::World;

use super::contents::{Contents, Traits};
use super::lane::SavedLane;
use crate::callbacks::{Cause, Site};
use crate::collections::BitSet;
use crate::lifetime::Registry;
use crate::sweep::{LaneState, Scheduler};
use crate::tree::{Flags, Forest, Node};

/// Where the file has each teardown.
struct Turns<'a> {
    /// Those of a sweep that was left half done.
    lanes: Vec<LaneState>,
    /// The foreground's next round: each root, unless it has gone, and the offsets of its stale entries.
    pending: Vec<(Option<u32>, &'a [u32])>,
    /// The roots in either.
    taken: BitSet,
}

/// Call once the requests are queued. `dying` are the marked nodes, each after its parent.
pub(super) fn install_teardowns<C: 'static>(
    world: &mut World,
    (registry, scheduler): (&mut Registry, &mut Scheduler<C>),
    contents: &Contents,
    dying: &[u32],
    site: Site,
) {
    let mut turns = Turns::read(contents, &registry.forest);
    let roots = add_records(&mut registry.forest, scheduler, contents, dying, &mut turns);
    let Turns { mut lanes, pending, .. } = turns;

    for lane in &mut lanes {
        let destructors = contents.callbacks.0.iter().filter(|it| !it.is_finalizer);
        scheduler.rewind_to_destructors(&registry.forest, lane, destructors.map(|it| it.on));
        scheduler.resume_lane(world, registry, lane);
    }
    for (root, gaps) in pending {
        scheduler.relist(world, registry, root, gaps);
    }
    scheduler.resume_waits(registry, &lanes, &roots, site);
    for lane in &lanes {
        scheduler.resume_intake(world, registry, lane);
    }
    add_idle_steps(scheduler, contents);
}

impl<'a> Turns<'a> {
    fn read(contents: &'a Contents, forest: &Forest) -> Self {
        let mut taken = BitSet::default();
        // The turn of one that is queued for the background is its request.
        let mut counts = |&root: &u32| {
            forest[root].is_marked()
                && !forest[root].flags.has(Flags::BACKGROUND)
                && taken.insert(root)
        };
        let mut lanes: Vec<_> = contents.lanes().map(SavedLane::to_state).collect();
        lanes.iter_mut().for_each(|lane| lane.retain_roots(&mut counts));
        let saved = contents.teardowns.0.iter();
        let pending = saved.map(|it| (it.root.filter(&mut counts), &it.gaps.0[..])).collect();
        Self { lanes, pending, taken }
    }
}

/// Has each of `dying` belong to a teardown. Returns their roots, each after those above it.
fn add_records<C: 'static>(
    forest: &mut Forest,
    scheduler: &mut Scheduler<C>,
    contents: &Contents,
    dying: &[u32],
    turns: &mut Turns<'_>,
) -> Vec<u32> {
    let mut roots = Vec::new();
    let lost_targets: BitSet = contents.additions.lost_targets.0.iter().copied().collect();
    for &node in dying {
        let traits = contents.entities.0[node as usize].traits;
        let has_dying_parent = forest.peek(forest[node].parent).is_some_and(Node::is_marked);
        let has_turn = turns.taken.contains(node) || forest[node].flags.has(Flags::BACKGROUND);
        // Version 1 has no `ROOT`.
        if has_dying_parent && !has_turn && !traits.has(Traits::ROOT) {
            scheduler.inherit_record(forest, node);
            continue;
        }
        let is_split = has_dying_parent && traits.has(Traits::SPLIT);
        let cause = if lost_targets.contains(node) { Cause::LostTarget } else { traits.cause() };
        scheduler.add_record(forest, node, (!is_split).then_some(cause));
        roots.push(node);
        if !has_turn {
            turns.pending.push((Some(node), &[]));
        }
    }
    roots
}

/// Has the next round go through the stages that it would have, even those that will find nothing to do.
fn add_idle_steps<C: 'static>(scheduler: &mut Scheduler<C>, contents: &Contents) {
    let batch = scheduler.pending_mut();
    if !batch.is_empty() {
        batch.flags.insert(contents.stages.plain_flags());
        batch.wait_hints += u64::from(contents.stages.has(Traits::MAY_WAIT));
    }
}
