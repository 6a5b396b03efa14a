//! A small game under ggrs's sync test, which rolls back every frame and compares checksums.

use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
use std::time::Duration;

use ebbtide::hecs::{Entity, World};
use ebbtide::{Engine, Lifecycle, Parent, SharedDestructor};
use ebbtide_scene::{Scene, Schema};
use ggrs::{Config, GgrsError, GgrsRequest, PredictRepeatLast, SessionBuilder};

const FRAME: Duration = Duration::from_millis(16);

#[derive(Clone, Hash)]
struct Position(i32);
#[derive(Clone)]
struct Ship;

struct Rules;

impl Config for Rules {
    type Input = u8;
    type InputPredictor = PredictRepeatLast;
    type State = (Scene<u64>, u64);
    type Address = ();
}

struct Game {
    engine: Engine<u64>,
    world: World,
    /// Each death goes into it, in order.
    score: u64,
    on_death: SharedDestructor<u64>,
}

impl Game {
    fn new() -> Self {
        let on_death = SharedDestructor::<u64>::new(|t| {
            let (entity, score) = t.entity_and_context();
            *score = score.wrapping_mul(31) ^ entity.to_bits().get();
            if t.get::<&Ship>().is_ok() {
                t.commands().run(|engine, world| {
                    engine.build(world, (Position(0),)).destroy_after(FRAME * 3);
                    Ok(())
                });
            }
        });
        let mut engine = Engine::default();
        engine.name_destructor("on death", &on_death).unwrap();
        Self { engine, world: World::new(), score: 0, on_death }
    }

    /// What a frame destroys is left for the next one's sweep, so that it is in the snapshot.
    fn advance(&mut self, inputs: impl Iterator<Item = u8>) {
        let Self { engine, world, score, on_death } = self;
        engine.advance_time(FRAME);
        engine.sweep(world, score).unwrap();
        for input in inputs {
            let ships = world.query_mut::<(Entity, &Lifecycle)>().with::<&Ship>().into_iter();
            let ships: Vec<_> = ships.filter(|ship| ship.1.is_alive()).map(|ship| ship.0).collect();
            let ship = ships.get(usize::from(input) % ships.len().max(1)).copied();
            match (input % 16, ship) {
                (0..4, _) | (_, None) => {
                    let ship = engine.spawn(world, (Ship, Position(input.into())));
                    engine.register_shared_destructor(world, ship, on_death).unwrap();
                }
                (4, Some(ship)) => engine.destroy(world, ship).unwrap(),
                (5, Some(ship)) => engine.destroy_in_background(ship),
                (6, Some(ship)) => world.despawn(ship).unwrap(),
                (life, Some(ship)) => {
                    let shot = engine.spawn_child(world, ship, (Position(0),)).unwrap();
                    engine.destroy_after(world, shot, FRAME * u32::from(life)).unwrap();
                    engine.register_shared_finalizer(world, shot, on_death).unwrap();
                }
            }
        }
        world.query_mut::<&mut Position>().into_iter().for_each(|position| position.0 += 1);
    }

    fn checksum(&mut self) -> u64 {
        let all = self.world.query_mut::<(Entity, &Position, &Lifecycle, &Parent)>().into_iter();
        let all: Vec<_> =
            all.map(|(id, at, life, up)| (id, at, life.is_alive(), up.get())).collect();
        BuildHasherDefault::<DefaultHasher>::new().hash_one((all, self.score))
    }
}

/// Returns the final checksum. `after_load` is for breaking the game.
fn play(rollback: usize, after_load: impl Fn(&mut Game)) -> Result<u64, GgrsError> {
    let builder = SessionBuilder::<Rules>::new().with_num_players(2)?;
    let mut session = builder.with_check_distance(rollback).start_synctest_session()?;
    let (mut game, mut random) = (Game::new(), fastrand::Rng::with_seed(13));
    let mut schema = Schema::default();
    schema.add::<Position>();
    schema.add::<Ship>();
    for _ in 0..600 {
        (0..2).try_for_each(|player| session.add_local_input(player, random.u8(..)))?;
        for request in session.advance_frame()? {
            match request {
                GgrsRequest::SaveGameState { cell, frame } => {
                    let scene = schema.capture(&game.engine, &game.world, &game.score).unwrap();
                    cell.save(frame, Some((scene, game.score)), Some(game.checksum().into()));
                }
                GgrsRequest::LoadGameState { cell, .. } => {
                    let scene;
                    (scene, game.score) = cell.load().unwrap();
                    scene.restore(&mut game.engine, &mut game.world, &mut game.score).unwrap();
                    after_load(&mut game);
                }
                GgrsRequest::AdvanceFrame { inputs } => game.advance(inputs.iter().map(|it| it.0)),
            }
        }
    }
    assert!(game.score != 0 && game.world.len() > 20);
    Ok(game.checksum())
}

#[test]
fn rolling_back_every_frame_changes_nothing() {
    assert_eq!(play(7, |_| ()).unwrap(), play(0, |_| ()).unwrap());
}

#[test]
fn the_session_notices_a_state_that_is_a_frame_off() {
    let outcome = play(7, |game| game.engine.advance_time(FRAME));
    assert!(matches!(outcome, Err(GgrsError::MismatchedChecksum { .. })));
}
