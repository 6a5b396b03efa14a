//! The one test of whether a node and an entity belong together: the node has the entity's handle,
//! and the entity's `Lifecycle` shows the node's ticket.
//!
//! A handle alone proves nothing, since hecs repeats them after `clear`, `spawn_at` and
//! `set_freelist`, and in every new world. A node that fails the test is a ghost.

use hecs::{Entity, World};

use super::forest::{Forest, NONE};
use super::lifecycle::Lifecycle;
use crate::error::Error;
use crate::storage::{Column, Row, RowCursor, is_misplaced, read};

/// The components of the node's entity, unless the node is a ghost.
#[inline(always)]
pub(crate) fn row_of<'w>(world: &'w mut World, forest: &Forest, node: u32) -> Option<Row<'w>> {
    let mut row = Row::of(world, forest[node].entity)?;
    row.get::<Lifecycle>().is_some_and(|life| life.0 == forest.ticket(node)).then_some(row)
}

/// Whether the row that hecs has on record for the node's entity shows its ticket. `row_of` also checks the
/// id in that row, which would cost a walk a cache miss and tells only whether the entity is misplaced.
#[inline(always)]
pub(crate) fn shows_ticket(world: &mut World, forest: &Forest, node: u32) -> bool {
    let mut rows = RowCursor::<Column<Lifecycle>>::new(world);
    rows.get(forest[node].entity).is_some_and(|life| life.0 == forest.ticket(node))
}

/// The parent of `node`, unless it has none or that is a ghost.
pub(crate) fn present_parent(world: &mut World, forest: &Forest, node: u32) -> Option<u32> {
    Some(forest[node].parent).filter(|&it| it != NONE && row_of(world, forest, it).is_some())
}

/// Like `row_of`, in a world that others may be reading.
#[inline]
pub(crate) fn is_present(world: &World, forest: &Forest, node: u32) -> bool {
    read(world, forest[node].entity, |life: &Lifecycle| life.0 == forest.ticket(node)) == Some(true)
}

/// The node and the components of `entity`, or else what it is.
#[inline(always)]
pub(crate) fn resolve<'w>(
    world: &'w mut World,
    forest: &Forest,
    entity: Entity,
) -> Result<(u32, Row<'w>), Error> {
    let mut row = Row::find(world, entity).map_err(|world| absent(world, entity))?;
    let Some(life) = row.get::<Lifecycle>() else { return Err(Error::NotDestroyable(entity)) };
    Ok((own_node(forest, entity, life)?, row))
}

/// Like `resolve`, in a world that others may be reading.
#[inline]
pub(crate) fn node_of(world: &World, forest: &Forest, entity: Entity) -> Result<u32, Error> {
    read(world, entity, |life| own_node(forest, entity, life))
        .unwrap_or_else(|| Err(absent(world, entity)))
}

#[inline(always)]
pub(crate) fn own_node(forest: &Forest, entity: Entity, life: &Lifecycle) -> Result<u32, Error> {
    match forest.find(entity) {
        Some(node) if life.0 == forest.ticket(node) => Ok(node),
        _ => Err(Error::OtherEngine(entity)),
    }
}

/// Refuses a node that is marked.
#[inline(always)]
pub(crate) fn living(forest: &Forest, node: u32) -> Result<u32, Error> {
    if forest[node].is_marked() { Err(Error::Destroying(forest[node].entity)) } else { Ok(node) }
}

/// Why `entity` lacks one of a destroyable's components.
#[cold]
fn absent(world: &World, entity: Entity) -> Error {
    if is_misplaced(world, entity) {
        return Error::Misplaced(entity);
    }
    // Unlike a component lookup, `contains` knows about entities that are only reserved.
    if world.contains(entity) { Error::NotDestroyable(entity) } else { Error::Destroyed(entity) }
}
