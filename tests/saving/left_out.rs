//! Snapshots without some entities, whose obstacles do not count. The model has random ones.

use std::time::Duration;

use ebbtide::hecs::Entity;
use ebbtide::{Budget, Commands, Error, Hold, Obstacle, Snapshot, SnapshotOptions};

use crate::common::Rig;
use crate::stage::Stage;

fn snapshot_without(stage: &Stage, left_out: &[Entity]) -> Result<Snapshot, Error> {
    stage.engine.snapshot_without(&stage.world, SnapshotOptions::new(), left_out)
}

/// What the first sweep of the loaded game logs, and how many destroyables that leaves.
fn played_without(stage: &Stage, left_out: &[Entity]) -> (String, usize) {
    let mut loaded = stage.loaded(&snapshot_without(stage, left_out).unwrap());
    let report = loaded.sweep();
    assert_eq!((report.waiting(), report.missing(), report.failures()), (0, 0, &[][..]));
    assert_eq!(loaded.engine.audit(&loaded.world), []);
    (loaded.logged(), loaded.engine.survivors(&loaded.world).len())
}

fn hold(rig: &mut Rig, entity: Entity) -> Hold {
    rig.engine.hold(&rig.world, entity).unwrap()
}

fn refusal(obstacle: Obstacle, entity: Entity) -> Result<Snapshot, Error> {
    Err(Error::CannotSave { obstacle, entity: Some(entity) })
}

#[test]
fn a_particle_that_is_dying_and_held() {
    let mut stage = Stage::new();
    let [particle, enemy, _player] = ["particle", "enemy", "player"].map(|it| stage.add(None, it));
    let Rig { engine, world, log } = &mut *stage;
    let hold = engine.hold(world, particle).unwrap();
    engine.destroy_now(world, log, particle).unwrap();
    stage.destroy(enemy);
    assert_eq!(played_without(&stage, &[particle]), ("enemy ~enemy".into(), 1));
    drop(hold);
    assert_eq!(played_without(&stage, &[particle]), ("enemy ~enemy".into(), 1));
}

#[test]
fn a_teardown_after_any_step_however_it_was_asked_for() {
    let ways: [fn(&mut Rig, Entity); 5] = [
        |rig, it| rig.destroy(it),
        |rig, it| rig.engine.destroy_deferred(it),
        |rig, it| rig.engine.destroy_in_background(it),
        |rig, it| rig.engine.destroy_after(&rig.world, it, Duration::ZERO).unwrap(),
        |rig, it| drop(rig.engine.own(&rig.world, it)),
    ];
    for (way, steps) in (0..ways.len()).flat_map(|way| (0..40).map(move |steps| (way, steps))) {
        let mut stage = Stage::new();
        let (player, [a, ..], [other, ..]) =
            (stage.add(None, "player"), stage.family(), stage.family());
        [a, other].into_iter().for_each(|it| ways[way](&mut stage, it));
        (0..steps).for_each(|_| _ = stage.slice(1));
        stage.engine.destroy_deferred(player);
        let expected = ("player ~player".into(), 0);
        assert_eq!(played_without(&stage, &[a, other]), expected, "way {way}, after {steps}");
    }
}

#[test]
fn ancestors_that_wait_only_for_it_go_on() {
    for has_own_teardown in [false, true] {
        let mut stage = Stage::new();
        let [a, b, c, _] = stage.family();
        let _hold = hold(&mut stage, c);
        if has_own_teardown {
            stage.destroy(c);
        }
        stage.destroy(b);
        stage.destroy(a);
        stage.sweep();
        assert_eq!(played_without(&stage, &[c]), ("~b ~d ~a".into(), 0));

        let subtree = SnapshotOptions::new().subtree(a);
        let snapshot = stage.engine.snapshot_without(&stage.world, subtree, &[c]).unwrap();
        assert_eq!(stage.loaded(&snapshot).swept(), "~b ~d ~a");
    }
}

