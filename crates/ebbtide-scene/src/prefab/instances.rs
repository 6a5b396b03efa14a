//! Finding the living instances whose files have changed.

use std::sync::Arc;

use ebbtide::hecs::{Entity, World};
use ebbtide::{Construction, Engine, Lifecycle, is_misplaced};

use super::changes::Changes;
use super::library::Library;
use crate::capture::find_roots;
use crate::error::Error;
use crate::hash::{HashMap, HashSet};
use crate::schema::{Origin, Revision};

/// One instance that is behind its files.
pub(super) struct Outdated {
    pub(super) changes: Arc<Changes>,
    pub(super) root: Entity,
    /// The living entity of each old slot.
    pub(super) old: Vec<Option<Entity>>,
    /// Likewise for the new slots. An entity that has no old slot is there already if the game has made it.
    pub(super) new: Vec<Option<Entity>>,
    /// Whether the origins of its unchanged entities are right.
    pub(super) has_sound_origins: bool,
    pub(super) is_streaming: bool,
}

impl<C: 'static> Library<C> {
    pub(super) fn outdated(
        &self,
        engine: &Engine<C>,
        world: &World,
    ) -> Result<Vec<Outdated>, Error> {
        let mut query = world.query::<(Entity, &Origin, &Lifecycle)>();
        let all = Vec::from_iter(query.iter().filter(|it| it.2.is_alive()).map(|it| (it.0, it.1)));
        let places = find_roots(&all, engine.hierarchy(world));
        let roots = places
            .iter()
            .enumerate()
            .filter(|(index, place)| place.is_some_and(|it| it.0 == *index));
        let roots =
            roots.filter_map(|(index, _)| Some((index, all[index].1.member.prefab.as_ref()?)));
        let roots = Vec::from_iter(
            roots.filter(|it| engine.is_destroying(world, all[it.0].0) == Ok(false)),
        );
        let changes = self.changes_since(roots.iter().map(|it| it.1))?;

        let (mut found, mut numbers) = (Vec::new(), vec![None; all.len()]);
        for (index, revision) in roots {
            let Some(changes) = changes.get(revision) else { continue };
            let (root, origin) = all[index];
            numbers[index] = Some(found.len());
            found.push(Outdated {
                changes: Arc::clone(changes),
                root,
                old: vec![None; changes.old.slots.len()],
                new: vec![None; changes.new.slots.len()],
                has_sound_origins: origin.root == root && changes.old.revision == *revision,
                is_streaming: false,
            });
        }

        // The instances of a prefab share their paths, so each is looked up once.
        let mut slots = HashMap::default();
        for (&(entity, _), place) in all.iter().zip(places) {
            let Some((Some(number), path)) = place.map(|(root, path)| (numbers[root], path)) else {
                continue;
            };
            let instance: &mut Outdated = &mut found[number];
            instance.is_streaming |= Construction::any_has(engine, world, entity);
            let key = (Arc::as_ptr(&instance.changes), path.as_ptr(), path.len());
            match *slots.entry(key).or_insert_with(|| instance.changes.old.find(path)) {
                Some(slot)
                    if instance.old[slot as usize].is_none()
                        || instance.contains(entity, engine, world) =>
                {
                    instance.old[slot as usize] = Some(entity);
                }
                Some(_) => {}
                None => instance.adopt(entity, path),
            }
        }
        found.iter_mut().for_each(Outdated::carry_over);
        self.adopt_written(&mut found, engine, world);
        found.iter_mut().for_each(|it| it.pass_over_misplaced(world));
        Ok(found)
    }

    /// Gives each entity that has been written the slot that it has in that file, and no other.
    fn adopt_written(&self, instances: &mut [Outdated], engine: &Engine<C>, world: &World) {
        let (memory, mut adopted) = (self.memory(), HashMap::default());
        for (number, instance) in instances.iter().enumerate() {
            let key = (instance.root, instance.changes.old.revision.hash);
            let written = memory.written.get(&key).filter(|_| !instance.is_streaming);
            for (entity, slot) in written.into_iter().flat_map(|it| it.slots(&instance.changes)) {
                if engine.is_destroying(world, entity) == Ok(false)
                    && instance.contains(entity, engine, world)
                {
                    // If a nested instance has been written too, the outer one takes it all.
                    let claim = adopted.entry(entity).or_insert((number, slot));
                    if instance.contains(instances[claim.0].root, engine, world) {
                        *claim = (number, slot);
                    }
                }
            }
        }
        for instance in instances.iter_mut().filter(|_| !adopted.is_empty()) {
            for entity in instance.old.iter_mut().chain(&mut instance.new) {
                entity.take_if(|it| adopted.contains_key(it));
            }
        }
        for (entity, (number, slot)) in adopted {
            instances[number].new[slot as usize] = Some(entity);
            instances[number].has_sound_origins = false;
        }
    }

    /// For those of `revisions` that are of this library, and not the present ones.
    fn changes_since<'a>(
        &self,
        revisions: impl Iterator<Item = &'a Revision>,
    ) -> Result<HashMap<&'a Revision, Arc<Changes>>, Error> {
        let mut seen = HashSet::default();
        let revisions = Vec::from_iter(
            revisions.filter(|&it| seen.insert(it) && self.files.contains_key(&it.name)),
        );
        let current = self.resolve(revisions.iter().map(|it| it.name.as_str()))?;
        let mut changes = HashMap::default();
        for (revision, new) in
            revisions.into_iter().zip(current).filter(|it| *it.0 != it.1.revision)
        {
            let old = self.made_from(revision)?.expect("the library has its file");
            changes.insert(revision, Arc::new(Changes::new(old, new)));
        }
        Ok(changes)
    }
}

impl Outdated {
    fn contains<C: 'static>(&self, entity: Entity, engine: &Engine<C>, world: &World) -> bool {
        engine
            .hierarchy(world)
            .ancestors(entity)
            .is_ok_and(|mut above| above.any(|it| it == self.root))
    }

    /// For an entity that the file did not have, and may have now.
    fn adopt(&mut self, entity: Entity, path: &str) {
        let slot =
            self.changes.new.find(path).filter(|&it| self.changes.sources[it as usize].is_none());
        slot.into_iter().for_each(|it| self.new[it as usize] = Some(entity));
    }

    fn carry_over(&mut self) {
        for (entity, source) in self.new.iter_mut().zip(&self.changes.sources) {
            *entity = source.map_or(*entity, |it| self.old[it as usize]);
        }
    }

    /// hecs would change another entity in the place of such a one.
    fn pass_over_misplaced(&mut self, world: &World) {
        for change in &self.changes.changed {
            self.new[change.slot as usize].take_if(|it| is_misplaced(world, *it));
        }
    }
}
