//! Random games that mix all of `ebbtide-scene` with all of the engine, and with resources that need each other.
//!
//! After each operation: each resource is held or released once, no bystander is lost, and the audit is clean. Each
//! copy and each restore is compared with its original, each call keeps to its budget, and replays are exact.

mod bulk;
mod content;
mod copies;
mod facts;
mod game;
mod links;
mod saves;
mod storing;

use std::collections::BTreeMap;
use std::mem;
use std::ops::Range;
use std::time::Duration;

use content::Label;
use ebbtide::hecs::Entity;
use facts::Facts;
use game::Game;

pub(crate) const OPERATIONS: usize = 200;

/// What the games have to come across, or they would show nothing of it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Event {
    Spawn,
    SeveralRoots,
    SpawnFailed,
    StreamCompleted,
    StreamDisturbed,
    StreamCancelled,
    StreamFailed,
    CaptureRefused,
    TransferRefused,
    StandInsSaved,
    RestoreFailed,
    JointKept,
    JointRemade,
    LinkCopied,
    OutsideLinkCopied,
    PauseCopied,
    SpawnedByColumns,
    SpawnManyFailed,
    Renumbered,
    Replay,
}

impl Event {
    pub(crate) const COUNT: usize = Self::Replay as usize + 1;
}

pub(crate) type Tally = BTreeMap<Event, usize>;

/// All that a program can see after an operation.
type Observation = (Vec<Facts>, Vec<Entity>, Vec<String>);

impl Game {
    /// `None` if there was nothing to do it to, or it was rightly refused.
    fn operate(&mut self) -> Option<()> {
        let is_crowded = self.world.len() > 40;
        match self.random.u8(..100) {
            0..28 if is_crowded => self.destroy()?,
            0..10 => self.build(),
            10..17 => self.spawn()?,
            17..28 if self.streams.len() < 2 && self.random.bool() => self.begin_stream()?,
            17..48 => self.advance_stream()?,
            48..49 => drop(self.streams.pop()),
            49..56 => self.capture_prefab()?,
            56..61 => self.change()?,
            61..68 => self.destroy()?,
            68..70 => self.despawn()?,
            70..73 => self.reparent()?,
            73..75 => self.hold_or_let_go()?,
            75..78 => self.transfer()?,
            78..80 => self.engine.advance_time(Duration::from_secs(1)),
            80..84 => self.save()?,
            84..86 => self.load()?,
            86..90 if self.has_links => self.change_links()?,
            90..93 if self.has_bulk => self.spawn_many()?,
            93..94 if self.has_bulk => self.compact()?,
            _ => self.sweep(),
        }
        Some(())
    }

    fn checked_operation(&mut self) {
        let bystanders = self.bystanders();
        self.victims.clear();
        self.operate();
        for (entity, label) in bystanders.into_iter().filter(|it| !self.victims.contains(&it.0)) {
            assert_eq!(
                self.world.get::<&Label>(entity).map(|it| *it),
                Ok(label),
                "{entity:?} was a bystander"
            );
        }
        self.note_bound();
        self.check_ledgers();
    }

    fn observe(&mut self, count: usize) -> Vec<Observation> {
        self.physics.log.clear();
        let step = |_| {
            self.checked_operation();
            (self.facts(), self.world.freelist().collect(), mem::take(&mut self.physics.log))
        };
        (0..count).map(step).collect()
    }

    /// Plays on twice from one checkpoint. Returns how many operations that took.
    fn replay(&mut self) -> Option<usize> {
        // Neither a stream nor a hold is the engine's to bring back.
        self.streams.clear();
        self.holds.clear();
        self.sweep();
        let (checkpoint, count) = (self.capture()?, self.random.usize(5..25));
        let (random, saves) = (self.random.clone(), self.saves.clone());
        let first = self.observe(count);
        self.restore(&checkpoint).unwrap();
        (self.random, self.saves) = (random, saves);
        for (number, (second, first)) in self.observe(count).into_iter().zip(first).enumerate() {
            assert_eq!(second, first, "operation {number} of a replay");
        }
        self.note(Event::Replay);
        Some(2 * count)
    }

    /// Once the game has destroyed all that it knows of, nothing is left.
    fn finish(&mut self) {
        self.holds.clear();
        let known: Vec<_> = self.world.query_mut::<Entity>().with::<&Label>().into_iter().collect();
        for entity in known {
            if self.engine.destroy(&mut self.world, entity).is_err() {
                self.world.despawn(entity).unwrap();
            }
        }
        self.streams.clear();
        self.engine.sweep(&mut self.world, &mut self.physics).unwrap();
        // The game has taken the others off their staging parent.
        let is_left = |it: &Facts| {
            it.is_alive.is_some() && !self.upwards(it.entity).any(|it| self.moved.contains(&it))
        };
        assert_eq!(Vec::from_iter(self.facts().into_iter().filter(is_left)), []);
        self.engine.shutdown(&mut self.world, &mut self.physics).unwrap();
        self.world.clear();
        self.engine.sweep(&mut self.world, &mut self.physics).unwrap();
        assert!(self.physics.objects.is_empty() && self.physics.pool.tokens.is_empty());
    }
}

fn play(seed: u64) -> Tally {
    let (mut game, mut done) = (Game::new(seed), 0);
    while done < OPERATIONS {
        let is_replayed = game.is_exact && game.random.u8(..30) == 0;
        done += is_replayed.then(|| game.replay()).flatten().unwrap_or(0) + 1;
        game.checked_operation();
    }
    game.finish();
    game.tally
}

/// A game of at least [`OPERATIONS`] for each seed.
pub(crate) fn run(seeds: Range<u64>) -> Tally {
    let mut total = Tally::new();
    for seed in seeds {
        let tally = std::panic::catch_unwind(|| play(seed))
            .unwrap_or_else(|_| panic!("seed {seed} failed"));
        tally.into_iter().for_each(|(event, count)| *total.entry(event).or_default() += count);
    }
    total
}
