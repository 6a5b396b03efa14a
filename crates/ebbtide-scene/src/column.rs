//! The values of one component in a scene, with their type erased.

use std::any::Any;
use std::borrow::Cow;
use std::sync::Arc;

use ebbtide::hecs::{Archetype, ColumnBatchBuilder, ColumnBatchType, Component};
use ebbtide::hecs::{Entity, EntityRef};
use ebbtide::{Engine, Shape};

use crate::conversion::Out;
use crate::listing::{EntityVisitor, Listing};

/// A scene has one for each component of its schema, in the order added.
pub(crate) type Columns<C> = Vec<Box<dyn Column<C>>>;

/// A [`Listing`] of any type.
pub(crate) trait AnyListing<C>: Any + Send + Sync {
    fn new_column(self: Arc<Self>) -> Box<dyn Column<C>>;
    fn type_name(&self) -> &'static str;
    fn names(&self) -> &[String];
    #[cfg(feature = "serde")]
    fn has_references(&self) -> bool;
    fn add_type(&self, types: &mut ColumnBatchType);
    fn extend(&self, shape: &Shape) -> Shape;
    fn declare(&self, engine: &mut Engine<C>);
}

pub(crate) trait Column<C>: Send + Sync {
    fn listing(&self) -> &dyn AnyListing<C>;
    fn len(&self) -> usize;

    fn capture(&mut self, entity: EntityRef<'_>, context: &C);
    /// `is_kept` is for each row, or is empty if all are.
    fn capture_rows(&mut self, archetype: &Archetype, is_kept: &[bool], context: &C);
    fn visit(&mut self, index: usize, visitor: EntityVisitor<'_>);

    /// `rename` is shown the references of a copy of the value.
    fn make(
        &self,
        index: usize,
        rename: EntityVisitor<'_>,
        entity: Entity,
        context: &mut C,
        out: &mut Out<'_, '_>,
    );
    /// From the values that begin at `first`.
    fn make_rows(
        &self,
        first: usize,
        entities: &[Entity],
        context: &mut C,
        out: &ColumnBatchBuilder,
    );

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
}

impl<D: Component + Clone, C: 'static> AnyListing<C> for Listing<D, C> {
    fn new_column(self: Arc<Self>) -> Box<dyn Column<C>> {
        Box::new(Values { listing: self, values: Vec::new() })
    }

    fn type_name(&self) -> &'static str {
        self.conversion.type_name()
    }

    fn names(&self) -> &[String] {
        &self.names
    }

    #[cfg(feature = "serde")]
    fn has_references(&self) -> bool {
        self.visit.is_some()
    }

    fn add_type(&self, types: &mut ColumnBatchType) {
        self.conversion.add_type(types);
    }

    fn extend(&self, shape: &Shape) -> Shape {
        self.conversion.extend(shape)
    }

    fn declare(&self, engine: &mut Engine<C>) {
        self.conversion.declare(engine);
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

    #[cfg(feature = "serde")]
    fn codec(&self) -> &crate::listing::Codec<D> {
        self.listing.codec.as_ref().expect("the component has a name")
    }
}

impl<D: Component + Clone, C: 'static> Column<C> for Values<D, C> {
    fn listing(&self) -> &dyn AnyListing<C> {
        &*self.listing
    }

    fn len(&self) -> usize {
        self.values.len()
    }

    fn capture(&mut self, entity: EntityRef<'_>, context: &C) {
        self.values.push(self.listing.conversion.describe(entity, context));
    }

    fn capture_rows(&mut self, archetype: &Archetype, is_kept: &[bool], context: &C) {
        self.listing.conversion.describe_rows(archetype, is_kept, context, &mut self.values);
    }

    fn visit(&mut self, index: usize, visitor: EntityVisitor<'_>) {
        self.listing.visit.inspect(|visit| visit(&mut self.values[index], visitor));
    }

    fn make(
        &self,
        index: usize,
        rename: EntityVisitor<'_>,
        entity: Entity,
        context: &mut C,
        out: &mut Out<'_, '_>,
    ) {
        self.listing.conversion.make(&self.renamed(index, rename), entity, context, out);
    }

    fn make_rows(
        &self,
        first: usize,
        entities: &[Entity],
        context: &mut C,
        out: &ColumnBatchBuilder,
    ) {
        self.listing.conversion.make_rows(&self.values[first..], entities, context, out);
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
}

/// Tells `engine` which of the components have nothing to drop, which speeds up their teardown.
pub(crate) fn declare_types<C: 'static>(columns: &Columns<C>, engine: &mut Engine<C>) {
    columns.iter().filter(|it| it.len() > 0).for_each(|it| it.listing().declare(engine));
}
