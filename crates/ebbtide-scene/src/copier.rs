//! Makes a copy of a tree, one entity at a time.
//!
//! Most entities are spawned with their components. One that an earlier entity refers to begins as an empty
//! *stand-in* outside the copy, and gets its components and its parent when its turn comes.

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::Arc;

use ebbtide::hecs::{Entity, EntityBuilder, World};
use ebbtide::{Engine, SharedDestructor, Spawner};

use crate::column::declare_types;
use crate::conversion::Out;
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
            let spawner = &mut engine.spawner(world);
            while !this.is_done() {
                this.step(spawner, context)?;
            }
            (0..this.made).try_for_each(|position| this.register(position, spawner))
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
        spawner: &mut Spawner<'_, C>,
        context: &mut C,
    ) -> Result<(), Error> {
        let (position, tree, instance) = (self.made, &*self.tree, &mut self.instance);
        if let Some(&(_, target)) =
            tree.referred_ahead.get(self.reserved).filter(|it| it.0 == position)
        {
            let (parent, (engine, world)) =
                (self.stand_ins.expect("it refers ahead"), spawner.engine());
            self.instance.set(target, Some(engine.spawn_child(world, parent, ())?));
            self.reserved += 1;
            return Ok(());
        }
        let (node, stand_in) = (&tree.nodes[position as usize], instance.at(position));
        let parent = instance.at(node.parent).filter(|_| position > 0);
        let mut make = |entity, out: &mut Out<'_, '_>| {
            instance.set(position, Some(entity));
            for cell in tree.contents.cells_of(node) {
                let column = &tree.contents.columns[cell.column as usize];
                column.make(
                    cell.index as usize,
                    &mut |it| instance.rename(it),
                    entity,
                    context,
                    out,
                );
            }
        };
        // During a stream the game may have destroyed the parent, and the entity is then not made.
        match (stand_in, parent) {
            (None, None) if position > 0 => {}
            (None, _) => {
                let shape = &tree.shapes[node.shape as usize];
                let made = spawner
                    .spawn(shape, parent, |entity, slots| make(entity, &mut Out::New(slots)));
                if let Some((parent, entity)) = parent.zip(made.ok()).filter(|_| node.is_dependency)
                {
                    attach(spawner, parent, entity, node)?;
                }
            }
            (Some(entity), Some(parent)) if is_alive(spawner, parent) => {
                attach(spawner, parent, entity, node)?;
                let mut builder = EntityBuilder::new();
                make(entity, &mut Out::Insert(&mut builder));
                spawner
                    .engine()
                    .1
                    .insert(entity, builder.build())
                    .expect("it has just been attached");
            }
            (Some(_), _) => instance.set(position, None),
        }
        self.made += 1;
        Ok(())
    }

    /// Gives the copy of a node its callbacks and its timer.
    #[inline]
    pub(crate) fn register(
        &self,
        position: u32,
        spawner: &mut Spawner<'_, C>,
    ) -> Result<(), Error> {
        let node = &self.tree.nodes[position as usize];
        let has_any = !node.callbacks.is_empty() || node.timer.is_some();
        let Some(entity) = self.instance.at(position).filter(|_| has_any) else { return Ok(()) };
        let (engine, world) = spawner.engine();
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

fn is_alive<C: 'static>(spawner: &mut Spawner<'_, C>, entity: Entity) -> bool {
    let (engine, world) = spawner.engine();
    engine.is_destroying(world, entity) == Ok(false)
}

fn attach<C: 'static>(
    spawner: &mut Spawner<'_, C>,
    parent: Entity,
    child: Entity,
    node: &Node,
) -> Result<(), ebbtide::Error> {
    let (engine, world) = spawner.engine();
    engine.detach(world, child)?;
    match node.is_dependency {
        true => engine.attach_dependency(world, parent, child),
        false => engine.attach(world, parent, child),
    }
}
