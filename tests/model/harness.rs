//! Applies each operation to the engine and to the model, and compares the answers.

use std::time::Duration;

use ebbtide::hecs::{Entity, World};
use ebbtide::{Commands, DestructorId, Engine, Error, Hold, Owned};

use super::callback::{Fuses, Journal, Probe, callback, rank_of};
use super::chaos::Chaos;
use super::extras::Values;
use super::pauses::meets_no_ghost;
use super::reference::{Callbacks, Effect, Event, Model, Request, State};
use super::script::{Mix, Op, Placement, Step, decode};
use crate::common::{Counter, Dropper};

/// An entity that was despawned raw, until the engine has to know that.
#[derive(Clone, Copy)]
pub(crate) struct Ghost {
    pub(crate) parent: Option<usize>,
    pub(crate) was_dying: bool,
}

/// What the harness knows of an entity beyond the model.
pub(crate) struct Twin {
    pub(crate) entity: Entity,
    /// How often its counting component was dropped, and whether that panics.
    pub(crate) drops: Option<(Counter, bool)>,
    /// Whether something asked for it to be destroyed.
    pub(crate) is_requested: bool,
    /// Whether a command that names its handle may be in a queue.
    pub(crate) is_named: bool,
    /// Whether that was so when it was marked.
    pub(crate) was_hit: bool,
    /// Whether it is known to be the top of a teardown.
    pub(crate) is_root: bool,
    pub(crate) is_raw_despawned: bool,
    /// The parent that it had when that parent was despawned raw.
    pub(crate) lost_parent: Option<usize>,
    pub(crate) ghost: Option<Ghost>,
    /// On its timer, in seconds.
    pub(crate) time_left: Option<u64>,
    /// Whether a timer, a policy or a shutdown may have been about to destroy it, at any time.
    pub(crate) is_suspect: bool,
    /// According to the log of moves.
    pub(crate) logged_parent: Option<Entity>,
    /// When the log was last read.
    pub(crate) was_alive: bool,
    /// The callbacks that it kept when it lost its `Lifecycle`.
    pub(crate) remains: Option<Callbacks>,
}

#[derive(Default)]
pub(crate) struct Harness {
    pub(crate) engine: Engine<Journal>,
    pub(crate) world: World,
    pub(crate) journal: Journal,
    pub(crate) model: Model,
    pub(crate) twins: Vec<Twin>,
    /// The entities that are no destroyables.
    pub(crate) plain: Vec<Entity>,
    /// By callback number: where it was registered, and how.
    pub(crate) callbacks: Vec<(usize, DestructorId)>,
    pub(crate) holds: Vec<(usize, Hold)>,
    pub(crate) owned: Vec<(usize, Owned)>,
    /// The number of each watch, and its watcher.
    pub(crate) watches: Vec<(usize, usize)>,
    pub(crate) values: Option<Values>,
    pub(crate) fuses: Fuses,
    /// The callbacks that have been transferred since they came from another life, and got a new id.
    pub(crate) carried: Vec<usize>,
    /// Where a transfer goes.
    pub(crate) abroad: (Engine<Journal>, World),
    /// Picks among the calls that have to come to the same.
    pub(crate) manner: u8,
    pub(crate) is_shutting_down: bool,
    /// Set when the model cannot know what the engine will do next, until it has finished a sweep.
    pub(crate) is_mid_sweep: bool,
    /// Counts what the model does not predict: holds, background teardowns and inherited handles.
    pub(crate) surprises: usize,
    /// Whether a teardown has lost an entity, and so has links that the model lacks.
    pub(crate) has_marked_ghosts: bool,
    pub(crate) hook_calls: Counter,
    pub(crate) history: Vec<Event>,
}

/// All that a program could tell two runs apart by.
#[derive(Debug, Default, PartialEq, Eq)]
pub(crate) struct Trace {
    pub(crate) events: Vec<Event>,
    entities: Vec<Entity>,
    /// After each operation, the state of each entity.
    states: Vec<State>,
}

