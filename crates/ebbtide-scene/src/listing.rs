//! All that a schema knows of one component.

use std::sync::Arc;

use ebbtide::hecs::Entity;

use crate::conversion::Conversion;

/// Is shown each `Entity` in a value, and may change it.
pub(crate) type EntityVisitor<'a> = &'a mut dyn FnMut(&mut Entity);

/// `D` is what stands for the component in a scene.
pub(crate) struct Listing<D, C> {
    pub(crate) conversion: Arc<dyn Conversion<D, C>>,
    pub(crate) visit: Option<fn(&mut D, EntityVisitor<'_>)>,
    /// The one that is written, and then its old ones.
    pub(crate) names: Vec<String>,
    /// It has one if it has a name.
    #[cfg(feature = "serde")]
    pub(crate) codec: Option<Codec<D>>,
}

#[cfg(feature = "serde")]
#[derive(Clone)]
pub(crate) struct Codec<D> {
    pub(crate) write: fn(&D) -> &dyn erased_serde::Serialize,
    pub(crate) read: Read<D>,
}

#[cfg(feature = "serde")]
pub(crate) type Read<D> = fn(&mut dyn erased_serde::Deserializer<'_>) -> erased_serde::Result<D>;
