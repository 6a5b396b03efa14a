//! Random games that cross every feature with every other, held against the promises about order,
//! priority, waiting and the work in a slice.
//!
//! Unlike the reference model it predicts nothing, and so it can follow nested sweeps and time budgets.

mod actors;
mod facts;
mod policies;
mod relations;

use std::collections::BTreeSet;
use std::time::Duration;

use actors::{Effect, Resource, Shared, TICK};
use ebbtide::hecs::World;
use ebbtide::{Budget, Cause, Engine, Owned, Releaser};
pub(crate) use facts::Fault;
use facts::Work;
use fastrand::Rng;

use crate::callback::order;
use crate::common::check_invariants;

/// Plays `count` operations, and returns the promises that were broken.
pub(crate) fn run(seed: u64, count: usize) -> BTreeSet<Fault> {
    let mut game = Game::new(seed);
    for _ in 0..count {
        game.play();
        game.relate();
        game.check_moves();
        check_invariants(&game.engine, &game.world);
    }
    game.finish();
    if seed == 0 {
        game.shut_down_endless_spawns();
    }
    std::mem::take(&mut game.shared.facts().faults)
}

#[derive(Clone, Copy)]
enum Limit {
    None,
    Steps(usize),
    Ticks(usize),
}

struct Game {
    engine: Engine,
    world: World,
    shared: Shared,
    releaser: Releaser<usize>,
    owned: Vec<Owned>,
    random: Rng,
    /// One bit for each kind of operation and effect. Leaving some out lets the others get further.
    mix: u64,
}

impl Game {
    fn new(seed: u64) -> Self {
        let (mut engine, world) =
            if seed % 4 == 1 { crate::common::used() } else { Default::default() };
        let (shared, mut random) = (Shared::default(), Rng::with_seed(seed));
        let (releaser, mix) =
            (shared.equip(&mut engine), random.u64(..) | random.u64(..) & random.u64(..));
        engine.set_move_log(true);
        Self { engine, world, shared, releaser, owned: Vec::new(), random, mix }
    }

    /// It favours the newest.
    fn pick(&mut self) -> usize {
        let present = self.shared.facts().present();
        let reach = present.len().min(2 << self.random.usize(..7));
        match reach {
            0 => self.shared.spawn(&mut self.engine, &mut self.world, Effect::Nothing),
            _ => present[present.len() - 1 - self.random.usize(..reach)],
        }
    }

    fn is_alive(&self, node: usize) -> bool {
        self.engine.is_destroying(&self.world, self.shared.facts().entity(node)) == Ok(false)
    }

    fn play(&mut self) {
        let (kind, node) = (self.random.u32(..32), self.pick());
        let entity = self.shared.facts().entity(node);
        let Self { engine, world, shared, random, .. } = self;
        match kind {
            0..2 => _ = self.spawn(None),
            2..6 => _ = self.spawn(Some(node)),
            6..12 => {
                let size = [1, 2, 3, 8, 20, 64][random.usize(..6)];
                self.slice(if kind < 10 { Limit::Steps(size) } else { Limit::Ticks(size) });
            }
            _ if self.mix >> kind & 1 == 0 => {}
            12 => _ = self.slice(Limit::None),
            13 => _ = self.spawn_level(Some(node)),
            14..16 => self.destroy(node),
            16 => {
                shared.facts().ask(node, Cause::Requested, false);
                engine.destroy_deferred(entity);
            }
            17..19 => self.destroy_in_background(node),
            19 => {
                let level = self.spawn_level(Some(node).filter(|node| node % 2 == 0));
                self.destroy_in_background(level);
            }
            20 => self.destroy_now(node),
            21 if engine
                .destroy_after(world, entity, Duration::from_secs(random.u64(..2)))
                .is_ok() =>
            {
                shared.facts().ask(node, Cause::Timer, false);
                engine.advance_time(Duration::from_millis(700));
            }
            22 => {
                shared.facts().ask(node, Cause::Unowned, false);
                shared.facts().nodes[node].has_had_handle = true;
                self.owned = engine.own(world, entity).into_iter().collect();
            }
            23..25 => self.hold(node),
            25..27 => {
                let holds = &mut shared.facts().holds;
                (!holds.is_empty()).then(|| holds.swap_remove(random.usize(..holds.len())));
            }
            27 => {
                let watcher = self.pick();
                self.shared.watch(&mut self.engine, &mut self.world, watcher, node);
            }
            28 => self.drop_values(self.random.clone().usize(..40)),
            29 => {
                let other = self.spawn(None);
                self.hold(other);
                if node % 2 == 0 { self.destroy(other) } else { self.destroy_in_background(other) }
            }
            30 => _ = engine.mark_within(world, Budget::steps(random.usize(..9))).unwrap(),
            31 => match random.u8(..16) {
                0 => shared.shutdown(engine, world),
                1 => self.try_to_starve_the_background(),
                2 => self.hand_on_the_node_of_a_woken_teardown(),
                _ => engine.shrink_to_fit(),
            },
            _ => {}
        }
    }

