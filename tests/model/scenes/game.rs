//! A running game, and all that its own code does to it.

use std::collections::BTreeSet;
use std::time::Duration;

use ebbtide::hecs::{Entity, World};
use ebbtide::{Budget, Commands, Engine, Hold};
use ebbtide_scene::Schema;
use fastrand::Rng;

use super::content::{Aim, Body, CALLBACKS, Collider, Joint, Label, Particle, Physics};
use super::content::{by_label, name_callbacks, prefab_schema, world_schema};
use super::copies::{Loading, Prefab};
use super::saves::Save;
use super::{Event, Tally};
use crate::common::used;

/// What the model knows of a game. It is rolled back with that.
#[derive(Clone, Default)]
pub(super) struct Memory {
    /// The roots of the teardowns that the game has asked a sweep for.
    pub(super) requested: BTreeSet<Entity>,
    /// Each handle that a policy may end: it has needed another, or has been owned.
    pub(super) bound: BTreeSet<Entity>,
    pub(super) prefabs: Vec<Prefab>,
    pub(super) labels: u32,
}

pub(super) struct Game {
    pub(super) engine: Engine<Physics>,
    pub(super) world: World,
    pub(super) physics: Physics,
    pub(super) prefab_schema: Schema<Physics>,
    pub(super) world_schema: Schema<Physics>,
    /// An exact game is replayed. The other kind has particles, and saves whatever it has to leave out.
    pub(super) is_exact: bool,
    /// Half of the games have links and pauses.
    pub(super) has_links: bool,
    /// Half have once had many ids, and spawn many copies at once.
    pub(super) has_bulk: bool,
    pub(super) seed: u64,
    pub(super) memory: Memory,
    pub(super) holds: Vec<Hold>,
    pub(super) streams: Vec<Loading>,
    pub(super) saves: Vec<Save>,
    /// Those that the present operation may end.
    pub(super) victims: Vec<Entity>,
    /// Each handle that the game has ever moved or transferred.
    pub(super) moved: BTreeSet<Entity>,
    pub(super) random: Rng,
    pub(super) tally: Tally,
}

impl Game {
    pub(super) fn new(seed: u64) -> Self {
        let mut random = Rng::with_seed(seed);
        let is_exact = random.bool();
        // A used world has archetypes of unlisted types.
        let (mut engine, mut world): (_, World) =
            if is_exact || random.u8(..8) > 0 { Default::default() } else { used() };
        let has_bulk = seed % 4 < 2;
        if has_bulk {
            let mut crowd: Vec<_> = world.spawn_batch([(); 1100]).collect();
            random.shuffle(&mut crowd[1000..]);
            crowd.into_iter().for_each(|it| world.despawn(it).unwrap());
        }
        let physics = Physics::new(&mut engine);
        name_callbacks(&mut engine);
        let (prefab_schema, world_schema) = (prefab_schema(), world_schema(&physics, is_exact));
        let (memory, holds, streams, saves, victims, moved, tally) = Default::default();
        Self {
            engine,
            world,
            physics,
            prefab_schema,
            world_schema,
            is_exact,
            has_links: seed % 2 == 1,
            has_bulk,
            seed,
            memory,
            holds,
            streams,
            saves,
            victims,
            moved,
            random,
            tally,
        }
    }

    pub(super) fn note(&mut self, event: Event) {
        *self.tally.entry(event).or_default() += 1;
    }

    /// One of the game's entities, or quite often one that a stream has handed out.
    pub(super) fn pick(&mut self) -> Option<Entity> {
        let streamed = self.random.choice(&self.streams).filter(|_| self.random.u8(..3) == 0);
        let mut candidates: Vec<_> = match streamed {
            Some(loading) => loading.stream.instance().iter().collect(),
            None => self.world.query::<Entity>().with::<&Label>().iter().collect(),
        };
        candidates.retain(|&it| self.world.contains(it));
        self.random.choice(candidates)
    }