/// Runs a script to the end. A disguised run has more archetypes and other settings.
pub(crate) fn run(script: &[Step], mix: Mix, is_disguised: bool) -> Trace {
    let (engine, world) = crate::common::empty();
    let (mut harness, mut states) = (Harness { engine, world, ..Harness::default() }, Vec::new());
    let calls = harness.hook_calls.clone();
    match is_disguised {
        true => harness.engine.add_parallel_query_hook::<&mut Dropper<0>>(move |_, _| calls.bump()),
        false => harness.engine.add_parallel_hook(move |_: &Dropper<0>, _| calls.bump()),
    }
    harness.engine.set_move_log(mix.has(Mix::MOVES));
    for (done, &step) in script.iter().enumerate() {
        match decode(step, mix, harness.twins.len(), |node| harness.model.heir(node)) {
            Some(Op::Disguise(choice)) if is_disguised => harness.disguise(choice),
            Some(Op::Abuse(_)) => {
                let events = std::mem::take(&mut harness.history);
                return Trace {
                    events,
                    entities: Chaos::run(harness, &script[done..], mix),
                    states,
                };
            }
            Some(op) => {
                harness.apply(op);
                match mix.has(Mix::MOVES) {
                    true => harness.follow_moves(op),
                    false => assert_eq!(harness.engine.take_moves(), []),
                }
            }
            None => continue,
        }
        harness.check_agreement();
        if mix.has(Mix::OPT_IN) {
            harness.check_some_relations(done);
        }
        states.extend(harness.model.nodes.iter().map(|node| node.state));
    }
    harness.finish();
    // `destroy_now` may have taken the last entity, and leaves earlier panics to a sweep.
    harness.apply(Op::Sweep(usize::MAX));
    assert_eq!(
        *harness.fuses.lock().unwrap(),
        [],
        "the panics of these orders were never reported"
    );
    let entities = harness.twins.iter().map(|twin| twin.entity).collect();
    Trace { events: harness.history, entities, states }
}

impl Harness {
    pub(crate) fn add_twin(
        &mut self,
        entity: Entity,
        parent: Option<usize>,
        drops: Option<(Counter, bool)>,
    ) {
        let earlier = self.twins.iter().rposition(|twin| twin.entity == entity);
        if let Some(earlier) = earlier {
            self.model.nodes[earlier].heir = Some(self.twins.len());
            self.surprises += 1;
        }
        self.learn_of_ghosts(|this, it| {
            this.is_unmarked_ghost(it) && this.entity(it).id() == entity.id()
        });
        let is_named = earlier.is_some_and(|earlier| self.twins[earlier].is_named);
        let (is_requested, was_hit, is_root, is_raw_despawned, lost_parent, time_left, remains) =
            Default::default();
        self.model.spawn(parent);
        let node = self.model.nodes.last_mut().unwrap();
        node.rank = rank_of(entity);
        node.is_ordered = self.world.get::<&Option<Fuses>>(entity).is_ok_and(|it| it.is_none());
        self.twins.push(Twin {
            entity,
            drops,
            is_requested,
            is_named,
            was_hit,
            is_root,
            is_raw_despawned,
            lost_parent,
            ghost: None,
            time_left,
            is_suspect: self.is_shutting_down,
            logged_parent: parent.map(|it| self.entity(it)),
            was_alive: true,
            remains,
        });
    }

    pub(crate) fn entity(&self, node: usize) -> Entity {
        self.twins[node].entity
    }

    pub(crate) fn expect_alive(&self, node: usize) -> Result<(), Error> {
        let entity = self.entity(node);
        match self.model.nodes[node].state {
            State::Alive => Ok(()),
            State::Dying => Err(Error::Destroying(entity)),
            State::Gone => self.expect_known(node).and(Err(Error::Destroyed(entity))),
        }
    }

