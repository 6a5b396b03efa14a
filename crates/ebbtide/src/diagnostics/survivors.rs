//! The leak report.

use std::fmt;

use hecs::{Entity, World};

use super::tree::Tree;
use crate::lifetime::Registry;

/// The destroyables that are still in the world, from
/// [`Engine::survivors`](crate::Engine::survivors). Displays as a [`Tree`] for each root.
#[must_use]
pub struct Survivors<'a> {
    world: &'a World,
    registry: &'a Registry,
    roots: Vec<Entity>,
    len: usize,
}

impl<'a> Survivors<'a> {
    pub(crate) fn new(world: &'a World, registry: &'a Registry) -> Self {
        let hierarchy = registry.hierarchy(world);
        let len = registry.forest.indices().filter(|&index| hierarchy.is_present(index)).count();
        Self { world, registry, roots: hierarchy.roots(), len }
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
        let hierarchy = self.registry.hierarchy(self.world);
        for root in self.roots.iter().filter_map(|&root| hierarchy.node(root).ok()) {
            fmt::Display::fmt(&Tree::new(self.world, self.registry, root), f)?;
        }
        let Registry { forest, holds, .. } = self.registry;
        let gone =
            forest.indices().filter(|&it| forest[it].is_marked() && !hierarchy.is_present(it));
        for node in gone.filter(|&node| holds.is_held(node)) {
            write!(
                f,
                "{:?} was despawned while destroying, and is still held",
                forest[node].entity
            )?;
            let site = self.registry.sites.as_ref().and_then(|_| holds.sites(node).next());
            site.map_or(Ok(()), |site| write!(f, " at {site}"))?;
            writeln!(f)?;
        }
        if self.registry.sites.is_none() {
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
