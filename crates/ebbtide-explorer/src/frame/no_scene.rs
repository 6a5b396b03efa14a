//! Stands in for `scene.rs` without the feature `scene`.

use ebbtide::hecs::{Entity, World};
use serde::Serialize;

#[derive(Serialize)]
pub(super) enum SceneDetail {}

pub(crate) struct SceneReader;

impl SceneReader {
    pub(super) fn new() -> Self {
        Self
    }

    pub(super) fn read(&self, _: &World, _: &[Entity]) -> Option<SceneDetail> {
        None
    }
}
