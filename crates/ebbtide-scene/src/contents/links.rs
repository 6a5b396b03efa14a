//! The links that lead from the entities of captured trees.

use ebbtide::hecs::Entity;
use ebbtide::{EngineId, LinkKind};

use crate::hash::HashMap;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Target {
    /// The node at this position.
    Inside(u32),
    /// It means something only in the engine that it was captured from, so no file has it.
    Outside(Entity),
}

#[derive(Clone, Copy)]
pub(crate) struct SavedLink {
    /// An index into the kinds.
    pub(crate) kind: u32,
    /// A position.
    pub(crate) source: u32,
    pub(crate) target: Target,
}

#[derive(Default)]
pub(crate) struct SavedLinks {
    pub(crate) kinds: Vec<LinkKind>,
    kind_indices: HashMap<String, u32>,
    /// In the order that they are to be made. No end is a plain entity.
    pub(crate) all: Vec<SavedLink>,
    /// The one that they were captured from.
    pub(crate) engine: Option<EngineId>,
}

impl SavedLinks {
    /// The first kind of each name is the one that is kept.
    pub(crate) fn push(&mut self, kind: &LinkKind, source: u32, target: Target) {
        let kind = self.kind_indices.get(kind.name()).copied().unwrap_or_else(|| {
            self.kind_indices.insert(kind.name().to_owned(), self.kinds.len() as u32);
            self.kinds.push(kind.clone());
            self.kinds.len() as u32 - 1
        });
        self.all.push(SavedLink { kind, source, target });
    }

    pub(crate) fn kind_of(&self, link: SavedLink) -> &LinkKind {
        &self.kinds[link.kind as usize]
    }
}
