//! Streaming. Each region is a context, which owns its loader, its fleet and its sectors.

use std::collections::{BTreeMap, HashMap};

use ebbtide::hecs::Entity;
use ebbtide::{Budget, Managed};
use ebbtide_di::{Context, Provider, Registry};
use ebbtide_scene::Stream;
use macroquad::prelude::{IVec2, Texture2D, Vec2};
use serde::{Deserialize, Serialize};

use crate::Outcome;
use crate::belt::{Piece, REGION_LENGTH};
use crate::game::{Game, Space, Stage};
use crate::services::{Approach, Loader};

/// How near a region loads, and how far away it unloads.
const NEAR: f32 = 2000.0;
const FAR: f32 = 2400.0;
const PIECES_IN_A_FRAME: usize = 2;
/// In steps, so that the script plays alike on any machine.
const FOR_A_PIECE: Budget = Budget::steps(2500);

/// A sector's picture. Only the main thread may drop a texture, and its releaser runs there.
pub(crate) struct Backdrop(pub(crate) Managed<Texture2D>);

/// On the root of a region's ships and rocks: which region it is.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Fleet(pub(crate) i32);

pub(crate) struct Region {
    pub(crate) context: Context,
    pub(crate) fleet: Option<Entity>,
    pub(crate) sectors: HashMap<IVec2, Entity>,
    /// The sector that is coming in. The region's exit cancels it.
    stream: Option<Stream<Stage>>,
}

#[derive(Default)]
pub(crate) struct Regions {
    pub(crate) open: BTreeMap<i32, Region>,
    pub(crate) waits_for_loader: bool,
}

fn distance(region: i32, from: Vec2) -> f32 {
    ((region as f32 + 0.5) * REGION_LENGTH - from.x).abs() - REGION_LENGTH / 2.0
}

impl Regions {
    /// Nothing draws them from now on, however long their teardown takes.
    pub(crate) fn take_distant(&mut self, from: Vec2) -> impl Iterator<Item = Context> {
        self.open.extract_if(.., move |&it, _| distance(it, from) > FAR).map(|(_, it)| it.context)
    }
}

impl Game {
    pub(crate) fn open_region(&mut self, index: i32) -> Outcome<Context> {
        if let Some(region) = self.regions.open.get(&index) {
            return Ok(region.context.clone());
        }
        let mut own = Registry::new();
        own.register(Provider::value(Approach(index, self.focus)))?;
        let Space { engine, world, .. } = &mut self.space;
        let context = self.root.owner(engine, world).open_with("region", &own)?;
        let region =
            Region { context: context.clone(), fleet: None, sectors: HashMap::new(), stream: None };
        self.regions.open.insert(index, region);
        Ok(context)
    }

    pub(crate) fn add_fleet(&mut self, index: i32, fleet: Entity) -> Outcome {
        let parent = self.open_region(index)?.entity();
        self.regions.open.entry(index).and_modify(|region| region.fleet = Some(fleet));
        Ok(self.space.engine.attach(&mut self.space.world, parent, fleet)?)
    }

    pub(crate) fn stream_regions_in(&mut self) -> Outcome {
        for side in [-NEAR, NEAR] {
            self.open_region(((self.focus.x + side) / REGION_LENGTH).floor() as i32)?;
        }
        for (&index, region) in &mut self.regions.open {
            let (loader, parent) = (region.context.get::<Loader>()?, region.context.entity());
            for _ in 0..PIECES_IN_A_FRAME {
                if region.stream.is_none() {
                    match loader.get()?.next_piece(self.regions.waits_for_loader) {
                        Some(Piece { scene, sector: Some((cell, picture)) }) => {
                            let Space { engine, world, .. } = &mut self.space;
                            let sector = region
                                .stream
                                .insert(scene.stream(engine, world, &mut self.stage)?)
                                .root();
                            engine.attach(world, parent, sector)?;
                            world.insert_one(
                                sector,
                                Backdrop(self.textures.manage(Texture2D::from_image(&picture))),
                            )?;
                            self.stage.textures += 1;
                            region.sectors.insert(cell, sector);
                        }
                        Some(Piece { scene, .. }) if region.fleet.is_none() => {
                            let Space { engine, world, .. } = &mut self.space;
                            let fleet = scene.spawn(engine, world, &mut self.stage)?.root();
                            world.insert_one(fleet, Fleet(index))?;
                            engine.attach(world, parent, fleet)?;
                            region.fleet = Some(fleet);
                        }
                        _ => {}
                    }
                }
                if let Some(stream) = &mut region.stream
                    && stream.advance(
                        &mut self.space.engine,
                        &mut self.space.world,
                        &mut self.stage,
                        FOR_A_PIECE,
                    )?
                {
                    region.stream = None;
                }
            }
        }
        Ok(())
    }
}
