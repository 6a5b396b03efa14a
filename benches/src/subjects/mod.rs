//! The engines under test, each written the way its own users would.

#[cfg(feature = "peers")]
mod bevy;
mod by_hand;
#[cfg(feature = "peers")]
mod flecs;
mod floor;
mod game;
mod ours;

use std::cell::Cell;
use std::hint::black_box;

#[cfg(feature = "peers")]
pub use bevy::Bevy;
pub use by_hand::ByHand;
#[cfg(feature = "peers")]
pub use flecs::Flecs;
pub use floor::Floor;
pub use ours::Ebbtide;

use crate::workload::Look;

/// What each entity has besides its two 12-byte components.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Variant {
    /// Nothing.
    Plain,
    /// A callback that reads one component: an ordered destructor, or a peer's remove hook.
    Callback,
    /// The same as an ordered destructor that is shared and is handed the component.
    Shared,
    /// The same callback as a component hook.
    Hook,
    /// The same for each component that a batch hook is handed.
    BatchHook,
    /// In its place, a third component that is managed, whose releaser does the same work.
    Managed,
    /// A third component that owns heap memory, and so has a `Drop`.
    Heap,
    /// A third component that is the engine's own `Name`.
    Named,
}

impl Variant {
    /// What a peer, which has one kind of callback, runs for this variant.
    #[must_use]
    pub fn for_peers(self) -> Self {
        match self {
            Self::Shared | Self::Hook | Self::BatchHook | Self::Managed => Self::Callback,
            Self::Named => Self::Plain,
            other => other,
        }
    }
}

/// An engine that can run a workload.
pub trait Subject {
    /// The engine's entity handle.
    type Id: Copy;
    /// If not, [`destroy`](Self::destroy) is given every dying entity, oldest first.
    const HAS_HIERARCHY: bool = true;

    /// An empty world.
    fn new(variant: Variant) -> Self;
    /// What `new` was given.
    fn variant(&self) -> Variant;
    /// Spawns one entity.
    fn spawn(&mut self, parent: Option<Self::Id>) -> Self::Id;
    /// Spawns one entity of a game. The engines that don't run that workload leave this as it is.
    fn spawn_for_game(&mut self, _parent: Option<Self::Id>, _look: Look) -> Self::Id {
        panic!("{} does not run the game", std::any::type_name::<Self>())
    }
    /// Spawns `count` plain children, in the engine's quickest way.
    fn spawn_children(&mut self, parent: Self::Id, count: usize) {
        (0..count).for_each(|_| _ = self.spawn(Some(parent)));
    }
    /// Despawns each target with its descendants.
    fn destroy(&mut self, targets: &[Self::Id]);
    /// How many spawned entities are left.
    fn count(&mut self) -> usize;
}

/// The component that callbacks read.
#[derive(Debug, Default, Clone)]
#[cfg_attr(feature = "peers", derive(bevy_ecs::component::Component))]
pub struct Position(pub [f32; 3]);

/// The other 12 bytes.
#[derive(Debug, Default, Clone)]
#[cfg_attr(feature = "peers", derive(bevy_ecs::component::Component))]
pub struct Velocity(pub [f32; 3]);

/// The component of [`Variant::Heap`].
#[derive(Debug, Default)]
#[cfg_attr(feature = "peers", derive(bevy_ecs::component::Component))]
pub struct Payload(pub Box<u64>);

thread_local! {
    static CALLBACKS: Cell<usize> = const { Cell::new(0) };
}

/// The body of every engine's callback.
#[inline]
fn observe(position: [f32; 3]) {
    black_box(position[0]);
    CALLBACKS.set(CALLBACKS.get() + 1);
}

pub(crate) fn take_callback_count() -> usize {
    CALLBACKS.take()
}
