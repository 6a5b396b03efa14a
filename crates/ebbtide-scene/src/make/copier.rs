//! Takes the steps of a [`Blueprint`], for a spawn or a stream.
//!
//! Between the calls of a stream the game may destroy or move what it has been handed. A step then does what
//! still makes sense, and never fails for that.

use std::panic::Location;
use std::sync::Arc;

use ebbtide::hecs::{Entity, World};
use ebbtide::{Engine, SharedDestructor, Spawner};

use super::blueprint::{Blueprint, Step};
use super::claims::Claims;
use crate::contents::{Instance, Placement};
use crate::error::Error;

pub(super) struct Copier<C> {
    pub(super) blueprint: Arc<Blueprint<C>>,
    /// For each of the scene's names.
    callbacks: Vec<SharedDestructor<C>>,
    pub(super) instance: Instance,
    /// The entities of the copies that `spawn_many` has made, copy by copy.
    pub(super) copies: Vec<Entity>,
    pub(super) next_step: u32,
    /// Only a stream has them, once its root is there.
    pub(super) claims: Option<Claims>,
    /// The resources that a stream has done without.
    pub(super) omitted: Vec<Error>,
    /// The line that leak reports are to name.
    site: &'static Location<'static>,
}

impl<C: 'static> Copier<C> {
    #[track_caller]
    pub(super) fn new(
        blueprint: &Arc<Blueprint<C>>,
        engine: &mut Engine<C>,
    ) -> Result<Self, Error> {
        let find = |name: &String| {
            engine.destructor_named(name).ok_or_else(|| Error::UnknownDestructor(name.clone()))
        };
        let trees = &blueprint.trees;
        let callbacks = trees.contents.names.iter().map(find).collect::<Result<_, _>>()?;
        trees.links.kinds.iter().try_for_each(|kind| engine.register_link(kind))?;
        trees.contents.columns.declare_types(engine);
        Ok(Self {
            blueprint: Arc::clone(blueprint),
            callbacks,
            instance: Instance::new(&trees.index, trees.nodes.len()),
            copies: Vec::new(),
            next_step: 0,
            claims: None,
            omitted: Vec::new(),
            site: Location::caller(),
        })
    }

    pub(super) fn spawner<'a>(
        &self,
        engine: &'a mut Engine<C>,
        world: &'a mut World,
    ) -> Spawner<'a, C> {
        engine.spawner(world).attributed_to(self.site)
    }

    pub(super) fn is_done(&self) -> bool {
        self.next_step as usize == self.blueprint.steps.len()
    }

    pub(super) fn placement_of(&self, position: u32) -> Placement {
        self.blueprint.trees.nodes[position as usize].placement
    }

    /// Returns the position of the node that it has made, if it has.
    #[inline]
    pub(super) fn step(
        &mut self,
        spawner: &mut Spawner<'_, C>,
        context: &mut C,
    ) -> Result<Option<u32>, Error> {
        let mut made = None;
        match self.blueprint.steps[self.next_step as usize] {
            Step::StandIn(position) => self.make_stand_in(position, spawner)?,
            Step::Entity(position) => {
                if let Some((entity, made_items)) = self.make_entity(position, spawner, context)? {
                    for item in
                        self.blueprint.recipes[position as usize].items.clone().skip(made_items)
                    {
                        self.make_resource(item, entity, spawner, context)?;
                    }
                    made = Some(position);
                }
            }
            Step::Resource(item) => {
                if let Some(entity) = self.own(self.blueprint.order.item(item).owner, spawner) {
                    self.make_resource(item, entity, spawner, context)?;
                }
            }
            Step::Link { number, is_last_owner } if self.claims.is_some() => {
                self.make_link(number, is_last_owner, spawner)?;
            }
            Step::Link { .. } => {}
            Step::Disown(position) => {
                if let Some(entity) = self.own(position, spawner) {
                    Self::disown(spawner.engine(), entity, self.claims.is_some())?;
                }
            }
        }
        self.next_step += 1;
        Ok(made)
    }

    /// The copy of an unfinished node, unless the game has destroyed it.
    #[inline]
    pub(super) fn own(&mut self, position: u32, spawner: &mut Spawner<'_, C>) -> Option<Entity> {
        let entity = self.instance.at(position)?;
        self.claims.as_mut().is_none_or(|it| it.has(position, entity, spawner)).then_some(entity)
    }

    #[inline]
    pub(super) fn note_new(&mut self, position: u32, entity: Entity) {
        self.instance.set(position, Some(entity));
        if let Some(claims) = &mut self.claims
            && self.blueprint.recipes[position as usize].last_step > self.next_step
        {
            claims.claim(position);
        }
    }

    /// With its cloned components, and that many of its items. `None` if the game has destroyed it or its parent.
    #[inline]
    fn make_entity(
        &mut self,
        position: u32,
        spawner: &mut Spawner<'_, C>,
        context: &mut C,
    ) -> Result<Option<(Entity, usize)>, Error> {
        let placement = self.placement_of(position);
        let parent = placement.parent().and_then(|parent| self.own(parent, spawner));
        let is_orphan = placement.parent().is_some() && parent.is_none();
        if self.instance.at(position).is_some() {
            let filled = self.fill_stand_in(position, (!is_orphan).then_some(parent), spawner)?;
            return Ok(filled.map(|entity| (entity, 0)));
        } else if is_orphan {
            return Ok(None);
        }
        let (blueprint, instance) = (&*self.blueprint, &self.instance);
        let (recipe, columns) =
            (&blueprint.recipes[position as usize], &blueprint.trees.contents.columns);
        let direct = recipe.direct as usize;
        let entity =
            spawner.spawn(&blueprint.shapes[recipe.shape as usize], parent, |entity, slots| {
                let own_handle = blueprint.trees.nodes[position as usize].handle;
                // The instance learns of it only once no `Clone` can take it away again.
                let rename =
                    &mut |it: &mut Entity| match *it == own_handle && *it != Entity::DANGLING {
                        true => *it = entity,
                        false => instance.rename(it),
                    };
                for cell in blueprint.cloned(position) {
                    columns[cell.column as usize].clone_to_slots(
                        cell.index as usize,
                        rename,
                        slots,
                    );
                }
                for cell in
                    recipe.items.clone().take(direct).map(|it| blueprint.order.item(it).cell)
                {
                    columns[cell.column as usize].put(cell.index as usize, entity, context, slots);
                }
            })?;
        self.note_new(position, entity);
        if placement.is_dependency() {
            Self::attach(spawner.engine(), parent, entity, placement)?;
        }
        Ok(Some((entity, direct)))
    }

    /// One that the game has come to treat as a destroyable stays one.
    pub(super) fn disown(
        (engine, world): (&mut Engine<C>, &mut World),
        entity: Entity,
        is_stream: bool,
    ) -> Result<(), Error> {
        if !is_stream || !engine.requested_teardowns(world).contains(&entity) {
            engine.disown(world, entity)?;
        }
        Ok(())
    }

    pub(super) fn attach(
        (engine, world): (&mut Engine<C>, &mut World),
        parent: Option<Entity>,
        child: Entity,
        placement: Placement,
    ) -> Result<(), ebbtide::Error> {
        match engine.place_spawned(world, parent, child, placement.is_dependency()) {
            // The game has put the parent below the stand-in.
            Err(ebbtide::Error::Cycle { .. }) => engine.place_spawned(world, None, child, false),
            other => other,
        }
    }

    /// Gives the copy of a node its callbacks, its pause and its timer.
    #[inline]
    pub(super) fn register(
        &self,
        position: u32,
        spawner: &mut Spawner<'_, C>,
    ) -> Result<(), Error> {
        let (trees, node) = (&self.blueprint.trees, &self.blueprint.trees.nodes[position as usize]);
        let Some(entity) = self.instance.at(position).filter(|_| node.has_registrations()) else {
            return Ok(());
        };
        let (engine, world) = spawner.engine();
        let [destructors, finalizers] = [false, true].map(|is_finalizer| {
            let all = trees.contents.callbacks_of(node).iter();
            all.filter(move |it| it.is_finalizer == is_finalizer)
                .map(|it| &self.callbacks[it.name as usize])
        });
        engine.register_all_shared(world, entity, destructors, finalizers)?;
        if node.has_pause {
            engine.pause(world, entity)?;
        }
        Ok(node.timer.map_or(Ok(()), |delay| engine.destroy_after(world, entity, delay))?)
    }
}
