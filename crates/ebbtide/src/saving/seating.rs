//! The world's side of a restore: each entity gets the engine's components, and its row back.
//!
//! The order of rows decides later ids. An insert changes it, for the entity and for the one that
//! hecs moves into its place.

use std::sync::Arc;

use hecs::{Archetype, Entity, World};

use super::rebuild::Rebuilt;
use crate::components::{Callback, Children, Destructors, Key, Lifecycle, Parent};
use crate::components::{Parts, blank_parts};
use crate::forest::Forest;
use crate::hierarchy::row_of;
use crate::snapshot::{Record, Traits};
use crate::storage::{Row, insert_parts, rows_to_scan};

type AllParts<'a> = (&'a mut Lifecycle, &'a mut Parent, &'a mut Children, &'a mut Destructors);

impl Rebuilt<'_> {
    /// The node and the record of `entity`, if the snapshot has it.
    #[inline(always)]
    fn find(&self, entity: Entity) -> Option<(u32, &Record)> {
        let node = self.forest.find(entity)?;
        Some((node, &self.contents.entities.0[node as usize]))
            .filter(|it| !it.1.traits.has(Traits::GONE))
    }

    pub(super) fn are_all_seated(&self, world: &mut World) -> bool {
        let archetypes = world.archetypes().filter(|it| it.satisfies::<AllParts>());
        let lengths: Vec<_> = archetypes.map(Archetype::len).collect();
        let mut entities = world.query_mut::<Entity>().with::<AllParts>().into_iter();
        let mut count = 0;
        for len in lengths {
            let mut last = 0;
            for (_, record) in entities.by_ref().take(len as usize).filter_map(|it| self.find(it)) {
                if record.row < last {
                    return false;
                }
                (last, count) = (record.row, count + 1);
            }
        }
        count == self.present
    }

    /// `former` is the forest that this one replaces.
    pub(super) fn seat(&self, world: &mut World, former: &Forest) {
        let mut dismissed = Vec::new();
        if !self.is_seated || rows_to_scan(world) != self.present {
            let absent = former.indices().filter(|&node| self.find(former[node].entity).is_none());
            let ours = absent.filter(|&node| row_of(world, former, node).is_some());
            dismissed.extend(ours.map(|node| former[node].entity));
            dismissed.sort_unstable();
        }
        if !self.is_seated || !dismissed.is_empty() {
            self.move_to_rows(world, &dismissed);
        }
        self.write_parts(world);
    }

    fn move_to_rows(&self, world: &mut World, dismissed: &[Entity]) {
        let mut members: Vec<_> = self.contents.entities.0.iter().collect();
        members.retain(|record| !record.traits.has(Traits::GONE));
        members.sort_by_key(|record| record.row);
        let mut bystanders = self.bystanders(world);
        bystanders.retain(|entity| dismissed.binary_search(entity).is_err());

        dismissed.iter().for_each(|&entity| remove_parts(world, entity));
        if rows_to_scan(world) > 0 {
            members.iter().for_each(|record| _ = world.remove::<Parts>(record.entity));
        }
        members.iter().for_each(|record| insert_parts(world, record.entity, blank_parts()));

        struct Aside;
        bystanders.iter().for_each(|&entity| _ = world.insert_one(entity, Aside));
        bystanders.iter().for_each(|&entity| _ = world.remove_one::<Aside>(entity));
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

    fn write_parts(&self, world: &mut World) {
        let forest = &self.forest;
        for (entity, (life, parent, children, callbacks)) in world.query_mut::<(Entity, AllParts)>()
        {
            let Some((node, _)) = self.find(entity) else { continue };
            life.0 = forest.ticket(node);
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

/// Other code may have removed some.
fn remove_parts(world: &mut World, entity: Entity) {
    if world.remove::<Parts>(entity).is_err() {
        let _ = world.remove_one::<Lifecycle>(entity);
        let _ = world.remove_one::<Parent>(entity);
        let _ = world.remove_one::<Children>(entity);
        let _ = world.remove_one::<Destructors>(entity);
    }
}
