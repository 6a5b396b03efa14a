//! What differs between two revisions of a prefab. It is worked out once for all their instances.

use std::sync::Arc;

use ebbtide::LinkKind;

use super::resolved::{Prefab, SharedValue, Slot, retargeted};
use crate::hash::{HashMap, HashSet};
use crate::value::NOWHERE;

/// It equals no target of the new revision, not even that of a reference that dangles.
const REMOVED: u32 = NOWHERE - 1;

pub(super) struct Changes {
    pub(super) old: Arc<Prefab>,
    pub(super) new: Arc<Prefab>,
    /// For each new slot, the old one that it was.
    pub(super) sources: Vec<Option<u32>>,
    heirs: Vec<Option<u32>>,
    /// Parents first.
    pub(super) changed: Vec<Change>,
    /// Old slots.
    pub(super) removed: Vec<u32>,
    /// The new slots whose children are others, or in another order.
    pub(super) families: Vec<Family>,
    /// Parents first.
    pub(super) links: Vec<LinkChange>,
}

/// One entity that is new or different.
pub(super) struct Change {
    pub(super) slot: u32,
    pub(super) has_new_parent: bool,
    /// That, or it has become or ceased to be a dependency.
    pub(super) has_new_place: bool,
    pub(super) has_new_timer: bool,
    pub(super) has_new_pause: bool,
    pub(super) has_new_callbacks: bool,
    pub(super) components: Vec<ComponentChange>,
}

pub(super) struct ComponentChange {
    pub(super) column: u32,
    pub(super) old: Option<SharedValue>,
    pub(super) new: Option<SharedValue>,
}

/// The targets of one entity's links of one name, as slots of each revision.
pub(super) struct LinkChange {
    pub(super) slot: u32,
    pub(super) name: String,
    pub(super) old: Vec<u32>,
    pub(super) new: Vec<u32>,
}

pub(super) struct Family {
    pub(super) parent: u32,
    /// Whether those that it had before have changed places.
    pub(super) is_reordered: bool,
}

/// For each new slot, the old one that it was.
fn sources(old: &Prefab, new: &Prefab) -> Vec<Option<u32>> {
    let mut sources = vec![None; new.slots.len()];
    pair_rows([(old, 0), (new, 0)], &mut |source, heir| {
        if !old.slot(source).is_removed && !new.slot(heir).is_removed {
            sources[heir as usize] = Some(source);
        }
    });
    // One that has moved between a variant and its base has kept its path.
    let paired: HashSet<_> = sources.iter().flatten().copied().collect();
    for &source in old.order.iter().filter(|it| !paired.contains(it)) {
        if let Some(heir) = new.find(&old.slot(source).member.path) {
            sources[heir as usize].get_or_insert(source);
        }
    }
    sources
}

/// Pairs the slots of two prefabs, each with its first slot, by the ids in each file. A path would not do: a new id
/// in a variant hides that of its base. It recurses as deep as prefabs nest, which has a limit.
fn pair_rows(
    [(old, old_start), (new, new_start)]: [(&Prefab, u32); 2],
    pair: &mut impl FnMut(u32, u32),
) {
    if std::ptr::eq(old, new) {
        return (0..old.slots.len() as u32).for_each(|it| pair(old_start + it, new_start + it));
    }
    let mut unpaired: HashMap<_, _> = new.rows.iter().map(|it| (it.slot, it)).collect();
    // If a new row has two of the old ids, the one that is its own counts.
    for takes_old_ids in [false, true] {
        for row in &old.rows {
            let name = &old.slot(row.slot).member.path;
            let slot = match row.slot {
                0 => Some(0),
                _ => new.paths.ids.get(name).map(|it| it.slot).filter(|&it| it > 0),
            };
            let slot = slot.filter(|&it| takes_old_ids || new.slot(it).member.path == *name);
            let Some(heir) = slot.and_then(|it| unpaired.remove(&it)) else { continue };
            let starts = [old_start + row.slot, new_start + heir.slot];
            match row.inner.as_deref().zip(heir.inner.as_deref()) {
                Some((old, new)) => pair_rows([(old, starts[0]), (new, starts[1])], pair),
                None => pair(starts[0], starts[1]),
            }
        }
    }
}

