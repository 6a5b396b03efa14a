//! What other code does to the world behind the engine's back.

use std::mem::take;

use ebbtide::Lifecycle;
use ebbtide::hecs::{ColumnBatchType, Entity, World};

use super::callback::Probe;
use super::harness::{Ghost, Harness};
use super::reference::{Node, State};
use super::script::Intrusion;
use crate::common::Dropper;

/// hecs itself does not survive a panicking `Drop`.
pub(crate) fn defuse(world: &mut World, is_going: impl Fn(Entity) -> bool) {
    for (entity, dropper) in world.query_mut::<(Entity, &mut Dropper<0>)>() {
        dropper.1 &= !is_going(entity);
    }
}

impl Harness {
    pub(crate) fn intrude(&mut self, intrusion: Intrusion) {
        match intrusion {
            Intrusion::Despawn(node) => {
                let entity = self.entity(node);
                self.lose(|other| other == entity);
                let _ = self.world.despawn(entity);
            }
            Intrusion::SpawnAt { node, adopts } => {
                let entity = self.entity(node);
                self.lose(|other| other.id() == entity.id());
                self.world.spawn_at(entity, ());
                self.plain.push(entity);
                if adopts {
                    self.check_agreement();
                    self.adopt(node);
                }
            }
            Intrusion::Clear => {
                self.lose(|_| true);
                self.world.clear();
            }
            Intrusion::NewWorld => {
                self.lose(|_| true);
                self.world = World::new();
            }
            Intrusion::Move(node) if self.model.nodes[node].state != State::Gone => {
                let (entity, mut limbo) = (self.entity(node), World::new());
                self.orphan(node);
                let _ = self.world.remove_one::<Probe>(entity);
                let abroad = limbo.spawn(self.world.take(entity).unwrap());
                let back = self.engine.spawn(&mut self.world, limbo.take(abroad).unwrap());
                self.reincarnate(node, back);
            }
            Intrusion::RemoveLifecycle(node) if self.model.nodes[node].state != State::Gone => {
                self.orphan(node);
                self.world.remove_one::<Lifecycle>(self.entity(node)).unwrap();
                self.plain.push(self.entity(node));
            }
            Intrusion::Move(_) | Intrusion::RemoveLifecycle(_) => {}
        }
    }

    pub(crate) fn adopt(&mut self, node: usize) {
        let (entity, expected) = (self.entity(node), self.expect_alive(node));
        let result = self.engine.adopt(&mut self.world, entity);
        if self.plain.contains(&entity) {
            assert_eq!(result, Ok(()));
            self.plain.retain(|&other| other != entity);
            self.reincarnate(node, entity);
        } else {
            assert_eq!(result, expected);
        }
    }

    /// Makes `entity` a new destroyable that has whatever `node` left behind.
    fn reincarnate(&mut self, node: usize, entity: Entity) {
        let remains = self.twins[node].remains.take();
        let drops = remains.as_ref().and_then(|_| self.twins[node].drops.take());
        self.add_twin(entity, None, drops);
        self.model.nodes.last_mut().unwrap().callbacks = remains.unwrap_or_default();
    }

    /// Call before hecs drops the entities that `is_going` picks.
    fn lose(&mut self, is_going: impl Fn(Entity) -> bool) {
        defuse(&mut self.world, &is_going);
        self.plain.retain(|&entity| !is_going(entity));
        for node in 0..self.twins.len() {
            if is_going(self.entity(node)) {
                if self.model.nodes[node].state != State::Gone {
                    self.orphan(node);
                }
                self.twins[node].remains = None;
            }
        }
    }

    /// Ends `node` as a destroyable, without the engine.
    fn orphan(&mut self, node: usize) {
        let (children, is_paused) = (self.model.children(node), self.model.is_paused(node));
        let Node { parent, state, .. } = self.model.nodes[node];
        self.twins[node].ghost = Some(Ghost { parent, was_dying: state == State::Dying });
        if state == State::Alive {
            // Its holds stay, and must delay nobody.
            self.holds
                .iter_mut()
                .filter(|hold| hold.0 == node)
                .for_each(|hold| hold.0 = usize::MAX);
        } else {
            self.has_marked_ghosts = true;
        }
        self.twins[node].is_raw_despawned = true;
        self.twins[node].remains = Some(take(&mut self.model.nodes[node].callbacks));
        self.model.despawn(node);
        for child in children {
            self.twins[child].lost_parent = Some(node);
            self.model.nodes[child].has_pause_of_ghost = is_paused;
        }
    }

    /// Adds an empty archetype, and changes a setting, what the engine knows or has room for, and which calls are used.
    pub(crate) fn disguise(&mut self, choice: u8) {
        self.manner = choice / 8;
        match choice % 8 {
            0 => self.engine.declare_plain::<usize>(),
            1 | 2 => self.engine.shrink_to_fit(),
            3 => self.engine.declare::<Probe>(),
            4 => self.engine.reserve::<(Dropper<0>,)>(&mut self.world, choice.into()),
            5 => self.engine.set_tracking(choice < 160),
            6 => self.engine.set_profiling(choice < 160),
            _ => {}
        }
        for kind in (0..16).map(|offset| choice.wrapping_add(offset)) {
            let mut types = ColumnBatchType::new();
            macro_rules! add_for_bits {
                ($($bit:literal: $ty:ty)*) => {$(if kind >> $bit & 1 == 1 { types.add::<$ty>(); })*};
            }
            add_for_bits!(0: Dropper<0> 1: usize 2: Probe 3: ebbtide::Name 4: u8);
            types.add::<Lifecycle>().add::<ebbtide::Parent>();
            types.add::<ebbtide::Children>().add::<ebbtide::Destructors>();
            self.world.spawn_column_batch(types.into_batch(0).build().unwrap());
        }
    }
}
