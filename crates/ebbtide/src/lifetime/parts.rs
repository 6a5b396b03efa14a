//! The four components of a destroyable, together.

use hecs::{ColumnBatchBuilder, Component, Entity, World};

use crate::callbacks::Destructors;
use crate::storage::Column;
use crate::tree::{Children, Lifecycle, Parent, Ticket};

/// Everything that makes an entity a destroyable.
pub(crate) type Parts = (Lifecycle, Parent, Children, Destructors);

/// The columns that a sweep uses.
pub(crate) type PartColumns = (Column<Lifecycle>, Option<Column<Destructors>>);

/// The parts of an entity that is about to be restored.
#[inline]
pub(crate) fn blank_parts() -> Parts {
    parts(Ticket::BLANK, None)
}

/// Fills the rest of the four columns with blanks.
pub(crate) fn fill_with_blanks(batch: &ColumnBatchBuilder) {
    fn fill<T: Component>(batch: &ColumnBatchBuilder, blank: impl Fn() -> T) {
        let mut column = batch.writer::<T>().expect("the batch has the parts");
        while column.push(blank()).is_ok() {}
    }
    fill(batch, || blank_parts().0);
    fill(batch, || blank_parts().1);
    fill(batch, || blank_parts().2);
    fill(batch, || blank_parts().3);
}

/// The parts of a childless destroyable.
#[inline]
pub(crate) fn parts(ticket: Ticket, parent: Option<Entity>) -> Parts {
    (Lifecycle(ticket), Parent(parent), Children(0), Destructors::new())
}

/// Other code may have removed some.
pub(crate) fn remove_parts(world: &mut World, entity: Entity) {
    if world.remove::<Parts>(entity).is_err() {
        let _ = world.remove_one::<Lifecycle>(entity);
        let _ = world.remove_one::<Parent>(entity);
        let _ = world.remove_one::<Children>(entity);
        let _ = world.remove_one::<Destructors>(entity);
    }
}
