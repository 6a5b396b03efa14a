//! What is written of a scene, and in which order, whatever the format.

use std::borrow::Cow;

use ebbtide::hecs::Entity;

use super::format::{Header, ROOT, Root, SavedArchetype, WorldPart, check_ids};
use super::ids::{as_number, name_entity};
use super::links::{LinkList, LinkLists};
use crate::contents::{Layout, Node, Placement, SavedLinks, Trees};
use crate::hash::HashSet;
use crate::make::{Captured, Scene};
use crate::schema::{Cell, Columns};

pub(super) struct Outline<'a, C> {
    pub(super) scene: &'a Scene<C>,
    pub(super) columns: &'a Columns<C>,
    /// Sorted, so that a file does not depend on the order of the schema. Then [`ROOT`], if it is used.
    pub(super) names: Vec<&'a str>,
    /// For each column that has values, the index of its name.
    pub(super) keys: Vec<u32>,
    /// That of [`ROOT`], if the roots need it.
    root_key: Option<u32>,
    pub(super) trees: Option<&'a Trees<C>>,
    /// The id of each node of those, as a number.
    pub(super) numbers: Vec<Option<u32>>,
    links: LinkLists,
    /// Whether any node has a pause, or a link that is written.
    pub(super) has_additions: bool,
}

/// One entity.
pub(super) struct Entry<'a> {
    handle: Entity,
    /// In a tree.
    pub(super) position: u32,
    pub(super) header: Header<'a>,
    pub(super) has_pause: bool,
    /// Their ends are positions.
    pub(super) links: &'a [LinkList<u32>],
    /// By name.
    pub(super) cells: &'a [Cell],
    /// With its key.
    pub(super) root: Option<(u32, Root)>,
}

