//! Which entities a copy of a tree is made of.

use std::fmt;
use std::sync::Arc;

use ebbtide::hecs::Entity;

use super::tree::{Index, handle_of_id};

/// A copy of a tree, from [`Scene::spawn`](crate::Scene::spawn). Dropping it does nothing to the copy.
#[derive(Clone)]
pub struct Instance {
    index: Arc<Index>,
    /// The bits of each node's copy, or 0. Zeroed memory costs nothing until it is used.
    copies: Vec<u64>,
}

impl Instance {
    pub(crate) fn new(index: &Arc<Index>, len: usize) -> Self {
        Self { index: Arc::clone(index), copies: vec![0; len] }
    }

    /// The root of the copy, or the first of its [`roots`](Self::roots).
    #[must_use]
    pub fn root(&self) -> Entity {
        self.at(0).expect("a tree has a root")
    }

    /// The root of each tree, in the order given to [`Schema::capture_trees`](crate::Schema::capture_trees).
    pub fn roots(&self) -> impl Iterator<Item = Entity> {
        self.index.roots.iter().filter_map(|&position| self.at(position))
    }

    /// Each entity of the copy, after its parent. It does not know which have been destroyed since.
    pub fn iter(&self) -> impl Iterator<Item = Entity> {
        self.copies.iter().filter_map(|&bits| Entity::from_bits(bits))
    }

    /// The copy of `original`, if that was in the captured tree. O(1).
    ///
    /// A file does not keep the handles of a tree, so for a scene that was read, use [`by_id`](Self::by_id).
    #[must_use]
    pub fn get(&self, original: Entity) -> Option<Entity> {
        self.at(self.index.position_of(original).filter(|_| !self.index.is_from_file)?)
    }

    /// The copy of the entity that has `id` in the scene's file. O(1).
    #[must_use]
    pub fn by_id(&self, id: u32) -> Option<Entity> {
        match &self.index.ids {
            Some(_) => self.find(&id.to_string()),
            None if self.index.is_from_file => self.at(self.index.position_of(handle_of_id(id))?),
            None => self.at(id),
        }
    }

    /// The copy of the entity at `path` in the scene's file: its id, or `"boss/turret"` for one in an instance.
    /// Linear in the length of the path.
    #[must_use]
    pub fn find(&self, path: &str) -> Option<Entity> {
        match &self.index.ids {
            Some(ids) => self.at(self.index.position_of(handle_of_id(ids.paths.find(path)?))?),
            None => self.by_id(path.parse().ok()?),
        }
    }

    #[inline]
    pub(crate) fn at(&self, position: u32) -> Option<Entity> {
        Entity::from_bits(*self.copies.get(position as usize)?)
    }

    #[inline]
    pub(crate) fn set(&mut self, position: u32, copy: Option<Entity>) {
        self.copies[position as usize] = copy.map_or(0, |it| it.to_bits().get());
    }

    pub(crate) fn clear(&mut self) {
        self.copies.fill(0);
    }

    /// Has a reference into the tree point into the copy.
    pub(crate) fn rename(&self, reference: &mut Entity) {
        if let Some(position) = self.index.position_of(*reference) {
            *reference = self.at(position).unwrap_or(Entity::DANGLING);
        }
    }
}

impl fmt::Debug for Instance {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Instance").field("root", &self.root()).finish_non_exhaustive()
    }
}
