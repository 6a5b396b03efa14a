//! Links, and what their policies destroy.

use ebbtide::hecs::{Entity, World};
use ebbtide::{Budget, Cause, Commands, Engine, Error, Link, LinkKind, LinkPolicy};

use crate::common::{Joins, Likes, Rig, Uses, Visits};

fn log_cause(rig: &mut Rig, entity: Entity) {
    let mut builder = rig.engine.edit(&mut rig.world, entity).unwrap();
    builder.destructor(|t| {
        let cause = format!("{:?}", t.cause());
        t.context().push(cause);
    });
}

#[test]
fn links_are_many_to_many_and_keep_their_order() {
    let mut rig = Rig::default();
    let [a, b, c] = rig.roots(["a", "b", "c"]);
    for (source, target) in [(a, c), (b, c), (a, b), (c, a), (a, a), (a, c)] {
        rig.link::<Likes>(source, target);
    }
    assert_eq!((rig.targets::<Likes>(a), rig.sources::<Likes>(c)), (vec![c, b, a], vec![a, b]));
    assert_eq!(rig.targets::<Uses>(a), []);
    for _ in 0..2 {
        rig.unlink::<Likes>(a, c);
    }
    rig.link::<Likes>(a, c);
    assert_eq!((rig.targets::<Likes>(a), rig.sources::<Likes>(c)), (vec![b, a, c], vec![b, a]));

    rig.destroy(c);
    assert_eq!(rig.swept(), "c ~c");
    assert_eq!((rig.targets::<Likes>(a), rig.sources::<Likes>(a)), (vec![b, a], vec![a]));
}

#[test]
fn tools_can_read_and_make_links_without_their_types() {
    let mut rig = Rig::default();
    let [a, b] = rig.roots(["a", "b"]);
    let from_file = LinkKind::new("Uses", LinkPolicy::Weak);
    rig.engine.link_by_kind(&mut rig.world, &from_file, a, b).unwrap();
    rig.link::<Likes>(a, b);
    rig.engine.watch(&mut rig.world, a, b, |_| ()).unwrap();
    assert_eq!(rig.targets::<Uses>(a), [b]);

    rig.engine.register_link(&LinkKind::of::<Uses>()).unwrap();
    rig.engine.register_link(&from_file).unwrap();
    let links: Vec<_> = rig.engine.hierarchy(&rig.world).links_to(b).unwrap().collect();
    let kinds: Vec<_> = links.iter().map(|it| (it.kind().name(), it.kind().policy())).collect();
    assert_eq!(kinds, [("Likes", LinkPolicy::Weak), ("Uses", LinkPolicy::Owns)]);
    assert!(links[0].serial() > links[1].serial());
}

#[test]
fn misuse_is_refused_and_changes_nothing() {
    struct Impostor;
    impl Link for Impostor {
        const NAME: &'static str = "Uses";
        const POLICY: LinkPolicy = LinkPolicy::Weak;
    }
    let mut rig = Rig::default();
    let [a, b, dying, gone] = rig.roots(["a", "b", "dying", "gone"]);
    let (plain, foreign) = (rig.world.spawn(()), Engine::new().spawn(&mut rig.world, ()));
    rig.link::<Uses>(a, b);
    rig.destroy(dying);
    rig.world.despawn(gone).unwrap();
    let Rig { engine, world, .. } = &mut rig;
    for (end, error) in [
        (dying, Error::Destroying(dying)),
        (gone, Error::Destroyed(gone)),
        (plain, Error::NotDestroyable(plain)),
        (foreign, Error::OtherEngine(foreign)),
    ] {
        for call in [Engine::link::<Uses>, Engine::unlink::<Uses>] {
            assert_eq!(call(engine, world, a, end), Err(error.clone()));
            assert_eq!(call(engine, world, end, b), Err(error.clone()));
        }
    }
    let taken = Some(Error::LinkNameTaken("Uses".into()));
    assert_eq!(engine.link::<Impostor>(world, b, a).err(), taken);
    assert_eq!(engine.unlink::<Impostor>(world, a, b).err(), taken);
    assert_eq!(engine.hierarchy(world).targets::<Impostor>(a).err(), taken);
    assert_eq!((rig.targets::<Uses>(a), rig.sources::<Uses>(b)), (vec![b], vec![a]));
    assert_eq!(rig.swept(), "dying ~dying");
}

