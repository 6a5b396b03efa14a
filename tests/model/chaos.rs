//! The rest of a script, once it has passed the wrong world or moved the engine's components about.
//!
//! The model cannot say what happens then. What has to hold all the same: the engine does not panic
//! or hang, rows stay whole, no callback runs twice, one that a sweep drops is reported, nothing
//! held goes, and the wrong world is not touched.

use std::collections::{HashMap, HashSet};
use std::mem;
use std::time::Duration;

use ebbtide::hecs::{Component, Entity, World};
use ebbtide::{Budget, Children, Destructors, Engine, Error, Hold, Lifecycle, Parent};
use ebbtide::{Report, SweepError};

use super::callback::{Fuses, Journal, Probe, callback, order};
use super::harness::Harness;
use super::intrusions::defuse;
use super::rare::there_and_back;
use super::reference::Event;
use super::script::{Abuse, Intrusion, Mix, Op, Step, decode};
use crate::common::{Counter, Dropper, check_invariants};

pub(crate) struct Chaos {
    engine: Engine<Journal>,
    world: World,
    journal: Journal,
    entities: Vec<Entity>,
    callbacks: usize,
    /// A cancelled watch goes without a word.
    has_watches: bool,
    ran: HashSet<usize>,
    /// Only holds that were taken from outside, on an entity that nothing has replaced since.
    holds: Vec<Hold>,
    other_holds: Vec<Hold>,
}

impl Chaos {
    /// Returns the entities.
    pub(crate) fn run(harness: Harness, script: &[Step], mix: Mix) -> Vec<Entity> {
        let Harness { engine, world, journal, twins, callbacks, holds, watches, .. } = harness;
        let mut chaos = Self {
            engine,
            world,
            journal,
            entities: twins.iter().map(|twin| twin.entity).collect(),
            callbacks: callbacks.len(),
            has_watches: !watches.is_empty(),
            ran: HashSet::new(),
            holds: Vec::new(),
            other_holds: holds.into_iter().map(|(_, hold)| hold).collect(),
        };
        for &step in script {
            if let Some(op) = decode(step, mix, chaos.entities.len(), |node| node) {
                chaos.apply(op);
                chaos.check();
            }
        }
        chaos.finish();
        chaos.entities
    }

