//! What a snapshot holds. The order of fields and variants is part of the format.

use std::time::Duration;

use hecs::Entity;

use super::additions::Additions;
use super::lane::SavedLane;
use super::list::List;
use crate::callbacks::Cause;
use crate::destructor_id::{Key, Kind};
use crate::tree::Flags;

/// A *position* is an index into `entities`.
#[derive(Clone, Default, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Contents {
    pub(crate) time: Duration,
    pub(crate) registrations: u64,
    pub(crate) entities: List<SavedEntity>,
    pub(crate) names: List<String>,
    pub(crate) callbacks: List<SavedCallback>,
    pub(crate) timers: List<(u32, Duration)>,
    pub(crate) teardowns: List<SavedTeardown>,
    pub(crate) stages: Traits,
    pub(crate) requests: List<Request>,
    pub(crate) leftovers: List<Option<u32>>,
    /// A file has it beside the contents, and only from version 3 on.
    #[cfg_attr(feature = "serde", serde(skip))]
    pub(crate) additions: Additions,
}

impl Contents {
    pub(crate) fn lanes(&self) -> impl Iterator<Item = &SavedLane> {
        self.requests
            .0
            .iter()
            .filter_map(|it| if let Request::Lane(lane) = it { Some(&**lane) } else { None })
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct SavedEntity {
    pub(crate) entity: Entity,
    /// How many positions earlier its parent is, or 0 for a root.
    pub(crate) up: u32,
    /// Its turn in the order of hecs's storage.
    pub(crate) row: u32,
    pub(crate) traits: Traits,
}

#[derive(Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct SavedCallback {
    pub(crate) on: u32,
    pub(crate) name: u32,
    pub(crate) serial: u64,
    pub(crate) is_finalizer: bool,
}

impl SavedCallback {
    pub(crate) fn new(on: u32, name: u32, key: Key) -> Self {
        let is_finalizer = match key.kind() {
            Kind::Destructor => false,
            Kind::Finalizer => true,
        };
        Self { on, name, serial: key.serial(), is_finalizer }
    }

    pub(crate) fn kind(&self) -> Kind {
        if self.is_finalizer { Kind::Finalizer } else { Kind::Destructor }
    }
}

#[derive(Clone, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct SavedTeardown {
    /// `None` if `destroy_now` has taken all of it.
    pub(crate) root: Option<u32>,
    /// Which of its entries were those of entities that have gone.
    pub(crate) gaps: List<u32>,
}

#[derive(Clone, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) enum Request {
    /// The two commands that are plain data.
    Destroy(Entity),
    DestroyInBackground(Entity),
    /// In the background's queue: a destroyable, a handle that was not one, and one that has gone.
    Unload(u32),
    UnloadUnknown(Entity),
    UnloadGone(Entity),
    /// With its entity, if all handles to that are dropped.
    DroppedHandle(Option<u32>),
    #[cfg_attr(not(feature = "serde"), expect(dead_code, reason = "only files have it"))]
    DroppedHold,
    #[cfg_attr(not(feature = "serde"), expect(dead_code, reason = "only files have it"))]
    DroppedWatch,
    DroppedValue,
    /// Only where a sweep has left work half done.
    Lane(Box<SavedLane>),
}

/// The flags of a node, in bits that stay the same when the engine's own change.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize), serde(transparent))]
pub(crate) struct Traits(pub(crate) u16);

impl Traits {
    pub(crate) const DYING: Self = Self(1 << 4);
    /// In the background's queue.
    pub(crate) const QUEUED: Self = Self(1 << 5);
    pub(crate) const GONE: Self = Self(1 << 7);
    /// Gone, and its id has been another destroyable's since.
    pub(crate) const REPLACED: Self = Self(1 << 8);

    pub(crate) const ROOT: Self = Self(1 << 11);
    /// A root that `destroy_now` has split off the teardown above it.
    pub(crate) const SPLIT: Self = Self(1 << 12);
    /// In `stages`: one of the teardowns may have to wait.
    pub(crate) const MAY_WAIT: Self = Self(1 << 5);
    /// In `stages`: the snapshot is of one subtree.
    pub(crate) const SUBTREE: Self = Self(1 << 13);

    /// Two bits, on the root of a teardown. They are full, so later causes are among the `Additions`.
    const CAUSE_SHIFT: u16 = 9;

    pub(crate) fn with_cause(self, cause: Cause) -> Self {
        let number = match cause {
            Cause::Requested | Cause::LostTarget => 0,
            Cause::Timer => 1,
            Cause::Unowned => 2,
            Cause::Shutdown => 3,
        };
        Self(self.0 | number << Self::CAUSE_SHIFT)
    }

    pub(crate) fn cause(self) -> Cause {
        match self.0 >> Self::CAUSE_SHIFT & 3 {
            0 => Cause::Requested,
            1 => Cause::Timer,
            2 => Cause::Unowned,
            _ => Cause::Shutdown,
        }
    }

    /// Those that are restored as they are.
    const PLAIN: [(Self, Flags); 6] = [
        (Self(1), Flags::DESTRUCTORS),
        (Self(1 << 1), Flags::FINALIZERS),
        (Self(1 << 2), Flags::HELD),
        (Self(1 << 3), Flags::DEPENDENCY),
        (Self(1 << 6), Flags::HOOKED),
        (Self(1 << 14), Flags::LINKED),
    ];

    #[inline(always)]
    pub(crate) fn of(flags: Flags) -> Self {
        let rest = [(Self::DYING, Flags::MARKED), (Self::QUEUED, Flags::BACKGROUND)];
        let with = |traits: Self, (bit, flag)| traits.with(bit, flags.has(flag));
        rest.into_iter().fold(Self::PLAIN.into_iter().fold(Self(0), with), with)
    }

    /// Which stages a batch will go through.
    pub(crate) fn of_stages(flags: Flags, may_wait: bool) -> Self {
        let stages = Flags::DESTRUCTORS
            | Flags::FINALIZERS
            | Flags::HELD
            | Flags::DEPENDENCY
            | Flags::LINKED;
        Self::of(flags.only(stages)).with(Self::MAY_WAIT, may_wait)
    }

    #[inline(always)]
    pub(crate) fn plain_flags(self) -> Flags {
        let flag = |(bit, flag)| if self.has(bit) { flag } else { Flags::default() };
        Self::PLAIN.into_iter().fold(Flags::default(), |flags, pair| flags | flag(pair))
    }

    #[inline(always)]
    pub(crate) fn has(self, other: Self) -> bool {
        self.0 & other.0 != 0
    }

    #[inline(always)]
    pub(crate) fn with(self, other: Self, is_so: bool) -> Self {
        Self(self.0 | (other.0 * u16::from(is_so)))
    }
}
