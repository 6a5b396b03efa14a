//! Holds each reason that `Engine::explain` gives against the model.

use std::time::Duration;

use ebbtide::hecs::Entity;
use ebbtide::{Cause, Phase, Reason};

use super::harness::Harness;
use super::kinds::Edge;
use super::reference::State;

/// The most links of one policy that are given for an entity.
const MOST_LINKS: usize = 8;

impl Harness {
    pub(crate) fn check_explanation(&self, node: usize) {
        let result = self.engine.explain(&self.world, self.entity(node));
        if !self.model.is_present(node) {
            return assert_eq!(result.map(drop), self.expect_alive(node));
        }
        let (explanation, chain) = (result.unwrap(), Vec::from_iter(self.model.path(node)));
        assert_eq!(explanation.chain(), Vec::from_iter(chain.iter().map(|&it| self.entity(it))));
        assert!(explanation.to_string().starts_with(&format!("{:?}", self.entity(node))));
        self.check_status(node);
        let reasons = explanation.reasons();
        assert!(explanation.is_complete());
        for limit in [0, 1, 3, 8] {
            let part = self.engine.explain_within(&self.world, self.entity(node), limit).unwrap();
            assert!(explanation.chain().starts_with(part.chain()));
            // An `Owned` counts as one until its drop is found, and the dying ancestor may be out of reach.
            let is_true = |it| reasons.contains(it) || matches!(it, Reason::OwningHandle { .. });
            let is_below_dying =
                part.chain().len() < chain.len() && matches!(reasons[0], Reason::Destroying { .. });
            assert!(
                part.reasons().iter().all(is_true) || is_below_dying,
                "{part:?} of {reasons:?}"
            );
            assert!(!part.is_complete() || reasons.iter().all(|it| part.reasons().contains(it)));
        }
        if chain.iter().any(|&it| self.model.nodes[it].state == State::Dying) {
            return self.check_reasons_of_dying(&chain, reasons);
        }
        let mut rest = reasons;
        for &above in &chain {
            let count = rest.iter().take_while(|it| it.entity() == self.entity(above)).count();
            self.check_reasons_at(above, rest.split_off(..count).unwrap());
        }
        assert_eq!(rest, []);
    }

    fn check_status(&self, node: usize) {
        let (entity, hierarchy) = (self.entity(node), self.engine.hierarchy(&self.world));
        let status = self.engine.status_of_id(&self.world, entity.id()).unwrap();
        assert!(status.entity() == entity && entity.id() < self.engine.id_limit());
        assert_eq!(status.parent(), hierarchy.parent(entity).unwrap());
        assert_eq!(status.is_dependency(), hierarchy.is_dependency(entity).unwrap());
        let life = self.world.get::<&ebbtide::Lifecycle>(entity).unwrap();
        assert_eq!(
            (status.phase() == Phase::Alive, status.is_paused()),
            (life.is_alive(), life.is_paused())
        );
        assert_eq!(status.hold_site().is_some(), self.holds.iter().any(|it| it.0 == node));
        let is_top =
            status.parent().is_none_or(|it| !self.engine.is_destroying(&self.world, it).unwrap());
        assert!(
            status.teardown_cause().is_some()
                || life.is_alive()
                || !is_top
                || self.has_marked_ghosts
        );

        let siblings = status.parent().into_iter().flat_map(|it| hierarchy.children(it).unwrap());
        let next = siblings.skip_while(|&it| it != entity).nth(1);
        let is_ghost = |it| hierarchy.parent(it) != Ok(status.parent());
        assert!(status.next_sibling() == next || status.next_sibling().is_some_and(is_ghost));
    }

    fn check_reasons_of_dying(&self, chain: &[usize], reasons: &[Reason]) {
        let [Reason::Destroying { entity, cause, .. }, holds @ ..] = reasons else {
            panic!("{reasons:?}")
        };
        let is_possible = |&root: &usize| match cause {
            Cause::LostTarget | Cause::Timer => self.twins[root].is_suspect,
            _ => self.may_be_root(root),
        };
        let root = chain.iter().find(|&&it| self.entity(it) == *entity);
        assert!(root.map_or(self.has_marked_ghosts, is_possible), "{reasons:?}");

        let given: Vec<_> = holds.iter().map(Reason::entity).collect();
        assert!(holds.iter().all(|it| matches!(it, Reason::Held { .. })));
        assert!(given.iter().all(|&entity| self.holds.iter().any(|it| it.1.entity() == entity)));
        let below = self.model.subtree(chain[0]);
        let mut awaited = self.holds.iter().filter(|it| below.contains(&it.0));
        assert!(awaited.all(|it| given.contains(&it.1.entity())), "{reasons:?}");
    }

