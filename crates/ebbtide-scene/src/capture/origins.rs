//! Which instance each entity belongs to, among some that need not be whole instances.

use std::sync::Arc;

use ebbtide::Hierarchy;
use ebbtide::hecs::Entity;

use crate::contents::{Contents, Node};
use crate::hash::HashMap;
use crate::schema::{Member, Origin};

/// For each of `all`: the index of its instance's root, and its path from there.
///
/// Where the outermost root is not among them, a nested instance counts as one of its own prefab.
pub(crate) fn find_roots<'a>(
    all: &[(Entity, &'a Origin)],
    hierarchy: Hierarchy<'_>,
) -> Vec<Option<(usize, &'a str)>> {
    // Only a transfer can give two roots one key.
    let (mut roots, mut outermost) = (HashMap::<_, Vec<_>>::default(), HashMap::default());
    for (index, (_, origin)) in all.iter().enumerate() {
        if origin.member.prefab.is_some() && origin.root != Entity::DANGLING {
            roots.entry((origin.root, origin.member.path.as_str())).or_default().push(index);
            outermost.extend(origin.member.path.is_empty().then_some((origin.root, index)));
        }
    }
    outermost.retain(|&root, index| all[*index].0 == root && roots[&(root, "")].len() == 1);
    let rivals = roots.values().filter(|it| it.len() > 1).flatten();
    let rivals: HashMap<_, _> = rivals.map(|&index| (all[index].0, index)).collect();
    let choose = |entity: Entity, candidates: &[usize]| {
        let above = [entity].into_iter().chain(hierarchy.ancestors(entity).into_iter().flatten());
        let mut above = above.take_while(|_| candidates.len() > 1);
        let nearest = above
            .find_map(|it| rivals.get(&it).filter(|index| candidates.binary_search(index).is_ok()));
        *nearest.unwrap_or(&candidates[0])
    };
    let find = |&(entity, origin): &(Entity, &'a Origin)| {
        let path = origin.member.path.as_str();
        if let Some(&root) = outermost.get(&origin.root) {
            return Some((root, path));
        }
        let ends =
            [0].into_iter().chain(path.match_indices('/').map(|it| it.0)).chain([path.len()]);
        let mut found =
            ends.filter_map(|end| Some((roots.get(&(origin.root, &path[..end]))?, end)));
        let (candidates, end) = found.next()?;
        Some((choose(entity, candidates), path[end..].trim_start_matches('/')))
    };
    all.iter().map(find).collect()
}

/// Has each origin in captured trees name a root in them, or none. A copy must not pass for a part of the original.
pub(super) fn settle<C>(nodes: &[Node], contents: &mut Contents<C>, hierarchy: Hierarchy<'_>) {
    let origins = Origin::column(&contents.columns);
    let has_one =
        |node: &&Node| contents.cells_of(node).iter().any(|it| it.column == Origin::COLUMN);
    let holders = nodes.iter().take_while(|_| !origins.is_empty()).filter(has_one);
    let all = Vec::from_iter(holders.map(|it| it.handle).zip(origins));
    let settled = find_roots(&all, hierarchy).into_iter().zip(origins).map(|(found, origin)| {
        let Member { path: old_path, prefab } = &*origin.member;
        let member = match found {
            Some((_, path)) if path != old_path => {
                Arc::new(Member { path: path.to_owned(), prefab: prefab.clone() })
            }
            _ => Arc::clone(&origin.member),
        };
        Origin { root: found.map_or(Entity::DANGLING, |it| all[it.0].0), member }
    });
    *Origin::column_mut(&mut contents.columns) = settled.collect();
}
