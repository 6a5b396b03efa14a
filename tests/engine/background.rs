//! Teardowns in the background, beside the game's own.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

use crate::common::{Counter, Rig, explode};
use ebbtide::hecs::Entity;
use ebbtide::hecs::World;
use ebbtide::{Budget, Commands, Error, Stage};

/// A level whose entities have every kind of callback, and log nothing.
fn level(rig: &mut Rig, size: usize) -> Entity {
    let level = rig.engine.spawn(&mut rig.world, ());
    rig.engine.add_hook(|_: &u8, _| ());
    for _ in 0..size {
        let mut level = rig.engine.edit(&mut rig.world, level).unwrap();
        level.child((0_u8,)).destructor(|_| ()).finalizer(|_| ());
    }
    level
}

#[test]
fn whatever_else_is_destroyed_overtakes_at_every_stage() {
    let asks: [fn(&mut Rig, Entity); 4] = [
        |rig, entity| rig.destroy(entity),
        |rig, entity| rig.engine.destroy_deferred(entity),
        |rig, entity| rig.engine.destroy_after(&rig.world, entity, Duration::ZERO).unwrap(),
        |rig, entity| drop(rig.engine.own(&rig.world, entity)),
    ];
    for ask in asks {
        let mut rig = Rig::default();
        let level = level(&mut rig, 1000);
        rig.engine.destroy_in_background(level);
        let mut slices = 0;
        while rig.world.contains(level) {
            let shot = rig.root("shot");
            ask(&mut rig, shot);
            rig.slice(50);
            assert_eq!((rig.logged(), rig.is_destroyed(shot)), ("shot ~shot".into(), true));
            slices += 1;
        }
        // Five stages of a thousand steps, at about 45 a slice.
        assert!((100..125).contains(&slices), "{slices}");
    }
}

#[test]
fn a_foreground_that_never_rests_does_not_starve_it() {
    for budget in [Budget::steps(0), Budget::steps(20), Budget::time(Duration::ZERO)] {
        let mut rig = Rig::default();
        let [a, ..] = rig.family();
        rig.engine.destroy_in_background(a);
        for _ in 0..40 {
            let crowd = rig.engine.spawn_batch(&mut rig.world, [(); 50]);
            rig.engine.destroy_batch(&mut rig.world, &crowd).unwrap();
            let report = rig.engine.sweep_within(&mut rig.world, &mut rig.log, budget).unwrap();
            assert!(!report.is_finished());
        }
        assert_eq!((rig.logged(), rig.is_destroyed(a)), ("a b c d ~d ~c ~b ~a".into(), true));
    }
}

#[test]
fn an_unlimited_sweep_does_the_foreground_and_then_each_in_the_order_asked() {
    let mut rig = Rig::default();
    let [a, b, c, linked] = ["a", "b", "c", "linked"].map(|name| rig.root(name));
    rig.engine.register_destructor(&mut rig.world, b, move |t| t.destroy(linked)).unwrap();
    let (mut commands, plain) = (Commands::new(), rig.world.spawn(()));
    commands.destroy_in_background(a);
    commands.destroy_in_background(plain);
    rig.engine.submit(commands);
    rig.engine.destroy_in_background(b);
    rig.engine.destroy_deferred(c);
    assert_eq!(rig.states(&[a, b]), "AA");
    assert_eq!(rig.sweep().failures(), [Error::NotDestroyable(plain)]);
    assert_eq!(rig.logged(), "c ~c b ~b linked ~linked a ~a");
}

#[test]
fn an_ancestor_waits_for_it_and_holds_up_nothing() {
    for (head_start, is_deferred) in [0, 5, 1500].into_iter().flat_map(|n| [(n, false), (n, true)])
    {
        let mut rig = Rig::default();
        let (game, level) = (rig.root("game"), level(&mut rig, 1000));
        rig.engine.attach(&mut rig.world, game, level).unwrap();
        rig.engine.destroy_in_background(level);
        if head_start > 0 {
            rig.slice(head_start);
        }
        if is_deferred {
            rig.engine.destroy_deferred(game);
            rig.slice(50);
        }
        rig.destroy(game);
        assert!(rig.children(level).into_iter().all(|child| rig.is_destroying(child)));
        assert_eq!((rig.slice(50).waiting(), rig.logged()), (0, "game".into()));

        let shot = rig.root("shot");
        rig.destroy(shot);
        rig.slice(50);
        assert_eq!(rig.logged(), "shot ~shot");
        assert_eq!((rig.swept(), rig.world.len()), ("~game".into(), 0));
    }
}

#[test]
fn a_part_that_it_has_not_reached_can_go_first() {
    let mut rig = Rig::default();
    let family @ [a, _, _, d] = rig.family();
    rig.engine.destroy_in_background(a);
    rig.slice(1);
    rig.destroy(d);
    assert_eq!(rig.states(&family), "DAAD");
    assert_eq!(rig.swept(), "d ~d a b c ~c ~b ~a");
}

#[test]
fn destroy_now_takes_its_part_at_every_step() {
    for steps in 1..25 {
        let mut rig = Rig::default();
        let family @ [a, b, ..] = rig.family();
        rig.engine.destroy_in_background(a);
        rig.slice(steps);
        rig.engine.destroy_now(&mut rig.world, &mut rig.log, b).unwrap();
        assert_eq!(&rig.states(&family)[1..3], "XX");
        rig.sweep();
        rig.log.sort();
        assert_eq!((rig.logged(), rig.world.len()), ("a b c d ~a ~b ~c ~d".into(), 0));
    }
}

