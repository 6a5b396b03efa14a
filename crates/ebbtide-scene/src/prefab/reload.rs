//! Applying what has changed in the files to the living instances.

use std::panic::{AssertUnwindSafe, Location, catch_unwind, resume_unwind};
use std::sync::Arc;

use ebbtide::hecs::{Entity, World};
use ebbtide::{Engine, Shape, is_misplaced};

use super::instances::Outdated;
use super::library::Library;
use crate::encoding::Source;
use crate::error::Error;
use crate::file::LinkField;
use crate::hash::{HashMap, HashSet};
use crate::make::Edits;
use crate::schema::Origin;

impl<C: 'static> Library<C> {
    /// Applies what has changed in the files to each living instance in `world`, and nothing else. Linear in the
    /// number of entities that instances have.
    ///
    /// A changed field gets its new value, and the others keep what play has made of them. Handles stay. New entities
    /// are spawned, moved ones move, and removed ones are [destroyed](Engine::destroy) with all that is below them.
    /// What the game has destroyed stays dead. A changed [resource](crate::Resource) is kept or made again as in a
    /// restore. Links and pauses follow their files where those have changed, and a link that is cut has its
    /// [policy](ebbtide::LinkPolicy) applied.
    ///
    /// It passes over an instance that is dying, and leaves one that is streaming to a later call. One from a save
    /// that is older than the files gets the changes since the library first had them.
    ///
    /// # Errors
    ///
    /// If the prefab of an instance has a mistake, a callback that `engine` does [not know](Error::UnknownDestructor),
    /// or a resource that [cannot be made](Error::Make). No instance has changed then.
    ///
    /// # Panics
    ///
    /// If a component's `Clone`, `make` or serde code does, with the same outcome.
    #[track_caller]
    pub fn reload(
        &self,
        engine: &mut Engine<C>,
        world: &mut World,
        context: &mut C,
    ) -> Result<(), Error> {
        self.reload_finished(engine, world, context).map(drop)
    }

    /// Returns the roots of the instances that it has left for later.
    #[track_caller]
    pub(super) fn reload_finished(
        &self,
        engine: &mut Engine<C>,
        world: &mut World,
        context: &mut C,
    ) -> Result<Vec<Entity>, Error> {
        let mut instances = self.outdated(engine, world)?;
        let streaming = instances.extract_if(.., |it| it.is_streaming).map(|it| it.root).collect();
        let mut edits = Edits::new(self.schema().new_columns()?);
        let (mut spawned, site) = (Vec::new(), Location::caller());
        let outcome = catch_unwind(AssertUnwindSafe(|| {
            for instance in &mut instances {
                instance.check_callbacks(engine)?;
                instance.spawn_new(&mut spawned, engine, world, site)?;
                instance.add_edits(&mut edits, world, context)?;
            }
            edits.apply(engine, world, context)
        }));
        if !matches!(outcome, Ok(Ok(()))) {
            // They are bare roots, so nothing goes with them.
            spawned.iter().for_each(|&it| _ = engine.disown(world, it).map(|_| world.despawn(it)));
        }
        outcome.unwrap_or_else(|payload| resume_unwind(payload))?;

        edits.columns.declare_types(engine);
        let spawned = HashSet::from_iter(spawned);
        instances.iter().for_each(|it| it.rearrange(&spawned, engine, world));
        // In this order, so that an owned target that changes hands is never without an owner.
        instances.iter().for_each(|it| it.make_links(engine, world));
        instances.iter().for_each(|it| it.cut_links(engine, world));
        // Last, since one instance may hang on what another loses, and nothing can be attached to the dying.
        instances.iter().flat_map(Outdated::removed).for_each(|it| _ = engine.destroy(world, it));
        instances.iter().for_each(|it| it.renew_origins(world));
        Ok(streaming)
    }
}

impl Outdated {
    fn removed(&self) -> impl Iterator<Item = Entity> {
        self.changes.removed.iter().filter_map(|&it| self.old[it as usize])
    }

