//! The values of one component in a scene, with their type erased.

use std::any::{Any, TypeId};
use std::borrow::Cow;
use std::ops::{Deref, DerefMut, Range};
use std::sync::Arc;

use ebbtide::hecs::{Archetype, ColumnBatchBuilder, Component, Entity, EntityBuilder};
use ebbtide::hecs::{EntityRef, World};
use ebbtide::{Engine, Slots};

#[cfg(feature = "serde")]
use super::codec::{Codec, OldName};
use super::erased_resource::{AnyResource, HAS_TYPE, Recipient, Staged};
use super::listing::{ComponentType, EntityVisitor, Listing};
use super::resource::MakeError;
#[cfg(feature = "serde")]
use crate::value::{Flaw, Links, Value};

#[cfg(feature = "serde")]
const HAS_NAME: &str = "the component has a name";

/// One component of one entity.
#[derive(Clone, Copy)]
pub(crate) struct Cell {
    pub(crate) column: u32,
    pub(crate) index: u32,
}

/// A scene has one for each component of its schema, in the order listed.
pub(crate) struct Columns<C> {
    all: Vec<Box<dyn Column<C>>>,
    /// The types of those that are resources.
    resources: Vec<TypeId>,
}

impl<C: 'static> Columns<C> {
    pub(super) fn new(listings: &[Arc<dyn AnyListing<C>>]) -> Self {
        let resources = listings.iter().filter(|it| it.is_resource());
        Self {
            all: listings.iter().cloned().map(AnyListing::new_column).collect(),
            resources: resources.map(|it| it.component().id).collect(),
        }
    }

    pub(crate) fn component(&self, column: u32) -> &ComponentType<C> {
        self[column as usize].listing().component()
    }

    pub(crate) fn is_resource(&self, column: u32) -> bool {
        self[column as usize].listing().is_resource()
    }

    #[cfg(feature = "serde")]
    pub(crate) fn has_resource(&self, component: TypeId) -> bool {
        self.resources.contains(&component)
    }

    /// Makes the resource in `cell`, and inserts it.
    pub(crate) fn give(
        &self,
        cell: Cell,
        rename: EntityVisitor<'_>,
        to: Recipient<'_, C>,
    ) -> Result<(), MakeError> {
        self[cell.column as usize].give(cell.index as usize, rename, to, &self.resources)
    }

    /// Shows `note` each entity that the value in `cell` refers to.
    pub(crate) fn references(&self, cell: Cell, mut note: impl FnMut(Entity)) {
        self[cell.column as usize].references(cell.index as usize, &mut |it| note(*it));
    }

    /// Tells `engine` which of the components have nothing to drop, which speeds up their teardown.
    pub(crate) fn declare_types(&self, engine: &mut Engine<C>) {
        let used = self.iter().filter(|it| it.len() > 0);
        used.for_each(|it| (it.listing().component().declare)(engine));
    }
}

impl<C> Deref for Columns<C> {
    type Target = [Box<dyn Column<C>>];

    fn deref(&self) -> &Self::Target {
        &self.all
    }
}

impl<C> DerefMut for Columns<C> {
    fn deref_mut(&mut self) -> &mut Self::Target {
        &mut self.all
    }
}

