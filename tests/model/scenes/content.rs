//! The model's components, and a physics whose objects need each other and are counted.

use std::collections::{BTreeMap, BTreeSet};
use std::error::Error;

use ebbtide::hecs::{Entity, EntityRef};
use ebbtide::{DependencyOrder, Engine, Managed, Releaser, SharedDestructor};
use ebbtide_scene::{Entry, Making, Resource, Schema};

use crate::common::explode;

/// Every entity of the game's has one. A copy has that of its original.
#[derive(Debug, Clone, Copy, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(super) struct Label(pub(super) u32);

#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(super) struct Aim(pub(super) Vec<Entity>);

pub(super) struct Particle;

/// A restore keeps it if the mass is the same, and sets its speed.
pub(super) struct Body {
    pub(super) id: Managed<u64>,
    pub(super) mass: u8,
    pub(super) speed: u8,
}

/// It refers to its own entity and to `to`, and has the bodies that they had when it was made.
pub(super) struct Joint {
    pub(super) id: Managed<u64>,
    pub(super) to: Entity,
    pub(super) bodies: [Option<u64>; 2],
}

/// It has the body that its parent had when it was made. It is listed last, so it may have to wait for a joint.
pub(super) struct Collider {
    pub(super) id: Managed<u64>,
    pub(super) body: Option<u64>,
}

/// A handle into the part of the physics that is rolled back whole.
pub(super) struct Token(pub(super) Managed<u32>);

#[derive(Clone, Default)]
pub(super) struct Pool {
    pub(super) tokens: BTreeSet<u32>,
    next: u32,
}

#[derive(Default)]
pub(super) struct Physics {
    /// The entity that each was made for.
    pub(super) objects: BTreeMap<u64, Entity>,
    pub(super) made: u64,
    pub(super) pool: Pool,
    pub(super) log: Vec<String>,
    /// After that many more, a `make` fails: by a panic, or else by an error.
    pub(super) fuse: Option<(u32, bool)>,
    pub(super) updates: usize,
    pub(super) object_releaser: Releaser<u64>,
    pub(super) token_releaser: Releaser<u32>,
}

type Made<T> = Result<T, Box<dyn Error + Send + Sync>>;

impl Physics {
    pub(super) fn new(engine: &mut Engine<Self>) -> Self {
        let object_releaser = engine.add_releaser(|id: u64, physics: &mut Self| {
            physics.objects.remove(&id).expect("each object is released once");
        });
        let token_releaser = engine.add_releaser(|token: u32, physics: &mut Self| {
            assert!(physics.pool.tokens.remove(&token), "each token is released once");
        });
        Self { object_releaser, token_releaser, ..Self::default() }
    }

    pub(super) fn object(&mut self, entity: Entity) -> Managed<u64> {
        self.made += 1;
        self.objects.insert(self.made, entity);
        self.object_releaser.manage(self.made)
    }

    pub(super) fn token(&mut self) -> Token {
        self.pool.next += 1;
        self.pool.tokens.insert(self.pool.next);
        Token(self.token_releaser.manage(self.pool.next))
    }

    fn burn_fuse(&mut self) -> Made<()> {
        match self.fuse.take() {
            Some((0, true)) => explode("injected"),
            Some((0, false)) => return Err("injected".into()),
            other => self.fuse = other.map(|(left, panics)| (left - 1, panics)),
        }
        Ok(())
    }
}

fn new_object(making: &mut Making<'_, Physics>) -> Made<Managed<u64>> {
    let entity = making.entity();
    making.context().burn_fuse().map(|()| making.context().object(entity))
}

fn body_of(making: &Making<'_, Physics>, entity: Entity) -> Option<u64> {
    making.get::<Body>(entity).map(|body| *body.id)
}

struct Bodies;

impl Resource<Physics> for Bodies {
    type Component = Body;
    type Description = (u8, u8);

    fn describe(&self, body: &Body, _: EntityRef<'_>, _: &Physics) -> (u8, u8) {
        (body.mass, body.speed)
    }

    fn make(&self, &(mass, speed): &(u8, u8), making: &mut Making<'_, Physics>) -> Made<Body> {
        Ok(Body { id: new_object(making)?, mass, speed })
    }