    fn check_callbacks<C: 'static>(&self, engine: &Engine<C>) -> Result<(), Error> {
        let changed = self.changes.changed.iter().filter(|it| it.has_new_callbacks);
        let mut names = changed.flat_map(|it| self.changes.new.slot(it.slot).callback_names());
        let unknown = names.find(|it| engine.destructor_named(it).is_none());
        unknown.map_or(Ok(()), |it| Err(Error::UnknownDestructor(it.to_owned())))
    }

    /// The slots that are to be spawned: not those whose parent, or a target that they need, is gone or left out.
    fn viable_slots(&self) -> Vec<u32> {
        let prefab = &self.changes.new;
        let is_new = |&slot: &u32| {
            self.changes.sources[slot as usize].is_none() && self.new[slot as usize].is_none()
        };
        let mut slots =
            Vec::from_iter(self.changes.changed.iter().map(|it| it.slot).filter(is_new));
        let mut dependents = HashMap::<u32, Vec<u32>>::default();
        for &slot in &slots {
            let lists = prefab.slot(slot).links.targets.iter();
            let needed =
                lists.filter(|it| prefab.policies.0[it.0] == LinkField::Needs).flat_map(|it| it.1);
            for &support in prefab.slot(slot).parent.iter().chain(needed) {
                dependents.entry(support).or_default().push(slot);
            }
        }
        let is_gone = |slot: &u32| self.new[*slot as usize].is_none() && !is_new(slot);
        let mut missing = Vec::from_iter(dependents.keys().copied().filter(is_gone));
        let mut left_out = HashSet::default();
        while let Some(slot) = missing.pop() {
            let found = dependents.remove(&slot).into_iter().flatten();
            missing.extend(found.filter(|&it| left_out.insert(it)));
        }
        slots.retain(|it| !left_out.contains(it));
        slots
    }

    /// Gives each new entity its handle.
    fn spawn_new<C: 'static>(
        &mut self,
        spawned: &mut Vec<Entity>,
        engine: &mut Engine<C>,
        world: &mut World,
        site: &'static Location<'static>,
    ) -> Result<(), Error> {
        for slot in self.viable_slots() {
            let entity =
                engine.spawner(world).attributed_to(site).spawn(&Shape::new(), None, |_, _| ())?;
            self.new[slot as usize] = Some(entity);
            spawned.push(entity);
        }
        Ok(())
    }

    fn add_edits<C: 'static>(
        &self,
        edits: &mut Edits<C>,
        world: &World,
        context: &C,
    ) -> Result<(), Error> {
        edits.doomed.extend(self.removed());
        for change in &self.changes.changed {
            let Some(entity) = self.new[change.slot as usize] else { continue };
            edits.parents.extend(
                self.new_parent(change.slot)
                    .filter(|_| change.has_new_parent)
                    .map(|it| (entity, it)),
            );
            let row = world.entity(entity).expect("it is alive");
            for component in &change.components {
                self.patch(row, component, edits, context).map_err(|flaw| {
                    let name = &edits.columns[component.column as usize].listing().names()[0];
                    let flaw = flaw.in_component(name).in_entity(format_args!("{entity:?}"));
                    Source::named(self.changes.new.revision.name.clone()).error(flaw)
                })?;
            }
        }
        Ok(())
    }

    fn renew_origins(&self, world: &mut World) {
        let mut renew = |slot: u32| {
            if let Some(entity) = self.new[slot as usize].filter(|&it| !is_misplaced(world, it)) {
                let member = Arc::clone(&self.changes.new.slot(slot).member);
                _ = world.insert_one(entity, Origin { root: self.root, member });
            }
        };
        match self.has_sound_origins {
            true => self.changes.changed.iter().for_each(|it| renew(it.slot)),
            false => self.changes.new.order.iter().for_each(|&it| renew(it)),
        }
    }
}
