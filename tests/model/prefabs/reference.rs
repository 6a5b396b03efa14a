//! What a prefab's files mean, worked out in the plainest way and with no code of the library's.

use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

use super::content::kind;
use super::files::{File, Settings};
use super::links::{LINKS, Links, retargeted};
use super::values::{Components, DANGLING, covers, for_each_leaf, index_of, link, merge, relinked};

pub(super) type Mistake = &'static str;

#[derive(Debug, Clone, Default, PartialEq)]
pub(super) struct Node {
    /// By the present ids, with `~` for the root of a variant.
    pub(super) path: String,
    /// Without those roots, where no id hides it. An entity can keep this when it moves to another file.
    pub(super) short_path: String,
    pub(super) is_removed: bool,
    pub(super) parent: Option<usize>,
    pub(super) children: Vec<usize>,
    pub(super) is_dependency: bool,
    pub(super) timer: Option<u64>,
    pub(super) has_pause: bool,
    pub(super) links: Links,
    pub(super) callbacks: [Vec<&'static str>; 2],
    pub(super) components: Components,
    /// For the root of a nested instance, whose nodes begin here.
    pub(super) inner: Option<Rc<Expansion>>,
}

/// A prefab with all that it contains. The root comes first.
#[derive(Debug, Default, PartialEq)]
pub(super) struct Expansion {
    pub(super) prefab: usize,
    pub(super) nodes: Vec<Node>,
    /// Each way to name a node.
    pub(super) paths: BTreeMap<String, usize>,
}

fn require(holds: bool, mistake: Mistake) -> Result<(), Mistake> {
    if holds { Ok(()) } else { Err(mistake) }
}

pub(super) type Outcome = Result<Rc<Expansion>, Mistake>;

/// A file can use only the `earlier` ones. The model has it use another only to make a cycle.
pub(super) fn expand(file: &File, earlier: &[Outcome]) -> Outcome {
    let prefab = earlier.len();
    let is_root = |row: &usize| file.rows[*row].settings.parent.is_none();
    let (roots, others): (Vec<_>, Vec<_>) = (0..file.rows.len()).partition(is_root);
    require(roots.len() == 1, "not one root")?;

    let (mut all, mut starts) =
        (Expansion { prefab, ..Expansion::default() }, vec![0; file.rows.len()]);
    for index in roots.iter().chain(&others).copied() {
        let (row, unnamed) =
            (&file.rows[index], file.rows[..index].iter().filter(|it| it.id.is_none()));
        let id = row.id.clone().unwrap_or(format!("~{}", unnamed.count()));
        let inner = row
            .prefab
            .map(|it| earlier.get(it).ok_or("a cycle, or no such prefab")?.clone())
            .transpose()?;
        starts[index] = all.nodes.len();
        let ids =
            (index == roots[0]).then(|| "~".into()).into_iter().chain([id]).chain(row.was.clone());
        all.add_row(ids.collect(), inner)?;
    }
    if let Some(base) = all.nodes[0].inner.clone() {
        let own = all.paths.clone();
        let is_visible = |path: &str| !own.contains_key(path.split('/').next().unwrap());
        all.paths.extend(base.paths.clone().into_iter().filter(|it| is_visible(&it.0)));
        for (node, inherited) in
            all.nodes.iter_mut().zip(&base.nodes).filter(|it| is_visible(&it.1.short_path))
        {
            node.short_path.clone_from(&inherited.short_path);
        }
    }

    let mut said =
        Vec::from_iter(starts.iter().copied().zip(file.rows.iter().map(|it| &it.settings)));
    for (row, &start) in file.rows.iter().zip(&starts) {
        for (path, settings) in &row.overrides {
            let inner = all.nodes[start].inner.as_ref().ok_or("overrides without a prefab")?;
            let node = start + inner.find(path)?;
            require(said.iter().all(|it| it.0 != node), "two overrides of one entity")?;
            said.push((node, settings));
        }
    }
    all.arrange(&said)?;
    said.iter().try_for_each(|&(node, settings)| all.settle(node, settings))?;
    let is_removed = Vec::from_iter(all.nodes.iter().map(|it| it.is_removed));
    for node in &mut all.nodes {
        node.children.retain(|&it| !is_removed[it]);
        node.links = retargeted(&node.links, |it| (!is_removed[index_of(it)]).then_some(it));
        node.components =
            relinked(&node.components, |it| if is_removed[index_of(it)] { DANGLING } else { it });
    }
    Ok(Rc::new(all))
}

impl Expansion {
    pub(super) fn find(&self, path: &str) -> Result<usize, Mistake> {
        let node = *self.paths.get(path).ok_or("no such path")?;
        require(!self.nodes[node].is_removed, "a removed entity").map(|()| node)
    }

    /// Like `find`, but a path that leaves out the root of a variant leads nowhere.
    pub(super) fn find_in_full(&self, path: &str) -> Option<usize> {
        let depth = |path: &str| path.matches('/').count();
        self.find(path).ok().filter(|&it| depth(&self.nodes[it].path) == depth(path))
    }

    pub(super) fn upwards(&self, node: usize) -> impl Iterator<Item = usize> {
        std::iter::successors(Some(node), |&it| self.nodes[it].parent)
    }