#[test]
fn an_ancestor_of_background_work_is_saved_before_its_round_and_while_it_waits() {
    let mut stage = Stage::new();
    let [a, b, ..] = stage.family();
    let Rig { engine, world, .. } = &mut *stage;
    engine.spawn_children(world, b, [(); 1000]).unwrap();
    engine.destroy_in_background(b);
    engine.destroy_deferred(a);
    engine.mark_within(world, Budget::steps(100)).unwrap();
    assert_eq!(played_without(&stage, &[b]), ("a d ~d ~a".into(), 0));
    stage.slice(100);
    assert_eq!(played_without(&stage, &[b]), ("~d ~a".into(), 0));
}

#[test]
fn what_is_saved_still_has_its_own_obstacles() {
    let mut stage = Stage::new();
    let [a, _, c, d] = stage.family();
    let holds = [c, d].map(|it| hold(&mut stage, it));
    stage.destroy(a);
    stage.sweep();
    assert_eq!(snapshot_without(&stage, &[c]), refusal(Obstacle::Hold, d));
    drop(holds);
    assert_eq!(snapshot_without(&stage, &[c]), refusal(Obstacle::Teardown, a));

    // Half marked, and then half run.
    for steps in [2, 9] {
        let mut stage = Stage::new();
        let ([a, ..], particle) = (stage.family(), stage.add(None, "particle"));
        stage.destroy(particle);
        stage.engine.destroy_deferred(a);
        stage.slice(steps);
        assert_eq!(snapshot_without(&stage, &[particle]), refusal(Obstacle::Teardown, a));
    }
}

#[test]
fn a_bystander_that_is_left_out_excuses_no_interrupted_sweep() {
    let mut stage = Stage::new();
    let [particle, first, second] = ["particle", "first", "second"].map(|it| stage.add(None, it));
    [first, second].into_iter().for_each(|it| stage.engine.destroy_deferred(it));
    stage.slice(1);
    let refusal = Error::CannotSave { obstacle: Obstacle::Teardown, entity: None };
    assert_eq!(snapshot_without(&stage, &[particle]), Err(refusal));
}

#[test]
fn its_watches_and_the_commands_that_name_it() {
    let mut stage = Stage::new();
    let [ship, trail] = ["ship", "trail"].map(|it| stage.add(None, it));
    let (Rig { engine, world, .. }, mut commands) = (&mut *stage, Commands::new());
    engine.watch(world, trail, ship, |t| t.context().push("watched".into())).unwrap();
    commands.attach(ship, trail);
    engine.submit(commands);
    engine.destroy_deferred(ship);
    assert_eq!(played_without(&stage, &[trail]), ("ship ~ship".into(), 0));

    let Rig { engine, world, .. } = &mut *stage;
    engine.register_destructor(world, ship, |_| ()).unwrap();
    assert_eq!(snapshot_without(&stage, &[trail]), refusal(Obstacle::Closure, ship));
}

#[test]
fn a_held_part_that_other_code_has_despawned() {
    let mut stage = Stage::new();
    let [a, b, c, _] = stage.family();
    let _hold = hold(&mut stage, b);
    stage.destroy(a);
    stage.sweep();
    stage.world.despawn(b).unwrap();
    assert_eq!(played_without(&stage, &[a]), ("~c".into(), 0));
    assert_eq!(played_without(&stage, &[a, c]), (String::new(), 0));
}

#[test]
fn a_schema_leaves_out_a_particle_that_is_dying_and_held() {
    struct Particle;
    let (mut stage, mut schema) = (Stage::new(), ebbtide_scene::Schema::default());
    schema.add::<String>();
    schema.leave_out_entities_with::<Particle>();
    let [a, _, c, _] = stage.family();
    stage.world.insert_one(c, Particle).unwrap();
    let _hold = hold(&mut stage, c);
    stage.destroy(a);
    assert_eq!(stage.swept(), "a b c d");

    let Rig { engine, world, log } = &mut *stage;
    schema.capture(engine, world, log).unwrap().restore(engine, world, log).unwrap();
    assert_eq!((stage.swept(), stage.world.len()), ("~d ~b ~a".into(), 0));
}
