//! The engine's state as plain data. docs/snapshot-format.md says what each field means.
//!
//! It keeps some things that only cost steps, such as ghosts and stale entries. Without them a
//! restored game would end its slices elsewhere, and so hand out other ids.

use std::fmt;

use hecs::{ColumnBatchBuilder, ColumnBatchType, Entity};

use super::contents::{Contents, Traits};
use crate::callbacks::Destructors;
use crate::lifetime::blank_parts;
use crate::tree::{Children, Lifecycle, Parent};

/// The engine's side of a saved game, from [`Engine::snapshot`](crate::Engine::snapshot): who is a
/// destroyable, the links, the timers, what is waiting for the next sweep, and the
/// [named](crate::Engine::name_destructor) callbacks. It holds none of your components.
///
/// With the feature `serde` it is `Serialize` and `Deserialize`. The format has a version, and every
/// later release reads it.
#[derive(Clone, PartialEq, Eq)]
pub struct Snapshot {
    pub(crate) contents: Contents,
    /// The checksum that it was loaded with, if that is not the one of its contents.
    pub(crate) wrong_checksum: Option<u32>,
}

impl Snapshot {
    /// The entities that a world needs for this to be restored, each after its parent.
    pub fn entities(&self) -> impl Iterator<Item = Entity> + '_ {
        let present = self.contents.entities.0.iter().filter(|it| !it.traits.has(Traits::GONE));
        present.map(|record| record.entity)
    }

    /// Like [`ColumnBatchType::into_batch`], with the engine's four components added and filled with
    /// blanks. Clone the archetypes of destroyables with this, and
    /// [`Engine::restore`](crate::Engine::restore) has no entity to move.
    ///
    /// Until they are restored, the entities belong to no engine.
    #[must_use]
    pub fn batch_with_blanks(mut types: ColumnBatchType, len: u32) -> ColumnBatchBuilder {
        fn fill<T: hecs::Component>(batch: &ColumnBatchBuilder, blank: impl Fn() -> T) {
            let mut column = batch.writer::<T>().expect("its type has just been added");
            while column.push(blank()).is_ok() {}
        }
        types.add::<Lifecycle>().add::<Parent>().add::<Children>().add::<Destructors>();
        let batch = types.into_batch(len);
        fill(&batch, || blank_parts().0);
        fill(&batch, || blank_parts().1);
        fill(&batch, || blank_parts().2);
        fill(&batch, || blank_parts().3);
        batch
    }
}

impl fmt::Debug for Snapshot {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Snapshot")
            .field("entities", &self.entities().count())
            .field("time", &self.contents.time)
            .finish_non_exhaustive()
    }
}
