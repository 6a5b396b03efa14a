//! Plays by itself: one region unloads in the background and one at once. Then it pauses, saves and loads,
//! edits a prefab badly and well, and loads a file in each earlier format.

use std::collections::BTreeSet;
use std::fs;
use std::path::Path;
use std::sync::atomic::Ordering;

use ebbtide::Lifecycle;
use ebbtide::hecs::Entity;
use ebbtide_di::Context;
use macroquad::prelude::{Vec2, is_quit_requested};
use tempfile::TempDir;

use crate::Outcome;
use crate::actors::{Actor, Kind};
use crate::assets::Starfield;
use crate::controls::Controls;
use crate::game::Game;

/// Each with its score, and where its player is.
const EARLIER_SAVES: [(&str, u32, Vec2); 2] = [
    (include_str!("../earlier-saves/snapshots.json"), 7_000_000, Vec2::new(18415.0, -308.0)),
    (include_str!("../earlier-saves/scenes.json"), 8_000_000, Vec2::new(18416.0, -308.0)),
];
/// Two levels below each region. The edits resize one rock, and replace another.
const EDITED: &str = "groups/rubble.ron";
const EDITS: [(&str, &str); 3] =
    [("size: 36", "size: 51"), ("\"chip\"", "\"block\""), ("size: 14", "size: 52")];
const MOST_FRAMES_FOR_A_STEP: u32 = 2000;

#[derive(Debug)]
enum Step {
    Start,
    UnloadInBackground(Context),
    UnloadAtOnce(Context),
    Pose,
    Pause,
    /// With how many shots are in flight.
    Paused(usize),
    Save,
    FlyOn {
        score: u32,
        from: Vec2,
    },
    Loaded {
        score: u32,
        from: Vec2,
    },
    Settle,
    /// With what the file held.
    Broken(String),
    Edited {
        resized: BTreeSet<Entity>,
        replaced: BTreeSet<Entity>,
    },
    LoadedAgain,
    LoadEarlier(usize),
    LoadedEarlier(usize),
    Finish,
}

pub(crate) struct Script {
    folder: TempDir,
    step: Step,
    frames: u32,
}

fn check(is_so: bool, what: &str) -> Outcome {
    if is_so { Ok(()) } else { Err(format!("the script expected {what}").into()) }
}

fn copy_folder(from: &Path, to: &Path) -> Outcome {
    fs::create_dir_all(to)?;
    for entry in fs::read_dir(from).map_err(|error| format!("{}: {error}", from.display()))? {
        let name = entry?.file_name();
        match from.join(&name) {
            inner if inner.is_dir() => copy_folder(&inner, &to.join(name))?,
            file => _ = fs::copy(file, to.join(name))?,
        }
    }
    Ok(())
}

impl Script {
    pub(crate) fn new(prefabs: &Path) -> Outcome<Self> {
        let folder = TempDir::new()?;
        copy_folder(prefabs, &folder.path().join("prefabs"))?;
        Ok(Self { folder, step: Step::Start, frames: 0 })
    }

    /// On files of its own, and at the loader's pace, so that it plays alike on any machine.
    pub(crate) fn new_game(&self) -> Outcome<Game> {
        let folder = self.folder.path();
        let mut game = Game::new(folder.join("save"), &folder.join("prefabs"))?;
        game.regions.waits_for_loader = true;
        Ok(game)
    }

