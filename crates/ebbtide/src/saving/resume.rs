//! Puts a rebuilt snapshot in the place of an engine's state. Nothing here can fail.

use std::mem;

use hecs::World;

use super::rebuild::Rebuilt;
use crate::callbacks::Site;
use crate::collections::BitSet;
use crate::forest::{Flags, Life, NONE};
use crate::hierarchy::Census;
use crate::schedule::Scheduler;
use crate::snapshot::{Contents, Request, Traits};

impl Rebuilt<'_> {
    pub(crate) fn install<C: 'static>(
        mut self,
        world: &mut World,
        (census, scheduler): (&mut Census, &mut Scheduler<C>),
        site: Site,
    ) {
        let has_dying = self.mark_the_dying();
        let ruins = self.cut_off_ruins();
        self.seat(world, &census.forest);

        let Self { contents, forest, .. } = self;
        let was_tracking = mem::replace(census, Census::with_forest(forest)).sites.is_some();
        if was_tracking {
            let sites = census.sites.insert(Default::default());
            (0..census.forest.extent()).for_each(|node| sites.insert(node, site));
        }
        scheduler.start_afresh();
        set_timers(census, contents, &ruins);
        queue_requests(census, scheduler, contents, &ruins);
        list_teardowns(world, census, scheduler, contents, has_dying);
        order_leftovers(census, scheduler, contents, ruins);
    }

    /// Returns whether there are any.
    fn mark_the_dying(&mut self) -> bool {
        let (forest, records) = (&mut self.forest, &self.contents.entities.0);
        let Some(first) = records.iter().position(|it| it.traits.has(Traits::DYING)) else {
            return false;
        };
        for (index, record) in (0..).zip(records).skip(first) {
            // Below a teardown that was half marked, some are not.
            let is_inherited = forest.peek(forest[index].parent).is_some_and(|it| it.is_marked());
            if is_inherited || record.traits.has(Traits::DYING) {
                forest[index].mark_unlisted(NONE);
            }
        }
        true
    }

    /// Returns the ghosts that no id and no teardown leads to.
    fn cut_off_ruins(&mut self) -> BitSet {
        let mut ruins = BitSet::default();
        for &ghost in &self.replaced {
            if self.forest[ghost].is_marked() {
                self.forest[ghost].flags.insert(Flags::DISOWNED);
                self.forest[ghost].flags.remove(Flags::DESTRUCTORS | Flags::FINALIZERS);
                continue;
            }
            if let Some(count) = self.children.get_mut(self.forest[ghost].parent as usize) {
                *count -= 1;
            }
            self.forest.unlink(ghost);
            ruins.insert(ghost);
        }
        ruins
    }
}

/// Whether `node` can have a timer or an owning handle. If so, it is noted as having one.
fn arm(census: &mut Census, node: u32, ruins: &BitSet) -> bool {
    let can = !census.forest[node].is_marked() && !ruins.contains(node);
    if can {
        census.forest[node].flags.insert(Flags::TRIGGERS);
    }
    can
}

fn set_timers(census: &mut Census, contents: &Contents, ruins: &BitSet) {
    census.triggers.timers.advance(contents.time);
    for &(node, due) in &contents.timers.0 {
        if arm(census, node, ruins) {
            census.triggers.timers.set_due(node, due);
        }
    }
}

fn queue_requests<C: 'static>(
    census: &mut Census,
    scheduler: &mut Scheduler<C>,
    contents: &Contents,
    ruins: &BitSet,
) {
    for &request in &contents.requests.0 {
        match request {
            Request::Destroy(entity) => scheduler.commands().destroy(entity),
            Request::DestroyInBackground(entity) => {
                scheduler.commands().destroy_in_background(entity)
            }
            Request::Unload(index) => {
                let node = &mut census.forest[index];
                if contents.entities.0[index as usize].traits.has(Traits::BACKGROUND) {
                    node.flags.insert(Flags::BACKGROUND);
                }
                let life = Life { node: index, incarnation: node.incarnation };
                scheduler.requeue_in_background(node.entity, Some(life));
            }
            Request::UnloadUnknown(entity) => scheduler.requeue_in_background(entity, None),
            Request::UnloadGone(entity) => {
                scheduler.requeue_in_background(entity, Some(Life::OVER))
            }
            Request::DroppedHandle(node) => match node.filter(|&node| arm(census, node, ruins)) {
                Some(node) => drop(census.triggers.owners.own(node, census.forest[node].entity)),
                None => census.triggers.owners.add_idle_drop(),
            },
            Request::DroppedHold | Request::DroppedWatch => {}
            Request::DroppedValue => scheduler.releasers.add_idle_turn(),
        }
    }
}

fn list_teardowns<C: 'static>(
    world: &mut World,
    census: &mut Census,
    scheduler: &mut Scheduler<C>,
    contents: &Contents,
    has_dying: bool,
) {
    let (forest, mut roots, mut half_run) = (&mut census.forest, BitSet::default(), Vec::new());
    let mut is_new = |root: &u32| {
        forest[*root].is_marked()
            && !forest[*root].flags.has(Flags::BACKGROUND)
            && roots.insert(*root)
    };
    let turns: Vec<_> = contents
        .teardowns
        .0
        .iter()
        .map(|it| (it.root.filter(&mut is_new), &it.gaps.0[..]))
        .collect();
    for (node, record) in (0..).zip(&contents.entities.0).take_while(|_| has_dying) {
        let is_top = forest.peek(forest[node].parent).is_none_or(|parent| !parent.is_marked());
        let has_turn = roots.contains(node) || forest[node].flags.has(Flags::BACKGROUND);
        match forest[node].is_marked() {
            true if is_top || has_turn => {
                half_run.extend((!has_turn).then_some((Some(node), &[][..])));
                scheduler.add_record(forest, node, record.traits.cause());
            }
            true => scheduler.inherit_record(forest, node),
            false => {}
        }
    }
    for (root, gaps) in turns.into_iter().chain(half_run) {
        scheduler.relist(world, census, root, gaps);
    }
    let batch = scheduler.pending_mut();
    if !batch.is_empty() {
        batch.flags.insert(contents.stages.plain_flags());
        batch.obstacles += u64::from(contents.stages.has(Traits::BACKGROUND));
        let watchers = contents.requests.0.iter().filter(|&&it| it == Request::DroppedWatch);
        watchers.for_each(|_| batch.watchers.push((NONE, 0)));
    }
}

fn order_leftovers<C: 'static>(
    census: &mut Census,
    scheduler: &mut Scheduler<C>,
    contents: &Contents,
    mut ruins: BitSet,
) {
    let (batch, mut named) = (scheduler.pending_mut(), BitSet::default());
    let strays = mem::take(&mut batch.strays);
    for node in contents.leftovers.0.iter().map(|node| node.unwrap_or(NONE)) {
        let is_stray = census.forest.peek(node).is_some_and(|it| it.flags.has(Flags::DISOWNED));
        if ruins.contains(node) {
            ruins.remove(node);
            census.ruins.push(node);
        } else if !batch.is_empty() {
            batch.strays.push(if is_stray { node } else { NONE });
            is_stray.then(|| named.insert(node));
        }
    }
    batch.strays.extend(strays.into_iter().filter(|&node| !named.contains(node)));
    census.ruins.extend(ruins.iter());
}
