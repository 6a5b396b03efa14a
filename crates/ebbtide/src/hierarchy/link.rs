//! Making and breaking links. Callers have checked the state of both ends.

use hecs::{Entity, World};

use super::read::{Ancestors, Descendants};
use crate::components::{Children, Flags, Lifecycle, Parent};
use crate::error::Error;

/// Unlinking closes up holes only when that moves at most this many children, so that no slice of
/// a sweep pays for a huge list. Longer lists wait until they are full.
const CHEAP_COMPACTION: usize = 2048;
/// Shorter lists are not worth compacting.
const SHORT_LIST: usize = 16;

/// Refuses a link that would close a loop, in O(min(depth of `parent`, size of `child`)).
pub(crate) fn check_cycle(world: &World, parent: Entity, child: Entity) -> Result<(), Error> {
    // An ancestor n steps up has at least n descendants, so running out of them ends the search.
    // The `Descendants` go second: a root `parent`, the common case, never starts them.
    let mut climb = Ancestors::new(world, parent).zip(Descendants::new(world, child));
    if parent == child || climb.any(|(ancestor, _)| ancestor == child) {
        return Err(Error::Cycle { parent, child });
    }
    Ok(())
}

/// Appends the root `child` to `parent`'s children.
pub(crate) fn link(
    world: &mut World,
    parent: Entity,
    child: Entity,
    is_dependency: bool,
) -> Result<(), Error> {
    let (lifecycle, children) = world
        .query_one_mut::<(&mut Lifecycle, &mut Children)>(parent)
        .map_err(|_| Error::NotDestroyable(parent))?;
    lifecycle.flags.insert(Flags::CHILDREN);
    let index = children.slots().len() as u32;
    children.push(child);
    let is_full = children.is_full();

    if let Ok((lifecycle, up)) = world.query_one_mut::<(&mut Lifecycle, &mut Parent)>(child) {
        *up = Parent::new(parent, index);
        lifecycle.flags.insert(Flags::PARENT);
        if is_dependency {
            lifecycle.flags.insert(Flags::DEPENDENCY);
        } else {
            lifecycle.flags.remove(Flags::DEPENDENCY);
        }
    }
    if is_full {
        make_room(world, parent);
    }
    Ok(())
}

/// Makes `child` a root.
pub(crate) fn unlink(world: &mut World, child: Entity) {
    let Ok(up) = world.query_one_mut::<&mut Parent>(child) else { return };
    let old = std::mem::replace(up, Parent::NONE);
    let Some(parent) = old.get() else { return };
    let Ok(children) = world.query_one_mut::<&mut Children>(parent) else { return };
    children.remove(old.index, child);

    let is_sparse = children.holes() > children.len().max(SHORT_LIST);
    // A paused walk may hold a position in a dying parent's list.
    if is_sparse
        && children.len() <= CHEAP_COMPACTION
        && world.query_one_mut::<&Lifecycle>(parent).is_ok_and(Lifecycle::is_alive)
    {
        compact(world, parent);
    }
}

/// Compacts a full list if half of it is holes or raw despawns, which would otherwise pile up.
#[cold]
pub(crate) fn make_room(world: &mut World, parent: Entity) {
    let is_half_dead = world.get::<&Children>(parent).is_ok_and(|children| {
        let slots = children.slots();
        slots.len() >= SHORT_LIST
            && slots.iter().filter(|&&child| world.contains(child)).count() <= slots.len() / 2
    });
    if is_half_dead {
        compact(world, parent);
    }
}

fn compact(world: &mut World, parent: Entity) {
    let Ok(children) = world.query_one_mut::<&mut Children>(parent) else { return };
    let mut kept = std::mem::replace(children, Children::new());
    kept.retain(|child, index| {
        world.query_one_mut::<&mut Parent>(child).map(|up| up.index = index).is_ok()
    });
    if let Ok(children) = world.query_one_mut::<&mut Children>(parent) {
        *children = kept;
    }
}
