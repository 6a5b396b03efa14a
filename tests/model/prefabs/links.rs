//! The model's links: what a reload makes of them, and what their policies then destroy.

use std::collections::{BTreeMap, BTreeSet};

use ebbtide::hecs::Entity;
use ebbtide::{LinkKind, LinkPolicy};

use super::stage::{Snapshot, Stage, entity_of};

pub(super) const NEEDS: &str = "Joins";
pub(super) const OWNS: &str = "Uses";

/// Each name, with the field of a file that it stands in.
pub(super) const LINKS: [(&str, &str); 4] =
    [("weak", "Likes"), ("weak", "Sees"), ("needs", NEEDS), ("owns", OWNS)];

/// Targets by name, numbered as references are. No list is empty.
pub(super) type Links = BTreeMap<String, Vec<u64>>;

pub(super) fn link_kind(name: &str) -> LinkKind {
    let policy = match name {
        NEEDS => LinkPolicy::Needs,
        OWNS => LinkPolicy::Owns,
        _ => LinkPolicy::Weak,
    };
    LinkKind::new(name, policy)
}

pub(super) fn targets<'a>(links: &'a Links, name: &str) -> &'a [u64] {
    links.get(name).map_or(&[], Vec::as_slice)
}

/// Without those that get no new target.
pub(super) fn retargeted(links: &Links, new_target: impl Fn(u64) -> Option<u64>) -> Links {
    let list = |all: &[u64]| Vec::from_iter(all.iter().filter_map(|&it| new_target(it)));
    links.iter().map(|it| (it.0.clone(), list(it.1))).filter(|it| !it.1.is_empty()).collect()
}

/// What `live` becomes if its file goes from `old` to `new`. `found` settles an order that nothing prescribes.
pub(super) fn revised_links([live, old, new, found]: [&Links; 4]) -> Links {
    let among = |all: &[u64], others: &[u64]| {
        Vec::from_iter(all.iter().copied().filter(|it| others.contains(it)))
    };
    let revised = LINKS.map(|(_, name)| {
        let [live, old, new, found] = [live, old, new, found].map(|it| targets(it, name));
        if old == new {
            return (name.to_owned(), live.to_vec());
        }
        let mut all = live.to_vec();
        all.retain(|it| old.contains(it) == new.contains(it));
        all.extend(new.iter().filter(|it| !old.contains(it)));
        let own = Vec::from_iter(all.iter().copied().filter(|it| !new.contains(it)));
        assert_eq!(among(found, &own), among(&own, found), "the order of the game's targets");
        if among(live, old) == among(old, live) {
            assert_eq!(among(found, new), among(new, found), "the order of the file's targets");
        }
        all.sort_by_key(|target| found.iter().position(|it| it == target));
        (name.to_owned(), all)
    });
    revised.into_iter().filter(|it| !it.1.is_empty()).collect()
}

/// The living that something owns, if only something that is dying.
pub(super) fn owned(game: &Snapshot) -> BTreeSet<Entity> {
    game.values().flat_map(|it| targets(&it.content.links, OWNS)).map(|&it| entity_of(it)).collect()
}

impl Stage {
    /// Those to the living.
    pub(super) fn links(&self, source: Entity) -> Links {
        let (mut links, all) =
            (Links::new(), self.engine.hierarchy(&self.world).links_from(source));
        // A stream has links of its own.
        let all = all.unwrap().filter(|it| LINKS.iter().any(|known| known.1 == it.kind().name()));
        for link in all.filter(|it| self.is_alive(it.target())) {
            assert_eq!(link.kind().policy(), link_kind(link.kind().name()).policy());
            links.entry(link.kind().name().into()).or_default().push(link.target().to_bits().get());
        }
        links
    }

    fn is_doomed(&self, entity: Entity) -> bool {
        let hierarchy = self.engine.hierarchy(&self.world);
        let mut needed =
            hierarchy.links_from(entity).unwrap().filter(|it| it.kind().name() == NEEDS);
        let owners = hierarchy.links_to(entity).unwrap();
        let mut owners = owners.filter(|it| it.kind().policy() == LinkPolicy::Owns).peekable();
        needed.any(|it| !self.is_alive(it.target()))
            || owners.peek().is_some() && owners.all(|it| !self.is_alive(it.source()))
    }

    /// Destroys what the policies would in the next sweep, so that all that is alive will stay. `true` if there was any.
    pub(super) fn destroy_doomed(&mut self) -> bool {
        let (mut doomed, mut has_any) = (self.engine.requested_teardowns(&self.world), false);
        loop {
            let all = self.world.iter().map(|it| it.entity());
            doomed.extend(all.filter(|&it| self.is_alive(it) && self.is_doomed(it)));
            if doomed.is_empty() {
                return has_any;
            }
            doomed.drain(..).for_each(|it| self.engine.destroy(&mut self.world, it).unwrap());
            has_any = true;
        }
    }
}
