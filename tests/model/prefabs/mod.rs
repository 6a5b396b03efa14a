//! Random libraries of prefabs, edited while random games run.
//!
//! Each spawn is compared with the model's own expansion of the files, and each reload with its forecast. After each
//! operation each resource is held or released once, and the audit is clean.

mod content;
mod edits;
mod files;
mod game;
mod links;
mod play;
mod reference;
mod reloads;
mod stage;
mod values;
mod writing;

use std::collections::BTreeMap;
use std::ops::Range;
use std::panic::{AssertUnwindSafe, catch_unwind};

use game::Game;

pub(crate) const OPERATIONS: usize = 100;

/// What the games have to come across, or they would show nothing of it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Event {
    Added,
    NotAdded,
    Removed,
    Moved,
    Renamed,
    Reordered,
    Relinked,
    PlayAndLinksMerged,
    Unowned,
    NeedsTheDead,
    PauseChanged,
    PlayAndEditMerged,
    ResourceUpdated,
    ResourceRemade,
    BadFile,
    MakeFailed,
    StreamPassedOver,
    Copy,
    NestedCopy,
    OlderSave,
    Transfer,
    Written,
}

impl Event {
    pub(crate) const COUNT: usize = Self::Written as usize + 1;
}

pub(crate) type Tally = BTreeMap<Event, usize>;

impl Game {
    /// `None` if there was nothing to do it to.
    fn operate(&mut self) -> Option<()> {
        match self.random.u8(..100) {
            0..10 if self.stage.world.len() > 50 => {
                let root = self.any_root()?;
                self.stage.engine.destroy(&mut self.stage.world, root).unwrap();
            }
            _ if self.instances.is_empty() => self.spawn()?,
            0..4 => self.spawn()?,
            4..7 => self.copy()?,
            7..12 => self.stream(),
            12..14 => self.save()?,
            14..16 => self.load()?,
            16..19 => self.write()?,
            19..24 => self.stage.sweep(),
            24..36 => self.reload(),
            36..66 if self.has_play => self.play()?,
            _ => self.edit()?,
        }
        Some(())
    }

    fn run(&mut self) {
        for _ in 0..OPERATIONS {
            self.operate();
            self.has_play |= self.stage.destroy_doomed();
            self.forget_dead();
            self.stage.check_ledgers();
        }
    }
}

/// A game of [`OPERATIONS`] for each seed.
pub(crate) fn run(seeds: Range<u64>) -> Tally {
    let mut total = Tally::new();
    for seed in seeds {
        let mut game = Game::new(seed);
        if catch_unwind(AssertUnwindSafe(|| game.run())).is_err() {
            let texts = game
                .folder
                .files
                .iter()
                .enumerate()
                .map(|(n, it)| format!("{}: {}\n", files::name(n), it.text()));
            panic!("seed {seed} failed with these files:\n{}", String::from_iter(texts));
        }
        game.stream = None;
        game.stage.finish();
        game.tally.into_iter().for_each(|(event, count)| *total.entry(event).or_default() += count);
    }
    total
}
