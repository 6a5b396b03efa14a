//! Checks the invariants that other code can break.

use std::collections::BTreeSet;
use std::fmt;

use foldhash::HashMap;
use hecs::{Entity, World};

use crate::census::Census;
use crate::components::{Children, Destructors, HOLE, Lifecycle, Parent};
use crate::hierarchy::parent_of;
use crate::mark::{Batch, Marker};

/// Something that [`Engine::audit`](crate::Engine::audit) found wrong.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Finding {
    /// Other code despawned this destroyable, so its callbacks did not all run.
    Despawned(Entity),
    /// This many more were despawned, and nothing names them any longer. With
    /// [tracking](crate::Engine::set_tracking) on from the start, every one is named.
    DespawnedUnnamed(u64),
    /// Other code removed one of this destroyable's four components.
    Incomplete(Entity),
    /// One end of a link disagrees with the other.
    BrokenLink {
        /// The upper end.
        parent: Entity,
        /// The lower end.
        child: Entity,
    },
    /// This destroyable is its own ancestor.
    Cycle(Entity),
    /// This destroyable is alive, though its parent is completely marked.
    Unmarked(Entity),
    /// This destroyable is marked, but no sweep will reach it until it is destroyed again.
    Stranded(Entity),
}

impl fmt::Display for Finding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Despawned(entity) => write!(f, "{entity:?} was despawned without the engine"),
            Self::DespawnedUnnamed(count) => write!(
                f,
                "{count} despawned without the engine; `Engine::set_tracking(true)` names them"
            ),
            Self::Incomplete(entity) => write!(f, "{entity:?} has lost a component of the engine's"),
            Self::BrokenLink { parent, child } => {
                write!(f, "parent {parent:?} and child {child:?} disagree about their link")
            }
            Self::Cycle(entity) => write!(f, "{entity:?} is its own ancestor"),
            Self::Unmarked(entity) => write!(f, "{entity:?} is alive under a destroying parent"),
            Self::Stranded(entity) => {
                write!(f, "{entity:?} is marked but in no sweep; was another world swept?")
            }
        }
    }
}

pub(crate) fn audit(
    world: &World,
    census: &Census,
    marker: &Marker,
    sweeping: &Batch,
) -> Vec<Finding> {
    let mut auditor =
        Auditor { world, findings: Vec::new(), despawned: BTreeSet::new(), climbs: HashMap::default() };
    let mut present = 0;
    type Row<'a> = (Entity, Option<&'a Lifecycle>, Option<&'a Parent>, Option<&'a Children>);
    let mut query = world.query::<(Row<'_>, hecs::Satisfies<&Destructors>)>();
    for ((entity, life, up, children), has_callbacks) in &mut query {
        let is_untouched = life.is_none() && up.is_none() && children.is_none() && !has_callbacks;
        if is_untouched || life.is_some_and(|life| life.engine != census.id) {
            continue;
        }
        present += 1;
        let (Some(life), Some(up), Some(children), true) = (life, up, children, has_callbacks) else {
            auditor.findings.push(Finding::Incomplete(entity));
            continue;
        };
        let is_listed = marker.pending.lists(entity, life) || sweeping.lists(entity, life);
        if life.is_destroying() && !is_listed {
            auditor.findings.push(Finding::Stranded(entity));
        }
        auditor.check_parent(entity, up);
        auditor.check_children(entity, life, children, marker.is_paused());
        auditor.check_for_cycle(entity);
    }

    let Auditor { mut findings, mut despawned, .. } = auditor;
    let tracked = census.sites.iter().flat_map(HashMap::keys);
    despawned.extend(tracked.filter(|&&entity| !world.contains(entity)));
    let unnamed = census.count.saturating_sub(present + despawned.len() as u64);
    findings.extend(despawned.into_iter().map(Finding::Despawned));
    findings.extend((unnamed > 0).then_some(Finding::DespawnedUnnamed(unnamed)));
    findings
}

struct Auditor<'w> {
    world: &'w World,
    findings: Vec<Finding>,
    despawned: BTreeSet<Entity>,
    /// For each entity that a climb has passed, where that climb began.
    climbs: HashMap<Entity, Entity>,
}

impl Auditor<'_> {
    fn check_parent(&mut self, child: Entity, up: &Parent) {
        let Some(parent) = up.get() else { return };
        if !self.world.contains(parent) {
            self.despawned.insert(parent);
        } else if !(self.world.get::<&Children>(parent))
            .is_ok_and(|siblings| siblings.slots().get(up.index as usize) == Some(&child))
        {
            self.findings.push(Finding::BrokenLink { parent, child });
        }
    }

    fn check_children(&mut self, parent: Entity, life: &Lifecycle, list: &Children, paused: bool) {
        for &child in list.slots().iter().filter(|&&child| child != HOLE) {
            if !self.world.contains(child) {
                // A sweep does not bother to unlink the children of a dying parent.
                self.despawned.extend(life.is_alive().then_some(child));
            } else if parent_of(self.world, child) != Some(parent) {
                self.findings.push(Finding::BrokenLink { parent, child });
            } else if life.is_destroying()
                && !paused
                && self.world.get::<&Lifecycle>(child).is_ok_and(|child| child.is_alive())
            {
                self.findings.push(Finding::Unmarked(child));
            }
        }
    }

    /// Climbs only as far as any earlier climb, so that all of them together are linear.
    fn check_for_cycle(&mut self, start: Entity) {
        let mut next = Some(start);
        while let Some(entity) = next {
            if let Some(&origin) = self.climbs.get(&entity) {
                self.findings.extend((origin == start).then_some(Finding::Cycle(entity)));
                return;
            }
            self.climbs.insert(entity, start);
            next = parent_of(self.world, entity);
        }
    }
}
