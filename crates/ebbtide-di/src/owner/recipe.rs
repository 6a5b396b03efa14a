//! How a registration makes its objects.

use std::any::Any;
use std::sync::Arc;

use ebbtide::Owned;

use super::parts::Owner;
use crate::error::BoxError;
use crate::instance::{Dispose, Record};
use crate::memo::Erased;

/// An object that has hooks.
pub(crate) trait Object: Dispose + Any {
    /// Assigns its properties, and runs the after-injection hooks unless it was made `by_hand`.
    fn prepare(&mut self, owner: &mut Owner<'_>, by_hand: bool) -> Result<(), BoxError>;
}

/// What a constructor returned. Nothing else refers to it yet.
pub(crate) enum Made {
    Object(Arc<dyn Object>),
    Value(Erased),
}

/// Its second parameter is an `Option` of the arguments, to take them from.
pub(crate) type Make =
    Box<dyn Fn(&mut Owner<'_>, &mut dyn Any) -> Result<Made, BoxError> + Send + Sync>;

/// Makes a handle to the object, as one of the types that it serves.
pub(crate) type View = Box<dyn Fn(Erased, Arc<Record>, Option<Owned>) -> Erased + Send + Sync>;

pub(crate) struct Recipe {
    pub(crate) make: Make,
    pub(crate) view: View,
    /// One for each of the entry's faces.
    pub(crate) other_views: Vec<View>,
}
