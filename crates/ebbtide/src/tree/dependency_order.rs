//! An order of dependencies that is worked out only when it is needed.

use std::iter;

use hecs::{Entity, World};

use super::forest::{Bookmark, Flags, Forest, NONE};
use super::identity::row_of;
use crate::stage::{Panics, Stage};
use crate::unwind::catch;

type Rank = fn(&World, Entity, &[Entity], &mut [usize]);

/// A component that sorts its entity's [dependencies](crate::Engine::attach_dependency) as that is marked, in
/// whichever way, and before [`destroy_children`](crate::Engine::destroy_children).
///
/// It is for an order that would cost too much to keep up all along. The sorting is one step of a budget, and
/// O(n log n) in the number of dependencies.
///
/// ```
/// use ebbtide::{DependencyOrder, Engine, hecs::World};
///
/// struct Users(usize);
/// let least_used_first = DependencyOrder::new(|world, _, dependencies, ranks| {
///     for (rank, &entity) in ranks.iter_mut().zip(dependencies) {
///         *rank = world.get::<&Users>(entity).unwrap().0;
///     }
/// });
///
/// let (mut engine, mut world, mut log) = (Engine::<Vec<usize>>::default(), World::new(), Vec::new());
/// let level = engine.spawn(&mut world, (least_used_first,));
/// for users in [1, 9, 4] {
///     let asset = engine.build(&mut world, (Users(users),)).destructor(move |t| t.context().push(users)).id();
///     engine.attach_dependency(&mut world, level, asset)?;
/// }
/// engine.destroy_now(&mut world, &mut log, level)?;
/// assert_eq!(log, [1, 4, 9]);
/// # Ok::<(), ebbtide::Error>(())
/// ```
#[derive(Debug, Clone, Copy)]
pub struct DependencyOrder(Rank);

impl DependencyOrder {
    /// `rank` is given the entity, its dependencies in their present order with the dying among them, and a zero
    /// for each to write over. The lowest goes first, and equals keep their order.
    ///
    /// If it panics, all keep their order and the teardown goes on. The sweep that marked the entity returns the
    /// panic in its [`SweepError`](crate::SweepError). If a call such as [`destroy`](crate::Engine::destroy) did,
    /// the next sweep lists it in [`Report::failures`](crate::Report::failures).
    #[must_use]
    pub fn new(rank: fn(&World, Entity, &[Entity], &mut [usize])) -> Self {
        Self(rank)
    }
}

/// That of `node`, if it has anything to sort.
#[inline]
pub(crate) fn dependency_order(
    world: &mut World,
    forest: &Forest,
    node: u32,
) -> Option<DependencyOrder> {
    let row = forest[node].flags.has(Flags::HAS_DEPENDENCIES).then(|| row_of(world, forest, node));
    row.flatten()?.into_mut().copied()
}

/// Applies the `DependencyOrder` of the living `parent`, if it has one.
#[inline]
pub(crate) fn sort_dependencies(
    world: &mut World,
    forest: &mut Forest,
    parent: u32,
    panics: &mut Panics,
) {
    if let Some(DependencyOrder(rank)) = dependency_order(world, forest, parent) {
        sort_by(rank, world, forest, parent, panics);
    }
}

#[cold]
fn sort_by(rank: Rank, world: &mut World, forest: &mut Forest, parent: u32, panics: &mut Panics) {
    let start = Bookmark { parent, after: forest[parent].last_ordinary().unwrap_or(NONE) };
    let existing = |node| Some(node).filter(|&it| it != NONE);
    let all = iter::successors(existing(forest.child_at(start)), |&it| existing(forest[it].next));
    let nodes: Vec<_> = all.filter(|&it| row_of(world, forest, it).is_some()).collect();
    let entities: Vec<_> = nodes.iter().map(|&it| forest[it].entity).collect();
    let mut ranks = vec![0; nodes.len()];
    let entity = forest[parent].entity;
    if let Err(message) = catch(|| rank(world, entity, &entities, &mut ranks)) {
        return panics.record(Some(entity), Stage::Mark, message);
    }
    let mut ranked: Vec<_> = ranks.into_iter().zip(nodes).collect();
    ranked.sort_by_key(|&(rank, _)| rank);
    for (_, node) in ranked.into_iter().rev() {
        forest.unlink(node);
        forest.link(parent, node, true);
    }
}
