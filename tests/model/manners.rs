//! Calls that have to come to the same. A disguised run takes each in turn.

use ebbtide::hecs::Entity;
use ebbtide::{Error, Lifecycle, Shape};

use super::harness::Harness;
use super::reference::State;
use crate::common::Dropper;

impl Harness {
    pub(crate) fn spawn_somehow(
        &mut self,
        parent: Option<Entity>,
        bundle: (Dropper<0>,),
    ) -> Result<Entity, Error> {
        let Self { engine, world, .. } = self;
        match (self.manner % 4, parent) {
            (0, None) => Ok(engine.spawn(world, bundle)),
            (0, Some(parent)) => engine.spawn_child(world, parent, bundle),
            (1, None) => Ok(engine.spawn_batch(world, [bundle])[0]),
            (1, Some(parent)) => Ok(engine.spawn_children(world, parent, [bundle])?[0]),
            (2, None) => Ok(engine.build(world, bundle).id()),
            (2, Some(parent)) => {
                let mut child = parent;
                engine.edit(world, parent)?.with_children(|it| child = it.child(bundle).id());
                Ok(child)
            }
            _ => {
                let shape = Shape::new().with::<Dropper<0>>();
                engine.spawner(world).spawn(&shape, parent, |_, slots| slots.put(bundle.0))
            }
        }
    }

    pub(crate) fn destroy_somehow(&mut self, node: usize) -> Result<(), Error> {
        let (entity, is_alive) = (self.entity(node), self.model.nodes[node].state == State::Alive);
        let Self { engine, world, .. } = self;
        let rows = world.query_mut::<(Entity, &Lifecycle)>().with::<&Dropper<0>>().into_iter();
        let is_sole_match = rows.filter(|it| it.1.is_alive()).map(|it| it.0).eq([entity]);
        let matches = match self.manner / 4 % 4 {
            1 => return engine.destroy_batch(world, &[entity, entity]),
            2 if is_alive => engine.destroy_where::<()>(world, |other, ()| other == entity),
            3 if is_sole_match => engine.destroy_matching::<&Dropper<0>>(world),
            _ => return engine.destroy(world, entity),
        };
        assert_eq!(matches, 1);
        Ok(())
    }
}
