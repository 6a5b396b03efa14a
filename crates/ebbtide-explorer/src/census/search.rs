//! Finding entities by name or by handle.

use serde::Serialize;

use super::table::{Census, Row};
use crate::label::{Handle, Label};

const MOST_MATCHES: usize = 100;

#[derive(Serialize)]
pub(crate) struct Matches {
    count: usize,
    /// The handle or the id first, then whole names, and then names that contain the text.
    rows: Vec<Match>,
}

#[derive(Serialize)]
struct Match {
    #[serde(flatten)]
    row: Row,
    parent: Option<Label>,
}

impl Matches {
    /// Case makes no difference.
    pub(crate) fn new(census: &Census, text: &str) -> Self {
        let wanted = text.trim().to_lowercase();
        let by_handle = match wanted.parse::<Handle>() {
            Ok(handle) => census.find(handle.0),
            Err(()) => wanted.parse().ok().and_then(|id| census.find_id(id)),
        };
        let (mut whole, mut partial) = (Vec::from_iter(by_handle), Vec::new());
        for index in census.all().filter(|&it| Some(it) != by_handle && !wanted.is_empty()) {
            let name = census.name(index).to_lowercase();
            if name.contains(&wanted) {
                if name == wanted { &mut whole } else { &mut partial }.push(index);
            }
        }
        let rows = whole.iter().chain(&partial).take(MOST_MATCHES).map(|&index| {
            let parent = census.status(index).parent().and_then(|it| census.find(it));
            Match { row: census.row(index), parent: parent.map(|it| census.label(it)) }
        });
        Self { count: whole.len() + partial.len(), rows: rows.collect() }
    }
}
