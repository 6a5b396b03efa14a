//! Links by node and by kind.

use super::kind::{Kinds, LinkKind, LinkPolicy};
use super::lists::{Lists, Side, existing};
use super::watches::{WATCH, Watcher, Watches};
use crate::error::Error;
use crate::tree::forest::node::NONE;
use crate::tree::forest::ticket::Ticket;

/// One link or watch, as it was read.
#[derive(Clone, Copy)]
pub(crate) struct LinkEntry {
    edge: u32,
    pub(crate) kind: u32,
    pub(crate) source: u32,
    pub(crate) target: u32,
    /// Higher for a later link. For a watch it is that of its destructor.
    pub(crate) serial: u64,
}

impl LinkEntry {
    #[inline]
    pub(crate) fn is_watch(self) -> bool {
        self.kind == WATCH
    }

    /// The node at the other end from `side`.
    #[inline]
    pub(crate) fn opposite(self, side: Side) -> u32 {
        if side == Side::Source { self.target } else { self.source }
    }
}

#[derive(Default)]
pub(crate) struct Links {
    kinds: Kinds,
    /// How many links each kind has.
    counts: Vec<usize>,
    lists: Lists,
    watches: Watches,
    last_serial: u64,
}

impl Links {
    /// With the same kinds and no links.
    pub(crate) fn emptied(&self) -> Self {
        Self { kinds: self.kinds.clone(), counts: vec![0; self.counts.len()], ..Self::default() }
    }

    #[inline]
    pub(crate) fn find_kind(&self, kind: &LinkKind) -> Result<Option<u32>, Error> {
        self.kinds.find(kind)
    }

    #[inline]
    pub(crate) fn register(&mut self, kind: &LinkKind) -> Result<u32, Error> {
        let index = self.kinds.register(kind)?;
        self.counts.resize(self.kinds.0.len(), 0);
        Ok(index)
    }

    /// `None` for that of watches.
    #[inline]
    pub(crate) fn kind(&self, kind: u32) -> Option<&LinkKind> {
        self.kinds.0.get(kind as usize)
    }

    #[inline]
    pub(crate) fn policy(&self, kind: u32) -> Option<LinkPolicy> {
        self.kind(kind).map(LinkKind::policy)
    }

    #[inline]
    pub(crate) fn has_any(&self, policy: LinkPolicy) -> bool {
        self.kinds
            .0
            .iter()
            .zip(&self.counts)
            .any(|(kind, &count)| count > 0 && kind.policy() == policy)
    }

    /// Does nothing if the link is there.
    pub(in crate::tree::forest) fn add(&mut self, kind: u32, source: u32, target: u32) {
        let ends = self.open_ends(kind, source, target);
        if let Err(is_dense) = self.lists.find(ends) {
            self.last_serial += 1;
            self.counts[kind as usize] += 1;
            self.lists.push(ends, self.last_serial, is_dense);
        }
    }

    /// A node has its kinds by name, since a restored game numbers them otherwise.
    fn open_ends(&mut self, kind: u32, source: u32, target: u32) -> [u32; 2] {
        let name = |kind: u32| self.kinds.0.get(kind as usize).map(LinkKind::name);
        [source, target].map(|node| self.lists.open_end(node, kind, name))
    }

    pub(crate) fn find(&self, kind: u32, source: u32, target: u32) -> Option<LinkEntry> {
        let ends = [self.lists.end(source, kind)?, self.lists.end(target, kind)?];
        self.lists.find(ends).ok().map(|edge| self.entry(edge))
    }

    #[inline]
    pub(crate) fn remove(&mut self, link: LinkEntry) {
        self.lists.remove(link.edge);
        match self.counts.get_mut(link.kind as usize) {
            Some(count) => *count -= 1,
            None => self.watches.forget((link.target, link.serial)),
        }
    }

    /// Removes all that `node` still has, with no consequence. Call before it is freed.
    #[inline]
    pub(crate) fn release(&mut self, node: u32) {
        while let Some((link, _)) = self.first(node, |_| true) {
            self.remove(link);
        }
        self.lists.close_ends(node);
    }

