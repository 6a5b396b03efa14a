//! What no capture lets pass.

use std::any::TypeId;

use ebbtide::hecs::{Entity, EntityRef};
use ebbtide::{Destructors, Obstacle, Pinned, SnapshotOptions};

use crate::error::Error;
use crate::hash::HashSet;
use crate::schema::{Role, Schema};

/// The types with no entry that a capture has met. It goes on, so that one error can name them all.
#[derive(Default)]
pub(super) struct Unlisted {
    ids: HashSet<TypeId>,
    errors: Vec<Error>,
}

impl Unlisted {
    pub(super) fn into_result(self) -> Result<(), Error> {
        let mut errors = self.errors.into_iter();
        match errors.next() {
            Some(Error::Unlisted { entity, id, beside, .. }) => {
                Err(Error::Unlisted { entity, id, beside, others: errors.collect() })
            }
            _ => Ok(()),
        }
    }
}

impl<C: 'static> Schema<C> {
    /// Half a stream is no scene, whatever else a game can do without.
    pub(super) fn snapshot_options(&self) -> SnapshotOptions {
        self.options.refuse(Obstacle::Unfinished)
    }

    pub(super) fn check_pinned(&self, entity: EntityRef<'_>) -> Result<(), Error> {
        match entity.has::<Pinned>() && !self.admits_pinned() {
            true => Err(Error::Pinned(entity.entity())),
            false => Ok(()),
        }
    }

    /// An entity that has lost its `Lifecycle` keeps its callbacks for an `adopt`, and no snapshot has those.
    pub(super) fn check_stray_callbacks(
        &self,
        entity: Entity,
        callbacks: &Destructors,
    ) -> Result<(), Error> {
        let obstacle = Obstacle::Closure;
        match callbacks.is_empty() || self.options.leave_out(obstacle) == self.options {
            true => Ok(()),
            false => Err(ebbtide::Error::CannotSave { obstacle, entity: Some(entity) }.into()),
        }
    }

    /// Puts the columns of `types` in `out`, in the order listed.
    pub(super) fn columns_of(&self, types: impl Iterator<Item = TypeId>, out: &mut Vec<u32>) {
        out.clear();
        out.extend(types.filter_map(|id| self.role(id)?.column()));
        out.sort_unstable();
    }

    /// Notes those of the `types` of `entity` that have no entry.
    pub(super) fn note_unlisted<I: Iterator<Item = TypeId>>(
        &self,
        entity: Entity,
        types: impl Fn() -> I,
        unlisted: &mut Unlisted,
    ) {
        for id in types().filter(|&id| self.role(id).is_none() && unlisted.ids.insert(id)) {
            let beside = self.names_of_listed(types());
            unlisted.errors.push(Error::Unlisted { entity, id, beside, others: Vec::new() });
        }
    }

    pub(super) fn names_of_listed(&self, types: impl Iterator<Item = TypeId>) -> Vec<&'static str> {
        let mut columns = Vec::new();
        self.columns_of(types, &mut columns);
        let components = columns.into_iter().map(|it| self.listings[it as usize].component());
        components.filter(|it| !it.is_private()).map(|it| it.name).collect()
    }

    pub(super) fn leaves_out(&self, mut types: impl Iterator<Item = TypeId>) -> bool {
        types.any(|id| self.role(id) == Some(Role::LeftOut))
    }
}
