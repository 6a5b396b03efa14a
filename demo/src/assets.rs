//! Assets that regions share. Nothing destroys one: it goes when the last region that uses it has gone.

use ebbtide::hecs::Entity;
use ebbtide::{Lifecycle, Link, LinkPolicy, Managed};
use fastrand::Rng;
use macroquad::prelude::{BLANK, Image, Texture2D, WHITE};

use crate::Outcome;
use crate::belt::SECTOR;
use crate::game::{Game, Space};

struct Uses;

impl Link for Uses {
    const NAME: &'static str = "Uses";
    const POLICY: LinkPolicy = LinkPolicy::Owns;
}

/// The stars behind each sector of two regions in a row.
pub(crate) struct Starfield {
    pub(crate) number: i32,
    pub(crate) texture: Managed<Texture2D>,
}

impl Game {
    /// Has `region` use its starfield, which is made unless another region has it.
    pub(crate) fn use_starfield(&mut self, region: Entity, index: i32) -> Outcome<Entity> {
        let (number, Space { engine, world, .. }) = (index.div_euclid(2), &mut self.space);
        let mut all = world.query_mut::<(Entity, &Starfield, &Lifecycle)>().into_iter();
        let found = all.find(|(_, it, life)| it.number == number && life.is_alive()).map(|it| it.0);
        let starfield = found.unwrap_or_else(|| {
            let texture = self.textures.manage(Texture2D::from_image(&stars(number)));
            self.stage.textures += 1;
            engine.spawn(world, (Starfield { number, texture },))
        });
        engine.link::<Uses>(world, region, starfield)?;
        Ok(starfield)
    }
}

fn stars(number: i32) -> Image {
    let (side, mut rng) = (SECTOR as u16, Rng::with_seed(number as u64));
    let mut picture = Image::gen_image_color(side, side, BLANK);
    for _ in 0..60 {
        let [x, y] = [(); 2].map(|()| rng.u32(..u32::from(side)));
        picture.set_pixel(x, y, WHITE.with_alpha(0.3 + 0.7 * rng.f32()));
    }
    picture
}
