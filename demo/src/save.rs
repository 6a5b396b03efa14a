//! Saving and loading. A file holds the subtrees that play has changed; the dust is made again.

use std::collections::BTreeMap;
use std::sync::atomic::Ordering;
use std::{fs, mem};

use ebbtide_scene::{Scene, decode_text};
use macroquad::prelude::Vec2;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::Outcome;
use crate::belt::REGION_LENGTH;
use crate::earlier_save::Subtree;
use crate::game::{Game, Space, Stage, schema};

#[derive(Serialize, Deserialize)]
struct SaveFile<Tree> {
    score: u32,
    #[serde(deserialize_with = "crate::actors::sane")]
    focus: Vec2,
    sky: Tree,
    fleets: BTreeMap<i32, Tree>,
}

pub(crate) fn write(game: &Game) -> Outcome {
    let fleets =
        game.regions.open.iter().filter_map(|(&index, region)| Some((index, region.fleet?)));
    let file = SaveFile {
        score: game.score.get()?.0.load(Ordering::Relaxed),
        focus: game.focus,
        sky: game.space.capture(game.sky)?,
        fleets: fleets
            .map(|(index, it)| Ok((index, game.space.capture(it)?)))
            .collect::<Outcome<_>>()?,
    };
    // The old save stays whole until the new one is.
    let unfinished = game.save_file.with_added_extension("part");
    fs::write(&unfinished, serde_json::to_vec(&file)?)?;
    Ok(fs::rename(unfinished, &game.save_file)?)
}

/// Tries it out beside the game, so that a bad file changes nothing there.
fn read_tree(game: &Game, tree: &Value) -> Outcome<Scene<Stage>> {
    let mut space = Space::new(&game.space.explode);
    if tree.get("links").is_some() {
        return Subtree::deserialize(tree)?.to_scene(space);
    }
    let scene = schema().read(tree)?;
    scene.spawn(&mut space.engine, &mut space.world, &mut Stage::default())?;
    Ok(scene)
}

pub(crate) fn read(game: &mut Game) -> Outcome {
    let file: SaveFile<Value> = serde_json::from_str(&decode_text(&fs::read(&game.save_file)?)?)?;
    if !file.fleets.keys().all(|&it| (it as f32 - file.focus.x / REGION_LENGTH).abs() < 2.0) {
        return Err("a region is out of range".into());
    }
    let sky = read_tree(game, &file.sky)?;
    let fleets = file.fleets.iter().map(|(&index, fleet)| Ok((index, read_tree(game, fleet)?)));
    let fleets = fleets.collect::<Outcome<Vec<_>>>()?;

    // The old actors go now, since their bodies are in the way. The dust can take its time.
    let Space { engine, world, .. } = &mut game.space;
    game.stage.wrecks.clear();
    engine.destroy_now(world, &mut game.stage, game.sky)?;
    for region in mem::take(&mut game.regions.open).into_values() {
        region.fleet.map(|fleet| engine.destroy_now(world, &mut game.stage, fleet)).transpose()?;
        region.context.exit_in_background(engine);
    }

    game.score.get()?.0.store(file.score, Ordering::Relaxed);
    game.focus = file.focus;
    game.sky = game.space.spawn(&sky, game.root.entity(), &mut game.stage)?;
    for (index, fleet) in fleets {
        let parent = game.open_region(index)?.entity();
        let fleet = game.space.spawn(&fleet, parent, &mut game.stage)?;
        game.regions.open.entry(index).and_modify(|region| region.fleet = Some(fleet));
    }
    Ok(())
}
