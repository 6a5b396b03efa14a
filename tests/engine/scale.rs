//! A million deep, a million wide and a million rounds, on a small stack.
//!
//! Nothing is timed: at this size, anything quadratic would simply never end.

use ebbtide::hecs::{Entity, EntityBuilder, World};
use ebbtide::{Budget, Engine, Error};

const MILLION: usize = 1_000_000;

type Counting = Engine<usize>;

fn on_small_stack(test: impl FnOnce(&mut Counting, &mut World) + Send + 'static) {
    let thread = std::thread::Builder::new().stack_size(128 * 1024);
    thread.spawn(|| test(&mut Engine::default(), &mut World::new())).unwrap().join().unwrap();
}

fn roots(engine: &mut Counting, world: &mut World) -> Vec<Entity> {
    engine.spawn_batch(world, std::iter::repeat_n((), MILLION))
}

#[test]
fn a_chain_built_downwards_is_read_printed_and_swept_in_order() {
    on_small_stack(|engine, world| {
        let chain = roots(engine, world);
        for (depth, pair) in chain.windows(2).enumerate() {
            engine.attach(world, pair[0], pair[1]).unwrap();
            let turn = |expected| {
                move |t: &mut ebbtide::Teardown<'_, usize>| {
                    assert_eq!(*t.context(), expected);
                    *t.context() += 1;
                }
            };
            engine
                .edit(world, pair[1])
                .unwrap()
                .destructor(turn(depth))
                .finalizer(turn(2 * MILLION - 3 - depth));
        }
        let (top, bottom) = (chain[0], chain[MILLION - 1]);
        assert_eq!(
            engine.attach(world, bottom, top),
            Err(Error::Cycle { parent: bottom, child: top })
        );
        assert_eq!(engine.hierarchy(world).ancestors(bottom).unwrap().count(), MILLION - 1);
        assert_eq!(engine.audit(world), []);
        assert!(
            engine.tree(world, top).unwrap().to_string().ends_with("[depth 999999] 999999v1\n")
        );

        let mut calls = 0;
        engine.destroy_deferred(top);
        while !engine.sweep_within(world, &mut calls, Budget::steps(1000)).unwrap().is_finished() {
            assert!(world.contains(top));
        }
        assert_eq!((calls, world.len()), (2 * MILLION - 2, 0));
    });
}

#[test]
fn a_chain_built_upwards_is_destroyed_link_by_link() {
    on_small_stack(|engine, world| {
        let chain = roots(engine, world);
        for pair in chain.windows(2) {
            engine.attach(world, pair[1], pair[0]).unwrap();
            engine.register_destructor(world, pair[0], |t| *t.context() += 1).unwrap();
        }
        engine.destroy_batch(world, &chain).unwrap();
        let mut calls = 0;
        assert_eq!(engine.sweep(world, &mut calls).unwrap().destroyed(), MILLION);
        assert_eq!(calls, MILLION - 1);
    });
}

#[test]
fn a_million_siblings_leave_in_random_order() {
    on_small_stack(|engine, world| {
        let parent = engine.spawn(world, ());
        let mut children =
            engine.spawn_children(world, parent, std::iter::repeat_n((), MILLION)).unwrap();
        fastrand::Rng::with_seed(7).shuffle(&mut children);
        let (detached, destroyed) = children.split_at(MILLION / 2);
        detached.iter().for_each(|&child| engine.detach(world, child).unwrap());
        engine.destroy_batch(world, destroyed).unwrap();
        assert_eq!(engine.sweep(world, &mut 0).unwrap().destroyed(), MILLION / 2);
        assert_eq!(engine.hierarchy(world).children(parent).unwrap().count(), 0);
    });
}

#[test]
fn a_million_rounds_run_in_a_world_of_many_archetypes() {
    on_small_stack(|engine, world| {
        for kind in 0..4096 {
            let mut builder = EntityBuilder::new();
            macro_rules! add_for_bits {
                ($($bit:literal)*) => {$(if kind >> $bit & 1 == 1 { builder.add([0_u8; $bit]); })*};
            }
            add_for_bits!(0 1 2 3 4 5 6 7 8 9 10 11);
            engine.spawn(world, builder.build());
        }
        let relay = roots(engine, world);
        for pair in relay.windows(2) {
            let next = pair[1];
            engine.register_destructor(world, pair[0], move |t| t.destroy(next)).unwrap();
        }
        engine.destroy(world, relay[0]).unwrap();
        assert_eq!(engine.sweep(world, &mut 0).unwrap().destroyed(), MILLION);
        assert_eq!(world.len(), 4096);
    });
}

#[test]
fn a_shutdown_of_many_passes_does_not_pay_for_the_engines_past_size() {
    fn respawn(t: &mut ebbtide::Teardown<'_, usize>) {
        *t.context() += 1;
        if *t.context() < MILLION / 10 {
            t.commands().run(|engine, world| {
                engine.build(world, ()).destructor(respawn);
                Ok(())
            });
        }
    }
    on_small_stack(|engine, world| {
        let last = roots(engine, world)[MILLION - 1];
        engine.register_destructor(world, last, respawn).unwrap();
        assert_eq!(engine.shutdown(world, &mut 0).unwrap().destroyed(), MILLION + MILLION / 10 - 1);
    });
}
