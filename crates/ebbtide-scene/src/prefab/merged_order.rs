//! The order of a list that both a file and the game have changed: an entity's children, or its targets.

use std::collections::BTreeMap;

use ebbtide::hecs::Entity;

use crate::hash::{HashMap, HashSet};

/// Those of `present` that have to be put last, in turn.
///
/// The game's own keep their places, and so does its order of the file's unless the file `is_reordered`.
pub(super) fn merged_order(
    present: &[Entity],
    in_file: impl Iterator<Item = Entity>,
    arrivals: &HashSet<Entity>,
    is_reordered: bool,
) -> Vec<Entity> {
    let ranks: HashMap<_, usize> = in_file.zip(0..).collect();
    let (mut coming, mut staying) = (BTreeMap::new(), Vec::new());
    for &entity in present {
        match ranks.get(&entity).filter(|_| arrivals.contains(&entity)) {
            Some(&rank) => _ = coming.insert(rank, entity),
            None => staying.push(entity),
        }
    }
    if is_reordered {
        let mut sorted =
            Vec::from_iter(staying.iter().copied().filter(|it| ranks.contains_key(it)));
        sorted.sort_unstable_by_key(|it| ranks[it]);
        staying
            .iter_mut()
            .filter(|it| ranks.contains_key(it))
            .zip(sorted)
            .for_each(|(place, it)| *place = it);
    }
    let mut wanted = Vec::with_capacity(present.len());
    for entity in staying {
        wanted.extend(
            coming.extract_if(..ranks.get(&entity).unwrap_or(&0), |_, _| true).map(|it| it.1),
        );
        wanted.push(entity);
    }
    wanted.extend(coming.into_values());
    let settled = wanted.iter().zip(present).take_while(|(one, other)| one == other).count();
    wanted.split_off(settled)
}
