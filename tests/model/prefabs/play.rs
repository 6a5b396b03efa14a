//! What a game's own code does to its instances.

use std::time::Duration;

use serde_json::Value;

use super::content::{CALLBACKS, KINDS};
use super::game::Game;
use super::links::{LINKS, link_kind};
use super::stage::Stage;
use super::{Event, values};

impl Game {
    pub(super) fn play(&mut self) -> Option<()> {
        let all = self.entities();
        let (entity, other) = (*self.random.choice(&all)?, *self.random.choice(&all)?);
        let Self { stage: Stage { engine, world, physics }, random, .. } = self;
        match random.u8(..33) {
            0..12 => {
                let it = world.entity(entity).unwrap();
                let present = Vec::from_iter(KINDS.iter().filter(|kind| (kind.get)(it).is_some()));
                let kind = random
                    .choice(present)
                    .filter(|_| random.u8(..5) > 0)
                    .or(random.choice(&KINDS))?;
                let new = values::random(kind.name, random, &[Value::from(other.to_bits().get())]);
                let changed =
                    (kind.get)(it).map(|old| values::merge(&old, &values::part(&new, random)));
                let changed =
                    changed.filter(|_| random.u8(..4) > 0).as_ref().and_then(kind.complete);
                (kind.set)(
                    world,
                    physics,
                    entity,
                    Some(changed.unwrap_or(new)).filter(|_| random.u8(..8) > 0),
                );
            }
            12 | 13 => engine.destroy(world, entity).unwrap(),
            14 | 15 => _ = engine.spawn_child(world, entity, ()).unwrap(),
            16 | 17 => _ = engine.reparent(world, other, entity),
            18 => _ = engine.attach_before(world, other, entity),
            19 => _ = engine.detach(world, entity),
            20 => engine.destroy_after(world, entity, Duration::from_secs(700)).unwrap(),
            21 if self.stream.is_none() => engine.advance_time(Duration::from_secs(1)),
            22 => {
                let callback = engine.destructor_named(CALLBACKS[0])?;
                _ = engine.register_shared_destructor(world, entity, &callback);
            }
            23 => engine.pause(world, entity).unwrap(),
            24 => engine.resume(world, entity).unwrap(),
            25..28 => {
                let kind = link_kind(random.choice(LINKS)?.1);
                engine.link_by_kind(world, &kind, entity, other).unwrap();
            }
            28..32 => {
                let links =
                    all.iter().flat_map(|&it| engine.hierarchy(world).links_from(it).unwrap());
                let link =
                    random.choice(Vec::from_iter(links.filter(|it| all.contains(&it.target()))))?;
                let (kind, source, target) = (link.kind().clone(), link.source(), link.target());
                engine.unlink_by_kind(world, &kind, source, target).unwrap();
                if random.bool() {
                    engine.link_by_kind(world, &kind, source, target).unwrap();
                }
            }
            _ => self.transfer()?,
        }
        Some(())
    }

    /// To another world and back, which gives new handles.
    fn transfer(&mut self) -> Option<()> {
        let any = self.random.choice(self.entities()).filter(|_| self.random.bool());
        let (root, mut abroad) = (any.or(self.any_root())?, Stage::new());
        let Stage { engine, world, .. } = &mut self.stage;
        let there = engine.transfer(world, root, &mut abroad.engine, &mut abroad.world).ok()?;
        let back = abroad.engine.transfer(&mut abroad.world, there.root(), engine, world).unwrap();
        for entity in self.instances.iter_mut().flat_map(|it| &mut it.entities).flatten() {
            *entity = there.get(*entity).and_then(|it| back.get(it)).unwrap_or(*entity);
        }
        self.note(Event::Transfer);
        Some(())
    }
}
