//! All that a schema knows of one component.

use std::any::{TypeId, type_name};
use std::mem::needs_drop;
use std::sync::Arc;

use ebbtide::hecs::{ColumnBatchType, Component, Entity};
use ebbtide::{Engine, Shape};

#[cfg(feature = "serde")]
use super::codec::{Codec, Migration};
use super::erased_resource::AnyResource;

/// Is shown each `Entity` in a value, and may change it.
pub(crate) type EntityVisitor<'a> = &'a mut dyn FnMut(&mut Entity);

/// `D` is what stands for the component in a scene.
pub(crate) struct Listing<D, C> {
    pub(crate) component: ComponentType<C>,
    /// Without one, the component is a `D` and is cloned.
    pub(crate) resource: Option<Arc<dyn AnyResource<D, C>>>,
    /// Whether that came from `add_resource`.
    pub(crate) is_short_form: bool,
    pub(crate) visit: Option<fn(&mut D, EntityVisitor<'_>)>,
    /// The one that is written, and then its old ones.
    pub(crate) names: Vec<String>,
    /// It has one if it has a name.
    #[cfg(feature = "serde")]
    pub(crate) codec: Option<Codec<D>>,
    #[cfg(feature = "serde")]
    pub(crate) migrations: Vec<Migration<D>>,
}

/// What hecs and the engine have to be told of a type.
pub(crate) struct ComponentType<C> {
    pub(crate) id: TypeId,
    pub(crate) name: &'static str,
    pub(crate) needs_drop: bool,
    pub(crate) add_to_batch: fn(&mut ColumnBatchType) -> &mut ColumnBatchType,
    pub(crate) add_to_shape: fn(&Shape) -> Shape,
    pub(crate) declare: fn(&mut Engine<C>),
    /// Drops the component of an entity that has it.
    #[cfg(feature = "serde")]
    pub(crate) remove: fn(&mut ebbtide::hecs::World, Entity),
    #[cfg(feature = "serde")]
    pub(crate) holders: fn(&ebbtide::hecs::World) -> Vec<Entity>,
}

impl<C: 'static> ComponentType<C> {
    /// Whether it is one of this crate's own, which a user has never heard of.
    pub(crate) fn is_private(&self) -> bool {
        self.name.starts_with("ebbtide_scene::")
    }

    pub(super) fn of<T: Component>() -> Self {
        Self {
            id: TypeId::of::<T>(),
            name: type_name::<T>(),
            needs_drop: needs_drop::<T>(),
            add_to_batch: ColumnBatchType::add::<T>,
            add_to_shape: Shape::with::<T>,
            declare: Engine::declare::<T>,
            #[cfg(feature = "serde")]
            remove: |world, entity| drop(world.remove_one::<T>(entity)),
            #[cfg(feature = "serde")]
            holders: |world| world.query::<Entity>().with::<&T>().iter().collect(),
        }
    }
}
