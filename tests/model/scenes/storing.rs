//! The ways by which a scene gets from its capture to its use.

use ebbtide_scene::Scene;

use super::content::Physics;
use super::game::Game;

impl Game {
    /// In memory, or through a file. Says whether it was a file.
    #[cfg_attr(not(feature = "serde"), expect(unused_variables))]
    pub(super) fn stored(
        &mut self,
        is_world: bool,
        scene: Scene<Physics>,
    ) -> (Scene<Physics>, bool) {
        let (way, format) = (self.random.u8(..8), self.random.usize(..3));
        #[cfg(feature = "serde")]
        if way < 4 {
            use crate::common::{OWN_FORMATS, through_file};
            let schema = if is_world { &self.world_schema } else { &self.prefab_schema };
            let (own, is_replayed) = (OWN_FORMATS[format], is_world && self.is_exact);
            let through = |schema: &ebbtide_scene::Schema<Physics>, scene: &Scene<Physics>| {
                schema.from_bytes(&scene.to_bytes(own).unwrap()).unwrap()
            };
            let read = match way {
                0 => through_file(format, schema, &scene),
                1 => through(schema, &scene),
                _ => through(schema, &through(&other_version::schema(is_replayed), &scene)),
            };
            return (read, true);
        }
        (scene, false)
    }
}

/// Another version of the game, which reads a file and writes it again.
#[cfg(feature = "serde")]
pub(super) mod other_version {
    use ebbtide::hecs::Entity;
    use ebbtide_scene::Schema;
    use serde::{Deserialize, Serialize};

    use super::Physics;
    use crate::scenes::content::{Aim, Label};

    /// Its form of a joint.
    #[derive(Clone, Serialize, Deserialize)]
    pub(crate) struct Hinge {
        pub(crate) from: Entity,
        pub(crate) to: Entity,
    }

    /// Unless it `knows_all`, all but joints is unknown to it. That merges archetypes, so no replay is exact.
    pub(super) fn schema(knows_all: bool) -> Schema<Physics> {
        #[derive(Clone, Serialize, Deserialize)]
        #[serde(transparent)]
        struct Empty<const N: u8>(());

        let mut schema = Schema::default();
        schema.keep_unknown();
        schema
            .add::<Hinge>()
            .saved_as("Hinge")
            .with_entities(|it, visit| [&mut it.from, &mut it.to].into_iter().for_each(visit))
            .migrate_from("Joint", |&[from, to]: &[Entity; 2]| Hinge { from, to });
        if knows_all {
            schema.add::<(u8, u8)>().saved_as("Body");
            schema.add::<u32>().saved_as("Token");
            schema.add::<Empty<0>>().saved_as("Collider");
            schema.add::<Empty<1>>().saved_as("Order");
            schema.add::<Label>().saved_as("Label");
            let aim = schema.add::<Aim>().saved_as("Aim");
            aim.with_entities(|aim, visit| aim.0.iter_mut().for_each(visit));
        }
        schema
    }
}
