//! Random changes to a library's files. The reference says afterwards whether they are still good.

use std::rc::Rc;

use fastrand::Rng;
use serde_json::{Value, json};

use super::content::{CALLBACKS, KINDS};
use super::files::{File, Row, Settings};
use super::links::{LINKS, OWNS, targets};
use super::reference::{Expansion, Outcome, expand};
use super::values::{self, index_of};

/// One edit of a good library.
struct Editor<'a> {
    file: &'a mut File,
    before: &'a Expansion,
    /// Its prefab, and those that contain that.
    users: &'a [usize],
    random: &'a mut Rng,
}

/// A library's files, with what each means.
#[derive(Clone, Default)]
pub(super) struct Folder {
    pub(super) files: Vec<Rc<File>>,
    pub(super) outcomes: Vec<Outcome>,
}

impl Folder {
    pub(super) fn new(random: &mut Rng) -> Self {
        let mut folder = Self::default();
        for prefab in 0..4 {
            let base = random.choice(0..prefab).filter(|_| random.u8(..3) == 0);
            let rows = vec![Row { id: Some("e0".into()), prefab: base, ..Row::default() }];
            let file = File { rows, is_ron: random.bool(), ids: 1 };
            folder.outcomes.push(expand(&file, &folder.outcomes));
            folder.files.push(file.into());
        }
        for _ in 0..random.usize(20..80) {
            folder = folder.edited(random).map(|it| it.1).filter(Self::is_good).unwrap_or(folder);
        }
        folder
    }

    pub(super) fn is_good(&self) -> bool {
        self.outcomes.iter().all(Result::is_ok)
    }

    pub(super) fn expansion(&self, prefab: usize) -> Rc<Expansion> {
        self.outcomes[prefab].clone().unwrap()
    }

    /// With the prefab whose file has changed.
    pub(super) fn edited(&self, random: &mut Rng) -> Option<(usize, Self)> {
        let (prefab, mut new) = (random.usize(..self.files.len()), self.clone());
        let uses = |user: usize, used: &[usize]| {
            self.files[user].rows.iter().any(|it| it.prefab.is_some_and(|it| used.contains(&it)))
        };
        let mut users = vec![prefab];
        for user in prefab + 1..self.files.len() {
            users.extend(uses(user, &users).then_some(user));
        }
        let (file, before) = (Rc::make_mut(&mut new.files[prefab]), &*self.expansion(prefab));
        Editor { file, before, users: &users, random }.edit()?;
        users.iter().for_each(|&it| new.outcomes[it] = expand(&new.files[it], &new.outcomes[..it]));
        new.outcomes.iter().flatten().all(|it| it.nodes.len() < 25).then_some((prefab, new))
    }
}

/// Those that a file can have, old and roundabout ones too.
fn paths(of: &Expansion, is_wanted: impl Fn(usize) -> bool) -> Vec<&String> {
    of.paths.iter().filter(|it| !it.0.contains('~') && is_wanted(*it.1)).map(|it| it.0).collect()
}

