//! Saving and loading. A file is one scene: the sky, and then each fleet. The dust is made again.

use std::sync::atomic::Ordering;
use std::{iter, mem};

use macroquad::prelude::Vec2;
use serde::{Deserialize, Serialize};

use crate::belt::REGION_LENGTH;
use crate::fleets::Fleet;
use crate::game::{Game, Space, Stage};
use crate::{Outcome, earlier_save};

/// The sky carries it into the file.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(crate) struct Progress {
    score: u32,
    #[serde(deserialize_with = "crate::actors::sane")]
    focus: Vec2,
}

/// It leaves out what is dying, so a wreck is simply gone.
pub(crate) fn write(game: &mut Game) -> Outcome {
    let Space { engine, world, .. } = &mut game.space;
    let score = game.score.get()?.0.load(Ordering::Relaxed);
    world.insert_one(game.sky, Progress { score, focus: game.focus })?;
    let fleets = game.regions.open.values().map(|region| region.fleet);
    let roots = Vec::from_iter(iter::once(game.sky).chain(fleets));
    let scene = game.library.schema().capture_trees(engine, world, &game.stage, &roots)?;
    Ok(scene.save(&game.save_file)?)
}

pub(crate) fn read(game: &mut Game) -> Outcome {
    let scene = match earlier_save::read(&game.save_file)? {
        Some(scene) => scene,
        None => game.library.schema().load(&game.save_file)?,
    };

    // It is tried out beside the game, so that a bad file changes nothing there.
    let Space { engine, world, .. } = &mut Space::new();
    let trial = scene.spawn(engine, world, &mut Stage::default())?;
    trial.roots().try_for_each(|root| engine.hierarchy(world).parent(root).map(drop))?;
    let Progress { score, focus } = *world.get::<&_>(trial.root()).or(Err("it is no save"))?;
    let indices = trial.roots().skip(1).map(|root| Some(world.get::<&Fleet>(root).ok()?.0));
    let is_near = |&index: &i32| (index as f32 - focus.x / REGION_LENGTH).abs() < 2.0;
    let indices: Option<Vec<_>> = indices.map(|it| it.filter(is_near)).collect();
    let indices =
        indices.filter(|all| all.is_sorted_by(i32::lt)).ok_or("a fleet is out of place")?;

    // The old actors go now, since their bodies are in the way. The dust can take its time.
    let Space { engine, world, .. } = &mut game.space;
    game.stage.wrecks.clear();
    engine.destroy_now(world, &mut game.stage, game.sky)?;
    for region in mem::take(&mut game.regions.open).into_values() {
        engine.destroy_now(world, &mut game.stage, region.fleet)?;
        region.context.exit_in_background(engine);
    }

    let copy = scene.spawn(engine, world, &mut game.stage)?;
    engine.attach(world, game.root.entity(), copy.root())?;
    game.score.get()?.0.store(score, Ordering::Relaxed);
    (game.sky, game.focus) = (copy.root(), focus);
    iter::zip(indices, copy.roots().skip(1))
        .try_for_each(|(index, it)| game.open_region(index, it))?;
    // The prefabs may have been edited since the save.
    game.library.reload(&mut game.space.engine, &mut game.space.world, &mut game.stage)?;
    game.place_actors()
}
