//! What keeps one entity in the world, or will end it.

use std::fmt;
use std::panic::Location;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use hecs::{Entity, World};

use crate::callbacks::Cause;
use crate::collections::HashSet;
use crate::lifetime::Registry;
use crate::tree::{Flags, LinkEntry, LinkPolicy, Name, Side};

/// A hub may have a million links.
const MOST_LINKS: usize = 8;

/// One part of an [`Explanation`](crate::Explanation). A source line is there if
/// [tracking](crate::Engine::set_tracking) is on.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub enum Reason {
    /// It is a root that nothing has destroyed, and nothing is set to. If the game has forgotten it, it is a leak.
    #[non_exhaustive]
    Root {
        /// That root.
        entity: Entity,
        /// Where it was made.
        site: Option<&'static Location<'static>>,
    },
    /// It lives while it has an [owner](LinkPolicy::Owns). Only the first eight are given.
    #[non_exhaustive]
    Owner {
        /// The one that is owned.
        entity: Entity,
        /// The link's source.
        owner: Entity,
        /// The link's name.
        link: String,
    },
    /// It is a root whose owners are kept by nothing but a ring that owns itself, so no policy will end it.
    #[non_exhaustive]
    Ring {
        /// That root.
        entity: Entity,
    },
    /// It lives while an entity that it [needs](LinkPolicy::Needs) does. Only the first eight are given.
    #[non_exhaustive]
    Needs {
        /// The link's source.
        entity: Entity,
        /// The link's target.
        target: Entity,
        /// The link's name.
        link: String,
    },
    /// It lives while an [`Owned`](crate::Owned) does.
    #[non_exhaustive]
    OwningHandle {
        /// The one that is owned.
        entity: Entity,
    },
    /// It has a [timer](crate::Engine::destroy_after).
    #[non_exhaustive]
    Timer {
        /// The one that has it.
        entity: Entity,
        /// The time until it is due.
        left: Duration,
    },
    /// A sweep has been [asked](crate::Engine::requested_teardowns) to destroy it, and has not got there.
    #[non_exhaustive]
    Queued {
        /// The one that is to be destroyed.
        entity: Entity,
    },
    /// It has a [pause](crate::Engine::pause) of its own, so no timer in its subtree runs.
    #[non_exhaustive]
    Paused {
        /// The one that has it.
        entity: Entity,
    },
    /// It is in a teardown that sweeps have not finished.
    #[non_exhaustive]
    Destroying {
        /// That teardown's root.
        entity: Entity,
        /// What started it.
        cause: Cause,
    },
    /// Its teardown waits for a [`Hold`](crate::Hold).
    #[non_exhaustive]
    Held {
        /// The one that is held. Other code may have despawned it.
        entity: Entity,
        /// Where the hold was taken.
        site: Option<&'static Location<'static>>,
    },
}

impl Reason {
    /// The entity that it is about.
    #[must_use]
    pub fn entity(&self) -> Entity {
        match *self {
            Self::Root { entity, .. }
            | Self::Owner { entity, .. }
            | Self::Ring { entity }
            | Self::Needs { entity, .. }
            | Self::OwningHandle { entity }
            | Self::Timer { entity, .. }
            | Self::Queued { entity }
            | Self::Paused { entity }
            | Self::Destroying { entity, .. }
            | Self::Held { entity, .. } => entity,
        }
    }

    /// What it says of its entity, to follow "is".
    pub(super) fn describe(&self, world: &World) -> impl fmt::Display {
        let at = |site: &Option<&Location<'_>>, verb| {
            site.map_or(String::new(), |it| format!("{verb} at {it}"))
        };
        fmt::from_fn(move |f| match self {
            Self::Root { site, .. } => {
                write!(f, "a root that nothing has destroyed{}", at(site, ", made"))
            }
            Self::Owner { owner, link, .. } => {
                write!(f, "owned by {} through {link:?}", label(world, *owner))
            }
            Self::Ring { .. } => f.write_str("kept only by a ring that owns itself"),
            Self::Needs { target, link, .. } => {
                write!(f, "to go with {} through {link:?}", label(world, *target))
            }
            Self::OwningHandle { .. } => f.write_str("owned by a handle"),
            Self::Timer { left, .. } => write!(f, "timed to go in {left:?}"),
            Self::Queued { .. } => f.write_str("queued for a sweep"),
            Self::Paused { .. } => f.write_str("paused"),
            Self::Destroying { .. } => f.write_str("being destroyed"),
            Self::Held { site, .. } => write!(f, "held{}", at(site, "")),
        })
    }
}

