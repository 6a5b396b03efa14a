//! Editing files, and what a reload then has to do.

use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

use ebbtide::hecs::Entity;

use super::Event;
use super::files::{File, name};
use super::game::{Game, Tracked};
use super::links::{Links, NEEDS, owned, retargeted, revised_links, targets};
use super::reference::{Expansion, Node};
use super::stage::{Content, Snapshot, entity_of};
use super::values::{DANGLING, index_of, link, relinked, revised};

/// The game as a reload should leave it.
struct Forecast<'a> {
    before: &'a Snapshot,
    /// It tells only the handles of new entities, and whether a reference has a living target.
    after: &'a Snapshot,
    parents: BTreeMap<Entity, Option<Entity>>,
    contents: BTreeMap<Entity, Content>,
    removed: BTreeSet<Entity>,
    /// Those that the files have given another place among their siblings.
    placed: BTreeSet<Entity>,
    events: Vec<Event>,
}

fn is_alive(snapshot: &Snapshot, entity: Entity) -> bool {
    snapshot.get(&entity).is_some_and(|it| it.is_alive)
}

impl Tracked {
    /// The children that the file gives `node` and that it has, in the file's order. Each says if it is a dependency.
    fn children(&self, node: usize, game: &Snapshot) -> Vec<(Entity, bool)> {
        let present = &game[&self.entities[node].unwrap()].children;
        let entry = |child: usize| {
            let entity = self.entities[child].filter(|it| present.contains(it))?;
            Some((entity, self.revision.nodes[child].is_dependency))
        };
        self.revision.children(node).into_iter().filter_map(entry).collect()
    }

    /// Likewise for those that it has of this instance's entities, as the game has them.
    fn present_children(&self, node: usize, game: &Snapshot) -> Vec<(Entity, bool)> {
        let all = game[&self.entities[node].unwrap()].children.iter();
        all.filter(|&&it| self.entities.contains(&Some(it)))
            .map(|it| (*it, game[it].content.is_dependency))
            .collect()
    }
}

