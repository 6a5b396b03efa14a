//! When a stream makes each link.

use ebbtide::LinkPolicy;

use crate::contents::{SavedLinks, Target};
use crate::hash::HashMap;

pub(super) struct LinkTurn {
    /// The position of the node that it follows.
    pub(super) after: u32,
    pub(super) number: u32,
    /// Whether it owns its target, and no later one does.
    pub(super) is_last_owner: bool,
}

pub(super) fn link_turns(links: &SavedLinks) -> Vec<LinkTurn> {
    // A link also waits for those before it in its two lists, so that they keep their order.
    let (mut latest, mut steps) = (HashMap::default(), Vec::new());
    for (number, link) in (0..).zip(&links.all) {
        let lists =
            [(link.kind, Target::Inside(link.source), true), (link.kind, link.target, false)];
        let own = |end| if let Target::Inside(position) = end { position } else { 0 };
        let turn = lists
            .map(|it| latest.get(&it).copied().unwrap_or(own(it.1)))
            .into_iter()
            .fold(0, u32::max);
        latest.extend(lists.map(|it| (it, turn)));
        steps.push((turn, number));
    }
    steps.sort_unstable();

    let owned = |number: u32| {
        let link = links.all[number as usize];
        (links.kind_of(link).policy() == LinkPolicy::Owns).then_some(link.target)
    };
    let last_owners: HashMap<_, _> =
        steps.iter().filter_map(|&(_, it)| Some((owned(it)?, it))).collect();
    let is_last_owner = |number| owned(number).is_some_and(|it| last_owners[&it] == number);
    steps
        .into_iter()
        .map(|(after, number)| LinkTurn { after, number, is_last_owner: is_last_owner(number) })
        .collect()
}
