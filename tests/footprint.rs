//! What the engine allocates and keeps, and that none of its growth comes in a lump.

mod common;

use std::time::Duration;

use allocation_counter::measure;
use common::Rig;
use ebbtide::{Commands, Finding};

const MANY: usize = 200_000;

#[test]
fn one_callback_needs_no_allocation_and_a_second_needs_one() {
    let mut rig = Rig::default();
    let Rig { engine, world, .. } = &mut rig;
    let entity = engine.spawn(world, ());
    let first = measure(|| _ = engine.register_destructor(world, entity, |_| ()).unwrap());
    let second = measure(|| _ = engine.register_finalizer(world, entity, |_| ()).unwrap());
    assert_eq!((first.count_total, second.count_total), (0, 1));
}

#[test]
fn a_steady_sweep_allocates_nothing() {
    let mut rig = Rig::default();
    rig.engine.add_hook(|_: &u8, _| ());
    rig.engine.add_parallel_hook(|_: &Vec<u8>, _| ());
    let counts = [(); 5].map(|()| {
        let Rig { engine, world, .. } = &mut rig;
        let level = engine.spawn(world, (vec![0_u8],));
        for other in engine.spawn_batch(world, vec![(0_u8,); 5000]) {
            engine.edit(world, level).unwrap().child(()).destructor(move |t| t.destroy(other));
        }
        let teardown = measure(|| {
            rig.destroy(level);
            assert_eq!(rig.sweep().destroyed(), 10_001);
        });
        teardown.count_total
    });
    assert_eq!(counts[3..], [0, 0]);
}

#[test]
fn queued_timers_and_follow_ups_are_stored_a_piece_at_a_time() {
    let mut rig = Rig::default();
    let mut commands = Commands::new();
    for entity in rig.engine.spawn_batch(&mut rig.world, vec![(); MANY]) {
        commands.destroy_after(entity, Duration::from_secs(1));
        rig.engine.register_destructor(&mut rig.world, entity, |t| t.destroy(t.entity())).unwrap();
    }
    rig.engine.submit(commands);
    // hecs's own list of free ids does grow by doubling.
    let spare = rig.world.spawn_batch(vec![(0_u8,); MANY * 2]).collect::<Vec<_>>();
    spare.into_iter().for_each(|entity| rig.world.despawn(entity).unwrap());
    rig.world.spawn_batch(vec![(0_u8,); MANY * 2]);
    for _ in 0..2 {
        let mut is_finished = false;
        while !is_finished {
            let slice = measure(|| is_finished = rig.slice(500).is_finished());
            assert!(slice.bytes_total < 250_000, "{} bytes in one slice", slice.bytes_total);
        }
        rig.engine.advance_time(Duration::from_secs(1));
    }
    assert!(rig.engine.survivors(&rig.world).is_empty());
}

#[test]
fn raw_despawns_leave_nothing_that_grows_even_with_tracking() {
    let mut rig = Rig::default();
    rig.engine.set_tracking(true);
    rig.engine.spawn_batch(&mut rig.world, vec![(); MANY]);
    let parent = rig.root("p");
    let mut churn = || {
        for _ in 0..MANY {
            let child = rig.engine.spawn_child(&mut rig.world, parent, ()).unwrap();
            rig.engine.destroy_after(&rig.world, child, Duration::MAX).unwrap();
            rig.world.despawn(child).unwrap();
        }
    };
    churn();
    assert_eq!(measure(churn).bytes_current, 0);
    // This counts the ghosts that `children` would have to pass.
    assert_eq!(rig.world.get::<&ebbtide::Children>(parent).unwrap().len(), 1);
    let findings = rig.engine.audit(&rig.world);
    assert_eq!(findings[16_385..], [Finding::DespawnedUnnamed(2 * MANY as u64 - 16_385)]);
}

#[test]
fn the_ghost_of_a_large_family_is_cleared_away_over_many_spawns() {
    let mut rig = Rig::default();
    let parent = rig.root("p");
    let orphans = rig.engine.spawn_children(&mut rig.world, parent, vec![(); 1000]).unwrap();
    rig.world.despawn(parent).unwrap();
    let mut left = orphans.len();
    while left > 0 {
        rig.root("new");
        let parents = rig.world.query_mut::<&ebbtide::Parent>().into_iter();
        let before = std::mem::replace(&mut left, parents.filter(|up| up.get().is_some()).count());
        assert!((1..=64).contains(&(before - left)));
    }
    assert_eq!(rig.engine.audit(&rig.world), [Finding::Despawned(parent)]);
}

#[test]
fn shrink_to_fit_gives_back_the_pages_of_batches() {
    let [fresh, used] = [0, 2].map(|sweeps| {
        let mut survivor = None;
        let kept = measure(|| {
            let mut rig = Rig::default();
            for _ in 0..sweeps {
                let entity = rig.engine.spawn(&mut rig.world, ());
                rig.destroy(entity);
                assert_eq!(rig.sweep().destroyed(), 1);
            }
            rig.engine.shrink_to_fit();
            survivor = Some(rig.engine);
        });
        kept.bytes_current
    });
    assert!(used - fresh < 4096, "{used} bytes against {fresh}");
}

#[test]
fn shrink_to_fit_gives_back_what_timers_handles_holds_and_tracking_took() {
    let mut survivor = None;
    let kept = measure(|| {
        let mut rig = Rig::default();
        rig.engine.set_tracking(true);
        rig.engine.add_parallel_hook(|_: &ebbtide::Lifecycle, _| ());
        let Rig { engine, world, .. } = &mut rig;
        let mut holds = Vec::new();
        for entity in engine.spawn_batch(world, vec![(); MANY]) {
            engine.destroy_after(world, entity, Duration::ZERO).unwrap();
            drop(engine.own(world, entity).unwrap());
            holds.push(engine.hold(world, entity).unwrap());
            engine.destroy_in_background(entity);
        }
        assert_eq!(rig.sweep().waiting(), MANY);
        drop(holds);
        while !rig.slice(200).is_finished() {}
        assert!(rig.world.is_empty());
        rig.engine.shrink_to_fit();
        survivor = Some(rig.engine);
    });
    assert!(kept.bytes_current < 32_000, "{} bytes", kept.bytes_current);
}

#[test]
fn after_reserve_neither_a_spawn_nor_a_transfer_grows_the_storage_in_a_lump() {
    const PIECE: usize = 100;
    let largest_growth = |reserves: bool| {
        let Rig { mut engine, mut world, .. } = Rig::unused();
        if reserves {
            engine.reserve::<(u64,)>(&mut world, MANY as u32);
            // Naming one of the engine's components changes nothing.
            engine.reserve::<(u64, ebbtide::Parent)>(&mut world, MANY as u32);
            assert_eq!((world.len(), world.archetypes().len()), (0, 2));
        }
        let piece = |_| {
            let mut staged = Rig::default();
            let root = staged.engine.spawn(&mut staged.world, (0_u64,));
            staged
                .engine
                .spawn_children(&mut staged.world, root, vec![(0_u64,); PIECE - 2])
                .unwrap();
            let growth = measure(|| {
                let moved =
                    staged.engine.transfer(&mut staged.world, root, &mut engine, &mut world);
                engine.spawn_child(&mut world, moved.unwrap().root(), (0_u64,)).unwrap();
            });
            growth.bytes_total
        };
        (0..MANY / PIECE).map(piece).max().unwrap()
    };
    let [with, without] = [true, false].map(largest_growth);
    assert!(with < 100_000 && without > 5_000_000, "{with} bytes against {without}");
}
