//! A copy of each destroyable's status and name, made over as many frames as it takes.

use std::hint::black_box;
use std::time::Instant;

use ebbtide::hecs::World;
use ebbtide::{Engine, EngineId, Name, Status};

use crate::clip::{ELLIPSIS, start_of};
use crate::label::LONGEST_NAME;

/// How many ids it reads between two looks at the clock.
const STRIDE: usize = 64;

pub(crate) struct Record {
    pub(crate) status: Status,
    /// Its name is in the scan's, from the end of the one before it to here.
    pub(crate) name_end: usize,
}

/// The game's thread never allocates for it: that would wait for the kernel behind the threads that build a census.
#[derive(Default)]
pub(crate) struct Scan {
    pub(crate) engine: Option<EngineId>,
    /// By id.
    pub(crate) records: Vec<Record>,
    pub(crate) names: String,
    pub(crate) is_done: bool,
    next_id: u32,
}

impl Scan {
    /// Makes room for at least this many more, and for as many again as it has.
    pub(crate) fn reserve(&mut self, records: usize, name_bytes: usize) {
        self.records.reserve(records.max(self.records.len()).max(64 * STRIDE));
        self.names.reserve(name_bytes.max(self.names.len()) + 2 * STRIDE * LONGEST_NAME);
        // Written once here, so that the page faults are not the game's.
        self.records.spare_capacity_mut().fill_with(std::mem::MaybeUninit::zeroed);
        let len = self.names.len();
        self.names.extend(std::iter::repeat_n(' ', self.names.capacity() - len));
        black_box(&mut *self).names.truncate(len);
    }

    pub(super) fn share_of(&self, id_limit: u32) -> f32 {
        (self.next_id as f32 / id_limit.max(1) as f32).min(1.0)
    }

    fn is_full(&self) -> bool {
        self.records.capacity() - self.records.len() < STRIDE
            || self.names.capacity() - self.names.len()
                < STRIDE * (LONGEST_NAME + ELLIPSIS.len_utf8())
    }

    /// Reads on, by at least one stride. Returns whether it is done or full.
    pub(super) fn advance<C: 'static>(
        &mut self,
        engine: &Engine<C>,
        world: &World,
        deadline: Instant,
    ) -> bool {
        if self.engine.replace(engine.id()) != Some(engine.id()) {
            self.records.clear();
            self.names.clear();
            self.next_id = 0;
        }
        while !self.is_full() {
            let end = self.next_id.saturating_add(STRIDE as u32);
            for status in (self.next_id..end).filter_map(|id| engine.status_of_id(world, id)) {
                if let Ok(name) = world.get::<&Name>(status.entity()) {
                    self.names.push_str(start_of(name.as_str(), LONGEST_NAME));
                    self.names.extend((name.as_str().len() > LONGEST_NAME).then_some(ELLIPSIS));
                }
                self.records.push(Record { status, name_end: self.names.len() });
            }
            (self.next_id, self.is_done) = (end, end >= engine.id_limit());
            if self.is_done || Instant::now() >= deadline {
                return self.is_done;
            }
        }
        true
    }
}