    fn check_reasons_at(&self, node: usize, reasons: &[Reason]) {
        let (model, twin) = (&self.model, &self.twins[node]);
        let (mut owners, mut needed, mut timer) = (Vec::new(), Vec::<(Entity, &str)>::new(), None);
        let [mut is_root, mut is_ring, mut is_queued, mut is_paused, mut has_handle] = [false; 5];
        for reason in reasons {
            match reason {
                Reason::Owner { owner, link, .. } => owners.push((*owner, link.as_str())),
                Reason::Needs { target, link, .. } => needed.push((*target, link.as_str())),
                Reason::Timer { left, .. } => timer = Some(*left),
                Reason::Root { .. } => is_root = true,
                Reason::Ring { .. } => is_ring = true,
                Reason::Queued { .. } => is_queued = true,
                Reason::Paused { .. } => is_paused = true,
                Reason::OwningHandle { .. } => has_handle = true,
                other => panic!("{other:?} of the living {node}"),
            }
        }
        let expected = model.owners(node).into_iter().take(MOST_LINKS);
        assert_eq!(
            owners,
            Vec::from_iter(expected.map(|it| (self.entity(it.source), it.kind.name())))
        );
        // A target that was despawned raw is given until the engine learns of that.
        let targets = model.links_where(|it| it.needs() && it.source == node);
        let named = |it: &Edge| (self.entity(it.target), it.kind.name());
        assert!(
            needed.iter().all(|given| targets.iter().any(|it| named(it) == *given))
                || self.has_marked_ghosts
        );
        let mut present = targets.iter().take(MOST_LINKS).filter(|it| model.is_present(it.target));
        assert!(present.all(|it| needed.contains(&named(it))));
        assert_eq!(timer, twin.time_left.map(Duration::from_secs));
        assert_eq!(is_paused, model.nodes[node].has_pause);
        assert_eq!(has_handle, !is_queued && self.owned.iter().any(|it| it.0 == node));
        assert!(!is_queued || self.may_be_root(node));
        assert!(is_queued || model.nodes[node].doom.is_none() || self.has_marked_ghosts);

        let has_no_end = reasons.len() == usize::from(is_paused) + usize::from(is_root);
        assert_eq!(is_root, model.nodes[node].parent.is_none() && has_no_end);
        let is_sure = |it: usize| !self.may_be_root(it);
        let keepers = self.keepers(node);
        let is_closed = keepers.iter().all(|&it| self.hangs_on_keepers(it));
        assert!(!is_ring || is_closed, "{node} is in no ring, or something will break it");
        let is_due_one =
            model.nodes[node].parent.is_none() && is_closed && keepers.into_iter().all(is_sure);
        assert!(is_ring || !is_due_one, "the ring of {node} is not given");
    }

    /// `node`, its parent and its owners, and theirs.
    fn keepers(&self, node: usize) -> Vec<usize> {
        let (mut found, mut open) = (Vec::new(), vec![node]);
        while let Some(node) = open.pop() {
            if !found.contains(&node) {
                found.push(node);
                open.extend(self.model.nodes[node].parent);
                open.extend(self.model.owners(node).iter().map(|it| it.source));
            }
        }
        found
    }

    /// Whether it has a parent or an owner, and only their end is sure to be its own.
    fn hangs_on_keepers(&self, node: usize) -> bool {
        let model = &self.model;
        model.nodes[node].state == State::Alive
            && (model.nodes[node].parent.is_some() || !model.owners(node).is_empty())
            && self.twins[node].time_left.is_none()
            && self.owned.iter().all(|it| it.0 != node)
            && !model
                .links
                .iter()
                .any(|&it| it.needs() && it.source == node && model.has_both_ends(it))
    }
}
