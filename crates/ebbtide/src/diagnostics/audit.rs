//! Checks the forest against itself, against the world and against the scheduler.

use std::fmt;

use hecs::{Entity, Or, World};

use crate::callbacks::Destructors;
use crate::lifetime::Registry;
use crate::sweep::Breach;
use crate::tree::{Children, Flags, Hierarchy, Lifecycle, NONE, Parent};

/// Something that [`Engine::audit`](crate::Engine::audit) found wrong.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Finding {
    /// Other code despawned this destroyable, so its callbacks may not have run.
    Despawned(Entity),
    /// This many more were despawned, and the engine has since forgotten which. With
    /// [tracking](crate::Engine::set_tracking) on, it remembers the latest 16,384.
    DespawnedUnnamed(u64),
    /// Other code removed or replaced one of this destroyable's four components, or left it
    /// [misplaced](crate::Error::Misplaced).
    Tampered(Entity),
    /// The links to this destroyable's children disagree with each other.
    BrokenLinks(Entity),
    /// This destroyable is alive, though its parent is completely marked.
    Unmarked(Entity),
    /// The engine's account of its teardowns, links or timers contradicts itself. That is a bug in Ebbtide, unless it has restored a
    /// forged snapshot. Only the first is listed.
    #[non_exhaustive]
    BrokenInvariant {
        /// What should hold, in words for a bug report. They may change.
        rule: &'static str,
        /// The destroyable where that shows, if there is one.
        entity: Option<Entity>,
    },
}

impl fmt::Display for Finding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Despawned(entity) => write!(f, "{entity:?} was despawned without the engine"),
            Self::DespawnedUnnamed(count) => write!(
                f,
                "{count} despawned without the engine; `Engine::set_tracking(true)` names more of them"
            ),
            Self::Tampered(entity) => {
                write!(f, "one of the engine's components on {entity:?} was removed or replaced")
            }
            Self::BrokenLinks(entity) => write!(f, "the links below {entity:?} are inconsistent"),
            Self::Unmarked(entity) => write!(f, "{entity:?} is alive under a destroying parent"),
            Self::BrokenInvariant { rule, entity } => {
                write!(f, "a bug in Ebbtide has broken the rule that {rule}")?;
                entity.map_or(Ok(()), |entity| write!(f, ", at {entity:?}"))
            }
        }
    }
}

/// `breach` is what the scheduler has found in itself.
pub(crate) fn audit(world: &World, registry: &Registry, breach: Option<Breach>) -> Vec<Finding> {
    let (forest, hierarchy) = (&registry.forest, registry.hierarchy(world));
    let mut findings = Vec::new();
    let mut despawned = Vec::from(registry.losses.latest.clone());
    for index in forest.indices() {
        let node = &forest[index];
        let is_sealed =
            |parent: u32| forest[parent].is_marked() && !forest[parent].flags.has(Flags::OPEN);
        if !has_sound_links(hierarchy, index) {
            findings.push(Finding::BrokenLinks(node.entity));
        } else if !hierarchy.is_present(index) && !has_remains(hierarchy, index) {
            despawned.push(node.entity);
        } else if !has_true_components(hierarchy, index) {
            findings.push(Finding::Tampered(node.entity));
        } else if !node.is_marked() && hierarchy.parent_of(index).is_some_and(is_sealed) {
            findings.push(Finding::Unmarked(node.entity));
        }
    }
    despawned.sort_unstable();
    findings.extend(despawned.into_iter().map(Finding::Despawned));
    let unnamed = registry.losses.count - registry.losses.latest.len() as u64;
    findings.extend((unnamed > 0).then_some(Finding::DespawnedUnnamed(unnamed)));
    if let Some(Breach { rule, node }) = breach {
        let entity = node.and_then(|it| forest.get(it)).map(|it| it.entity);
        findings.push(Finding::BrokenInvariant { rule, entity });
    }
    findings
}

fn has_sound_links(hierarchy: Hierarchy<'_>, parent: u32) -> bool {
    let (forest, mut prev) = (hierarchy.forest, NONE);
    let is_chained = hierarchy.child_nodes(parent).all(|child| {
        forest[child].parent == parent && forest[child].prev == std::mem::replace(&mut prev, child)
    });
    is_chained && forest[parent].last_ordinary().is_none_or(|last| forest[last].parent == parent)
}

/// Whether the entity at a ghost's handle looks like the ghost's own with parts changed, and not
/// like its heir.
fn has_remains(hierarchy: Hierarchy<'_>, ghost: u32) -> bool {
    let Hierarchy { world, forest } = hierarchy;
    let entity = forest[ghost].entity;
    type AnyPart<'a> = Or<Or<&'a Lifecycle, &'a Parent>, Or<&'a Children, &'a Destructors>>;
    forest.find(entity) == Some(ghost) && world.satisfies::<AnyPart>(entity)
}

fn has_true_components(hierarchy: Hierarchy<'_>, index: u32) -> bool {
    let Hierarchy { world, forest } = hierarchy;
    let node = &forest[index];
    if !hierarchy.is_present(index) {
        return false;
    }
    let mut row = world.query_one::<(&Lifecycle, &Parent, &Children, &Destructors)>(node.entity);
    let Ok((life, parent, children, _)) = row.get() else { return false };
    // Below a ghost, a pause lasts until the engine learns of that.
    let above = hierarchy.parent_of(index);
    let is_covered =
        above.map_or(node.parent != NONE && life.is_paused(), |it| forest.is_paused(it));
    life.is_destroying() == node.is_marked()
        && life.is_paused() == forest.is_paused(index)
        && life.is_paused() == (is_covered || forest.has_pause(index))
        && parent.get() == forest.get(node.parent).map(|parent| parent.entity)
        && (node.is_marked() || children.len() == hierarchy.child_nodes(index).count())
}
