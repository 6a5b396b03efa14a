//! Why one entity is still there.

use std::{fmt, iter};

use hecs::{Entity, World};

use super::reason::{Evidence, Reason, label};
use crate::callbacks::Origin;
use crate::collections::BitSet;
use crate::lifetime::Registry;
use crate::tree::{DepthFirst, Flags, Node};

/// The sentence names no more ancestors than these and the root, and no more reasons.
const MOST_NAMED: usize = 12;

/// Why an entity is still in the world, from [`Engine::explain`](crate::Engine::explain). It displays as a sentence,
/// whose words may change.
#[must_use]
pub struct Explanation<'a> {
    world: &'a World,
    chain: Vec<Entity>,
    reasons: Vec<Reason>,
}

impl<'a> Explanation<'a> {
    /// `origin` gives that of a marked node.
    pub(crate) fn new(
        evidence: &Evidence<'a>,
        node: u32,
        origin: impl Fn(&Node) -> Origin,
    ) -> Self {
        let &Evidence { world, registry, .. } = evidence;
        let (forest, hierarchy) = (&registry.forest, registry.hierarchy(world));
        let chain: Vec<_> = iter::successors(Some(node), |&it| hierarchy.parent_of(it)).collect();
        let mut reasons = Vec::new();
        if let Some(&dying) = chain.iter().find(|&&it| forest[it].is_marked()) {
            let Origin { root, cause } = origin(&forest[dying]);
            reasons.push(Reason::Destroying { entity: root, cause });
            reasons.extend(held_with(registry, dying).flat_map(|it| evidence.holds_on(it)));
        } else {
            let root = chain[chain.len() - 1];
            let (entity, site) = (forest[root].entity, registry.site(root));
            reasons.extend(chain.iter().flat_map(|&it| evidence.reasons_at(it)));
            if !reasons
                .iter()
                .any(|it| it.entity() == entity && !matches!(it, Reason::Paused { .. }))
            {
                reasons.push(Reason::Root { entity, site });
            } else if is_behind_ring(evidence, root) {
                reasons.push(Reason::Ring { entity });
            }
        }
        Self { world, chain: chain.into_iter().map(|it| forest[it].entity).collect(), reasons }
    }

    /// The entity, its parent, and so on up to the root.
    #[must_use]
    pub fn chain(&self) -> &[Entity] {
        &self.chain
    }

    /// Never empty. For one that is dying, its teardown and the holds that this waits for. Otherwise whatever is set to
    /// end an entity of the [chain](Self::chain) or has paused it, the nearest first.
    #[must_use]
    pub fn reasons(&self) -> &[Reason] {
        &self.reasons
    }
}

/// The nodes that may be held in and below the teardown of the marked `node`, ghosts included.
fn held_with(registry: &Registry, node: u32) -> impl Iterator<Item = u32> {
    let forest = &registry.forest;
    let mut above = iter::successors(Some(node), |&it| Some(forest[it].parent));
    let mut traversal =
        DepthFirst::new(above.find(|&it| forest[it].flags.has(Flags::ROOT)).unwrap_or(node));
    let steps =
        iter::from_fn(move || (!traversal.is_done()).then(|| traversal.step(forest, |_| false)));
    steps.flatten().filter(|&it| forest[it].flags.has(Flags::HELD))
}

/// Whether no way back from `root`, through owners and their parents, comes to anything but further owned roots.
fn is_behind_ring(evidence: &Evidence<'_>, root: u32) -> bool {
    let &Evidence { world, registry, .. } = evidence;
    let (mut seen, mut nodes) = (BitSet::default(), vec![root]);
    while let Some(node) = nodes.pop() {
        match registry.hierarchy(world).parent_of(node) {
            _ if !seen.insert(node) => continue,
            Some(parent) if !evidence.has_other_end(node) => nodes.push(parent),
            None if evidence.hangs_on_owners(node) => {}
            _ => return false,
        }
        nodes.extend(registry.owners_of(world, node).map(|it| it.source));
    }
    true
}

impl fmt::Display for Explanation<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { world, chain, reasons } = self;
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
        f.write_str(if chain.len() > 1 {
            ", is still there because"
        } else {
            " is still there because"
        })?;
        for (index, reason) in reasons.iter().take(MOST_NAMED).enumerate() {
            f.write_str(if index == 0 { " " } else { ", and " })?;
            match reason.entity() {
                entity if entity == chain[0] => f.write_str("it")?,
                entity => write!(f, "{}", label(world, entity))?,
            }
            write!(f, " is {}", reason.describe(world))?;
        }
        match reasons.len().saturating_sub(MOST_NAMED) {
            0 => Ok(()),
            more => write!(f, ", and for {more} more reasons"),
        }
    }
}

impl fmt::Debug for Explanation<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Explanation")
            .field("chain", &self.chain)
            .field("reasons", &self.reasons)
            .finish()
    }
}
