//! Giving the entities of a reloaded instance the links that their files have gained, and cutting those they have lost.

use ebbtide::hecs::{Entity, World};
use ebbtide::{Engine, LinkKind};

use super::changes::LinkChange;
use super::instances::Outdated;
use super::merged_order::merged_order;
use crate::hash::HashSet;

/// A [`LinkChange`] in one instance, without the targets that the game has destroyed.
struct Relink<'a> {
    source: Entity,
    name: &'a str,
    old: Vec<Entity>,
    new: Vec<Entity>,
}

impl Outdated {
    fn relinks(&self) -> impl Iterator<Item = Relink<'_>> {
        let living = |slots: &[u32], entities: &[Option<Entity>]| {
            slots.iter().filter_map(|&it| entities[it as usize]).collect()
        };
        self.changes.links.iter().filter_map(move |LinkChange { slot, name, old, new }| {
            let source = self.new[*slot as usize]?;
            Some(Relink { source, name, old: living(old, &self.old), new: living(new, &self.new) })
        })
    }

    pub(super) fn make_links<C: 'static>(&self, engine: &mut Engine<C>, world: &mut World) {
        self.changes.new_policies().for_each(|kind| _ = engine.register_link(&kind));
        for relink in self.relinks() {
            if let Some(kind) = self.changes.new.link_kind(relink.name) {
                relink.make(&kind, engine, world);
            }
        }
    }

    pub(super) fn cut_links<C: 'static>(&self, engine: &mut Engine<C>, world: &mut World) {
        self.relinks().for_each(|it| it.cut(engine, world));
    }
}

impl Relink<'_> {
    fn make<C: 'static>(&self, kind: &LinkKind, engine: &mut Engine<C>, world: &mut World) {
        let [old, new] = [&self.old, &self.new].map(|it| HashSet::from_iter(it.iter().copied()));
        let arrivals = Vec::from_iter(self.new.iter().copied().filter(|it| !old.contains(it)));
        arrivals.iter().for_each(|&it| _ = engine.link_by_kind(world, kind, self.source, it));

        let links = engine.hierarchy(world).links_from(self.source).into_iter().flatten();
        let present = links.filter(|it| it.kind().name() == self.name).map(|it| it.target());
        let present = Vec::from_iter(present.filter(|it| new.contains(it) || !old.contains(it)));
        let before = self.old.iter().filter(|it| new.contains(it));
        let is_reordered = !before.eq(self.new.iter().filter(|it| old.contains(it)));
        let (in_file, arrivals) = (self.new.iter().copied(), HashSet::from_iter(arrivals));
        for target in merged_order(&present, in_file, &arrivals, is_reordered) {
            // An owned target that is linked again before the next sweep lives.
            _ = engine
                .unlink_by_kind(world, kind, self.source, target)
                .and_then(|()| engine.link_by_kind(world, kind, self.source, target));
        }
    }

    fn cut<C: 'static>(&self, engine: &mut Engine<C>, world: &mut World) {
        // With the engine's own kind, since that of the old file would bring its policy back.
        let links = engine.hierarchy(world).links_from(self.source).into_iter().flatten();
        let Some(kind) = links.map(|it| it.kind()).find(|it| it.name() == self.name).cloned()
        else {
            return;
        };
        let kept = HashSet::from_iter(&self.new);
        for &target in self.old.iter().filter(|it| !kept.contains(it)) {
            _ = engine.unlink_by_kind(world, &kind, self.source, target);
        }
    }
}