    pub(crate) fn expect_known(&self, node: usize) -> Result<(), Error> {
        let entity = self.entity(node);
        if self.plain.contains(&entity) { Err(Error::NotDestroyable(entity)) } else { Ok(()) }
    }

    /// Checking all of them after each operation would double the time that a run takes.
    fn check_some_relations(&self, turn: usize) {
        let count = self.twins.len();
        for node in (turn % 4..count).step_by(4).filter(|&it| self.model.is_present(it)) {
            self.check_links_of(node);
            self.check_pause_of(node);
        }
        self.check_explanation(self.model.heir(count.saturating_sub(1 + turn % 8)));
    }

    pub(crate) fn is_unmarked_ghost(&self, node: usize) -> bool {
        self.twins[node].ghost.is_some_and(|it| !it.was_dying)
    }

    /// Call when the engine has been through the children of `parent`.
    pub(crate) fn learn_of_children(&mut self, parent: usize) {
        self.learn_of_ghosts(|this, it| {
            this.twins[it].ghost.is_some_and(|it| !it.was_dying && it.parent == Some(parent))
        });
    }

    /// Call when the engine has been asked to destroy the handle of `node`.
    pub(crate) fn learn_of_handle(&mut self, node: usize) {
        if self.expect_known(node).is_ok() {
            self.learn_of_ghosts(|this, it| it == node && this.is_unmarked_ghost(it));
        }
    }

    /// Notes a call that marks `node` at once.
    pub(crate) fn request_now(&mut self, node: usize) {
        self.twins[node].is_requested = true;
        self.twins[node].is_root |= self.model.nodes[node].state == State::Alive;
    }

    /// Notes a queued request for whoever has the handle of `node` when its turn comes.
    pub(crate) fn request_later(&mut self, node: usize) {
        let twin = &mut self.twins[self.model.heir(node)];
        (twin.is_requested, twin.is_named) = (true, true);
    }

    pub(crate) fn apply(&mut self, op: Op) {
        self.call(op);
        if !meets_no_ghost(op) {
            self.follow_pauses_of_ghosts();
        }
        let states: Vec<_> = self.model.nodes.iter().map(|node| node.state).collect();
        self.note_suspects(&states);
        self.is_mid_sweep |=
            (0..states.len()).any(|it| states[it] == State::Alive && self.may_be_due(it));
    }

