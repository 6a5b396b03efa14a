//! The reference model: the rules, written as plainly as possible. Entities are indices.

use std::mem::take;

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
    /// The order is not predicted for these two, only checked.
    DestroyInBackground(usize),
    Hold,
    /// Nothing, and it is not even logged unless this watcher is alive.
    WatchedBy(usize),
}

impl Effect {
    pub(crate) fn target(self) -> Option<usize> {
        match self {
            Self::Destroy(node) | Self::SpawnUnder(node) | Self::DestroyInBackground(node) => {
                Some(node)
            }
            Self::Nothing | Self::Panic | Self::Hold | Self::WatchedBy(_) => None,
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Event {
    /// The callback with this number ran.
    Ran(usize),
    SpawnedUnder(usize),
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
    /// The entity that hecs next gave the same handle.
    pub(crate) heir: Option<usize>,
}

/// Work that is asked for.
#[derive(Debug, Clone, Default)]
pub(crate) struct Pending {
    pub(crate) subtrees: Vec<Vec<usize>>,
    pub(crate) commands: Vec<Effect>,
}

#[derive(Debug, Clone, Default)]
pub(crate) struct Model {
    pub(crate) nodes: Vec<Node>,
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
        self.run(Pending { subtrees: Vec::new(), commands: vec![Effect::Destroy(root)] }, true)
    }

    /// With `takes_over`, a subtree includes entities that another sweep has marked.
    fn run(&mut self, mut work: Pending, takes_over: bool) -> Vec<Event> {
        let (mut events, mut is_first_round) = (Vec::new(), true);
        while !(work.subtrees.is_empty() && work.commands.is_empty()) {
            for command in take(&mut work.commands) {
                let command = match command {
                    Effect::Destroy(target) => Effect::Destroy(self.heir(target)),
                    Effect::SpawnUnder(target) => Effect::SpawnUnder(self.heir(target)),
                    other => other,
                };
                match command {
                    // Destroying again does nothing, but `destroy_now`'s own target is always taken.
                    Effect::Destroy(root)
                        if takes_over
                            && (is_first_round || self.nodes[root].state == State::Alive) =>
                    {
                        self.mark(root);
                        let (mut subtree, taken) = (self.subtree(root), work.subtrees.concat());
                        subtree.retain(|node| !taken.contains(node));
                        work.subtrees.push(subtree);
                    }
                    Effect::Destroy(root) => work.subtrees.push(self.mark(root)),
                    Effect::SpawnUnder(parent) if self.nodes[parent].state == State::Alive => {
                        self.spawn(Some(parent));
                        events.push(Event::SpawnedUnder(parent));
                    }
                    _ => {}
                }
            }
            is_first_round = false;
            let round = take(&mut work.subtrees);
            let mut calls = Vec::new();
            for &node in round.iter().flatten() {
                calls.extend(take(&mut self.nodes[node].callbacks[0]));
            }
            for &node in round.iter().flat_map(|subtree| subtree.iter().rev()) {
                calls.extend(take(&mut self.nodes[node].callbacks[1]).into_iter().rev());
            }
            calls.retain(|&(_, effect)| !self.is_cancelled(effect));
            events.extend(calls.iter().map(|&(number, _)| Event::Ran(number)));
            work.commands.extend(calls.iter().map(|&(_, effect)| effect));
            round.concat().into_iter().for_each(|node| self.despawn(node));
        }
        events
    }
}