    fn can_keep(&self, body: &Body, description: &(u8, u8), _: &Physics) -> bool {
        body.mass == description.0
    }

    fn update(&self, body: &mut Body, description: &(u8, u8), physics: &mut Physics) {
        (body.speed, physics.updates) = (description.1, physics.updates + 1);
    }
}

struct Joints;

impl Resource<Physics> for Joints {
    type Component = Joint;
    type Description = [Entity; 2];

    fn describe(&self, joint: &Joint, entity: EntityRef<'_>, _: &Physics) -> [Entity; 2] {
        [entity.entity(), joint.to]
    }

    fn make(&self, ends: &[Entity; 2], making: &mut Making<'_, Physics>) -> Made<Joint> {
        assert_eq!(ends[0], making.entity());
        let bodies = ends.map(|end| body_of(making, end));
        Ok(Joint { id: new_object(making)?, to: ends[1], bodies })
    }

    fn can_keep(&self, joint: &Joint, ends: &[Entity; 2], _: &Physics) -> bool {
        joint.to == ends[1]
    }
}

struct Colliders;

impl Resource<Physics> for Colliders {
    type Component = Collider;
    type Description = ();

    fn describe(&self, _: &Collider, _: EntityRef<'_>, _: &Physics) {}

    fn make(&self, (): &(), making: &mut Making<'_, Physics>) -> Made<Collider> {
        let body = making.parent().and_then(|parent| body_of(making, parent));
        Ok(Collider { id: new_object(making)?, body })
    }
}

pub(super) fn by_label() -> DependencyOrder {
    DependencyOrder::new(|world, _, dependencies, ranks| {
        for (rank, &entity) in ranks.iter_mut().zip(dependencies) {
            *rank = world.get::<&Label>(entity).map_or(0, |it| it.0 as usize % 3);
        }
    })
}

pub(super) const CALLBACKS: [&str; 2] = ["first", "last"];

pub(super) fn name_callbacks(engine: &mut Engine<Physics>) {
    for name in CALLBACKS {
        let log = SharedDestructor::<Physics>::new(move |t| {
            let event = format!("{name} {:?} {:?} {:?}", t.entity(), t.root(), t.cause());
            t.context().log.push(event);
        });
        engine.name_destructor(name, &log).unwrap();
    }
}

#[cfg(feature = "serde")]
fn named<T: serde::Serialize + serde::de::DeserializeOwned>(
    entry: Entry<'_, T, Physics>,
    name: &str,
) {
    entry.saved_as(name);
}

#[cfg(not(feature = "serde"))]
fn named<T>(_: Entry<'_, T, Physics>, _: &str) {}

/// For prefabs, whose copies need tokens of their own.
pub(super) fn prefab_schema() -> Schema<Physics> {
    let mut schema = Schema::default();
    named(schema.add::<Label>(), "Label");
    named(schema.add_with(Bodies), "Body");
    named(schema.add::<Aim>().with_entities(|aim, visit| aim.0.iter_mut().for_each(visit)), "Aim");
    let joints =
        schema.add_with(Joints).with_entities(|ends, visit| ends.iter_mut().for_each(visit));
    #[cfg(feature = "serde")]
    let joints =
        joints.migrate_from("Hinge", |it: &super::storing::other_version::Hinge| [it.from, it.to]);
    named(joints, "Joint");
    named(schema.add_with(Colliders), "Collider");
    named(schema.add_resource(|_: &DependencyOrder, _| (), |(), _, _| by_label()), "Order");
    named(schema.add_resource(|_: &Token, _| (), |(), _, physics| physics.token()), "Token");
    schema.leave_out_entities_with::<Particle>();
    schema
}

pub(super) fn world_schema(physics: &Physics, is_exact: bool) -> Schema<Physics> {
    let mut schema = prefab_schema();
    let make = |&token: &u32, _, physics: &mut Physics| Token(physics.token_releaser.manage(token));
    named(schema.add_resource(|token: &Token, _| *token.0, make), "Token");
    schema.rolled_back(&physics.token_releaser);
    if is_exact {
        schema.require_exact_replay()
    } else {
        schema.leave_out_all()
    }
    schema
}
