//! What the player or the script asks for in one frame.

use macroquad::prelude::*;

pub(crate) const HELP: &str = "Arrows or WASD fly   Space fires   P pauses   U switches unloading   F5 saves   F9 loads   Esc quits";

#[derive(Default)]
pub(crate) struct Controls {
    pub(crate) thrust: Vec2,
    pub(crate) fire: bool,
    pub(crate) switch_pause: bool,
    pub(crate) switch_unloading: bool,
    pub(crate) save: bool,
    pub(crate) load: bool,
    pub(crate) screenshot: bool,
    pub(crate) quit: bool,
}

impl Controls {
    pub(crate) fn from_keyboard() -> Self {
        use KeyCode::*;
        let held = |keys: [KeyCode; 2]| f32::from(keys.into_iter().any(is_key_down));
        let thrust = vec2(held([Right, D]) - held([Left, A]), held([Down, S]) - held([Up, W]));
        Self {
            thrust: thrust.normalize_or_zero(),
            fire: is_key_down(Space) || is_key_pressed(Space),
            switch_pause: is_key_pressed(P),
            switch_unloading: is_key_pressed(U),
            save: is_key_pressed(F5),
            load: is_key_pressed(F9),
            screenshot: false,
            quit: is_key_pressed(Escape) || is_quit_requested(),
        }
    }
}
