//! The forest as a list of rows, of which the page shows a few.

use std::collections::{BTreeMap, HashMap};

use serde::Serialize;

use super::shape::Shape;
use super::table::{Census, Row};
use crate::label::Handle;

/// The page sends its open branches in a URL, so it cannot open those above an entity that is deeper.
const DEEPEST_REVEALED: usize = 400;

pub(crate) enum Start {
    Row(usize),
    /// With this entity in the middle, and the branches above it open.
    Around(Handle),
}

#[derive(Serialize)]
pub(crate) struct Window {
    total: usize,
    from: usize,
    rows: Vec<TreeRow>,
    /// For `Start::Around`, unless the entity cannot be shown.
    revealed: Option<Revealed>,
}

#[derive(Serialize)]
struct TreeRow {
    #[serde(flatten)]
    row: Row,
    parent: Option<Handle>,
    depth: usize,
    open: bool,
    rank: usize,
    siblings: usize,
}

#[derive(Serialize)]
struct Revealed {
    row: usize,
    ancestors: Vec<Handle>,
}

impl Window {
    /// Linear in `count` and in the open branches, however many children those have.
    pub(crate) fn new(census: &Census, open: &[Handle], start: Start, count: usize) -> Self {
        let shape = &census.shape;
        let find = |it: &Handle| census.find(it.0).filter(|&it| shape.is_in_forest(it));
        let handle = |index| Handle(census.status(index).entity());
        let path = match &start {
            Start::Around(target) => {
                find(target).map(|it| shape.path(it).take(DEEPEST_REVEALED + 1))
            }
            Start::Row(_) => None,
        };
        let path = path.map(Vec::from_iter).filter(|it| it.len() <= DEEPEST_REVEALED);
        let above = path.iter().flat_map(|it| &it[1..]).copied();
        let branches = Branches::new(shape, open.iter().filter_map(find).chain(above));
        let revealed = path.map(|path| Revealed {
            row: branches.row_of(&path),
            ancestors: path[1..].iter().copied().map(handle).collect(),
        });
        let total = branches.rows_below[&shape.top()];
        let from = match start {
            Start::Row(row) => row,
            Start::Around(_) => revealed.as_ref().map_or(0, |it| it.row.saturating_sub(count / 2)),
        };
        let from = from.min(total.saturating_sub(count));

        let (mut stack, mut rows) = (branches.way_to(from), Vec::new());
        while let Some((parent, rank)) = stack.pop().filter(|_| rows.len() < count) {
            let siblings = shape.children(parent);
            let Some(&index) = siblings.get(rank) else { continue };
            let open = branches.rows_below.contains_key(&index);
            rows.push(TreeRow {
                row: census.row(index),
                parent: (parent != shape.top()).then(|| handle(parent)),
                depth: stack.len(),
                open,
                rank,
                siblings: siblings.len(),
            });
            stack.push((parent, rank + 1));
            stack.extend(open.then_some((index, 0)));
        }
        Self { total, from, rows, revealed }
    }
}

/// The open branches that no closed one hides.
struct Branches<'a> {
    shape: &'a Shape,
    /// By parent and rank.
    open: BTreeMap<(u32, u32), u32>,
    rows_below: HashMap<u32, usize>,
}

impl<'a> Branches<'a> {
    fn new(shape: &'a Shape, open: impl Iterator<Item = u32>) -> Self {
        let open = open.map(|it| ((shape.parents[it as usize], shape.ranks[it as usize]), it));
        let mut branches = Self { shape, open: open.collect(), rows_below: HashMap::new() };
        let (mut shown, mut visited) = (vec![shape.top()], 0);
        while let Some(&parent) = shown.get(visited) {
            shown.extend(branches.open_children(parent).map(|it| it.1));
            visited += 1;
        }
        for parent in shown.into_iter().rev() {
            let rows = branches.rows_before(parent, shape.children(parent).len());
            branches.rows_below.insert(parent, rows);
        }
        branches
    }

    /// Each with its rank.
    fn open_children(&self, parent: u32) -> impl Iterator<Item = (usize, u32)> {
        self.open.range((parent, 0)..=(parent, u32::MAX)).map(|(key, &it)| (key.1 as usize, it))
    }

    /// How many rows lie between `parent` and its child at `rank`.
    fn rows_before(&self, parent: u32, rank: usize) -> usize {
        let earlier = self.open_children(parent).take_while(|it| it.0 < rank);
        rank + earlier.map(|it| self.rows_below[&it.1]).sum::<usize>()
    }

    /// `path` is an entity and its ancestors.
    fn row_of(&self, path: &[u32]) -> usize {
        let Shape { parents, ranks, .. } = self.shape;
        let before =
            |&it: &u32| self.rows_before(parents[it as usize], ranks[it as usize] as usize);
        path.iter().map(before).sum::<usize>() + path.len() - 1
    }

    /// Each parent above `row`, from the top, with the rank of its child that is listed next.
    fn way_to(&self, mut row: usize) -> Vec<(u32, usize)> {
        let (mut way, mut parent) = (Vec::new(), self.shape.top());
        'down: loop {
            for (rank, child) in self.open_children(parent) {
                let below = self.rows_below[&child];
                if row <= rank {
                    break;
                } else if row <= rank + below {
                    way.push((parent, rank + 1));
                    (parent, row) = (child, row - rank - 1);
                    continue 'down;
                }
                row -= below;
            }
            way.push((parent, row));
            return way;
        }
    }
}