    /// The same, for an operation that changes it.
    pub(super) fn touch(&mut self) -> Option<Entity> {
        self.pick().inspect(|&it| self.note_touched(it))
    }

    pub(super) fn note_touched(&mut self, entity: Entity) {
        self.streams.iter_mut().for_each(|it| _ = it.touched.insert(entity));
    }

    /// The same, for one that gets a child or a hold.
    fn rely_on(&mut self) -> Option<Entity> {
        let entity = self.pick()?;
        self.streams.iter_mut().for_each(|it| _ = it.relied_on.insert(entity));
        Some(entity)
    }

    pub(super) fn subtree(&self, root: Entity) -> Vec<Entity> {
        let below = self.engine.hierarchy(&self.world).descendants(root);
        [root].into_iter().chain(below.into_iter().flatten()).collect()
    }

    fn label(&mut self) -> Label {
        self.memory.labels += 1;
        Label(self.memory.labels)
    }

    /// A small tree whose entities refer to each other, or a plain entity.
    pub(super) fn build(&mut self) {
        let (mut all, above) = (Vec::new(), self.rely_on().filter(|_| self.random.bool()));
        let is_plain = self.random.u8(..8) == 0;
        for _ in 0..if is_plain { 1 } else { self.random.usize(1..7) } {
            let (label, parent) = (self.label(), self.random.choice(&all).copied().or(above));
            let Self { engine, world, random, .. } = self;
            let entity =
                if is_plain { world.spawn((label,)) } else { engine.spawn(world, (label,)) };
            let attach =
                if random.u8(..4) == 0 { Engine::attach_dependency } else { Engine::attach };
            parent.into_iter().for_each(|parent| _ = attach(engine, world, parent, entity));
            let [first, last] =
                CALLBACKS.map(|it| engine.destructor_named(it).filter(|_| random.bool()));
            first.inspect(|it| _ = engine.register_shared_destructor(world, entity, it));
            last.inspect(|it| _ = engine.register_shared_finalizer(world, entity, it));
            all.push(entity);
        }
        for &entity in &all {
            for _ in 0..self.random.usize(..4) {
                let other = self.pick().filter(|_| self.random.u8(..4) == 0);
                let other = other.unwrap_or(all[self.random.usize(..all.len())]);
                self.equip(entity, other);
                if self.has_links && self.random.u8(..4) == 0 {
                    self.note_touched(other);
                    self.link(entity, other);
                }
            }
        }
    }

    pub(super) fn change(&mut self) -> Option<()> {
        let (entity, other) = (self.touch()?, self.pick()?);
        self.equip(entity, other);
        Some(())
    }

    fn equip(&mut self, entity: Entity, other: Entity) {
        let (bodies, parent) =
            ([entity, other].map(|it| self.body_of(it)), self.facts_of(entity).parent);
        let (body, Self { world, physics, random, is_exact, .. }) =
            (parent.and_then(|it| self.body_of(it)), self);
        let outcome = match random.u8(..16) {
            0..5 => {
                let (mass, speed) = (random.u8(..2), random.u8(..));
                world.insert_one(entity, Body { id: physics.object(entity), mass, speed })
            }
            5..8 => {
                world.insert_one(entity, Joint { id: physics.object(entity), to: other, bodies })
            }
            8..10 => world.insert_one(entity, Collider { id: physics.object(entity), body }),
            10..13 => world.insert_one(entity, Aim(vec![other, entity])),
            13 => world.insert_one(entity, by_label()),
            14 => return drop(world.remove_one::<Body>(entity)),
            _ if *is_exact => world.insert_one(entity, physics.token()),
            _ => world.insert_one(entity, Particle),
        };
        outcome.unwrap();
    }

