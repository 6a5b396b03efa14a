//! The model's components, each of which it sees as JSON, and a physics whose objects are counted.

use std::collections::BTreeMap;
use std::error::Error;

use ebbtide::hecs::{Component, Entity, EntityRef, World};
use ebbtide::{Engine, Managed, Releaser, SharedDestructor};
use ebbtide_scene::{Making, Resource, Schema};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use serde_json::{Value, from_value, json};

use crate::common::explode;

#[derive(Clone, Serialize, Deserialize)]
struct Armour {
    front: u8,
    back: u8,
}

#[derive(Clone, Serialize, Deserialize)]
struct Stats {
    health: u8,
    armour: Armour,
    #[serde(default, skip_serializing_if = "is_zero")]
    bonus: u8,
}

fn is_zero(number: &u8) -> bool {
    *number == 0
}

#[derive(Clone, Serialize, Deserialize)]
struct Bag(BTreeMap<String, Armour>);

#[derive(Clone, Serialize, Deserialize)]
struct Guard {
    cover: Option<Armour>,
    ward: Option<Entity>,
    route: Vec<Entity>,
}

#[derive(Clone, Serialize, Deserialize)]
enum Shape {
    Dot,
    Ring { inner: u8, outer: u8 },
    Line(Entity),
}

#[derive(Clone, Serialize, Deserialize)]
#[serde(tag = "type")]
enum Mood {
    Idle,
    Patrol { pace: u8, range: u8 },
    Chase { pace: u8, prey: Entity },
}

pub(super) fn complete_mood(value: &Value) -> Option<Value> {
    Mood::deserialize(value).ok().map(|it| to_json(&it))
}

#[derive(Clone, Serialize, Deserialize)]
struct Mind {
    wit: u8,
    mood: Mood,
}

#[derive(Clone, Serialize, Deserialize)]
struct Flag;

/// It can be kept if the mass is the same.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Body {
    mass: u8,
    speed: u8,
}

/// It can be kept if `to` is the same.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Joint {
    to: Entity,
    slack: u8,
}

/// It is never kept.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Collider {
    size: u8,
}

/// The resource that a `D` describes.
pub(super) struct Object<D> {
    pub(super) id: Managed<u64>,
    description: D,
    /// For a joint, the bodies that its two ends had when it was made.
    pub(super) bodies: [Option<u64>; 2],
}

#[derive(Default)]
pub(super) struct Physics {
    /// The entity that each was made for.
    pub(super) objects: BTreeMap<u64, Entity>,
    pub(super) made: u64,
    pub(super) updates: usize,
    /// Each callback that has run.
    pub(super) log: Vec<(Entity, &'static str)>,
    /// After that many more, a `make` fails: by a panic, or else by an error.
    pub(super) fuse: Option<(u32, bool)>,
    /// A reload forgives the failure of a joint whose other end is gone, as it may be after play.
    pub(super) spares_joints: bool,
    pub(super) releaser: Releaser<u64>,
}

/// The first is for the game's code, and the others for files.
pub(super) const CALLBACKS: [&str; 5] = ["game", "boom", "drop", "fade", "ring"];

impl Physics {
    pub(super) fn new(engine: &mut Engine<Self>) -> Self {
        for name in CALLBACKS {
            let log = SharedDestructor::<Self>::new(move |t| {
                let entity = t.entity();
                t.context().log.push((entity, name));
            });
            engine.name_destructor(name, &log).unwrap();
        }
        let releaser = engine.add_releaser(|id: u64, physics: &mut Self| {
            physics.objects.remove(&id).expect("each object is released once");
        });
        Self { releaser, ..Self::default() }
    }

    fn object<D>(&mut self, entity: Entity, description: D, bodies: [Option<u64>; 2]) -> Object<D> {
        self.made += 1;
        self.objects.insert(self.made, entity);
        Object { id: self.releaser.manage(self.made), description, bodies }
    }
}

struct Objects<D> {
    can_keep: fn(&D, &D) -> bool,
    other_end: fn(&D) -> Option<Entity>,
}

impl<D: Component + Clone> Resource<Physics> for Objects<D> {
    type Component = Object<D>;
    type Description = D;

    fn describe(&self, object: &Object<D>, _: EntityRef<'_>, _: &Physics) -> D {
        object.description.clone()
    }

