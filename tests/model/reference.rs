//! The reference model: the rules, written as plainly as possible. Entities are indices.

use std::mem::take;

use super::kinds::{Edge, Kind};
use super::policies::Doom;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Default)]
pub(crate) enum State {
    #[default]
    Alive,
    Dying,
    Gone,
}

/// What a callback does besides being logged.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Effect {
    Nothing,
    Panic,
    Destroy(usize),
    SpawnUnder(usize),
    /// Has this entity use all that the dying one does.
    HandOver(usize),
    /// The order is not predicted for these two, only checked.
    DestroyInBackground(usize),
    Hold,
    /// Nothing, and it is not even logged unless this watcher is alive.
    WatchedBy(usize),
}

impl Effect {
    pub(crate) fn target(self) -> Option<usize> {
        match self {
            Self::Destroy(node)
            | Self::SpawnUnder(node)
            | Self::HandOver(node)
            | Self::DestroyInBackground(node) => Some(node),
            Self::Nothing | Self::Panic | Self::Hold | Self::WatchedBy(_) => None,
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Event {
    /// The callback with this number ran.
    Ran(usize),
    SpawnedUnder(usize),
    /// This entity has come to use another.
    HandedTo(usize),
}

pub(crate) type Callbacks = [Vec<(usize, Effect)>; 2];

#[derive(Debug, Clone, Default)]
pub(crate) struct Node {
    pub(crate) state: State,
    pub(crate) parent: Option<usize>,
    pub(crate) ordinary: Vec<usize>,
    /// Newest first.
    pub(crate) dependencies: Vec<usize>,
    /// Whether they are sorted by their ranks as it is marked.
    pub(crate) is_ordered: bool,
    pub(crate) rank: usize,
    /// The callbacks yet to run, with their numbers: destructors, then finalizers.
    pub(crate) callbacks: Callbacks,
    pub(crate) doom: Option<Doom>,
    pub(crate) has_pause: bool,
    /// Whether its parent was paused when that was despawned raw, and the engine has yet to learn of it.
    pub(crate) has_pause_of_ghost: bool,
    /// The entity that hecs next gave the same handle.
    pub(crate) heir: Option<usize>,
}

/// What the start of a round takes up.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Request {
    Destroy(usize),
    SpawnUnder(usize),
    Link(Edge),
    /// Destroys it if it is still doomed.
    Turn(usize),
}

/// Work that is asked for.
#[derive(Debug, Clone, Default)]
pub(crate) struct Pending {
    pub(crate) subtrees: Vec<Vec<usize>>,
    pub(crate) commands: Vec<Request>,
}

#[derive(Debug, Clone, Default)]
pub(crate) struct Model {
    pub(crate) nodes: Vec<Node>,
    /// In the order linked. One whose end was despawned raw stays until the engine has to know that.
    pub(crate) links: Vec<Edge>,
    pub(crate) pending: Pending,
}

impl Model {
    pub(crate) fn spawn(&mut self, parent: Option<usize>) {
        self.nodes.push(Node::default());
        if let Some(parent) = parent {
            self.attach(parent, self.nodes.len() - 1, false);
        }
    }

    /// The latest entity to have the handle of `node`.
    pub(crate) fn heir(&self, node: usize) -> usize {
        self.nodes[node].heir.map_or(node, |heir| self.heir(heir))
    }

    pub(crate) fn is_cancelled(&self, effect: Effect) -> bool {
        matches!(effect, Effect::WatchedBy(watcher) if self.nodes[watcher].state != State::Alive)
    }

    pub(crate) fn drop_cancelled_watches(&mut self) {
        for node in 0..self.nodes.len() {
            let mut destructors = take(&mut self.nodes[node].callbacks[0]);
            destructors.retain(|&(_, effect)| !self.is_cancelled(effect));
            self.nodes[node].callbacks[0] = destructors;
        }
    }

    pub(crate) fn attach_before(&mut self, sibling: usize, child: usize) {
        self.detach(child);
        let parent = self.nodes[sibling].parent.unwrap();
        self.nodes[child].parent = Some(parent);
        let Node { ordinary, dependencies, .. } = &mut self.nodes[parent];
        let list = if ordinary.contains(&sibling) { ordinary } else { dependencies };
        list.insert(list.iter().position(|&it| it == sibling).unwrap(), child);
    }

    pub(crate) fn children(&self, node: usize) -> Vec<usize> {
        [&self.nodes[node].ordinary[..], &self.nodes[node].dependencies].concat()
    }

    /// Depth first.
    pub(crate) fn subtree(&self, node: usize) -> Vec<usize> {
        let below = self.children(node).into_iter().flat_map(|child| self.subtree(child));
        [node].into_iter().chain(below).collect()
    }

    pub(crate) fn attach(&mut self, parent: usize, child: usize, is_dependency: bool) {
        self.detach(child);
        self.nodes[child].parent = Some(parent);
        if is_dependency {
            self.nodes[parent].dependencies.insert(0, child);
        } else {
            self.nodes[parent].ordinary.push(child);
        }
    }

    pub(crate) fn detach(&mut self, child: usize) {
        self.nodes[child].has_pause_of_ghost = false;
        if let Some(parent) = self.nodes[child].parent.take() {
            self.nodes[parent].ordinary.retain(|&other| other != child);
            self.nodes[parent].dependencies.retain(|&other| other != child);
        }
    }

    pub(crate) fn despawn(&mut self, node: usize) {
        self.detach(node);
        self.children(node).into_iter().for_each(|child| self.detach(child));
        self.nodes[node] =
            Node { state: State::Gone, heir: self.nodes[node].heir, ..Node::default() };
    }

    /// Applies the `DependencyOrder` of `node`, if that is alive.
    pub(crate) fn sort_dependencies(&mut self, node: usize) {
        if self.nodes[node].is_ordered && self.nodes[node].state == State::Alive {
            let mut sorted = take(&mut self.nodes[node].dependencies);
            sorted.sort_by_key(|&it| self.nodes[it].rank);
            self.nodes[node].dependencies = sorted;
        }
    }

    /// Returns the entities that were alive.
    pub(crate) fn mark(&mut self, root: usize) -> Vec<usize> {
        self.subtree(root).into_iter().for_each(|node| self.sort_dependencies(node));
        let mut marked = self.subtree(root);
        marked.retain(|&node| self.nodes[node].state == State::Alive);
        marked.iter().for_each(|&node| self.nodes[node].state = State::Dying);
        marked
    }

    pub(crate) fn destroy(&mut self, root: usize) {
        let marked = self.mark(root);
        self.pending.subtrees.push(marked);
    }

    pub(crate) fn sweep(&mut self) -> Vec<Event> {
        let pending = take(&mut self.pending);
        self.run(pending, false)
    }

    pub(crate) fn destroy_now(&mut self, root: usize) -> Vec<Event> {
        self.run(Pending { subtrees: Vec::new(), commands: vec![Request::Destroy(root)] }, true)
    }

    /// With `takes_over`, a subtree includes entities that another sweep has marked.
    fn take_up(&mut self, root: usize, round: &mut Vec<Vec<usize>>, takes_over: bool) {
        let mut subtree = self.mark(root);
        if takes_over {
            let taken = round.concat();
            subtree = self.subtree(root).into_iter().filter(|it| !taken.contains(it)).collect();
        }
        round.push(subtree);
    }

    fn run(&mut self, mut work: Pending, takes_over: bool) -> Vec<Event> {
        let (mut events, mut is_first_round) = (Vec::new(), true);
        while !(work.subtrees.is_empty() && work.commands.is_empty()) {
            let mut round = take(&mut work.subtrees);
            for command in take(&mut work.commands) {
                match command {
                    // Destroying again does nothing, but `destroy_now`'s own target is always taken.
                    Request::Destroy(root) => {
                        let root = self.heir(root);
                        let is_taken = takes_over && (is_first_round || self.is_alive(root));
                        self.take_up(root, &mut round, is_taken);
                    }
                    Request::Turn(root)
                        if self.is_alive(root) && self.nodes[root].doom.is_some() =>
                    {
                        self.take_up(root, &mut round, takes_over);
                    }
                    Request::SpawnUnder(parent) if self.is_alive(self.heir(parent)) => {
                        self.spawn(Some(self.heir(parent)));
                        events.push(Event::SpawnedUnder(self.heir(parent)));
                    }
                    Request::Link(link) => {
                        let source = self.heir(link.source);
                        if self.is_alive(source) && self.is_alive(link.target) {
                            self.link(Edge { source, ..link });
                            events.push(Event::HandedTo(source));
                        }
                    }
                    Request::Turn(_) | Request::SpawnUnder(_) => {}
                }
            }
            is_first_round = false;
            while let Some(source) = self.first_dependent(&round.concat()) {
                self.take_up(source, &mut round, takes_over);
            }
            let mut calls = Vec::new();
            for &node in round.iter().flatten() {
                calls.extend(
                    take(&mut self.nodes[node].callbacks[0]).into_iter().map(|it| (node, it)),
                );
            }
            for &node in round.iter().flat_map(|subtree| subtree.iter().rev()) {
                let finalizers = take(&mut self.nodes[node].callbacks[1]);
                calls.extend(finalizers.into_iter().rev().map(|it| (node, it)));
            }
            calls.retain(|&(_, (_, effect))| !self.is_cancelled(effect));
            for (node, (number, effect)) in calls {
                events.push(Event::Ran(number));
                work.commands.extend(self.requests_of(node, effect));
            }
            round.iter().flatten().for_each(|&node| work.commands.extend(self.cut_links(node)));
            round.concat().into_iter().for_each(|node| self.despawn(node));
        }
        events
    }

    fn is_alive(&self, node: usize) -> bool {
        self.nodes[node].state == State::Alive
    }

    /// The first living entity that needs one of `dying`.
    fn first_dependent(&self, dying: &[usize]) -> Option<usize> {
        let needs = |&node: &usize| self.links_where(|it| it.needs() && it.target == node);
        dying.iter().flat_map(needs).map(|it| it.source).find(|&it| self.is_alive(it))
    }

    /// What a callback of `node` queues.
    fn requests_of(&self, node: usize, effect: Effect) -> Vec<Request> {
        match effect {
            Effect::Destroy(target) => vec![Request::Destroy(target)],
            Effect::SpawnUnder(parent) => vec![Request::SpawnUnder(parent)],
            Effect::HandOver(source) => {
                let used = self.links_where(|it| it.kind == Kind::Uses && it.source == node);
                used.into_iter().map(|it| Request::Link(Edge { source, ..it })).collect()
            }
            _ => Vec::new(),
        }
    }
}
