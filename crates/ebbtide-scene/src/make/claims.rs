//! Which entities are still a stream's own, after all that the game may have done between two calls.
//!
//! The engine knows each entity that a later step will change as *unfinished*, by its identity and not by its
//! handle. Within a call the game does nothing, so the engine is asked once and told at the end.

use ebbtide::hecs::{Entity, World};
use ebbtide::{Construction, Engine, Spawner};

pub(super) struct Claims {
    pub(super) construction: Construction,
    /// For each position, whether it is in `trusted`.
    is_trusted: Vec<bool>,
    /// What this call has made or asked about, and whether the engine has it as unfinished.
    trusted: Vec<(u32, bool)>,
}

impl Claims {
    pub(super) fn new(construction: Construction, len: usize) -> Self {
        Self { construction, is_trusted: vec![false; len], trusted: Vec::new() }
    }

    /// For one that has just been made.
    #[inline]
    pub(super) fn claim(&mut self, position: u32) {
        self.trust(position, false);
    }

    #[inline]
    pub(super) fn has<C: 'static>(
        &mut self,
        position: u32,
        entity: Entity,
        spawner: &mut Spawner<'_, C>,
    ) -> bool {
        if !self.is_trusted[position as usize] {
            let (engine, world) = spawner.engine();
            if !self.construction.is_unfinished(engine, world, entity) {
                return false;
            }
            self.trust(position, true);
        }
        true
    }

    #[inline]
    fn trust(&mut self, position: u32, is_known: bool) {
        self.is_trusted[position as usize] = true;
        self.trusted.push((position, is_known));
    }

    /// Call before the game goes on. `state` gives a position's entity, and whether that is unfinished.
    pub(super) fn tell_engine<C: 'static>(
        &mut self,
        engine: &mut Engine<C>,
        world: &World,
        state: impl Fn(u32) -> (Option<Entity>, bool),
    ) {
        for (position, is_known) in self.trusted.drain(..) {
            self.is_trusted[position as usize] = false;
            if let (Some(entity), is_unfinished) = state(position)
                && is_unfinished != is_known
            {
                // One that is refused is not alive, and so is nobody's.
                let _ = self.construction.set_unfinished(engine, world, entity, is_unfinished);
            }
        }
    }
}
