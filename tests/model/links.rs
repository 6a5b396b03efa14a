//! Makes links, and holds what becomes of them against the policies.

use super::harness::Harness;
use super::kinds::{Edge, Kind, links_of};
use super::policies::Doom;
use super::reference::State;

impl Harness {
    pub(crate) fn set_link(&mut self, link: Edge, is_linked: bool) {
        let ends = [link.source, link.target].map(|node| self.entity(node));
        let result = link.kind.set((&mut self.engine, &mut self.world), ends, is_linked);
        assert_eq!(result, self.expect_alive(link.source).and(self.expect_alive(link.target)));
        match (result, is_linked) {
            (Ok(()), true) => self.model.link(link),
            (Ok(()), false) => {
                let turn = self.model.unlink(link);
                self.model.pending.commands.extend(turn);
            }
            (Err(_), _) => {}
        }
    }

    pub(crate) fn relink(&mut self, choice: usize, new: Option<usize>) {
        let link = self.model.links.iter().rev().nth(choice % 6).copied();
        if let Some(Edge { kind, source, target }) = link {
            let [source, target] = [source, target].map(|node| self.model.heir(node));
            self.set_link(Edge { kind, source, target }, false);
            new.into_iter().for_each(|source| self.set_link(Edge { kind, source, target }, true));
        }
    }

    /// Call where the engine has to learn of the raw despawns that `is_met` picks. It may have done so before.
    pub(crate) fn learn_of_ghosts(&mut self, is_met: impl Fn(&Self, usize) -> bool) {
        for node in 0..self.twins.len() {
            if self.twins[node].ghost.is_some() && is_met(self, node) {
                self.twins[node].ghost = None;
                self.is_mid_sweep |= self.model.links.iter().any(|it| it.touches(node));
                self.model.cut_links(node);
            }
        }
    }

    /// Notes whom a timer or a policy may have destroyed, or may yet, given the `states` of all.
    pub(crate) fn note_suspects(&mut self, states: &[State]) {
        // Links go a little before their entity does.
        let state =
            |node: usize| if states[node] == State::Alive { State::Alive } else { State::Gone };
        for (node, twin) in self.twins.iter_mut().enumerate() {
            twin.is_suspect = twin.is_suspect
                || twin.time_left == Some(0)
                || self.model.may_be_doomed(node, state);
        }
        self.is_mid_sweep |= !self.model.links.iter().all(|&it| self.model.has_both_ends(it));
    }

    /// Removes the links that a sweep has, now that the engine has the entities in `states`.
    pub(crate) fn follow_links(&mut self, states: &[State]) {
        let is_past_hooks = |this: &Self, node: usize| {
            let has_callbacks = !this.model.nodes[node].callbacks.concat().is_empty();
            states[node] != State::Alive && !has_callbacks && !this.has_hold_within(node)
        };
        for link @ Edge { kind, source, target } in self.model.links.clone() {
            let is_swept = |node: usize| self.model.is_present(node) && states[node] == State::Gone;
            let is_missing = [source, target].iter().all(|&it| states[it] != State::Gone) && {
                let hierarchy = self.engine.hierarchy(&self.world);
                !kind.targets(hierarchy, self.entity(source)).contains(&self.entity(target))
            };
            if !(is_swept(source) || is_swept(target) || is_missing) {
                continue;
            }
            if link.needs() && states[target] != State::Alive {
                self.model.nodes[source].doom = Some(Doom::LostTarget);
            }
            if is_past_hooks(self, source) {
                self.model.unlink(link);
            } else {
                assert!(is_past_hooks(self, target), "{link:?} went before the hooks of its ends");
                self.model.links.retain(|&it| it != link);
            }
        }
    }

    /// After a finished sweep, the policies have nothing left to do.
    pub(crate) fn check_policies(&mut self, is_any_waiting: bool) {
        if !is_any_waiting {
            self.learn_of_ghosts(|this, it| this.twins[it].ghost.is_some_and(|it| it.was_dying));
        }
        let state = |node: usize| self.model.nodes[node].state;
        for link in self.model.links.iter().filter(|it| it.needs()) {
            let ends = [link.source, link.target].map(state);
            assert_ne!(ends, [State::Alive, State::Dying], "the source of {link:?} lives on");
        }
        // An owner that was despawned while dying counts until its teardown is over.
        let may_wait = is_any_waiting && self.has_marked_ghosts;
        for (index, node) in self.model.nodes.iter().enumerate() {
            let is_spared = node.state == State::Alive && node.doom.is_some();
            assert!(!is_spared || may_wait, "{index} outlived {:?}", node.doom);
        }
    }

    /// After a shutdown, nothing lives but what an owner that waits is keeping.
    pub(crate) fn check_shutdown(&self) {
        let (model, all) = (&self.model, 0..self.twins.len());
        let mut kept: Vec<_> =
            all.clone().filter(|&it| model.nodes[it].state == State::Dying).collect();
        let is_next = |kept: &[usize], node: usize| match model.nodes[node].parent {
            _ if kept.contains(&node) || !model.is_present(node) => false,
            Some(parent) => kept.contains(&parent),
            None => model.owners(node).iter().any(|it| kept.contains(&it.source)),
        };
        while let Some(node) = all.clone().find(|&it| is_next(&kept, it)) {
            kept.push(node);
        }
        assert_eq!(all.clone().find(|&it| model.is_present(it) && !kept.contains(&it)), None);
    }

    pub(crate) fn check_links_of(&self, node: usize) {
        let (hierarchy, model) = (self.engine.hierarchy(&self.world), &self.model);
        let from = model.links_where(|it| it.source == node && model.has_both_ends(it));
        let to = model.links_where(|it| it.target == node && model.has_both_ends(it));
        let expected: Vec<_> = (from.iter().chain(&to))
            .map(|it| (it.kind.name(), self.entity(it.source), self.entity(it.target)))
            .collect();
        assert_eq!(links_of(hierarchy, self.entity(node)), expected, "the links of {node}");
        for kind in Kind::ALL.into_iter().filter(|_| !to.is_empty()) {
            let sources = to.iter().filter(|it| it.kind == kind).map(|it| self.entity(it.source));
            assert_eq!(kind.sources(hierarchy, self.entity(node)), Vec::from_iter(sources));
        }
    }
}