    fn make(
        &self,
        description: &D,
        making: &mut Making<'_, Physics>,
    ) -> Result<Object<D>, Box<dyn Error + Send + Sync>> {
        let (entity, other_end) = (making.entity(), (self.other_end)(description));
        let Physics { fuse, spares_joints, .. } = making.context();
        match fuse.take() {
            lit if other_end.is_some_and(|it| *spares_joints || it == Entity::DANGLING) => {
                *fuse = lit
            }
            Some((0, true)) => explode("injected"),
            Some((0, false)) => return Err("injected".into()),
            other => *fuse = other.map(|(left, panics)| (left - 1, panics)),
        }
        let body_of = |end| making.get::<Object<Body>>(end).map(|it| *it.id);
        let bodies = other_end.map_or([None; 2], |to| [entity, to].map(body_of));
        Ok(making.context().object(entity, description.clone(), bodies))
    }

    fn can_keep(&self, object: &Object<D>, description: &D, _: &Physics) -> bool {
        (self.can_keep)(&object.description, description)
    }

    fn update(&self, object: &mut Object<D>, description: &D, physics: &mut Physics) {
        object.description = description.clone();
        physics.updates += 1;
    }
}

pub(super) fn schema() -> Schema<Physics> {
    let mut schema = Schema::default();
    schema.add::<Stats>().saved_as("Stats");
    schema.add::<Bag>().saved_as("Bag");
    schema.add::<Flag>().saved_as("Flag");
    schema
        .add::<Guard>()
        .saved_as("Guard")
        .with_entities(|it, visit| it.ward.iter_mut().chain(&mut it.route).for_each(visit));
    schema.add::<Shape>().saved_as("Shape").with_entities(|it, visit| {
        if let Shape::Line(to) = it {
            visit(to);
        }
    });
    schema.add::<Mind>().saved_as("Mind").with_entities(|it, visit| {
        if let Mood::Chase { prey, .. } = &mut it.mood {
            visit(prey);
        }
    });
    let bodies = Objects::<Body> { can_keep: |old, new| old.mass == new.mass, other_end: |_| None };
    schema.add_with(bodies).saved_as("Body");
    let joints =
        Objects::<Joint> { can_keep: |old, new| old.to == new.to, other_end: |it| Some(it.to) };
    schema.add_with(joints).saved_as("Joint").with_entities(|it, visit| visit(&mut it.to));
    schema
        .add_with(Objects::<Collider> { can_keep: |_, _| false, other_end: |_| None })
        .saved_as("Collider");
    schema
}

/// One type of component.
pub(super) struct Kind {
    pub(super) name: &'static str,
    /// With each field that has a default. `None` if it is not of this type.
    pub(super) complete: fn(&Value) -> Option<Value>,
    pub(super) get: fn(EntityRef<'_>) -> Option<Value>,
    /// `None` removes it.
    pub(super) set: fn(&mut World, &mut Physics, Entity, Option<Value>),
    pub(super) object: fn(EntityRef<'_>) -> Option<u64>,
}

fn to_json(component: &impl Serialize) -> Value {
    let mut value = serde_json::to_value(component).unwrap();
    if value.get("health").is_some() {
        value.as_object_mut().unwrap().entry("bonus").or_insert(json!(0));
    }
    value
}

fn put<T: Component>(world: &mut World, entity: Entity, component: Option<T>) {
    match component {
        Some(component) => world.insert_one(entity, component).unwrap(),
        None => drop(world.remove_one::<T>(entity)),
    }
}

const fn plain<T: Component + Serialize + DeserializeOwned>(name: &'static str) -> Kind {
    Kind {
        name,
        complete: |value| T::deserialize(value).ok().map(|it| to_json(&it)),
        get: |entity| entity.get::<&T>().map(|it| to_json(&*it)),
        set: |world, _, entity, value| {
            put::<T>(world, entity, value.map(|it| from_value(it).unwrap()))
        },
        object: |_| None,
    }
}

const fn resource<D: Component + Serialize + DeserializeOwned>(name: &'static str) -> Kind {
    Kind {
        get: |entity| entity.get::<&Object<D>>().map(|it| to_json(&it.description)),
        set: |world, physics, entity, value| {
            let object =
                value.map(|it| physics.object::<D>(entity, from_value(it).unwrap(), [None; 2]));
            put(world, entity, object);
        },
        object: |entity| entity.get::<&Object<D>>().map(|it| *it.id),
        ..plain::<D>(name)
    }
}

pub(super) static KINDS: [Kind; 9] = [
    plain::<Stats>("Stats"),
    plain::<Bag>("Bag"),
    plain::<Flag>("Flag"),
    plain::<Guard>("Guard"),
    plain::<Shape>("Shape"),
    plain::<Mind>("Mind"),
    resource::<Body>("Body"),
    resource::<Joint>("Joint"),
    resource::<Collider>("Collider"),
];

pub(super) fn kind(name: &str) -> Option<&'static Kind> {
    KINDS.iter().find(|it| it.name == name)
}
