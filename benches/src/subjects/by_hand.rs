use std::mem;

use ebbtide::hecs::{Entity, World};

use super::game::{insert_tags, with_bundle};
use super::{Payload, Position, Subject, Variant, Velocity, observe};
use crate::workload::Look;

/// A hierarchy written by hand on hecs, and torn down by recursion.
#[expect(missing_debug_implementations, reason = "`World` has none")]
pub struct ByHand {
    world: World,
    variant: Variant,
}

/// One component, so that each entity costs one lookup.
struct Node {
    parent: Option<Entity>,
    children: Vec<Entity>,
    on_destroy: Option<fn(&World, Entity)>,
}

fn read_position(world: &World, entity: Entity) {
    observe(world.get::<&Position>(entity).unwrap().0);
}

/// Returns the parent that `entity` had.
fn despawn_recursive(world: &mut World, entity: Entity) -> Option<Entity> {
    let node = world.query_one_mut::<&mut Node>(entity).unwrap();
    let (parent, children) = (node.parent, mem::take(&mut node.children));
    if let Some(on_destroy) = node.on_destroy {
        on_destroy(world, entity);
    }
    for child in children {
        despawn_recursive(world, child);
    }
    world.despawn(entity).unwrap();
    parent
}

impl ByHand {
    fn node(&self, parent: Option<Entity>) -> Node {
        let has_callback = self.variant == Variant::Callback;
        Node { parent, children: Vec::new(), on_destroy: has_callback.then_some(read_position) }
    }

    fn link(&mut self, parent: Option<Entity>, child: Entity) -> Entity {
        if let Some(parent) = parent {
            self.world.query_one_mut::<&mut Node>(parent).unwrap().children.push(child);
        }
        child
    }
}

impl Subject for ByHand {
    type Id = Entity;

    fn new(variant: Variant) -> Self {
        Self { world: World::new(), variant }
    }

    fn variant(&self) -> Variant {
        self.variant
    }

    fn spawn(&mut self, parent: Option<Entity>) -> Entity {
        let (node, position, velocity) =
            (self.node(parent), Position::default(), Velocity::default());
        let entity = match self.variant {
            Variant::Heap => self.world.spawn((node, position, velocity, Payload::default())),
            _ => self.world.spawn((node, position, velocity)),
        };
        self.link(parent, entity)
    }

    fn spawn_for_game(&mut self, parent: Option<Entity>, look: Look) -> Entity {
        let entity = with_bundle!(look, [self.node(parent)], |bundle| self.world.spawn(bundle));
        insert_tags(&mut self.world, entity, look);
        self.link(parent, entity)
    }

    fn destroy(&mut self, targets: &[Entity]) {
        for &target in targets {
            if let Some(parent) = despawn_recursive(&mut self.world, target) {
                let siblings = &mut self.world.query_one_mut::<&mut Node>(parent).unwrap().children;
                siblings.remove(siblings.iter().position(|&sibling| sibling == target).unwrap());
            }
        }
    }

    fn count(&mut self) -> usize {
        self.world.len() as usize
    }
}
