//! Capturing trees.

use ebbtide::hecs::{Entity, World};
use ebbtide::{Destructors, Engine, Hierarchy, Obstacle};

use super::checks::Unlisted;
use super::selection::Selection;
use crate::contents::{Contents, Placement, Target, Trees};
use crate::error::Error;
use crate::make::Scene;
use crate::schema::{Cell, Schema};

impl<C: 'static> Schema<C> {
    /// Captures `root` and its descendants as a prefab: their components, their order, the dependencies,
    /// the [named](Engine::name_destructor) callbacks, the links that lead from them, their own pauses and the time left on timers. O(n log n) in their number, with
    /// a look at each request that waits for a sweep.
    ///
    /// It leaves out each descendant that is dying, or that such a request, a due timer or the death of what it
    /// [needs](ebbtide::LinkPolicy::Needs) will destroy. A
    /// reference to one is like any that points outside. `root` itself is captured as long as it is alive, so a
    /// level can be saved just after its unload has been asked for.
    ///
    /// # Errors
    ///
    /// If `root` is not alive, a part of the tree is still [streaming](Error::Streaming) in, or an entity has a
    /// component that is [not listed](Error::Unlisted) or something that a [snapshot](Engine::snapshot) refuses and
    /// that is not [left out](Self::leave_out).
    pub fn capture_tree(
        &self,
        engine: &Engine<C>,
        world: &World,
        context: &C,
        root: Entity,
    ) -> Result<Scene<C>, Error> {
        engine.hierarchy(world).parent(root)?;
        if engine.is_destroying(world, root)? {
            return Err(ebbtide::Error::Destroying(root).into());
        }
        let mut selection = Selection::new(self, engine, world);
        selection.doom.spare(root);
        selection.add_tree(root)?;
        self.capture_selection(engine, world, context, selection)
    }

    /// Like [`capture_tree`](Self::capture_tree), for several: a selection in an editor, or all of a game but its
    /// camera. References between them follow the copy.
    ///
    /// A root may be a plain entity. One that is in the tree of another counts once, as a part of that. One that is
    /// dying or will be destroyed, also with an ancestor, is left out.
    ///
    /// # Errors
    ///
    /// As [`capture_tree`](Self::capture_tree). Also if a root is gone, or [none](Error::NoRoots) is left.
    pub fn capture_trees(
        &self,
        engine: &Engine<C>,
        world: &World,
        context: &C,
        roots: &[Entity],
    ) -> Result<Scene<C>, Error> {
        let mut selection = Selection::new(self, engine, world);
        selection.add_roots(roots)?;
        if selection.nodes.is_empty() {
            return Err(roots
                .first()
                .map_or(Error::NoRoots, |&it| ebbtide::Error::Destroying(it).into()));
        }
        self.capture_selection(engine, world, context, selection)
    }

    fn capture_selection(
        &self,
        engine: &Engine<C>,
        world: &World,
        context: &C,
        selection: Selection<'_, C>,
    ) -> Result<Scene<C>, Error> {
        selection.check_commands()?;
        let Selection { mut nodes, left_out, .. } = selection;
        let mut contents = Contents::new(self.new_columns()?);
        let entity = |handle| world.entity(handle).expect("it has just been listed");
        nodes.iter().try_for_each(|node| self.check_pinned(entity(node.handle)))?;
        let roots = nodes.iter().filter(|it| it.placement == Placement::Root).map(|it| it.handle);
        // Only its refusals matter.
        engine.snapshot_subtrees(
            world,
            self.snapshot_options().leave_out(Obstacle::Link),
            &Vec::from_iter(roots),
            &left_out,
        )?;

        let (mut columns, mut unlisted) = (Vec::new(), Unlisted::default());
        for node in &mut nodes {
            let entity = entity(node.handle);
            self.note_unlisted(node.handle, || entity.component_types(), &mut unlisted);
            self.columns_of(entity.component_types(), &mut columns);
            let start = contents.cells.len() as u32;
            for &column in &columns {
                let values = &mut contents.columns[column as usize];
                contents.cells.push(Cell { column, index: values.len() as u32 });
                values.capture(entity, context);
            }
            node.cells = start..contents.cells.len() as u32;
            let callbacks = entity.get::<&Destructors>();
            if node.placement == Placement::Plain {
                callbacks.map_or(Ok(()), |it| self.check_stray_callbacks(node.handle, &it))?;
                continue;
            }
            node.has_pause = engine.hierarchy(world).has_pause(node.handle)?;
            node.timer = engine.time_left(world, node.handle)?;
            if let Some(all) = callbacks {
                node.callbacks = contents
                    .add_callbacks(engine.destructor_names(&all), engine.finalizer_names(&all));
            }
        }
        unlisted.into_result()?;
        #[cfg(feature = "serde")]
        super::origins::settle(&nodes, &mut contents, engine.hierarchy(world));
        let mut trees = Trees::new(nodes, contents, false, None);
        trees.links.engine = Some(engine.id());
        add_links(&mut trees, engine.hierarchy(world));
        Ok(Scene::of_trees(trees))
    }
}

fn add_links<C>(trees: &mut Trees<C>, hierarchy: Hierarchy<'_>) {
    let mut found = Vec::new();
    for (source, node) in (0..).zip(&trees.nodes) {
        found
            .extend(hierarchy.links_from(node.handle).into_iter().flatten().map(|it| (source, it)));
    }
    found.sort_unstable_by_key(|it| it.1.serial());
    for (source, link) in found {
        let target = trees
            .index
            .position_of(link.target())
            .map_or(Target::Outside(link.target()), Target::Inside);
        trees.links.push(link.kind(), source, target);
    }
}