impl Forecast<'_> {
    fn upwards(&self, entity: Entity) -> impl Iterator<Item = Entity> {
        std::iter::successors(Some(entity), |it| self.parents[it])
    }

    fn revise(&mut self, instance: &Tracked, new: Rc<Expansion>) -> Tracked {
        let old = &*instance.revision;

        let (mut sources, mut entities) =
            (vec![None; new.nodes.len()], vec![None; new.nodes.len()]);
        let mut left = old.in_order();
        for is_in_full in [true, false] {
            left.retain(|&node| {
                let Node { path, short_path, .. } = &old.nodes[node];
                let heir =
                    if is_in_full { new.find_in_full(path) } else { new.find(short_path).ok() };
                let Some(heir) = heir.filter(|&it| sources[it].is_none()) else { return true };
                (sources[heir], entities[heir]) = (Some(node), instance.entities[node]);
                false
            });
        }
        self.removed.extend(left.into_iter().filter_map(|it| instance.entities[it]));
        let heir = |node| sources.iter().position(|&it| it == Some(node));

        let mut is_missing = Vec::from_iter(
            sources.iter().zip(&entities).map(|it| it.0.is_some() && it.1.is_none()),
        );
        for node in
            new.in_order().repeat(new.nodes.len()).into_iter().filter(|&it| sources[it].is_none())
        {
            let Node { parent, links, .. } = &new.nodes[node];
            let needs_missing = targets(links, NEEDS).iter().any(|&it| is_missing[index_of(it)]);
            self.events.extend((needs_missing && !is_missing[node]).then_some(Event::NeedsTheDead));
            is_missing[node] = needs_missing || parent.is_some_and(|it| is_missing[it]);
        }

        for node in new.in_order().into_iter().skip(1) {
            let (wanted, above) = (&new.nodes[node], new.nodes[node].parent.unwrap());
            let Some(source) = sources[node] else {
                entities[node] = entities[above]
                    .filter(|_| !is_missing[node])
                    .and_then(|it| self.claim(it, new.content(node)));
                self.events.push(if entities[node].is_some() {
                    Event::Added
                } else {
                    Event::NotAdded
                });
                continue;
            };
            let (was, Some(entity)) = (&old.nodes[source], entities[node]) else { continue };
            let is_moved = was.parent.and_then(heir) != Some(above);
            let parent = entities[above].filter(|&it| self.upwards(it).all(|it| it != entity));
            if is_moved && parent.is_some() {
                self.parents.insert(entity, parent);
                self.contents.get_mut(&entity).unwrap().is_dependency = wanted.is_dependency;
                self.placed.insert(entity);
                self.events.push(Event::Moved);
            } else if !is_moved && was.is_dependency != wanted.is_dependency {
                self.contents.get_mut(&entity).unwrap().is_dependency =
                    wanted.is_dependency && self.parents[&entity].is_some();
                self.placed.insert(entity);
            }
            self.events.extend((was.path != wanted.path).then_some(Event::Renamed));
        }

        for node in new.in_order() {
            let Some(entity) = entities[node] else { continue };
            let live = self.contents.get_mut(&entity).unwrap();
            let with_handles = |links: &Links, entities: &[Option<Entity>]| {
                retargeted(links, |it| Some(entities[index_of(it)]?.to_bits().get()))
            };
            let wanted = with_handles(&new.nodes[node].links, &entities);
            live.links = match sources[node] {
                Some(source) => {
                    let had = with_handles(&old.nodes[source].links, &instance.entities);
                    self.events.extend((had != wanted).then_some(match live.links == had {
                        true => Event::Relinked,
                        false => Event::PlayAndLinksMerged,
                    }));
                    revised_links([&live.links, &had, &wanted, &self.after[&entity].content.links])
                }
                None => wanted,
            };
            if let Some(source) = sources[node] {
                let mut was = old.content(source);
                was.components = relinked(&was.components, |it| {
                    link(heir(index_of(it)).unwrap_or(usize::MAX >> 32))
                });
                self.events.extend(revise_content(live, &was, &new.content(node)));
                if was.has_pause != new.nodes[node].has_pause {
                    live.has_pause = new.nodes[node].has_pause;
                    self.events.push(Event::PauseChanged);
                }

                let (mut earlier, mut later) = (
                    Vec::from_iter(old.children(source).into_iter().filter_map(heir)),
                    new.children(node),
                );
                earlier.retain(|it| later.contains(it));
                later.retain(|it| earlier.contains(it));
                if earlier != later {
                    self.placed.extend(later.iter().filter_map(|&it| entities[it]));
                    self.events.push(Event::Reordered);
                }
            }
            let handle = |it| entities[index_of(it)].map_or(DANGLING, |it| it.to_bits().get());
            live.components =
                relinked(&live.components, |it| if it < link(0) { it } else { handle(it) });
        }
        let revised = Tracked { revision: new, entities };
        for node in revised.revision.in_order() {
            let is_as_in_file = |source| {
                instance.children(source, self.before)
                    == instance.present_children(source, self.before)
            };
            if revised.entities[node].is_some() && sources[node].is_none_or(is_as_in_file) {
                let (mut present, wanted) = (
                    revised.present_children(node, self.after),
                    revised.children(node, self.after),
                );
                // One that could not be moved away is still there.
                present.retain(|it| wanted.iter().any(|wanted| wanted.0 == it.0));
                assert_eq!(present, wanted, "the order of children");
            }
        }
        revised
    }

    /// The next new child of `parent`.
    fn claim(&mut self, parent: Entity, content: Content) -> Option<Entity> {
        let is_wanted = |it: &&Entity| {
            !self.parents.contains_key(it)
                && self.after[it].content.is_dependency == content.is_dependency
        };
        let found = self.after[&parent].children.iter().find(is_wanted).copied();
        assert_eq!(found.is_some(), is_alive(self.after, parent), "a new child of {parent:?}");
        self.parents.insert(found?, Some(parent));
        self.contents.insert(found?, content);
        found
    }

    fn check(&self) {
        for (entity, facts) in self.after.iter().filter(|it| it.1.is_alive) {
            assert!(self.parents.contains_key(entity), "{entity:?} is one too many: {facts:?}");
        }
        for (&entity, content) in &self.contents {
            let (before, after) = (self.before.get(&entity), &self.after[&entity]);
            let lives = before.is_none_or(|it| it.is_alive)
                && !self.upwards(entity).any(|it| self.removed.contains(&it));
            assert_eq!(after.is_alive, lives, "whether {entity:?} lives");
            if self.removed.contains(&entity) {
                assert_eq!(after.content.callbacks, content.callbacks);
            }
            if !lives {
                continue;
            }
            let plain = |it: &Content| {
                let living = |it| if is_alive(self.after, entity_of(it)) { it } else { DANGLING };
                let links =
                    retargeted(&it.links, |it| Some(living(it)).filter(|&it| it != DANGLING));
                Content { components: relinked(&it.components, living), links, ..it.clone() }
            };
            assert_eq!(
                (after.parent, plain(&after.content)),
                (self.parents[&entity], plain(content)),
                "{entity:?} was {before:?}"
            );
            let Some(before) = before else { continue };
            let unmoved = |all: &[Entity], others: &[Entity]| {
                Vec::from_iter(
                    all.iter()
                        .copied()
                        .filter(|it| others.contains(it) && !self.placed.contains(it)),
                )
            };
            assert_eq!(
                unmoved(&after.children, &before.children),
                unmoved(&before.children, &after.children)
            );
        }
    }
}