#[test]
fn a_source_dies_in_the_round_of_what_it_needs_and_can_read_its_links() {
    let mut rig = Rig::default();
    let [wheel, axle, joint, spark] = rig.roots(["wheel", "axle", "joint", "spark"]);
    [(joint, wheel), (joint, axle), (spark, joint)]
        .into_iter()
        .for_each(|(a, b)| rig.link::<Joins>(a, b));
    log_cause(&mut rig, joint);
    rig.engine.edit(&mut rig.world, joint).unwrap().finalizer(move |t| {
        assert!(t.hierarchy().targets::<Joins>(joint).unwrap().eq([wheel, axle]));
    });
    rig.destroy(axle);
    assert_eq!(rig.swept(), "axle joint LostTarget spark ~axle ~joint ~spark");
    assert_eq!((rig.states(&[wheel]), rig.sources::<Joins>(wheel)), ("A".into(), vec![]));
}

#[test]
fn an_owned_target_goes_after_its_last_owner_of_any_kind_holds_included() {
    let mut rig = Rig::default();
    let [mesh, oak, elm] = rig.roots(["mesh", "oak", "elm"]);
    rig.link::<Uses>(oak, mesh);
    rig.link::<Visits>(elm, mesh);
    log_cause(&mut rig, mesh);
    let hold = rig.engine.hold(&rig.world, elm).unwrap();
    [oak, elm].into_iter().for_each(|it| rig.destroy(it));
    assert_eq!((rig.swept(), rig.states(&[mesh])), ("oak elm ~oak".into(), "A".into()));
    drop(hold);
    assert_eq!(rig.swept(), "~elm mesh Unowned ~mesh");
}

#[test]
fn a_target_that_gains_an_owner_before_the_sweep_lives() {
    let mut rig = Rig::default();
    let [mesh, oak, elm] = rig.roots(["mesh", "oak", "elm"]);
    rig.link::<Uses>(oak, mesh);
    rig.unlink::<Uses>(oak, mesh);
    assert_eq!(rig.engine.requested_teardowns(&rig.world), [mesh]);
    rig.link::<Visits>(elm, mesh);
    assert_eq!(rig.engine.requested_teardowns(&rig.world), []);
    assert_eq!(rig.swept(), "");

    let mut commands = Commands::new();
    commands.unlink::<Visits>(elm, mesh);
    commands.link::<Uses>(oak, mesh);
    rig.engine.submit(commands);
    assert_eq!(rig.swept(), "");
    rig.unlink::<Uses>(oak, mesh);
    assert_eq!(rig.swept(), "mesh ~mesh");
}

#[test]
fn destroy_now_takes_along_what_its_links_doom_and_nothing_else() {
    let mut rig = Rig::default();
    let [body, joint, mesh, other, spare] = rig.roots(["body", "joint", "mesh", "other", "spare"]);
    rig.link::<Joins>(joint, body);
    rig.link::<Uses>(joint, mesh);
    rig.link::<Uses>(other, spare);
    rig.unlink::<Uses>(other, spare);
    rig.engine.destroy_now(&mut rig.world, &mut rig.log, body).unwrap();
    assert_eq!(rig.logged(), "body joint ~body ~joint mesh ~mesh");
    assert_eq!(rig.swept(), "spare ~spare");
}

#[test]
fn what_a_background_teardown_leaves_unowned_goes_in_the_background() {
    let mut rig = Rig::default();
    let [level, atlas] = rig.roots(["level", "atlas"]);
    rig.engine.spawn_children(&mut rig.world, atlas, vec![(); 2000]).unwrap();
    rig.link::<Uses>(level, atlas);
    rig.engine.destroy_in_background(level);
    while !rig.is_destroyed(atlas) {
        let shot = rig.root("shot");
        rig.destroy(shot);
        rig.slice(100);
        assert!(rig.is_destroyed(shot));
    }
}

