//! The one record of each teardown, from when its root is marked until that is freed.

use std::ops::{Index, IndexMut};

use hecs::Entity;

use crate::callbacks::{Cause, Origin};
use crate::collections::Paged;
use crate::tree::NONE;

/// What a queue holds. It leads nowhere once its teardown is over, whoever has the record then.
#[derive(Clone, Copy)]
pub(crate) struct TeardownId {
    index: u32,
    version: u32,
}

/// Which lane a teardown runs in.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(crate) enum Priority {
    Background,
    #[default]
    Foreground,
    /// That of a `destroy_now`.
    Urgent,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum State {
    /// A walk from above has marked its root, and its request is still in the background's queue.
    Queued,
    /// In a batch, or being marked into one.
    Listed,
    /// In no batch, until what blocks it is lifted.
    Parked(Stop),
    /// In the queue of its priority, to be listed again.
    Woken,
}

/// Where in its round a teardown stopped.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Stop {
    BeforeDestructors,
    BeforeFinalizers,
}

/// How a listed teardown stands with the gates of its batch.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Clearance {
    None,
    /// The gate that is under way has got to it.
    Inspected,
    /// It is through the first gate, and no destructors are due below it.
    Admitted,
}

pub(crate) struct Record {
    /// Its top node. In a free record, the index of the next.
    pub(crate) root: u32,
    /// What callbacks are told. One that `destroy_now` splits off another has the other's.
    pub(crate) origin: Origin,
    pub(crate) priority: Priority,
    pub(crate) state: State,
    pub(crate) clearance: Clearance,
    /// Whether a walk from above has passed it while it was not completely marked.
    is_enclosed: bool,
    /// 0 in a free record.
    version: u32,
}

impl Record {
    /// A new record is written over this, since pushing it would copy it through the stack.
    const FREE: Self = Self {
        root: NONE,
        origin: Origin { root: Entity::DANGLING, cause: Cause::Requested },
        priority: Priority::Foreground,
        state: State::Listed,
        clearance: Clearance::None,
        is_enclosed: false,
        version: 0,
    };
}

pub(crate) struct Records {
    all: Paged<Record>,
    first_free: u32,
    last_version: u32,
    in_use: usize,
    enclosed: usize,
}

impl Default for Records {
    fn default() -> Self {
        Self { all: Paged::default(), first_free: NONE, last_version: 0, in_use: 0, enclosed: 0 }
    }
}

impl Records {
    /// Returns the index of the new record.
    #[inline]
    pub(crate) fn add(
        &mut self,
        root: u32,
        origin: Origin,
        priority: Priority,
        state: State,
    ) -> u32 {
        self.last_version = self.last_version.wrapping_add(1).max(1);
        self.in_use += 1;
        if self.first_free == NONE {
            self.first_free = self.all.len() as u32;
            self.all.push(Record::FREE);
        }
        let (index, version) = (self.first_free, self.last_version);
        let record = &mut self.all[index as usize];
        self.first_free = record.root;
        *record = Record { root, origin, priority, state, version, ..Record::FREE };
        index
    }

    #[inline]
    pub(super) fn remove(&mut self, index: u32) {
        let record = &mut self.all[index as usize];
        debug_assert_ne!(record.version, 0, "it is free already");
        (record.root, record.version) = (self.first_free, 0);
        self.enclosed -= usize::from(record.is_enclosed);
        (self.first_free, self.in_use) = (index, self.in_use - 1);
    }

    /// For `NONE`, or an index whose record may be free.
    #[inline]
    pub(crate) fn get(&self, index: u32) -> Option<&Record> {
        ((index as usize) < self.all.len()).then(|| &self[index]).filter(|it| it.version != 0)
    }

    /// Each with its index.
    pub(crate) fn iter(&self) -> impl Iterator<Item = (u32, &Record)> {
        self.all_in_use().take(self.in_use)
    }

    fn all_in_use(&self) -> impl Iterator<Item = (u32, &Record)> {
        (0..self.all.len() as u32).filter_map(|index| Some((index, self.get(index)?)))
    }

    pub(super) fn is_counted(&self) -> bool {
        self.all_in_use().count() == self.in_use
            && self.iter().filter(|it| it.1.is_enclosed).count() == self.enclosed
    }

    pub(crate) fn id(&self, index: u32) -> TeardownId {
        TeardownId { index, version: self[index].version }
    }

    /// The index of the record of `id`, unless that teardown is over.
    pub(crate) fn find(&self, id: TeardownId) -> Option<u32> {
        self.get(id.index).filter(|record| record.version == id.version).map(|_| id.index)
    }

    pub(crate) fn enclose(&mut self, index: u32) {
        self.enclosed += usize::from(!std::mem::replace(&mut self[index].is_enclosed, true));
    }

    pub(crate) fn is_enclosed(&self, index: u32) -> bool {
        self[index].is_enclosed
    }

    pub(crate) fn is_any_enclosed(&self) -> bool {
        self.enclosed > 0
    }

    pub(super) fn shrink_to_fit(&mut self) {
        if self.in_use == 0 {
            *self = Self { last_version: self.last_version, ..Self::default() };
        }
    }
}

impl Index<u32> for Records {
    type Output = Record;

    #[inline(always)]
    fn index(&self, index: u32) -> &Record {
        &self.all[index as usize]
    }
}

impl IndexMut<u32> for Records {
    #[inline(always)]
    fn index_mut(&mut self, index: u32) -> &mut Record {
        &mut self.all[index as usize]
    }
}
