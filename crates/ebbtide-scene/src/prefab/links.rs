//! The links of a prefab's entities.

use std::collections::BTreeMap;

use crate::file::{LinkField, LinkList, Policies};
use crate::hash::HashSet;

/// Slots by the name of a link. No list is empty.
type Lists = BTreeMap<String, Vec<u32>>;

#[derive(Clone, Default)]
pub(super) struct SlotLinks {
    pub(super) targets: Lists,
    first_sources: Lists,
}

impl SlotLinks {
    pub(super) fn targets_of(&self, name: &str) -> &[u32] {
        self.targets.get(name).map_or(&[], Vec::as_slice)
    }

    pub(super) fn first_sources_of(&self, name: &str) -> &[u32] {
        self.first_sources.get(name).map_or(&[], Vec::as_slice)
    }

    /// Replaces the list that it has inherited.
    pub(super) fn set(&mut self, LinkList { field, name, ends }: LinkList<u32>) {
        let lists =
            if field == LinkField::Sources { &mut self.first_sources } else { &mut self.targets };
        match ends.is_empty() {
            true => lists.remove(&name),
            false => lists.insert(name, ends),
        };
    }

    /// Those of an instance whose first slot is `start`.
    pub(super) fn shifted(&self, start: u32) -> Self {
        let mut links = self.clone();
        let lists = links.targets.values_mut().chain(links.first_sources.values_mut());
        lists.flatten().for_each(|it| *it += start);
        links
    }

    /// As a file without prefabs would have them, whose ids are the slots.
    pub(super) fn lists(&self, policies: &Policies) -> Vec<LinkList<u64>> {
        let targets = self.targets.iter().map(|it| (policies.0[it.0], it));
        let sources = self.first_sources.iter().map(|it| (LinkField::Sources, it));
        let lists = targets.chain(sources).map(|(field, (name, ends))| LinkList {
            field,
            name: name.clone(),
            ends: ends.iter().map(|&it| it.into()).collect(),
        });
        lists.collect()
    }
}

fn retain(lists: &mut Lists, keeps: impl Fn(&str, u32) -> bool) {
    lists.retain(|name, ends| {
        ends.retain(|&it| keeps(name, it));
        !ends.is_empty()
    });
}

/// Drops each link with an end that is removed, and then each first source that has no link any more.
pub(super) fn drop_loose_ends(mut slots: Vec<&mut SlotLinks>, is_removed: &[bool]) {
    for (slot, &is_gone) in slots.iter_mut().zip(is_removed) {
        retain(&mut slot.targets, |_, it| !is_gone && !is_removed[it as usize]);
    }
    if slots.iter().all(|it| it.first_sources.is_empty()) {
        return;
    }
    let (all_targets, all_first): (Vec<_>, Vec<_>) =
        slots.into_iter().map(|it| (&it.targets, &mut it.first_sources)).unzip();
    let mut links = HashSet::default();
    for (source, lists) in (0..).zip(all_targets) {
        for (name, targets) in lists {
            links.extend(targets.iter().map(|&target| (name.as_str(), source, target)));
        }
    }
    for (target, lists) in (0..).zip(all_first) {
        retain(lists, |name, source| links.contains(&(name, source, target)));
    }
}
