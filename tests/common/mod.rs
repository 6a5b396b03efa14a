//! The one helper that the engine's tests share.

#![allow(dead_code, unreachable_pub, reason = "each test file uses a part")]

mod cloning;
mod links;
mod scenes;
mod used;

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

#[allow(unused_imports, reason = "likewise")]
pub use cloning::clone_world;
use ebbtide::hecs::{Entity, EntityBuilder, World};
use ebbtide::{Budget, Engine, Finding, Report};
#[allow(unused_imports, reason = "likewise")]
pub use links::{Joins, Likes, Uses, Visits};
#[allow(unused_imports, reason = "likewise")]
pub(crate) use scenes::*;
#[allow(unused_imports, reason = "likewise")]
pub use used::{empty, used};

pub type Log = Vec<String>;

/// An engine and its world. A named entity logs `name` from a destructor and `~name` from a
/// finalizer.
pub struct Rig {
    pub engine: Engine<Log>,
    pub world: World,
    pub log: Log,
}

impl Default for Rig {
    fn default() -> Self {
        let (engine, world) = empty();
        Self { engine, world, log: Log::new() }
    }
}

impl Rig {
    /// For a test that depends on which handles it gets.
    pub fn unused() -> Self {
        Self { engine: Engine::default(), world: World::new(), log: Log::new() }
    }

    pub fn root(&mut self, name: &str) -> Entity {
        let entity = self.engine.spawn(&mut self.world, ());
        self.log_as(entity, name)
    }

    pub fn child(&mut self, parent: Entity, name: &str) -> Entity {
        let entity = self.engine.spawn_child(&mut self.world, parent, ()).unwrap();
        self.log_as(entity, name)
    }

    pub fn log_as(&mut self, entity: Entity, name: &str) -> Entity {
        let (first, last) = (name.to_owned(), format!("~{name}"));
        let mut builder = self.engine.edit(&mut self.world, entity).unwrap();
        builder.destructor(|t| t.context().push(first)).finalizer(|t| t.context().push(last)).id()
    }

    /// `a` has the children `b` and `d`; `b` has `c`.
    pub fn family(&mut self) -> [Entity; 4] {
        let a = self.root("a");
        let b = self.child(a, "b");
        [a, b, self.child(b, "c"), self.child(a, "d")]
    }

    pub fn destroy(&mut self, entity: Entity) {
        self.engine.destroy(&mut self.world, entity).unwrap();
    }

    pub fn sweep(&mut self) -> Report {
        self.engine.sweep(&mut self.world, &mut self.log).unwrap()
    }

    pub fn slice(&mut self, steps: usize) -> Report {
        self.engine.sweep_within(&mut self.world, &mut self.log, Budget::steps(steps)).unwrap()
    }

    /// Adds `count` empty archetypes, up to 4,095.
    pub fn add_archetypes(&mut self, count: u32) {
        for kind in 1..=count {
            let mut builder = EntityBuilder::new();
            macro_rules! add_for_bits {
                ($($bit:literal)*) => {$(if kind >> $bit & 1 == 1 { builder.add([0_i8; $bit]); })*};
            }
            add_for_bits!(0 1 2 3 4 5 6 7 8 9 10 11);
            let entity = self.world.spawn(builder.build());
            self.world.despawn(entity).unwrap();
        }
    }

    /// Takes the log so far.
    pub fn logged(&mut self) -> String {
        std::mem::take(&mut self.log).join(" ")
    }

    /// Sweeps, and takes the log.
    pub fn swept(&mut self) -> String {
        self.sweep();
        self.logged()
    }

    pub fn is_destroying(&self, entity: Entity) -> bool {
        self.engine.is_destroying(&self.world, entity).unwrap()
    }

    pub fn is_destroyed(&self, entity: Entity) -> bool {
        self.engine.is_destroyed(&self.world, entity).unwrap()
    }

    /// A letter for each entity: `A` alive, `D` destroying, `X` destroyed.
    pub fn states(&self, entities: &[Entity]) -> String {
        let letter = |&entity| match (self.is_destroying(entity), self.is_destroyed(entity)) {
            (false, false) => 'A',
            (true, false) => 'D',
            (true, true) => 'X',
            (false, true) => panic!("{entity:?} is destroyed without being destroying"),
        };
        entities.iter().map(letter).collect()
    }

    pub fn children(&self, entity: Entity) -> Vec<Entity> {
        self.engine.hierarchy(&self.world).children(entity).unwrap().collect()
    }

    pub fn parent(&self, entity: Entity) -> Option<Entity> {
        self.engine.hierarchy(&self.world).parent(entity).unwrap()
    }
}

/// Panics if the engine contradicts itself, which nothing that is done to `world` can make it do.
#[track_caller]
pub fn check_invariants<C: 'static>(engine: &Engine<C>, world: &World) {
    for finding in engine.audit(world) {
        let is_bug = matches!(finding, Finding::BrokenLinks(_) | Finding::BrokenInvariant { .. });
        assert!(!is_bug, "{finding}");
    }
}

/// Counts events across threads.
#[derive(Clone, Default)]
pub struct Counter(Arc<AtomicUsize>);

impl Counter {
    pub fn bump(&self) {
        self.0.fetch_add(1, Ordering::Relaxed);
    }

    pub fn get(&self) -> usize {
        self.0.load(Ordering::Relaxed)
    }
}

/// A component that counts its drop, and then panics if told to. `N` makes distinct types.
pub struct Dropper<const N: u8>(pub Counter, pub bool);

impl<const N: u8> Drop for Dropper<N> {
    fn drop(&mut self) {
        self.0.bump();
        if self.1 && !std::thread::panicking() {
            explode("drop");
        }
    }
}

/// Panics without running the panic hook, which would flood the output.
pub fn explode(message: &'static str) -> ! {
    std::panic::resume_unwind(Box::new(message))
}
