//! What every stage works on.

use hecs::World;

use crate::lifetime::Registry;
use crate::sweep::teardowns::Batches;

pub(crate) struct Scope<'a> {
    pub(crate) world: &'a mut World,
    pub(crate) registry: &'a mut Registry,
    pub(crate) batches: &'a mut Batches,
}
