//! From the lists of a file to the links of a scene, in an order of making that gives each list its own.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::mem;

use ebbtide::LinkKind;

use super::links::{LinkList, Policies};
use crate::contents::{SavedLink, SavedLinks, Target};
use crate::hash::{HashMap, HashSet};

/// Each list is with the position of its entity, and its ends are positions.
///
/// The error has such a position too, and the end of a sentence about that entity.
pub(super) fn links_of(mut lists: Vec<(u32, LinkList<u32>)>) -> Result<SavedLinks, (u32, String)> {
    lists.sort_by_key(|it| it.0);
    let (mut links, mut policies) = (SavedLinks::default(), Policies::default());
    let (mut numbers, mut seen) = (HashMap::default(), HashSet::default());
    for &(source, LinkList { field, ref name, ref ends }) in &lists {
        if let Some(policy) = field.policy() {
            policies.add(name, field).map_err(|it| (source, it))?;
            let kind = LinkKind::new(name, policy);
            for &target in ends {
                if numbers.insert((name, source, target), links.all.len()).is_some() {
                    return Err((source, format!("has a target of the link {name:?} twice")));
                }
                links.push(&kind, source, Target::Inside(target));
            }
        }
        if !seen.insert((source, name, field)) {
            return Err((source, format!("has the link {name:?} twice")));
        }
    }

    let mut ranks = vec![usize::MAX; links.all.len()];
    for (target, LinkList { name, ends, .. }) in
        lists.iter().filter(|it| it.1.field.policy().is_none())
    {
        for (rank, &source) in ends.iter().enumerate() {
            let number = numbers.get(&(name, source, *target));
            if number.is_none_or(|&it| mem::replace(&mut ranks[it], rank) != usize::MAX) {
                let cause = "has no such link to it, or is listed twice";
                return Err((
                    *target,
                    format!("has one in the `sources` of {name:?} that {cause}"),
                ));
            }
        }
    }
    if ranks.iter().any(|&it| it != usize::MAX) {
        links.all = in_order(&links.all, &ranks);
    }
    Ok(links)
}

/// `links` stand by source. At its target, each is to come before those of a higher rank.
fn in_order(links: &[SavedLink], ranks: &[usize]) -> Vec<SavedLink> {
    let mut by_rank = Vec::from_iter(0..links.len());
    by_rank.sort_by_key(|&it| ranks[it]);
    let at_sources = (0..links.len()).map(|it| (it, 0, Target::Inside(links[it].source)));
    let at_targets = by_rank.into_iter().map(|it| (it, 1, links[it].target));
    let (mut next, mut waits) = (vec![[None; 2]; links.len()], vec![0_u8; links.len()]);
    let mut latest = HashMap::default();
    for (number, side, end) in at_sources.chain(at_targets) {
        if let Some(before) = latest.insert((links[number].kind, side, end), number) {
            next[before][side] = Some(number);
            waits[number] += 1;
        }
    }

    let mut ready =
        BinaryHeap::from_iter((0..links.len()).filter(|&it| waits[it] == 0).map(Reverse));
    let (mut order, mut is_made) = (Vec::new(), vec![false; links.len()]);
    // Where the lists contradict each other, the first that is left waits only at its target.
    let mut left = 0..links.len();
    while let Some(number) = ready.pop().map(|it| it.0).or_else(|| left.next()) {
        if mem::replace(&mut is_made[number], true) {
            continue;
        }
        order.push(links[number]);
        for after in next[number].into_iter().flatten() {
            waits[after] -= 1;
            ready.extend((waits[after] == 0).then_some(Reverse(after)));
        }
    }
    order
}
