//! Despawning that survives a panic in a component's `Drop`.
//!
//! Nothing may unwind through `World::despawn`. hecs 0.11.2 would leak the entity's other
//! components, and would leave the entity that it moves into the hole pointing at its old row.
//! So `despawn` is only for entities whose components are known not to panic, which hecs cannot
//! tell us. The others are taken apart one component at a time, at the cost of a search for each.

use std::any::TypeId;
use std::{mem, process};

use hecs::{Archetype, DynamicBundle, Entity, TypeIdMap, TypeInfo, World};

use crate::components::{Children, Destructors, Lifecycle, Name, Parent};
use crate::report::{Panics, Stage};

pub(crate) struct Despawner {
    /// Types whose `Drop` cannot panic.
    harmless: TypeIdMap<()>,
    last_studied: Option<TypeId>,
    /// Whether a panicking `Drop` ends the process, so that any entity can go the fast way.
    pub(crate) aborts: bool,
}

impl Despawner {
    pub(crate) fn new() -> Self {
        let ours = [
            TypeId::of::<Lifecycle>(),
            TypeId::of::<Parent>(),
            TypeId::of::<Children>(),
            // Empty by the time its entity is reclaimed.
            TypeId::of::<Destructors>(),
            TypeId::of::<Name>(),
        ];
        Self {
            harmless: ours.into_iter().map(|id| (id, ())).collect(),
            last_studied: None,
            aborts: false,
        }
    }

    pub(crate) fn declare_plain<T: 'static>(&mut self) {
        const { assert!(!mem::needs_drop::<T>(), "this type runs code when it is dropped") };
        self.harmless.insert(TypeId::of::<T>(), ());
    }

    /// Notes the components of a bundle that has nothing to drop.
    #[inline]
    pub(crate) fn study<B: DynamicBundle>(&mut self, bundle: &B) {
        let key = Some(typeid::of::<B>());
        if !mem::needs_drop::<B>() && bundle.key() == key && self.last_studied != key {
            self.last_studied = key;
            if self.harmless.insert(typeid::of::<B>(), ()).is_none() {
                bundle.with_ids(|ids| self.harmless.extend(ids.iter().map(|&id| (id, ()))));
            }
        }
    }

    /// Whether dropping a row of `archetype` runs no user code.
    pub(crate) fn is_harmless(&self, archetype: &Archetype) -> bool {
        archetype.component_types().all(|id| self.harmless.contains_key(&id))
    }

    /// Despawns an entity that may run user code when dropped.
    pub(crate) fn despawn_guarded(&self, world: &mut World, entity: Entity, panics: &mut Panics) {
        if self.aborts || cfg!(panic = "abort") {
            let guard = AbortOnUnwind;
            let _ = world.despawn(entity);
            return mem::forget(guard);
        }
        let Ok(taken) = world.take(entity) else { return };
        let drop_component = |component: *mut u8, info: TypeInfo| {
            // SAFETY: `put` passes a valid component with its own type, and gives it up.
            panics.contain(Some(entity), Stage::Reclaim, || unsafe { info.drop(component) });
        };
        // SAFETY: the closure takes over each component exactly once, and does not unwind.
        unsafe { taken.put(drop_component) };
    }
}

struct AbortOnUnwind;

impl Drop for AbortOnUnwind {
    fn drop(&mut self) {
        process::abort();
    }
}
