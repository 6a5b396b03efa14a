//! The teardowns that a scan came across, and the holds in them.

use std::collections::HashMap;

use ebbtide::Phase;
use serde::Serialize;

use super::table::Census;
use crate::label::{Label, describe_cause};

/// Of each phase.
const MOST_LISTED: usize = 50;

#[derive(Serialize)]
pub(crate) struct Teardowns {
    waiting: Listing,
    background: Listing,
    foreground: Listing,
}

#[derive(Serialize)]
struct Listing {
    count: usize,
    /// The oldest first, since a hold that is stuck is older than any that is not.
    oldest: Vec<Teardown>,
}

#[derive(Serialize)]
struct Teardown {
    root: Label,
    cause: &'static str,
    entities: u32,
    seconds: f64,
    /// How many entities in its subtree are held.
    held: usize,
    hold: Option<Hold>,
}

#[derive(Serialize)]
struct Hold {
    entity: Label,
    site: String,
}

impl Teardowns {
    pub(crate) fn new(census: &Census) -> Self {
        let held = held_below(census);
        let teardown = |root: u32, cause| {
            let (held, first) = held.get(&root).copied().unwrap_or((0, root));
            let site = census.status(first).hold_site();
            Teardown {
                root: census.label(root),
                cause: describe_cause(cause),
                entities: census.shape.sizes[root as usize].max(1),
                seconds: census.seconds_since(census.dying_since[root as usize]),
                held,
                hold: site.map(|it| Hold { entity: census.label(first), site: it.to_string() }),
            }
        };
        let list = |phase| {
            let in_phase = census.all().filter(|&it| census.status(it).phase() == phase);
            let roots = in_phase.filter_map(|it| Some((it, census.status(it).teardown_cause()?)));
            let mut roots = Vec::from_iter(roots);
            roots.sort_by_key(|it| census.dying_since[it.0 as usize]);
            let oldest = roots.iter().take(MOST_LISTED).map(|it| teardown(it.0, it.1));
            Listing { count: roots.len(), oldest: oldest.collect() }
        };
        let [waiting, background, foreground] =
            [Phase::Waiting, Phase::Background, Phase::Foreground].map(list);
        Self { waiting, background, foreground }
    }
}

/// For each entity that has held ones in its subtree: how many, and one of them.
fn held_below(census: &Census) -> HashMap<u32, (usize, u32)> {
    let mut held = HashMap::<u32, (usize, u32)>::new();
    for &index in census.shape.order.iter().rev() {
        if census.status(index).hold_site().is_some() {
            let below = held.get(&index).map_or(0, |it| it.0);
            held.insert(index, (below + 1, index));
        }
        if let Some(&(count, first)) = held.get(&index) {
            held.entry(census.shape.parents[index as usize]).or_insert((0, first)).0 += count;
        }
    }
    held
}
