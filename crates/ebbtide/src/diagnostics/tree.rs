//! A subtree as indented text.

use std::fmt;

use super::reason::{Evidence, Reason, label};
use crate::collections::BitSet;

/// Deeper lines state their depth, or the text of a long chain would be quadratic.
const DEEPEST_INDENT: usize = 32;

/// Displays a subtree with one line for each entity, from [`Engine::tree`](crate::Engine::tree).
///
/// A line gives the entity, its [`Name`](crate::Name) as a quoted Rust string, whether it is destroying, and its own
/// [reasons](Reason): a hold, an owner, a timer and the like. With tracking on, it adds the source lines that made it
/// and that took its holds. The layout is for people and may change.
#[must_use]
pub struct Tree<'a> {
    pub(crate) evidence: Evidence<'a>,
    pub(crate) root: u32,
}

/// `rings` are the roots that only a ring keeps.
pub(super) fn write_tree(
    f: &mut fmt::Formatter<'_>,
    evidence: &Evidence<'_>,
    root: u32,
    rings: &BitSet,
) -> fmt::Result {
    let &Evidence { world, registry, .. } = evidence;
    let (forest, mut path) = (&registry.forest, Vec::new());
    for node in registry.hierarchy(world).subtree(root) {
        while path.pop_if(|above| *above != forest[node].parent).is_some() {}
        let (entity, depth) = (forest[node].entity, path.len());
        path.push(node);
        write!(f, "{:1$}", "", 2 * depth.min(DEEPEST_INDENT))?;
        if depth > DEEPEST_INDENT {
            write!(f, "[depth {depth}] ")?;
        }
        write!(
            f,
            "{}{}",
            label(world, entity),
            if forest[node].is_marked() { " (destroying)" } else { "" }
        )?;
        registry.site(node).map_or(Ok(()), |site| write!(f, " at {site}"))?;
        let ring = rings.contains(node).then_some(Reason::Ring { entity });
        for reason in
            evidence.holds_on(node).into_iter().chain(evidence.reasons_at(node)).chain(ring)
        {
            write!(f, " ({})", reason.describe(world))?;
        }
        writeln!(f)?;
    }
    Ok(())
}

impl fmt::Display for Tree<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write_tree(f, &self.evidence, self.root, &BitSet::default())
    }
}

impl fmt::Debug for Tree<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Tree").finish_non_exhaustive()
    }
}
