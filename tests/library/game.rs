//! A game with a tank and a level that has two of them.

use std::collections::BTreeMap;

use ebbtide::hecs::{Component, Entity, EntityRef, World};
use ebbtide::{Engine, Managed, Name, Releaser, SharedDestructor};
use ebbtide_scene::{Error, Format, Instance, Library, Making, Resource, Scene, Schema};
use serde::{Deserialize, Serialize};

use crate::common::empty;

pub(crate) const TANK: &str = r##"(entities: [
    (id: "tank", components: {"Health": (now: 10, max: 10), "Shield": (3), "Body": 100}),
    (id: "hull", parent: "tank"),
    (id: "turret", parent: "hull", destructors: ["log"], components: {"Aim": ("#flare"), "Body": 5, "Joint": "#tank"}),
    (id: "flare", parent: "tank", components: {"Health": (now: 1, max: 1)}),
])"##;

pub(crate) const LEVEL: &str = r##"{ "version": 2, "entities": [
  { "id": "level" },
  { "id": "boss", "parent": "level", "prefab": "tank",
    "components": { "Health": { "max": 500 } }, "without": ["Shield"],
    "overrides": { "turret": { "components": { "Aim": "#player" } }, "flare": { "removed": true } } },
  { "id": "flag", "parent": "boss/turret" },
  { "id": "guard", "parent": "level", "prefab": "tank" },
  { "id": "player", "was": ["hero"], "parent": "level", "components": { "Aim": "#boss/turret" } }
] }"##;

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Health {
    pub(crate) now: u32,
    pub(crate) max: u32,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Shield(pub(crate) u32);

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Aim(pub(crate) Entity);

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) enum Weapon {
    Gun {
        range: u32,
        #[serde(default)]
        rounds: [u32; 2],
    },
    Bow {
        pull: u32,
    },
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(tag = "type")]
pub(crate) enum Outline {
    Circle { radius: u32 },
    Square { side: u32 },
}

#[derive(Debug, Clone, PartialEq, Default, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Gear {
    pub(crate) items: BTreeMap<u32, Health>,
    pub(crate) tags: Vec<String>,
    pub(crate) spare: Option<Health>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) weapon: Option<Weapon>,
    #[serde(alias = "shape")]
    pub(crate) outline: Option<Outline>,
}

/// An index into [`Physics::masses`].
pub(crate) struct Body(pub(crate) Managed<usize>);

pub(crate) struct Joint {
    to: Entity,
    pub(crate) ends: [usize; 2],
}

#[derive(Default)]
pub(crate) struct Physics {
    pub(crate) masses: Vec<Option<u32>>,
    pub(crate) keeps_bodies: bool,
    pub(crate) destroyed: Vec<Entity>,
}

type Made<T> = Result<T, Box<dyn std::error::Error + Send + Sync>>;

struct Bodies(Releaser<usize>);

impl Resource<Physics> for Bodies {
    type Component = Body;
    type Description = u32;

    fn describe(&self, body: &Body, _: EntityRef<'_>, physics: &Physics) -> u32 {
        physics.masses[*body.0].unwrap()
    }

    fn make(&self, &mass: &u32, making: &mut Making<'_, Physics>) -> Made<Body> {
        let masses = &mut making.context().masses;
        masses.push(Some((mass > 0).then_some(mass).ok_or("a body needs a mass")?));
        Ok(Body(self.0.manage(masses.len() - 1)))
    }

    fn can_keep(&self, _: &Body, _: &u32, physics: &Physics) -> bool {
        physics.keeps_bodies
    }

    fn update(&self, body: &mut Body, &mass: &u32, physics: &mut Physics) {
        physics.masses[*body.0] = Some(mass);
    }
}

struct Joints;

impl Resource<Physics> for Joints {
    type Component = Joint;
    type Description = Entity;

    fn describe(&self, joint: &Joint, _: EntityRef<'_>, _: &Physics) -> Entity {
        joint.to
    }

    fn make(&self, &to: &Entity, making: &mut Making<'_, Physics>) -> Made<Joint> {
        let body =
            |entity| making.get::<Body>(entity).map(|it| *it.0).ok_or("a joint needs two bodies");
        Ok(Joint { to, ends: [body(making.entity())?, body(to)?] })
    }
}

pub(crate) struct Game {
    pub(crate) engine: Engine<Physics>,
    pub(crate) world: World,
    pub(crate) physics: Physics,
    pub(crate) library: Library<Physics>,
}

impl Game {
    pub(crate) fn new() -> Self {
        let mut game = Self::without_files();
        game.insert("level", LEVEL);
        game.insert("tank", TANK);
        game
    }

