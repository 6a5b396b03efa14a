//! Gives a restored forest its links and pauses.

use hecs::World;

use super::additions::Additions;
use crate::callbacks::Cause;
use crate::collections::HashSet;
use crate::error::Error;
use crate::lifetime::Registry;
use crate::sweep::Scheduler;
use crate::tree::{Flags, Forest, LinkKind, row_of};

/// Call on a forest that is not the engine's yet. The positions have been checked.
pub(super) fn add_to_forest(additions: &Additions, forest: &mut Forest) -> Result<(), Error> {
    let register =
        |(name, policy): &(String, _)| forest.links.register(&LinkKind::new(name, *policy));
    let kinds = additions.kinds.0.iter().map(register).collect::<Result<Vec<_>, _>>()?;
    for &(kind, source, target) in &additions.links.0 {
        let nameless = || format!("a link of entity {:?} has no kind", forest[source].entity);
        let kind = *kinds.get(kind as usize).ok_or_else(|| Error::DamagedSnapshot(nameless()))?;
        forest.add_link(kind, source, target);
    }
    additions.doomed.0.iter().for_each(|&(node, _)| forest[node].flags.insert(Flags::LINKED));
    additions
        .paused
        .0
        .iter()
        .for_each(|&(node, has_pause)| forest.set_paused(node, true, has_pause));
    Ok(())
}

/// Call last of all.
pub(super) fn install_links<C: 'static>(
    world: &mut World,
    (registry, scheduler): (&mut Registry, &mut Scheduler<C>),
    additions: &Additions,
) {
    scheduler.make_conditional(&additions.turns.0.iter().copied().collect());
    let turns: HashSet<_> = scheduler.doomed_turns().collect();
    for &(node, has_lost_target) in &additions.doomed.0 {
        let entity = registry.forest[node].entity;
        registry
            .doomed
            .causes
            .insert(node, if has_lost_target { Cause::LostTarget } else { Cause::Unowned });
        // The other end was left out.
        registry.doomed.unqueued.extend((!turns.contains(&entity)).then_some(entity));
    }
    scheduler.queue_doomed(registry);

    scheduler.repeat_search(world, registry, additions.searched);

    // The root of a subtree may have been paused from above.
    for &(node, _) in &additions.paused.0 {
        if registry.forest.peek(registry.forest[node].parent).is_none()
            && row_of(world, &registry.forest, node).is_some()
        {
            registry.inherit_pause(world, node);
        }
    }
}
