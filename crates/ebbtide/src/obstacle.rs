//! What cannot be saved or moved.

/// Something that a snapshot cannot hold, or that cannot move to another world.
///
/// Each says what a restored game has if it is [left out](crate::SnapshotOptions::leave_out).
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Obstacle {
    /// A callback that has no [name](crate::Engine::name_destructor), a watch's included. The entity
    /// has its other callbacks.
    Closure,
    /// A queued command. A snapshot can hold those that only destroy; the others are not applied.
    Command,
    /// An [`Owned`](crate::Owned) that has not been dropped. The entity lives until it is destroyed.
    OwningHandle,
    /// A [`Hold`](crate::Hold) that has not been dropped. Its teardown is saved, and goes on unless it is
    /// [held again](crate::Engine::hold_dying).
    Hold,
    /// For a snapshot, a teardown that a sweep has begun and not finished. Later sweeps finish it with
    /// the callbacks that it has left, in the same order, though not in the same slices. For a transfer, any teardown.
    Teardown,
    /// For a transfer, a [watch](crate::Engine::watch) whose other end would stay behind.
    Watch,
    /// For a transfer, a [`Pinned`](crate::Pinned) entity, such as a context of a container.
    Pinned,
    /// An entity that a [`Construction`](crate::Construction) has not finished, as in a stream. The error names
    /// that construction's root. The tree stays as far as it has got.
    Unfinished,
    /// For the snapshot of a subtree, a [link](crate::Engine::link) that leads out of it. The source has its other
    /// links. For a transfer, any link whose other end would stay behind.
    Link,
}

impl Obstacle {
    /// What it is, and how to be rid of it.
    pub(crate) fn describe(self) -> [&'static str; 2] {
        match self {
            Self::Closure => [
                "a callback without a name, such as a closure, a watch or a service's disposer",
                "make it a `SharedDestructor` and call `Engine::name_destructor`, save a subtree \
                 without it",
            ],
            Self::Command => ["a queued command", "sweep first"],
            Self::OwningHandle => {
                ["an owning handle", "attach it to a parent in place of calling `Engine::own`"]
            }
            Self::Hold => ["a hold", "drop every `Hold` and sweep"],
            Self::Teardown => ["an unfinished teardown", "sweep until nothing is left or waiting"],
            Self::Watch => ["a watch whose other end stays behind", "unregister it"],
            Self::Link => ["a link whose other end stays behind", "unlink it"],
            Self::Unfinished => {
                ["a tree that is still being built, as by a stream", "finish or cancel that first"]
            }
            Self::Pinned => [
                "a `Pinned`, as the contexts and services of a container do",
                "move only the game's own subtree",
            ],
        }
    }
}
