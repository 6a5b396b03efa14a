//! Capturing whole worlds, and restoring them.

use ebbtide::hecs::Entity;
use ebbtide_scene::{Error, Scene};

use super::Event;
use super::content::{Joint, Physics, Pool};
use super::facts::Facts;
use super::game::{Game, Memory};

#[derive(Clone)]
pub(super) struct Save {
    pub(super) scene: Scene<Physics>,
    pool: Pool,
    memory: Memory,
    pub(super) expected: Vec<Facts>,
    pub(super) reserved: Vec<Entity>,
}

impl Game {
    pub(super) fn capture(&mut self) -> Option<Save> {
        let reserved =
            self.world.reserve_entities(self.random.u32(..6).saturating_sub(3)).collect();
        let captured = self.world_schema.capture(&self.engine, &self.world, &self.physics);
        let is_saved = |it: &Facts| !self.upwards(it.entity).any(|it| self.is_particle(it));
        let expected: Vec<_> = self.facts().into_iter().filter(is_saved).collect();
        self.world.flush();
        let scene = match captured {
            Ok(scene) => scene,
            Err(Error::Streaming(_)) if !self.streams.is_empty() => return None,
            Err(Error::PendingRelease(_)) if self.physics.token_releaser.pending() > 0 => {
                return None;
            }
            Err(Error::Engine(ebbtide::Error::CannotSave { .. })) if self.is_exact => return None,
            Err(other) => panic!("{other}"),
        };
        assert!(!self.is_exact || !self.is_streaming());
        if expected.iter().any(|it| it.label.is_none()) {
            self.note(Event::StandInsSaved);
        }
        let (scene, _) = self.stored(true, scene);
        Some(Save {
            scene,
            pool: self.physics.pool.clone(),
            memory: self.memory.clone(),
            expected,
            reserved,
        })
    }

    pub(super) fn save(&mut self) -> Option<()> {
        let save = self.capture()?;
        self.saves.insert(0, save);
        self.saves.truncate(3);
        Some(())
    }

    pub(super) fn load(&mut self) -> Option<()> {
        let (save, before) = (self.random.choice(&self.saves)?.clone(), self.facts());
        let updates = self.physics.updates;
        if self.with_fuse(|game| game.restore(&save)).is_none() {
            assert_eq!((self.facts(), self.physics.updates), (before, updates));
            self.note(Event::RestoreFailed);
        }
        Some(())
    }

    pub(super) fn restore(&mut self, save: &Save) -> Result<(), Error> {
        let (since, events, before) = (self.physics.made, self.physics.log.len(), self.facts());
        save.scene.restore(&mut self.engine, &mut self.world, &mut self.physics)?;
        (self.physics.pool, self.memory) = (save.pool.clone(), save.memory.clone());
        self.victims.extend(before.iter().map(|it| it.entity));
        self.holds.clear();
        for mut loading in self.streams.drain(..) {
            let budget = ebbtide::Budget::steps(9);
            assert_eq!(
                loading.stream.advance(
                    &mut self.engine,
                    &mut self.world,
                    &mut self.physics,
                    budget
                ),
                Ok(true)
            );
        }

        // The stand-ins of a root that is left out are too.
        let is_compared = |it: &&Facts| {
            self.is_exact
                || self.world.contains(it.entity)
                || it.label.is_some() && it.parent.is_none()
        };
        let mut expected: Vec<_> = save.expected.iter().filter(is_compared).cloned().collect();
        expected
            .iter_mut()
            .for_each(|it| it.links.retain(|link| self.is_exact || self.world.contains(link.1)));
        let mut actual = self.facts();
        if !self.is_exact {
            [&mut expected, &mut actual].into_iter().for_each(|it| it.sort_by_key(|it| it.entity));
            // A half-marked teardown whose root is left out has no marking to resume, and is marked at once.
            for facts in expected.iter_mut().filter(|it| self.world.contains(it.entity)) {
                if self
                    .upwards(facts.entity)
                    .skip(1)
                    .any(|it| self.facts_of(it).is_alive == Some(false))
                {
                    let now = self.facts_of(facts.entity);
                    (facts.is_alive, facts.timer) = (now.is_alive, now.timer);
                }
                // A despawned parent that is left out takes its pause along.
                if !self.upwards(facts.entity).any(|it| self.facts_of(it).has_pause) {
                    facts.is_paused &= self.facts_of(facts.entity).is_paused;
                }
            }
        }
        assert_eq!((&actual, self.physics.log.len()), (&expected, events));
        assert!(save.reserved.iter().all(|&it| self.world.contains(it)));
        self.check_ids();
        actual.iter().for_each(|it| self.check_keeping(it, &before, since));
        Ok(())
    }

    /// A body is kept exactly if it can be, and a joint only with its bodies.
    fn check_keeping(&mut self, facts: &Facts, before: &[Facts], since: u64) {
        self.check_making(facts.entity, since);
        let earlier = before.iter().find(|it| it.entity == facts.entity);
        let has_kept_body = |entity| self.body_of(entity).map(|id| id <= since);
        let can_keep = |(mass, _)| earlier.and_then(|it| it.body).is_some_and(|it| it.0 == mass);
        assert_eq!(has_kept_body(facts.entity), facts.body.map(can_keep));
        let Some(to) = facts.joint else { return };
        let is_kept = *self.world.get::<&Joint>(facts.entity).unwrap().id <= since;
        let had_no_body = |end| !before.iter().any(|it| it.entity == end && it.body.is_some());
        let has_its_bodies =
            [facts.entity, to].into_iter().all(|it| has_kept_body(it).unwrap_or(had_no_body(it)));
        assert_eq!(is_kept, has_its_bodies && earlier.is_some_and(|it| it.joint == Some(to)));
        self.note(if is_kept { Event::JointKept } else { Event::JointRemade });
    }
}
