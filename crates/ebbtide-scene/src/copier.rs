//! Makes a copy of a tree, one entity at a time.
//!
//! Most entities are spawned with their components. One that an earlier entity refers to begins as an empty
//! *stand-in* outside the copy, and gets its components and its parent when its turn comes.

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::Arc;

use ebbtide::hecs::{DynamicBundle, Entity, EntityBuilder, World};
use ebbtide::{Engine, SharedDestructor};

use crate::column::declare_types;
use crate::error::Error;
use crate::instance::Instance;
use crate::markers::StandIns;
use crate::tree::{Node, Tree};

pub(crate) struct Copier<C> {
    tree: Arc<Tree<C>>,
    /// For each of the tree's names.
    callbacks: Vec<SharedDestructor<C>>,
    pub(crate) instance: Instance,
    /// The parent of those that wait for their turn.
    pub(crate) stand_ins: Option<Entity>,
    /// How many of the nodes it has passed, and how many stand-ins it has made.
    pub(crate) made: u32,
    reserved: usize,
    builder: EntityBuilder,
}

impl<C: 'static> Copier<C> {
    pub(crate) fn new(
        tree: &Arc<Tree<C>>,
        engine: &mut Engine<C>,
        world: &mut World,
    ) -> Result<Self, Error> {
        let find = |name: &String| {
            engine.destructor_named(name).ok_or_else(|| Error::UnknownDestructor(name.clone()))
        };
        let callbacks = tree.contents.names.iter().map(find).collect::<Result<_, _>>()?;
        declare_types(&tree.contents.columns, engine);
        let refers_ahead = !tree.referred_ahead.is_empty();
        Ok(Self {
            tree: Arc::clone(tree),
            callbacks,
            instance: Instance::new(&tree.index, tree.nodes.len()),
            stand_ins: refers_ahead.then(|| engine.spawn(world, (StandIns,))),
            made: 0,
            reserved: 0,
            builder: EntityBuilder::new(),
        })
    }

    pub(crate) fn is_done(&self) -> bool {
        self.made as usize == self.tree.nodes.len()
    }

    /// The callbacks come last, so that a copy that fails runs none.
    pub(crate) fn make_all(
        mut self,
        engine: &mut Engine<C>,
        world: &mut World,
        context: &mut C,
    ) -> Result<Instance, Error> {
        self.or_undo(engine, world, context, |this, engine, world, context| {
            while !this.is_done() {
                this.step(engine, world, context)?;
            }
            (0..this.made).try_for_each(|position| this.register(position, engine, world))
        })?;
        self.remove_stand_ins(engine, world, context)?;
        Ok(self.instance)
    }

    /// Tears down all that has been made if `work` fails or panics.
    pub(crate) fn or_undo<R>(
        &mut self,
        engine: &mut Engine<C>,
        world: &mut World,
        context: &mut C,
        work: impl FnOnce(&mut Self, &mut Engine<C>, &mut World, &mut C) -> Result<R, Error>,
    ) -> Result<R, Error> {
        let outcome = catch_unwind(AssertUnwindSafe(|| work(self, engine, world, context)));
        if !matches!(outcome, Ok(Ok(_))) {
            self.builder.clear();
            // The first failure is the one to report.
            let made = self.instance.at(0).into_iter().chain(self.stand_ins);
            made.for_each(|root| _ = engine.destroy_now(world, context, root));
        }
        outcome.unwrap_or_else(|payload| resume_unwind(payload))
    }

    pub(crate) fn remove_stand_ins(
        &self,
        engine: &mut Engine<C>,
        world: &mut World,
        context: &mut C,
    ) -> Result<(), Error> {
        self.stand_ins
            .into_iter()
            .try_for_each(|it| engine.destroy_now(world, context, it).map(drop))?;
        Ok(())
    }

    /// Makes a stand-in, or the next entity.
    #[inline]
    pub(crate) fn step(
        &mut self,
        engine: &mut Engine<C>,
        world: &mut World,
        context: &mut C,
    ) -> Result<(), Error> {
        let position = self.made;
        if let Some(&(_, target)) =
            self.tree.referred_ahead.get(self.reserved).filter(|it| it.0 == position)
        {
            let parent = self.stand_ins.expect("it has one if it refers ahead");
            self.instance.set(target, Some(engine.spawn_child(world, parent, ())?));
            self.reserved += 1;
            return Ok(());
        }
        self.made += 1;
        let Self { tree, instance, builder, .. } = self;
        let node = &tree.nodes[position as usize];
        let place = Place { parent: (position > 0).then(|| instance.at(node.parent)), node };
        let mut build = |instance: &Instance, entity, builder: &mut EntityBuilder| {
            for cell in tree.contents.cells_of(node) {
                let column = &tree.contents.columns[cell.column as usize];
                column.make(
                    cell.index as usize,
                    &mut |it| instance.rename(it),
                    entity,
                    context,
                    builder,
                );
            }
        };
        let empty = match instance.at(position) {
            Some(stand_in) => place.take_in(engine, world, stand_in)?,
            None if node.needs_own_handle => place.spawn(engine, world, ()),
            None => {
                build(instance, Entity::DANGLING, builder);
                instance.set(position, place.spawn(engine, world, builder.build()));
                return Ok(());
            }
        };
        instance.set(position, empty);
        if let Some(entity) = empty {
            build(instance, entity, builder);
            world.insert(entity, builder.build()).expect("it has just been attached");
        }
        Ok(())
    }

    /// Gives the copy of a node its callbacks and its timer.
    #[inline]
    pub(crate) fn register(
        &self,
        position: u32,
        engine: &mut Engine<C>,
        world: &mut World,
    ) -> Result<(), Error> {
        let Some(entity) = self.instance.at(position) else { return Ok(()) };
        let node = &self.tree.nodes[position as usize];
        for callback in self.tree.contents.callbacks_of(node) {
            let shared = &self.callbacks[callback.name as usize];
            let registered = match callback.is_finalizer {
                true => engine.register_shared_finalizer(world, entity, shared),
                false => engine.register_shared_destructor(world, entity, shared),
            };
            match registered {
                // Two names in a file may have come to mean one destructor.
                Ok(_) | Err(ebbtide::Error::AlreadyRegistered(_)) => {}
                Err(error) => return Err(error.into()),
            }
        }
        Ok(node.timer.map_or(Ok(()), |delay| engine.destroy_after(world, entity, delay))?)
    }
}

