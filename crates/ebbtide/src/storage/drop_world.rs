//! The end of a whole world.

use std::any::TypeId;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

use hecs::{DynamicBundle, Entity, World};

use super::location::Location;
use crate::unwind::catch;

/// Drops every component of `world`, also if the `Drop` of one panics. hecs by itself would leak the rest of that
/// archetype, so that their [`Managed`](crate::Managed) values were never released, and abort at a second panic.
///
/// An archetype goes one entity at a time if `may_panic` says so of one of its types, and otherwise at hecs's speed.
///
/// # Panics
///
/// With the first panic, once all are dropped.
pub fn drop_world(mut world: World, may_panic: impl Fn(TypeId) -> bool) {
    let mut fragile = Vec::new();
    let mut entities = world.query::<Entity>();
    let mut rest = entities.iter();
    for archetype in world.archetypes() {
        let (rows, is_fragile) = (
            rest.by_ref().take(archetype.len() as usize),
            archetype.component_types().any(&may_panic),
        );
        rows.for_each(|entity| fragile.extend(is_fragile.then_some(entity)));
    }
    drop(entities);

    let mut first_panic = None;
    for entity in fragile {
        let Some(Ok(taken)) = Location::of(&world, entity).is_some().then(|| world.take(entity))
        else {
            continue;
        };
        let drop_one = |component, info: hecs::TypeInfo| {
            // SAFETY: it has been given up, with its type, and is not touched again.
            if let Err(payload) = catch_unwind(AssertUnwindSafe(|| unsafe { info.drop(component) }))
            {
                match first_panic {
                    None => first_panic = Some(payload),
                    Some(_) => _ = catch(|| drop(payload)),
                }
            }
        };
        // SAFETY: each component is dropped once, and nothing unwinds through hecs.
        unsafe { taken.put(drop_one) };
    }
    drop(world);
    first_panic.into_iter().for_each(|payload| resume_unwind(payload));
}