    fn call(&mut self, op: Op) {
        match op {
            Op::Link { link, is_linked, .. } => self.set_link(link, is_linked),
            Op::Relink { choice, source } => self.relink(choice, source),
            Op::Pause { node, has_pause } => self.set_pause(node, has_pause),
            Op::Shutdown => self.shutdown(),
            Op::Spawn { parent, panics_on_drop } => self.spawn(parent, panics_on_drop),
            Op::Adopt(node) => self.adopt(node),
            Op::Attach { how, parent, child } => self.attach(how, parent, child),
            Op::AttachBefore { sibling, child } => self.attach_before(sibling, child),
            Op::Sort { node, modulus } => self.sort(node, modulus),
            Op::Watch { watcher, target } => self.watch(watcher, target),
            Op::Manage(node) => self.manage(node),
            Op::Depend { parent, count } => (0..count).for_each(|_| {
                self.spawn(None, false);
                self.attach(Placement::Dependency, self.model.heir(parent), self.twins.len() - 1);
            }),
            Op::Order { node, panics } => self.order(node, panics),
            Op::Transfer(node) => self.transfer(node),
            Op::Inspect(node) => self.inspect(node),
            Op::CancelTimer(node) => self.cancel_timer(node),
            Op::HoldDying(node) => self.hold_dying(node),
            Op::Detach(node) => {
                let result = self.engine.detach(&mut self.world, self.twins[node].entity);
                assert_eq!(result, self.expect_alive(node));
                if result.is_ok() {
                    self.model.detach(node);
                    self.twins[node].lost_parent = None;
                }
            }
            Op::Register { node, is_finalizer, effect } => {
                self.register(node, is_finalizer, effect)
            }
            Op::Unregister { node, choice } => self.unregister(node, choice),
            Op::AddComponent { node, choice } => {
                Probe::vary(&mut self.world, self.twins[node].entity, choice);
            }
            Op::Destroy(node) => {
                assert_eq!(self.destroy_somehow(node), self.expect_known(node));
                self.request_now(node);
                self.learn_of_handle(node);
                self.model.destroy(node);
                self.follow_orphans();
            }
            Op::DestroyChildren(node) => {
                let result = self.engine.destroy_children(&mut self.world, self.twins[node].entity);
                assert_eq!(result, self.expect_known(node));
                let is_alive = self.model.nodes[node].state == State::Alive;
                if is_alive {
                    self.learn_of_children(node);
                }
                self.model.sort_dependencies(node);
                for child in self.model.children(node) {
                    if is_alive {
                        self.request_now(child);
                    }
                    self.model.destroy(child);
                }
                self.follow_orphans();
            }
            Op::DestroyDeferred(node) => {
                self.engine.destroy_deferred(self.entity(node));
                self.request_later(node);
                self.model.pending.commands.push(Request::Destroy(node));
            }
            Op::DestroyInBackground { node, by_command } => {
                if by_command {
                    let mut commands = Commands::new();
                    commands.destroy_in_background(self.entity(node));
                    self.engine.submit(commands);
                } else {
                    self.engine.destroy_in_background(self.entity(node));
                }
                self.request_later(node);
                self.is_mid_sweep = true;
            }
            Op::DestroyNow(node) => self.destroy_now(node),
            Op::DestroyAfter { node, seconds } => self.destroy_after(node, seconds),
            Op::AdvanceTime => self.advance_time(),
            Op::Own(node) => self.own(node),
            Op::DropOwned(choice) => self.drop_owned(choice),
            Op::Hold(node) => {
                let result = self.engine.hold(&self.world, self.entity(node));
                assert_eq!(result.clone().map(drop), self.expect_alive(node));
                self.holds.extend(result.ok().map(|hold| (node, hold)));
            }
            Op::DropHold(choice) if !self.holds.is_empty() => {
                drop(self.holds.remove(choice % self.holds.len()));
                self.is_mid_sweep = true;
            }
            Op::Mark(steps) => self.mark(steps),
            Op::Slice(steps) => _ = self.slice(steps),
            Op::Sweep(steps) => self.sweep(steps),
            Op::Intrude(intrusion) => self.intrude(intrusion),
            Op::DropHold(_) | Op::Disguise(_) | Op::Abuse(_) => {}
        }
    }

    fn destroy_after(&mut self, node: usize, seconds: u64) {
        let (entity, delay) = (self.entity(node), Duration::from_secs(seconds));
        let result = self.engine.destroy_after(&self.world, entity, delay);
        assert_eq!(result, self.expect_alive(node));
        self.twins[node].time_left = result.ok().map(|()| seconds);
    }

    fn own(&mut self, node: usize) {
        // A new handle would take back the request that dropping the last one made.
        if !self.twins[node].is_requested {
            let result = self.engine.own(&self.world, self.entity(node));
            assert_eq!(result.clone().map(drop), self.expect_alive(node));
            self.owned.extend(result.ok().map(|handle| (node, handle)));
        }
    }

    fn drop_owned(&mut self, choice: usize) {
        if !self.owned.is_empty() {
            let (node, _) = self.owned.remove(choice % self.owned.len());
            self.twins[node].is_requested |= self.owned.iter().all(|(other, _)| *other != node);
            self.is_mid_sweep = true;
        }
    }

