//! Read access to the hierarchy from a plain `&World`.

use std::fmt;
use std::iter::FusedIterator;

use hecs::{Entity, World};

use crate::census::{Census, absent};
use crate::components::{Children, Lifecycle, Parent};
use crate::error::Error;

/// Reads the hierarchy from a [`World`], in systems and callbacks alike.
///
/// Entities that are destroying are still part of it; those that are gone are not.
///
/// # Errors
///
/// Each method gives [`Error::NotDestroyable`] or [`Error::Destroyed`] for such an `entity`.
///
/// ```
/// use ebbtide::{Engine, Hierarchy, hecs::World};
///
/// let (mut engine, mut world) = (Engine::new(), World::new());
/// let ship = engine.spawn(&mut world, ());
/// let turret = engine.spawn_child(&mut world, ship, ())?;
/// let barrel = engine.spawn_child(&mut world, turret, ())?;
///
/// assert_eq!(world.parent(turret)?, Some(ship));
/// assert!(world.children(ship)?.eq([turret]));
/// assert!(world.ancestors(barrel)?.eq([turret, ship]));
/// assert!(world.descendants(ship)?.eq([turret, barrel]));
/// # Ok::<(), ebbtide::Error>(())
/// ```
#[expect(clippy::missing_errors_doc, reason = "stated once, above")]
pub trait Hierarchy: sealed::Sealed {
    /// The parent of `entity`, or `None` for a root. O(1).
    fn parent(&self, entity: Entity) -> Result<Option<Entity>, Error>;

    /// The children of `entity`, in attach order. Does not allocate.
    fn children(&self, entity: Entity) -> Result<ChildrenIter<'_>, Error>;

    /// The parent of `entity`, then its parent, up to the root. Does not allocate.
    fn ancestors(&self, entity: Entity) -> Result<Ancestors<'_>, Error>;

    /// Everything below `entity`, depth first in attach order. Memory follows the depth.
    fn descendants(&self, entity: Entity) -> Result<Descendants<'_>, Error>;
}

mod sealed {
    pub trait Sealed {}
    impl Sealed for hecs::World {}
}

impl Hierarchy for World {
    fn parent(&self, entity: Entity) -> Result<Option<Entity>, Error> {
        require_destroyable(self, entity).map(|()| parent_of(self, entity))
    }

    fn children(&self, entity: Entity) -> Result<ChildrenIter<'_>, Error> {
        require_destroyable(self, entity).map(|()| ChildrenIter::new(self, entity))
    }

    fn ancestors(&self, entity: Entity) -> Result<Ancestors<'_>, Error> {
        require_destroyable(self, entity).map(|()| Ancestors::new(self, entity))
    }

    fn descendants(&self, entity: Entity) -> Result<Descendants<'_>, Error> {
        require_destroyable(self, entity).map(|()| Descendants::new(self, entity))
    }
}

fn require_destroyable(world: &World, entity: Entity) -> Result<(), Error> {
    if world.satisfies::<&Lifecycle>(entity) { Ok(()) } else { Err(absent(world, entity)) }
}

pub(crate) fn parent_of(world: &World, entity: Entity) -> Option<Entity> {
    world.get::<&Parent>(entity).ok()?.get().filter(|&parent| world.contains(parent))
}

/// An engine's destroyables that have no parent, in the order of their ids.
pub(crate) fn roots(world: &World, census: &Census) -> Vec<Entity> {
    let mut roots: Vec<_> = world
        .query::<(Entity, &Lifecycle, Option<&Parent>)>()
        .iter()
        .filter(|(_, life, _)| life.engine == census.id)
        .filter(|(.., up)| !up.and_then(Parent::get).is_some_and(|parent| world.contains(parent)))
        .map(|(entity, ..)| entity)
        .collect();
    roots.sort_unstable();
    roots
}

/// The iterator of [`Hierarchy::children`].
#[must_use]
pub struct ChildrenIter<'w> {
    world: &'w World,
    list: Option<hecs::Ref<'w, Children>>,
    next: usize,
}

impl<'w> ChildrenIter<'w> {
    fn new(world: &'w World, entity: Entity) -> Self {
        Self { world, list: world.get::<&Children>(entity).ok(), next: 0 }
    }
}

impl Iterator for ChildrenIter<'_> {
    type Item = Entity;

    fn next(&mut self) -> Option<Entity> {
        loop {
            let child = *self.list.as_ref()?.slots().get(self.next)?;
            self.next += 1;
            if self.world.contains(child) {
                return Some(child);
            }
        }
    }
}

/// The iterator of [`Hierarchy::ancestors`].
#[must_use]
pub struct Ancestors<'w> {
    world: &'w World,
    current: Entity,
    /// Ends the climb even if other code has swapped components into a loop.
    fuel: u32,
}

impl<'w> Ancestors<'w> {
    pub(super) fn new(world: &'w World, entity: Entity) -> Self {
        Self { world, current: entity, fuel: world.len() }
    }
}

impl Iterator for Ancestors<'_> {
    type Item = Entity;

    fn next(&mut self) -> Option<Entity> {
        self.fuel = self.fuel.checked_sub(1)?;
        self.current = parent_of(self.world, self.current)?;
        Some(self.current)
    }
}

/// The iterator of [`Hierarchy::descendants`].
#[must_use]
pub struct Descendants<'w> {
    world: &'w World,
    /// The entity yielded last, whose children are not yet looked at.
    latest: Option<Entity>,
    path: Vec<ChildrenIter<'w>>,
    /// As in [`Ancestors`].
    fuel: u32,
}

impl<'w> Descendants<'w> {
    pub(crate) fn new(world: &'w World, entity: Entity) -> Self {
        Self { world, latest: Some(entity), path: Vec::new(), fuel: world.len() }
    }

    /// How far below the start the entity yielded last is.
    pub(crate) fn depth(&self) -> usize {
        self.path.len()
    }
}

impl Iterator for Descendants<'_> {
    type Item = Entity;

    fn next(&mut self) -> Option<Entity> {
        self.fuel = self.fuel.checked_sub(1)?;
        let mut below = ChildrenIter::new(self.world, self.latest?);
        self.latest = below.next();
        if self.latest.is_some() {
            self.path.push(below);
        }
        while self.latest.is_none() {
            self.latest = self.path.last_mut()?.next();
            if self.latest.is_none() {
                self.path.pop();
            }
        }
        self.latest
    }
}

macro_rules! iterator_traits {
    ($($name:ident),*) => {$(
        impl FusedIterator for $name<'_> {}

        impl fmt::Debug for $name<'_> {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.debug_struct(stringify!($name)).finish_non_exhaustive()
            }
        }
    )*};
}

iterator_traits!(ChildrenIter, Ancestors, Descendants);
