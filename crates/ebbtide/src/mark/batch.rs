//! The subtrees of one round.

use hecs::Entity;

use crate::forest::{BatchId, Flags, Forest};

/// Roots are kept in pages, since regrowing one `Vec` of a million would take several frames.
const PAGE: usize = 4096;

/// The top of a marked subtree.
#[derive(Clone, Copy)]
pub(super) struct Root {
    pub(super) index: u32,
    /// Tells whether the node is still the same, as `destroy_now` may have freed it.
    pub(super) entity: Entity,
}

pub(crate) struct Batch {
    pub(crate) id: BatchId,
    /// How many nodes it has marked.
    pub(crate) len: usize,
    /// The flags of all its nodes together, for skipping stages that have no work.
    pub(crate) flags: Flags,
    pages: Vec<Vec<Root>>,
    subtrees: usize,
}

impl Batch {
    pub(crate) fn new(forest: &mut Forest) -> Self {
        let id = forest.add_batch();
        Self { id, len: 0, flags: Flags::default(), pages: Vec::new(), subtrees: 0 }
    }

    #[inline]
    pub(crate) fn is_empty(&self) -> bool {
        self.len == 0
    }

    #[inline]
    pub(crate) fn subtrees(&self) -> usize {
        self.subtrees
    }

    /// The root of the `nth` subtree, unless `destroy_now` has taken it.
    #[inline]
    pub(crate) fn root(&self, nth: usize, forest: &Forest) -> Option<u32> {
        let Root { index, entity } = self.pages[nth / PAGE][nth % PAGE];
        (forest[index].entity == entity && forest[index].batch == Some(self.id)).then_some(index)
    }

    pub(crate) fn first_root(&self, forest: &Forest) -> Option<u32> {
        if self.subtrees == 0 { None } else { self.root(0, forest) }
    }

    #[inline]
    pub(super) fn push(&mut self, root: Root) {
        match self.pages.get_mut(self.subtrees / PAGE) {
            Some(page) => page.push(root),
            None => self.pages.push(vec![root]),
        }
        self.subtrees += 1;
    }

    /// Keeps the pages for the next use.
    pub(crate) fn clear(&mut self) {
        self.pages.iter_mut().take(self.subtrees.div_ceil(PAGE)).for_each(Vec::clear);
        (self.len, self.subtrees, self.flags) = (0, 0, Flags::default());
    }

    pub(crate) fn shrink_to_fit(&mut self) {
        self.pages.truncate(self.subtrees.div_ceil(PAGE));
        self.pages.shrink_to_fit();
    }
}
