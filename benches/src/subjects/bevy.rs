use bevy_ecs::prelude::{Bundle, ChildOf, Entity, World};

use super::game::{for_each_tag, with_bundle};
use super::{Payload, Position, Subject, Variant, Velocity, observe};
use crate::workload::Look;

/// bevy_ecs, with its `ChildOf` relationship.
#[derive(Debug)]
pub struct Bevy {
    world: World,
    variant: Variant,
}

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

    fn spawn_for_game(&mut self, parent: Option<Entity>, look: Look) -> Entity {
        let entity = with_bundle!(look, [], |bundle| self.spawn_bundle(parent, bundle));
        for_each_tag!(look, |tag| self.world.entity_mut(entity).insert(tag));
        entity
    }

    fn spawn_children(&mut self, parent: Entity, count: usize) {
        let bundle = |_| (Position::default(), Velocity::default(), ChildOf(parent));
        std::hint::black_box(self.world.spawn_batch((0..count).map(bundle)).collect::<Vec<_>>());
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