impl Changes {
    pub(super) fn new(old: Arc<Prefab>, new: Arc<Prefab>) -> Self {
        let (sources, mut heirs) = (sources(&old, &new), vec![None; old.slots.len()]);
        (0..).zip(&sources).for_each(|(heir, source)| {
            source.iter().for_each(|&it| heirs[it as usize] = Some(heir))
        });
        let source_of = |slot: u32| sources[slot as usize].map(|it| old.slot(it));
        let changed =
            new.order.iter().filter_map(|&it| compare(it, source_of(it), new.slot(it), &heirs));
        let changed: Vec<_> = changed.collect();

        let mut is_arrival = vec![false; new.slots.len()];
        changed.iter().for_each(|it| is_arrival[it.slot as usize] = it.has_new_place);
        let families = new.order.iter().filter_map(|&parent| {
            let stays = |it: &u32| !is_arrival[*it as usize];
            let children = &new.slot(parent).children;
            let before = source_of(parent).into_iter().flat_map(|it| &it.children);
            let before = before.filter_map(|&it| heirs[it as usize]).filter(stays);
            let is_reordered = !before.eq(children.iter().copied().filter(stays));
            (is_reordered || !children.iter().all(stays)).then_some(Family { parent, is_reordered })
        });
        let families = families.collect();
        let removed =
            old.order.iter().copied().filter(|&it| heirs[it as usize].is_none()).collect();
        let links =
            new.order.iter().flat_map(|&it| compare_links(it, source_of(it), new.slot(it), &heirs));
        let links = links.collect();
        Self { old, new, sources, heirs, changed, removed, families, links }
    }

    /// The kinds of link that had another policy.
    pub(super) fn new_policies(&self) -> impl Iterator<Item = LinkKind> {
        let changed =
            self.old.policies.0.iter().filter(|it| self.new.policies.0.get(it.0) != Some(it.1));
        changed.filter_map(|it| self.new.link_kind(it.0))
    }

    /// What a reference to the old `slot` is in the new revision.
    pub(super) fn heir(&self, slot: u32) -> u32 {
        self.heirs[slot as usize].unwrap_or(REMOVED)
    }
}

fn compare(slot: u32, old: Option<&Slot>, new: &Slot, heirs: &[Option<u32>]) -> Option<Change> {
    let heir_of = |slot: u32| heirs[slot as usize].unwrap_or(REMOVED);
    let dropped =
        old.into_iter().flat_map(|it| &it.components).filter(|it| new.component(it.0).is_none());
    let components = dropped.chain(&new.components).filter_map(|&(column, _)| {
        let (old, new) = (old.and_then(|it| it.component(column)), new.component(column));
        let is_same = old.map(|it| retargeted(it, heir_of)).as_ref() == new;
        (!is_same).then(|| ComponentChange { column, old: old.cloned(), new: new.cloned() })
    });
    let has_new_parent = old.is_none_or(|it| it.parent.map(heir_of) != new.parent);
    let change = Change {
        slot,
        has_new_parent,
        has_new_place: has_new_parent
            || old.is_some_and(|it| it.is_dependency != new.is_dependency),
        has_new_timer: old.and_then(|it| it.timer) != new.timer,
        has_new_pause: old.is_some_and(|it| it.has_pause) != new.has_pause,
        has_new_callbacks: old
            .map_or(new.callback_names().next().is_some(), |it| it.callbacks != new.callbacks),
        components: components.collect(),
    };
    let is_same = !(change.has_new_place
        || change.has_new_timer
        || change.has_new_callbacks
        || change.has_new_pause)
        && change.components.is_empty()
        && old.is_some_and(|it| it.member == new.member);
    (!is_same).then_some(change)
}

fn compare_links<'a>(
    slot: u32,
    old: Option<&'a Slot>,
    new: &'a Slot,
    heirs: &[Option<u32>],
) -> impl Iterator<Item = LinkChange> {
    let old_names = old.into_iter().flat_map(|it| it.links.targets.keys());
    let dropped = old_names.filter(|&it| !new.links.targets.contains_key(it));
    dropped.chain(new.links.targets.keys()).filter_map(move |name| {
        let (old, new) =
            (old.map_or(&[][..], |it| it.links.targets_of(name)), new.links.targets_of(name));
        let is_same = old.iter().map(|&it| heirs[it as usize]).eq(new.iter().copied().map(Some));
        (!is_same).then(|| LinkChange {
            slot,
            name: name.clone(),
            old: old.into(),
            new: new.into(),
        })
    })
}
