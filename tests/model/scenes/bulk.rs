//! Spawning many copies at once, and giving up ids.

use std::collections::BTreeMap;

use ebbtide::hecs::Entity;

use super::Event;
use super::game::Game;

impl Game {
    /// Each copy has to be what a single spawn gives.
    pub(super) fn spawn_many(&mut self) -> Option<()> {
        let (prefab, count) =
            (self.random.choice(&self.memory.prefabs)?.clone(), self.random.usize(..4));
        let since = self.physics.made;
        let one = prefab.scene.spawn(&mut self.engine, &mut self.world, &mut self.physics).unwrap();
        self.check_copy(&prefab, &one, (since, false), |_| false);
        let (has_resources, since) = (self.physics.made > since, self.physics.made);

        let (before, events) = (self.facts(), self.physics.log.len());
        let spawn = |it: &mut Self| {
            prefab.scene.spawn_many(&mut it.engine, &mut it.world, &mut it.physics, count)
        };
        let Some(roots) = self.with_fuse(spawn) else {
            assert_eq!((self.facts().len(), self.physics.log.len()), (before.len(), events));
            assert!(self.physics.objects.keys().all(|&id| id <= since));
            self.note(Event::SpawnManyFailed);
            return Some(());
        };
        assert_eq!(roots.len(), count * one.roots().count());
        assert_eq!(self.facts().len(), before.len() + count * one.iter().count());
        let originals: Vec<_> = one.roots().flat_map(|it| self.subtree(it)).collect();
        for roots in roots.chunks(one.roots().count()) {
            let members = roots.iter().flat_map(|&it| self.subtree(it));
            let copies: BTreeMap<_, _> = originals.iter().copied().zip(members).collect();
            for original in &originals {
                let expected =
                    self.facts_of(*original).renamed(|it| *copies.get(&it).unwrap_or(&it));
                assert_eq!(self.facts_of(copies[original]), expected);
                if expected.joint.is_none_or(|to| copies.values().any(|&it| it == to)) {
                    self.check_making(expected.entity, since);
                }
            }
        }
        if count > 1
            && !has_resources
            && !originals.iter().any(|&it| self.facts_of(it).is_dependency)
        {
            self.note(Event::SpawnedByColumns);
        }
        Some(())
    }

    /// A compact capture has to restore as an ordinary one does, under other handles. Another game takes it, since
    /// this one remembers the old.
    pub(super) fn compact(&mut self) -> Option<()> {
        let mut save = self.capture()?;
        let (scene, moved) =
            self.world_schema.capture_compact(&self.engine, &self.world, &self.physics).unwrap();
        let limit = 1024 + 2 * scene.entity_count() as u32;
        let rename = |it: Entity| match moved.get(&it) {
            Some(&new) => new,
            None if it.id() < limit => it,
            None => Entity::DANGLING,
        };
        assert!(
            moved.iter().all(|(old, new)| old.id() >= limit
                && new.id() < limit
                && !self.world.contains(*new))
        );
        save.expected = save.expected.iter().map(|it| it.renamed(rename)).collect();
        save.reserved = save.reserved.iter().copied().map(rename).collect();
        save.scene = self.stored(true, scene).0;

        let mut other = Game::new(self.seed);
        other.restore(&save).unwrap();
        assert!(other.world.len() + other.world.freelist().len() as u32 <= limit);
        other.check_ledgers();
        other.engine.shutdown(&mut other.world, &mut other.physics).unwrap();
        if !moved.is_empty() {
            self.note(Event::Renumbered);
        }
        Some(())
    }
}
