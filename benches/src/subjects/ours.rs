use ebbtide::hecs::{DynamicBundle, Entity, World};
use ebbtide::{Engine, Name, Releaser, SharedDestructor, Teardown};

use super::game::{insert_tags, with_bundle};
use super::{Payload, Position, Subject, Variant, Velocity, observe};
use crate::workload::Look;

/// This engine.
#[expect(missing_debug_implementations, reason = "`World` has none")]
pub struct Ebbtide {
    /// The engine.
    pub engine: Engine,
    /// Its world.
    pub world: World,
    variant: Variant,
    shared: SharedDestructor,
    releaser: Releaser<[f32; 3]>,
}

impl Ebbtide {
    fn spawn_bundle(&mut self, parent: Option<Entity>, bundle: impl DynamicBundle) -> Entity {
        let entity = match parent {
            Some(parent) => self.engine.spawn_child(&mut self.world, parent, bundle).unwrap(),
            None => self.engine.spawn(&mut self.world, bundle),
        };
        if self.variant == Variant::Callback {
            let read = |t: &mut Teardown<'_>| observe(t.get::<&Position>().unwrap().0);
            self.engine.register_destructor(&mut self.world, entity, read).unwrap();
        } else if self.variant == Variant::Shared {
            self.engine.register_shared_destructor(&mut self.world, entity, &self.shared).unwrap();
        }
        entity
    }
}

impl Subject for Ebbtide {
    type Id = Entity;

    fn new(variant: Variant) -> Self {
        let mut engine = Engine::new();
        if variant == Variant::Hook {
            engine.add_hook(|position: &Position, _| observe(position.0));
        } else if variant == Variant::BatchHook {
            engine
                .add_batch_hook(|_, all: &[Position], ()| all.iter().for_each(|it| observe(it.0)));
        }
        let shared = SharedDestructor::reading(|position: &Position, _| observe(position.0));
        let releaser = engine.add_releaser(|value, ()| observe(value));
        Self { engine, world: World::new(), variant, shared, releaser }
    }

    fn variant(&self) -> Variant {
        self.variant
    }

    fn spawn(&mut self, parent: Option<Entity>) -> Entity {
        let (position, velocity) = (Position::default(), Velocity::default());
        match self.variant {
            Variant::Heap => self.spawn_bundle(parent, (position, velocity, Payload::default())),
            Variant::Managed => {
                self.spawn_bundle(parent, (position, velocity, self.releaser.manage([0.0; 3])))
            }
            Variant::Named => self.spawn_bundle(parent, (position, velocity, Name::new("joint"))),
            _ => self.spawn_bundle(parent, (position, velocity)),
        }
    }

    fn spawn_for_game(&mut self, parent: Option<Entity>, look: Look) -> Entity {
        let entity = with_bundle!(look, [], |bundle| self.spawn_bundle(parent, bundle));
        insert_tags(&mut self.world, entity, look);
        entity
    }

    fn spawn_children(&mut self, parent: Entity, count: usize) {
        let bundles = (0..count).map(|_| (Position::default(), Velocity::default()));
        self.engine.spawn_children(&mut self.world, parent, bundles).unwrap();
    }

    fn destroy(&mut self, targets: &[Entity]) {
        for &target in targets {
            self.engine.destroy(&mut self.world, target).unwrap();
        }
        self.engine.sweep(&mut self.world, &mut ()).unwrap();
    }

    fn count(&mut self) -> usize {
        self.world.len() as usize
    }
}
