//! The leak report.

use std::fmt;

use hecs::Entity;

use super::reason::Evidence;
use super::tree::write_tree;
use crate::collections::BitSet;
use crate::lifetime::Registry;

/// The destroyables that are still in the world, from
/// [`Engine::survivors`](crate::Engine::survivors). Displays as a [`Tree`](crate::Tree) for each root, and says
/// which are kept only by a ring of [owners](crate::LinkPolicy::Owns).
#[must_use]
pub struct Survivors<'a> {
    evidence: Evidence<'a>,
    roots: Vec<Entity>,
    len: usize,
}

impl<'a> Survivors<'a> {
    pub(crate) fn new(evidence: Evidence<'a>) -> Self {
        let Evidence { world, registry, .. } = evidence;
        let hierarchy = registry.hierarchy(world);
        let len = registry.forest.indices().filter(|&index| hierarchy.is_present(index)).count();
        Self { evidence, roots: hierarchy.roots(), len }
    }

    /// How many there are.
    #[must_use]
    pub fn len(&self) -> usize {
        self.len
    }

    /// Whether everything was destroyed.
    #[must_use]
    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    /// Those that have no parent.
    #[must_use]
    pub fn roots(&self) -> &[Entity] {
        &self.roots
    }
}

impl fmt::Display for Survivors<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.len {
            0 => return writeln!(f, "every destroyable was destroyed"),
            1 => writeln!(f, "1 destroyable was not destroyed:")?,
            count => writeln!(f, "{count} destroyables were not destroyed:")?,
        }
        let evidence @ &Evidence { world, registry, .. } = &self.evidence;
        let (Registry { forest, holds, sites, .. }, hierarchy) =
            (registry, registry.hierarchy(world));
        let roots = || self.roots.iter().filter_map(|&root| hierarchy.node(root).ok());
        let is_anchor = |&it: &u32| {
            evidence.has_other_end(it)
                || hierarchy.parent_of(it).is_none() && !evidence.hangs_on_owners(it)
        };
        let kept = registry.kept_by(world, forest.indices().filter(is_anchor).collect());
        let rings: BitSet = roots().filter(|&it| !kept.contains(it)).collect();
        roots().try_for_each(|root| write_tree(f, evidence, root, &rings))?;
        let gone =
            forest.indices().filter(|&it| forest[it].is_marked() && !hierarchy.is_present(it));
        for node in gone.filter(|&node| holds.is_held(node)) {
            write!(
                f,
                "{:?} was despawned while destroying, and is still held",
                forest[node].entity
            )?;
            let site = sites.as_ref().and_then(|_| holds.first_site(node));
            site.map_or(Ok(()), |site| write!(f, " at {site}"))?;
            writeln!(f)?;
        }
        if sites.is_none() {
            writeln!(f, "call `Engine::set_tracking(true)` first to see where each was made")?;
        }
        Ok(())
    }
}

impl fmt::Debug for Survivors<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Survivors").field("len", &self.len).field("roots", &self.roots).finish()
    }
}
