//! Which entities the next sweeps will destroy, as things stand.

use std::time::Duration;

use ebbtide::hecs::{Entity, World};
use ebbtide::{Engine, Hierarchy, Lifecycle, LinkPolicy};

use crate::hash::{HashMap, HashSet};

pub(super) struct Doom<'a, C> {
    engine: &'a Engine<C>,
    world: &'a World,
    requested: HashSet<Entity>,
    /// For the targets of links and all that they depend on: whether it will be destroyed, for whatever reason.
    known: HashMap<Entity, bool>,
}

impl<'a, C: 'static> Doom<'a, C> {
    pub(super) fn new(engine: &'a Engine<C>, world: &'a World) -> Self {
        let requested = engine.requested_teardowns(world).into_iter().collect();
        Self { engine, world, requested, known: HashMap::default() }
    }

    /// Has nothing count as doomed on account of `root`.
    pub(super) fn spare(&mut self, root: Entity) {
        self.known.insert(root, false);
    }

    /// Apart from its ancestors.
    pub(super) fn is_doomed(&mut self, entity: Entity) -> bool {
        self.is_due(entity)
            || needs(self.engine.hierarchy(self.world), entity).any(|it| self.will_die(it))
    }

    fn is_due(&self, entity: Entity) -> bool {
        let Ok(life) = self.world.get::<&Lifecycle>(entity) else { return true };
        life.is_destroying()
            || self.requested.contains(&entity)
            || !life.is_paused()
                && self.engine.time_left(self.world, entity) == Ok(Some(Duration::ZERO))
    }

    /// Links may form cycles, so it first finds all that `start` depends on, and then works back from the due.
    fn will_die(&mut self, start: Entity) -> bool {
        let hierarchy = self.engine.hierarchy(self.world);
        let mut dependents = HashMap::<Entity, Vec<Entity>>::default();
        let (mut unexplored, mut dying) = (vec![start], Vec::new());
        while let Some(entity) = unexplored.pop() {
            if let Some(&will_die) = self.known.get(&entity) {
                dying.extend(will_die.then_some(entity));
                continue;
            }
            self.known.insert(entity, false);
            if self.is_due(entity) {
                dying.push(entity);
                continue;
            }
            for support in
                hierarchy.parent(entity).ok().flatten().into_iter().chain(needs(hierarchy, entity))
            {
                dependents.entry(support).or_default().push(entity);
                unexplored.push(support);
            }
        }
        while let Some(entity) = dying.pop() {
            self.known.insert(entity, true);
            dying.extend(dependents.remove(&entity).into_iter().flatten());
        }
        self.known[&start]
    }
}

fn needs(hierarchy: Hierarchy<'_>, source: Entity) -> impl Iterator<Item = Entity> {
    let links = hierarchy.links_from(source).into_iter().flatten();
    links.filter(|it| it.kind().policy() == LinkPolicy::Needs).map(|it| it.target())
}