    pub(crate) fn next(&mut self, game: &Game) -> Outcome<Controls> {
        let mut controls = Controls { thrust: course(game), fire: true, ..Controls::default() };
        // It holds still around an edit, so that nothing else destroys a rock or opens a region.
        if let Step::Settle | Step::Broken(_) | Step::Edited { .. } = self.step {
            controls = Controls::default();
        }
        let now = game.score.get()?.0.load(Ordering::Relaxed);
        let hindmost = game.regions.open.values().next().map(|region| region.context.clone());
        let edited = self.folder.path().join("prefabs").join(EDITED);
        self.frames += 1;
        check(self.frames < MOST_FRAMES_FOR_A_STEP, &format!("to get past {:?}", self.step))?;
        check(!is_quit_requested(), "its window to stay open")?;

        self.step = match (&self.step, hindmost) {
            (Step::Start, Some(region)) => Step::UnloadInBackground(region),
            (Step::UnloadInBackground(old), Some(region)) if old.is_closed() => {
                check(game.space.world.len() > 200_000, "a region of more than 200,000 entities")?;
                check(has_starfield(game, 0), "a starfield to outlast the first of its regions")?;
                controls.switch_unloading = true;
                Step::UnloadAtOnce(region)
            }
            (Step::UnloadAtOnce(old), _) if old.is_closed() => Step::Pose,
            (Step::Pose, _)
                if self.frames > 20
                    && game.stage.wrecks.iter().any(|it| it.1 > 0.1 && it.1 < 0.25) =>
            {
                check(!has_starfield(game, 0), "a starfield to go with the last of its regions")?;
                controls.screenshot = true;
                Step::Pause
            }
            (Step::Pause, _) => {
                controls.switch_pause = true;
                Step::Paused(shots(game))
            }
            // That is longer than a shot lives.
            (&Step::Paused(count), _) if self.frames > 40 => {
                check(count > 0 && shots(game) == count, "shots to stand still in a pause")?;
                controls.switch_pause = true;
                Step::Save
            }
            (Step::Save, _) => {
                controls.save = true;
                Step::FlyOn { score: now, from: game.focus }
            }
            (&Step::FlyOn { score, from }, _)
                if now > score + 200 && game.focus.distance(from) > 1000.0 =>
            {
                (controls.load, controls.switch_unloading) = (true, true);
                Step::Loaded { score, from }
            }
            (&Step::Loaded { score, from }, _) => {
                // One frame has been played since.
                check(
                    game.focus.distance(from) < 100.0 && now <= score + 200,
                    "the saved game back",
                )?;
                Step::Settle
            }
            // By then its last shots are gone.
            (Step::Settle, _) if self.frames > 60 => {
                let text = fs::read_to_string(&edited)?;
                fs::write(&edited, &text.as_bytes()[..text.len() / 2])?;
                Step::Broken(text)
            }
            (Step::Broken(text), _)
                if game.radio.get()?.recent().iter().any(|it| it.starts_with("Cannot reload")) =>
            {
                let (resized, replaced) = (rocks(game, 36), rocks(game, 14));
                check(
                    !resized.is_empty() && !replaced.is_empty(),
                    "rocks of the sizes that it edits",
                )?;
                fs::write(
                    &edited,
                    EDITS.iter().fold(text.clone(), |text, it| text.replace(it.0, it.1)),
                )?;
                Step::Edited { resized, replaced }
            }
            (Step::Edited { resized, replaced }, _) if !rocks(game, 52).is_empty() => {
                check(rocks(game, 51) == *resized, "the same rocks, resized")?;
                check(
                    rocks(game, 14).is_empty() && rocks(game, 52).len() >= replaced.len(),
                    "new rocks for the old",
                )?;
                controls.load = true;
                Step::LoadedAgain
            }
            (Step::LoadedAgain, _) => {
                check(
                    rocks(game, 14).is_empty() && !rocks(game, 52).is_empty(),
                    "an older save to get the edits",
                )?;
                Step::LoadEarlier(0)
            }
            (&Step::LoadEarlier(n), _) => {
                fs::write(&game.save_file, EARLIER_SAVES[n].0)?;
                controls.load = true;
                Step::LoadedEarlier(n)
            }
            (&Step::LoadedEarlier(n), _) => {
                let (_, score, at) = EARLIER_SAVES[n];
                let is_back = game.player().is_some_and(|it| it.at.distance(at) < 100.0);
                check(is_back && (score..score + 200).contains(&now), "the earlier save back")?;
                if n + 1 < EARLIER_SAVES.len() { Step::LoadEarlier(n + 1) } else { Step::Finish }
            }
            _ => {
                // It ends while the old regions are half unloaded, and the new ones half loaded.
                controls.quit = matches!(self.step, Step::Finish) && self.frames > 10;
                return Ok(controls);
            }
        };
        self.frames = 0;
        Ok(controls)
    }
}

fn has_starfield(game: &Game, number: i32) -> bool {
    game.space.world.query::<&Starfield>().iter().any(|it| it.number == number)
}

fn shots(game: &Game) -> usize {
    let mut actors = game.space.world.query::<(&Actor, &Lifecycle)>();
    actors.iter().filter(|it| matches!(it.0.kind, Kind::Shot { .. }) && it.1.is_alive()).count()
}

/// The living ones of that size.
fn rocks(game: &Game, size: u8) -> BTreeSet<Entity> {
    let mut actors = game.space.world.query::<(Entity, &Actor, &Lifecycle)>();
    let rocks = actors.iter().filter(|it| it.1.kind == Kind::Rock { size } && it.2.is_alive());
    rocks.map(|it| it.0).collect()
}

/// Along the belt, and toward the nearest raider ahead.
fn course(game: &Game) -> Vec2 {
    let mut actors = game.space.world.query::<(&Actor, &Lifecycle)>();
    let raiders =
        actors.iter().filter(|(actor, life)| actor.kind == Kind::Raider && life.is_alive());
    let ahead = raiders
        .map(|(actor, _)| actor.at - game.focus)
        .filter(|to| to.x > 100.0 + 2.0 * to.y.abs());
    ahead.min_by_key(|to| to.length() as u32).map_or(Vec2::X, Vec2::normalize)
}