#[test]
fn a_given_clock_drives_budgets_and_profiling() {
    let mut rig = Rig::default();
    let micros = Arc::new(AtomicU64::new(5_000_000));
    let clock = Arc::clone(&micros);
    rig.engine.set_clock(move || Duration::from_micros(clock.load(Ordering::Relaxed)));
    rig.engine.set_profiling(true);
    let (level, calls) = (rig.root("level"), Counter::default());
    for _ in 0..20 {
        let (micros, calls) = (Arc::clone(&micros), calls.clone());
        rig.engine.edit(&mut rig.world, level).unwrap().destructor(move |_| {
            micros.fetch_add(300, Ordering::Relaxed);
            calls.bump();
        });
    }
    rig.destroy(level);
    let budget = Budget::time(Duration::from_millis(1));
    let report = rig.engine.sweep_within(&mut rig.world, &mut rig.log, budget).unwrap();
    assert_eq!(calls.get(), 4);
    assert_eq!(report.time_in(Stage::Destructors), Some(Duration::from_micros(1200)));
}

#[test]
fn a_clock_that_panics_is_reported_and_harms_nothing() {
    let mut rig = Rig::default();
    let readings = Counter::default();
    rig.engine.set_clock(move || {
        readings.bump();
        if readings.get() % 3 == 0 { explode("no time") } else { Duration::ZERO }
    });
    let level = rig.root("level");
    rig.engine.spawn_children(&mut rig.world, level, (0..50).map(|n| (Box::new(n),))).unwrap();
    rig.destroy(level);
    let budget = Budget::time(Duration::from_secs(1));
    while let Err(error) = rig.engine.sweep_within(&mut rig.world, &mut rig.log, budget) {
        assert_eq!(error.panics()[0].message(), "the clock panicked: no time");
    }
    assert_eq!((rig.logged(), rig.world.len()), ("level ~level".into(), 0));
}

#[test]
fn the_dependencies_of_an_ancestor_outlast_its_destructors() {
    let mut rig = Rig::default();
    let ([a, b, ..], device, shot) = (rig.family(), rig.root("device"), rig.root("shot"));
    rig.engine.attach_dependency(&mut rig.world, a, device).unwrap();
    rig.engine.destroy_in_background(b);
    rig.engine.destroy_batch(&mut rig.world, &[a, shot]).unwrap();
    assert_eq!(rig.swept(), "shot ~shot b c ~c ~b a d device ~device ~d ~a");
}

#[test]
fn an_ancestor_goes_on_when_destroy_now_has_taken_what_it_waited_for() {
    for size in [100, 3000] {
        let mut rig = Rig::default();
        let (top, level) = (rig.root("top"), level(&mut rig, size));
        let middle = rig.child(top, "middle");
        rig.engine.attach(&mut rig.world, middle, level).unwrap();
        rig.engine.destroy_in_background(level);
        rig.destroy(top);
        rig.slice(50);
        rig.engine.destroy_now(&mut rig.world, &mut rig.log, middle).unwrap();
        assert_eq!((rig.swept(), rig.world.len()), ("top middle ~middle ~top".into(), 0));
    }
}

#[test]
fn dependencies_wait_only_for_destructors_below_them() {
    let mut rig = Rig::default();
    let ([a, b, c, _], device, unrelated) =
        (rig.family(), rig.root("device"), level(&mut rig, 1000));
    rig.engine.attach_dependency(&mut rig.world, a, device).unwrap();
    let _hold = rig.engine.hold(&rig.world, c).unwrap();
    [c, unrelated].into_iter().for_each(|entity| rig.engine.destroy_in_background(entity));
    rig.engine.destroy_batch(&mut rig.world, &[b, a]).unwrap();
    rig.slice(200);
    assert_eq!(rig.logged(), "b c a d device");
}

#[test]
fn one_whose_hold_is_dropped_goes_on_during_a_long_round() {
    let mut rig = Rig::default();
    let (held, level) = (rig.root("held"), level(&mut rig, 1000));
    let hold = rig.engine.hold(&rig.world, held).unwrap();
    rig.engine.destroy_in_background(held);
    rig.sweep();
    rig.destroy(level);
    rig.slice(10);
    drop(hold);
    rig.slice(200);
    assert_eq!(rig.states(&[held, level]), "XD");
}

#[test]
fn nested_ones_with_dependencies_take_a_linear_number_of_slices() {
    let mut rig = Rig::default();
    let top = rig.root("top");
    (0..1000).fold(top, |parent, _| {
        let (link, device) = (rig.child(parent, "link"), rig.root("device"));
        rig.engine.attach_dependency(&mut rig.world, link, device).unwrap();
        rig.engine.destroy_in_background(link);
        link
    });
    rig.destroy(top);
    assert!((0..1000).any(|_| rig.slice(100).is_finished()) && rig.world.is_empty());
}

#[test]
fn a_request_does_not_reach_the_next_owner_of_its_handle() {
    for (was_marked, replaces) in [(false, false), (false, true), (true, false), (true, true)] {
        let (mut engine, mut world) = (ebbtide::Engine::new(), World::new());
        let old = engine.spawn(&mut world, ());
        if was_marked {
            engine.destroy(&mut world, old).unwrap();
        }
        engine.destroy_in_background(old);
        if replaces {
            world = World::new();
        } else {
            world.clear();
        }
        let heir = engine.spawn(&mut world, ());
        assert_eq!(heir, old);

        assert_eq!(engine.sweep(&mut world, &mut ()).unwrap().failures(), []);
        assert_eq!(engine.is_destroying(&world, heir), Ok(false));

        engine.destroy_in_background(heir);
        engine.sweep(&mut world, &mut ()).unwrap();
        assert!(world.is_empty());
    }
}
