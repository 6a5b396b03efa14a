//! Saving and loading. A file holds the subtrees that play has changed; the dust is made again.

use std::collections::BTreeMap;
use std::sync::atomic::Ordering;
use std::{fs, mem};

use ebbtide::hecs::Entity;
use ebbtide::{Snapshot, SnapshotOptions};
use macroquad::prelude::Vec2;
use serde::{Deserialize, Serialize};

use crate::Outcome;
use crate::actors::Actor;
use crate::belt::REGION_LENGTH;
use crate::game::{Game, Scene, Stage};

/// hecs makes room for every id below the one that it is given, and rapier needs sane numbers.
const MOST_IDS: u32 = 1 << 23;
const FARTHEST: f32 = 1e7;

#[derive(Serialize, Deserialize)]
struct SaveFile {
    score: u32,
    focus: Vec2,
    sky: Subtree,
    fleets: BTreeMap<i32, Subtree>,
}

#[derive(Serialize, Deserialize)]
struct Subtree {
    actors: BTreeMap<Entity, Actor>,
    links: Snapshot,
}

impl Subtree {
    fn of(Scene { engine, world, .. }: &Scene, root: Entity) -> Outcome<Self> {
        // That leaves out the holds of wrecks, which will simply be gone.
        let links =
            engine.snapshot_with(world, SnapshotOptions::new().subtree(root).leave_out_all())?;
        let actors = links.entities().filter_map(|it| Some((it, *world.get::<&Actor>(it).ok()?)));
        Ok(Self { actors: actors.collect(), links })
    }

    /// Restores it beside the game, so that a bad file changes nothing there.
    fn unpack(&self, game: &Scene) -> Outcome<(Scene, Entity)> {
        let (mut scene, mut entities) =
            (Scene::new(&game.explode), Vec::from_iter(self.links.entities()));
        let root = *entities.first().ok_or("a subtree is empty")?;
        entities.sort_unstable_by_key(|it| it.id());
        for entity in entities {
            match self.actors.get(&entity) {
                _ if entity.id() > MOST_IDS => {
                    return Err(format!("the id of {entity:?} is too large").into());
                }
                _ if entity == root => scene.world.spawn_at(entity, ()),
                Some(it) if [it.at, it.velocity, it.facing].into_iter().all(is_sane) => {
                    scene.world.spawn_at(entity, (*it,))
                }
                _ => return Err(format!("the actor {entity:?} is missing or out of range").into()),
            }
        }
        scene.engine.restore(&mut scene.world, &self.links)?;
        scene.engine.sweep(&mut scene.world, &mut Stage::default())?;
        Ok((scene, root))
    }
}

fn is_sane(vector: Vec2) -> bool {
    vector.length() < FARTHEST
}

pub(crate) fn write(game: &Game) -> Outcome {
    let fleets =
        game.regions.open.iter().filter_map(|(&index, region)| Some((index, region.fleet?)));
    let file = SaveFile {
        score: game.score.get()?.0.load(Ordering::Relaxed),
        focus: game.focus,
        sky: Subtree::of(&game.scene, game.sky)?,
        fleets: fleets
            .map(|(index, fleet)| Ok((index, Subtree::of(&game.scene, fleet)?)))
            .collect::<Outcome<_>>()?,
    };
    // The old save stays whole until the new one is.
    let unfinished = game.save_file.with_added_extension("part");
    fs::write(&unfinished, serde_json::to_vec(&file)?)?;
    Ok(fs::rename(unfinished, &game.save_file)?)
}

pub(crate) fn read(game: &mut Game) -> Outcome {
    let file: SaveFile =
        serde_json::from_str(fs::read_to_string(&game.save_file)?.trim_start_matches('\u{feff}'))?;
    let is_near = |&index: &i32| (index as f32 - file.focus.x / REGION_LENGTH).abs() < 2.0;
    if !is_sane(file.focus) || !file.fleets.keys().all(is_near) {
        return Err("the player or a region is out of range".into());
    }
    let (mut sky, sky_root) = file.sky.unpack(&game.scene)?;
    let fleets = file.fleets.iter().map(|(&index, fleet)| Ok((index, fleet.unpack(&game.scene)?)));
    let fleets = fleets.collect::<Outcome<Vec<_>>>()?;

    // The old actors go now, since their bodies are in the way. The dust can take its time.
    let Scene { engine, world, .. } = &mut game.scene;
    game.stage.wrecks.clear();
    engine.destroy_now(world, &mut game.stage, game.sky)?;
    for region in mem::take(&mut game.regions.open).into_values() {
        region.fleet.map(|fleet| engine.destroy_now(world, &mut game.stage, fleet)).transpose()?;
        region.context.exit_in_background(engine);
    }

    game.score.get()?.0.store(file.score, Ordering::Relaxed);
    game.focus = file.focus;
    game.sky = game.scene.take_in(game.root.entity(), &mut sky, sky_root)?;
    for (index, (mut fleet, root)) in fleets {
        let parent = game.open_region(index)?.entity();
        let fleet = game.scene.take_in(parent, &mut fleet, root)?;
        game.regions.open.entry(index).and_modify(|region| region.fleet = Some(fleet));
    }
    Ok(())
}