    fn spawn(&mut self, parent: Option<usize>, panics_on_drop: bool) {
        let expected = parent.map_or(Ok(()), |parent| self.expect_alive(parent));
        let drops = Counter::default();
        let bundle = (Dropper::<0>(drops.clone(), panics_on_drop && expected.is_ok()),);
        let result = self.spawn_somehow(parent.map(|it| self.entity(it)), bundle);
        assert_eq!(result.clone().map(drop), expected);
        match result {
            Ok(entity) => self.add_twin(entity, parent, Some((drops, panics_on_drop))),
            Err(_) => assert_eq!(drops.get(), 1),
        }
    }

    fn attach(&mut self, how: Placement, parent: usize, child: usize) {
        let (above, below) = (self.entity(parent), self.entity(child));
        let cycle = Err(Error::Cycle { parent: above, child: below });
        let expected =
            self.expect_alive(parent).and(self.expect_alive(child)).and_then(|()| {
                match (self.model.nodes[child].parent, how) {
                    (Some(old), Placement::Attach | Placement::Dependency) => {
                        Err(Error::AlreadyAttached {
                            child: below,
                            parent: self.entity(old),
                            requested: above,
                        })
                    }
                    _ if self.model.subtree(child).contains(&parent) => cycle.clone(),
                    _ => Ok(()),
                }
            });
        let result = match how {
            Placement::Attach => self.engine.attach(&mut self.world, above, below),
            Placement::Dependency => self.engine.attach_dependency(&mut self.world, above, below),
            Placement::Reparent => self.engine.reparent(&mut self.world, above, below),
        };
        if result == cycle && self.is_below_marked_orphan(parent) {
            return;
        }
        assert_eq!(result, expected);
        if result.is_ok() {
            self.model.attach(parent, child, matches!(how, Placement::Dependency));
            self.twins[child].lost_parent = None;
        }
    }

    /// A marked entity stays in its subtree even if its parent is despawned raw, so a link can still
    /// close a cycle through it.
    pub(crate) fn is_below_marked_orphan(&self, node: usize) -> bool {
        match self.model.nodes[node].parent {
            Some(parent) => self.is_below_marked_orphan(parent),
            None => {
                self.model.nodes[node].state == State::Dying
                    && self.twins[node].lost_parent.is_some()
            }
        }
    }

    fn register(&mut self, node: usize, is_finalizer: bool, effect: Effect) {
        let (entity, number) = (self.entity(node), self.callbacks.len());
        let callback = callback(number, effect, effect.target().map(|node| self.entity(node)));
        let result = if is_finalizer {
            self.engine.register_finalizer(&mut self.world, entity, callback)
        } else {
            self.engine.register_destructor(&mut self.world, entity, callback)
        };
        assert_eq!(result.clone().map(drop), self.expect_alive(node));
        if let Ok(id) = result {
            self.callbacks.push((node, id));
            self.model.nodes[node].callbacks[usize::from(is_finalizer)].push((number, effect));
        }
    }

    fn unregister(&mut self, node: usize, choice: usize) {
        let Some(number) = self.callbacks.len().checked_sub(1 + choice % 4) else { return };
        // It is unspecified when a dead watcher's watches go.
        if self.watches.iter().any(|&(it, by)| it == number && self.expect_alive(by).is_err()) {
            return;
        }
        let (holder, id) = self.callbacks[number];
        let node = if choice < 200 { self.model.heir(holder) } else { node };
        let entity = self.entity(node);
        let expected = self.expect_alive(node).and_then(|()| {
            let lists = &mut self.model.nodes[node].callbacks;
            // One that an entity has brought from another life has a new id.
            let has_its_id = node == holder && !self.carried.contains(&number);
            let is_it = |&(other, _): &(usize, Effect)| other == number && has_its_id;
            let was_there = lists.concat().iter().any(is_it);
            lists.iter_mut().for_each(|list| list.retain(|callback| !is_it(callback)));
            if was_there { Ok(()) } else { Err(Error::NotRegistered { entity, id }) }
        });
        assert_eq!(self.engine.unregister_destructor(&mut self.world, entity, id), expected);
    }
}
