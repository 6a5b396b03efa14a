//! What a call tells its caller. Each of the three types can hold the others.

use std::fmt;
use std::time::Duration;

use hecs::Entity;

use crate::destructor_id::DestructorId;
use crate::obstacle::Obstacle;
use crate::stage::{Panic, Stage};

/// A refused operation. Nothing was changed, except with [`Error::Panicked`].
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub enum Error {
    /// The entity exists but is not a destroyable.
    NotDestroyable(Entity),
    /// The entity has a [`Lifecycle`](crate::Lifecycle) that this engine did not give it here. It
    /// is another [`Engine`](crate::Engine)'s, this is the wrong world, or it was moved with
    /// [`World::take`](hecs::World::take).
    OtherEngine(Entity),
    /// The entity is marked for teardown.
    Destroying(Entity),
    /// The entity is gone.
    Destroyed(Entity),
    /// The child already has a parent.
    AlreadyAttached {
        /// The entity that was to be attached.
        child: Entity,
        /// The parent that it has.
        parent: Entity,
        /// The parent that was asked for.
        requested: Entity,
    },
    /// The parent is the child itself, or one of its descendants.
    Cycle {
        /// The parent that was asked for.
        parent: Entity,
        /// The entity that was to be attached.
        child: Entity,
    },
    /// The id is not registered on the entity.
    NotRegistered {
        /// The entity that was searched.
        entity: Entity,
        /// The id that it lacks.
        id: DestructorId,
    },
    /// The [`SharedDestructor`](crate::SharedDestructor) is already registered on the entity.
    AlreadyRegistered(Entity),
    /// A queued removal named a component that the entity lacks.
    MissingComponent(Entity, hecs::MissingComponent),
    /// The entity was reclaimed with callbacks that never ran, and they were dropped. Other code had
    /// put them there, or the slice that should have run them was given another world.
    CallbacksSkipped {
        /// The entity that had them.
        entity: Entity,
        /// How many it had.
        count: usize,
    },
    /// A finalizer or a hook of the entity took a [`Hold`](crate::Hold), which held nothing.
    HeldTooLate(Entity),
    /// The entity that another was to be put before is a root.
    NoParent(Entity),
    /// A time budget or profiling was asked for on a target that has no clock, and none was given.
    NoClock,
    /// A snapshot would have lost something.
    CannotSave {
        /// What that is.
        obstacle: Obstacle,
        /// The entity that has it. A command or a sweep may have none.
        entity: Option<Entity>,
    },
    /// Something ties an entity to its engine.
    CannotTransfer {
        /// What that is.
        obstacle: Obstacle,
        /// The entity that was to move.
        entity: Entity,
    },
    /// Another [`SharedDestructor`](crate::SharedDestructor) has this name.
    NameTaken(String),
    /// The entity is in the snapshot, and not in the world.
    MissingEntity(Entity),
    /// The snapshot has a callback whose name this engine has not been given.
    UnknownDestructor {
        /// The entity that has it.
        entity: Entity,
        /// The name.
        name: String,
    },
    /// The snapshot is not as an engine wrote it. The text says how.
    DamagedSnapshot(String),
    /// The teardown ran, and user code panicked during it.
    Panicked(SweepError),
    /// hecs has lost track of the entity. When a `Drop` panics inside
    /// [`World::despawn`](hecs::World::despawn), that happens to the last entity of the archetype.
    Misplaced(Entity),
    /// The callbacks of a [shutdown](crate::Engine::shutdown) would not stop spawning, so a command was
    /// not applied.
    EndlessShutdown,
    /// The entity's teardown has reached its finalizers, so a [`Hold`](crate::Hold) could delay nothing.
    PastItsWait(Entity),
    /// A restore would have disowned this [`Pinned`](crate::Pinned) entity.
    Pinned(Entity),
    /// Restoring the snapshot of one subtree would have disowned this destroyable.
    OutsideSubtree(Entity),
    /// A queued removal named one type of component twice.
    RepeatedComponent {
        /// The entity that it was to be removed from.
        entity: Entity,
        /// The name of the bundle's type.
        bundle: &'static str,
    },
    /// A [`DependencyOrder`](crate::DependencyOrder) panicked before this sweep, in a call such as
    /// [`destroy`](crate::Engine::destroy).
    #[non_exhaustive]
    OrderPanicked {
        /// The entity that has it.
        entity: Entity,
        /// The panic's message.
        message: String,
    },
    /// Another type of [`Link`](crate::Link) has this name.
    LinkNameTaken(String),
    /// So many entities would take the engine past [`MAX_DESTROYABLES`](crate::MAX_DESTROYABLES).
    #[non_exhaustive]
    TooMany {
        /// How many more it can hold.
        room: u32,
    },
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::NotDestroyable(entity) => write!(
                f,
                "entity {entity:?} is not a destroyable; make it one with `Engine::adopt`"
            ),
            Self::OtherEngine(entity) => write!(
                f,
                "entity {entity:?} has a `Lifecycle` that this engine did not give it: this is the \
                 wrong world, another engine owns it, or it was moved with `World::take`; to take \
                 it over with its callbacks, remove its `Lifecycle` and call `Engine::adopt`"
            ),
            Self::Destroying(entity) => write!(f, "entity {entity:?} is being destroyed"),
            Self::Destroyed(entity) => write!(f, "entity {entity:?} is already destroyed"),
            Self::AlreadyAttached { child, parent, requested } => write!(
                f,
                "cannot attach {child:?} to {requested:?}: it already has the parent {parent:?}; \
                 move it with `Engine::reparent`"
            ),
            Self::Cycle { parent, child } if parent == child => {
                write!(f, "cannot attach {child:?} to itself")
            }
            Self::Cycle { parent, child } => {
                write!(f, "cannot attach {child:?} to its own descendant {parent:?}")
            }
            Self::NotRegistered { entity, id } => {
                write!(f, "{id:?} is not registered on entity {entity:?}")
            }
            Self::AlreadyRegistered(entity) => {
                write!(f, "this shared destructor is already registered on entity {entity:?}")
            }
            Self::MissingComponent(entity, missing) => {
                write!(f, "cannot remove from entity {entity:?}: {missing}")
            }
            Self::RepeatedComponent { entity, bundle } => write!(
                f,
                "cannot remove `{bundle}` from entity {entity:?}: it names a component twice; name \
                 each type once"
            ),
            Self::CallbacksSkipped { entity, count } => write!(
                f,
                "{count} of the callbacks on entity {entity:?} never ran: its `Destructors` was \
                 moved there by other code, or a slice of its teardown was given the wrong world"
            ),
            Self::HeldTooLate(entity) => write!(
                f,
                "a finalizer or hook of entity {entity:?} took a hold, which is too late to delay \
                 anything; take it in a destructor"
            ),
            Self::NoParent(entity) => {
                write!(f, "entity {entity:?} has no parent, so nothing can be attached before it")
            }
            Self::NoClock => f.write_str(
                "this target has no clock, so the sweep counted steps; give it one with `Engine::set_clock`",
            ),
            Self::CannotSave { obstacle, entity } => {
                let [what, way_out] = obstacle.describe();
                match entity {
                    Some(entity) => write!(f, "cannot save entity {entity:?}, which has {what}")?,
                    None => write!(f, "cannot save the engine, which has {what}")?,
                }
                write!(f, "; {way_out}, or do without it through `SnapshotOptions::leave_out(Obstacle::{obstacle:?})`")
            }
            Self::CannotTransfer { obstacle, entity } => {
                let [what, way_out] = obstacle.describe();
                write!(f, "cannot transfer entity {entity:?}, which has {what}; {way_out}")
            }
            Self::NameTaken(name) => write!(f, "another shared destructor has the name {name:?}"),
            Self::TooMany { room } => {
                write!(f, "cannot spawn so many: the engine has room for {room} more destroyables")
            }
            Self::LinkNameTaken(name) => write!(
                f,
                "another type of link has the name {name:?}; give each its own `Link::NAME`"
            ),
            Self::MissingEntity(entity) => write!(
                f,
                "entity {entity:?} is in the snapshot but not in the world; load the world first, with \
                 the same handles"
            ),
            Self::UnknownDestructor { entity, name } => write!(
                f,
                "entity {entity:?} was saved with the callback {name:?}, which this engine does not \
                 know; call `Engine::name_destructor` first"
            ),
            Self::DamagedSnapshot(cause) => write!(f, "the snapshot is damaged: {cause}"),
            Self::Panicked(error) => error.fmt(f),
            Self::EndlessShutdown => f.write_str(
                "a command was refused, since the callbacks of this shutdown have spawned a million \
                 more destroyables than there were; have them check `Teardown::cause` before they spawn",
            ),
            Self::PastItsWait(entity) => write!(
                f,
                "entity {entity:?} cannot be held: its teardown has reached its finalizers"
            ),
            Self::Pinned(entity) => write!(
                f,
                "cannot restore over entity {entity:?}, which is pinned, as the contexts and services of an \
                 open container are; exit the container first, or give it an engine and a world of its own"
            ),
            Self::OutsideSubtree(entity) => write!(
                f,
                "the snapshot is of one subtree, and restoring it would disown the rest of the game, such as \
                 entity {entity:?}; restore it in an engine and a world of its own, and `transfer` it from there"
            ),
            Self::OrderPanicked { entity, message } => {
                write!(f, "the `DependencyOrder` of entity {entity:?} panicked: {message}")
            }
            Self::Misplaced(entity) => write!(
                f,
                "hecs has lost track of entity {entity:?}, because a `Drop` panicked inside \
                 `World::despawn` of another; destroy entities that may panic through the engine"
            ),
        }
    }
}

