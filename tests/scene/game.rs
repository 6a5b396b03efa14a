//! A game with a cloned component, a reference, a resource and named callbacks.

use std::time::Duration;

use ebbtide::hecs::{Entity, World};
use ebbtide::{Engine, Managed, Releaser, SharedDestructor};
use ebbtide_scene::{Error, Instance, Scene, Schema};

use crate::common::{empty, explode, list};

#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Targets(pub(crate) Vec<Entity>);

pub(crate) struct Body(pub(crate) Managed<usize>);

#[derive(Default)]
pub(crate) struct Physics {
    /// The mass and the entity of each body that has not been released.
    pub(crate) bodies: Vec<Option<(u32, Entity)>>,
    /// Making a body of this mass panics.
    pub(crate) bad_mass: Option<u32>,
    pub(crate) log: Vec<String>,
    releaser: Releaser<usize>,
}

impl Physics {
    fn add(&mut self, mass: u32, entity: Entity) -> Body {
        if self.bad_mass == Some(mass) {
            explode("bad mass");
        }
        self.bodies.push(Some((mass, entity)));
        Body(self.releaser.manage(self.bodies.len() - 1))
    }

    pub(crate) fn count(&self) -> usize {
        self.bodies.iter().flatten().count()
    }
}

pub(crate) struct Game {
    pub(crate) engine: Engine<Physics>,
    pub(crate) world: World,
    pub(crate) physics: Physics,
    pub(crate) schema: Schema<Physics>,
}

impl Game {
    pub(crate) fn new() -> Self {
        let ((mut engine, world), mut schema) = (empty::<Physics>(), Schema::<Physics>::default());
        for (name, prefix) in [("first", ""), ("last", "~")] {
            let log = SharedDestructor::<Physics>::reading(move |label: &String, t| {
                t.context().log.push(format!("{prefix}{label}"))
            });
            engine.name_destructor(name, &log).unwrap();
        }
        let releaser =
            engine.add_releaser(|body: usize, physics| _ = physics.bodies[body].take().unwrap());
        list!(schema, String, Targets);
        schema
            .add::<Targets>()
            .with_entities(|targets, visit| targets.0.iter_mut().for_each(visit));
        let _body = schema.add_resource(
            |body: &Body, physics| physics.bodies[*body.0].unwrap().0,
            |&mass, entity, physics| physics.add(mass, entity),
        );
        #[cfg(feature = "serde")]
        _body.saved_as("Body");
        Self { engine, world, physics: Physics { releaser, ..Physics::default() }, schema }
    }

    /// It logs its label from a destructor, and with `~` from a finalizer.
    pub(crate) fn add(&mut self, parent: Option<Entity>, label: &str) -> Entity {
        let Self { engine, world, .. } = self;
        let entity = engine.spawn(world, (label.to_owned(),));
        let [first, last] = ["first", "last"].map(|name| engine.destructor_named(name).unwrap());
        engine.register_shared_destructor(world, entity, &first).unwrap();
        engine.register_shared_finalizer(world, entity, &last).unwrap();
        parent.into_iter().for_each(|parent| engine.attach(world, parent, entity).unwrap());
        entity
    }

    pub(crate) fn give_body(&mut self, entity: Entity, mass: u32) {
        let body = self.physics.add(mass, entity);
        self.world.insert_one(entity, body).unwrap();
    }

    pub(crate) fn aim(&mut self, entity: Entity, targets: &[Entity]) {
        self.world.insert_one(entity, Targets(targets.to_vec())).unwrap();
    }

    /// A ship with a turret, its barrel, a hull and two dependencies. It has some of everything.
    pub(crate) fn ship(&mut self) -> [Entity; 4] {
        let ship = self.add(None, "ship");
        let turret = self.add(Some(ship), "turret");
        let barrel = self.add(Some(turret), "barrel");
        for label in ["device", "atlas"] {
            let dependency = self.add(None, label);
            self.engine.attach_dependency(&mut self.world, ship, dependency).unwrap();
        }
        let hull = self.add(Some(ship), "hull");
        self.aim(ship, &[hull, ship]);
        self.aim(turret, &[ship, barrel, turret]);
        self.give_body(ship, 100);
        self.give_body(hull, 7);
        self.engine.destroy_after(&self.world, barrel, Duration::from_millis(2500)).unwrap();
        self.engine.advance_time(Duration::from_secs(1));
        [ship, turret, barrel, hull]
    }

