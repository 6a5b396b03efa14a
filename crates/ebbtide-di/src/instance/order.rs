//! The order of disposal, worked out from a context's uses as it is marked.
//!
//! A user goes before what it uses, and otherwise the newest goes first. Within a cycle it is newest first too.
//! Whatever then goes before one of its users lingers.

use std::cmp::Reverse;
use std::sync::Arc;

use ebbtide::hecs::{Entity, World};

use super::disposal::Instance;
use super::graph::Graph;
use super::record::{Linger, Record};
use crate::context::{Context, Need, Resident, Use};
use crate::hash::HashMap;

/// A dependency of the context's entity. The game may have attached some of its own, which have no record.
struct Top {
    /// Where the engine has it.
    index: usize,
    number: u64,
    record: Option<Arc<Record>>,
}

/// The uses, with each top as its place when the newest is first.
#[derive(Default)]
struct Needs {
    /// A user, and what it uses.
    known: Vec<(usize, usize)>,
    /// A user, and the first of those that its arguments may hold.
    older: Vec<(usize, usize)>,
    /// Those that own a context.
    any: Vec<usize>,
}

/// The `DependencyOrder` of a context's entity.
pub(crate) fn rank(world: &World, entity: Entity, dependencies: &[Entity], ranks: &mut [usize]) {
    let Ok(context) = world.get::<&Resident>(entity).map(|it| it.0.clone()) else { return };
    let tops = newest_first(world, dependencies);
    let needs = Needs::of(&context, &tops, world);
    let graph = Graph::new(tops.len(), needs.known.iter().copied());
    let order = needs.order(&graph, tops.len());
    for ((turn, &top), linger) in order.iter().enumerate().zip(needs.lingering(&graph, &order)) {
        ranks[tops[top].index] = turn;
        tops[top].record.iter().for_each(|record| record.state().linger = linger);
    }
}

/// That of an instance whose hooks have yet to run.
fn record_of(world: &World, entity: Entity) -> Option<Arc<Record>> {
    world.get::<&Instance>(entity).ok().filter(|it| it.linger == Linger::No)?.record.clone()
}

fn newest_first(world: &World, dependencies: &[Entity]) -> Vec<Top> {
    let (mut tops, mut number) = (Vec::with_capacity(dependencies.len()), u64::MAX);
    for (index, &entity) in dependencies.iter().enumerate() {
        let record = record_of(world, entity);
        number = record.as_ref().and_then(|it| it.state().number).unwrap_or(number);
        tops.push(Top { index, number, record });
    }
    // After `destroy_children`, the dying are in the order that this gave them then.
    tops.sort_by_key(|top| Reverse(top.number));
    tops
}

impl Needs {
    fn of(context: &Context, tops: &[Top], world: &World) -> Self {
        let entry = |(place, top): (usize, &Top)| Some((top.record.as_ref()?.entity, place));
        let places: HashMap<_, _> = tops.iter().enumerate().filter_map(entry).collect();
        let exists = |entity| {
            places.contains_key(&entity)
                || record_of(world, entity).is_some()
                || world.satisfies::<&Resident>(entity)
        };
        let mut needs = Self::default();
        for &Use { top, need, user } in &context.uses().all {
            let Some(&place) = places.get(&top).filter(|_| exists(user)) else { continue };
            match need {
                Need::Instance { top: needed, entity } if needed != top && exists(entity) => {
                    needs.known.extend(places.get(&needed).map(|&needed| (place, needed)));
                }
                Need::Instance { .. } => {}
                Need::Older(number) => {
                    needs.older.push((place, tops.partition_point(|it| it.number >= number)));
                }
                Need::Any => needs.any.push(place),
            }
        }
        needs.older.sort_unstable_by_key(|&(_, first)| first);
        needs
    }

    fn order(&self, graph: &Graph, len: usize) -> Vec<usize> {
        let cycles = graph.cycles();
        let can_be_met =
            |&(user, used): &(usize, usize)| user < used || cycles[user] != cycles[used];
        let graph = Graph::new(len, self.known.iter().copied().filter(can_be_met));
        // What was made from arguments stays ahead of the older ones, so all that precedes it moves up.
        let ahead_of = graph.reversed().spread(self.older.iter().copied());
        graph.sorted(|top| ahead_of[top].map_or(usize::MAX, |it| 2 * it).min(2 * top + 1))
    }

    /// For each turn of `order`.
    fn lingering(&self, graph: &Graph, order: &[usize]) -> impl Iterator<Item = Linger> {
        let mut turns = vec![0; order.len()];
        order.iter().enumerate().for_each(|(turn, &top)| turns[top] = turn);
        // Each top is labelled with the last turn in which it may be used, itself or through another.
        let last_use = |mut uses: Vec<(usize, usize)>| {
            uses.sort_unstable_by_key(|&(_, turn)| Reverse(turn));
            graph.spread(uses)
        };
        let last_owner = self.any.iter().map(|&owner| turns[owner]).max();
        let by_owners =
            last_owner.into_iter().flat_map(|turn| (0..order.len()).map(move |it| (it, turn)));
        let known = self.known.iter().map(|&(user, used)| (used, turns[user]));
        let known = last_use(known.chain(by_owners).collect());

        let (mut older, mut turn) = (self.older.iter().peekable(), 0);
        let possible = last_use(Vec::from_iter((0..order.len()).map(|top| {
            while let Some(&(user, _)) = older.next_if(|&&(_, first)| first <= top) {
                turn = turn.max(turns[user]);
            }
            (top, turn)
        })));
        order.iter().enumerate().map(move |(turn, &top)| {
            match [&known, &possible].map(|it| it[top] > Some(turn)) {
                [true, _] => Linger::InContext,
                [_, true] => Linger::InHandles,
                _ => Linger::No,
            }
        })
    }
}
