//! Checks the forest against itself and against the world.

use std::collections::BTreeSet;
use std::fmt;

use foldhash::HashMap;
use hecs::{Entity, World};

use crate::components::{Children, Destructors, Lifecycle, Parent};
use crate::forest::NONE;
use crate::hierarchy::{Census, Hierarchy};

/// Something that [`Engine::audit`](crate::Engine::audit) found wrong.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Finding {
    /// Other code despawned this destroyable, so its callbacks may not have run.
    Despawned(Entity),
    /// This many more were despawned, and the engine has since forgotten which. With
    /// [tracking](crate::Engine::set_tracking) on from the start, every one is named.
    DespawnedUnnamed(u64),
    /// Other code removed or replaced one of this destroyable's four components.
    Tampered(Entity),
    /// The links to this destroyable's children disagree with each other.
    BrokenLinks(Entity),
    /// This destroyable is alive, though its parent is completely marked.
    Unmarked(Entity),
}

impl fmt::Display for Finding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Despawned(entity) => write!(f, "{entity:?} was despawned without the engine"),
            Self::DespawnedUnnamed(count) => write!(
                f,
                "{count} despawned without the engine; `Engine::set_tracking(true)` names them"
            ),
            Self::Tampered(entity) => {
                write!(f, "one of the engine's components on {entity:?} was removed or replaced")
            }
            Self::BrokenLinks(entity) => write!(f, "the links below {entity:?} are inconsistent"),
            Self::Unmarked(entity) => write!(f, "{entity:?} is alive under a destroying parent"),
        }
    }
}

pub(crate) fn audit(world: &World, census: &Census, is_marking: bool) -> Vec<Finding> {
    let (forest, hierarchy) = (&census.forest, census.hierarchy(world));
    let mut findings = Vec::new();
    let mut despawned = BTreeSet::new();
    for index in forest.indices() {
        let node = &forest[index];
        if !has_sound_links(hierarchy, index) {
            findings.push(Finding::BrokenLinks(node.entity));
        } else if !hierarchy.is_present(index) {
            despawned.insert(node.entity);
        } else if !has_true_components(hierarchy, index) {
            findings.push(Finding::Tampered(node.entity));
        } else if !is_marking
            && node.batch.is_none()
            && hierarchy.parent_of(index).is_some_and(|parent| forest[parent].batch.is_some())
        {
            findings.push(Finding::Unmarked(node.entity));
        }
    }

    let total = census.lost + despawned.len() as u64;
    let tracked = census.sites.iter().flat_map(HashMap::keys);
    despawned.extend(tracked.filter(|&&entity| !world.contains(entity)));
    let unnamed = total.saturating_sub(despawned.len() as u64);
    findings.extend(despawned.into_iter().map(Finding::Despawned));
    findings.extend((unnamed > 0).then_some(Finding::DespawnedUnnamed(unnamed)));
    findings
}

fn has_sound_links(hierarchy: Hierarchy<'_>, parent: u32) -> bool {
    let forest = hierarchy.forest;
    let last_ordinary = forest[parent].last_ordinary;
    let mut prev = NONE;
    let is_chained = hierarchy.child_nodes(parent).all(|child| {
        forest[child].parent == parent && forest[child].prev == std::mem::replace(&mut prev, child)
    });
    is_chained
        && (last_ordinary == NONE
            || forest[parent].batch.is_some()
            || forest[last_ordinary].parent == parent)
}

fn has_true_components(hierarchy: Hierarchy<'_>, index: u32) -> bool {
    let Hierarchy { world, forest } = hierarchy;
    let node = &forest[index];
    let mut row = world.query_one::<(&Lifecycle, &Parent, &Children, &Destructors)>(node.entity);
    let Ok((life, parent, children, _)) = row.get() else { return false };
    life.node(forest, node.entity) == Some(index)
        && life.is_alive() == node.batch.is_none()
        && parent.get().filter(|&parent| world.contains(parent))
            == hierarchy.parent_of(index).map(|parent| forest[parent].entity)
        && (life.is_destroying() || children.len() == hierarchy.child_nodes(index).count())
}