fn revise_content(live: &mut Content, old: &Content, new: &Content) -> Option<Event> {
    if old.timer != new.timer {
        live.timer = new.timer;
    }
    for kind in 0..2 {
        if old.callbacks[kind] != new.callbacks[kind] {
            live.callbacks[kind].retain(|it| !old.callbacks[kind].contains(it));
            live.callbacks[kind].extend_from_slice(&new.callbacks[kind]);
        }
    }
    let mut event = None;
    for name in BTreeSet::from_iter(old.components.keys().chain(new.components.keys())) {
        let [present, old, new] = [&*live, old, new].map(|it| it.components.get(name));
        let value = revised([present, old, new]).filter(|_| present.is_some() || old.is_none());
        if value.as_ref() != new && value.as_ref() != present {
            event = Some(Event::PlayAndEditMerged);
        }
        match value {
            Some(value) => live.components.insert(name, value),
            None => live.components.remove(name),
        };
    }
    event
}

impl Game {
    fn insert(&mut self, prefab: usize, file: &File) {
        self.library
            .insert(&name(prefab), file.text().as_bytes())
            .unwrap_or_else(|it| panic!("{it}"));
    }

    pub(super) fn edit(&mut self) -> Option<()> {
        let (prefab, edited) = self.folder.edited(&mut self.random)?;
        if self.random.u8(..20) == 0 {
            let text = edited.files[prefab].text();
            let half = &text.as_bytes()[..self.random.usize(1..text.len())];
            assert!(self.library.insert(&name(prefab), half).is_err());
            return None;
        }
        self.insert(prefab, &edited.files[prefab]);
        let good = std::mem::replace(&mut self.folder, edited);
        // Not always, since a reload has to cope with revisions that nobody has resolved.
        if !self.folder.is_good() || self.random.bool() {
            for (prefab, outcome) in self.folder.outcomes.iter().enumerate() {
                let error = self.library.scene(&name(prefab)).err().map(|it| it.to_string());
                let mistake = outcome.as_ref().err();
                assert_eq!(
                    error.is_some(),
                    mistake.is_some(),
                    "{}: {error:?}, {mistake:?}",
                    name(prefab)
                );
            }
            assert_eq!(self.library.check().is_ok(), self.folder.is_good());
        }
        if self.instances.iter().any(|it| self.folder.outcomes[it.revision.prefab].is_err()) {
            let before = self.stage.snapshot();
            assert!(self.stage.reload(&self.library).is_err());
            assert_eq!(self.stage.snapshot(), before);
            self.note(Event::BadFile);
        }
        if !self.folder.is_good() {
            self.insert(prefab, &good.files[prefab]);
            self.folder = good;
        }
        Some(())
    }

