//! Giving the entities of a reloaded instance their places, callbacks and timers.
//!
//! The engine refuses only where the game has got there first, say by putting an entity's new parent below it. The
//! game then has its way.

use std::collections::BTreeMap;

use ebbtide::Engine;
use ebbtide::hecs::{Entity, World};

use super::changes::{Change, Family};
use super::instances::Outdated;
use super::resolved::Slot;
use crate::file::duration_of;
use crate::hash::{HashMap, HashSet};

impl Outdated {
    pub(super) fn rearrange<C: 'static>(&self, engine: &mut Engine<C>, world: &mut World) {
        let mut arrivals = HashSet::default();
        for change in &self.changes.changed {
            let Some(entity) = self.new[change.slot as usize] else { continue };
            let slot = self.changes.new.slot(change.slot);
            if let Some(parent) = self.place(change, entity, engine, world) {
                put_last(engine, world, parent, entity, slot.is_dependency);
                arrivals.insert(entity);
            }
            if change.has_new_callbacks {
                let old =
                    self.changes.sources[change.slot as usize].map(|it| self.changes.old.slot(it));
                replace_callbacks(engine, world, entity, old, slot);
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

    /// The game's own children keep their places, and so does its order of the file's unless the file changes that.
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
        let ranks: HashMap<_, usize> = in_file.zip(0..).collect();
        let (mut coming, mut staying) = (BTreeMap::new(), Vec::new());
        for &child in &present {
            match ranks.get(&child).filter(|_| arrivals.contains(&child)) {
                Some(&rank) => _ = coming.insert(rank, child),
                None => staying.push(child),
            }
        }
        if family.is_reordered {
            let mut sorted =
                Vec::from_iter(staying.iter().copied().filter(|it| ranks.contains_key(it)));
            sorted.sort_unstable_by_key(|it| ranks[it]);
            staying
                .iter_mut()
                .filter(|it| ranks.contains_key(it))
                .zip(sorted)
                .for_each(|(place, it)| *place = it);
        }
        let mut wanted = Vec::with_capacity(present.len());
        for child in staying {
            wanted.extend(
                coming.extract_if(..ranks.get(&child).unwrap_or(&0), |_, _| true).map(|it| it.1),
            );
            wanted.push(child);
        }
        wanted.extend(coming.into_values());
        let settled = wanted.iter().zip(&present).take_while(|(one, other)| one == other).count();
        wanted[settled..]
            .iter()
            .for_each(|&it| put_last(engine, world, parent, it, are_dependencies));
    }
}

fn put_last<C: 'static>(
    engine: &mut Engine<C>,
    world: &mut World,
    parent: Entity,
    child: Entity,
    is_dependency: bool,
) {
    if engine.reparent(world, parent, child).is_ok() && is_dependency {
        _ = engine
            .detach(world, child)
            .and_then(|()| engine.attach_dependency(world, parent, child));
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
