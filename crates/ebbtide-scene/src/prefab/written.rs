//! What a library remembers of a tree that it has written, so that a reload knows the file's entities again.

use ebbtide::hecs::Entity;

use super::changes::Changes;
use super::resolved::Prefab;

pub(super) struct Written {
    /// Of each row.
    pub(super) ids: Vec<Option<String>>,
    /// Those whose origins will not lead to their rows, with the paths that they have in the file.
    pub(super) entities: Vec<(Entity, String)>,
}

impl Written {
    /// The new slots of those entities, if the new file has them.
    pub(super) fn slots(&self, changes: &Changes) -> impl Iterator<Item = (Entity, u32)> {
        let has_ids = |prefab: &Prefab| prefab.rows.iter().map(|it| &it.id).eq(&self.ids);
        // Rows without ids are counted, so their paths are right only for the rows that were written.
        let is_recounted = has_ids(&changes.new) && !has_ids(&changes.old);
        self.entities.iter().filter_map(move |(entity, path)| {
            let slot = changes.new.find(path)?;
            let is_new = changes.sources[slot as usize].is_none();
            (is_recounted || is_new && !path.starts_with('~')).then_some((*entity, slot))
        })
    }
}