/// The entity, and its name as a quoted Rust string.
pub(super) fn label(world: &World, entity: Entity) -> impl fmt::Display {
    fmt::from_fn(move |f| {
        write!(f, "{entity:?}")?;
        world.get::<&Name>(entity).map_or(Ok(()), |name| write!(f, " {:?}", name.as_str()))
    })
}

/// An engine's state, for reading reasons from.
pub(crate) struct Evidence<'a> {
    pub(crate) world: &'a World,
    pub(crate) registry: &'a Registry,
    pub(crate) requested: HashSet<Entity>,
    /// How many things one search may look at.
    pub(crate) limit: usize,
    /// Whether one has stopped for that. Atomic, since the public types that hold this are `Sync`.
    pub(crate) is_partial: AtomicBool,
}

impl Evidence<'_> {
    /// As many of `items` as one search may look at.
    pub(super) fn limited<T>(&self, items: impl IntoIterator<Item = T>) -> impl Iterator<Item = T> {
        items.into_iter().enumerate().map_while(|(index, item)| {
            if index >= self.limit {
                self.is_partial.store(true, Ordering::Relaxed);
            }
            (index < self.limit).then_some(item)
        })
    }

    pub(super) fn is_complete(&self) -> bool {
        !self.is_partial.load(Ordering::Relaxed)
    }

    /// What will end `node` itself, and its pause.
    pub(super) fn reasons_at(&self, node: u32) -> Vec<Reason> {
        let Registry { forest, timers, owners, .. } = self.registry;
        let (entity, mut reasons) = (forest[node].entity, Vec::new());
        let name =
            |link: LinkEntry| forest.links.kind(link.kind).map_or("", |it| it.name()).to_owned();
        if !forest[node].is_marked() {
            let is_queued = self.requested.contains(&entity);
            let has_triggers = forest[node].flags.has(Flags::CANCEL_ON_MARK);
            reasons.extend(is_queued.then_some(Reason::Queued { entity }));
            reasons.extend(timers.time_left(node).map(|left| Reason::Timer { entity, left }));
            let has_handle = has_triggers && !is_queued && owners.claims_on(node) > 0;
            reasons.extend(has_handle.then_some(Reason::OwningHandle { entity }));
            for link in self.registry.owners_of(self.world, node).take(MOST_LINKS) {
                reasons.push(Reason::Owner {
                    entity,
                    owner: forest[link.source].entity,
                    link: name(link),
                });
            }
            for link in
                forest.links.with_policy(node, Side::Source, LinkPolicy::Needs).take(MOST_LINKS)
            {
                reasons.push(Reason::Needs {
                    entity,
                    target: forest[link.target].entity,
                    link: name(link),
                });
            }
        }
        reasons.extend(forest.has_pause(node).then_some(Reason::Paused { entity }));
        reasons
    }

    /// One for each line that has taken a hold on `node`.
    pub(super) fn holds_on(&self, node: u32) -> Vec<Reason> {
        let Registry { forest, holds, sites, .. } = self.registry;
        let held =
            |site| Reason::Held { entity: forest[node].entity, site: sites.as_ref().map(|_| site) };
        let all = holds.sites(node, self.limit.saturating_add(1));
        let mut reasons: Vec<_> = self.limited(all).map(held).collect();
        reasons.dedup();
        reasons
    }

    /// Whether nothing but the loss of its owners is set to end the root `node`.
    pub(super) fn hangs_on_owners(&self, node: u32) -> bool {
        self.registry.owners_of(self.world, node).next().is_some() && !self.has_other_end(node)
    }

    /// Whether `node` is dying, or is set to end by something other than its parent and its owners.
    pub(super) fn has_other_end(&self, node: u32) -> bool {
        let is_end = |it: &Reason| !matches!(it, Reason::Paused { .. } | Reason::Owner { .. });
        self.registry.forest[node].is_marked() || self.reasons_at(node).iter().any(is_end)
    }
}
