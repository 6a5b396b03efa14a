//! The stages of a sweep, and the panics that were caught in them.

use std::fmt;

use hecs::Entity;

use crate::unwind::catch;

/// A part of a sweep, as named by timings, panics and tracing spans.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Stage {
    /// Applying commands, due timers and dropped handles, and marking what they destroy.
    Mark,
    /// Running destructors.
    Destructors,
    /// Running finalizers.
    Finalizers,
    /// Running component hooks.
    Hooks,
    /// Dropping components and despawning.
    Reclaim,
}

impl Stage {
    /// Every stage, in the order that a round goes through them.
    pub const ALL: &'static [Self] =
        &[Self::Mark, Self::Destructors, Self::Finalizers, Self::Hooks, Self::Reclaim];
}

impl fmt::Display for Stage {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Mark => "mark",
            Self::Destructors => "destructors",
            Self::Finalizers => "finalizers",
            Self::Hooks => "hooks",
            Self::Reclaim => "reclaim",
        })
    }
}

/// A panic that a sweep caught.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Panic {
    entity: Option<Entity>,
    stage: Stage,
    message: String,
}

impl Panic {
    /// The entity whose callback, component or command panicked.
    ///
    /// `None` for a releaser, and for a command with no target, such as
    /// [`Commands::run`](crate::Commands::run).
    #[must_use]
    pub fn entity(&self) -> Option<Entity> {
        self.entity
    }

    /// The stage that was running.
    #[must_use]
    pub fn stage(&self) -> Stage {
        self.stage
    }

    /// The panic's message, or a placeholder if its payload was not a string.
    #[must_use]
    pub fn message(&self) -> &str {
        &self.message
    }
}

impl fmt::Display for Panic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.entity {
            Some(entity) => write!(f, "entity {entity:?} ({}): {}", self.stage, self.message),
            None if self.stage == Stage::Reclaim => write!(f, "a releaser: {}", self.message),
            None => write!(f, "a command: {}", self.message),
        }
    }
}

/// The panics caught so far in one call.
#[derive(Default)]
pub(crate) struct Panics(Vec<Panic>);

impl Panics {
    /// Runs user code. Never unwinds.
    #[inline(always)]
    pub(crate) fn contain(&mut self, entity: Option<Entity>, stage: Stage, f: impl FnOnce()) {
        if let Err(message) = catch(f) {
            self.record(entity, stage, message);
        }
    }

    #[cold]
    pub(crate) fn record(&mut self, entity: Option<Entity>, stage: Stage, message: String) {
        self.0.push(Panic { entity, stage, message });
    }

    /// Leaves `later` empty.
    #[inline]
    pub(crate) fn append(&mut self, later: &mut Self) {
        if !later.0.is_empty() {
            self.0.append(&mut later.0);
        }
    }

    pub(crate) fn into_vec(self) -> Vec<Panic> {
        self.0
    }
}