    /// Dependencies come last.
    pub(super) fn children(&self, node: usize) -> Vec<usize> {
        let mut children = self.nodes[node].children.clone();
        children.sort_by_key(|&it| self.nodes[it].is_dependency);
        children
    }

    /// Those that are not removed, parents first.
    pub(super) fn in_order(&self) -> Vec<usize> {
        let (mut order, mut stack) = (Vec::new(), vec![0]);
        while let Some(node) = stack.pop() {
            order.push(node);
            stack.extend(self.children(node).iter().rev());
        }
        order
    }

    fn add_row(&mut self, ids: Vec<String>, inner: Option<Rc<Self>>) -> Result<(), Mistake> {
        let start = self.nodes.len();
        for id in &ids {
            require(self.paths.insert(id.clone(), start).is_none(), "a repeated id")?;
            let below = inner.iter().flat_map(|it| &it.paths);
            self.paths.extend(below.map(|(path, node)| (format!("{id}/{path}"), start + node)));
        }
        match &inner {
            None => self.nodes.push(Node::default()),
            Some(inner) => self.nodes.extend(inner.nodes.iter().map(|it| Node {
                path: format!("{}/{}", ids[0], it.path),
                short_path: format!("{}/{}", ids[0], it.short_path),
                parent: it.parent.map(|it| start + it),
                children: it.children.iter().map(|it| start + it).collect(),
                components: relinked(&it.components, |it| it + start as u64),
                links: retargeted(&it.links, |it| Some(it + start as u64)),
                ..it.clone()
            })),
        }
        let own = &mut self.nodes[start];
        (own.path, own.short_path, own.inner) = (ids[0].clone(), ids[0].clone(), inner);
        Ok(())
    }

    /// Parents, removals and the order of children.
    fn arrange(&mut self, said: &[(usize, &Settings)]) -> Result<(), Mistake> {
        for &(node, settings) in said {
            let Some(parent) = &settings.parent else { continue };
            let parent = self.find(parent)?;
            let old = self.nodes[node].parent.replace(parent);
            if old != Some(parent) {
                old.inspect(|&old| self.nodes[old].children.retain(|&it| it != node));
                self.nodes[parent].children.push(node);
            }
        }
        let (count, is_cut) =
            (self.nodes.len(), |node| said.iter().any(|it| it.0 == node && it.1.removed));
        require((0..count).all(|it| self.upwards(it).nth(count).is_none()), "a cycle of parents")?;
        for node in 0..count {
            let is_removed = self.upwards(node).any(is_cut);
            self.nodes[node].is_removed |= is_removed;
        }
        for &(node, settings) in said {
            require(settings.removed || !self.nodes[node].is_removed, "a removed entity")?;
            let mut first = Vec::new();
            for path in &settings.children {
                let child = self.find(path)?;
                require(
                    self.nodes[child].parent == Some(node) && !first.contains(&child),
                    "not a child",
                )?;
                first.push(child);
            }
            self.nodes[node]
                .children
                .sort_by_key(|it| first.iter().position(|first| first == it).unwrap_or(count));
        }
        Ok(())
    }

    /// All else that a file says of one entity.
    fn settle(&mut self, index: usize, settings: &Settings) -> Result<(), Mistake> {
        let mut node = self.nodes[index].clone();
        node.is_dependency = settings.dependency.unwrap_or(node.is_dependency);
        require(!node.is_dependency || index > 0, "a dependency with no parent")?;
        node.timer = settings.timer.unwrap_or(node.timer);
        node.has_pause = settings.paused.unwrap_or(node.has_pause);
        for (key, paths) in &settings.links {
            require(LINKS.contains(key), "two policies")?;
            let targets: Vec<_> =
                paths.iter().map(|it| self.find(it).map(link)).collect::<Result<_, _>>()?;
            require(BTreeSet::from_iter(&targets).len() == targets.len(), "a target twice")?;
            node.links.insert(key.1.into(), targets);
        }
        for (list, said) in node.callbacks.iter_mut().zip(&settings.callbacks) {
            *list = said.as_ref().unwrap_or(list).clone();
        }
        let names = node.callbacks.concat();
        require(BTreeSet::from_iter(&names).len() == names.len(), "a callback twice")?;
        for name in &settings.without {
            node.components.remove(name).ok_or("without what it has not")?;
        }
        for (&name, patch) in &settings.components {
            let (mut patch, mut outcome) = (patch.clone(), Ok(()));
            for_each_leaf(&mut patch, &mut |leaf| match leaf
                .as_str()
                .and_then(|it| it.strip_prefix('#'))
            {
                Some("") => *leaf = DANGLING.into(),
                Some(path) => {
                    outcome = outcome.and(self.find(path).map(|it| *leaf = link(it).into()))
                }
                None => {}
            });
            outcome?;
            let merged =
                node.components.get(name).map_or(patch.clone(), |base| merge(base, &patch));
            let whole =
                (kind(name).ok_or("no such component")?.complete)(&merged).ok_or("a bad value")?;
            require(covers(&whole, &merged), "no such field")?;
            node.components.insert(name, whole);
        }
        self.nodes[index] = node;
        Ok(())
    }
}
