//! Why one entity is still there.

use std::{fmt, iter};

use hecs::{Entity, World};

use super::reason::{Evidence, Reason, label};
use crate::collections::HashSet;
use crate::sweep::Record;
use crate::tree::{DepthFirst, Flags, NONE, Node};

/// The sentence names no more ancestors than these and the root, and no more reasons.
const MOST_NAMED: usize = 12;

/// Why an entity is still in the world, from [`Engine::explain`](crate::Engine::explain). It displays as a sentence,
/// whose words may change.
#[must_use]
pub struct Explanation<'a> {
    world: &'a World,
    chain: Vec<Entity>,
    reasons: Vec<Reason>,
    is_complete: bool,
}

impl<'a> Explanation<'a> {
    /// `record` gives that of a marked node's teardown.
    pub(crate) fn new<'r>(
        evidence: &Evidence<'a>,
        node: u32,
        record: impl Fn(&Node) -> &'r Record,
    ) -> Self {
        let &Evidence { world, registry, .. } = evidence;
        let (forest, hierarchy) = (&registry.forest, registry.hierarchy(world));
        let ancestors = iter::successors(hierarchy.parent_of(node), |&it| hierarchy.parent_of(it));
        let chain: Vec<_> = iter::once(node).chain(evidence.limited(ancestors)).collect();
        let mut reasons = Vec::new();
        if let Some(&dying) = chain.iter().find(|&&it| forest[it].is_marked()) {
            let &Record { root, origin, .. } = record(&forest[dying]);
            reasons.push(Reason::Destroying { entity: origin.root, cause: origin.cause });
            let held = held_below(evidence, root).into_iter();
            reasons.extend(evidence.limited(held.flat_map(|it| evidence.holds_on(it))));
        } else {
            let root = chain[chain.len() - 1];
            let (entity, site) = (forest[root].entity, registry.site(root));
            reasons.extend(chain.iter().flat_map(|&it| evidence.reasons_at(it)));
            let is_end =
                |it: &Reason| it.entity() == entity && !matches!(it, Reason::Paused { .. });
            let verdict = match reasons.iter().any(is_end) {
                true => is_behind_ring(evidence, root).then_some(Reason::Ring { entity }),
                false => Some(Reason::Root { entity, site }),
            };
            // Either says that there is nothing else, which takes a whole search.
            reasons.extend(verdict.filter(|_| evidence.is_complete()));
        }
        let chain = chain.into_iter().map(|it| forest[it].entity).collect();
        Self { world, chain, reasons, is_complete: evidence.is_complete() }
    }

    /// The entity, its parent, and so on up to the root.
    #[must_use]
    pub fn chain(&self) -> &[Entity] {
        &self.chain
    }

    /// Never empty if it is [complete](Self::is_complete). For one that is dying, its teardown and the holds that
    /// this waits for. Otherwise whatever is set to end an entity of the [chain](Self::chain) or has paused it, the
    /// nearest first.
    #[must_use]
    pub fn reasons(&self) -> &[Reason] {
        &self.reasons
    }

    /// `false` if [`explain_within`](crate::Engine::explain_within) has stopped at its limit. Reasons may then be missing, and
    /// so may the far end of the chain.
    #[must_use]
    pub fn is_complete(&self) -> bool {
        self.is_complete
    }
}

/// The nodes that may be held in the subtree of `root`, ghosts included.
fn held_below(evidence: &Evidence<'_>, root: u32) -> Vec<u32> {
    let (forest, mut traversal) = (&evidence.registry.forest, DepthFirst::new(root));
    let steps = iter::from_fn(|| (!traversal.is_done()).then(|| traversal.step(forest, |_| false)));
    // Stopping here leaves the answer complete, if the search below finds the rest.
    let seen = steps.take(evidence.limit).flatten();
    let mut held: Vec<_> = seen.filter(|&it| forest[it].flags.has(Flags::HELD)).collect();
    if traversal.is_done() {
        return held;
    }
    // A subtree that is too large to search mostly has few holds, so the search goes up from those.
    let all = evidence.registry.holds.nodes(evidence.limit.saturating_add(1));
    let mut steps = evidence.limited(iter::repeat(()));
    let mut seen = HashSet::from_iter(held.iter().copied());
    for node in evidence.limited(all).filter(|&it| seen.insert(it)) {
        let above =
            iter::successors(Some(node), |&it| Some(forest[it].parent).filter(|&it| it != NONE));
        held.extend(above.zip(&mut steps).any(|it| it.0 == root).then_some(node));
    }
    held
}

/// Whether no way back from `root`, through owners and their parents, comes to anything but further owned roots.
fn is_behind_ring(evidence: &Evidence<'_>, root: u32) -> bool {
    let &Evidence { world, registry, .. } = evidence;
    let (mut seen, mut steps) = (HashSet::default(), evidence.limited(iter::repeat(())));
    let mut nodes = vec![root];
    while let Some(node) = nodes.pop() {
        let parent = match registry.hierarchy(world).parent_of(node) {
            _ if !seen.insert(node) => continue,
            Some(parent) if !evidence.has_other_end(node) => Some(parent),
            None if evidence.hangs_on_owners(node) => None,
            _ => return false,
        };
        let keepers = parent.into_iter().chain(registry.owners_of(world, node).map(|it| it.source));
        nodes.extend(keepers.map_while(|it| steps.next().map(|()| it)));
    }
    true
}

impl fmt::Display for Explanation<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { world, chain, reasons, is_complete } = self;
        write!(f, "{}", label(world, chain[0]))?;
        for (depth, &above) in chain.iter().enumerate().skip(1) {
            match depth {
                _ if depth <= MOST_NAMED || depth == chain.len() - 1 => {
                    write!(f, ", under {}", label(world, above))?
                }
                _ if depth == chain.len() - 2 => write!(f, ", under {} more", depth - MOST_NAMED)?,
                _ => {}
            }
        }
        f.write_str(if chain.len() > 1 { ", is still there" } else { " is still there" })?;
        for (index, reason) in reasons.iter().take(MOST_NAMED).enumerate() {
            f.write_str(if index == 0 { " because " } else { ", and " })?;
            match reason.entity() {
                entity if entity == chain[0] => f.write_str("it")?,
                entity => write!(f, "{}", label(world, entity))?,
            }
            write!(f, " is {}", reason.describe(world))?;
        }
        match reasons.len().saturating_sub(MOST_NAMED) {
            0 if *is_complete => Ok(()),
            0 => f.write_str("; the search for reasons stopped at its limit"),
            more => write!(f, ", and for {more} more reasons"),
        }
    }
}

impl fmt::Debug for Explanation<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Explanation")
            .field("chain", &self.chain)
            .field("reasons", &self.reasons)
            .field("is_complete", &self.is_complete)
            .finish()
    }
}
