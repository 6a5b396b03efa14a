//! Ships, turrets, rocks and shots.

use std::sync::atomic::Ordering;
use std::time::Duration;

use ebbtide::hecs::{CommandBuffer, Entity};
use ebbtide::{Cause, Error, Lifecycle, Managed, Parent, SharedDestructor};
use macroquad::prelude::{Vec2, vec2};
use rapier2d::prelude::{ColliderBuilder, RigidBodyBuilder, RigidBodyHandle};
use serde::{Deserialize, Deserializer, Serialize};

use crate::Outcome;
use crate::belt::HALF_WIDTH;
use crate::controls::Controls;
use crate::game::{Game, Space, Stage};

pub(crate) const START: Vec2 = vec2(2600.0, 0.0);
pub(crate) const PLAYER_HULL: u8 = 20;
pub(crate) const SECONDS_OF_BURNING: f32 = 0.9;
const SHOT_LIFE: Duration = Duration::from_millis(1100);

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(crate) enum Kind {
    Player,
    Raider,
    Turret { side: i8 },
    Rock { size: u8 },
    Shot { is_ours: bool },
}

/// Plain data, so that a file can hold it.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(crate) struct Actor {
    pub(crate) kind: Kind,
    #[serde(default, deserialize_with = "sane")]
    pub(crate) at: Vec2,
    #[serde(default, deserialize_with = "sane")]
    pub(crate) velocity: Vec2,
    #[serde(default, deserialize_with = "sane")]
    pub(crate) facing: Vec2,
    #[serde(default)]
    pub(crate) hull: u8,
    /// Seconds until it can fire.
    #[serde(default)]
    reload: f32,
    /// Where its `Place` has put it.
    #[serde(default, deserialize_with = "sane")]
    pub(crate) home: Vec2,
}

/// rapier cannot take just any number.
pub(crate) fn sane<'de, D: Deserializer<'de>>(from: D) -> Result<Vec2, D::Error> {
    let vector = Some(Vec2::deserialize(from)?).filter(|it| it.length() < 1e7);
    vector.ok_or_else(|| serde::de::Error::custom("a vector is out of range"))
}

/// However the entity goes, the body leaves the physics world.
pub(crate) struct Body(pub(crate) Managed<RigidBodyHandle>);

/// Keeps an actor that was shot down in the world while it burns. One that goes with its region, or with
/// the game, just goes.
pub(crate) fn explode() -> SharedDestructor<Stage> {
    SharedDestructor::<Stage>::new(|t| {
        if t.root() == t.entity() && t.cause() == Cause::Requested {
            let hold = t.hold();
            t.context().wrecks.push((hold, 0.0));
        }
    })
}

impl Game {
    /// The player or a shot. All other actors come from prefab files.
    fn launch(&mut self, kind: Kind, at: Vec2, velocity: Vec2) -> Result<(), Error> {
        let Space { engine, world, explode } = &mut self.space;
        let (facing, hull) = (velocity.try_normalize().unwrap_or(Vec2::X), PLAYER_HULL);
        let actor = Actor { kind, at, velocity, facing, hull, reload: 0.0, home: at };
        let entity = engine.spawn_child(world, self.sky, (actor,))?;
        match kind {
            Kind::Shot { .. } => engine.destroy_after(world, entity, SHOT_LIFE),
            _ => engine.register_shared_destructor(world, entity, explode).map(drop),
        }
    }

    pub(crate) fn move_actors(&mut self, controls: &Controls, step: f32) -> Outcome {
        if self.player().is_none() {
            self.launch(Kind::Player, self.focus, Vec2::ZERO)?;
        }
        self.give_bodies();
        self.steer(controls.thrust, step);
        self.aim_and_fire(controls.fire, step)?;
        self.take_hits()?;
        // Dropping the hold lets the next sweep finish the teardown.
        self.stage.wrecks.retain_mut(|(_, age)| {
            *age += step;
            *age < SECONDS_OF_BURNING
        });
        self.focus = self.player().map_or(self.focus, |player| player.at);
        Ok(())
    }

    pub(crate) fn player(&self) -> Option<Actor> {
        self.space.world.query::<&Actor>().iter().find(|it| it.kind == Kind::Player).copied()
    }

    /// To those that have just been spawned, loaded or edited.
    fn give_bodies(&mut self) {
        let mut inserts = CommandBuffer::new();
        for (entity, actor) in self.space.world.query_mut::<(Entity, &Actor)>().without::<&Body>() {
            let shape = match actor.kind {
                Kind::Turret { .. } => continue,
                Kind::Player => ColliderBuilder::ball(14.0).density(20.0),
                Kind::Raider => ColliderBuilder::ball(24.0),
                Kind::Rock { size } => ColliderBuilder::ball(size.into()),
                Kind::Shot { .. } => ColliderBuilder::ball(6.0).sensor(true),
            };
            let body = RigidBodyBuilder::dynamic()
                .translation(actor.at.to_array().into())
                .can_sleep(false);
            let (body, _) =
                self.stage.physics.insert(body, shape.user_data(entity.to_bits().get().into()));
            inserts.insert_one(entity, Body(self.bodies.manage(body)));
        }
        inserts.run_on(&mut self.space.world);
    }