    pub(crate) fn without_files() -> Self {
        let ((mut engine, world), mut schema) = (empty::<Physics>(), Schema::<Physics>::default());
        let log = SharedDestructor::<Physics>::new(|t| {
            let (entity, physics) = t.entity_and_context();
            physics.destroyed.push(entity);
        });
        engine.name_destructor("log", &log).unwrap();
        let bodies =
            engine.add_releaser(|body: usize, physics| _ = physics.masses[body].take().unwrap());
        schema.add::<Health>().saved_as("Health");
        schema.add::<Shield>().saved_as("Shield");
        schema.add::<Gear>().saved_as("Gear");
        schema.add::<Aim>().saved_as("Aim").with_entities(|aim, visit| visit(&mut aim.0));
        schema.add_with(Bodies(bodies)).saved_as("Body");
        schema.add_with(Joints).saved_as("Joint").with_entities(|to, visit| visit(to));
        Self { engine, world, physics: Physics::default(), library: Library::new(schema) }
    }

    #[track_caller]
    pub(crate) fn insert(&mut self, name: &str, text: &str) {
        self.library.insert(name, text.as_bytes()).unwrap();
    }

    #[track_caller]
    pub(crate) fn spawn(&mut self, name: &str) -> Instance {
        self.copy(&self.library.scene(name).unwrap())
    }

    #[track_caller]
    pub(crate) fn copy(&mut self, scene: &Scene<Physics>) -> Instance {
        scene.spawn(&mut self.engine, &mut self.world, &mut self.physics).unwrap()
    }

    pub(crate) fn reload(&mut self) -> Result<(), Error> {
        self.library.reload(&mut self.engine, &mut self.world, &mut self.physics)
    }

    /// Replaces a file, reloads and sweeps.
    #[track_caller]
    pub(crate) fn edit(&mut self, name: &str, text: &str) {
        self.insert(name, text);
        self.reload().unwrap();
        self.sweep();
    }

    pub(crate) fn sweep(&mut self) {
        self.engine.sweep(&mut self.world, &mut self.physics).unwrap();
        assert_eq!(self.engine.audit(&self.world), []);
        let bodies = self.world.query_mut::<&Body>().into_iter().count();
        assert_eq!(self.physics.masses.iter().flatten().count(), bodies);
    }

    pub(crate) fn destroy(&mut self, entity: Entity) {
        self.engine.destroy_now(&mut self.world, &mut self.physics, entity).unwrap();
    }

    pub(crate) fn capture(&self, root: Entity) -> Scene<Physics> {
        self.library.schema().capture_tree(&self.engine, &self.world, &self.physics, root).unwrap()
    }

    #[track_caller]
    pub(crate) fn write(&self, root: Entity, format: Format) -> String {
        let bytes = self.library.write(&self.engine, &self.world, &self.physics, root, format);
        String::from_utf8(bytes.unwrap()).unwrap()
    }

    pub(crate) fn get<T: Component + Clone>(&self, entity: Entity) -> Option<T> {
        self.world.get::<&T>(entity).ok().map(|it| T::clone(&it))
    }

    pub(crate) fn body(&self, entity: Entity) -> usize {
        *self.world.get::<&Body>(entity).unwrap().0
    }

    pub(crate) fn children(&self, entity: Entity) -> Vec<Entity> {
        self.engine.hierarchy(&self.world).children(entity).unwrap().collect()
    }

    pub(crate) fn add(&mut self, parent: Entity, name: &'static str) -> Entity {
        self.engine.spawn_child(&mut self.world, parent, (Name::new(name),)).unwrap()
    }

    /// All that a file can say of a tree, with no handle and no word of prefabs.
    pub(crate) fn describe(&self, root: Entity) -> serde_json::Value {
        let mut file = serde_json::to_value(self.capture(root)).unwrap();
        for entity in file["entities"].as_array_mut().unwrap() {
            let entity = entity.as_object_mut().unwrap();
            entity
                .entry("components")
                .or_insert(serde_json::json!({}))
                .as_object_mut()
                .unwrap()
                .remove("ebbtide::Prefab");
        }
        file
    }
}

#[track_caller]
pub(crate) fn find<const N: usize>(instance: &Instance, paths: [&str; N]) -> [Entity; N] {
    paths.map(|it| instance.find(it).unwrap())
}

/// `text`, with the one `old` in it replaced.
#[track_caller]
pub(crate) fn edited(text: &str, old: &str, new: &str) -> String {
    assert_eq!(text.matches(old).count(), 1, "{old}");
    text.replace(old, new)
}
