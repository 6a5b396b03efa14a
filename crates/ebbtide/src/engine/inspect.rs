//! Diagnostics.

use std::sync::atomic::AtomicBool;

use hecs::{Entity, World};

use super::Engine;
use crate::callbacks::Command;
use crate::diagnostics::{Dot, Evidence, Explanation, Finding, Status, Survivors, Tree, audit};
use crate::error::Error;
use crate::lifetime::Registry;

impl<C: 'static> Engine<C> {
    /// Turns tracking on or off. While it is on, the engine notes the source line that makes each
    /// destroyable, for trees, leak reports and audits. That costs a hash map entry for each.
    ///
    /// It is off at first. Turning it off forgets the lines.
    pub fn set_tracking(&mut self, on: bool) {
        self.registry.sites = on.then(|| self.registry.sites.take().unwrap_or_default());
    }

    /// Whether [tracking](Self::set_tracking) is on.
    #[must_use]
    pub fn is_tracking(&self) -> bool {
        self.registry.sites.is_some()
    }

    /// Checks every invariant, and lists what is wrong. Linear in the number of destroyables and requests.
    #[must_use]
    pub fn audit(&self, world: &World) -> Vec<Finding> {
        audit(world, &self.registry, self.scheduler.check_invariants(&self.registry).err())
    }

    /// The living destroyables that a sweep has been asked to destroy and has not marked yet: by
    /// [`destroy_deferred`](Self::destroy_deferred), a command, [in the background](Self::destroy_in_background), by
    /// dropping their last [`Owned`](crate::Owned), or by the end of a [link](Self::link). By id, and without their
    /// descendants. O(n log n) in the number of requests.
    #[must_use]
    pub fn requested_teardowns(&self, world: &World) -> Vec<Entity> {
        self.requested_teardowns_within(world, usize::MAX)
    }

    /// Like [`requested_teardowns`](Self::requested_teardowns), but it looks only at the first `limit` commands, requests
    /// for the background and dropped handles.
    #[must_use]
    pub fn requested_teardowns_within(&self, world: &World, limit: usize) -> Vec<Entity> {
        let Registry { forest, doomed, owners, .. } = &self.registry;
        let is_doomed =
            |entity| forest.find(entity).is_some_and(|it| doomed.causes.get(it).is_some());
        let commands = self.scheduler.queued_commands().take(limit).filter(|it| match **it {
            Command::Destroy(_) | Command::DestroyInBackground(_) => true,
            Command::DestroyIfDoomed(entity) => is_doomed(entity),
            _ => false,
        });
        let backlog = self.scheduler.backlog().take(limit);
        let backlog = backlog.filter(|it| it.1.is_none_or(|it| forest.is_current(it)));
        let abandoned = owners.abandoned(limit).into_iter();
        let abandoned = abandoned.filter(|&it| self.hierarchy(world).is_present(it));
        let mut all: Vec<_> = (commands.flat_map(Command::entities))
            .chain(backlog.map(|it| it.0))
            .chain(abandoned.map(|it| forest[it].entity))
            .filter(|&it| self.registry.require_alive(world, it).is_ok())
            .collect();
        all.sort_unstable();
        all.dedup();
        all
    }

    /// How many commands of any kind, requests for the background and dropped handles wait for a sweep. O(1).
    #[must_use]
    pub fn queue_len(&self) -> usize {
        self.scheduler.queue_len() + self.registry.owners.dropped_count()
    }

    /// Each destroyable of this engine has an [id](Entity::id) below this. O(1).
    #[must_use]
    pub fn id_limit(&self) -> u32 {
        self.registry.forest.id_limit()
    }

    /// The destroyable of this engine that has `id`, if there is one. O(1). An entity keeps its id for life, and through
    /// a restore, so a tool can count up to [`id_limit`](Self::id_limit) over many frames and miss none that stays.
    ///
    /// ```
    /// # use ebbtide::{Engine, Phase, hecs::World};
    /// let (mut engine, mut world) = (Engine::new(), World::new());
    /// let [_, shot] = [(); 2].map(|()| engine.spawn(&mut world, ()));
    /// engine.destroy(&mut world, shot)?;
    ///
    /// let all = (0..engine.id_limit()).filter_map(|id| engine.status_of_id(&world, id));
    /// assert!(all.map(|it| it.phase()).eq([Phase::Alive, Phase::Foreground]));
    /// # Ok::<(), ebbtide::Error>(())
    /// ```
    #[must_use]
    pub fn status_of_id(&self, world: &World, id: u32) -> Option<Status> {
        let forest = &self.registry.forest;
        let node = forest.node_of_id(id);
        let is_there =
            forest.get(node)?.entity.id() == id && self.hierarchy(world).is_present(node);
        is_there
            .then(|| Status::new(world, &self.registry, node, |it| self.scheduler.record_of(it)))
    }

    /// Says why `entity` is still there, as data and as a sentence. Linear in its depth and in the requests that wait for
    /// a sweep; for the dying in their teardown, and for the owned in what keeps their owners.
    ///
    /// # Errors
    ///
    /// If `entity` is gone or is not a destroyable of this engine.
    ///
    /// ```
    /// # use ebbtide::{Engine, Name, Reason, hecs::World};
    /// let (mut engine, mut world) = (Engine::new(), World::new());
    /// let level = engine.spawn(&mut world, (Name::new("level"),));
    /// let mesh = engine.spawn_child(&mut world, level, (Name::new("mesh"),))?;
    /// let in_flight = engine.hold(&world, mesh)?;
    /// engine.destroy_now(&mut world, &mut (), level)?;
    ///
    /// let why = engine.explain(&world, level)?;
    /// assert!(matches!(why.reasons(), [_, Reason::Held { entity, .. }] if *entity == mesh));
    /// assert_eq!(
    ///     why.to_string(),
    ///     r#"0v1 "level" is still there because it is being destroyed, and 1v1 "mesh" is held"#
    /// );
    /// # Ok::<(), ebbtide::Error>(())
    /// ```
    pub fn explain<'a>(
        &'a self,
        world: &'a World,
        entity: Entity,
    ) -> Result<Explanation<'a>, Error> {
        self.explain_within(world, entity, usize::MAX)
    }

    /// Like [`explain`](Self::explain), for a tool that runs inside a frame. Each of its searches, through requests,
    /// ancestors, holds and owners, stops after `limit` steps. It then is not [complete](Explanation::is_complete).
    ///
    /// # Errors
    ///
    /// As for `explain`.
    pub fn explain_within<'a>(
        &'a self,
        world: &'a World,
        entity: Entity,
        limit: usize,
    ) -> Result<Explanation<'a>, Error> {
        let node = self.hierarchy(world).node(entity)?;
        Ok(Explanation::new(&self.evidence(world, limit), node, |it| self.scheduler.record_of(it)))
    }

    fn evidence<'a>(&'a self, world: &'a World, limit: usize) -> Evidence<'a> {
        let requested = self.requested_teardowns_within(world, limit).into_iter().collect();
        let is_partial = AtomicBool::new(self.queue_len() > limit);
        Evidence { world, registry: &self.registry, requested, limit, is_partial }
    }

    /// The destroyables of this engine that are still in the world, dying ones included. Linear in
    /// their number.
    pub fn survivors<'a>(&'a self, world: &'a World) -> Survivors<'a> {
        Survivors::new(self.evidence(world, usize::MAX))
    }

    /// The check for the end of a test. Linear in the number of destroyables.
    ///
    /// # Panics
    ///
    /// If there are [survivors](Self::survivors). The message shows them as a tree.
    ///
    /// ```should_panic
    /// # use ebbtide::{Engine, Name, hecs::World};
    /// let (mut engine, mut world) = (Engine::new(), World::new());
    /// engine.set_tracking(true);
    /// engine.spawn(&mut world, (Name::new("forgotten"),));
    /// engine.assert_all_destroyed(&world); // 0v1 "forgotten" at src/main.rs:5:8
    /// ```
    #[track_caller]
    pub fn assert_all_destroyed(&self, world: &World) {
        let survivors = self.survivors(world);
        assert!(survivors.is_empty(), "{survivors}");
    }

    /// The subtree of `entity`, to print as indented text. Printing is linear in its size.
    ///
    /// # Errors
    ///
    /// If `entity` is gone or is not a destroyable of this engine.
    pub fn tree<'a>(&'a self, world: &'a World, entity: Entity) -> Result<Tree<'a>, Error> {
        self.hierarchy(world)
            .node(entity)
            .map(|root| Tree { evidence: self.evidence(world, usize::MAX), root })
    }

    /// The subtree of `entity`, to print as a Graphviz graph. Printing is linear in its size.
    ///
    /// # Errors
    ///
    /// If `entity` is gone or is not a destroyable of this engine.
    pub fn dot<'a>(&'a self, world: &'a World, entity: Entity) -> Result<Dot<'a>, Error> {
        self.hierarchy(world).node(entity).map(|root| Dot::new(self.hierarchy(world), root))
    }
}
