//! The user code of a game. Each call takes one tick of a fake clock, and reports to the facts.

use std::sync::{Arc, Mutex, MutexGuard};
use std::time::Duration;

use ebbtide::hecs::World;
use ebbtide::{Budget, Cause, Engine, Managed, Releaser, Teardown};

use super::facts::{Facts, Fault, Node, Progress, Work};
use crate::common::check_invariants;
use crate::kinds::{Edge, Kind};

pub(crate) const TICK: Duration = Duration::from_millis(1);

#[derive(Clone, Default)]
pub(crate) struct Shared {
    facts: Arc<Mutex<Facts>>,
    clock: Arc<Mutex<Clock>>,
}

#[derive(Default)]
struct Clock {
    now: Duration,
    /// Stands for the engine's own work since the last reading.
    per_reading: Duration,
}

/// What a destructor does besides reporting.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Effect {
    Nothing,
    Hold,
    /// A command that only looks at its own entity.
    Look,
    Spawn,
    /// Has that one own all that its own entity does.
    HandOver(usize),
    Destroy(usize),
    DestroyInBackground(usize),
    DestroyNow(usize),
    Sweep(usize),
    Shutdown,
}

struct Body(usize, Shared);

impl Drop for Body {
    fn drop(&mut self) {
        let mut facts = self.1.tick();
        facts.check_drop(self.0);
        facts.advance(self.0, Progress::Hooked, Progress::Dropped);
    }
}

/// Tells when it is dropped, just before its value is.
pub(crate) struct Resource(Shared, Managed<usize>);

impl Resource {
    pub(crate) fn new(shared: &Shared, releaser: &Releaser<usize>, number: usize) -> Self {
        Self(shared.clone(), releaser.manage(number))
    }
}

impl Drop for Resource {
    fn drop(&mut self) {
        self.0.facts().dropped_values.push_back(*self.1);
    }
}

/// What a watch has captured.
struct Capture {
    shared: Shared,
    watcher: usize,
    target: usize,
    has_fired: bool,
}

impl Drop for Capture {
    fn drop(&mut self) {
        let mut facts = self.shared.tick();
        if !self.has_fired {
            facts.work.push(Work::Cancel { watcher: self.watcher, target: self.target });
            let is_asked = |it: usize| !facts.nodes[it].causes.is_empty();
            let may_be_dead = facts.path(self.watcher).any(is_asked);
            facts.require(may_be_dead, Fault::WatchLost);
        }
    }
}

