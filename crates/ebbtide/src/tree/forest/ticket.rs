//! What an entity keeps in its `Lifecycle` to show that a node is its own.
//!
//! While it is alive, that is made from the node, so that no two lives of one handle have the same.
//! Once it is marked, that is made from its handle, so that reclaim can check it without the node.

use std::sync::atomic::{AtomicU32, Ordering};

use hecs::Entity;

const SPREAD: u32 = 0x9E37_79B1;

/// It has a bit to spare for the entity's pause, which no comparison sees.
#[derive(Clone, Copy, Default, Eq)]
pub(crate) struct Ticket(u32);

impl PartialEq for Ticket {
    #[inline(always)]
    fn eq(&self, other: &Self) -> bool {
        (self.0 ^ other.0) & !Self::PAUSED == 0
    }
}

impl Ticket {
    const MARKED: u32 = 1 << 31;
    const PAUSED: u32 = 1 << 30;
    /// For an entity that belongs to no engine yet. Not 0, which the first engine gives out.
    pub(crate) const BLANK: Self = Self(SPREAD >> 2);

    #[inline(always)]
    pub(crate) fn is_marked(self) -> bool {
        self.0 & Self::MARKED != 0
    }

    #[inline(always)]
    pub(crate) fn is_paused(self) -> bool {
        self.0 & Self::PAUSED != 0
    }

    #[inline(always)]
    pub(crate) fn with_pause(self, is_paused: bool) -> Self {
        Self(self.0 & !Self::PAUSED | (Self::PAUSED * u32::from(is_paused)))
    }

    /// One that the entity of this one does not have.
    pub(super) fn revoked(self) -> Self {
        Self(self.0 ^ SPREAD >> 1)
    }
}

/// Makes the tickets of one engine differ from those of any other.
#[derive(Clone, Copy)]
pub(crate) struct Salt(u32);

impl Salt {
    pub(super) fn new() -> Self {
        static NEXT: AtomicU32 = AtomicU32::new(0);
        Self(NEXT.fetch_add(0x85EB_CA6B, Ordering::Relaxed))
    }

    #[inline(always)]
    pub(crate) fn living(self, index: u32, incarnation: u16) -> Ticket {
        let bits = index ^ self.0 ^ u32::from(incarnation).wrapping_mul(SPREAD);
        Ticket(bits & !(Ticket::MARKED | Ticket::PAUSED))
    }

    /// Its bit for the pause means nothing: see `Lifecycle::mark`.
    #[inline(always)]
    pub(crate) fn marked(self, entity: Entity) -> Ticket {
        let generation = (entity.to_bits().get() >> 32) as u32;
        Ticket(entity.id() ^ self.0 ^ generation.wrapping_mul(SPREAD) | Ticket::MARKED)
    }
}