    fn spawn(&mut self, parent: Option<usize>) -> usize {
        let (kind, other) = (self.random.u32(32..60), self.pick());
        let effect = match kind {
            _ if self.mix >> kind & 1 == 0 => Effect::Nothing,
            32 => Effect::Hold,
            33..39 => Effect::Look,
            39 => Effect::Spawn,
            40 => Effect::Destroy(other),
            41 => Effect::DestroyInBackground(other),
            42 if other % 2 == 0 => Effect::DestroyNow(other),
            43 if other % 4 == 0 => Effect::Sweep([1, 5, usize::MAX][other % 3]),
            44 if other % 8 == 0 => Effect::Shutdown,
            45..49 if self.mix >> relations::LINKS & 1 == 1 => Effect::HandOver(other),
            _ => Effect::Nothing,
        };
        let node = self.shared.spawn(&mut self.engine, &mut self.world, effect);
        let entity = self.shared.facts().entity(node);
        if self.random.u8(..4) == 0 {
            self.world
                .insert_one(entity, Resource::new(&self.shared, &self.releaser, node))
                .unwrap();
        }
        if self.mix >> 60 & 1 == 1 && node.is_multiple_of(2) {
            self.world.insert_one(entity, order()).unwrap();
            self.shared.facts().nodes[node].is_ordered = true;
        }
        if let Some(parent) = parent.filter(|&parent| self.is_alive(parent)) {
            let (above, is_dependency) =
                (self.shared.facts().entity(parent), self.random.u8(..5) == 0);
            let attach = if is_dependency { Engine::attach_dependency } else { Engine::attach };
            attach(&mut self.engine, &mut self.world, above, entity).unwrap();
            self.shared.facts().attach(parent, node, is_dependency);
        }
        node
    }

    /// Some of its entities watch one that is outside it.
    fn spawn_level(&mut self, parent: Option<usize>) -> usize {
        let target = parent.unwrap_or_else(|| self.pick());
        let (mut level, has_watchers) = (vec![self.spawn(parent)], self.random.bool());
        for _ in 0..self.random.usize(3..16) {
            let above = level[self.random.usize(..level.len())];
            level.push(self.spawn(Some(above)));
            if has_watchers {
                self.shared.watch(
                    &mut self.engine,
                    &mut self.world,
                    level[level.len() - 1],
                    target,
                );
            }
        }
        level[0]
    }

    fn hold(&mut self, node: usize) {
        let mut facts = self.shared.facts();
        if let Ok(hold) = self.engine.hold(&self.world, facts.entity(node)) {
            facts.nodes[node].has_been_held = true;
            facts.holds.push((node, hold));
        }
    }

    fn drop_values(&mut self, count: usize) {
        (0..count).for_each(|number| drop(Resource::new(&self.shared, &self.releaser, number)));
    }

    fn destroy(&mut self, node: usize) {
        let subtree = self.shared.facts().subtree(node);
        let living: Vec<_> = subtree.into_iter().filter(|&it| self.is_alive(it)).collect();
        let mut facts = self.shared.facts();
        let entity = facts.entity(node);
        self.engine.destroy(&mut self.world, entity).unwrap();
        if living.first() != Some(&node) {
            return;
        }
        facts.ask(node, Cause::Requested, false);
        facts.nodes[node].is_ordinary_root = true;
        for below in living {
            // What is queued for the background is left to it, and what is half marked to its marking.
            let is_own = |it: usize| {
                !facts.nodes[it].is_asked_in_background && facts.nodes[it].causes.is_empty()
            };
            if facts.path(below).take_while(|&it| it != node).all(is_own) {
                facts.nodes[below].origin = Some((entity, Cause::Requested));
            }
        }
    }

    fn destroy_in_background(&mut self, node: usize) {
        let is_alive = self.is_alive(node);
        let mut facts = self.shared.facts();
        if is_alive {
            facts.ask(node, Cause::Requested, true);
            facts.nodes[node].is_background_root = true;
        }
        self.engine.destroy_in_background(facts.entity(node));
    }

    fn begin_call(&self) {
        let mut facts = self.shared.facts();
        (facts.work, facts.is_disturbed) = (Vec::new(), false);
    }

    fn destroy_now(&mut self, node: usize) {
        self.begin_call();
        let pending = self.shared.facts().dropped_values.len();
        self.shared.destroy_now(&mut self.engine, &mut self.world, node);
        let mut facts = self.shared.facts();
        let released = facts.work.iter().filter(|&&work| work == Work::Release).count();
        let has_dropped_values = released + facts.dropped_values.len() > pending;
        let is_ours =
            |it| facts.path(it).any(|it| it == node || facts.work.contains(&Work::Callback(it)));
        let is_related = |work: &Work| match *work {
            Work::Release => has_dropped_values,
            Work::Cancel { watcher, target } => is_ours(watcher) || is_ours(target),
            _ => true,
        };
        let is_own_work = facts.is_disturbed || facts.work.iter().all(is_related);
        facts.require(is_own_work, Fault::DestroyNowDidOtherWork);
        let is_released = !has_dropped_values || facts.dropped_values.is_empty();
        facts.require(is_released, Fault::ValueOutOfTurn);
    }

