//! Capturing trees, and spawning and streaming them.

use std::collections::BTreeSet;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::rc::Rc;

use ebbtide::hecs::Entity;
use ebbtide::{Budget, LinkPolicy};
use ebbtide_scene::{Error, Instance, Scene, Stream};

use super::Event;
use super::content::{Label, Physics};
use super::facts::Facts;
use super::game::Game;

#[derive(Clone)]
pub(super) struct Prefab {
    pub(super) scene: Scene<Physics>,
    /// What it should have, in the order of its ids. A root has no parent here.
    originals: Rc<[Facts]>,
    is_from_file: bool,
}

impl Prefab {
    fn position(&self, original: Entity) -> Option<usize> {
        self.originals.iter().position(|it| it.entity == original)
    }

    fn upwards(&self, position: usize) -> impl Iterator<Item = usize> {
        std::iter::successors(Some(position), |&it| self.position(self.originals[it].parent?))
    }

    /// Whether a policy may end its copy.
    fn is_bound(&self, position: usize) -> bool {
        let Facts { entity, links, .. } = &self.originals[position];
        links.iter().any(|it| it.0 == LinkPolicy::Needs)
            || self.originals.iter().any(|it| it.links.contains(&(LinkPolicy::Owns, *entity)))
    }
}

pub(super) struct Loading {
    pub(super) stream: Stream<Physics>,
    prefab: Prefab,
    /// What the game has changed since it began.
    pub(super) touched: BTreeSet<Entity>,
    /// Those that it has given a child or a hold, and that so cannot become plain.
    pub(super) relied_on: BTreeSet<Entity>,
    /// Each entity that the stream has handed out.
    copies: Vec<Option<Entity>>,
    /// The last object that was made before it.
    since: u64,
}

impl Loading {
    /// A copy with a timer or a policy may have died by itself.
    fn is_disturbed(&self, position: usize) -> bool {
        let is_touched = |it: usize| self.copies[it].is_some_and(|it| self.touched.contains(&it));
        let is_plain = self.prefab.originals[position].is_alive.is_none();
        if is_plain && self.copies[position].is_some_and(|it| self.relied_on.contains(&it)) {
            return true;
        }
        self.prefab.upwards(position).any(|it| {
            is_touched(it) || self.prefab.originals[it].timer.is_some() || self.prefab.is_bound(it)
        })
    }

    fn note_copies(&mut self, bound: &mut BTreeSet<Entity>) {
        for (id, copy) in (0..).zip(&mut self.copies) {
            *copy = copy.or(self.stream.instance().by_id(id));
            bound.extend(copy.filter(|_| self.prefab.is_bound(id as usize)));
        }
    }
}

impl Game {
    /// Has a `make` fail in some calls of `work`. `None` if one has.
    pub(super) fn with_fuse<T>(
        &mut self,
        work: impl FnOnce(&mut Self) -> Result<T, Error>,
    ) -> Option<T> {
        self.physics.fuse =
            (self.random.u8(..6) == 0).then(|| (self.random.u32(..5), self.random.bool()));
        let (was_lit, outcome) =
            (self.physics.fuse.is_some(), catch_unwind(AssertUnwindSafe(|| work(self))));
        let has_blown = was_lit && self.physics.fuse.take().is_none();
        match outcome {
            Ok(Ok(value)) => return Some(value),
            Ok(Err(Error::Make { message, .. })) => assert_eq!(message, "injected"),
            Ok(Err(other)) => panic!("{other}"),
            Err(payload) => assert_eq!(payload.downcast_ref(), Some(&"injected")),
        }
        assert!(has_blown);
        None
    }

    fn is_running(&self, loading: &Loading) -> bool {
        let root = loading.stream.root();
        !loading.touched.contains(&root)
            && self.engine.is_destroying(&self.world, root) == Ok(false)
    }

    pub(super) fn is_streaming(&self) -> bool {
        self.streams.iter().any(|it| self.is_running(it))
    }

    /// Whether a stream is certain to be going to give one of `entities` its components or a child.
    pub(super) fn has_unfinished(&self, entities: &[Entity]) -> bool {
        self.streams.iter().filter(|it| self.is_running(it)).any(|loading| {
            let is_made =
                |it: usize| loading.copies[it].is_some_and(|it| self.world.satisfies::<&Label>(it));
            let is_given = |it: usize| loading.copies[it].is_some_and(|it| entities.contains(&it));
            let mut unmade =
                (0..loading.copies.len()).filter(|&it| !is_made(it) && !loading.is_disturbed(it));
            unmade.any(|it| loading.prefab.upwards(it).take(2).any(is_given))
        })
    }

