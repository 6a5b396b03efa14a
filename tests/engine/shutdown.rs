//! A shutdown takes everything, from wherever it is called, and ends.

use ebbtide::hecs::World;
use ebbtide::{Commands, Engine, Error, Teardown};

use crate::common::{Counter, Rig};

#[test]
fn it_refuses_spawns_after_a_million_more_than_there_were() {
    type Respawn = fn(&mut Teardown<'_>);
    // The last has no way to refuse its spawn, and so makes one more.
    let ways: [(Respawn, usize); 3] = [
        (|t| t.commands().spawn((0_u8,)), 0),
        (
            |t| {
                let world = t.world();
                let entity = t.commands().spawn_reserved(world, (0_u8,));
                t.destroy(entity);
            },
            0,
        ),
        (
            |t| {
                t.commands().run(|engine, world| {
                    engine.spawn(world, (0_u8,));
                    Ok(())
                })
            },
            1,
        ),
    ];
    for (respawn, extra) in ways {
        let (mut engine, mut world) = (Engine::new(), World::new());
        engine.add_hook(move |_: &u8, t| respawn(t));
        engine.spawn_batch(&mut world, [(0_u8,); 1000]);
        let report = engine.shutdown(&mut world, &mut ()).unwrap();
        assert_eq!((report.destroyed(), world.len()), (1_002_000 + extra, 0));
        assert_eq!(report.failures(), vec![Error::EndlessShutdown; 1000]);

        let mut commands = Commands::new();
        commands.spawn(());
        engine.submit(commands);
        assert_eq!(engine.sweep(&mut world, &mut ()).unwrap().failures(), []);
    }
}

#[test]
fn from_a_command_inside_destroy_now_it_and_a_sweep_finish_all_that_is_pending() {
    for (is_shutdown, left) in [(true, 0), (false, 1)] {
        let mut rig = Rig::default();
        let [quit, marked, deferred, unloaded, _] =
            ["q", "m", "d", "u", "alive"].map(|it| rig.root(it));
        rig.destroy(marked);
        rig.engine.destroy_deferred(deferred);
        rig.engine.destroy_in_background(unloaded);
        rig.engine.edit(&mut rig.world, quit).unwrap().destructor(move |t| {
            t.commands().run(move |engine, world| {
                let finish = if is_shutdown { Engine::shutdown } else { Engine::sweep };
                assert!(finish(engine, world, &mut Vec::new())?.is_finished());
                assert_eq!(world.len(), left);
                Ok(())
            });
        });
        rig.engine.destroy_now(&mut rig.world, &mut rig.log, quit).unwrap();
    }
}

/// At this size, anything quadratic would never end.
#[test]
fn a_generation_of_spawns_costs_no_pass_over_what_waits() {
    const MANY: u32 = 200_000;
    let (mut rig, generations) = (Rig::default(), Counter::default());
    let Rig { engine, world, log } = &mut rig;
    let (held, seen) = (engine.spawn(world, ()), generations.clone());
    engine.spawn_children(world, held, vec![(); MANY as usize]).unwrap();
    let _hold = engine.hold(world, held).unwrap();
    engine.add_hook(move |&generation: &u32, t| {
        seen.bump();
        (generation < MANY).then(|| t.commands().spawn((generation + 1,)));
    });
    engine.spawn(world, (1_u32,));
    assert_eq!(engine.shutdown(world, log).unwrap().waiting(), 1);
    assert_eq!(generations.get(), MANY as usize);
}

/// Likewise.
#[test]
fn destroy_now_above_a_hold_costs_no_pass_over_what_waits() {
    const MANY: usize = 200_000;
    let mut rig = Rig::default();
    let Rig { engine, world, log } = &mut rig;
    let chain = engine.spawn_batch(world, vec![(); MANY]);
    chain.windows(2).for_each(|pair| engine.attach(world, pair[1], pair[0]).unwrap());
    let hold = engine.hold(world, chain[0]).unwrap();
    for (count, &entity) in (1..).zip(&chain) {
        assert_eq!(engine.destroy_now(world, log, entity).unwrap().waiting(), count);
    }
    drop(hold);
    assert_eq!(engine.destroy_now(world, log, chain[MANY - 1]).unwrap().destroyed(), MANY);
}
