//! A recorded command does what the call of its name does. Two games get the same changes, one in each way.

use std::time::Duration;

use ebbtide::hecs::{Entity, World};
use ebbtide::{Commands, Engine, Lifecycle, Teardown};

use crate::common::{Log, check_invariants};
use crate::kinds::{Kind, links_of};

#[derive(Default)]
struct Game {
    engine: Engine<Log>,
    world: World,
    log: Log,
}

impl Game {
    /// Returns how many commands were refused.
    fn sweep(&mut self) -> usize {
        let refused = self.engine.sweep(&mut self.world, &mut self.log).unwrap().failures().len();
        check_invariants(&self.engine, &self.world);
        refused
    }

    /// Each entity's number, with its parent's, its timer and its tag. The two games differ in their handles.
    fn state(&self) -> Vec<(u32, Option<u32>, Option<Duration>, bool)> {
        let (hierarchy, number) =
            (self.engine.hierarchy(&self.world), |it| *self.world.get::<&u32>(it).unwrap());
        let state = |entity: Entity| {
            let (parent, timer) =
                (hierarchy.parent(entity), self.engine.time_left(&self.world, entity));
            (
                number(entity),
                parent.unwrap().map(number),
                timer.unwrap(),
                self.world.satisfies::<&char>(entity),
            )
        };
        let mut all: Vec<_> = self.world.iter().map(|it| state(it.entity())).collect();
        all.sort_unstable();
        all
    }

    /// By the entities' numbers: the links, who is paused, and the moves since the last call.
    fn relations(&mut self) -> impl PartialEq + std::fmt::Debug + use<> {
        let moves = self.engine.take_moves().len();
        let (hierarchy, number) =
            (self.engine.hierarchy(&self.world), |it| *self.world.get::<&u32>(it).unwrap());
        let relations = |(entity, life): (Entity, &Lifecycle)| {
            let links = links_of(hierarchy, entity).into_iter();
            let links = links
                .map(|(name, source, target)| (name.to_owned(), number(source), number(target)));
            (number(entity), life.is_paused(), Vec::from_iter(links))
        };
        let mut all: Vec<_> =
            self.world.query::<(Entity, &Lifecycle)>().iter().map(relations).collect();
        all.sort_unstable();
        (all, moves)
    }

    /// The one with that number, or a handle that is gone.
    fn find(&mut self, number: u32) -> Entity {
        let mut all = self.world.query_mut::<(Entity, &u32)>().into_iter();
        all.find(|it| *it.1 == number).map_or(Entity::DANGLING, |it| it.0)
    }
}

fn note(number: u32) -> impl FnOnce(&mut Teardown<'_, Log>) + Send + Sync {
    move |t| t.context().push(number.to_string())
}

fn kind_of(number: u32) -> Kind {
    Kind::ALL[number as usize % Kind::ALL.len()]
}

const KINDS: u8 = 23;
const DELAY: Duration = Duration::from_secs(2);

/// Returns whether it was refused.
fn call(game: &mut Game, kind: u8, [a, b]: [Entity; 2], number: u32) -> bool {
    let Game { engine, world, .. } = game;
    match kind {
        0..3 => {
            engine.spawn(world, (number,));
            false
        }
        3..6 => engine.spawn_child(world, a, (number,)).is_err(),
        6 => engine.register_destructor(world, a, note(number)).is_err(),
        7 => engine.register_finalizer(world, a, note(number)).is_err(),
        8 => engine.watch(world, a, b, note(number)).is_err(),
        9 => engine.attach(world, a, b).is_err(),
        10 => engine.reparent(world, a, b).is_err(),
        11 => engine.detach(world, a).is_err(),
        12 => engine.destroy_after(world, a, DELAY).is_err(),
        13 => world.insert_one(a, 'x').is_err(),
        14 => world.remove_one::<char>(a).is_err(),
        15..19 => kind_of(number).set((engine, world), [a, b], kind < 18).is_err(),
        19 => engine.pause(world, a).is_err(),
        20 => engine.resume(world, a).is_err(),
        _ => engine.destroy(world, a).is_err(),
    }
}

fn record(world: &World, kind: u8, [a, b]: [Entity; 2], number: u32) -> Commands<Log> {
    let mut commands = Commands::new();
    match kind {
        0 => commands.spawn((number,)),
        1 => _ = commands.spawn_reserved(world, (number,)),
        2 => commands.run(move |engine, world| {
            engine.spawn(world, (number,));
            Ok(())
        }),
        3 | 4 => commands.spawn_child(a, (number,)),
        5 => _ = commands.spawn_child_reserved(world, a, (number,)),
        6 => commands.register_destructor(a, note(number)),
        7 => commands.register_finalizer(a, note(number)),
        8 => commands.watch(a, b, note(number)),
        9 => commands.attach(a, b),
        10 => commands.reparent(a, b),
        11 => commands.detach(a),
        12 => commands.destroy_after(a, DELAY),
        13 => commands.insert_one(a, 'x'),
        14 => commands.remove_one::<char>(a),
        15..19 => kind_of(number).record(&mut commands, [a, b], kind < 18),
        19 => commands.pause(a),
        20 => commands.resume(a),
        21 => commands.destroy(a),
        _ => commands.destroy_in_background(a),
    }
    commands
}

#[test]
fn each_command_does_what_its_call_does() {
    let (mut refusals, mut callbacks) = (0, 0);
    for seed in 0..60 {
        let (mut random, [mut direct, mut recorded]) =
            (fastrand::Rng::with_seed(seed), <[Game; 2]>::default());
        direct.engine.set_move_log(true);
        recorded.engine.set_move_log(true);
        for number in 0..150 {
            let present = direct.state();
            let pick = |_| {
                random.choice(&present).filter(|_| random.u8(..10) > 0).map_or(u32::MAX, |it| it.0)
            };
            let (targets, kind) = ([0, 1].map(pick), random.u8(..KINDS));

            let handles = targets.map(|it| direct.find(it));
            let is_refused = call(&mut direct, kind, handles, number);
            let handles = targets.map(|it| recorded.find(it));
            recorded.engine.submit(record(&recorded.world, kind, handles, number));
            assert_eq!([direct.sweep(), recorded.sweep()], [0, is_refused.into()], "seed {seed}");
            for game in [&mut direct, &mut recorded] {
                game.engine.advance_time(DELAY / 8);
                game.sweep();
            }
            assert_eq!(
                (recorded.state(), &recorded.log),
                (direct.state(), &direct.log),
                "seed {seed}"
            );
            assert_eq!(recorded.relations(), direct.relations(), "seed {seed}");
            refusals += usize::from(is_refused);
        }
        callbacks += direct.log.len();
    }
    assert!(refusals > 100 && callbacks > 100);
}
