//! The world's side of a restore: each entity gets the engine's components, and its row back.
//!
//! The order of rows decides later ids. An insert changes it, for the entity and for the one that
//! hecs moves into its place.

use std::sync::Arc;

use hecs::{Entity, World};

use super::contents::Traits;
use super::rebuild::Rebuilt;
use crate::callbacks::{Callback, Destructors};
use crate::destructor_id::Key;
use crate::lifetime::{Parts, blank_parts, remove_parts};
use crate::storage::{Row, is_misplaced, rows_with};
use crate::tree::{Children, Forest, Lifecycle, NONE, Parent, Ticket, row_of};

type AllParts<'a> = (&'a mut Lifecycle, &'a mut Parent, &'a mut Children, &'a mut Destructors);

impl Rebuilt<'_> {
    /// For each entity that has all the parts, in the order of a query: its node, or `NONE`.
    fn find_all(&self, world: &mut World) -> Vec<u32> {
        let (records, mut next) = (&self.contents.entities.0, 0);
        let entities = world.query_mut::<Entity>().with::<AllParts>().into_iter();
        let mut nodes = vec![NONE; entities.len()];
        for (entity, node) in entities.zip(&mut nodes) {
            // Rows mostly follow the order of the snapshot.
            *node = match records.get(next as usize) {
                Some(it) if it.entity == entity && !it.traits.has(Traits::GONE) => next,
                _ => self.find(entity).unwrap_or(NONE),
            };
            next = node.wrapping_add(1);
        }
        nodes
    }

    /// What `find_all` gives, if each entity of the snapshot has its parts and is in its row.
    pub(super) fn rows_in_order(&self, world: &mut World) -> Option<Vec<u32>> {
        let (nodes, records) = (self.find_all(world), &self.contents.entities.0);
        let (mut rest, mut count) = (&nodes[..], 0);
        for archetype in world.archetypes().filter(|it| it.satisfies::<AllParts>()) {
            let here = rest.split_off(..archetype.len() as usize)?;
            let mut last = 0;
            for record in here.iter().filter_map(|&node| records.get(node as usize)) {
                if record.row < last {
                    return None;
                }
                (last, count) = (record.row, count + 1);
            }
        }
        (count == self.present).then_some(nodes)
    }

    /// An entity that `place_in_rows` may touch, and that hecs has lost track of.
    pub(super) fn misplaced(&self, world: &World) -> Option<Entity> {
        let is_misplaced = |&entity: &Entity| is_misplaced(world, entity);
        if self.is_in_rows(world) {
            let callbacks = self.contents.callbacks.0.iter();
            return callbacks.map(|saved| self.forest[saved.on].entity).find(is_misplaced);
        }
        world.query::<Entity>().iter().find(is_misplaced)
    }

    /// Whether the world has the snapshot's destroyables in their rows, and no others.
    fn is_in_rows(&self, world: &World) -> bool {
        self.rows_in_order.is_some() && rows_with::<Lifecycle>(world) == self.present
    }

    /// `former` is the forest that this one replaces.
    pub(super) fn place_in_rows(&mut self, world: &mut World, former: &Forest) {
        let mut excluded = Vec::new();
        if !self.is_in_rows(world) {
            let absent = former.indices().filter(|&node| self.find(former[node].entity).is_none());
            let ours = absent.filter(|&node| row_of(world, former, node).is_some());
            excluded.extend(ours.map(|node| former[node].entity));
            let rows = world.query_mut::<(Entity, &Lifecycle)>().into_iter();
            let blanks = rows.filter(|(_, life)| life.0 == Ticket::BLANK).map(|(entity, _)| entity);
            excluded.extend(blanks.filter(|&entity| self.find(entity).is_none()));
            excluded.sort_unstable();
        }
        let rows_in_order =
            self.rows_in_order.take().filter(|_| excluded.is_empty()).unwrap_or_else(|| {
                self.move_to_rows(world, &excluded);
                self.find_all(world)
            });
        self.write_parts(world, &rows_in_order);
    }

    fn move_to_rows(&self, world: &mut World, excluded: &[Entity]) {
        let mut members: Vec<_> = self.contents.entities.0.iter().collect();
        members.retain(|record| !record.traits.has(Traits::GONE));
        members.sort_by_key(|record| record.row);
        let mut bystanders = self.bystanders(world);
        bystanders.retain(|entity| excluded.binary_search(entity).is_err());

        excluded.iter().for_each(|&entity| remove_parts(world, entity));
        if rows_with::<Lifecycle>(world) > 0 {
            members.iter().for_each(|record| _ = world.remove::<Parts>(record.entity));
        }
        members.iter().for_each(|record| _ = world.insert(record.entity, blank_parts()));

        struct Temporary;
        bystanders.iter().for_each(|&entity| _ = world.insert_one(entity, Temporary));
        bystanders.iter().for_each(|&entity| _ = world.remove_one::<Temporary>(entity));
    }

    /// The other entities of each archetype that has one of the snapshot's, in the order of their rows.
    fn bystanders(&self, world: &mut World) -> Vec<Entity> {
        world.flush();
        let lengths: Vec<_> = world.archetypes().map(|it| it.len() as usize).collect();
        let (mut entities, mut found) = (world.query_mut::<Entity>().into_iter(), Vec::new());
        for len in lengths {
            let start = found.len();
            found.extend(entities.by_ref().take(len).filter(|&it| self.find(it).is_none()));
            if found.len() - start == len {
                found.truncate(start);
            }
        }
        found
    }

    fn write_parts(&self, world: &mut World, rows_in_order: &[u32]) {
        let forest = &self.forest;
        let rows = world.query_mut::<AllParts>().into_iter().zip(rows_in_order);
        for ((life, parent, children, callbacks), &node) in rows.filter(|row| *row.1 != NONE) {
            life.0 = forest.ticket(node).with_pause(forest.is_paused(node));
            parent.0 = forest.peek(forest[node].parent).map(|parent| parent.entity);
            children.0 = self.children[node as usize];
            if !callbacks.is_empty() {
                *callbacks = Destructors::new();
            }
        }
        for saved in &self.contents.callbacks.0 {
            let f = self.functions[saved.name as usize].as_ref().expect("the names were checked");
            let row = Row::of(world, forest[saved.on].entity);
            let callbacks = row.and_then(Row::into_mut::<Destructors>).expect("it has its parts");
            callbacks.push(Key::new(saved.serial, saved.kind()), Callback::Shared(Arc::clone(f)));
        }
    }
}
