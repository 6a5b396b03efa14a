//! Between a component in a world and its description in a scene. For most, both ways are `clone`.

use std::any::type_name;
use std::marker::PhantomData;

use ebbtide::hecs::{Archetype, ColumnBatchBuilder, ColumnBatchType, Component};
use ebbtide::hecs::{Entity, EntityBuilder, EntityRef};
use ebbtide::{Engine, Shape, Slots};

/// Where the components of one entity go.
pub(crate) enum Out<'a, 's> {
    New(&'a mut Slots<'s>),
    /// For one that exists.
    Insert(&'a mut EntityBuilder),
}

/// A [`Converter`] without its component's type.
pub(crate) trait Conversion<D, C>: Send + Sync {
    fn type_name(&self) -> &'static str;
    fn add_type(&self, types: &mut ColumnBatchType);
    fn extend(&self, shape: &Shape) -> Shape;
    fn declare(&self, engine: &mut Engine<C>);

    fn describe(&self, entity: EntityRef<'_>, context: &C) -> D;
    /// `is_kept` is for each row, or is empty if all are.
    fn describe_rows(&self, archetype: &Archetype, is_kept: &[bool], context: &C, out: &mut Vec<D>);

    fn make(&self, value: &D, entity: Entity, context: &mut C, out: &mut Out<'_, '_>);
    fn make_rows(
        &self,
        values: &[D],
        entities: &[Entity],
        context: &mut C,
        out: &ColumnBatchBuilder,
    );
}

pub(crate) struct Converter<T, Describe, Make> {
    pub(crate) describe: Describe,
    pub(crate) make: Make,
    pub(crate) component: PhantomData<fn() -> T>,
}

const HAS_TYPE: &str = "a column is only used where its type is";

impl<T, D, C, Describe, Make> Conversion<D, C> for Converter<T, Describe, Make>
where
    T: Component,
    C: 'static,
    Describe: Fn(&T, &C) -> D + Send + Sync,
    Make: Fn(&D, Entity, &mut C) -> T + Send + Sync,
{
    fn type_name(&self) -> &'static str {
        type_name::<T>()
    }

    fn add_type(&self, types: &mut ColumnBatchType) {
        types.add::<T>();
    }

    fn extend(&self, shape: &Shape) -> Shape {
        shape.with::<T>()
    }

    fn declare(&self, engine: &mut Engine<C>) {
        engine.declare::<T>();
    }

    fn describe(&self, entity: EntityRef<'_>, context: &C) -> D {
        (self.describe)(&entity.get::<&T>().expect(HAS_TYPE), context)
    }

    fn describe_rows(
        &self,
        archetype: &Archetype,
        is_kept: &[bool],
        context: &C,
        out: &mut Vec<D>,
    ) {
        let column = archetype.get::<&T>().expect(HAS_TYPE);
        let describe = |component| (self.describe)(component, context);
        match is_kept {
            [] => out.extend(column.iter().map(describe)),
            _ => out.extend(column.iter().zip(is_kept).filter(|it| *it.1).map(|it| describe(it.0))),
        }
    }

    fn make(&self, value: &D, entity: Entity, context: &mut C, out: &mut Out<'_, '_>) {
        let component = (self.make)(value, entity, context);
        match out {
            Out::New(slots) => slots.put(component),
            Out::Insert(builder) => _ = builder.add(component),
        }
    }

    fn make_rows(
        &self,
        values: &[D],
        entities: &[Entity],
        context: &mut C,
        out: &ColumnBatchBuilder,
    ) {
        let mut writer = out.writer::<T>().expect(HAS_TYPE);
        for (value, &entity) in values.iter().zip(entities) {
            assert!(
                writer.push((self.make)(value, entity, context)).is_ok(),
                "there is a row for each"
            );
        }
    }
}
