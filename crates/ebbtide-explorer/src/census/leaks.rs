//! What has been made since the mark and is still there.

use std::cmp::Reverse;
use std::collections::HashMap;
use std::panic::Location;

use serde::Serialize;

use super::table::{Census, Moment, Row};
use super::taker::Mark;

const MOST_GROUPS: usize = 100;
const MOST_EXAMPLES: usize = 5;

#[derive(Clone, Copy)]
pub(crate) enum Grouping {
    Site,
    Name,
}

#[derive(Serialize)]
#[serde(tag = "mark", rename_all = "lowercase")]
pub(crate) enum Leaks {
    None,
    Wanted,
    Set {
        /// Tells this mark from others.
        at: Moment,
        seconds: f64,
        entities: usize,
        group_count: usize,
        /// The largest first.
        groups: Vec<Group>,
    },
}

#[derive(Serialize)]
pub(crate) struct Group {
    /// Empty for those that have no source line, or no name.
    key: String,
    count: usize,
    /// The age of its oldest.
    seconds: f64,
    oldest: Vec<Row>,
}

#[derive(PartialEq, Eq, PartialOrd, Ord, Hash)]
enum Key<'a> {
    Site(Option<&'a Location<'a>>),
    /// A name without the number at its end, and whether it had one. Otherwise "shot 1" and "shot 2" would be apart.
    Name(&'a str, bool),
}

impl<'a> Key<'a> {
    fn of(census: &'a Census, index: u32, grouping: Grouping) -> Self {
        let name = census.name(index);
        let stem = name.trim_end_matches(|it: char| it.is_ascii_digit());
        match grouping {
            Grouping::Site => Self::Site(census.status(index).site()),
            Grouping::Name => Self::Name(stem, stem.len() < name.len()),
        }
    }

    fn text(&self) -> String {
        match *self {
            Self::Site(site) => site.map(ToString::to_string).unwrap_or_default(),
            Self::Name(stem, is_numbered) => stem.to_owned() + if is_numbered { "#" } else { "" },
        }
    }
}

impl Leaks {
    pub(crate) fn new(census: &Census, mark: Mark, grouping: Grouping) -> Self {
        let at = match mark {
            Mark::None => return Self::None,
            Mark::Wanted(_) => return Self::Wanted,
            Mark::Set(at) => at,
        };
        let first_seen = |index: u32| census.first_seen[index as usize];
        let mut new = Vec::from_iter(census.all().filter(|&it| first_seen(it) > at));
        new.sort_by_key(|&it| first_seen(it));
        let mut groups = HashMap::<_, Vec<u32>>::new();
        new.iter()
            .for_each(|&it| groups.entry(Key::of(census, it, grouping)).or_default().push(it));
        let mut groups = Vec::from_iter(groups);
        groups.sort_unstable_by(|a, b| (Reverse(a.1.len()), &a.0).cmp(&(Reverse(b.1.len()), &b.0)));
        let largest = groups.iter().take(MOST_GROUPS).map(|(key, members)| Group {
            key: key.text(),
            count: members.len(),
            seconds: census.seconds_since(first_seen(members[0])),
            oldest: members.iter().take(MOST_EXAMPLES).map(|&it| census.row(it)).collect(),
        });
        Self::Set {
            at,
            seconds: census.seconds_since(at),
            entities: new.len(),
            group_count: groups.len(),
            groups: largest.collect(),
        }
    }
}
