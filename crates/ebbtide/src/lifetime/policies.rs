//! What follows when a link ends.

use hecs::{Entity, World};

use super::registry::Registry;
use crate::callbacks::{Callback, Cause, Destructors};
use crate::collections::{BitSet, HashMap};
use crate::storage::Row;
use crate::tree::{Flags, LinkEntry, LinkPolicy, Side, row_of};

impl Registry {
    /// Both are alive.
    pub(crate) fn link(&mut self, kind: u32, source: u32, target: u32) {
        self.forest.add_link(kind, source, target);
        if self.forest.links.policy(kind) == Some(LinkPolicy::Owns)
            && self.doomed.causes.get(target) == Some(&Cause::Unowned)
        {
            self.doomed.causes.remove(target);
        }
    }

    /// Removes `link` on account of the node at `side`, and applies its policy to the other.
    #[inline]
    pub(crate) fn cut_link(&mut self, world: &mut World, link: LinkEntry, side: Side) {
        self.forest.links.remove(link);
        let other = link.opposite(side);
        match (self.forest.links.policy(link.kind), side) {
            (None | Some(LinkPolicy::Weak), _) => {}
            _ if self.forest[other].is_marked() => {}
            (Some(LinkPolicy::Needs), Side::Target) => self.doom(other, Cause::LostTarget),
            (Some(LinkPolicy::Owns), Side::Source) if !self.has_owner(world, other) => {
                self.doom(other, Cause::Unowned);
            }
            _ => {}
        }
    }

    /// Forgets the owners that are ghosts, as far as it comes across them.
    fn has_owner(&mut self, world: &mut World, target: u32) -> bool {
        loop {
            let first =
                self.forest.links.with_policy(target, Side::Target, LinkPolicy::Owns).next();
            let Some(link @ LinkEntry { source, .. }) = first else { return false };
            if self.forest[source].is_marked() || row_of(world, &self.forest, source).is_some() {
                return true;
            }
            self.forest.links.remove(link);
        }
    }

    fn doom(&mut self, node: u32, cause: Cause) {
        // A new owner cannot make up for a lost target.
        if self.doomed.causes.get(node) != Some(&Cause::LostTarget) {
            self.doomed.causes.insert(node, cause);
            self.doomed.unqueued.push(self.forest[node].entity);
        }
    }

    /// Has the policies take `ghost` for dead. Its watches have callbacks to drop, and go later.
    pub(crate) fn cut_links_of_ghost(&mut self, world: &mut World, ghost: u32) {
        while self.forest[ghost].flags.has(Flags::LINKED)
            && let links = &self.forest.links
            && let Some((link, side)) = links.first(ghost, |kind| links.kind(kind).is_some())
        {
            self.cut_link(world, link, side);
        }
    }

    /// Call before the node is freed.
    #[inline]
    pub(crate) fn release_links(&mut self, node: u32) {
        if self.forest[node].flags.has(Flags::LINKED) {
            self.forest.links.release(node);
            self.doomed.causes.remove(node);
        }
    }

    /// Ends the oldest watch of `watcher`. Returns its target, and its callback if that was still there.
    pub(crate) fn cancel_watch(
        &mut self,
        world: &mut World,
        watcher: u32,
    ) -> Option<(Entity, Option<Callback>)> {
        let watch = self.forest.links.watches_of(watcher).next()?;
        self.forest.links.remove(watch);
        let id = self.forest.destructor_of(watch);
        let callbacks =
            row_of(world, &self.forest, watch.target).and_then(Row::into_mut::<Destructors>);
        Some((id.entity, callbacks.and_then(|all| all.remove(id.key))))
    }

    /// `nodes`, with all that is below them and the roots that they own, however indirectly.
    pub(crate) fn kept_by(&self, world: &World, mut nodes: Vec<u32>) -> BitSet {
        let (hierarchy, mut kept) = (self.hierarchy(world), BitSet::default());
        while let Some(node) = nodes.pop() {
            if hierarchy.is_present(node) && kept.insert(node) {
                let owned = self.forest.links.with_policy(node, Side::Source, LinkPolicy::Owns);
                let roots =
                    owned.map(|it| it.target).filter(|&it| hierarchy.parent_of(it).is_none());
                nodes.extend(hierarchy.child_nodes(node).chain(roots));
            }
        }
        kept
    }

    /// Those of `roots` that are in no ring of owners among them, and own none, however indirectly.
    pub(crate) fn outside_rings(&self, world: &World, roots: &[u32]) -> BitSet {
        // For each, how many links lead from its tree to one of them, and from whose trees it is owned.
        let mut trees: HashMap<u32, (usize, Vec<u32>)> =
            roots.iter().map(|&root| (root, Default::default())).collect();
        let mut loose = Vec::new();
        for &root in roots {
            let (tree, mut count) = (self.hierarchy(world).subtree(root), 0);
            for link in tree
                .flat_map(|it| self.forest.links.with_policy(it, Side::Source, LinkPolicy::Owns))
            {
                if let Some((_, owners)) = trees.get_mut(&link.target) {
                    owners.push(root);
                    count += 1;
                }
            }
            trees.entry(root).or_default().0 = count;
            loose.extend((count == 0).then_some(root));
        }
        let mut outside = BitSet::default();
        while let Some(root) = loose.pop() {
            outside.insert(root);
            for owner in trees.remove(&root).unwrap_or_default().1 {
                let count = &mut trees.entry(owner).or_default().0;
                *count -= 1;
                loose.extend((*count == 0).then_some(owner));
            }
        }
        outside
    }

    /// The links by which `node` is owned, but for those of ghosts.
    pub(crate) fn owners_of(&self, world: &World, node: u32) -> impl Iterator<Item = LinkEntry> {
        let owners = self.forest.links.with_policy(node, Side::Target, LinkPolicy::Owns);
        owners.filter(move |it| self.hierarchy(world).is_present(it.source))
    }
}
