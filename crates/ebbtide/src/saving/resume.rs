//! Puts a rebuilt snapshot in the place of an engine's state. Nothing here can fail.

use std::mem;

use hecs::World;

use super::rebuild::Rebuilt;
use crate::collections::BitSet;
use crate::forest::{Flags, Life, NONE};
use crate::hierarchy::Census;
use crate::schedule::Scheduler;
use crate::snapshot::{Contents, Request, Traits};
use crate::triggers::Site;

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
        list_teardowns(census, scheduler, contents, has_dying);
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
                forest[index].mark(NONE);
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
                    let root = if node.is_marked() { Flags::ROOT } else { Flags::default() };
                    node.flags.insert(Flags::BACKGROUND | root);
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
            Request::DroppedHold => census.triggers.holds.add_idle_drop(),
            Request::DroppedWatch => census.triggers.watches.add_idle_drop(),
            Request::DroppedValue => scheduler.releasers.add_idle_turn(),
        }
    }
}

fn list_teardowns<C: 'static>(
    Census { forest, .. }: &mut Census,
    scheduler: &mut Scheduler<C>,
    contents: &Contents,
    has_dying: bool,
) {
    for teardown in &contents.teardowns.0 {
        let root = teardown.root.filter(|&root| forest[root].is_unclaimed());
        scheduler.relist(forest, root, &teardown.gaps.0);
    }
    // Those that were half run.
    for node in (0..forest.extent()).take_while(|_| has_dying) {
        let is_top = forest.peek(forest[node].parent).is_none_or(|parent| !parent.is_marked());
        if is_top && forest[node].is_unclaimed() {
            scheduler.relist(forest, Some(node), &[]);
        }
    }
    let batch = scheduler.pending_mut();
    if !batch.is_empty() {
        batch.flags.insert(contents.stages.plain_flags());
        batch.obstacles += u64::from(contents.stages.has(Traits::BACKGROUND));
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