    #[inline]
    fn entry(&self, edge: u32) -> LinkEntry {
        let found = &self.lists.edges[edge as usize];
        let [source, target] = found.ends.map(|end| &self.lists.ends[end as usize]);
        let (kind, serial) = (source.kind, found.serial());
        LinkEntry { edge, kind, source: source.node, target: target.node, serial }
    }

    /// Those that have `node` at `side`, of the kinds that `accepts` picks.
    #[inline]
    pub(crate) fn at(
        &self,
        node: u32,
        side: Side,
        accepts: impl Fn(u32) -> bool,
    ) -> impl Iterator<Item = LinkEntry> {
        let ends =
            self.lists.ends_of(node).filter(move |&it| accepts(self.lists.ends[it as usize].kind));
        ends.flat_map(move |end| self.lists.edges_at(end, side)).map(|edge| self.entry(edge))
    }

    /// Likewise, for the kinds with `policy`.
    #[inline]
    pub(crate) fn with_policy(
        &self,
        node: u32,
        side: Side,
        policy: LinkPolicy,
    ) -> impl Iterator<Item = LinkEntry> {
        self.at(node, side, move |kind| self.policy(kind) == Some(policy))
    }

    /// One that `node` has, of a kind that `accepts` picks, and the side that it is on.
    #[inline]
    pub(crate) fn first(
        &self,
        node: u32,
        accepts: impl Fn(u32) -> bool,
    ) -> Option<(LinkEntry, Side)> {
        let mut ends = self.lists.ends_of(node).map(|it| &self.lists.ends[it as usize]);
        let end = ends.find(|it| it.first != [NONE; 2] && accepts(it.kind))?;
        let side =
            if end.first[Side::Source as usize] != NONE { Side::Source } else { Side::Target };
        Some((self.entry(end.first[side as usize]), side))
    }

    /// The first link whose source needs the dying `target`, and has not been [told](Self::note_told).
    #[inline]
    pub(crate) fn first_untold(&self, target: u32) -> Option<LinkEntry> {
        let ends = self.lists.ends_of(target).map(|it| &self.lists.ends[it as usize]);
        let mut needed = ends.filter(|it| self.policy(it.kind) == Some(LinkPolicy::Needs));
        let edge = needed.find_map(|end| match end.told {
            NONE => existing(end.first[Side::Target as usize]),
            told => existing(self.lists.edges[told as usize].next[Side::Target as usize]),
        });
        edge.map(|edge| self.entry(edge))
    }

    #[inline]
    pub(crate) fn note_told(&mut self, link: LinkEntry) {
        let end = self.lists.edges[link.edge as usize].ends[Side::Target as usize];
        self.lists.ends[end as usize].told = link.edge;
    }

    /// `serial` is that of the destructor that has `watcher`, which has `ticket` in the node `source`.
    pub(in crate::tree::forest) fn add_watch(
        &mut self,
        watcher: &Watcher,
        (source, ticket): (u32, Ticket),
        (target, serial): (u32, u64),
    ) {
        let ends = self.open_ends(WATCH, source, target);
        let edge = self.lists.push(ends, serial, false);
        self.watches.add((target, serial), edge, watcher, (source, ticket));
    }

    /// Call when the destructor with that number has left `target`. It need not have been a watch's.
    pub(crate) fn end_watch(&mut self, target: u32, serial: u64) {
        if let Some(edge) = self.watches.edge((target, serial)) {
            self.remove(self.entry(edge));
        }
    }

    pub(crate) fn has_live_watches(&self) -> bool {
        self.watches.has_live()
    }

    pub(crate) fn watches_of(&self, watcher: u32) -> impl Iterator<Item = LinkEntry> {
        self.at(watcher, Side::Source, |kind| kind == WATCH)
    }

    /// That of `watch`, unless its destructor has been dropped.
    pub(crate) fn watcher(&self, watch: LinkEntry) -> Option<Watcher> {
        self.watches.watcher((watch.target, watch.serial))
    }

    /// Whether the lists are whole, and only `linked` nodes have any.
    pub(crate) fn are_sound(&self, linked: impl Iterator<Item = u32>) -> bool {
        self.lists.are_sound(linked)
    }

    pub(crate) fn shrink_to_fit(&mut self) {
        self.lists.shrink_to_fit();
    }
}
