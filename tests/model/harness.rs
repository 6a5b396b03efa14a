//! Applies each operation to the engine and to the model, and compares the answers.

use std::sync::{Arc, Mutex};

use ebbtide::hecs::{Entity, World};
use ebbtide::{DestructorId, Engine, Error, Teardown};

use super::reference::{Effect, Event, Model, State};
use super::script::{Link, Op, Step, decode};
use crate::common::{Counter, Dropper, explode};

/// What happened during a sweep, with the entity of each spawn.
pub(crate) type Journal = Arc<Mutex<Vec<(Event, Option<Entity>)>>>;

/// What the harness knows of an entity beyond the model.
pub(crate) struct Twin {
    pub(crate) entity: Entity,
    /// How often its counting component was dropped, and whether that panics.
    pub(crate) drops: Option<(Counter, bool)>,
    /// Whether something asked for it to be destroyed, which justifies marking it.
    pub(crate) is_requested: bool,
    pub(crate) is_raw_despawned: bool,
    /// The parent that it had when that parent was despawned raw.
    pub(crate) lost_parent: Option<usize>,
}

#[derive(Default)]
pub(crate) struct Harness {
    pub(crate) engine: Engine<Journal>,
    pub(crate) world: World,
    pub(crate) journal: Journal,
    pub(crate) model: Model,
    pub(crate) twins: Vec<Twin>,
    /// By callback number.
    pub(crate) callbacks: Vec<(usize, DestructorId)>,
    /// After a slice, the model no longer knows how far the engine has got.
    pub(crate) is_mid_sweep: bool,
    pub(crate) hook_calls: Counter,
    pub(crate) history: Vec<Event>,
}

/// Runs a script to the end. Returns the order of events, and the entities.
pub(crate) fn run(script: &[Step], with_slices: bool) -> (Vec<Event>, Vec<Entity>) {
    let mut harness = Harness::default();
    let calls = harness.hook_calls.clone();
    harness.engine.add_parallel_hook(move |_: &Dropper<0>, _| calls.bump());
    for &step in script {
        match decode(step, harness.twins.len()) {
            Op::Slice(_) | Op::Mark(_) if !with_slices => continue,
            op => harness.apply(op),
        }
        harness.check_agreement();
    }
    harness.finish();
    (harness.history, harness.twins.iter().map(|twin| twin.entity).collect())
}

impl Harness {
    pub(crate) fn add_twin(
        &mut self,
        entity: Entity,
        parent: Option<usize>,
        drops: Option<(Counter, bool)>,
    ) {
        self.model.spawn(parent);
        let (is_requested, is_raw_despawned) = (false, false);
        self.twins.push(Twin { entity, drops, is_requested, is_raw_despawned, lost_parent: None });
    }

    fn entity(&self, node: usize) -> Entity {
        self.twins[node].entity
    }

    fn expect_alive(&self, node: usize) -> Result<(), Error> {
        match self.model.nodes[node].state {
            State::Alive => Ok(()),
            State::Dying => Err(Error::Destroying(self.entity(node))),
            State::Gone => Err(Error::Destroyed(self.entity(node))),
        }
    }

    pub(crate) fn apply(&mut self, op: Op) {
        match op {
            Op::Spawn { parent, panics_on_drop } => self.spawn(parent, panics_on_drop),
            Op::Link { how, parent, child } => self.link(how, parent, child),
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
            Op::AddComponent(node) => _ = self.world.insert_one(self.entity(node), node),
            Op::RawDespawn(node) => self.raw_despawn(node),
            Op::Destroy(node) => {
                self.engine.destroy(&mut self.world, self.twins[node].entity).unwrap();
                self.twins[node].is_requested = true;
                self.model.destroy(node);
                self.follow_orphans();
            }
            Op::DestroyChildren(node) => {
                self.engine.destroy_children(&mut self.world, self.twins[node].entity).unwrap();
                for child in self.model.children(node) {
                    self.twins[child].is_requested = true;
                    self.model.destroy(child);
                }
                self.follow_orphans();
            }
            Op::DestroyDeferred(node) => {
                self.engine.destroy_deferred(self.entity(node));
                self.twins[node].is_requested = true;
                self.model.pending.commands.push(Effect::Destroy(node));
            }
            Op::DestroyNow(node) => self.destroy_now(node),
            Op::Mark(steps) => self.mark(steps),
            Op::Slice(steps) => _ = self.slice(steps),
            Op::Sweep(steps) => self.sweep(steps),
        }
    }

    fn spawn(&mut self, parent: Option<usize>, panics_on_drop: bool) {
        let expected = parent.map_or(Ok(()), |parent| self.expect_alive(parent));
        let drops = Counter::default();
        let bundle = (Dropper::<0>(drops.clone(), panics_on_drop && expected.is_ok()),);
        let result = match parent {
            Some(parent) => {
                self.engine.spawn_child(&mut self.world, self.twins[parent].entity, bundle)
            }
            None => Ok(self.engine.spawn(&mut self.world, bundle)),
        };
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
    fn is_below_marked_orphan(&self, node: usize) -> bool {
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
        let target = match effect {
            Effect::Destroy(target) | Effect::SpawnUnder(target) => self.entity(target),
            _ => entity,
        };
        let callback = move |t: &mut Teardown<'_, Journal>| {
            let journal = Arc::clone(t.context());
            journal.lock().unwrap().push((Event::Ran(number), None));
            // An assertion that fails here shows up as an unexpected panic.
            assert_eq!(t.entity(), entity);
            assert!(t.get::<&ebbtide::Lifecycle>().unwrap().is_destroying());
            for ancestor in t.hierarchy().ancestors(entity).unwrap() {
                assert!(t.world().get::<&ebbtide::Children>(ancestor).is_ok());
            }
            match effect {
                Effect::Nothing => {}
                Effect::Panic => explode("callback"),
                Effect::Destroy(_) => t.destroy(target),
                Effect::SpawnUnder(parent) => t.commands().run(move |engine, world| {
                    let child = engine.spawn_child(world, target, ())?;
                    journal.lock().unwrap().push((Event::SpawnedUnder(parent), Some(child)));
                    Ok(())
                }),
            }
        };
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
        let (holder, id) = self.callbacks[number];
        let node = if choice < 200 { holder } else { node };
        let entity = self.entity(node);
        let expected = self.expect_alive(node).and_then(|()| {
            let lists = &mut self.model.nodes[node].callbacks;
            let was_there = lists.concat().iter().any(|&(other, _)| other == number);
            lists.iter_mut().for_each(|list| list.retain(|&(other, _)| other != number));
            if was_there { Ok(()) } else { Err(Error::NotRegistered { entity, id }) }
        });
        assert_eq!(self.engine.unregister_destructor(&mut self.world, entity, id), expected);
    }

    fn raw_despawn(&mut self, node: usize) {
        // hecs itself does not survive a panicking `Drop`.
        if let Ok(mut dropper) = self.world.get::<&mut Dropper<0>>(self.entity(node)) {
            dropper.1 = false;
        }
        if self.world.despawn(self.entity(node)).is_ok() {
            self.twins[node].is_raw_despawned = true;
            for child in self.model.children(node) {
                self.twins[child].lost_parent = Some(node);
            }
            self.model.despawn(node);
        }
    }
}
