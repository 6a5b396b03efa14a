//! Giving the entities of a reloaded instance their places, callbacks, pauses and timers.
//!
//! The engine refuses only where the game has got there first, say by putting an entity's new parent below it. The
//! game then has its way.

use ebbtide::Engine;
use ebbtide::hecs::{Entity, World};

use super::changes::{Change, Family};
use super::instances::Outdated;
use super::merged_order::merged_order;
use super::resolved::Slot;
use crate::file::duration_of;
use crate::hash::HashSet;

impl Outdated {
    pub(super) fn rearrange<C: 'static>(
        &self,
        spawned: &HashSet<Entity>,
        engine: &mut Engine<C>,
        world: &mut World,
    ) {
        let mut arrivals = HashSet::default();
        for change in &self.changes.changed {
            let Some(entity) = self.new[change.slot as usize] else { continue };
            let slot = self.changes.new.slot(change.slot);
            if let Some(parent) = self.place(change, entity, engine, world) {
                // Only `reparent` counts as a move.
                if spawned.contains(&entity) || engine.reparent(world, parent, entity).is_ok() {
                    _ = engine.place_spawned(world, Some(parent), entity, slot.is_dependency);
                }
                arrivals.insert(entity);
            }
            if change.has_new_callbacks {
                let old =
                    self.changes.sources[change.slot as usize].map(|it| self.changes.old.slot(it));
                replace_callbacks(engine, world, entity, old, slot);
            }
            match slot.has_pause {
                _ if !change.has_new_pause => {}
                true => _ = engine.pause(world, entity),
                false => _ = engine.resume(world, entity),
            }
            match slot.timer.and_then(|it| duration_of(it).ok()) {
                _ if !change.has_new_timer => {}
                Some(delay) => _ = engine.destroy_after(world, entity, delay),
                None => _ = engine.cancel_timer(world, entity),
            }
        }
        for family in &self.changes.families {
            for are_dependencies in [false, true] {
                self.sort_children(family, are_dependencies, &arrivals, engine, world);
            }
        }
    }

    /// The parent that `entity` is to be attached to, if the file has changed its place.
    fn place<C: 'static>(
        &self,
        change: &Change,
        entity: Entity,
        engine: &Engine<C>,
        world: &World,
    ) -> Option<Entity> {
        match change.has_new_parent {
            true => self.new_parent(change.slot),
            false => engine
                .hierarchy(world)
                .parent(entity)
                .ok()
                .flatten()
                .filter(|_| change.has_new_place),
        }
    }

    pub(super) fn new_parent(&self, slot: u32) -> Option<Entity> {
        self.new[self.changes.new.slot(slot).parent? as usize]
    }

    fn sort_children<C: 'static>(
        &self,
        family: &Family,
        are_dependencies: bool,
        arrivals: &HashSet<Entity>,
        engine: &mut Engine<C>,
        world: &mut World,
    ) {
        let Some(parent) = self.new[family.parent as usize] else { return };
        let hierarchy = engine.hierarchy(world);
        let present = hierarchy.children(parent).into_iter().flatten();
        let mut present = Vec::from_iter(
            present.filter(|&it| hierarchy.is_dependency(it) == Ok(are_dependencies)),
        );
        if are_dependencies {
            // The engine lists the newest first.
            present.reverse();
        }
        let in_file = self
            .changes
            .new
            .slot(family.parent)
            .children
            .iter()
            .filter_map(|&it| self.new[it as usize]);
        for child in merged_order(&present, in_file, arrivals, family.is_reordered) {
            _ = engine.place_spawned(world, Some(parent), child, are_dependencies);
        }
    }
}

/// One that the file has had all along, and that the game has unregistered, stays away.
fn replace_callbacks<C: 'static>(
    engine: &mut Engine<C>,
    world: &mut World,
    entity: Entity,
    old: Option<&Slot>,
    new: &Slot,
) {
    // Registering a list again would put it after the game's own callbacks.
    let [before, after] = [old, Some(new)].map(|slot| {
        [0, 1].map(|kind| {
            let has_changed = old.is_none_or(|it| it.callbacks[kind] != new.callbacks[kind]);
            slot.filter(|_| has_changed).map_or(&[][..], |it| &it.callbacks[kind])
        })
    });
    let mut unregister = |name: &str| {
        engine
            .destructor_named(name)
            .is_some_and(|it| engine.unregister_shared(world, entity, &it) == Ok(true))
    };
    let unregistered: HashSet<_> =
        before.into_iter().flatten().filter(|it| !unregister(it)).collect();
    // One that the game has registered by itself gets its place in the file's order.
    after.into_iter().flatten().for_each(|it| _ = unregister(it));
    let [destructors, finalizers] = after.map(|names| {
        let names = names.iter().filter(|it| !unregistered.contains(it));
        Vec::from_iter(names.filter_map(|it| engine.destructor_named(it)))
    });
    _ = engine.register_all_shared(world, entity, &destructors, &finalizers);
}
