//! Streaming. Each region is a context, which owns its loader, its fleet and its sectors.

use std::collections::{BTreeMap, HashMap};

use ebbtide::hecs::Entity;
use ebbtide::{Budget, Managed};
use ebbtide_di::{Context, Provider, Registry};
use ebbtide_scene::Stream;
use macroquad::prelude::{IVec2, Texture2D, Vec2};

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

pub(crate) struct Region {
    pub(crate) context: Context,
    pub(crate) fleet: Entity,
    pub(crate) starfield: Entity,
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
    pub(crate) fn open_region(&mut self, index: i32, fleet: Entity) -> Outcome {
        let mut own = Registry::new();
        own.register(Provider::value(Approach(index, self.focus)))?;
        let Space { engine, world, .. } = &mut self.space;
        let context = self.root.owner(engine, world).open_with("region", &own)?;
        engine.attach(world, context.entity(), fleet)?;
        let starfield = self.use_starfield(context.entity(), index)?;
        let region = Region { context, fleet, starfield, sectors: HashMap::new(), stream: None };
        self.regions.open.insert(index, region);
        Ok(())
    }

    pub(crate) fn stream_regions_in(&mut self) -> Outcome {
        for side in [-NEAR, NEAR] {
            let index = ((self.focus.x + side) / REGION_LENGTH).floor() as i32;
            if !self.regions.open.contains_key(&index) {
                self.spawn_fleet(index)?;
            }
        }
        let Space { engine, world, .. } = &mut self.space;
        for region in self.regions.open.values_mut() {
            let loader = region.context.get::<Loader>()?;
            for _ in 0..PIECES_IN_A_FRAME {
                if region.stream.is_none()
                    && let Some(Piece { scene, cell, picture }) =
                        loader.get()?.next_piece(self.regions.waits_for_loader)
                {
                    let sector =
                        region.stream.insert(scene.stream(engine, world, &mut self.stage)?).root();
                    engine.attach(world, region.context.entity(), sector)?;
                    let backdrop = Backdrop(self.textures.manage(Texture2D::from_image(&picture)));
                    world.insert_one(sector, backdrop)?;
                    self.stage.textures += 1;
                    region.sectors.insert(cell, sector);
                }
                if let Some(stream) = &mut region.stream
                    && stream.advance(engine, world, &mut self.stage, FOR_A_PIECE)?
                {
                    region.stream = None;
                }
            }
        }
        Ok(())
    }
}
