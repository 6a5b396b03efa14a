//! The reference model's rules for links and pauses.

use super::kinds::Edge;
use super::reference::{Model, Request, State};

/// Why a policy is to destroy an entity.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Doom {
    Unowned,
    LostTarget,
}

impl Model {
    /// By kind, and then in the order linked.
    pub(crate) fn links_where(&self, is_wanted: impl Fn(Edge) -> bool) -> Vec<Edge> {
        let mut links: Vec<_> = self.links.iter().copied().filter(|&it| is_wanted(it)).collect();
        links.sort_by_key(|it| it.kind);
        links
    }

    pub(crate) fn is_present(&self, node: usize) -> bool {
        self.nodes[node].state != State::Gone
    }

    pub(crate) fn has_both_ends(&self, link: Edge) -> bool {
        self.is_present(link.source) && self.is_present(link.target)
    }

    pub(crate) fn owners(&self, node: usize) -> Vec<Edge> {
        self.links_where(|it| it.owns() && it.target == node && self.is_present(it.source))
    }

    pub(crate) fn link(&mut self, link: Edge) {
        if !self.links.contains(&link) {
            self.links.push(link);
        }
        self.nodes[link.target].doom.take_if(|doom| link.owns() && *doom == Doom::Unowned);
    }

    /// Removes a link on account of its source. Returns the turn of a target that this leaves unowned.
    pub(crate) fn unlink(&mut self, link: Edge) -> Option<Request> {
        self.links.remove(self.links.iter().position(|&it| it == link)?);
        let is_unowned = link.owns()
            && self.nodes[link.target].state == State::Alive
            && self.owners(link.target).is_empty();
        is_unowned.then(|| {
            self.nodes[link.target].doom.get_or_insert(Doom::Unowned);
            Request::Turn(link.target)
        })
    }

    /// Removes the links of `node`, which is dead. Returns the turns of what it was the last to own.
    pub(crate) fn cut_links(&mut self, node: usize) -> Vec<Request> {
        let outgoing = self.links_where(|it| it.source == node);
        let turns = outgoing.into_iter().filter_map(|link| self.unlink(link)).collect();
        for link in self.links.extract_if(.., |it| it.target == node).filter(|it| it.needs()) {
            self.nodes[link.source].doom = Some(Doom::LostTarget);
        }
        turns
    }

    /// Whether a policy could destroy `node`, if the engine knew of every raw despawn.
    pub(crate) fn may_be_doomed(&self, node: usize, state: impl Fn(usize) -> State) -> bool {
        let mut owners = self.links.iter().filter(|it| it.owns() && it.target == node).peekable();
        let mut needed = self.links.iter().filter(|it| it.needs() && it.source == node);
        self.nodes[node].doom.is_some()
            || needed.any(|it| state(it.target) != State::Alive)
            || owners.peek().is_some() && owners.all(|it| state(it.source) == State::Gone)
    }

    /// `node` and its ancestors.
    pub(crate) fn path(&self, node: usize) -> impl Iterator<Item = usize> {
        std::iter::successors(Some(node), |&it| self.nodes[it].parent)
    }

    pub(crate) fn is_paused(&self, node: usize) -> bool {
        self.path(node).any(|it| self.nodes[it].has_pause || self.nodes[it].has_pause_of_ghost)
    }
}
