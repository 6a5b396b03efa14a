//! Writes links, and what their policies have doomed, into a snapshot.

use super::capture::Capture;
use crate::callbacks::Cause;
use crate::collections::HashMap;
use crate::error::Error;
use crate::obstacle::Obstacle;
use crate::tree::{Hierarchy, LinkPolicy, Side};

impl<C: 'static> Capture<'_, C> {
    /// Call once the entities are listed. An end that is left out counts as dead.
    pub(super) fn add_links(&mut self, hierarchy: Hierarchy<'_>) -> Result<(), Error> {
        let (forest, mut saved) = (&self.registry.forest, Vec::new());
        for (node, position) in std::mem::take(&mut self.linked) {
            let is_lost = |end: u32| {
                self.position(end).is_none()
                    && (self.left_out.contains(end) || !hierarchy.is_present(end))
            };
            let mut doom = self.registry.doomed.causes.get(node).copied();
            let mut owners =
                forest.links.with_policy(node, Side::Target, LinkPolicy::Owns).peekable();
            if owners.peek().is_some() && owners.all(|it| is_lost(it.source)) {
                doom = doom.or(Some(Cause::Unowned));
            }
            for link in forest.links.at(node, Side::Source, |_| true).filter(|it| !it.is_watch()) {
                match self.position(link.target) {
                    Some(target) => saved.push((link.serial, link.kind, position, target)),
                    None if !is_lost(link.target) => {
                        self.options.pass(Obstacle::Link, Some(forest[node].entity))?
                    }
                    None if forest.links.policy(link.kind) == Some(LinkPolicy::Needs) => {
                        doom = Some(Cause::LostTarget);
                    }
                    None => {}
                }
            }
            let doom = doom.filter(|_| !forest[node].is_marked());
            self.contents
                .additions
                .doomed
                .0
                .extend(doom.map(|it| (position, it == Cause::LostTarget)));
        }
        saved.sort_unstable();
        let (additions, mut indices) = (&mut self.contents.additions, HashMap::default());
        for (_, kind, source, target) in saved {
            let index = *indices.entry(kind).or_insert_with(|| {
                let kinds = &mut additions.kinds.0;
                kinds.extend(forest.links.kind(kind).map(|it| (it.name().to_owned(), it.policy())));
                kinds.len() as u32 - 1
            });
            additions.links.0.push((index, source, target));
        }
        Ok(())
    }
}
