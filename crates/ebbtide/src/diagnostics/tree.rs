//! A subtree as indented text.

use std::fmt;

use hecs::World;

use crate::lifetime::Registry;
use crate::tree::{Lifecycle, Name};

/// Deeper lines state their depth, or the text of a long chain would be quadratic.
const DEEPEST_INDENT: usize = 32;

/// Displays a subtree with one line for each entity, from [`Engine::tree`](crate::Engine::tree).
///
/// A line gives the entity, its [`Name`] as a quoted Rust string, and whether it is destroying or held.
/// With tracking on, it adds the source lines that made it and that took its holds. The layout is for people and may change.
#[must_use]
pub struct Tree<'a> {
    world: &'a World,
    registry: &'a Registry,
    root: u32,
}

impl<'a> Tree<'a> {
    pub(crate) fn new(world: &'a World, registry: &'a Registry, root: u32) -> Self {
        Self { world, registry, root }
    }

    fn line(&self, f: &mut fmt::Formatter<'_>, node: u32, depth: usize) -> fmt::Result {
        let entity = self.registry.forest[node].entity;
        write!(f, "{:1$}", "", 2 * depth.min(DEEPEST_INDENT))?;
        if depth > DEEPEST_INDENT {
            write!(f, "[depth {depth}] ")?;
        }
        write!(f, "{entity:?}")?;
        if let Ok(name) = self.world.get::<&Name>(entity) {
            write!(f, " {:?}", name.as_str())?;
        }
        if self.world.get::<&Lifecycle>(entity).is_ok_and(|life| life.is_destroying()) {
            f.write_str(" (destroying)")?;
        }
        if let Some(site) = self.registry.site(node) {
            write!(f, " at {site}")?;
        }
        let mut holds: Vec<_> = self.registry.holds.sites(node).collect();
        holds.dedup();
        match self.registry.sites {
            Some(_) => holds.iter().try_for_each(|site| write!(f, " (held at {site})"))?,
            None if holds.is_empty() => {}
            None => f.write_str(" (held)")?,
        }
        writeln!(f)
    }
}

impl fmt::Display for Tree<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let forest = &self.registry.forest;
        let mut path = Vec::new();
        for index in self.registry.hierarchy(self.world).subtree(self.root) {
            while path.last().is_some_and(|&above| above != forest[index].parent) {
                path.pop();
            }
            self.line(f, index, path.len())?;
            path.push(index);
        }
        Ok(())
    }
}

impl fmt::Debug for Tree<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Tree").finish_non_exhaustive()
    }
}