    /// The entities that a capture of `roots` should have.
    fn expected_trees(&self, roots: &[Entity]) -> Vec<Facts> {
        let hierarchy = self.engine.hierarchy(&self.world);
        let is_covered = |root| {
            let path: Vec<_> = self.upwards(root).collect();
            (1..path.len()).any(|n| {
                roots.contains(&path[n]) && !path[..n].iter().any(|&it| self.is_particle(it))
            })
        };
        let mut expected = Vec::<Facts>::new();
        for &root in roots {
            let is_taken = !expected.iter().any(|it| it.entity == root) && !is_covered(root);
            let mut stack = Vec::from_iter(Some(root).filter(|_| is_taken));
            stack.retain(|&it| !self.upwards(it).any(|it| self.is_doomed(it)));
            while let Some(entity) = stack.pop() {
                let mut facts = self.facts_of(entity);
                if entity == root {
                    (facts.parent, facts.is_dependency) = (None, false);
                }
                expected.push(facts);
                let children = hierarchy.children(entity).into_iter().flatten();
                let (dependencies, ordinary): (Vec<_>, Vec<_>) = children
                    .filter(|&it| !self.is_doomed(it) && !self.is_particle(it))
                    .partition(|&it| hierarchy.is_dependency(it).unwrap());
                stack.extend(dependencies.into_iter().chain(ordinary.into_iter().rev()));
            }
        }
        expected
    }

    pub(super) fn capture_prefab(&mut self) -> Option<()> {
        let roots: Vec<_> = (0..self.random.usize(1..4)).filter_map(|_| self.pick()).collect();
        let originals: Rc<[_]> = self.expected_trees(&roots).into();
        let (Self { prefab_schema: schema, engine, world, physics, .. }, first) =
            (&*self, originals.first());
        let captured = match (&roots[..], first.and_then(|it| it.is_alive)) {
            (&[root], Some(true)) => schema.capture_tree(engine, world, physics, root),
            _ => schema.capture_trees(engine, world, physics, &roots),
        };
        if self.has_unfinished(&Vec::from_iter(originals.iter().map(|it| it.entity))) {
            self.note(Event::CaptureRefused);
            assert!(captured.is_err(), "a part of a stream was captured");
        }
        // A stream may have asked for the end of a stand-in, and a copy of one would look like a stand-in.
        let is_labelled = |it| self.world.satisfies::<&Label>(it);
        if !originals.iter().all(|it| self.upwards(it.entity).all(is_labelled)) {
            return None;
        }
        let scene = match captured {
            Ok(scene) => scene,
            Err(Error::Streaming(_)) if !self.streams.is_empty() => return None,
            Err(Error::Engine(ebbtide::Error::CannotSave { .. })) if !self.holds.is_empty() => {
                return None;
            }
            Err(_) if originals.is_empty() => return None,
            Err(other) => panic!("{other}"),
        };
        assert_eq!(scene.entity_count(), originals.len());
        let (scene, is_from_file) = self.stored(false, scene);
        if originals.len() < 15 {
            self.memory.prefabs.insert(0, Prefab { scene, originals, is_from_file });
            self.memory.prefabs.truncate(4);
        }
        Some(())
    }

    /// `can_differ` says of a position whether the game may have changed its copy.
    pub(super) fn check_copy(
        &mut self,
        prefab: &Prefab,
        instance: &Instance,
        (since, is_streamed): (u64, bool),
        can_differ: impl Fn(usize) -> bool,
    ) {
        let mut events = Vec::new();
        let living = Vec::from_iter(
            self.facts().into_iter().filter(|it| it.is_alive == Some(true)).map(|it| it.entity),
        );
        let copy_of = |original| match prefab.position(original) {
            Some(position) => instance.by_id(position as u32).unwrap_or(Entity::DANGLING),
            None if prefab.is_from_file => Entity::DANGLING,
            None => original,
        };
        let is_inside = |link: &(_, Entity)| instance.iter().any(|it| it == link.1);
        for (position, original) in
            prefab.originals.iter().enumerate().filter(|it| !can_differ(it.0))
        {
            let mut actual = self.facts_of(copy_of(original.entity));
            let linked = original.links.iter().map(|it| &it.1);
            let mut targets = original
                .aim
                .iter()
                .chain(&original.joint)
                .chain(linked)
                .filter_map(|&it| prefab.position(it));
            if targets.any(&can_differ) {
                assert_eq!((actual.label, actual.body), (original.label, original.body));
                continue;
            }
            // What is outside may have come and gone during a stream.
            let is_made = |link: &&(_, Entity)| {
                prefab.position(link.1).is_some()
                    || !is_streamed && !prefab.is_from_file && living.contains(&link.1)
            };
            actual.links.retain(|it| !is_streamed || is_inside(it));
            let expected = Facts {
                is_paused: prefab.upwards(position).any(|it| prefab.originals[it].has_pause),
                links: original
                    .links
                    .iter()
                    .filter(is_made)
                    .map(|it| (it.0, copy_of(it.1)))
                    .collect(),
                entity: actual.entity,
                parent: original.parent.map(copy_of),
                aim: original.aim.iter().copied().map(copy_of).collect(),
                joint: original.joint.map(copy_of),
                ..original.clone()
            };
            assert_eq!(actual, expected);
            events.extend(actual.has_pause.then_some(Event::PauseCopied));
            let event =
                |link| if is_inside(link) { Event::LinkCopied } else { Event::OutsideLinkCopied };
            events.extend(actual.links.iter().map(event));
            // What is outside may have changed since.
            if original.joint.is_none_or(|it| prefab.position(it).is_some()) {
                self.check_making(actual.entity, since);
            }
        }
        events.into_iter().for_each(|it| self.note(it));
    }

