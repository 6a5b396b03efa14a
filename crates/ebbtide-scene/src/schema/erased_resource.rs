//! A [`Resource`] without the type of its component.

use std::any::{Any, TypeId};
use std::cell::OnceCell;
use std::ops::Range;

use ebbtide::hecs::{ColumnBatchBuilder, Entity, EntityRef, World};
use ebbtide::{RetiredWorld, Slots, is_misplaced};

use super::making::{Lookups, Made, Making, Place};
use super::resource::{MakeError, Resource};

pub(super) const HAS_TYPE: &str = "a column is only used where its type is";

/// An entity that is to get a resource, in the world that it is in.
pub(crate) struct Recipient<'a, C> {
    pub(crate) entity: Entity,
    pub(crate) parent: Option<Entity>,
    pub(crate) world: &'a mut World,
    pub(crate) context: &'a mut C,
    pub(crate) lookups: &'a Lookups,
}

/// `D` is its description.
pub(crate) trait AnyResource<D, C>: Send + Sync {
    fn describe(&self, entity: EntityRef<'_>, context: &C) -> D;
    /// Makes one and inserts it. `resources` are the types that its `make` may ask for.
    fn give(&self, from: &D, to: Recipient<'_, C>, resources: &[TypeId]) -> Result<(), MakeError>;
    /// Only for the short form, whose `make` asks for nothing and gives no error.
    fn put(&self, from: &D, entity: Entity, context: &mut C, out: &mut Slots<'_>);
    fn stage<'a>(&'a self, descriptions: &'a [D]) -> Box<dyn Staged<C> + 'a>;
}

/// The components of one column, for a world that is not there yet. An index is that of a description.
pub(crate) trait Staged<C> {
    fn can_keep(&self, index: usize, world: &mut World, entity: Entity, context: &C) -> bool;
    fn make(&self, index: usize, making: &mut Making<'_, C>) -> Result<(), MakeError>;
    fn get(&self, index: usize) -> Option<&dyn Any>;
    /// Takes the component out of `world`, and then updates it.
    fn keep(&mut self, index: usize, world: &mut RetiredWorld, entity: Entity, context: &mut C);
    fn discard(&mut self, index: usize);
    /// Call once each of them has been made or kept.
    fn fill(&mut self, indices: Range<usize>, out: &ColumnBatchBuilder);
    /// Updates the component where it is.
    #[cfg(feature = "serde")]
    fn update(&self, index: usize, world: &mut World, entity: Entity, context: &mut C);
    /// Gives `entity` the component, if that has been made.
    #[cfg(feature = "serde")]
    fn insert(&mut self, index: usize, world: &mut World, entity: Entity);
}

impl<C: 'static, R: Resource<C>> AnyResource<R::Description, C> for R {
    fn describe(&self, entity: EntityRef<'_>, context: &C) -> R::Description {
        Resource::describe(self, &entity.get::<&R::Component>().expect(HAS_TYPE), entity, context)
    }

    fn give(
        &self,
        from: &R::Description,
        Recipient { entity, parent, world, context, lookups }: Recipient<'_, C>,
        resources: &[TypeId],
    ) -> Result<(), MakeError> {
        let made = &InWorld { world, resources };
        let component =
            self.make(from, &mut Making { entity, parent, context, made, lookups: Some(lookups) })?;
        Ok(world.insert_one(entity, component)?)
    }

    fn put(&self, from: &R::Description, entity: Entity, context: &mut C, out: &mut Slots<'_>) {
        let making = &mut Making { entity, parent: None, context, made: &Nothing, lookups: None };
        out.put(self.make(from, making).expect("the short form cannot fail"));
    }

    fn stage<'a>(&'a self, descriptions: &'a [R::Description]) -> Box<dyn Staged<C> + 'a> {
        let components = descriptions.iter().map(|_| OnceCell::new()).collect();
        Box::new(Staging { resource: self, descriptions, components })
    }
}

struct Nothing;

impl Made for Nothing {
    fn find(&self, _: Entity, _: TypeId) -> Option<Place<'_>> {
        None
    }
}

struct InWorld<'a> {
    world: &'a World,
    /// A restore could not show the other components, so a copy does not either.
    resources: &'a [TypeId],
}

impl Made for InWorld<'_> {
    fn find(&self, _: Entity, component: TypeId) -> Option<Place<'_>> {
        self.resources.contains(&component).then_some(Place::World(self.world))
    }
}

struct Staging<'a, R: Resource<C>, C> {
    resource: &'a R,
    descriptions: &'a [R::Description],
    /// One is set while a `make` may be reading the others.
    components: Vec<OnceCell<R::Component>>,
}

impl<R: Resource<C>, C> Staged<C> for Staging<'_, R, C> {
    fn can_keep(&self, index: usize, world: &mut World, entity: Entity, context: &C) -> bool {
        if is_misplaced(world, entity) {
            return false;
        }
        let present = world.query_one_mut::<&R::Component>(entity);
        present.is_ok_and(|it| self.resource.can_keep(it, &self.descriptions[index], context))
    }

    fn make(&self, index: usize, making: &mut Making<'_, C>) -> Result<(), MakeError> {
        let component = self.resource.make(&self.descriptions[index], making)?;
        assert!(self.components[index].set(component).is_ok(), "each has one turn");
        Ok(())
    }

    fn get(&self, index: usize) -> Option<&dyn Any> {
        Some(self.components[index].get()?)
    }

    fn keep(&mut self, index: usize, world: &mut RetiredWorld, entity: Entity, context: &mut C) {
        let component: R::Component = world.take(entity).expect("it could be kept");
        self.components[index] = component.into();
        let component = self.components[index].get_mut().expect("it has just been set");
        self.resource.update(component, &self.descriptions[index], context);
    }

    #[cfg(feature = "serde")]
    fn update(&self, index: usize, world: &mut World, entity: Entity, context: &mut C) {
        let component = world.query_one_mut::<&mut R::Component>(entity).expect("it could be kept");
        self.resource.update(component, &self.descriptions[index], context);
    }

    #[cfg(feature = "serde")]
    fn insert(&mut self, index: usize, world: &mut World, entity: Entity) {
        if let Some(component) = self.components[index].take() {
            world.insert_one(entity, component).expect("it is alive");
        }
    }

    fn discard(&mut self, index: usize) {
        drop(self.components[index].take());
    }

    fn fill(&mut self, indices: Range<usize>, out: &ColumnBatchBuilder) {
        let mut writer = out.writer::<R::Component>().expect(HAS_TYPE);
        for component in &mut self.components[indices] {
            let component = component.take().expect("it has had its turn");
            assert!(writer.push(component).is_ok(), "there is a row for each");
        }
    }
}
