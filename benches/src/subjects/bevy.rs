use bevy_ecs::prelude::{Bundle, ChildOf, Component, Entity, World};

use super::{Subject, Variant, observe};

/// bevy_ecs, with its `ChildOf` relationship.
#[derive(Debug)]
pub struct Bevy {
    world: World,
    variant: Variant,
}

#[derive(Component, Default)]
struct Position([f32; 3]);
#[derive(Component, Default)]
struct Velocity(#[expect(dead_code)] [f32; 3]);
#[derive(Component, Default)]
struct Payload(#[expect(dead_code)] Box<u64>);

impl Bevy {
    fn spawn_bundle(&mut self, parent: Option<Entity>, bundle: impl Bundle) -> Entity {
        match parent {
            Some(parent) => self.world.spawn((bundle, ChildOf(parent))).id(),
            None => self.world.spawn(bundle).id(),
        }
    }
}

impl Subject for Bevy {
    type Id = Entity;

    fn new(variant: Variant) -> Self {
        let mut world = World::new();
        if variant == Variant::Callback {
            world.register_component_hooks::<Position>().on_remove(|world, context| {
                observe(world.get::<Position>(context.entity).unwrap().0);
            });
        }
        Self { world, variant }
    }

    fn variant(&self) -> Variant {
        self.variant
    }

    fn spawn(&mut self, parent: Option<Entity>) -> Entity {
        let both = (Position::default(), Velocity::default());
        match self.variant {
            Variant::Heap => self.spawn_bundle(parent, (both, Payload::default())),
            _ => self.spawn_bundle(parent, both),
        }
    }

    fn destroy(&mut self, targets: &[Entity]) {
        for &target in targets {
            self.world.despawn(target);
        }
    }

    fn count(&mut self) -> usize {
        self.world.query::<&Position>().iter(&self.world).count()
    }
}
