use ebbtide::hecs::{Entity, World};

use super::{Position, Subject, Variant, Velocity};

/// `World::despawn` over a list known in advance, newest first. Always [`Variant::Plain`].
#[expect(missing_debug_implementations, reason = "`World` has none")]
pub struct Floor(World);

impl Subject for Floor {
    type Id = Entity;
    const HAS_HIERARCHY: bool = false;

    fn new(_: Variant) -> Self {
        Self(World::new())
    }

    fn variant(&self) -> Variant {
        Variant::Plain
    }

    fn spawn(&mut self, _: Option<Entity>) -> Entity {
        self.0.spawn((Position::default(), Velocity::default()))
    }

    fn destroy(&mut self, dying: &[Entity]) {
        dying.iter().rev().for_each(|&entity| self.0.despawn(entity).unwrap());
    }

    fn count(&mut self) -> usize {
        self.0.len() as usize
    }
}