#[test]
fn a_raw_despawn_counts_once_the_engine_learns_of_it() {
    type Lesson = fn(&mut Rig, Entity, Entity);
    let lessons: [Lesson; 5] = [
        |rig, _, lost| rig.destroy(lost),
        |rig, _, lost| rig.engine.destroy_deferred(lost),
        |rig, parent, _| rig.destroy(parent),
        |rig, parent, _| rig.engine.destroy_children(&mut rig.world, parent).unwrap(),
        |rig, _, lost| {
            rig.world.spawn_at(lost, ());
            rig.engine.adopt(&mut rig.world, lost).unwrap();
            assert_eq!((rig.targets::<Uses>(lost), rig.sources::<Joins>(lost)), (vec![], vec![]));
        },
    ];
    for lesson in lessons {
        let mut rig = Rig::default();
        let parent = rig.engine.spawn(&mut rig.world, ());
        let (lost, [joint, mesh]) = (rig.child(parent, "lost"), rig.roots(["joint", "mesh"]));
        rig.link::<Joins>(joint, lost);
        rig.link::<Uses>(lost, mesh);
        rig.world.despawn(lost).unwrap();
        assert_eq!((rig.targets::<Joins>(joint), rig.sources::<Uses>(mesh)), (vec![], vec![]));
        lesson(&mut rig, parent, lost);
        assert_eq!(rig.swept(), "joint mesh ~joint ~mesh");
    }
}

#[test]
fn a_shutdown_ends_owners_first_and_rings_last() {
    let mut rig = Rig::default();
    let [yin, yang, mesh, oak] = rig.roots(["yin", "yang", "mesh", "oak"]);
    [(yin, yang), (yang, yin), (oak, mesh)].into_iter().for_each(|(a, b)| rig.link::<Uses>(a, b));
    let hold = rig.engine.hold(&rig.world, oak).unwrap();
    assert_eq!(rig.engine.shutdown(&mut rig.world, &mut rig.log).unwrap().waiting(), 1);
    assert_eq!(rig.states(&[yin, yang, mesh, oak]), "XXAD");
    rig.logged();
    drop(hold);
    assert_eq!(rig.swept(), "~oak mesh ~mesh");
}

/// At this size, anything quadratic or recursive would never end.
#[test]
fn hubs_and_chains_take_linear_time_and_keep_to_the_budget() {
    const MANY: usize = 200_000;
    type Shape = fn(&mut Engine<usize>, &mut World, [Entity; 3]) -> Result<(), Error>;
    let shapes: [Shape; 4] = [
        |engine, world, [hub, _, it]| engine.link::<Joins>(world, it, hub),
        |engine, world, [hub, _, it]| engine.link::<Uses>(world, hub, it),
        |engine, world, [_, last, it]| engine.link::<Joins>(world, it, last),
        |engine, world, [_, last, it]| engine.link::<Uses>(world, last, it),
    ];
    for shape in shapes {
        let (mut engine, mut world, mut calls) = (Engine::<usize>::default(), World::new(), 0);
        engine.add_hook(|(): &(), t| *t.context() += 1);
        let all = engine.spawn_batch(&mut world, vec![((),); MANY]);
        for pair in all.windows(2).chain(all.windows(2)) {
            shape(&mut engine, &mut world, [all[0], pair[0], pair[1]]).unwrap();
        }
        engine.destroy(&mut world, all[0]).unwrap();
        let mut slices = 1;
        while !engine
            .sweep_within(&mut world, &mut calls, Budget::steps(1000))
            .unwrap()
            .is_finished()
        {
            slices += 1;
        }
        assert_eq!((world.len(), calls), (0, MANY));
        assert!((MANY / 200..MANY / 50).contains(&slices), "{slices}");
    }
}

#[test]
fn a_link_between_two_hubs_is_found_at_once() {
    const MANY: usize = 100_000;
    let mut rig = Rig::default();
    let all = rig.engine.spawn_batch(&mut rig.world, vec![(); MANY]);
    let (from, to) = (all[0], all[1]);
    for &other in &all[2..] {
        rig.link::<Likes>(from, other);
        rig.link::<Likes>(other, to);
    }
    for _ in 0..MANY {
        rig.link::<Likes>(from, to);
        rig.link::<Likes>(from, to);
        rig.unlink::<Likes>(from, to);
    }
    assert_eq!(rig.targets::<Likes>(from), all[2..]);
    assert_eq!(rig.engine.audit(&rig.world), []);
}

#[test]
fn a_hook_can_read_links_and_gets_the_cause() {
    let mut rig = Rig::default();
    let [oak, mesh] = [1_u8, 2].map(|number| rig.engine.spawn(&mut rig.world, (number,)));
    rig.link::<Uses>(oak, mesh);
    rig.engine.add_hook(move |&number: &u8, t| {
        let targets = t.hierarchy().targets::<Uses>(t.entity()).unwrap().count();
        let expected = if number == 1 { (1, Cause::Requested) } else { (0, Cause::Unowned) };
        assert_eq!((targets, t.cause()), expected);
    });
    rig.destroy(oak);
    assert_eq!(rig.sweep().destroyed(), 2);
}
