//! Applies each operation to the engine and to the model, and compares the answers.

use std::time::Duration;

use ebbtide::hecs::{Entity, World};
use ebbtide::{Commands, DestructorId, Engine, Error, Hold, Owned};

use super::callback::{Fuses, Journal, Probe, callback, rank_of};
use super::chaos::Chaos;
use super::extras::Values;
use super::reference::{Callbacks, Effect, Event, Model, State};
use super::script::{Link, Mix, Op, Step, decode};
use crate::common::{Counter, Dropper};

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
    /// When its timer is due.
    pub(crate) deadline: Option<u64>,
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
    pub(crate) now: u64,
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
            Some(op) => harness.apply(op),
            None => continue,
        }
        harness.check_agreement();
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
        let is_named = earlier.is_some_and(|earlier| self.twins[earlier].is_named);
        let (is_requested, was_hit, is_root, is_raw_despawned, lost_parent, deadline, remains) =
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
            deadline,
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
        match op {
            Op::Spawn { parent, panics_on_drop } => self.spawn(parent, panics_on_drop),
            Op::Adopt(node) => self.adopt(node),
            Op::Link { how, parent, child } => self.link(how, parent, child),
            Op::AttachBefore { sibling, child } => self.attach_before(sibling, child),
            Op::Sort { node, modulus } => self.sort(node, modulus),
            Op::Watch { watcher, target } => self.watch(watcher, target),
            Op::Manage(node) => self.manage(node),
            Op::Depend { parent, count } => (0..count).for_each(|_| {
                self.spawn(None, false);
                self.link(Link::Dependency, self.model.heir(parent), self.twins.len() - 1);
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
                self.model.destroy(node);
                self.follow_orphans();
            }
            Op::DestroyChildren(node) => {
                let result = self.engine.destroy_children(&mut self.world, self.twins[node].entity);
                assert_eq!(result, self.expect_known(node));
                let is_alive = self.model.nodes[node].state == State::Alive;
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
                self.model.pending.commands.push(Effect::Destroy(node));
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
            Op::AdvanceTime => {
                self.engine.advance_time(Duration::from_secs(1));
                self.now += 1;
                self.note_due_timers();
            }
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
        if self.twins[node].deadline.is_none_or(|deadline| deadline > self.now) {
            let (entity, delay) = (self.entity(node), Duration::from_secs(seconds));
            let result = self.engine.destroy_after(&self.world, entity, delay);
            assert_eq!(result, self.expect_alive(node));
            self.twins[node].deadline = result.ok().map(|()| self.now + seconds);
            self.note_due_timers();
        }
    }

    pub(crate) fn note_due_timers(&mut self) {
        for (twin, node) in self.twins.iter_mut().zip(&self.model.nodes) {
            if node.state == State::Alive && twin.deadline.is_some_and(|due| due <= self.now) {
                (twin.is_requested, self.is_mid_sweep) = (true, true);
            }
        }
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

    fn link(&mut self, how: Link, parent: usize, child: usize) {
        let (above, below) = (self.entity(parent), self.entity(child));
        let cycle = Err(Error::Cycle { parent: above, child: below });
        let expected =
            self.expect_alive(parent).and(self.expect_alive(child)).and_then(|()| {
                match (self.model.nodes[child].parent, how) {
                    (Some(old), Link::Attach | Link::Dependency) => Err(Error::AlreadyAttached {
                        child: below,
                        parent: self.entity(old),
                        requested: above,
                    }),
                    _ if self.model.subtree(child).contains(&parent) => cycle.clone(),
                    _ => Ok(()),
                }
            });
        let result = match how {
            Link::Attach => self.engine.attach(&mut self.world, above, below),
            Link::Dependency => self.engine.attach_dependency(&mut self.world, above, below),
            Link::Reparent => self.engine.reparent(&mut self.world, above, below),
        };
        if result == cycle && self.is_below_marked_orphan(parent) {
            return;
        }
        assert_eq!(result, expected);
        if result.is_ok() {
            self.model.attach(parent, child, matches!(how, Link::Dependency));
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