    pub(super) fn spawn(&mut self) -> Option<()> {
        let prefab = self.random.choice(&self.memory.prefabs)?.clone();
        let (since, before, events) = (self.physics.made, self.world.len(), self.physics.log.len());
        let spawn =
            |it: &mut Self| prefab.scene.spawn(&mut it.engine, &mut it.world, &mut it.physics);
        if let Some(instance) = self.with_fuse(spawn) {
            self.check_copy(&prefab, &instance, (since, false), |_| false);
            assert_eq!(self.world.len() - before, instance.iter().count() as u32);
            if self.streams.is_empty() && self.random.u8(..4) == 0 {
                self.redirect(&instance);
            }
            self.note(if instance.roots().count() > 1 {
                Event::SeveralRoots
            } else {
                Event::Spawn
            });
        } else {
            assert_eq!((self.world.len(), self.physics.log.len()), (before, events));
            assert!(self.physics.objects.keys().all(|&id| id <= since));
            self.note(Event::SpawnFailed);
        }
        Some(())
    }

    fn redirect(&mut self, to: &Instance) {
        let mut expected = self.facts();
        for facts in expected.iter_mut().filter(|it| to.iter().all(|copy| copy != it.entity)) {
            facts.aim.iter_mut().for_each(|it| *it = to.get(*it).unwrap_or(*it));
        }
        self.prefab_schema.redirect(&mut self.world, to);
        assert_eq!(self.facts(), expected);
    }

    pub(super) fn begin_stream(&mut self) -> Option<()> {
        let (prefab, since) =
            (self.random.choice(&self.memory.prefabs)?.clone(), self.physics.made);
        let stream = self
            .with_fuse(|it| prefab.scene.stream(&mut it.engine, &mut it.world, &mut it.physics))?;
        let copies = vec![None; prefab.originals.len()];
        self.streams.push(Loading {
            stream,
            prefab,
            touched: BTreeSet::new(),
            relied_on: BTreeSet::new(),
            copies,
            since,
        });
        self.streams.last_mut().map(|it| it.note_copies(&mut self.memory.bound))
    }

    pub(super) fn advance_stream(&mut self) -> Option<()> {
        let index = self.random.choice(0..self.streams.len())?;
        let (mut loading, steps) = (self.streams.remove(index), self.random.usize(..4));
        let (before, was_running) = (self.world.len() as usize, self.is_running(&loading));
        let outcome = self.with_fuse(|it| {
            loading.stream.advance(
                &mut it.engine,
                &mut it.world,
                &mut it.physics,
                Budget::steps(steps),
            )
        });
        assert!(self.world.len() as usize <= before + steps.max(1));
        loading.note_copies(&mut self.memory.bound);
        match outcome {
            None => {
                self.victims.extend(loading.copies.iter().flatten());
                self.note(Event::StreamFailed);
            }
            Some(false) => self.streams.insert(index, loading),
            Some(true) if loading.stream.is_complete() => {
                let is_disturbed = |it| loading.is_disturbed(it);
                self.check_copy(
                    &loading.prefab,
                    loading.stream.instance(),
                    (loading.since, true),
                    is_disturbed,
                );
                let has_loss = (0..loading.copies.len()).any(is_disturbed);
                self.note(if has_loss { Event::StreamDisturbed } else { Event::StreamCompleted });
            }
            Some(true) => {
                assert!(!was_running, "a stream has ended for no reason");
                self.note(Event::StreamCancelled);
            }
        }
        Some(())
    }
}