    pub(super) fn destroy(&mut self) -> Option<()> {
        let entity = self.touch()?;
        if self.engine.is_destroying(&self.world, entity).is_err() {
            self.victims.push(entity);
            return self.world.despawn(entity).ok();
        }
        let (way, subtree) = (self.random.u8(..8), self.subtree(entity));
        let Self { engine, world, physics, memory, victims, random, .. } = self;
        memory.requested.extend((way < 4).then_some(entity));
        match way {
            0 => engine.destroy_deferred(entity),
            1 | 2 => engine.destroy_in_background(entity),
            3 => {
                let mut commands = Commands::new();
                commands.destroy(entity);
                engine.submit(commands);
            }
            4 => engine.destroy(world, entity).unwrap(),
            5 => _ = engine.destroy_after(world, entity, Duration::from_secs(random.u64(1..4))),
            _ => {
                victims.extend(subtree);
                engine.destroy_now(world, physics, entity).unwrap();
            }
        }
        Some(())
    }

    /// Sometimes another entity gets the same handle.
    pub(super) fn despawn(&mut self) -> Option<()> {
        let entity = self.touch()?;
        let has_heir = self.engine.is_destroying(&self.world, entity).is_ok()
            && !self.memory.requested.contains(&entity)
            && self.random.bool();
        self.victims.push(entity);
        self.world.despawn(entity).unwrap();
        if has_heir {
            let label = self.label();
            self.world.spawn_at(entity, (label,));
            self.engine.adopt(&mut self.world, entity).unwrap();
        }
        Some(())
    }

    pub(super) fn reparent(&mut self) -> Option<()> {
        let (child, parent) = (self.touch()?, self.rely_on()?);
        self.moved.insert(child);
        match self.random.u8(..4) {
            0 => self.engine.detach(&mut self.world, child).ok(),
            _ => self.engine.reparent(&mut self.world, parent, child).ok(),
        }
    }

    pub(super) fn hold_or_let_go(&mut self) -> Option<()> {
        if self.holds.pop().is_none() {
            let entity = self.rely_on()?;
            self.holds.extend(self.engine.hold_dying(&self.world, entity));
        }
        Some(())
    }

    pub(super) fn sweep(&mut self) {
        let (steps, events) = (self.random.usize(1..40), self.physics.log.len());
        if steps > 25 {
            self.engine.sweep(&mut self.world, &mut self.physics).unwrap();
            self.check_policies();
        } else {
            let report =
                self.engine.sweep_within(&mut self.world, &mut self.physics, Budget::steps(steps));
            // Each of the three shares of a budget makes progress.
            assert!(report.unwrap().destroyed() + self.physics.log.len() - events <= steps + 2);
        }
    }

    /// To a world whose strangers have the same handles, and there to its end or back again.
    pub(super) fn transfer(&mut self) -> Option<()> {
        let root = self.pick()?;
        let (mut other, mut abroad, subtree) =
            (Engine::default(), World::new(), self.subtree(root));
        name_callbacks(&mut other);
        let strangers = other.spawn_batch(&mut abroad, [(); 30]);
        let is_unfinished = self.has_unfinished(&subtree);
        let moved = self.engine.transfer(&mut self.world, root, &mut other, &mut abroad);
        if is_unfinished {
            self.note(Event::TransferRefused);
            assert!(moved.is_err(), "a part of a stream was moved");
        }
        let moved = moved.ok()?.root();
        subtree.iter().for_each(|&it| self.note_touched(it));
        self.victims.extend(subtree);
        if self.random.bool() {
            let back = other.transfer(&mut abroad, moved, &mut self.engine, &mut self.world);
            self.moved.extend(back.unwrap().iter().map(|it| it.1));
        } else {
            other.destroy_now(&mut abroad, &mut self.physics, moved).unwrap();
        }
        other.sweep(&mut abroad, &mut self.physics).unwrap();
        assert!(strangers.iter().all(|&it| abroad.contains(it)) && abroad.len() == 30);
        Some(())
    }
}
