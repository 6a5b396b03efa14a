//! A kind of link for each policy.

use ebbtide::hecs::Entity;
use ebbtide::{Lifecycle, Link, LinkPolicy};

use super::Rig;

macro_rules! kinds {
    ($($name:ident: $policy:ident),*) => {$(
        pub struct $name;

        impl Link for $name {
            const NAME: &'static str = stringify!($name);
            const POLICY: LinkPolicy = LinkPolicy::$policy;
        }
    )*};
}

kinds!(Likes: Weak, Joins: Needs, Uses: Owns, Visits: Owns);

impl Rig {
    pub fn roots<const N: usize>(&mut self, names: [&str; N]) -> [Entity; N] {
        names.map(|name| self.root(name))
    }

    pub fn link<L: Link>(&mut self, source: Entity, target: Entity) {
        self.engine.link::<L>(&mut self.world, source, target).unwrap();
    }

    pub fn unlink<L: Link>(&mut self, source: Entity, target: Entity) {
        self.engine.unlink::<L>(&mut self.world, source, target).unwrap();
    }

    pub fn targets<L: Link>(&self, source: Entity) -> Vec<Entity> {
        self.engine.hierarchy(&self.world).targets::<L>(source).unwrap().collect()
    }

    pub fn sources<L: Link>(&self, target: Entity) -> Vec<Entity> {
        self.engine.hierarchy(&self.world).sources::<L>(target).unwrap().collect()
    }

    pub fn pause(&mut self, entity: Entity) {
        self.engine.pause(&mut self.world, entity).unwrap();
    }

    pub fn resume(&mut self, entity: Entity) {
        self.engine.resume(&mut self.world, entity).unwrap();
    }

    /// A letter for each entity: `P` paused, `-` not.
    pub fn pauses(&self, entities: &[Entity]) -> String {
        let is_paused = |entity| self.world.get::<&Lifecycle>(entity).unwrap().is_paused();
        entities.iter().map(|&it| if is_paused(it) { 'P' } else { '-' }).collect()
    }
}
