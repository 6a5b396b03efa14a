//! Draws the world.

use std::f32::consts::TAU;

use ebbtide::Lifecycle;
use ebbtide::hecs::Entity;
use fastrand::Rng;
use macroquad::prelude::*;

use crate::Outcome;
use crate::actors::{Actor, Kind, SECONDS_OF_BURNING};
use crate::assets::Starfield;
use crate::belt::{Mote, SECTOR, TEXELS};
use crate::game::Game;
use crate::regions::Backdrop;

pub(crate) const OURS: Color = Color::new(0.35, 0.95, 1.0, 1.0);
pub(crate) const THEIRS: Color = Color::new(1.0, 0.36, 0.42, 1.0);
pub(crate) const FIRE: Color = Color::new(1.0, 0.66, 0.22, 1.0);
pub(crate) const SPACE: Color = Color::new(0.02, 0.025, 0.06, 1.0);
const HULL: Color = Color::new(0.1, 0.11, 0.18, 1.0);
const STONE: Color = Color::new(0.56, 0.56, 0.68, 1.0);

pub(crate) struct View {
    glow: Texture2D,
    /// How far the camera looks ahead of the player.
    lead: Vec2,
    seconds: f32,
}

impl View {
    pub(crate) fn new() -> Self {
        let mut glow = Image::gen_image_color(64, 64, WHITE);
        for (n, texel) in (0_u16..).zip(glow.get_image_data_mut()) {
            let off_centre = (vec2(f32::from(n % 64), f32::from(n / 64)) - 31.5).length() / 31.5;
            texel[3] = ((1.0 - off_centre).max(0.0).powi(2) * 255.0) as u8;
        }
        Self { glow: Texture2D::from_image(&glow), lead: Vec2::ZERO, seconds: 0.0 }
    }

    pub(crate) fn draw(&mut self, game: &Game, step: f32) -> Outcome {
        self.seconds += step;
        self.lead =
            self.lead.lerp(game.player().map_or(Vec2::ZERO, |it| it.velocity * 0.3), step * 2.0);
        // A larger window shows the same part of the world.
        let half = vec2(screen_width(), screen_height())
            / (screen_width() / 640.0).max(screen_height() / 360.0);
        let target = game.focus + self.lead;
        let seen = Rect::new(target.x - half.x, target.y - half.y, half.x * 2.0, half.y * 2.0);
        set_camera(&Camera2D { target, zoom: 1.0 / half, ..Camera2D::default() });
        clear_background(SPACE);
        self.draw_belt(game, seen)?;

        let mut actors = game.space.world.query::<(&Actor, &Lifecycle)>();
        let near = |actor: &Actor| (actor.at - target).abs().cmplt(half + 80.0).all();
        let mut actors: Vec<_> =
            actors.iter().filter(|(actor, life)| life.is_alive() && near(actor)).collect();
        actors.sort_by_key(|(actor, _)| matches!(actor.kind, Kind::Turret { .. }));
        actors.into_iter().for_each(|(actor, _)| self.draw_actor(actor));
        for (hold, age) in &game.stage.wrecks {
            // The hold keeps its components there to read. A group in a file may have no actor.
            if let Ok(actor) = game.space.world.get::<&Actor>(hold.entity()) {
                self.draw_wreck(hold.entity(), &actor, *age);
            }
        }
        Ok(())
    }

    fn draw_belt(&self, game: &Game, seen: Rect) -> Outcome {
        let (world, hierarchy) =
            (&game.space.world, game.space.engine.hierarchy(&game.space.world));
        let all = game.regions.open.values().flat_map(|region| {
            region.sectors.iter().map(|(cell, &it)| (cell.as_vec2() * SECTOR, it, region.starfield))
        });
        let sectors: Vec<_> =
            all.filter(|(at, ..)| seen.overlaps(&Rect::new(at.x, at.y, SECTOR, SECTOR))).collect();
        for &(at, sector, starfield) in &sectors {
            draw_texture(&world.get::<&Starfield>(starfield)?.texture, at.x, at.y, WHITE);
            let source = Some(Rect::new(0.5, 0.5, f32::from(TEXELS - 1), f32::from(TEXELS - 1)));
            let placing = DrawTextureParams {
                dest_size: Some(Vec2::splat(SECTOR)),
                source,
                ..Default::default()
            };
            draw_texture_ex(&world.get::<&Backdrop>(sector)?.0, at.x, at.y, WHITE, placing);
        }
        let motes = world.view::<&Mote>();
        for (_, sector, _) in sectors {
            let children = hierarchy.children(sector)?.filter_map(|it| motes.get(it));
            for Mote { at, phase, mineral } in children.filter(|mote| seen.contains(mote.at)) {
                let twinkle = mineral.color.a * (0.7 + 0.3 * (self.seconds * 3.0 + phase).sin());
                draw_rectangle(
                    at.x,
                    at.y,
                    mineral.size,
                    mineral.size,
                    mineral.color.with_alpha(twinkle),
                );
            }
        }
        Ok(())
    }

