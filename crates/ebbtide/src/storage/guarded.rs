//! Spawning a bundle whose `put` may panic.
//!
//! `put` can run user code: a `&BuiltEntityClone` clones in it, and a derived bundle is dropped in it.
//! By then hecs has claimed a row. If the panic unwound through `spawn`, the row would stay with
//! whatever an earlier entity had left in it, to be dropped again.

use std::any::{Any, TypeId};
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::{mem, process};

use hecs::{Component, DynamicBundle, Entity, TypeInfo, World};
use smallvec::SmallVec;

use super::joined::has_static_types;
use crate::unwind::catch;

/// A bundle that keeps a panic of its `put` for later, and may then leave its columns unwritten.
pub(super) struct Guarded<'a, B> {
    bundle: B,
    interruption: &'a mut Option<Box<Interruption>>,
}

struct Interruption {
    payload: Box<dyn Any + Send>,
    /// The components that the row has got and that may have something to drop.
    written: Vec<TypeId>,
}

/// Has `spawn` make an entity of `bundle`. If `put` panics, what it has handed over is dropped, the
/// entity is despawned, and the panic goes on. Components that `spawn` has added are forgotten.
///
/// # Safety
///
/// `spawn` returns the entity that it has made, and neither reads nor moves the bundle's components.
#[inline(always)]
pub(super) unsafe fn spawn_guarded<B: DynamicBundle>(
    world: &mut World,
    bundle: B,
    spawn: impl FnOnce(&mut World, Guarded<'_, B>) -> Entity,
) -> Entity {
    let mut interruption = None;
    let entity = spawn(world, Guarded { bundle, interruption: &mut interruption });
    if let Some(interruption) = interruption {
        // SAFETY: those are the components that the row has got.
        unsafe { discard(world, entity, &interruption.written) };
        resume_unwind(interruption.payload);
    }
    entity
}

/// Despawns an entity whose row was not filled, for a caller that has a panic to pass on.
///
/// # Safety
///
/// The row has a value of each of the `written` types.
#[cold]
unsafe fn discard(world: &mut World, entity: Entity, written: &[TypeId]) {
    // Unwinding would leave a row that cannot be dropped.
    let taken = world.take(entity).unwrap_or_else(|_| process::abort());
    // SAFETY: the caller's, and the row goes without another drop.
    unsafe {
        taken.put(|component, info| {
            if written.contains(&info.id()) {
                let _ = catch(|| info.drop(component));
            }
        });
    }
}

// SAFETY: it has the types of the bundle, and a key only if their type decides them. `spawn_guarded`
// removes a row that `put` has not filled before anything can read it.
unsafe impl<B: DynamicBundle> DynamicBundle for Guarded<'_, B> {
    #[inline(always)]
    fn key(&self) -> Option<TypeId> {
        has_static_types(&self.bundle).then(typeid::of::<Self>)
    }

    #[inline(always)]
    fn has<T: Component>(&self) -> bool {
        self.bundle.has::<T>()
    }

    #[inline(always)]
    fn with_ids<T>(&self, f: impl FnOnce(&[TypeId]) -> T) -> T {
        self.bundle.with_ids(f)
    }

    fn type_info(&self) -> Vec<TypeInfo> {
        self.bundle.type_info()
    }

    #[inline(always)]
    unsafe fn put(self, mut f: impl FnMut(*mut u8, TypeInfo)) {
        let is_plain = !mem::needs_drop::<B>() && has_static_types(&self.bundle);
        let mut written = SmallVec::<[TypeId; 16]>::new();
        let write = |component, info: TypeInfo| {
            f(component, info);
            if !is_plain {
                written.push(info.id());
            }
        };
        // SAFETY: the caller's.
        if let Err(payload) = catch_unwind(AssertUnwindSafe(|| unsafe { self.bundle.put(write) })) {
            *self.interruption =
                Some(Box::new(Interruption { payload, written: written.to_vec() }));
        }
    }
}
