use flecs_ecs::prelude::flecs::OnRemove;
use flecs_ecs::prelude::{Component, ComponentId, Entity, SystemAPI, World};

use super::{Subject, Variant, observe};

/// flecs through the `flecs_ecs` crate, with `ChildOf` pairs and without its runtime borrow checks.
#[derive(Debug)]
pub struct Flecs {
    world: World,
    variant: Variant,
}

#[derive(Component, Default)]
struct Position([f32; 3]);
#[derive(Component, Default)]
struct Velocity(#[expect(dead_code)] [f32; 3]);
#[derive(Component, Default)]
struct Payload(#[expect(dead_code)] Box<u64>);

impl Subject for Flecs {
    type Id = Entity;

    fn new(variant: Variant) -> Self {
        let world = World::new();
        if variant == Variant::Callback {
            // The crate's `on_remove` hook is called for only the first row of a table.
            world.observer::<OnRemove, &Position>().each(|position| observe(position.0));
        }
        Self { world, variant }
    }

    fn variant(&self) -> Variant {
        self.variant
    }

    fn spawn(&mut self, parent: Option<Entity>) -> Entity {
        let entity = self.world.entity().set(Position::default()).set(Velocity::default());
        if self.variant == Variant::Heap {
            entity.set(Payload::default());
        }
        // The pair goes on last, so that each parent makes one table and not three.
        parent.map_or(entity, |parent| entity.child_of(parent)).into()
    }

    fn destroy(&mut self, targets: &[Entity]) {
        for &target in targets {
            self.world.entity_from_id(target).destruct();
        }
    }

    fn count(&mut self) -> usize {
        self.world.count(Position::id()) as usize
    }
}
