//! Capturing one tree.

use std::sync::Arc;

use ebbtide::hecs::{Entity, EntityRef, World};
use ebbtide::{Destructors, Engine, Lifecycle};

use crate::error::Error;
use crate::scene::{Captured, Scene};
use crate::schema::Schema;
use crate::tree::{Cell, Contents, Node, Tree};

impl<C: 'static> Schema<C> {
    /// Captures `root` and its living descendants as a prefab: their components, their order, the dependencies,
    /// the [named](Engine::name_destructor) callbacks and the time left on timers. O(n log n) in their number.
    ///
    /// # Errors
    ///
    /// If `root` is not alive, or an entity has a component that is [not listed](Error::Unlisted) or something
    /// that a [snapshot](Engine::snapshot) refuses and that is not [left out](Self::leave_out).
    pub fn capture_tree(
        &self,
        engine: &Engine<C>,
        world: &World,
        context: &C,
        root: Entity,
    ) -> Result<Scene<C>, Error> {
        let mut contents = Contents::new(self.new_columns()?);
        let (mut nodes, left_out) = self.list_tree(engine, world, root)?;
        // Only its refusals matter.
        engine.snapshot_without(world, self.options.subtree(root), &left_out)?;

        let mut columns = Vec::new();
        for node in &mut nodes {
            let entity = world.entity(node.handle).expect("it has just been listed");
            self.columns_of(entity, &mut columns)?;
            let start = contents.cells.len() as u32;
            for &column in &columns {
                let values = &mut contents.columns[column as usize];
                contents.cells.push(Cell { column, index: values.len() as u32 });
                values.capture(entity, context);
            }
            node.cells = start..contents.cells.len() as u32;
            node.timer = engine.time_left(world, node.handle)?;
            if let Some(all) = entity.get::<&Destructors>() {
                node.callbacks = contents
                    .add_callbacks(engine.destructor_names(&all), engine.finalizer_names(&all));
            }
        }
        Ok(Scene(Captured::Tree(Arc::new(Tree::new(nodes, contents, false)))))
    }

    /// The nodes with nothing but their links, and the tops of what is left out.
    fn list_tree(
        &self,
        engine: &Engine<C>,
        world: &World,
        root: Entity,
    ) -> Result<(Vec<Node>, Vec<Entity>), Error> {
        let hierarchy = engine.hierarchy(world);
        hierarchy.parent(root)?;
        if engine.is_destroying(world, root)? {
            return Err(ebbtide::Error::Destroying(root).into());
        }
        let is_kept = |entity: EntityRef<'_>| {
            entity.get::<&Lifecycle>().is_some_and(|it| it.is_alive())
                && !self.leaves_out(entity.component_types())
        };
        let (mut nodes, mut left_out, mut stack) =
            (Vec::new(), Vec::new(), vec![Node::new(root, 0, false)]);
        while let Some(node) = stack.pop() {
            self.check_ties(world.entity(node.handle).expect("it is alive"))?;
            let start = stack.len();
            for child in hierarchy.children(node.handle)? {
                match world.entity(child).is_ok_and(is_kept) {
                    true => stack.push(Node::new(
                        child,
                        nodes.len() as u32,
                        hierarchy.is_dependency(child)?,
                    )),
                    false => left_out.push(child),
                }
            }
            // The engine lists dependencies last and newest first, and the stack gives its last first.
            let children = &mut stack[start..];
            let ordinary = children.partition_point(|it| !it.is_dependency);
            children[ordinary..].reverse();
            children.reverse();
            nodes.push(node);
        }
        Ok((nodes, left_out))
    }
}