    pub(super) fn reload(&mut self) {
        let (before, since) = (self.stage.snapshot(), self.stage.physics.made);
        self.stage.engine.take_moves();
        let outcome = self.with_fuse(|it| it.stage.reload(&it.library));
        let after = self.stage.snapshot();
        self.check_moves([&before, &after]);
        self.check_unowned([&before, &after]);
        if outcome.is_none() {
            return self.note(Event::MakeFailed);
        }
        let mut forecast = Forecast {
            before: &before,
            after: &after,
            parents: before.iter().map(|(&entity, it)| (entity, it.parent)).collect(),
            contents: before.iter().map(|(&entity, it)| (entity, it.content.clone())).collect(),
            removed: BTreeSet::new(),
            placed: BTreeSet::new(),
            events: Vec::new(),
        };
        let current = |prefab| self.folder.expansion(prefab);
        for instance in &mut self.instances {
            *instance = forecast.revise(instance, current(instance.revision.prefab));
        }
        forecast.check();
        let is_stale = |it: &Expansion| *current(it.prefab) != *it;
        forecast.events.extend(
            self.stream.iter().filter(|it| is_stale(&it.1)).map(|_| Event::StreamPassedOver),
        );
        forecast.events.extend(forecast.removed.iter().map(|_| Event::Removed));
        forecast.events.into_iter().for_each(|it| self.note(it));

        for (&entity, _) in after.iter().filter(|it| it.1.is_alive) {
            self.check_resources(entity, [&before, &after], since);
        }
        if !self.has_play {
            self.instances.iter().for_each(|it| self.check_fresh(it.root(), &it.revision));
        }
        self.stage.reload(&self.library).unwrap();
        assert_eq!(self.stage.snapshot(), after, "a second reload");
    }

    /// The log has each that has another parent once, and none that is new.
    fn check_moves(&mut self, [before, after]: [&Snapshot; 2]) {
        let logged = self.stage.engine.take_moves().into_iter();
        let mut logged = Vec::from_iter(logged.map(|it| (it.child(), it.from(), it.to())));
        logged.sort();
        let all = before.iter().map(|(&entity, it)| (entity, it.parent, after[&entity].parent));
        assert_eq!(logged, Vec::from_iter(all.filter(|it| it.1 != it.2)));
    }

    /// Only what has lost its last owner is doomed, and so nothing that has changed hands.
    fn check_unowned(&mut self, [before, after]: [&Snapshot; 2]) {
        let mut unowned = &owned(before) - &owned(after);
        unowned.retain(|&it| is_alive(after, it));
        assert_eq!(
            BTreeSet::from_iter(self.stage.engine.requested_teardowns(&self.stage.world)),
            unowned
        );
        unowned.iter().for_each(|_| self.note(Event::Unowned));
    }

    /// Each is kept if it can be, and a joint only with its bodies. `since` is the last object from before.
    fn check_resources(&mut self, entity: Entity, [before, after]: [&Snapshot; 2], since: u64) {
        for (&name, &object) in &after[&entity].objects {
            let [old, new] =
                [before, after].map(|it| it.get(&entity)?.content.components.get(name));
            let (is_kept, new) = (object <= since, new.unwrap());
            assert!(is_kept || self.stage.physics.objects[&object] == entity, "made for another");
            let has_same = |field| old.is_some_and(|it| it[field] == new[field]);
            match name {
                "Body" => assert_eq!(is_kept, has_same("mass"), "the body of {entity:?}"),
                "Collider" => assert_eq!(is_kept, has_same("size"), "the collider of {entity:?}"),
                _ => {
                    let to = entity_of(new["to"].as_u64().unwrap());
                    let has_same_body = |end| {
                        let [old, new] =
                            [before, after].map(|it| it.get(&end)?.objects.get("Body"));
                        old == new
                    };
                    let can_keep = has_same("to") && has_same_body(entity) && has_same_body(to);
                    assert_eq!(is_kept, can_keep, "the joint of {entity:?} to {to:?}");
                    if !is_kept {
                        self.stage.check_joint(entity);
                    }
                }
            }
            if old.is_some_and(|it| it != new || !is_kept) {
                self.note(if is_kept { Event::ResourceUpdated } else { Event::ResourceRemade });
            }
        }
    }
}
