//! A game with no context, for the tests of the crate's own formats.

use ebbtide::Engine;
use ebbtide::hecs::{Component, DynamicBundle, Entity, World};
use ebbtide_scene::{Error, Format, Instance, Scene, Schema};
use serde::Serialize;
use serde::de::DeserializeOwned;

pub(crate) const OWN_FORMATS: [Format; 3] = [Format::Ron, Format::Json, Format::Binary];

pub(crate) trait Saved: Component + Clone + Serialize + DeserializeOwned {}
impl<T: Component + Clone + Serialize + DeserializeOwned> Saved for T {}

pub(crate) struct Stage {
    pub(crate) engine: Engine,
    pub(crate) world: World,
    pub(crate) schema: Schema,
}

impl Stage {
    pub(crate) fn new(schema: &Schema) -> Self {
        Self { engine: Engine::new(), world: World::new(), schema: schema.clone() }
    }

    pub(crate) fn add(&mut self, parent: Option<Entity>, bundle: impl DynamicBundle) -> Entity {
        let entity = self.engine.spawn(&mut self.world, ());
        self.world.insert(entity, bundle).unwrap();
        parent.inspect(|&parent| self.engine.attach(&mut self.world, parent, entity).unwrap());
        entity
    }

    pub(crate) fn tree(&self, root: Entity) -> Scene {
        self.schema.capture_tree(&self.engine, &self.world, &(), root).unwrap()
    }

    pub(crate) fn whole(&self) -> Scene {
        self.schema.capture(&self.engine, &self.world, &()).unwrap()
    }

    pub(crate) fn spawn(&mut self, scene: &Scene) -> Instance {
        scene.spawn(&mut self.engine, &mut self.world, &mut ()).unwrap()
    }

    pub(crate) fn restore(&mut self, scene: &Scene) {
        scene.restore(&mut self.engine, &mut self.world, &mut ()).unwrap();
    }

    #[track_caller]
    pub(crate) fn spawn_file(&mut self, file: impl AsRef<[u8]>) -> Instance {
        self.spawn(&self.schema.from_bytes(file.as_ref()).unwrap())
    }

    #[track_caller]
    pub(crate) fn restore_file(&mut self, file: impl AsRef<[u8]>) {
        self.restore(&self.schema.from_bytes(file.as_ref()).unwrap());
    }

    #[track_caller]
    pub(crate) fn get<T: Component + Clone>(&self, entity: Entity) -> T {
        T::clone(&self.world.get::<&T>(entity).unwrap())
    }
}

/// It has `T` under the name "It".
pub(crate) fn schema_of<T: Saved>() -> Schema {
    let mut schema = Schema::new();
    schema.add::<T>().saved_as("It");
    schema
}

/// A tree of one entity, `0v1`.
pub(crate) fn scene_of<T: Saved>(value: T) -> Scene {
    let mut stage = Stage::new(&schema_of::<T>());
    let root = stage.add(None, (value,));
    stage.tree(root)
}

pub(crate) fn root_value<T: Saved>(scene: &Scene) -> T {
    let mut stage = Stage::new(&Schema::new());
    let root = stage.spawn(scene).root();
    stage.get(root)
}

pub(crate) fn value_in<T: Saved>(file: impl AsRef<[u8]>) -> Result<T, Error> {
    schema_of::<T>().from_bytes(file.as_ref()).map(|it| root_value(&it))
}

/// Only writing may fail.
#[track_caller]
pub(crate) fn through<T: Saved>(format: Format, value: &T) -> Result<T, Error> {
    let file = scene_of(value.clone()).to_bytes(format)?;
    Ok(value_in(file).expect("what is written is read"))
}

pub(crate) fn ron_with(component: &str) -> String {
    format!(r#"(entities: [(components: {{"It": {component}}})])"#)
}

pub(crate) fn json_with(component: &str) -> String {
    format!(r#"{{"entities": [{{"components": {{"It": {component}}}}}]}}"#)
}

#[track_caller]
pub(crate) fn assert_refused<T>(outcome: Result<T, impl ToString>, words: &[&str]) {
    let Err(refusal) = outcome.map_err(|it| it.to_string()) else {
        panic!("it is not refused with {words:?}")
    };
    assert!(words.iter().all(|it| refusal.contains(it)), "{refusal}\nlacks one of {words:?}");
}