/// Where an entity of the copy goes. During a stream the game may have destroyed its parent, and it is then
/// not made.
struct Place<'a> {
    /// `None` for the root, and `Some(None)` if the parent was not made.
    parent: Option<Option<Entity>>,
    node: &'a Node,
}

impl Place<'_> {
    #[inline]
    fn spawn<C: 'static>(
        &self,
        engine: &mut Engine<C>,
        world: &mut World,
        components: impl DynamicBundle,
    ) -> Option<Entity> {
        let Some(parent) = self.parent else { return Some(engine.spawn(world, components)) };
        let (parent, entity) = (parent?, engine.spawn_child(world, parent?, components).ok()?);
        if self.node.is_dependency {
            self.attach(engine, world, parent, entity).expect("both are alive");
        }
        Some(entity)
    }

    fn take_in<C: 'static>(
        &self,
        engine: &mut Engine<C>,
        world: &mut World,
        stand_in: Entity,
    ) -> Result<Option<Entity>, Error> {
        let parent =
            self.parent.flatten().filter(|&it| engine.is_destroying(world, it) == Ok(false));
        Ok(parent
            .map(|parent| self.attach(engine, world, parent, stand_in).map(|()| stand_in))
            .transpose()?)
    }

    fn attach<C: 'static>(
        &self,
        engine: &mut Engine<C>,
        world: &mut World,
        parent: Entity,
        child: Entity,
    ) -> Result<(), ebbtide::Error> {
        engine.detach(world, child)?;
        match self.node.is_dependency {
            true => engine.attach_dependency(world, parent, child),
            false => engine.attach(world, parent, child),
        }
    }
}