impl Editor<'_> {
    fn path(&mut self) -> Option<String> {
        self.random.choice(paths(self.before, |_| true)).cloned()
    }

    /// One that comes earlier, and so makes no cycle.
    fn prefab(&mut self) -> Option<usize> {
        self.random.choice(0..self.before.prefab)
    }

    fn edit(&mut self) -> Option<()> {
        let row = self.random.usize(..self.file.rows.len());
        match self.random.u8(..100) {
            0..18 => self.add_row()?,
            18..23 => drop(self.file.rows.remove(row)),
            23..27 => self.rename(row)?,
            27..31 => {
                let other = self.random.usize(..self.file.rows.len());
                self.file.rows.swap(row, other);
            }
            31..33 => self.file.rows[row].prefab = self.prefab().filter(|_| self.random.bool()),
            33..35 => self.file.is_ron ^= true,
            35..38 => {
                let overrides = &mut self.file.rows[row].overrides;
                overrides.remove(self.random.choice(0..overrides.len())?);
            }
            38..41 => self.spoil(row),
            41..70 => self.change_override()?,
            _ => {
                let mut settings = self.file.rows[row].settings.clone();
                self.change(self.node_of(row), &mut settings)?;
                self.file.rows[row].settings = settings;
            }
        }
        Some(())
    }

    fn node_of(&self, row: usize) -> usize {
        let unnamed = self.file.rows[..row].iter().filter(|it| it.id.is_none()).count();
        self.before.paths[&self.file.rows[row].id.clone().unwrap_or(format!("~{unnamed}"))]
    }

    fn add_row(&mut self) -> Option<()> {
        let mut settings = Settings { parent: Some(self.path()?), ..Settings::default() };
        (0..self.random.usize(..4)).for_each(|_| self.set_component(None, &mut settings));
        if self.random.u8(..3) == 0 {
            self.set_links(None, &mut settings);
        }
        let id = (self.random.u8(..8) > 0).then(|| format!("e{}", self.file.ids));
        let prefab = self.prefab().filter(|_| self.random.u8(..3) == 0);
        self.file.ids += 1;
        let place = self.random.usize(..=self.file.rows.len());
        self.file.rows.insert(place, Row { id, prefab, settings, ..Row::default() });
        Some(())
    }

    fn rename(&mut self, row: usize) -> Option<()> {
        let (new, row) =
            (format!("p{}r{}", self.before.prefab, self.file.ids), &mut self.file.rows[row]);
        row.was.push(std::mem::replace(row.id.as_mut()?, new));
        self.file.ids += 1;
        Some(())
    }

    /// The mistakes that no other edit makes by chance.
    fn spoil(&mut self, row: usize) {
        let (other, row) = (self.file.rows[0].id.clone(), &mut self.file.rows[row]);
        match self.random.u8(..8) {
            0 => {
                row.prefab = self
                    .random
                    .choice(self.users)
                    .copied()
                    .filter(|_| self.random.bool())
                    .or(Some(9))
            }
            1 => row.was.extend(other),
            2 => drop(row.settings.components.insert("Stat", json!({}))),
            3 => drop(row.settings.components.insert("Collider", json!({ "size": 1, "sise": 2 }))),
            4 => drop(row.settings.components.insert("Collider", json!({ "size": 256 }))),
            5 => row.settings.links.extend(["weak", "owns"].map(|it| ((it, OWNS), Vec::new()))),
            6 => drop(row.settings.links.insert(LINKS[0], vec!["nobody".into()])),
            _ => drop(row.settings.components.insert("Shape", json!({ "Line": "#nobody" }))),
        }
    }

    fn change_override(&mut self) -> Option<()> {
        let instances = (0..self.file.rows.len()).filter(|&it| self.file.rows[it].prefab.is_some());
        let row = self.random.choice(Vec::from_iter(instances))?;
        let start = self.node_of(row);
        let inner = self.before.nodes[start].inner.as_ref()?;
        let mut overrides = self.file.rows[row].overrides.clone();
        let path = self.random.choice(paths(inner, |it| it > 0))?;
        let node = inner.paths[path];
        let place =
            overrides.iter().position(|it| inner.paths[&it.0] == node).unwrap_or_else(|| {
                overrides.push((path.clone(), Settings::default()));
                overrides.len() - 1
            });
        let settings = &mut overrides[place].1;
        match settings.removed || self.random.u8(..7) == 0 {
            true => *settings = Settings { removed: !settings.removed, ..Settings::default() },
            false => self.change(start + node, settings)?,
        }
        self.file.rows[row].overrides = overrides;
        Some(())
    }

    fn change(&mut self, node: usize, settings: &mut Settings) -> Option<()> {
        let (present, is_said) = (&self.before.nodes[node], self.random.u8(..4) > 0);
        match self.random.u8(..30) {
            0..3 if node > 0 => settings.parent = self.path().filter(|_| is_said),
            3 if node > 0 => settings.dependency = is_said.then(|| self.random.bool()),
            4 => {
                settings.timer =
                    is_said.then(|| self.random.choice([None, Some(500), Some(900)]).unwrap())
            }
            5 | 6 => {
                let names = (0..self.random.usize(..3))
                    .filter_map(|_| self.random.choice(&CALLBACKS[1..]).copied());
                let names = is_said.then_some(names.collect());
                settings.callbacks[self.random.usize(..2)] = names;
            }
            7 | 8 => {
                let mut children = present.children.clone();
                self.random.shuffle(&mut children);
                children.truncate(self.random.usize(..4));
                let path =
                    |child| self.random.choice(paths(self.before, |it| it == child)).cloned();
                settings.children = children.into_iter().filter_map(path).collect();
            }
            9 | 10 => {
                settings.without = Vec::from_iter(
                    self.random.choice(present.components.keys().copied()).filter(|_| is_said),
                )
            }
            11 | 12 => drop(
                settings
                    .components
                    .remove(self.random.choice(settings.components.keys().copied())?),
            ),
            13 | 14 => settings.paused = is_said.then(|| self.random.bool()),
            15 => drop(settings.links.remove(&self.random.choice(settings.links.keys().copied())?)),
            16..23 => self.set_links(Some(node), settings),
            _ => self.set_component(Some(node), settings),
        }
        Some(())
    }

    /// Mostly a small change to a list that the entity has.
    fn set_links(&mut self, node: Option<usize>, settings: &mut Settings) {
        let present = |name| node.map_or(&[][..], |it| targets(&self.before.nodes[it].links, name));
        let used = Vec::from_iter(LINKS.into_iter().filter(|it| !present(it.1).is_empty()));
        let key = self.random.choice(used).filter(|_| self.random.u8(..4) > 0);
        let key = key.or(self.random.choice(LINKS)).unwrap();
        let mut nodes = Vec::from_iter(present(key.1).iter().map(|&it| index_of(it)));
        nodes.retain(|_| self.random.u8(..4) > 0);
        for _ in 0..self.random.usize(..4) {
            let new = self.random.usize(..self.before.nodes.len());
            if !nodes.contains(&new) || self.random.u8(..20) == 0 {
                nodes.insert(self.random.usize(..=nodes.len()), new);
            }
        }
        if self.random.u8(..4) == 0 {
            self.random.shuffle(&mut nodes);
        }
        let path = |node| self.random.choice(paths(self.before, |it| it == node)).cloned();
        settings.links.insert(key, nodes.into_iter().filter_map(path).collect());
    }

    fn set_component(&mut self, node: Option<usize>, settings: &mut Settings) {
        let present =
            node.and_then(|it| self.random.choice(self.before.nodes[it].components.keys()));
        let any = self
            .random
            .choice(KINDS.iter().map(|it| it.name).chain(["Body", "Joint"]).collect::<Vec<_>>());
        let present = present.copied().filter(|_| self.random.u8(..3) > 0);
        let name = present.or(any).unwrap();
        let targets = [self.path(), self.path(), self.path(), self.path(), None];
        let targets = targets.map(|it| Value::from(format!("#{}", it.unwrap_or_default())));
        let mut value = values::random(name, self.random, &targets);
        if present.is_some() && self.random.u8(..4) > 0 {
            value = values::part(&value, self.random);
            value = settings
                .components
                .get(name)
                .map_or(value.clone(), |old| values::merge(old, &value));
        }
        settings.components.insert(name, value);
    }
}
