//! Files such as earlier-save.json, in which a tree is a map of actors beside a `Snapshot`.

use std::collections::BTreeMap;

use ebbtide::Snapshot;
use ebbtide::hecs::Entity;
use ebbtide_scene::Scene;

use crate::Outcome;
use crate::actors::Actor;
use crate::game::{Space, Stage};

#[derive(serde::Deserialize)]
pub(crate) struct Subtree {
    actors: BTreeMap<Entity, Actor>,
    links: Snapshot,
}

impl Subtree {
    /// `space` is empty.
    pub(crate) fn to_scene(&self, mut space: Space) -> Outcome<Scene<Stage>> {
        let links = self.links.with_handles(|old| match self.actors.get(&old) {
            Some(&actor) => space.world.spawn((actor,)),
            None => space.world.spawn(()),
        });
        space.engine.restore(&mut space.world, &links)?;
        Ok(space.capture(links.entities().next().ok_or("a subtree is empty")?)?)
    }
}
