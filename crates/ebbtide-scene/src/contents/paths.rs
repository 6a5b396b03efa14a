//! Finding an entity of a file by its id, or by a path through instances.
//!
//! Each entity of a file has a *slot*. An instance takes as many in turn as its prefab has, and its root the first.

use std::sync::Arc;

use crate::hash::HashMap;

#[derive(Default)]
pub(crate) struct Paths {
    /// With the old ids too.
    pub(crate) ids: HashMap<String, Named>,
    /// Those of the prefab that the root is an instance of. Its entities are found without the root's id.
    pub(crate) base: Option<Arc<Paths>>,
}

#[derive(Clone)]
pub(crate) struct Named {
    pub(crate) slot: u32,
    /// For an instance.
    pub(crate) inner: Option<Arc<Paths>>,
}

impl Paths {
    /// The slot of the entity at `path`.
    pub(crate) fn find(&self, path: &str) -> Option<u32> {
        self.follow(path).ok()
    }

    /// If there is none, the error has the part that is not found, and where it was looked for.
    pub(crate) fn follow<'a>(&self, path: &'a str) -> Result<u32, (&'a str, Option<&Self>)> {
        let (mut scope, mut slot) = (Some(self), 0);
        for part in path.split('/') {
            let named =
                Self::with_bases(scope).find_map(|it| it.ids.get(part)).ok_or((part, scope))?;
            (scope, slot) = (named.inner.as_deref(), slot + named.slot);
        }
        Ok(slot)
    }

    pub(crate) fn with_bases(scope: Option<&Self>) -> impl Iterator<Item = &Self> {
        std::iter::successors(scope, |it| it.base.as_deref())
    }
}

/// What a file calls the entities of a scene. A node's handle is then made from its slot.
pub(crate) struct FileIds {
    pub(crate) paths: Arc<Paths>,
    /// The id or path of each slot that has one.
    pub(crate) labels: Vec<Option<String>>,
    /// Whether those are all ids, so that a file without prefabs can have them.
    #[cfg(feature = "serde")]
    pub(crate) is_flat: bool,
}
