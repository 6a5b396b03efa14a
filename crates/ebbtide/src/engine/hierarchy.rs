//! Reading and changing the hierarchy.

use hecs::{Entity, World};

use super::Engine;
use crate::error::Error;
use crate::lifetime::Move;
use crate::tree::{Hierarchy, Placement, present_parent, sort_children};

impl<C: 'static> Engine<C> {
    /// Read access to parents, children, ancestors, descendants and links. O(1).
    pub fn hierarchy<'a>(&'a self, world: &'a World) -> Hierarchy<'a> {
        self.registry.hierarchy(world)
    }

    /// Makes the root `child` the last child of `parent`.
    ///
    /// The check for cycles costs the smaller of `parent`'s depth and the size of `child`'s
    /// subtree, so a chain is linear to build from either end.
    ///
    /// # Errors
    ///
    /// If either is not alive, `child` [has a parent](Error::AlreadyAttached), or this would
    /// close a [cycle](Error::Cycle).
    pub fn attach(
        &mut self,
        world: &mut World,
        parent: Entity,
        child: Entity,
    ) -> Result<(), Error> {
        self.attach_root(world, parent, child, Placement::Last)
    }

    /// Like [`attach`](Self::attach), for a child that its siblings rely on.
    ///
    /// The destructors of dependencies run after those of all ordinary children, and the last
    /// attached goes first, as local variables do.
    ///
    /// # Errors
    ///
    /// As [`attach`](Self::attach).
    ///
    /// ```
    /// # use ebbtide::{Engine, hecs::World};
    /// let (mut engine, mut world) = (Engine::<Vec<&str>>::default(), World::new());
    /// let level = engine.spawn(&mut world, ());
    /// for name in ["device", "atlas"] {
    ///     let resource = engine.build(&mut world, ()).destructor(move |t| t.context().push(name)).id();
    ///     engine.attach_dependency(&mut world, level, resource)?;
    /// }
    /// engine.edit(&mut world, level)?.child(()).destructor(|t| t.context().push("sprite"));
    ///
    /// let mut log = Vec::new();
    /// engine.destroy_now(&mut world, &mut log, level)?;
    /// assert_eq!(log, ["sprite", "atlas", "device"]);
    /// # Ok::<(), ebbtide::Error>(())
    /// ```
    pub fn attach_dependency(
        &mut self,
        world: &mut World,
        parent: Entity,
        child: Entity,
    ) -> Result<(), Error> {
        self.attach_root(world, parent, child, Placement::Dependency)
    }

    /// Makes `child` the last ordinary child of `parent`, whether or not it has a parent now.
    /// Costs as much as [`attach`](Self::attach).
    ///
    /// # Errors
    ///
    /// If either is not alive, or this would close a [cycle](Error::Cycle).
    pub fn reparent(
        &mut self,
        world: &mut World,
        parent: Entity,
        child: Entity,
    ) -> Result<(), Error> {
        let above = self.registry.alive(world, parent)?.0;
        let below = self.registry.alive(world, child)?.0;
        self.registry.attach(world, above, below, Placement::Last)
    }

    /// Puts `child` just before `sibling`, from wherever it was. Before a
    /// [dependency](Self::attach_dependency), it becomes one. Costs as much as [`attach`](Self::attach).
    ///
    /// # Errors
    ///
    /// If either or the sibling's parent is not alive, `sibling` [is a root](Error::NoParent), or this
    /// would close a [cycle](Error::Cycle).
    pub fn attach_before(
        &mut self,
        world: &mut World,
        sibling: Entity,
        child: Entity,
    ) -> Result<(), Error> {
        let next = self.registry.alive(world, sibling)?.0;
        let below = self.registry.alive(world, child)?.0;
        let parent = self.parent_of(world, next).ok_or(Error::NoParent(sibling))?;
        let above = self.registry.alive(world, parent)?.0;
        if next == below {
            return Ok(());
        }
        self.registry.attach(world, above, below, Placement::Before(next))
    }

    /// Sorts the children of `parent`, dying ones included, and so their turns in a later teardown.
    /// Equal keys keep their order, and [dependencies](Self::attach_dependency) stay last, unsorted.
    /// O(n log n), with at most one call of `key` for each child.
    ///
    /// # Errors
    ///
    /// If `parent` is not alive.
    ///
    /// ```
    /// # use ebbtide::{Engine, hecs::World};
    /// struct Layer(u8);
    ///
    /// let (mut engine, mut world) = (Engine::new(), World::new());
    /// let menu = engine.spawn(&mut world, ());
    /// let items = engine.spawn_children(&mut world, menu, [(Layer(2),), (Layer(1),)])?;
    /// engine.sort_children_by_key(&mut world, menu, |world, item| world.get::<&Layer>(item).unwrap().0)?;
    /// assert!(engine.hierarchy(&world).children(menu)?.eq([items[1], items[0]]));
    /// # Ok::<(), ebbtide::Error>(())
    /// ```
    pub fn sort_children_by_key<K: Ord>(
        &mut self,
        world: &mut World,
        parent: Entity,
        key: impl FnMut(&World, Entity) -> K,
    ) -> Result<(), Error> {
        let above = self.registry.alive(world, parent)?.0;
        sort_children(world, &mut self.registry.forest, above, key);
        Ok(())
    }

    /// Makes `child` a root, so that it survives its former parent. Does nothing to a root.
    /// Amortised O(1).
    ///
    /// # Errors
    ///
    /// If `child` is not alive.
    pub fn detach(&mut self, world: &mut World, child: Entity) -> Result<(), Error> {
        let index = self.registry.alive(world, child)?.0;
        self.registry.detach(world, index);
        Ok(())
    }

    /// For a loader that had to spawn `child` before it could have its place: makes it a root, or the last child or
    /// newest dependency of `parent`. That is a part of spawning, and so no [move](Self::take_moves).
    ///
    /// # Errors
    ///
    /// As [`reparent`](Self::reparent).
    pub fn place_spawned(
        &mut self,
        world: &mut World,
        parent: Option<Entity>,
        child: Entity,
        is_dependency: bool,
    ) -> Result<(), Error> {
        let above = parent.map(|it| self.registry.alive(world, it).map(|it| it.0)).transpose()?;
        let below = self.registry.alive(world, child)?.0;
        let placement = if is_dependency { Placement::Dependency } else { Placement::Last };
        self.registry.unlogged(|registry| match above {
            Some(above) => registry.attach(world, above, below, placement),
            None => {
                registry.detach(world, below);
                Ok(())
            }
        })
    }

    /// Turns the log of [moves](Self::take_moves) on or off. It is off at first, and turning it off empties it.
    pub fn set_move_log(&mut self, on: bool) {
        self.registry.moves = on.then(|| self.registry.moves.take().unwrap_or_default());
    }

    /// Each change of a living entity's parent since the last call, in order, while the [log](Self::set_move_log) is on.
    /// O(1).
    ///
    /// Spawning, dying, a transfer and a new place among the same siblings are no moves. The child of an entity that
    /// other code has despawned moves when the engine learns of that. A [restore](Self::restore) empties the log.
    ///
    /// ```
    /// # use ebbtide::{Engine, hecs::World};
    /// let (mut engine, mut world) = (Engine::new(), World::new());
    /// engine.set_move_log(true);
    /// let [chest, hand] = [(); 2].map(|()| engine.spawn(&mut world, ()));
    /// let sword = engine.spawn_child(&mut world, chest, ())?;
    /// engine.reparent(&mut world, hand, sword)?;
    ///
    /// let [taken] = engine.take_moves()[..] else { unreachable!() };
    /// assert_eq!((taken.child(), taken.from(), taken.to()), (sword, Some(chest), Some(hand)));
    /// # Ok::<(), ebbtide::Error>(())
    /// ```
    pub fn take_moves(&mut self) -> Vec<Move> {
        self.registry.moves.as_mut().map(std::mem::take).unwrap_or_default()
    }

    fn parent_of(&self, world: &mut World, node: u32) -> Option<Entity> {
        let forest = &self.registry.forest;
        present_parent(world, forest, node).map(|parent| forest[parent].entity)
    }

    fn attach_root(
        &mut self,
        world: &mut World,
        requested: Entity,
        child: Entity,
        placement: Placement,
    ) -> Result<(), Error> {
        let above = self.registry.alive(world, requested)?.0;
        let below = self.registry.alive(world, child)?.0;
        if let Some(parent) = self.parent_of(world, below) {
            return Err(Error::AlreadyAttached { child, parent, requested });
        }
        self.registry.attach(world, above, below, placement)
    }
}