    fn steer(&mut self, thrust: Vec2, step: f32) {
        let (world, physics) = (&mut self.space.world, &mut self.stage.physics);
        for (actor, body, life) in world.query_mut::<(&mut Actor, &Body, &Lifecycle)>() {
            let to_player = self.focus - actor.at;
            let wanted = match actor.kind {
                _ if !life.is_alive() => Vec2::ZERO,
                Kind::Player if actor.at.y.abs() > HALF_WIDTH - 200.0 => {
                    vec2(thrust.x, -actor.at.y.signum() * 0.3) * 800.0
                }
                Kind::Player => thrust * 800.0,
                Kind::Raider if to_player.length() < 800.0 => {
                    to_player.normalize_or_zero() * (to_player.length() - 320.0) * 0.4
                        + to_player.perp() * 0.2
                }
                _ => actor.velocity,
            };
            let velocity = actor.velocity.lerp(wanted, step * 2.5);
            physics.bodies[*body.0].set_linvel(velocity.to_array().into(), true);
            let turn = Vec2::from_angle(actor.facing.angle_between(wanted) * step * 10.0);
            actor.facing = turn.rotate(actor.facing).try_normalize().unwrap_or(actor.facing);
        }
        physics.integration_parameters.dt = step;
        physics.step();
        for (actor, body) in world.query_mut::<(&mut Actor, &Body)>() {
            let body = &physics.bodies[*body.0];
            (actor.at, actor.velocity) =
                (body.translation().to_array().into(), body.linvel().to_array().into());
        }
    }

    fn aim_and_fire(&mut self, fire: bool, step: f32) -> Outcome {
        let (world, mut shots) = (&self.space.world, Vec::new());
        // A turret has no body, and so is in another archetype than its ship.
        for (turret, parent) in &mut world.query::<(&mut Actor, &Parent)>().without::<&Body>() {
            if let (Kind::Turret { side }, Some(ship)) = (turret.kind, parent.get()) {
                let Ok(mut ship) = world.query_one::<&Actor>(ship).with::<&Body>().get().copied()
                else {
                    continue;
                };
                ship.at += ship.facing.perp() * f32::from(side) * 17.0 - ship.facing * 6.0;
                (turret.at, turret.facing) = (ship.at, (self.focus - ship.at).normalize_or_zero());
            }
        }
        for (actor, life) in &mut world.query::<(&mut Actor, &Lifecycle)>() {
            actor.reload -= step;
            let (is_ours, speed, pause) = match actor.kind {
                Kind::Player if fire => {
                    (true, 900.0 + actor.velocity.dot(actor.facing).max(0.0), 0.09)
                }
                Kind::Turret { .. } if actor.at.distance(self.focus) < 560.0 => (false, 480.0, 1.3),
                _ => continue,
            };
            if life.is_alive() && actor.reload <= 0.0 {
                actor.reload = pause;
                shots.push((
                    Kind::Shot { is_ours },
                    actor.at + actor.facing * 16.0,
                    actor.facing * speed,
                ));
            }
        }
        Ok(shots
            .into_iter()
            .try_for_each(|(kind, at, velocity)| self.launch(kind, at, velocity))?)
    }

    fn take_hits(&mut self) -> Outcome {
        let Space { engine, world, .. } = &mut self.space;
        let touching = self.stage.physics.intersection_pairs().filter(|pair| pair.4);
        for (_, a, _, b, _) in touching.filter(|(_, a, _, b, _)| a.is_sensor() != b.is_sensor()) {
            let pair = if a.is_sensor() { [a, b] } else { [b, a] };
            let [shot, target] =
                pair.map(|it| Entity::from_bits(it.user_data as u64).expect("it was one"));
            // A body stays until the sweep releases it, which can be after its entity has gone.
            let [Ok((by, by_life)), Ok((hit, hit_life))] =
                world.query_disjoint_mut::<(&mut Actor, &Lifecycle), 2>([shot, target])
            else {
                continue;
            };
            let is_ours = by.kind == Kind::Shot { is_ours: true };
            if by_life.is_alive() && hit_life.is_alive() && is_ours != (hit.kind == Kind::Player) {
                hit.hull = hit.hull.saturating_sub(1);
                if hit.hull == 0 {
                    let points = if hit.kind == Kind::Raider { 100 } else { 10 };
                    self.score.get()?.0.fetch_add(points * u32::from(is_ours), Ordering::Relaxed);
                    engine.destroy(world, target)?;
                }
                engine.destroy(world, shot)?;
            }
        }
        Ok(())
    }
}
