//! The engine's components of many entities in turn, in a world that nothing else can be using.

use std::marker::PhantomData;
use std::ptr::NonNull;

use hecs::{Entity, World};

use super::get::warm_last_read;
use super::place::{Neighbours, Place, column};
use crate::components::{Destructors, Lifecycle};
use crate::forest::Ticket;

/// The engine's columns in one archetype.
#[derive(Clone, Copy)]
pub(super) struct Parts {
    pub(super) lives: NonNull<Lifecycle>,
    pub(super) callbacks: Option<NonNull<Destructors>>,
}

// SAFETY: the pointers are used only while the world that they came from is borrowed exclusively.
unsafe impl Send for Parts {}
// SAFETY: as above.
unsafe impl Sync for Parts {}

impl Parts {
    #[inline(always)]
    pub(super) fn of(place: Place<'_>, with_callbacks: bool) -> Option<Self> {
        let lives = column::<Lifecycle>(place.archetype)?.1;
        let callbacks = with_callbacks.then(|| column::<Destructors>(place.archetype)).flatten();
        Some(Self { lives, callbacks: callbacks.map(|(_, base)| base) })
    }
}

/// With `CALLBACKS`, it finds `Destructors` as well as `Lifecycle`.
pub(crate) struct Locator<'w, const CALLBACKS: bool> {
    world: &'w World,
    /// Those of the entity that was last looked up in full.
    neighbours: Neighbours<'w>,
    parts: Parts,
    guesses: bool,
    exclusive: PhantomData<&'w mut World>,
}

impl<'w, const CALLBACKS: bool> Locator<'w, CALLBACKS> {
    #[inline(always)]
    pub(crate) fn new(world: &'w mut World) -> Self {
        let parts = Parts { lives: NonNull::dangling(), callbacks: None };
        Self { world, neighbours: Neighbours::NONE, parts, guesses: true, exclusive: PhantomData }
    }

    /// The components of `entity`, if its `Lifecycle` shows `ticket`.
    #[inline(always)]
    pub(crate) fn find(
        &mut self,
        entity: Entity,
        ticket: Ticket,
    ) -> Option<(&mut Lifecycle, Option<&mut Destructors>)> {
        let row = match self.neighbours.row_of(entity) {
            Some(row) => row,
            None => self.look_up(entity)?,
        };
        let Parts { lives, callbacks } = self.parts;
        // SAFETY: the row is in the archetype of the parts. The world is borrowed exclusively, and
        // so is `self`.
        let (life, callbacks) =
            unsafe { (lives.add(row).as_mut(), callbacks.map(|column| column.add(row).as_mut())) };
        (life.0 == ticket).then_some((life, callbacks))
    }

    #[inline(never)]
    fn look_up(&mut self, entity: Entity) -> Option<usize> {
        let place = Place::of(self.world, entity)?;
        self.parts = Parts::of(place, CALLBACKS)?;
        self.neighbours = Neighbours::of(place, entity);
        self.set_guessing(self.guesses);
        Some(place.row as usize)
    }

    /// In scattered storage, a guess costs a cache miss of its own.
    #[inline(always)]
    pub(crate) fn set_guessing(&mut self, on: bool) {
        self.guesses = on;
        if !on {
            self.neighbours = self.neighbours.forgotten();
        }
    }

    /// Starts loading where `entity` is. Does nothing before the first `find`.
    #[inline(always)]
    pub(crate) fn warm_place(&self, entity: Entity) {
        self.neighbours.warm(entity);
    }

    /// Starts loading what `find` gives for `entity`, and what its callback is likely to read.
    #[inline(always)]
    pub(crate) fn warm_components(&self, entity: Entity) {
        let Some(place) = Place::of(self.world, entity) else { return };
        place.warm::<Lifecycle>();
        if CALLBACKS {
            place.warm::<Destructors>();
            warm_last_read(place);
        }
    }

    /// The world, for user code. Nothing that it borrows can outlast this.
    #[inline(always)]
    pub(crate) fn world(&self) -> &World {
        self.world
    }
}
