//! Managed values go back once, however they are dropped.

use crate::common::{Counter, Dropper, Log, Rig, explode};
use ebbtide::hecs::{CommandBuffer, Entity, World};
use ebbtide::{Managed, Releaser};

fn logging(rig: &mut Rig) -> Releaser<&'static str> {
    rig.engine.add_releaser(|name: &str, log: &mut Log| log.push(format!("-{name}")))
}

#[test]
fn every_way_to_drop_one_releases_it_in_the_next_sweep() {
    type Value = Managed<&'static str>;
    let ways: [fn(&mut World, Entity); 7] = [
        |world, entity| world.despawn(entity).unwrap(),
        |world, entity| {
            let mut buffer = CommandBuffer::new();
            buffer.despawn(entity);
            buffer.run_on(world);
        },
        |world, entity| world.insert_one(entity, Releaser::new().manage("other")).unwrap(),
        |world, entity| drop(world.remove_one::<Value>(entity)),
        |world, entity| world.spawn_at(entity, ()),
        |world, _| world.clear(),
        |world, _| std::thread::scope(|scope| _ = scope.spawn(|| *world = World::new())),
    ];
    for way in ways {
        let mut rig = Rig::default();
        let names = logging(&mut rig);
        let entity = rig.world.spawn((names.manage("body"),));
        assert_eq!(rig.swept(), "");
        way(&mut rig.world, entity);
        assert_eq!((names.pending(), rig.swept(), rig.swept()), (1, "-body".into(), String::new()));
    }
}

#[test]
fn a_sweep_releases_what_it_drops_children_first_at_any_size() {
    struct Field(#[expect(dead_code)] Managed<usize>);
    for (count, is_field) in [(10, false), (10, true), (5000, false), (5000, true)] {
        let mut rig = Rig::default();
        let numbers = rig.engine.add_releaser(|n: usize, log| log.push(n.to_string()));
        let mut chain = vec![rig.engine.spawn(&mut rig.world, (numbers.manage(0),))];
        for n in 1..count {
            let parent = match is_field && n % 2 == 0 {
                true => rig.engine.spawn(&mut rig.world, (Field(numbers.manage(n)),)),
                false => rig.engine.spawn(&mut rig.world, (numbers.manage(n),)),
            };
            rig.engine.attach(&mut rig.world, parent, chain[n - 1]).unwrap();
            chain.push(parent);
        }
        rig.engine.destroy_now(&mut rig.world, &mut rig.log, chain[count - 1]).unwrap();
        assert!(rig.log.into_iter().eq((0..count).map(|n| n.to_string())));
    }
}

#[test]
fn values_go_in_the_order_dropped_under_the_budget_whatever_panics() {
    let mut rig = Rig::default();
    let names = logging(&mut rig);
    let numbers = rig
        .engine
        .add_releaser(|n: u8, log| if n == 0 { explode("zero") } else { log.push(n.to_string()) });
    drop((
        names.manage("a"),
        numbers.manage(1),
        names.manage("b"),
        numbers.manage(0),
        names.manage("c"),
    ));
    assert_eq!((rig.slice(2).is_finished(), rig.logged()), (false, "-a 1".into()));
    let error = rig.engine.sweep(&mut rig.world, &mut rig.log).unwrap_err();
    assert_eq!(error.to_string(), "1 panic during a sweep; a releaser: zero");
    assert_eq!(rig.logged(), "-b -c");
}

#[test]
fn what_is_taken_back_or_drained_is_not_released() {
    let mut rig = Rig::default();
    let (names, others) = (logging(&mut rig), logging(&mut rig));
    let mut kept = names.manage("old");
    *kept = "kept";
    assert_eq!(kept.into_inner(), "kept");
    drop((names.manage("drained"), others.manage("a"), names.manage("b")));
    assert_eq!(names.drain().next(), Some("drained"));
    assert_eq!(rig.swept(), "-a -b");
}

#[test]
fn values_outlast_the_engine_and_are_dropped_safely_after_that() {
    let (mut rig, drops) = (Rig::default(), Counter::default());
    let releaser = rig.engine.add_releaser(|_: Dropper<0>, _| unreachable!("there is no sweep"));
    let [early, late, last] =
        [false, false, true].map(|panics| releaser.manage(Dropper(drops.clone(), panics)));
    drop((early, rig, late));
    assert_eq!((releaser.pending(), drops.get()), (2, 0));
    assert_eq!((releaser.drain().count(), drops.get()), (2, 2));
    drop((releaser, last));
    assert_eq!(drops.get(), 3);
}

#[test]
fn a_stream_of_values_and_a_long_round_starve_neither_them_nor_the_background() {
    let mut rig = Rig::default();
    let (names, [a, ..]) = (logging(&mut rig), rig.family());
    let crowd = rig.engine.spawn_batch(&mut rig.world, [(); 5000]);
    rig.engine.destroy_batch(&mut rig.world, &crowd).unwrap();
    rig.engine.destroy_in_background(a);
    for _ in 0..40 {
        drop([(); 50].map(|()| names.manage("value")));
        rig.slice(20);
        assert!(rig.logged().contains("-value"));
    }
    assert!(rig.is_destroyed(a));
}

#[test]
fn a_few_values_leave_the_background_its_share() {
    let mut rig = Rig::default();
    let (names, [a, ..]) = (logging(&mut rig), rig.family());
    let crowd = rig.engine.spawn_batch(&mut rig.world, [(); 5000]);
    rig.engine.destroy_batch(&mut rig.world, &crowd).unwrap();
    rig.engine.destroy_in_background(a);
    drop(names.manage("value"));
    rig.slice(1600);
    assert_eq!(rig.logged(), "-value a b c d ~d ~c ~b ~a");
}