impl std::error::Error for Error {}

impl From<SweepError> for Error {
    fn from(error: SweepError) -> Self {
        Self::Panicked(error)
    }
}

/// What one call of a sweep did.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Report {
    pub(crate) destroyed: usize,
    pub(crate) missing: usize,
    pub(crate) waiting: usize,
    pub(crate) finished: bool,
    pub(crate) failures: Vec<Error>,
    pub(crate) profile: Option<Profile>,
}

/// What profiling adds to a [`Report`].
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Profile {
    pub(crate) times: [Duration; Stage::ALL.len()],
    pub(crate) budget: Option<Duration>,
}

impl Report {
    /// How many entities this call despawned.
    #[must_use]
    pub fn destroyed(&self) -> usize {
        self.destroyed
    }

    /// How many marked entities this call could not find, so that their remaining callbacks did not
    /// run. Other code had despawned them, or the call was given the wrong world.
    #[must_use]
    pub fn missing(&self) -> usize {
        self.missing
    }

    /// How many teardowns now wait for a [`Hold`](crate::Hold), inside them or in a teardown below.
    #[must_use]
    pub fn waiting(&self) -> usize {
        self.waiting
    }

    /// Whether the call ran out of work that it could do, though teardowns may be
    /// [waiting](Self::waiting). `false` means that it ran out of budget.
    #[must_use]
    pub fn is_finished(&self) -> bool {
        self.finished
    }

