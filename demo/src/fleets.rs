//! A region's ships and rocks. Each fleet is an instance of a file in prefabs/, and follows its edits.

use std::iter;

use ebbtide::hecs::{Entity, EntityRef};
use macroquad::prelude::Vec2;
use serde::{Deserialize, Serialize};

use crate::Outcome;
use crate::actors::{Actor, Body};
use crate::belt::REGION_LENGTH;
use crate::game::{Game, Space};

/// Along the belt, over and over.
const REGIONS: [&str; 3] = ["regions/shoals", "regions/blockade", "regions/narrows"];

/// On the root of a fleet: which region it is in.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Fleet(pub(crate) i32);

/// Where an actor or a group starts, measured from the place of its parent.
#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Place {
    #[serde(deserialize_with = "crate::actors::sane")]
    at: Vec2,
    /// In degrees.
    turn: i16,
}

/// Takes a point from the coordinates of `entity` to those of its parent.
fn outward(point: Vec2, entity: EntityRef<'_>) -> Vec2 {
    let Place { at, turn } = entity.get::<&Place>().as_deref().cloned().unwrap_or_default();
    let start = entity.get::<&Fleet>().map_or(0.0, |it| it.0 as f32 * REGION_LENGTH);
    Vec2::X * start + at + Vec2::from_angle(f32::from(turn).to_radians()).rotate(point)
}

impl Game {
    pub(crate) fn spawn_fleet(&mut self, index: i32) -> Outcome {
        let Space { engine, world, .. } = &mut self.space;
        let prefab =
            self.library.scene(REGIONS[index.rem_euclid(REGIONS.len() as i32) as usize])?;
        let fleet = prefab.spawn(engine, world, &mut self.stage)?.root();
        world.insert_one(fleet, Fleet(index))?;
        self.open_region(index, fleet)?;
        self.place_actors()
    }

    pub(crate) fn follow_edits(&mut self) -> Outcome {
        let Space { engine, world, .. } = &mut self.space;
        match self.watcher.update(&mut self.library, engine, world, &mut self.stage) {
            Ok(false) => return Ok(()),
            Ok(true) => self.radio.get()?.say("Reloaded the prefabs".to_owned()),
            Err(error) => {
                self.radio.get()?.say(format!("Cannot reload: {error}"));
                return Ok(());
            }
        }
        // Any size or place may have changed, so each actor gets a new body. The old one waits for a sweep.
        for entity in Vec::from_iter(world.query_mut::<Entity>().with::<&Body>()) {
            self.stage.physics.bodies[*world.remove_one::<Body>(entity)?.0].set_enabled(false);
        }
        self.place_actors()
    }

    /// Moves each actor by as much as its place has moved, so it keeps the way that it has come since.
    pub(crate) fn place_actors(&self) -> Outcome {
        let (world, hierarchy) =
            (&self.space.world, self.space.engine.hierarchy(&self.space.world));
        for (entity, actor) in &mut world.query::<(Entity, &mut Actor)>().with::<&Place>() {
            let line = iter::once(entity).chain(hierarchy.ancestors(entity)?);
            let home = line.flat_map(|it| world.entity(it)).fold(Vec2::ZERO, outward);
            (actor.at, actor.home) = (actor.at + (home - actor.home), home);
        }
        Ok(())
    }
}
