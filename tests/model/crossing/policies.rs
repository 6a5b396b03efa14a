//! The promises about links and pauses.

use ebbtide::hecs::World;
use ebbtide::{Cause, Engine, Lifecycle, LinkPolicy, Teardown};

use super::facts::{Facts, Fault, Progress};
use crate::kinds::Edge;

impl Facts {
    /// Call when the engine has made or removed a link.
    pub(crate) fn set_link(&mut self, link: Edge, is_linked: bool) {
        if !is_linked {
            return self.links.retain(|&it| it != link);
        }
        if !self.links.contains(&link) {
            self.links.push(link);
        }
        match link.kind.policy() {
            LinkPolicy::Needs => self.ask(link.source, Cause::LostTarget, false),
            LinkPolicy::Owns => {
                self.ask(link.target, Cause::Unowned, false);
                self.nodes[link.target].has_been_owned = true;
            }
            _ => {}
        }
    }

    /// Those that have not got as far as `progress`.
    fn owners(&self, node: usize, progress: Progress) -> impl Iterator<Item = usize> {
        let owners = self.links.iter().filter(move |it| it.owns() && it.target == node);
        owners.map(|it| it.source).filter(move |&it| self.nodes[it].progress < progress)
    }

    fn is_marked(&self, world: &World, node: usize) -> bool {
        let life = world.get::<&Lifecycle>(self.entity(node));
        !self.is_present(node) || life.unwrap().is_destroying()
    }

    pub(crate) fn is_paused(&self, node: usize) -> bool {
        self.path(node).any(|it| self.nodes[it].has_pause)
    }

    /// Call as a callback or hook comes to `node`.
    pub(crate) fn check_relations(&mut self, node: usize, t: &Teardown<'_>) {
        let is_paused = t.get::<&Lifecycle>().unwrap().is_paused();
        self.require(is_paused == self.is_paused(node), Fault::WrongPause);
        for link in Vec::from_iter(self.links.iter().copied().filter(|it| it.touches(node))) {
            let [source, target] = [link.source, link.target];
            let is_due =
                [source, target].iter().all(|&it| self.nodes[it].progress < Progress::Hooked);
            let targets = || link.kind.targets(t.hierarchy(), self.entity(source));
            self.require(!is_due || targets().contains(&self.entity(target)), Fault::LinkLost);
            let is_left = link.needs() && target == node && !self.is_marked(t.world(), source);
            self.require(!is_left, Fault::SourceOutlivedItsTarget);
        }
        if t.root() == t.entity() && self.nodes[node].progress == Progress::Untouched {
            self.check_cause(node, t);
        }
    }

    fn check_cause(&mut self, root: usize, t: &Teardown<'_>) {
        let has_owner = self.owners(root, Progress::Hooked).next().is_some();
        match t.cause() {
            Cause::LostTarget => {
                let mut needed = self.links.iter().filter(|it| it.needs() && it.source == root);
                let has_lost_one = needed.any(|it| self.is_marked(t.world(), it.target));
                self.require(has_lost_one, Fault::WrongOrigin);
            }
            Cause::Unowned if has_owner => {
                self.require(self.nodes[root].has_had_handle, Fault::OwnedWentBeforeItsOwner);
            }
            Cause::Shutdown if has_owner => {
                self.require(self.leads_to_ring(&mut vec![root]), Fault::OwnedWentBeforeItsOwner);
            }
            _ => {}
        }
        // What a policy destroys within `destroy_now` takes over as that does.
        if self.urgent_calls > 0 && matches!(t.cause(), Cause::LostTarget | Cause::Unowned) {
            self.subtree(root).into_iter().for_each(|it| self.nodes[it].is_asked_otherwise = true);
        }
    }

    /// Whether the tree of the last of `roots` owns one of them, or a root that leads to a ring.
    fn leads_to_ring(&self, roots: &mut Vec<usize>) -> bool {
        let tree = self.subtree(roots[roots.len() - 1]);
        let links = self.links.iter().filter(|it| it.owns() && tree.contains(&it.source));
        links.filter(|it| self.nodes[it.target].parent.is_none()).any(|link| {
            let is_closed = roots.contains(&link.target);
            roots.push(link.target);
            let is_found = is_closed || self.leads_to_ring(roots);
            roots.pop();
            is_found
        })
    }

    /// After a finished sweep, the policies have nothing left to do.
    pub(crate) fn check_policies(&mut self, world: &World) {
        for link in self.links.clone().into_iter().filter(|it| it.needs()) {
            let is_left = self.is_marked(world, link.target) && !self.is_marked(world, link.source);
            self.require(!is_left, Fault::SourceOutlivedItsTarget);
        }
        for node in self.present() {
            let is_kept = !self.nodes[node].has_been_owned
                || self.is_marked(world, node)
                || self.owners(node, Progress::Dropped).next().is_some();
            self.require(is_kept, Fault::UnownedSurvived);
        }
    }

    /// What a shutdown may leave: the teardowns that wait, and the trees that they own.
    pub(crate) fn kept_by_holds(&self, engine: &Engine, world: &World) -> Vec<usize> {
        let is_waiting = |&node: &usize| {
            engine.is_destroying(world, self.entity(node)) == Ok(true)
                && self.path(node).any(|it| self.is_held(it))
        };
        let (mut kept, mut rest): (Vec<_>, Vec<_>) =
            self.present().into_iter().partition(is_waiting);
        while let Some(place) = rest.iter().position(|&node| {
            let root = self.path(node).last().unwrap();
            self.owners(root, Progress::Dropped).any(|it| kept.contains(&it))
        }) {
            kept.push(rest.swap_remove(place));
        }
        kept
    }
}