    /// The queued commands that were refused, and other misuse that the call came across, in order.
    #[must_use]
    pub fn failures(&self) -> &[Error] {
        &self.failures
    }

    /// How long this call spent in `stage`, if [profiling](crate::Engine::set_profiling) is on.
    #[must_use]
    pub fn time_in(&self, stage: Stage) -> Option<Duration> {
        self.profile.map(|it| it.times[stage as usize])
    }

    /// The [time](crate::Budget::time) that this call was given, if it had such a budget and profiling is on.
    #[must_use]
    pub fn time_budget(&self) -> Option<Duration> {
        self.profile?.budget
    }
}

/// User code panicked during a sweep. All other work was still done, and the engine is usable.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct SweepError {
    report: Box<Report>,
    panics: Vec<Panic>,
}

impl SweepError {
    #[inline]
    pub(crate) fn check(report: Report, panics: Vec<Panic>) -> Result<Report, Self> {
        if panics.is_empty() { Ok(report) } else { Err(Self { report: Box::new(report), panics }) }
    }

    /// What the call did in spite of the panics.
    #[must_use]
    pub fn report(&self) -> &Report {
        &self.report
    }

    /// Every panic of the call. Never empty.
    #[must_use]
    pub fn panics(&self) -> &[Panic] {
        &self.panics
    }
}

impl fmt::Display for SweepError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        const SHOWN: usize = 8;
        let count = self.panics.len();
        write!(f, "{count} {} during a sweep", if count == 1 { "panic" } else { "panics" })?;
        for panic in self.panics.iter().take(SHOWN) {
            write!(f, "; {panic}")?;
        }
        if count > SHOWN {
            write!(f, "; and {} more", count - SHOWN)?;
        }
        Ok(())
    }
}

impl std::error::Error for SweepError {}
