//! Which entities a capture of trees takes.

use ebbtide::hecs::{Entity, World};
use ebbtide::{Engine, Obstacle, SnapshotOptions};

use super::doom::Doom;
use crate::contents::{Node, Placement};
use crate::error::Error;
use crate::hash::{HashMap, HashSet};
use crate::schema::Schema;

/// What becomes of an entity, given all that is above it.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Fate {
    /// It is dying, or the next sweep will destroy it.
    Doomed,
    /// It is in the tree of a root above it.
    Covered,
    /// It is asked for, and is not covered.
    Root,
    Outside,
}

pub(super) struct Selection<'a, C> {
    schema: &'a Schema<C>,
    engine: &'a Engine<C>,
    world: &'a World,
    pub(super) doom: Doom<'a, C>,
    /// With nothing but their placements.
    pub(super) nodes: Vec<Node>,
    /// The tops of what is left out below them.
    pub(super) left_out: Vec<Entity>,
    /// Those of them, and of the roots that were asked for, that are doomed.
    doomed: Vec<Entity>,
}

impl<'a, C: 'static> Selection<'a, C> {
    pub(super) fn new(schema: &'a Schema<C>, engine: &'a Engine<C>, world: &'a World) -> Self {
        Self {
            schema,
            engine,
            world,
            doom: Doom::new(engine, world),
            nodes: Vec::new(),
            left_out: Vec::new(),
            doomed: Vec::new(),
        }
    }

    /// Adds each that is neither doomed nor in the tree of another.
    pub(super) fn add_roots(&mut self, roots: &[Entity]) -> Result<(), Error> {
        let (asked, mut added): (HashSet<_>, _) =
            (roots.iter().copied().collect(), HashSet::default());
        let mut fates = HashMap::default();
        for &root in roots.iter().filter(|&&it| added.insert(it)) {
            match self.engine.hierarchy(self.world).parent(root) {
                Err(ebbtide::Error::NotDestroyable(_)) => self.add_plain(root)?,
                Err(error) => return Err(error.into()),
                Ok(_) => match self.fate(root, &asked, &mut fates)? {
                    Fate::Root => self.add_tree(root)?,
                    Fate::Doomed => self.doomed.push(root),
                    Fate::Covered | Fate::Outside => {}
                },
            }
        }
        Ok(())
    }

    /// Refuses a queued command that names what is doomed and still alive: it may move that to safety first.
    pub(super) fn check_commands(&self) -> Result<(), Error> {
        let Self { schema, engine, world, .. } = self;
        let living = Vec::from_iter(
            self.doomed.iter().copied().filter(|&it| engine.is_destroying(world, it) == Ok(false)),
        );
        if !living.is_empty() && schema.options.leave_out(Obstacle::Command) != schema.options {
            let options = SnapshotOptions::new().leave_out_all().refuse(Obstacle::Command);
            engine.snapshot_subtrees(world, options, &living, &[])?;
        }
        Ok(())
    }

    /// Each ancestor is looked at once, however many roots it has below it.
    fn fate(
        &mut self,
        entity: Entity,
        asked: &HashSet<Entity>,
        known: &mut HashMap<Entity, Fate>,
    ) -> Result<Fate, Error> {
        let upwards =
            [entity].into_iter().chain(self.engine.hierarchy(self.world).ancestors(entity)?);
        let (mut fate, mut path) = (Fate::Outside, Vec::new());
        for entity in upwards {
            if let Some(&found) = known.get(&entity) {
                fate = found;
                break;
            }
            path.push(entity);
        }
        for entity in path.into_iter().rev() {
            fate = match fate {
                _ if fate == Fate::Doomed || self.doom.is_doomed(entity) => Fate::Doomed,
                Fate::Root | Fate::Covered if !self.is_left_out(entity) => Fate::Covered,
                _ if asked.contains(&entity) => Fate::Root,
                _ => Fate::Outside,
            };
            known.insert(entity, fate);
        }
        Ok(fate)
    }

    fn is_left_out(&self, entity: Entity) -> bool {
        self.world.entity(entity).is_ok_and(|it| self.schema.leaves_out(it.component_types()))
    }

    fn add_plain(&mut self, root: Entity) -> Result<(), Error> {
        // hecs does not find one that is only reserved, if its id is recycled.
        self.world.entity(root).map_err(|_| ebbtide::Error::NotDestroyable(root))?;
        self.nodes.push(Node::new(root, Placement::Plain));
        Ok(())
    }

    pub(super) fn add_tree(&mut self, root: Entity) -> Result<(), Error> {
        let (hierarchy, mut stack) =
            (self.engine.hierarchy(self.world), vec![Node::new(root, Placement::Root)]);
        while let Some(node) = stack.pop() {
            let (start, position) = (stack.len(), self.nodes.len() as u32);
            for child in hierarchy.children(node.handle)? {
                let is_left_out = self.is_left_out(child);
                let is_doomed = !is_left_out && self.doom.is_doomed(child);
                self.doomed.extend(is_doomed.then_some(child));
                match is_doomed || is_left_out {
                    true => self.left_out.push(child),
                    false => stack.push(Node::new(
                        child,
                        Placement::under(position, hierarchy.is_dependency(child)?),
                    )),
                }
            }
            // The engine lists dependencies last and newest first, and the stack gives its last first.
            let children = &mut stack[start..];
            let ordinary = children.partition_point(|it| !it.placement.is_dependency());
            children[ordinary..].reverse();
            children.reverse();
            self.nodes.push(node);
        }
        Ok(())
    }
}
