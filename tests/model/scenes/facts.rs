//! What can be seen of a game from outside, and what has to hold of that after each operation.

use std::collections::BTreeSet;
use std::time::Duration;

use ebbtide::hecs::Entity;
use ebbtide::{Destructors, Finding, Lifecycle, LinkPolicy};

use super::content::{Aim, Body, Collider, Joint, Label, Particle, Token};
use super::game::Game;

/// One entity, without the ids of its physics objects.
#[derive(Debug, Clone, PartialEq)]
pub(super) struct Facts {
    pub(super) entity: Entity,
    pub(super) label: Option<Label>,
    /// `None` for a plain entity.
    pub(super) is_alive: Option<bool>,
    pub(super) parent: Option<Entity>,
    pub(super) is_dependency: bool,
    pub(super) timer: Option<Duration>,
    pub(super) named_callbacks: usize,
    pub(super) has_pause: bool,
    pub(super) is_paused: bool,
    /// Those that lead from it.
    pub(super) links: Vec<(LinkPolicy, Entity)>,
    pub(super) aim: Vec<Entity>,
    pub(super) body: Option<(u8, u8)>,
    pub(super) joint: Option<Entity>,
    pub(super) has_collider: bool,
    pub(super) has_token: bool,
}

impl Facts {
    /// The same with each handle replaced.
    pub(super) fn renamed(&self, rename: impl Fn(Entity) -> Entity) -> Self {
        Self {
            entity: rename(self.entity),
            parent: self.parent.map(&rename),
            links: self.links.iter().map(|it| (it.0, rename(it.1))).collect(),
            aim: self.aim.iter().copied().map(&rename).collect(),
            joint: self.joint.map(&rename),
            ..self.clone()
        }
    }
}

impl Game {
    pub(super) fn facts_of(&self, entity: Entity) -> Facts {
        let (it, hierarchy) =
            (self.world.entity(entity).unwrap(), self.engine.hierarchy(&self.world));
        let named = |all: &Destructors| {
            self.engine.destructor_names(all).chain(self.engine.finalizer_names(all)).count()
        };
        Facts {
            entity,
            label: it.get::<&Label>().map(|it| *it),
            is_alive: it.get::<&Lifecycle>().map(|it| it.is_alive()),
            parent: hierarchy.parent(entity).ok().flatten(),
            is_dependency: hierarchy.is_dependency(entity) == Ok(true),
            timer: self.engine.time_left(&self.world, entity).ok().flatten(),
            named_callbacks: it.get::<&Destructors>().map_or(0, |it| named(&it)),
            has_pause: hierarchy.has_pause(entity) == Ok(true),
            is_paused: it.get::<&Lifecycle>().is_some_and(|it| it.is_paused()),
            links: self.links_from(entity),
            aim: it.get::<&Aim>().map_or(Vec::new(), |it| it.0.clone()),
            body: it.get::<&Body>().map(|it| (it.mass, it.speed)),
            joint: it.get::<&Joint>().map(|it| it.to),
            has_collider: it.has::<Collider>(),
            has_token: it.has::<Token>(),
        }
    }

    /// In the order of a query. Nothing tells in which order hecs would have flushed empty entities.
    pub(super) fn facts(&self) -> Vec<Facts> {
        self.world.iter().filter(|it| !it.is_empty()).map(|it| self.facts_of(it.entity())).collect()
    }

    pub(super) fn upwards(&self, entity: Entity) -> impl Iterator<Item = Entity> {
        let above = self.engine.hierarchy(&self.world).ancestors(entity);
        [entity].into_iter().chain(above.into_iter().flatten())
    }

    /// Whether the end of `entity` itself has been asked for.
    pub(super) fn is_due(&self, entity: Entity) -> bool {
        self.memory.requested.contains(&entity)
            || self.engine.is_destroying(&self.world, entity) == Ok(true)
            || self.engine.time_left(&self.world, entity) == Ok(Some(Duration::ZERO))
                && !self.facts_of(entity).is_paused
            || self.memory.bound.contains(&entity)
                && self.engine.requested_teardowns(&self.world).contains(&entity)
    }

    pub(super) fn is_particle(&self, entity: Entity) -> bool {
        self.world.satisfies::<&Particle>(entity)
    }

    /// The entities that nothing is about to destroy. One with no label is a stream's, as is what hangs on that.
    pub(super) fn bystanders(&self) -> Vec<(Entity, Label)> {
        let is_at_risk = |it| {
            self.memory.bound.contains(&it)
                || self.is_due(it)
                || !self.world.satisfies::<&Label>(it)
        };
        let mut all = self.world.query::<(Entity, &Label)>();
        let safe = all.iter().filter(|it| !self.upwards(it.0).any(is_at_risk));
        safe.map(|(entity, &label)| (entity, label)).collect()
    }

    pub(super) fn body_of(&self, entity: Entity) -> Option<u64> {
        self.world.get::<&Body>(entity).ok().map(|it| *it.id)
    }

    /// Each object is held by one component or waits for its release, and the engine is whole.
    pub(super) fn check_ledgers(&mut self) {
        let (world, physics, mut held) = (&mut self.world, &self.physics, Vec::new());
        held.extend(world.query_mut::<&Body>().into_iter().map(|it| *it.id));
        held.extend(world.query_mut::<&Joint>().into_iter().map(|it| *it.id));
        held.extend(world.query_mut::<&Collider>().into_iter().map(|it| *it.id));
        assert!(
            held.iter().all(|id| physics.objects.contains_key(id)),
            "a living object was released"
        );
        assert_eq!(held.len() + physics.object_releaser.pending(), physics.objects.len());

        let tokens: BTreeSet<_> = world.query_mut::<&Token>().into_iter().map(|it| *it.0).collect();
        assert!(tokens.is_subset(&physics.pool.tokens), "a living token was released");
        assert_eq!(tokens.len() + physics.token_releaser.pending(), physics.pool.tokens.len());

        let mut findings = self.engine.audit(world);
        findings.retain(|it| !matches!(it, Finding::Despawned(_) | Finding::DespawnedUnnamed(_)));
        assert_eq!(findings, []);
    }

    /// Each id up to the highest is in use or free, once.
    pub(super) fn check_ids(&self) {
        let all = self.world.iter().map(|it| it.entity()).chain(self.world.freelist());
        let mut ids: Vec<_> = all.map(Entity::id).collect();
        ids.sort_unstable();
        assert!(ids.iter().copied().eq(0..ids.len() as u32), "{ids:?}");
    }

    /// Each resource of `entity` that is newer than the object `since` was made for it, and after the bodies it needs.
    pub(super) fn check_making(&self, entity: Entity, since: u64) {
        let it = self.world.entity(entity).unwrap();
        let is_new = |id: u64| {
            id > since && (self.physics.objects[&id] == entity || panic!("made for another"))
        };
        if let Some(joint) = it.get::<&Joint>().filter(|it| is_new(*it.id)) {
            assert_eq!(joint.bodies, [entity, joint.to].map(|it| self.body_of(it)), "{entity:?}");
        }
        if let Some(collider) = it.get::<&Collider>().filter(|it| is_new(*it.id)) {
            assert_eq!(collider.body, self.facts_of(entity).parent.and_then(|it| self.body_of(it)));
            assert!(it.get::<&Joint>().is_none_or(|joint| *joint.id < *collider.id));
        }
    }
}
