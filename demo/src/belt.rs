//! Makes the dust of a region, each sector as a scene. It runs on the loading thread.

use std::f32::consts::TAU;
use std::sync::Arc;

use ebbtide_scene::Scene;
use fastnoise_lite::{FastNoiseLite, FractalType};
use fastrand::Rng;
use macroquad::color::hsl_to_rgb;
use macroquad::prelude::{Color, IVec2, Image, Vec2, ivec2, vec2};

use crate::game::{Space, Stage};

/// The side of a sector, and of its backdrop in texels, whose outermost ones lie on its edges.
pub(crate) const SECTOR: f32 = 320.0;
pub(crate) const TEXELS: u16 = 33;
const COLUMNS: i32 = 24;
const ROWS: i32 = 8;
pub(crate) const REGION_LENGTH: f32 = COLUMNS as f32 * SECTOR;
pub(crate) const HALF_WIDTH: f32 = ROWS as f32 * SECTOR / 2.0;

/// A grain of dust. It has an `Arc`, so that there is something to drop, as in a real game.
#[derive(Clone)]
pub(crate) struct Mote {
    pub(crate) at: Vec2,
    pub(crate) phase: f32,
    pub(crate) mineral: Arc<Mineral>,
}

pub(crate) struct Mineral {
    pub(crate) color: Color,
    pub(crate) size: f32,
}

pub(crate) struct Piece {
    pub(crate) scene: Scene<Stage>,
    pub(crate) cell: IVec2,
    pub(crate) picture: Image,
}

/// Nearest first.
pub(crate) fn pieces(region: i32, from: Vec2) -> impl Iterator<Item = Piece> {
    let cell = |n: i32| ivec2(region * COLUMNS + n / ROWS, n % ROWS - ROWS / 2);
    let mut cells: Vec<_> = (0..COLUMNS * ROWS).map(cell).collect();
    cells.sort_by_key(|cell| ((cell.as_vec2() + 0.5) * SECTOR).distance(from) as u32);
    cells.into_iter().map(|cell| sector(Space::new(), cell))
}

fn sector(mut space: Space, cell: IVec2) -> Piece {
    let mut noise = FastNoiseLite::new();
    noise.set_fractal_type(Some(FractalType::FBm));
    noise.set_fractal_octaves(Some(5));
    noise.set_frequency(Some(0.0011));
    let density = |at: Vec2| {
        let clouds =
            (noise.get_noise_2d(at.x * 0.55 + at.y * 0.3, at.y) * 0.9 + 0.5).clamp(0.0, 1.0);
        clouds * ((HALF_WIDTH - at.y.abs()) / 400.0).clamp(0.0, 1.0)
    };
    let hue = |at: Vec2| {
        0.66 + 0.13 * (at.x / 2300.0).sin() + 0.12 * noise.get_noise_2d(at.y * 0.4, at.x * 0.4)
    };
    let corner = cell.as_vec2() * SECTOR;

    let mut picture = Image::gen_image_color(TEXELS, TEXELS, Color::default());
    for (n, texel) in (0..).zip(picture.get_image_data_mut()) {
        let at = corner
            + vec2(f32::from(n % TEXELS), f32::from(n / TEXELS)) * SECTOR / f32::from(TEXELS - 1);
        let thickness = density(at).powi(2);
        *texel =
            hsl_to_rgb(hue(at), 0.7, 0.25 + thickness * 0.25).with_alpha(thickness * 0.8).into();
    }

    let minerals = [(1.0, 0.22), (1.0, 0.35), (1.5, 0.4), (2.4, 0.9)].map(|(size, alpha)| {
        Arc::new(Mineral {
            color: hsl_to_rgb(hue(corner) - 0.08, 0.8, 0.87).with_alpha(alpha),
            size,
        })
    });
    let mut rng = Rng::with_seed((cell.x * ROWS + cell.y) as u64);
    let motes = (0..4400).filter_map(|_| {
        let at = corner + vec2(rng.f32(), rng.f32()) * SECTOR;
        let mineral = Arc::clone(&minerals[if rng.u8(..) < 2 { 3 } else { rng.usize(..3) }]);
        (rng.f32() < density(at).powi(2) + 0.02)
            .then(|| (Mote { at, phase: rng.f32() * TAU, mineral },))
    });
    let root = space.engine.spawn(&mut space.world, ());
    space.engine.spawn_children(&mut space.world, root, motes).expect("the root is alive");
    Piece { scene: space.capture(root).expect("the schema has dust"), cell, picture }
}
