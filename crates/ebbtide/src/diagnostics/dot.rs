//! A subtree as a Graphviz graph.

use std::fmt::{self, Write};

use hecs::Entity;

use crate::tree::{Hierarchy, Lifecycle, Name};

/// Displays a subtree in Graphviz's DOT language, from [`Engine::dot`](crate::Engine::dot).
///
/// Nodes show the entity and its [`Name`]; destroying ones are dashed.
#[must_use]
pub struct Dot<'a> {
    hierarchy: Hierarchy<'a>,
    root: u32,
}

impl<'a> Dot<'a> {
    pub(crate) fn new(hierarchy: Hierarchy<'a>, root: u32) -> Self {
        Self { hierarchy, root }
    }

    fn node(&self, f: &mut fmt::Formatter<'_>, entity: Entity) -> fmt::Result {
        let world = self.hierarchy.world;
        write!(f, "  \"{entity:?}\" [label=\"{entity:?}")?;
        if let Ok(name) = world.get::<&Name>(entity) {
            f.write_str("\\n")?;
            name.as_str().chars().try_for_each(|c| write_escaped(f, c))?;
        }
        let is_dying = world.get::<&Lifecycle>(entity).is_ok_and(|life| life.is_destroying());
        f.write_str(if is_dying { "\", style=dashed];\n" } else { "\"];\n" })
    }
}

/// Graphviz expands both backslash escapes and HTML entities in a label.
fn write_escaped(f: &mut fmt::Formatter<'_>, c: char) -> fmt::Result {
    match c {
        '"' | '\\' => write!(f, "\\{c}"),
        '&' => f.write_str("&amp;"),
        '\n' => f.write_str("\\n"),
        _ if c.is_control() => write!(f, "\\{}", c.escape_default()),
        _ => f.write_char(c),
    }
}

impl fmt::Display for Dot<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("digraph {\n")?;
        let forest = self.hierarchy.forest;
        for index in self.hierarchy.subtree(self.root) {
            let entity = forest[index].entity;
            self.node(f, entity)?;
            if index != self.root {
                let parent = forest[forest[index].parent].entity;
                writeln!(f, "  \"{parent:?}\" -> \"{entity:?}\";")?;
            }
        }
        f.write_str("}\n")
    }
}

impl fmt::Debug for Dot<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Dot").finish_non_exhaustive()
    }
}
