//! Components that are described and made again, since they cannot be cloned.

use std::marker::PhantomData;

use ebbtide::hecs::{Component, Entity, EntityRef};

use super::making::Making;

pub(crate) type MakeError = Box<dyn std::error::Error + Send + Sync>;

/// How to copy a component that cannot be cloned, such as a [`Managed`](ebbtide::Managed) body. List it with
/// [`Schema::add_with`](crate::Schema::add_with).
///
/// # The order of making
///
/// It is the same for a spawn, a stream and a restore. A resource is made after:
///
/// - those that were listed before it, on its own entity and on each entity that its description
///   [refers to](crate::Entry::with_entities);
/// - those of its ancestors, unless they are waiting in this way.
///
/// So list bodies before colliders and joints. A joint then finds both its bodies, and a collider its parent's.
///
/// ```
/// use std::error::Error;
/// use ebbtide::hecs::{Entity, EntityRef};
/// use ebbtide_scene::{Making, Resource, Schema};
///
/// struct Body(usize);
/// struct Rope { to: Entity, ends: [usize; 2] }
///
/// struct Ropes;
/// impl Resource<usize> for Ropes {
///     type Component = Rope;
///     type Description = Entity;
///
///     fn describe(&self, rope: &Rope, _: EntityRef<'_>, _: &usize) -> Entity {
///         rope.to
///     }
///
///     fn make(&self, &to: &Entity, making: &mut Making<'_, usize>) -> Result<Rope, Box<dyn Error + Send + Sync>> {
///         let body = |entity| making.get::<Body>(entity).map(|it| it.0).ok_or("a rope needs two bodies");
///         Ok(Rope { to, ends: [body(making.entity())?, body(to)?] })
///     }
/// }
///
/// let mut schema = Schema::<usize>::default();
/// schema.add_resource(|_: &Body, _| (), |(), _, count| Body(std::mem::replace(count, *count + 1)));
/// schema.add_with(Ropes).with_entities(|to, visit| visit(to));
/// ```
pub trait Resource<C>: Send + Sync + 'static {
    /// What an entity has.
    type Component: Component;
    /// What a scene holds in its place.
    type Description: Component + Clone;

    /// Says what [`make`](Self::make) needs to know.
    fn describe(
        &self,
        component: &Self::Component,
        entity: EntityRef<'_>,
        context: &C,
    ) -> Self::Description;

    /// Makes the component for one entity. The references in `description` are final.
    ///
    /// # Errors
    ///
    /// Any, which becomes an [`Error::Make`](crate::Error::Make). All that the call had made is then released.
    fn make(
        &self,
        description: &Self::Description,
        making: &mut Making<'_, C>,
    ) -> Result<Self::Component, Box<dyn std::error::Error + Send + Sync>>;

    /// Whether a [restore](crate::Scene::restore) can [`update`](Self::update) the `component` that the entity
    /// has now, in place of releasing it and making another. By default it cannot.
    ///
    /// If `description` refers to entities with resources that were listed earlier, as a joint does to a body, it is
    /// asked only if those and the earlier ones of its own entity are all kept. So a collider that has to go with its
    /// body should refer to the entity of that body, even if that is its own.
    ///
    /// A handle can come to mean another object after a rollback, or in another save. Compare all that `update`
    /// does not set.
    #[expect(unused_variables, reason = "the names are for those who implement it")]
    fn can_keep(
        &self,
        component: &Self::Component,
        description: &Self::Description,
        context: &C,
    ) -> bool {
        false
    }

    /// Brings a kept `component` to the state of `description`. It runs once the restore can no longer fail.
    #[expect(unused_variables, reason = "likewise")]
    fn update(
        &self,
        component: &mut Self::Component,
        description: &Self::Description,
        context: &mut C,
    ) {
    }
}

/// The short form, for [`Schema::add_resource`](crate::Schema::add_resource).
pub(super) struct Closures<T, D, Describe, Make> {
    pub(super) describe: Describe,
    pub(super) make: Make,
    pub(super) types: PhantomData<fn() -> (T, D)>,
}

impl<T, D, C, Describe, Make> Resource<C> for Closures<T, D, Describe, Make>
where
    T: Component,
    D: Component + Clone,
    Describe: Fn(&T, &C) -> D + Send + Sync + 'static,
    Make: Fn(&D, Entity, &mut C) -> T + Send + Sync + 'static,
{
    type Component = T;
    type Description = D;

    fn describe(&self, component: &T, _: EntityRef<'_>, context: &C) -> D {
        (self.describe)(component, context)
    }

    fn make(&self, description: &D, making: &mut Making<'_, C>) -> Result<T, MakeError> {
        Ok((self.make)(description, making.entity, making.context))
    }
}