/// A [`Listing`] of any type.
pub(crate) trait AnyListing<C>: Any + Send + Sync {
    fn new_column(self: Arc<Self>) -> Box<dyn Column<C>>;
    fn component(&self) -> &ComponentType<C>;
    fn is_resource(&self) -> bool;
    /// Whether it is a resource that needs nothing but its handle and the context.
    fn is_self_contained(&self) -> bool;
    fn names(&self) -> &[String];
    fn has_references(&self) -> bool;
    #[cfg(feature = "serde")]
    fn old_names(&self) -> Vec<&OldName>;
    /// What `value` is once it has been through the component's type.
    #[cfg(feature = "serde")]
    fn reread(&self, value: &Value<'_>, links: Links<'_>) -> Result<Value<'static>, Flaw>;
    /// Gives `out` the component of `entity`, if it has a name and is no resource.
    #[cfg(feature = "serde")]
    fn lend(&self, entity: EntityRef<'_>, out: &mut dyn FnMut(&dyn erased_serde::Serialize));
    /// Shows `visitor` the references in each such component of `world`, with the entity that has it.
    fn visit_world(&self, world: &mut World, visitor: &mut dyn FnMut(Entity, &mut Entity));
    /// The same for the one that `entity` has.
    fn visit_entity(&self, world: &mut World, entity: Entity, visitor: EntityVisitor<'_>);
}

/// `rename` is shown the references of a copy of the value.
pub(crate) trait Column<C>: Send + Sync {
    fn listing(&self) -> &dyn AnyListing<C>;
    fn len(&self) -> usize;

    fn capture(&mut self, entity: EntityRef<'_>, context: &C);
    /// Quicker than `capture` for each row, and only for a component that is cloned.
    fn capture_all(&mut self, archetype: &Archetype);
    fn visit(&mut self, index: usize, visitor: EntityVisitor<'_>);
    /// `visit`, on a copy.
    fn references(&self, index: usize, visitor: EntityVisitor<'_>);

    // For a component that is cloned.
    fn clone_to_slots(&self, index: usize, rename: EntityVisitor<'_>, out: &mut Slots<'_>);
    fn clone_to_builder(&self, index: usize, rename: EntityVisitor<'_>, out: &mut EntityBuilder);
    fn clone_to_batch(&self, indices: Range<usize>, out: &ColumnBatchBuilder);
    /// Writes the values at `indices`, that many `times` over. Their references stay as they are.
    fn repeat_to_batch(&self, indices: &[u32], times: usize, out: &ColumnBatchBuilder);

    // For a resource.
    fn give(
        &self,
        index: usize,
        rename: EntityVisitor<'_>,
        to: Recipient<'_, C>,
        resources: &[TypeId],
    ) -> Result<(), MakeError>;
    /// Only for one that is self-contained.
    fn put(&self, index: usize, entity: Entity, context: &mut C, out: &mut Slots<'_>);
    /// `None` if it is none.
    fn stage(&self) -> Option<Box<dyn Staged<C> + '_>>;

    /// Gives `out` the value. Call only if the component has a name, as for `read`.
    #[cfg(feature = "serde")]
    fn write(
        &self,
        index: usize,
        rename: EntityVisitor<'_>,
        out: &mut dyn FnMut(&dyn erased_serde::Serialize),
    );
    #[cfg(feature = "serde")]
    fn read(&mut self, from: &mut dyn erased_serde::Deserializer<'_>) -> erased_serde::Result<()>;
    #[cfg(feature = "serde")]
    fn to_value(&self, index: usize, rename: EntityVisitor<'_>) -> Result<Value<'static>, Flaw>;
    #[cfg(feature = "serde")]
    fn push_value(&mut self, value: &Value<'_>, links: Links<'_>) -> Result<(), Flaw>;
    /// `old` was read under the old name with that index.
    #[cfg(feature = "serde")]
    fn push_migrated(&mut self, old_name: usize, old: &dyn Any);
    #[cfg(feature = "serde")]
    fn truncate(&mut self, len: usize);
    /// The `Vec` of its values.
    #[cfg(feature = "serde")]
    fn values(&self) -> &dyn Any;
    #[cfg(feature = "serde")]
    fn values_mut(&mut self) -> &mut dyn Any;
}

impl<D: Component + Clone, C: 'static> AnyListing<C> for Listing<D, C> {
    fn new_column(self: Arc<Self>) -> Box<dyn Column<C>> {
        Box::new(Values { listing: self, values: Vec::new() })
    }

    fn component(&self) -> &ComponentType<C> {
        &self.component
    }

    fn is_resource(&self) -> bool {
        self.resource.is_some()
    }

    fn is_self_contained(&self) -> bool {
        self.is_short_form && self.visit.is_none()
    }

    fn names(&self) -> &[String] {
        &self.names
    }

    fn has_references(&self) -> bool {
        self.visit.is_some()
    }

    #[cfg(feature = "serde")]
    fn old_names(&self) -> Vec<&OldName> {
        self.migrations.iter().map(|it| &it.old).collect()
    }

    #[cfg(feature = "serde")]
    fn reread(&self, value: &Value<'_>, links: Links<'_>) -> Result<Value<'static>, Flaw> {
        let codec = self.codec.as_ref().expect(HAS_NAME);
        (codec.to_value)(&(codec.from_value)(value, links)?)
    }

    #[cfg(feature = "serde")]
    fn lend(&self, entity: EntityRef<'_>, out: &mut dyn FnMut(&dyn erased_serde::Serialize)) {
        if let (Some(codec), None) = (&self.codec, &self.resource) {
            entity.get::<&D>().inspect(|it| out((codec.write)(it)));
        }
    }

    fn visit_world(&self, world: &mut World, visitor: &mut dyn FnMut(Entity, &mut Entity)) {
        let Some(visit) = self.visit.filter(|_| !self.is_resource()) else { return };
        for (entity, component) in world.query_mut::<(Entity, &mut D)>() {
            visit(component, &mut |reference| visitor(entity, reference));
        }
    }

    fn visit_entity(&self, world: &mut World, entity: Entity, visitor: EntityVisitor<'_>) {
        self.visit.inspect(|visit| {
            visit(world.query_one_mut::<&mut D>(entity).expect(HAS_TYPE), visitor)
        });
    }
}

struct Values<D, C> {
    listing: Arc<Listing<D, C>>,
    values: Vec<D>,
}

impl<D: Clone, C> Values<D, C> {
    #[inline]
    fn renamed(&self, index: usize, rename: EntityVisitor<'_>) -> Cow<'_, D> {
        let mut value = Cow::Borrowed(&self.values[index]);
        self.listing.visit.inspect(|visit| visit(value.to_mut(), rename));
        value
    }

    fn resource(&self) -> &dyn AnyResource<D, C> {
        self.listing.resource.as_deref().expect("it is a resource")
    }

    #[cfg(feature = "serde")]
    fn codec(&self) -> &Codec<D> {
        self.listing.codec.as_ref().expect(HAS_NAME)
    }
}

fn write_clones<'a, D: Component + Clone>(
    values: impl Iterator<Item = &'a D>,
    out: &ColumnBatchBuilder,
) {
    let mut writer = out.writer::<D>().expect(HAS_TYPE);
    values.for_each(|it| assert!(writer.push(it.clone()).is_ok(), "there is a row for each"));
}

impl<D: Component + Clone, C: 'static> Column<C> for Values<D, C> {
    fn listing(&self) -> &dyn AnyListing<C> {
        &*self.listing
    }

    fn len(&self) -> usize {
        self.values.len()
    }

    fn capture(&mut self, entity: EntityRef<'_>, context: &C) {
        self.values.push(match &self.listing.resource {
            Some(resource) => resource.describe(entity, context),
            None => D::clone(&entity.get::<&D>().expect(HAS_TYPE)),
        });
    }

    fn capture_all(&mut self, archetype: &Archetype) {
        self.values.extend_from_slice(&archetype.get::<&D>().expect(HAS_TYPE));
    }

    fn visit(&mut self, index: usize, visitor: EntityVisitor<'_>) {
        self.listing.visit.inspect(|visit| visit(&mut self.values[index], visitor));
    }

    fn references(&self, index: usize, visitor: EntityVisitor<'_>) {
        self.renamed(index, visitor);
    }

    fn clone_to_slots(&self, index: usize, rename: EntityVisitor<'_>, out: &mut Slots<'_>) {
        out.put(self.renamed(index, rename).into_owned());
    }

    fn clone_to_builder(&self, index: usize, rename: EntityVisitor<'_>, out: &mut EntityBuilder) {
        out.add(self.renamed(index, rename).into_owned());
    }

    fn clone_to_batch(&self, indices: Range<usize>, out: &ColumnBatchBuilder) {
        write_clones(self.values[indices].iter(), out);
    }

    fn repeat_to_batch(&self, indices: &[u32], times: usize, out: &ColumnBatchBuilder) {
        write_clones((0..times).flat_map(|_| indices).map(|&it| &self.values[it as usize]), out);
    }

    fn give(
        &self,
        index: usize,
        rename: EntityVisitor<'_>,
        to: Recipient<'_, C>,
        resources: &[TypeId],
    ) -> Result<(), MakeError> {
        self.resource().give(&self.renamed(index, rename), to, resources)
    }

    fn put(&self, index: usize, entity: Entity, context: &mut C, out: &mut Slots<'_>) {
        self.resource().put(&self.values[index], entity, context, out);
    }

    fn stage(&self) -> Option<Box<dyn Staged<C> + '_>> {
        Some(self.listing.resource.as_ref()?.stage(&self.values))
    }

    #[cfg(feature = "serde")]
    fn write(
        &self,
        index: usize,
        rename: EntityVisitor<'_>,
        out: &mut dyn FnMut(&dyn erased_serde::Serialize),
    ) {
        out((self.codec().write)(&self.renamed(index, rename)));
    }

    #[cfg(feature = "serde")]
    fn read(&mut self, from: &mut dyn erased_serde::Deserializer<'_>) -> erased_serde::Result<()> {
        (self.codec().read)(from).map(|value| self.values.push(value))
    }

    #[cfg(feature = "serde")]
    fn to_value(&self, index: usize, rename: EntityVisitor<'_>) -> Result<Value<'static>, Flaw> {
        (self.codec().to_value)(&self.renamed(index, rename))
    }

    #[cfg(feature = "serde")]
    fn push_value(&mut self, value: &Value<'_>, links: Links<'_>) -> Result<(), Flaw> {
        (self.codec().from_value)(value, links).map(|value| self.values.push(value))
    }

    #[cfg(feature = "serde")]
    fn push_migrated(&mut self, old_name: usize, old: &dyn Any) {
        self.values.push((self.listing.migrations[old_name].convert)(old));
    }

    #[cfg(feature = "serde")]
    fn truncate(&mut self, len: usize) {
        self.values.truncate(len);
    }

    #[cfg(feature = "serde")]
    fn values(&self) -> &dyn Any {
        &self.values
    }

    #[cfg(feature = "serde")]
    fn values_mut(&mut self) -> &mut dyn Any {
        &mut self.values
    }
}