impl Shared {
    pub(crate) fn facts(&self) -> MutexGuard<'_, Facts> {
        self.facts.lock().unwrap()
    }

    fn tick(&self) -> MutexGuard<'_, Facts> {
        self.clock.lock().unwrap().now += TICK;
        self.facts()
    }

    pub(crate) fn set_time_per_reading(&self, time: Duration) {
        self.clock.lock().unwrap().per_reading = time;
    }

    pub(crate) fn equip(&self, engine: &mut Engine) -> Releaser<usize> {
        let (clock, shared) = (Arc::clone(&self.clock), self.clone());
        engine.set_clock(move || {
            let Clock { now, per_reading } = &mut *clock.lock().unwrap();
            *now += *per_reading;
            *now
        });
        // Each kind of hook answers for half of the nodes.
        engine.add_hook(|Body(node, shared): &Body, t| {
            if node % 2 == 0 {
                shared.report(*node, t, Progress::Finalized, Progress::Hooked);
            }
        });
        engine.add_batch_hook(|entities, bodies: &[Body], ()| {
            assert!(!entities.is_empty() && entities.len() == bodies.len());
            for (&entity, Body(node, shared)) in
                entities.iter().zip(bodies).filter(|it| it.1.0 % 2 == 1)
            {
                let mut facts = shared.tick();
                assert_eq!(facts.nodes[*node].entity, Some(entity));
                facts.advance(*node, Progress::Finalized, Progress::Hooked);
            }
        });
        engine.add_releaser(move |number, ()| {
            let mut facts = shared.tick();
            facts.work.push(Work::Release);
            let oldest = facts.dropped_values.pop_front();
            facts.require(oldest == Some(number), Fault::ValueOutOfTurn);
        })
    }

    fn report(&self, node: usize, t: &Teardown<'_>, from: Progress, to: Progress) {
        let mut facts = self.tick();
        facts.check_origin(node, (t.root(), t.cause()));
        facts.check_relations(node, t);
        facts.advance(node, from, to);
    }

    /// Spawns a root, and returns its number.
    pub(crate) fn spawn(&self, engine: &mut Engine, world: &mut World, effect: Effect) -> usize {
        let (node, first, last) = (self.facts().nodes.len(), self.clone(), self.clone());
        let mut builder = engine.build(world, (Body(node, self.clone()),));
        builder.finalizer(move |t| last.report(node, t, Progress::Destructed, Progress::Finalized));
        builder.destructor(move |t| {
            first.report(node, t, Progress::Untouched, Progress::Destructed);
            first.act(node, effect, t);
        });
        let has_been_held = matches!(effect, Effect::Hold);
        let mut facts = self.facts();
        facts.nodes.push(Node { entity: Some(builder.id()), has_been_held, ..Node::default() });
        if facts.shutdowns > 0 {
            facts.ask(node, Cause::Shutdown, false);
        }
        node
    }

    pub(crate) fn watch(
        &self,
        engine: &mut Engine,
        world: &mut World,
        watcher: usize,
        target: usize,
    ) {
        let [watching, watched] = [watcher, target].map(|node| self.facts().entity(node));
        if [watching, watched].iter().any(|&it| engine.is_destroying(world, it) != Ok(false)) {
            return;
        }
        let capture = Capture { shared: self.clone(), watcher, target, has_fired: false };
        let fire = move |t: &mut Teardown<'_>| {
            let mut capture = capture;
            capture.has_fired = true;
            let is_alive =
                t.world().get::<&ebbtide::Lifecycle>(watching).is_ok_and(|it| it.is_alive());
            let mut facts = capture.shared.facts();
            facts.work.push(Work::Callback(target));
            let is_inside = facts.path(watcher).any(|it| it == target);
            facts.require(is_alive && !is_inside, Fault::WatchOutlivedItsWatcher);
        };
        engine.watch(world, watching, watched, fire).unwrap();
    }

    fn act(&self, node: usize, effect: Effect, t: &mut Teardown<'_>) {
        let (shared, mut facts) = (self.clone(), self.facts());
        match effect {
            Effect::Nothing => {}
            Effect::Hold => facts.holds.push((node, t.hold())),
            Effect::Destroy(other) => {
                match facts.urgent_calls {
                    0 => facts.ask(other, Cause::Requested, false),
                    _ => facts.ask_now(other),
                }
                t.destroy(facts.entity(other));
            }
            Effect::DestroyInBackground(other) => {
                facts.ask(other, Cause::Requested, true);
                t.commands().destroy_in_background(facts.entity(other));
            }
            _ => t.commands().run(move |engine, world| {
                shared.command(node, effect, engine, world);
                Ok(())
            }),
        }
    }

    fn command(&self, node: usize, effect: Effect, engine: &mut Engine, world: &mut World) {
        // Only a command sees the urgent lanes.
        check_invariants(engine, world);
        let mut facts = self.tick();
        facts.work.push(Work::Command);
        let is_in_time = !facts.is_present(node) || !facts.never_waits(node);
        facts.require(is_in_time, Fault::CommandAppliedInItsOwnRound);
        facts.is_disturbed |= !matches!(effect, Effect::Look | Effect::Spawn | Effect::HandOver(_));
        drop(facts);
        match effect {
            Effect::Spawn => _ = self.spawn(engine, world, Effect::Look),
            Effect::HandOver(heir) => self.hand_over(engine, world, node, heir),
            Effect::DestroyNow(other) => self.destroy_now(engine, world, other),
            Effect::Sweep(steps) => {
                _ = engine.sweep_within(world, &mut (), Budget::steps(steps)).unwrap();
                check_invariants(engine, world);
            }
            Effect::Shutdown => self.shutdown(engine, world),
            _ => {}
        }
    }

    fn hand_over(&self, engine: &mut Engine, world: &mut World, node: usize, heir: usize) {
        let mut facts = self.facts();
        for old in facts.links.clone().into_iter().filter(|it| it.owns() && it.source == node) {
            let link = Edge { kind: Kind::Keeps, source: heir, ..old };
            let ends = [link.source, link.target].map(|it| facts.entity(it));
            if link.kind.set((engine, world), ends, true).is_ok() {
                facts.set_link(link, true);
            }
        }
    }

    pub(crate) fn destroy_now(&self, engine: &mut Engine, world: &mut World, node: usize) {
        self.facts().ask_now(node);
        let entity = self.facts().entity(node);
        self.facts().urgent_calls += 1;
        let waiting = engine.destroy_now(world, &mut (), entity).unwrap().waiting();
        let mut facts = self.facts();
        facts.urgent_calls -= 1;
        let (is_done, has_holds) =
            (!facts.is_present(node) || facts.is_held(node), !facts.holds.is_empty());
        facts.require(is_done, Fault::CallbackLostOrOutOfTurn);
        facts.require(has_holds || waiting == 0, Fault::WrongWaitingCount);
    }

    pub(crate) fn shutdown(&self, engine: &mut Engine, world: &mut World) {
        let present = self.facts().present();
        for node in present {
            let mut facts = self.facts();
            if facts.nodes[node].parent.is_none() {
                facts.ask(node, Cause::Shutdown, false);
            }
            // From a command of `destroy_now`, it takes over the background's work as that does.
            facts.nodes[node].is_asked_otherwise |= facts.urgent_calls > 0;
        }
        self.facts().shutdowns += 1;
        engine.shutdown(world, &mut ()).unwrap();
        let mut facts = self.facts();
        facts.shutdowns -= 1;
        let is_complete = facts.kept_by_holds(engine, world).len() == facts.present().len();
        facts.require(is_complete, Fault::ShutdownLeftSurvivors);
    }
}