    /// Of `size` entities, with random links, references and bodies.
    pub(crate) fn random_tree(&mut self, random: &mut fastrand::Rng, size: usize) -> Entity {
        let all: Vec<_> = (0..size).map(|n| self.add(None, &n.to_string())).collect();
        for (n, &entity) in all.iter().enumerate() {
            let attach =
                if random.u8(..4) == 0 { Engine::attach_dependency } else { Engine::attach };
            if n > 0 {
                attach(&mut self.engine, &mut self.world, all[random.usize(..n)], entity).unwrap();
            }
            match random.u8(..6) {
                0..2 => self.aim(entity, &[(); 2].map(|()| all[random.usize(..size)])),
                2 => self.give_body(entity, n as u32),
                3 => self
                    .engine
                    .destroy_after(
                        &self.world,
                        entity,
                        Duration::from_nanos(random.u64(1..1 << 40)),
                    )
                    .unwrap(),
                _ => {}
            }
        }
        all[0]
    }

    pub(crate) fn capture(&self) -> Result<Scene<Physics>, Error> {
        self.schema.capture(&self.engine, &self.world, &self.physics)
    }

    pub(crate) fn prefab(&self, root: Entity) -> Result<Scene<Physics>, Error> {
        self.schema.capture_tree(&self.engine, &self.world, &self.physics, root)
    }

    pub(crate) fn spawn(&mut self, scene: &Scene<Physics>) -> Result<Instance, Error> {
        scene.spawn(&mut self.engine, &mut self.world, &mut self.physics)
    }

    pub(crate) fn restore(&mut self, scene: &Scene<Physics>) -> Result<(), Error> {
        scene.restore(&mut self.engine, &mut self.world, &mut self.physics)
    }

    pub(crate) fn swept(&mut self) -> String {
        self.engine.sweep(&mut self.world, &mut self.physics).unwrap();
        std::mem::take(&mut self.physics.log).join(" ")
    }

    pub(crate) fn destroyed(&mut self, entity: Entity) -> String {
        self.engine.destroy(&mut self.world, entity).unwrap();
        self.swept()
    }

    pub(crate) fn subtree(&self, root: Entity) -> Vec<Entity> {
        [root]
            .into_iter()
            .chain(self.engine.hierarchy(&self.world).descendants(root).unwrap())
            .collect()
    }

    pub(crate) fn targets(&self, entity: Entity) -> Vec<Entity> {
        self.world.get::<&Targets>(entity).map_or(Vec::new(), |it| it.0.clone())
    }

    /// All there is to say of a tree, with each entity called by its place in that.
    pub(crate) fn describe(&self, root: Entity) -> Vec<String> {
        let (all, hierarchy) = (self.subtree(root), self.engine.hierarchy(&self.world));
        let place = |entity: Entity| all.iter().position(|&it| it == entity);
        let describe = |&entity: &Entity| {
            let it = self.world.entity(entity).unwrap();
            let body = it.get::<&Body>().map(|body| self.physics.bodies[*body.0].unwrap());
            assert!(body.is_none_or(|body| body.1 == entity));
            let links = (
                hierarchy.parent(entity).unwrap().and_then(place),
                entity != root && hierarchy.is_dependency(entity).unwrap(),
            );
            let callbacks = it.get::<&ebbtide::Destructors>().unwrap();
            let names: Vec<_> = self
                .engine
                .destructor_names(&callbacks)
                .chain(["|"])
                .chain(self.engine.finalizer_names(&callbacks))
                .collect();
            let targets: Vec<_> = self.targets(entity).into_iter().map(place).collect();
            let timer = self.engine.time_left(&self.world, entity).unwrap();
            format!(
                "{:?} {links:?} {names:?} {targets:?} {:?} {timer:?} {}",
                it.get::<&String>(),
                body.map(|it| it.0),
                it.len()
            )
        };
        all.iter().map(describe).collect()
    }
}