    /// Returns whether it finished.
    fn slice(&mut self, limit: Limit) -> bool {
        self.begin_call();
        let ready: Vec<_> = {
            let facts = self.shared.facts();
            facts.present().into_iter().filter(|&root| facts.is_ready(root)).collect()
        };
        // The releasers and the background each get a call, however small the budget.
        let (budget, most, share) = match limit {
            Limit::None => (Budget::steps(usize::MAX), usize::MAX, 0),
            Limit::Steps(steps) => (Budget::steps(steps), steps + 2, 2 * steps.div_ceil(16)),
            Limit::Ticks(ticks) => {
                // Steps that take no time let each of the three shares overrun by 32 calls.
                let (time, is_quick) = (TICK * ticks as u32, self.random.bool());
                self.shared.set_time_per_reading(if is_quick { Duration::ZERO } else { time / 16 });
                let overrun = if is_quick { 3 * 32 } else { 3 };
                (Budget::time(time), ticks + overrun, ticks / 4 + overrun)
            }
        };
        let report = self.engine.sweep_within(&mut self.world, &mut (), budget).unwrap();

        let mut facts = self.shared.facts();
        let is_dying = |&(node, _): &(usize, _)| {
            self.engine.is_destroying(&self.world, facts.entity(node)).unwrap()
        };
        let has_dying_hold = facts.holds.iter().any(is_dying);
        let is_right = if report.waiting() > 0 {
            !facts.holds.is_empty()
        } else {
            !report.is_finished() || !has_dying_hold
        };
        facts.require(is_right, Fault::WrongWaitingCount);
        facts.require(
            !report.is_finished() || has_dying_hold || report.waiting() == 0,
            Fault::WrongWaitingCount,
        );
        if report.is_finished() {
            facts.check_policies(&self.world);
        }
        if !facts.is_disturbed {
            let is_within = facts.work.len() <= most;
            facts.require(is_within, Fault::SliceOverran);
            facts.check_priority(&ready, share);
        }
        report.is_finished()
    }

    fn try_to_starve_the_background(&mut self) {
        let level = self.spawn_level(None);
        self.destroy_in_background(level);
        let (count, floods_values) = (self.world.len() as usize, self.random.bool());
        for _ in 0..2 * count {
            if self.shared.facts().nodes[level].progress != facts::Progress::Untouched {
                return;
            }
            match floods_values {
                true => self.drop_values(400),
                false => {
                    let crowd = self.engine.spawn_batch(&mut self.world, [(); 400]);
                    self.engine.destroy_batch(&mut self.world, &crowd).unwrap();
                }
            }
            self.slice(Limit::Steps(320));
        }
        self.shared.facts().faults.insert(Fault::BackgroundStarved);
    }

    /// Chance alone seldom gets a queue to hold a teardown that is over.
    fn hand_on_the_node_of_a_woken_teardown(&mut self) {
        self.slice(Limit::None);
        for is_first in [true, false] {
            let node = self.shared.spawn(&mut self.engine, &mut self.world, Effect::Nothing);
            self.hold(node);
            if is_first {
                self.destroy_in_background(node)
            } else {
                self.destroy(node)
            }
            for _ in 0..2 {
                let level = self.spawn_level(None);
                self.destroy_in_background(level);
            }
            (0..self.random.usize(2..16)).for_each(|_| _ = self.slice(Limit::Steps(8)));
            self.shared.facts().holds.retain(|&(held, _)| held != node);
            (0..2).for_each(|_| _ = self.slice(Limit::Steps(8)));
            if is_first {
                self.destroy_now(node);
            }
        }
    }

    fn finish(&mut self) {
        self.owned.clear();
        for _ in 0..100 {
            self.shared.facts().holds.clear();
            self.shared.shutdown(&mut self.engine, &mut self.world);
            if self.world.is_empty() {
                break;
            }
        }
        let mut facts = self.shared.facts();
        let is_over = facts.present().is_empty() && facts.dropped_values.is_empty();
        facts.require(
            is_over && self.engine.audit(&self.world).is_empty(),
            Fault::CallbackLostOrOutOfTurn,
        );
    }

    fn shut_down_endless_spawns(&mut self) {
        const GIVING_UP: u32 = 1_500_000;
        let shared = self.shared.clone();
        self.engine.add_hook(move |&generation: &u32, t| match generation {
            GIVING_UP => _ = shared.facts().faults.insert(Fault::ShutdownDidNotEnd),
            _ => t.commands().spawn((generation + 1,)),
        });
        self.engine.spawn(&mut self.world, (0_u32,));
        self.engine.shutdown(&mut self.world, &mut ()).unwrap();
    }
}
