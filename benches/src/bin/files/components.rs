//! What a game has on its entities.

use ebbtide::hecs::Entity;
use ebbtide_scene::Schema;
use serde::{Deserialize, Serialize};

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Transform {
    pub(crate) position: [f32; 3],
    pub(crate) angle: f32,
}

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Health {
    pub(crate) now: u32,
    pub(crate) max: u32,
}

#[derive(Clone, Serialize, Deserialize)]
pub(crate) enum Behaviour {
    Idle,
    Patrol { speed: f32 },
    Chase(Entity),
}

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Sprite(pub(crate) String);

pub(crate) fn schema() -> Schema {
    let mut schema = Schema::new();
    schema.add::<Transform>().saved_as("Transform");
    schema.add::<Health>().saved_as("Health");
    schema.add::<Sprite>().saved_as("Sprite");
    schema.add::<Behaviour>().saved_as("Behaviour").with_entities(|it, visit| {
        if let Behaviour::Chase(prey) = it {
            visit(prey);
        }
    });
    schema
}
