//! What `ebbtide-scene` knows of an entity: its prefab, and its components.

use std::any::type_name;
use std::panic::{AssertUnwindSafe, catch_unwind};

use ebbtide::Name;
use ebbtide::hecs::{Entity, EntityRef, World};
use ebbtide_scene::{PrefabOrigin, Schema};
use ron::ser::PrettyConfig;
use serde::Serialize;

use crate::clip::{Clip, clipped};
use crate::label::{LONGEST_NAME, Label};

/// Bytes of text, for one value and for all of an entity's. The cost of a value is that of its text.
const LONGEST_VALUE: usize = 1000;
const ALL_VALUES: usize = 4000;
const MOST_REFERENCES: usize = 8;

#[derive(Serialize)]
pub(super) struct SceneDetail {
    prefab: Option<Prefab>,
    /// `None` without a schema.
    components: Option<Components>,
}

/// The innermost instance at or above the entity.
#[derive(Serialize)]
struct Prefab {
    name: Option<String>,
    root: Option<Label>,
    path: String,
}

#[derive(Serialize)]
struct Components {
    listed: Vec<Component>,
    unlisted: usize,
}

#[derive(Serialize)]
struct Component {
    type_name: &'static str,
    /// As RON.
    value: Option<String>,
    error: Option<String>,
    /// hecs writes an entity as a number. These are the value's numbers that are the handle of one.
    references: Vec<Label>,
}

type ReadComponents = Box<dyn Fn(&World, EntityRef<'_>) -> Components + Send>;

pub(crate) struct SceneReader(Option<ReadComponents>);

impl SceneReader {
    pub(super) fn new() -> Self {
        Self(None)
    }

    pub(crate) fn set_schema<C: 'static>(&mut self, schema: Schema<C>) {
        self.0 = Some(Box::new(move |world, entity| read_components(&schema, world, entity)));
    }

    /// `chain` is the entity and its ancestors.
    pub(super) fn read(&self, world: &World, chain: &[Entity]) -> Option<SceneDetail> {
        let entity = world.entity(chain[0]).ok()?;
        let components = self.0.as_ref().map(|read| read(world, entity));
        Some(SceneDetail { prefab: read_prefab(world, chain), components })
    }
}

fn read_prefab(world: &World, chain: &[Entity]) -> Option<Prefab> {
    let path = clipped(PrefabOrigin::of(world, chain[0])?.path(), LONGEST_NAME);
    let instance = chain.iter().find_map(|&root| {
        let name = clipped(PrefabOrigin::of(world, root)?.prefab()?, LONGEST_NAME);
        Some((name, Label::read(world, root)))
    });
    let (name, root) = instance.unzip();
    Some(Prefab { name, root, path })
}

fn read_components<C: 'static>(
    schema: &Schema<C>,
    world: &World,
    entity: EntityRef<'_>,
) -> Components {
    let mut views = Vec::from_iter(schema.components(entity));
    views.sort_by_key(|it| it.type_name());
    let (mut listed, mut room) = (Vec::new(), ALL_VALUES);
    for view in &views {
        let Some(type_name) = view.type_name().filter(|&it| it != type_name::<Name>()) else {
            continue;
        };
        let written = view.has_value().then(|| write_value(view, room.min(LONGEST_VALUE)));
        let (value, error) = written.map_or((None, None), |it| (it.clone().ok(), it.err()));
        room = room.saturating_sub(value.as_ref().map_or(0, String::len));
        let references = value.as_deref().map_or(Vec::new(), |it| references_in(world, it));
        listed.push(Component { type_name, value, error, references });
    }
    Components { listed, unlisted: views.iter().filter(|it| it.type_name().is_none()).count() }
}

fn write_value(value: &impl Serialize, room: usize) -> Result<String, String> {
    let (mut clip, style) =
        (Clip::new(room), PrettyConfig::new().indentor("  ").compact_arrays(true));
    // The game's own code runs here, and a look at an entity must not end the game.
    match catch_unwind(AssertUnwindSafe(|| ron::ser::to_writer_pretty(&mut clip, value, style))) {
        Ok(Err(error)) if !clip.is_cut => Err(clipped(error, LONGEST_VALUE)),
        Ok(_) => Ok(clip.text),
        Err(_) => Err("its Serialize panicked".to_owned()),
    }
}

fn references_in(world: &World, text: &str) -> Vec<Label> {
    let numbers = text.split(|it: char| !it.is_ascii_digit()).filter_map(|it| it.parse().ok());
    let entities = numbers.filter_map(Entity::from_bits).filter(|&it| world.contains(it));
    entities.take(MOST_REFERENCES).map(|it| Label::read(world, it)).collect()
}
