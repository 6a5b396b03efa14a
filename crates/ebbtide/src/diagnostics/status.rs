//! What a tool can read of one destroyable in constant time.

use std::panic::Location;

use hecs::{Entity, World};

use crate::callbacks::Cause;
use crate::lifetime::Registry;
use crate::sweep::{Priority, Record, State};
use crate::tree::{Flags, Node};

/// How far an entity is on its way out.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Phase {
    /// It is not marked. A sweep may have been [asked](crate::Engine::requested_teardowns) to mark it.
    Alive,
    /// It is in a teardown that sweeps do first.
    Foreground,
    /// It is in a teardown that sweeps do [when they have nothing else](crate::Engine::destroy_in_background).
    Background,
    /// It is in a teardown that waits for a [`Hold`](crate::Hold), or for another teardown below it.
    Waiting,
}

/// One destroyable at one moment, from [`Engine::status_of_id`](crate::Engine::status_of_id).
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Status {
    entity: Entity,
    parent: Option<Entity>,
    next_sibling: Option<Entity>,
    site: Option<&'static Location<'static>>,
    hold_site: Option<&'static Location<'static>>,
    phase: Phase,
    cause: Option<Cause>,
    is_dependency: bool,
    is_paused: bool,
}

impl Status {
    /// `record` gives that of a marked node's teardown.
    pub(crate) fn new<'a>(
        world: &World,
        registry: &Registry,
        node: u32,
        record: impl FnOnce(&Node) -> &'a Record,
    ) -> Self {
        let Registry { forest, holds, .. } = registry;
        let &Node { entity, next, flags, .. } = &forest[node];
        let parent = registry.hierarchy(world).parent_of(node).map(|it| forest[it].entity);
        let record = forest[node].is_marked().then(|| record(&forest[node]));
        Self {
            entity,
            parent,
            next_sibling: parent.and(forest.get(next)).map(|it| it.entity),
            site: registry.site(node),
            hold_site: flags.has(Flags::HELD).then(|| holds.first_site(node)).flatten(),
            phase: record.map_or(Phase::Alive, phase_of),
            cause: record.filter(|it| it.root == node).map(|it| it.origin.cause),
            is_dependency: parent.is_some() && flags.has(Flags::DEPENDENCY),
            is_paused: forest.is_paused(node),
        }
    }

    /// The entity that it is about.
    #[must_use]
    pub fn entity(&self) -> Entity {
        self.entity
    }

    /// Its parent, or `None` for a root.
    #[must_use]
    pub fn parent(&self) -> Option<Entity> {
        self.parent
    }

    /// The child of its parent that comes after it. Other code may have despawned that one.
    #[must_use]
    pub fn next_sibling(&self) -> Option<Entity> {
        self.next_sibling
    }

    /// Where it was made, if [tracking](crate::Engine::set_tracking) was on.
    #[must_use]
    pub fn site(&self) -> Option<&'static Location<'static>> {
        self.site
    }

    /// Where the oldest [`Hold`](crate::Hold) on it was taken, if it has any.
    #[must_use]
    pub fn hold_site(&self) -> Option<&'static Location<'static>> {
        self.hold_site
    }

    /// Whether it is dying, and how its teardown stands.
    #[must_use]
    pub fn phase(&self) -> Phase {
        self.phase
    }

    /// If it is at the top of a teardown, what started that.
    #[must_use]
    pub fn teardown_cause(&self) -> Option<Cause> {
        self.cause
    }

    /// Whether it is a [dependency](crate::Engine::attach_dependency) of its parent.
    #[must_use]
    pub fn is_dependency(&self) -> bool {
        self.is_dependency
    }

    /// Whether it or an ancestor has a [pause](crate::Engine::pause).
    #[must_use]
    pub fn is_paused(&self) -> bool {
        self.is_paused
    }
}

fn phase_of(record: &Record) -> Phase {
    match (record.state, record.priority) {
        (State::Parked(_), _) => Phase::Waiting,
        (State::Queued, _) | (_, Priority::Background) => Phase::Background,
        (_, Priority::Foreground | Priority::Urgent) => Phase::Foreground,
    }
}