impl<'a, C: 'static> Outline<'a, C> {
    pub(super) fn new(scene: &'a Scene<C>) -> Result<Self, String> {
        let columns = match &scene.0 {
            Captured::Trees(blueprint) => &blueprint.trees.contents.columns,
            Captured::World(saved) => &saved.checkpoint.columns,
        };
        let mut named = Vec::new();
        for (number, column) in columns.iter().enumerate().filter(|it| it.1.len() > 0) {
            let name = column.listing().names().first().ok_or_else(|| {
                let (entity, component) = (first_with(scene, number as u32), column.listing().component().name);
                format!("entity {entity:?} has a `{component}`, which has no saved name; give it one with `Entry::saved_as`")
            })?;
            named.push((name.as_str(), number));
        }
        named.sort_unstable();
        let mut keys = vec![0; columns.len()];
        (0..).zip(&named).for_each(|(key, &(_, column))| keys[column] = key);
        let mut names: Vec<_> = named.into_iter().map(|it| it.0).collect();
        let is_one_tree =
            |it: &Trees<C>| it.index.roots.len() == 1 && it.nodes[0].placement == Placement::Root;
        let marks_roots = matches!(&scene.0, Captured::Trees(it) if !is_one_tree(&it.trees));
        let root_key = marks_roots.then_some(names.len() as u32);
        names.extend(root_key.map(|_| ROOT));
        let trees = if let Captured::Trees(it) = &scene.0 { Some(&it.trees) } else { None };
        let links = LinkLists::new(trees.map_or(&SavedLinks::default(), |it| &it.links))?;
        let has_pauses = trees.is_some_and(|it| it.nodes.iter().any(|node| node.has_pause));
        Ok(Self {
            scene,
            columns,
            names,
            keys,
            root_key,
            trees,
            numbers: trees.map_or(Vec::new(), numbers_of),
            has_additions: has_pauses || !links.is_empty(),
            links,
        })
    }

    pub(super) fn for_each_entity<E>(
        &self,
        mut write: impl FnMut(Entry<'_>) -> Result<(), E>,
    ) -> Result<(), E> {
        let mut write = |handle, position, header, cells: &mut Vec<Cell>, root| {
            cells.sort_unstable_by_key(|cell| self.keys[cell.column as usize]);
            let has_pause = self.trees.is_some_and(|it| it.nodes[position as usize].has_pause);
            let links = self.links.at(position);
            write(Entry { handle, position, header, has_pause, links, cells, root })
        };
        let mut cells = Vec::new();
        match &self.scene.0 {
            Captured::Trees(blueprint) => {
                let tree = &blueprint.trees;
                for (position, node) in (0..).zip(&tree.nodes) {
                    tree.contents.cells_of(node).clone_into(&mut cells);
                    let key = self.root_key.filter(|_| node.placement.parent().is_none());
                    let root =
                        key.map(|key| (key, Root { plain: node.placement == Placement::Plain }));
                    write(node.handle, position, self.header_of(tree, position), &mut cells, root)?;
                }
            }
            Captured::World(saved) => {
                for run in saved.checkpoint.runs() {
                    for (row, &entity) in run.entities.iter().enumerate() {
                        cells.splice(.., run.cells(row));
                        let header =
                            Header { id: Some(entity.to_bits().get()), ..Header::default() };
                        write(entity, 0, header, &mut cells, None)?;
                    }
                }
            }
        }
        Ok(())
    }

    fn header_of(&self, tree: &'a Trees<C>, position: u32) -> Header<'a> {
        let (node, contents) = (&tree.nodes[position as usize], &tree.contents);
        let names = |is_finalizer| {
            let callbacks =
                contents.callbacks_of(node).iter().filter(|it| it.is_finalizer == is_finalizer);
            callbacks.map(|it| Cow::from(&contents.names[it.name as usize])).collect()
        };
        Header {
            id: self.numbers[position as usize].map(u64::from),
            parent: node.placement.parent().and_then(|it| self.numbers[it as usize]).map(u64::from),
            dependency: node.placement.is_dependency(),
            timer: node.timer.map(|it| it.as_secs_f64()),
            destructors: names(false),
            finalizers: names(true),
        }
    }

    /// Words that tell which entity that is.
    pub(super) fn describe(&self, entry: &Entry<'_>) -> String {
        match self.trees.filter(|it| it.index.is_from_file) {
            Some(trees) => {
                name_entity(trees.label(entry.position).as_deref(), entry.position as usize)
            }
            None => format!("{:?}", entry.handle),
        }
    }

    /// `None` for trees.
    pub(super) fn world_part(&self) -> Result<Option<WorldPart<'a>>, String> {
        let Captured::World(saved) = &self.scene.0 else { return Ok(None) };
        let checkpoint = &saved.checkpoint;
        check_ids(&checkpoint.entities, &checkpoint.free)?;
        let mut used = checkpoint.runs.iter().flat_map(|run| &run.0.columns);
        if checkpoint.requires_exact_replay
            && let Some(&column) =
                used.find(|&&it| self.columns[it as usize].listing().names().is_empty())
        {
            return Err(format!(
                "a `{}` has been in the world and has no saved name, so a replay from the file could differ; give \
                 it one with `Entry::saved_as`",
                self.columns.component(column).name
            ));
        }
        let saved = |layout: &Layout| {
            let name = |&column: &u32| {
                Some(self.columns[column as usize].listing().names().first()?.into())
            };
            let mut components: Vec<_> = layout.columns.iter().map(name).collect::<Option<_>>()?;
            components.sort_unstable();
            Some(SavedArchetype { destroyable: layout.is_destroyable, components })
        };
        let mut seen = HashSet::default();
        let layouts = checkpoint.runs.iter().map(|run| &run.0).filter(|&it| seen.insert(it));
        Ok(Some(WorldPart {
            archetypes: layouts.filter_map(saved).collect(),
            free: Cow::Borrowed(&checkpoint.free),
            engine: Cow::Borrowed(&checkpoint.snapshot),
        }))
    }
}

fn first_with<C>(scene: &Scene<C>, column: u32) -> Entity {
    let found = match &scene.0 {
        Captured::Trees(blueprint) => {
            let tree = &blueprint.trees;
            let has_it =
                |node: &&Node| tree.contents.cells_of(node).iter().any(|it| it.column == column);
            tree.nodes.iter().find(has_it).map(|node| node.handle)
        }
        Captured::World(saved) => {
            let runs = saved.checkpoint.runs();
            let mut having =
                runs.filter(|run| run.first_cells.iter().any(|it| it.column == column));
            having.find_map(|run| run.entities.first().copied())
        }
    };
    found.expect("the column has a value")
}

/// Trees that were read keep their ids, if those are numbers.
fn numbers_of<C: 'static>(trees: &Trees<C>) -> Vec<Option<u32>> {
    let positions = 0..trees.nodes.len() as u32;
    // The root of a variant may have no id, and still be the parent or the target of what it inherits.
    let unnamed = trees.index.ids.as_ref().is_none_or(|it| it.is_flat).then_some(None);
    let kept = |position| trees.label(position).map_or(unnamed, |it| as_number(&it).map(Some));
    let kept = trees.index.is_from_file.then(|| positions.clone().map(kept).collect());
    kept.flatten().unwrap_or_else(|| positions.map(Some).collect())
}
