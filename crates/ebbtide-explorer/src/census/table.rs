//! A finished scan, with what the earlier ones add to it.

use std::time::Duration;

use ebbtide::hecs::Entity;
use ebbtide::{Phase, Status};
use serde::Serialize;

use super::shape::{NONE, Shape};
use crate::frame::{Record, Scan};
use crate::label::{Condition, Handle, Label};

/// Microseconds since the explorer started. Each scan begins at a later one than the last.
pub(super) type Moment = u64;

/// Entities are known by their index in it, which follows their ids.
pub(crate) struct Census {
    /// 0 before the first.
    pub(crate) number: u64,
    pub(super) began: Moment,
    pub(super) scan: Scan,
    pub(super) shape: Shape,
    /// When the scan began that first found each, and the one that first found it dying.
    pub(super) first_seen: Vec<Moment>,
    pub(super) dying_since: Vec<Moment>,
    indices: IndexById,
}

/// An entity in a list.
#[derive(Serialize)]
pub(super) struct Row {
    #[serde(flatten)]
    label: Label,
    #[serde(flatten)]
    condition: Condition,
    children: usize,
    descendants: u32,
}

struct IndexById(Vec<u32>);

impl IndexById {
    fn new(records: &[Record]) -> Self {
        let id = |record: &Record| record.status.entity().id() as usize;
        let mut indices = vec![NONE; records.last().map_or(0, |it| id(it) + 1)];
        (0..).zip(records).for_each(|(index, record)| indices[id(record)] = index);
        Self(indices)
    }

    fn find(&self, records: &[Record], entity: Entity) -> Option<u32> {
        let index = *self.0.get(entity.id() as usize)?;
        (records.get(index as usize)?.status.entity() == entity).then_some(index)
    }
}

impl Census {
    pub(super) fn empty() -> Self {
        let (scan, first_seen, dying_since) = Default::default();
        let (shape, indices) = (Shape::new(Vec::new(), &[], |it| it), IndexById(Vec::new()));
        Self { number: 0, began: 0, scan, shape, first_seen, dying_since, indices }
    }

    pub(super) fn following(&self, scan: Scan, began: Moment) -> Self {
        let (records, indices) = (&scan.records, IndexById::new(&scan.records));
        let statuses = || records.iter().map(|it| &it.status);
        let index_of = |entity| indices.find(records, entity).unwrap_or(NONE);
        let is_same_engine = scan.engine == self.scan.engine;
        let earlier = |it: &Status| self.find(it.entity()).filter(|_| is_same_engine);

        let parents = statuses().map(|it| it.parent().map_or(records.len() as u32, index_of));
        let nexts = Vec::from_iter(statuses().map(|it| it.next_sibling().map_or(NONE, index_of)));
        let shape = Shape::new(parents.collect(), &nexts, |index| {
            earlier(&records[index as usize].status)
                .map_or(NONE, |it| self.shape.ranks[it as usize])
        });
        let first_seen =
            statuses().map(|it| earlier(it).map_or(began, |it| self.first_seen[it as usize]));
        let dying_since = statuses().map(|status| {
            let dying = earlier(status).filter(|&it| self.status(it).phase() != Phase::Alive);
            dying.map_or(began, |it| self.dying_since[it as usize])
        });
        let (first_seen, dying_since) = (first_seen.collect(), dying_since.collect());
        Self { number: self.number + 1, began, scan, shape, first_seen, dying_since, indices }
    }

    pub(crate) fn len(&self) -> usize {
        self.scan.records.len()
    }

    pub(super) fn all(&self) -> impl Iterator<Item = u32> + use<> {
        0..self.len() as u32
    }

    pub(super) fn find(&self, entity: Entity) -> Option<u32> {
        self.indices.find(&self.scan.records, entity)
    }

    pub(super) fn find_id(&self, id: u32) -> Option<u32> {
        self.indices.0.get(id as usize).copied().filter(|&it| it != NONE)
    }

    pub(super) fn status(&self, index: u32) -> &Status {
        &self.scan.records[index as usize].status
    }

    pub(super) fn name(&self, index: u32) -> &str {
        let end_of = |index: u32| self.scan.records[index as usize].name_end;
        &self.scan.names[index.checked_sub(1).map_or(0, end_of)..end_of(index)]
    }

    pub(super) fn label(&self, index: u32) -> Label {
        Label { handle: Handle(self.status(index).entity()), name: self.name(index).to_owned() }
    }

    pub(super) fn row(&self, index: u32) -> Row {
        Row {
            label: self.label(index),
            condition: Condition::of(self.status(index)),
            children: self.shape.children(index).len(),
            descendants: self.shape.sizes[index as usize].saturating_sub(1),
        }
    }

    pub(super) fn seconds_since(&self, moment: Moment) -> f64 {
        Duration::from_micros(self.began.saturating_sub(moment)).as_secs_f64()
    }
}
