//! The lists of children, and the bookmarks in them.

use super::node::{Bookmark, Flags, NONE, Node};
use super::table::Forest;

impl Forest {
    /// Links the root `child` to the living `parent`. Both kinds go right after the last ordinary
    /// child, which keeps the list in teardown order: ordinary children oldest first, then
    /// dependencies newest first.
    #[inline]
    pub(crate) fn link(&mut self, parent: u32, child: u32, is_dependency: bool) {
        let prev = self[parent].slot;
        self.link_after(Bookmark { parent, after: prev }, child, is_dependency);
        if !is_dependency {
            self[parent].slot = child;
        }
    }

    /// Links the root `child` before all children of the living `parent`, as the kind that its flags
    /// say. Returns `false`, and does nothing, if that would put a dependency before an ordinary child.
    #[inline]
    pub(crate) fn link_first(&mut self, parent: u32, child: u32) -> bool {
        let is_dependency = self[child].flags.has(Flags::DEPENDENCY);
        match (self[parent].slot, is_dependency) {
            (NONE, false) => self[parent].slot = child,
            (NONE, true) | (_, false) => {}
            (_, true) => return false,
        }
        self.link_after(Bookmark { parent, after: NONE }, child, is_dependency);
        true
    }

    /// Links the root `child` just before `sibling`, as the same kind of child.
    pub(crate) fn link_before(&mut self, sibling: u32, child: u32) {
        let Node { parent, prev, flags, .. } = self[sibling];
        self.link_after(Bookmark { parent, after: prev }, child, flags.has(Flags::DEPENDENCY));
    }

    #[inline]
    fn link_after(
        &mut self,
        Bookmark { parent, after: prev }: Bookmark,
        child: u32,
        is_dependency: bool,
    ) {
        let before = if prev == NONE { &mut self[parent].first } else { &mut self[prev].next };
        let next = std::mem::replace(before, child);
        if next != NONE {
            self[next].prev = child;
        }
        if is_dependency {
            self[child].flags.insert(Flags::DEPENDENCY);
            self[parent].flags.insert(Flags::HAS_DEPENDENCIES);
        }
        let node = &mut self[child];
        (node.parent, node.prev, node.next) = (parent, prev, next);
    }

    /// Makes `child` a root.
    #[inline]
    pub(crate) fn unlink(&mut self, child: u32) {
        let (parent, prev, next) = (self[child].parent, self[child].prev, self[child].next);
        if parent == NONE {
            return;
        }
        for (_, bookmark) in self.bookmarks.iter_mut().filter(|(_, it)| it.after == child) {
            bookmark.after = prev;
        }
        self.nodes().bridge([parent, prev, next]);
        if self[parent].last_ordinary() == Some(child) {
            self[parent].slot = prev;
        }
        let node = &mut self[child];
        (node.parent, node.prev, node.next) = (NONE, NONE, NONE);
        node.flags.remove(Flags::DEPENDENCY);
    }

    /// The child that follows `bookmark`, or `NONE`.
    #[inline]
    pub(crate) fn child_at(&self, Bookmark { parent, after }: Bookmark) -> u32 {
        if after == NONE { self[parent].first } else { self[after].next }
    }

    /// Moves the bookmarks among the children of `node` out of the subtree of `top`, which holds it.
    pub(crate) fn evict_bookmarks(&mut self, node: u32, top: u32) {
        let outside = Bookmark { parent: self[top].parent, after: top };
        for (_, bookmark) in self.bookmarks.iter_mut().filter(|(_, it)| it.parent == node) {
            *bookmark = outside;
        }
    }

    pub(crate) fn leave_bookmark(&mut self, key: u32, bookmark: Bookmark) {
        self.bookmarks.push((key, bookmark));
    }

    /// Each with its key.
    pub(crate) fn bookmarks(&self) -> impl Iterator<Item = (u32, Bookmark)> + Clone {
        self.bookmarks.iter().copied()
    }

    pub(crate) fn take_bookmark(&mut self, key: u32) -> Option<Bookmark> {
        let found = self.bookmarks.iter().position(|&(other, _)| other == key)?;
        Some(self.bookmarks.swap_remove(found).1)
    }
}