    fn draw_actor(&self, &Actor { kind, at, velocity, facing, .. }: &Actor) {
        let ship = |half: &[(f32, f32)], color| {
            let mirrored = half.iter().rev().map(|&(x, y)| (x, -y));
            draw_shape(
                at,
                half.iter().copied().chain(mirrored).map(|it| facing.rotate(it.into())),
                color,
            );
        };
        match kind {
            Kind::Player => {
                let flame = velocity.length() / 800.0 * (1.0 + 0.15 * (self.seconds * 50.0).sin());
                (0..7_u8).map(f32::from).for_each(|n| {
                    self.draw_glow(
                        at - facing * (12.0 + n * 11.0 * flame),
                        20.0 - n * 2.0,
                        OURS.with_alpha(0.8 - n * 0.1),
                    );
                });
                ship(&[(24.0, 0.0), (2.0, 7.0), (-14.0, 18.0), (-8.0, 5.0), (-12.0, 0.0)], OURS);
                draw_circle(at.x + facing.x * 4.0, at.y + facing.y * 4.0, 3.0, WHITE);
            }
            Kind::Raider => {
                self.draw_glow(at, 70.0, THEIRS.with_alpha(0.3));
                ship(
                    &[
                        (28.0, 4.0),
                        (10.0, 11.0),
                        (4.0, 26.0),
                        (-18.0, 24.0),
                        (-22.0, 8.0),
                        (-14.0, 0.0),
                    ],
                    THEIRS,
                );
            }
            Kind::Turret { .. } => {
                draw_line(at.x, at.y, at.x + facing.x * 14.0, at.y + facing.y * 14.0, 3.0, WHITE);
                draw_circle(at.x, at.y, 5.0, THEIRS);
            }
            Kind::Rock { size } => {
                let mut rng = Rng::with_seed(size.into());
                let spin = (rng.f32() - 0.5) * self.seconds;
                let corner = |n: u8| {
                    Vec2::from_angle(spin + f32::from(n) * TAU / 11.0)
                        * f32::from(size)
                        * (0.8 + 0.3 * rng.f32())
                };
                draw_shape(at, (0..11).map(corner), STONE);
            }
            Kind::Shot { is_ours } => {
                let (color, tail) = (if is_ours { OURS } else { THEIRS }, at - facing * 20.0);
                self.draw_glow(at, 18.0, color);
                draw_line(at.x, at.y, tail.x, tail.y, 2.5, color);
            }
        }
    }

    fn draw_wreck(&self, entity: Entity, &Actor { at, .. }: &Actor, age: f32) {
        let (left, mut rng) =
            (1.0 - age / SECONDS_OF_BURNING, Rng::with_seed(entity.to_bits().get()));
        let spread = 1.0 - left.powi(3);
        self.draw_glow(at, 60.0 + 110.0 * spread, FIRE.with_alpha(left));
        self.draw_glow(at, 70.0 * left, WHITE.with_alpha(left));
        for _ in 0..36 {
            let flight = Vec2::from_angle(rng.f32() * TAU) * (30.0 + 110.0 * rng.f32()) * spread;
            let (head, tail) = (at + flight, at + flight * 0.8);
            draw_line(head.x, head.y, tail.x, tail.y, 2.0, FIRE.with_alpha(left));
        }
    }

    fn draw_glow(&self, at: Vec2, radius: f32, color: Color) {
        let placing =
            DrawTextureParams { dest_size: Some(Vec2::splat(radius * 2.0)), ..Default::default() };
        draw_texture_ex(&self.glow, at.x - radius, at.y - radius, color, placing);
    }
}

/// A dark polygon around `centre`, with a bright edge.
fn draw_shape(centre: Vec2, offsets: impl Iterator<Item = Vec2>, edge: Color) {
    let corners: Vec<_> = offsets.map(|offset| centre + offset).collect();
    let sides = || corners.iter().zip(corners.iter().cycle().skip(1));
    sides().for_each(|(&a, &b)| draw_triangle(centre, a, b, HULL));
    sides().for_each(|(a, b)| draw_line(a.x, a.y, b.x, b.y, 2.0, edge));
}
