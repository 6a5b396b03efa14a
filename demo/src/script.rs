//! Plays by itself: one region unloads in the background and one at once, then it saves, and loads
//! that file and one in each earlier format.

use std::fs;
use std::sync::atomic::Ordering;

use ebbtide::Lifecycle;
use ebbtide_di::Context;
use macroquad::prelude::{Vec2, is_quit_requested};

use crate::Outcome;
use crate::actors::{Actor, Kind};
use crate::controls::Controls;
use crate::game::Game;

/// Each with its score, and where its player is.
const EARLIER_SAVES: [(&str, u32, Vec2); 2] = [
    (include_str!("../earlier-saves/snapshots.json"), 7_000_000, Vec2::new(18415.0, -308.0)),
    (include_str!("../earlier-saves/scenes.json"), 8_000_000, Vec2::new(18416.0, -308.0)),
];
const MOST_FRAMES_FOR_A_STEP: u32 = 2000;

#[derive(Default, Debug)]
enum Step {
    #[default]
    Start,
    UnloadInBackground(Context),
    UnloadAtOnce(Context),
    Pose,
    Save,
    FlyOn {
        score: u32,
        from: Vec2,
    },
    Loaded {
        score: u32,
        from: Vec2,
    },
    LoadEarlier(usize),
    LoadedEarlier(usize),
    Finish,
}

#[derive(Default)]
pub(crate) struct Script {
    step: Step,
    frames: u32,
}

fn check(is_so: bool, what: &str) -> Outcome {
    if is_so { Ok(()) } else { Err(format!("the script expected {what}").into()) }
}

impl Script {
    pub(crate) fn next(&mut self, game: &Game) -> Outcome<Controls> {
        let mut controls = Controls { thrust: course(game), fire: true, ..Controls::default() };
        let now = game.score.get()?.0.load(Ordering::Relaxed);
        let hindmost = game.regions.open.values().next().map(|region| region.context.clone());
        self.frames += 1;
        check(self.frames < MOST_FRAMES_FOR_A_STEP, &format!("to get past {:?}", self.step))?;
        check(!is_quit_requested(), "its window to stay open")?;

        self.step = match (&self.step, hindmost) {
            (Step::Start, Some(region)) => Step::UnloadInBackground(region),
            (Step::UnloadInBackground(old), Some(region)) if old.is_closed() => {
                check(game.space.world.len() > 200_000, "a region of more than 200,000 entities")?;
                controls.switch_unloading = true;
                Step::UnloadAtOnce(region)
            }
            (Step::UnloadAtOnce(old), _) if old.is_closed() => Step::Pose,
            (Step::Pose, _)
                if self.frames > 20
                    && game.stage.wrecks.iter().any(|it| it.1 > 0.1 && it.1 < 0.25) =>
            {
                controls.screenshot = true;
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
                Step::LoadEarlier(0)
            }
            (&Step::LoadEarlier(n), _) => {
                fs::write(&game.save_file, EARLIER_SAVES[n].0)?;
                controls.load = true;
                Step::LoadedEarlier(n)
            }
            (&Step::LoadedEarlier(n), _) => {
                let (_, score, at) = EARLIER_SAVES[n];
                fs::remove_file(&game.save_file)?;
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