    fn apply(&mut self, op: Op) {
        let Self { engine, world, entities, .. } = self;
        let at = |node: usize| entities[node];
        match op {
            Op::Spawn { parent: None, .. } => entities.push(engine.spawn(world, ())),
            Op::Spawn { parent: Some(parent), .. } => {
                entities.extend(engine.spawn_child(world, at(parent), ()));
            }
            Op::Adopt(node) => {
                if engine.adopt(world, at(node)) == Err(Error::OtherEngine(at(node))) {
                    world.remove_one::<Lifecycle>(at(node)).unwrap();
                    engine.adopt(world, at(node)).unwrap();
                }
                self.stop_watching(|_| true);
            }
            Op::Attach { parent, child, .. } => _ = engine.reparent(world, at(parent), at(child)),
            Op::AttachBefore { sibling, child } => {
                _ = engine.attach_before(world, at(sibling), at(child))
            }
            Op::Sort { node, .. } => {
                _ = engine.sort_children_by_key(world, at(node), |_, it| it.id() % 3)
            }
            Op::Link { link, is_linked, .. } => {
                _ = link.kind.set((engine, world), [link.source, link.target].map(at), is_linked);
            }
            Op::Pause { node, has_pause: true } => _ = engine.pause(world, at(node)),
            Op::Pause { node, has_pause: false } => _ = engine.resume(world, at(node)),
            Op::Shutdown => _ = self.sweep(Engine::shutdown),
            Op::Detach(node) => _ = engine.detach(world, at(node)),
            Op::Register { node, is_finalizer, effect } => {
                let inner = callback(self.callbacks, effect, effect.target().map(at));
                // It panics if it is dropped unrun.
                let mut fuse =
                    Dropper::<1>(Counter::default(), engine.edit(world, at(node)).is_ok());
                fuse.1 &= world.satisfies::<&Destructors>(at(node));
                let f = move |t: &mut ebbtide::Teardown<'_, Journal>| {
                    let mut fuse = fuse;
                    fuse.1 = false;
                    drop(fuse);
                    inner(t);
                };
                self.callbacks += 1;
                let _ = match is_finalizer {
                    true => engine.register_finalizer(world, at(node), f),
                    false => engine.register_destructor(world, at(node), f),
                };
            }
            Op::AddComponent { node, choice } => Probe::vary(world, at(node), choice),
            Op::Order { node, panics } => {
                _ = world.insert(at(node), (order(), panics.then(Fuses::default)))
            }
            Op::Depend { parent, .. } => {
                let dependency = engine.spawn(world, ());
                let _ = engine.attach_dependency(world, at(parent), dependency);
                entities.push(dependency);
            }
            Op::Transfer(node) => {
                let maps = there_and_back((engine, world), at(node), &mut Default::default());
                entities.extend(maps.iter().flat_map(|[_, back]| back.iter()).map(|(_, new)| new));
            }
            Op::Inspect(node) => {
                let _ = engine.tree(world, at(node)).map(|it| it.to_string());
                let _ = engine.explain(world, at(node)).map(|it| it.to_string());
            }
            Op::CancelTimer(node) => _ = engine.cancel_timer(world, at(node)),
            Op::HoldDying(node) => self.holds.extend(engine.hold_dying(world, at(node))),
            Op::Destroy(node) => _ = engine.destroy(world, at(node)),
            Op::DestroyChildren(node) => _ = engine.destroy_children(world, at(node)),
            Op::DestroyDeferred(node) => engine.destroy_deferred(at(node)),
            Op::DestroyInBackground { node, .. } => engine.destroy_in_background(at(node)),
            Op::DestroyNow(node) => {
                let entity = at(node);
                self.sweep(|engine, world, journal| {
                    match engine.destroy_now(world, journal, entity) {
                        Err(Error::Panicked(error)) => Err(error),
                        Ok(report) => Ok(report),
                        Err(_) => engine.mark_within(world, Budget::steps(1)),
                    }
                });
            }
            Op::DestroyAfter { node, .. } => {
                _ = engine.destroy_after(world, at(node), Duration::ZERO)
            }
            Op::Own(node) => _ = engine.own(world, at(node)),
            Op::Hold(node) => self.holds.extend(engine.hold(world, at(node))),
            Op::DropHold(choice) => _ = [&mut self.holds, &mut self.other_holds][choice % 2].pop(),
            Op::Mark(steps) | Op::Slice(steps) => _ = self.slice(steps),
            Op::Sweep(steps) => assert!((0..100_000).any(|_| self.slice(steps)), "no progress"),
            Op::Disguise(_) => engine.shrink_to_fit(),
            Op::Intrude(intrusion) => self.intrude(intrusion),
            Op::Abuse(abuse) => self.abuse(abuse),
            Op::Unregister { .. }
            | Op::Relink { .. }
            | Op::Watch { .. }
            | Op::Manage(_)
            | Op::AdvanceTime
            | Op::DropOwned(_) => {}
        }
    }

    fn intrude(&mut self, intrusion: Intrusion) {
        match intrusion {
            Intrusion::SpawnAt { node, .. } | Intrusion::Despawn(node) => {
                let entity = self.entities[node];
                defuse(&mut self.world, |other| other.id() == entity.id());
                self.stop_watching(|other| other.id() == entity.id());
                match intrusion {
                    Intrusion::Despawn(_) => _ = self.world.despawn(entity),
                    _ => self.world.spawn_at(entity, ()),
                }
            }
            Intrusion::Clear | Intrusion::NewWorld => {
                defuse(&mut self.world, |_| true);
                self.stop_watching(|_| true);
                self.world.clear();
            }
            Intrusion::Move(node) | Intrusion::RemoveLifecycle(node) => {
                self.abuse(Abuse::Remove { part: 0, node });
            }
        }
    }

    fn stop_watching(&mut self, is_replaced: impl Fn(Entity) -> bool) {
        self.other_holds.extend(self.holds.extract_if(.., |hold| is_replaced(hold.entity())));
    }

    fn abuse(&mut self, abuse: Abuse) {
        let world = &mut self.world;
        match abuse {
            Abuse::WrongWorld(steps) => self.slice_wrong_world(steps),
            Abuse::Swap { part, nodes } => {
                let swap =
                    [swap::<Lifecycle>, swap::<Parent>, swap::<Children>, swap::<Destructors>];
                swap[part.min(3)](world, nodes.map(|node| self.entities[node]));
            }
            Abuse::Remove { part, node } => {
                let remove = [
                    remove::<Lifecycle>,
                    remove::<Parent>,
                    remove::<Children>,
                    remove::<Destructors>,
                ];
                remove[part.min(3)](world, self.entities[node]);
            }
        }
    }

    /// The wrong world has the same handles, in one dying family of another engine.
    fn slice_wrong_world(&mut self, steps: usize) {
        let (mut other, mut wrong) = (Engine::new(), World::new());
        let handles: Vec<_> = self.world.iter().map(|entity| entity.entity()).collect();
        for (index, &entity) in handles.iter().enumerate() {
            wrong.spawn_at(entity, ());
            other.adopt(&mut wrong, entity).unwrap();
            let _ = other.attach(&mut wrong, handles[index / 2], entity);
        }
        other.destroy_where::<()>(&mut wrong, |entity, ()| entity.id() % 4 == 3);
        let view = |world: &mut World| -> Vec<_> {
            let rows = world.query_mut::<(Entity, &Lifecycle, &Parent, &Children)>().into_iter();
            rows.map(|row| format!("{row:?}")).collect()
        };
        let before = view(&mut wrong);
        let budget = Budget::steps(steps);
        let report = self.engine.sweep_within(&mut wrong, &mut self.journal, budget);
        let report = report_despite(report, &["order"]);
        assert_eq!((report.destroyed(), view(&mut wrong)), (0, before));
        assert!(self.journal.lock().unwrap().is_empty());
    }

    fn slice(&mut self, steps: usize) -> bool {
        self.sweep(|engine, world, journal| {
            engine.sweep_within(world, journal, Budget::steps(steps))
        })
    }

    /// Returns whether the sweep finished.
    fn sweep(
        &mut self,
        sweep: impl FnOnce(&mut Engine<Journal>, &mut World, &mut Journal) -> Result<Report, SweepError>,
    ) -> bool {
        let count = |world: &mut World| -> HashMap<_, _> {
            let all = world.query_mut::<(Entity, &Destructors)>().into_iter();
            all.map(|(entity, callbacks)| (entity, callbacks.len())).collect()
        };
        let mut unaccounted = count(&mut self.world);
        let result = sweep(&mut self.engine, &mut self.world, &mut self.journal);
        let report = report_despite(result, &["callback", "drop", "order"]);

        for (event, entity, hold) in mem::take(&mut *self.journal.lock().unwrap()) {
            self.other_holds.extend(hold);
            match event {
                Event::Ran(number) => {
                    assert!(self.ran.insert(number), "{number} ran twice");
                    *unaccounted.get_mut(&entity).unwrap() -= 1;
                }
                Event::SpawnedUnder(_) => self.entities.push(entity),
                Event::HandedTo(_) => {}
            }
        }
        for failure in report.failures() {
            if let Error::CallbacksSkipped { entity, count } = failure {
                *unaccounted.get_mut(entity).unwrap() -= count;
            }
        }
        let left = count(&mut self.world);
        let is_balanced =
            unaccounted.iter().all(|(entity, count)| left.get(entity).unwrap_or(&0) == count);
        assert!(is_balanced || self.has_watches);
        report.is_finished()
    }

    fn check(&self) {
        Probe::check_all(&self.world);
        assert!(self.holds.iter().all(|hold| self.world.contains(hold.entity())));
        check_invariants(&self.engine, &self.world);
    }

    fn finish(&mut self) {
        while !self.engine.survivors(&self.world).is_empty() {
            (self.holds, self.other_holds) = Default::default();
            let before = (self.engine.survivors(&self.world).len(), self.ran.len());
            self.sweep(Engine::shutdown);
            assert_ne!((self.engine.survivors(&self.world).len(), self.ran.len()), before);
        }
        defuse(&mut self.world, |_| true);
    }
}

fn report_despite(result: Result<Report, SweepError>, panics: &[&str]) -> Report {
    result.unwrap_or_else(|error| {
        assert!(error.panics().iter().all(|it| panics.contains(&it.message())), "{error}");
        error.report().clone()
    })
}

fn swap<T: Component>(world: &mut World, entities: [Entity; 2]) {
    if entities[0] != entities[1]
        && let [Ok(first), Ok(second)] = world.query_disjoint_mut::<&mut T, 2>(entities)
    {
        mem::swap(first, second);
    }
}

fn remove<T: Component>(world: &mut World, entity: Entity) {
    let _ = world.remove_one::<T>(entity);
}
