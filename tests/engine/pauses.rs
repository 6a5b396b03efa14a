//! Switching subtrees off.

use std::time::Duration;

use ebbtide::hecs::Entity;
use ebbtide::{Commands, Error, Lifecycle, Shape};

use crate::common::Rig;

fn set_timer(rig: &mut Rig, entity: Entity, seconds: u64) {
    rig.engine.destroy_after(&rig.world, entity, Duration::from_secs(seconds)).unwrap();
}

fn after(rig: &mut Rig, seconds: u64) -> String {
    rig.engine.advance_time(Duration::from_secs(seconds));
    rig.swept()
}

#[test]
fn an_entity_is_paused_while_it_or_an_ancestor_has_a_pause() {
    let mut rig = Rig::default();
    let family @ [a, b, c, _] = rig.family();
    let archetypes = rig.world.archetypes().len();
    [b, a, a].into_iter().for_each(|it| rig.pause(it));
    assert_eq!(rig.pauses(&family), "PPPP");
    rig.resume(c);
    rig.resume(a);
    assert_eq!(rig.pauses(&family), "-PP-");
    assert_eq!(
        family.map(|it| rig.engine.hierarchy(&rig.world).has_pause(it).unwrap()),
        [false, true, false, false]
    );
    assert_eq!(
        rig.world.query_mut::<&Lifecycle>().into_iter().filter(|it| it.is_active()).count(),
        2
    );
    rig.resume(b);
    assert_eq!((rig.pauses(&family), rig.world.archetypes().len()), ("----".into(), archetypes));
}

#[test]
fn what_comes_below_is_paused_and_what_leaves_is_not() {
    let mut rig = Rig::default();
    let [a, b, c, d] = rig.family();
    rig.pause(d);
    let Rig { engine, world, .. } = &mut rig;
    let mut new = engine.spawn_children(world, d, [(); 40]).unwrap();
    new.push(engine.spawn_child(world, d, ()).unwrap());
    new.push(engine.spawner(world).spawn(&Shape::new(), Some(d), |_, _| ()).unwrap());
    let mut commands = Commands::new();
    new.push(commands.spawn_child_reserved(world, d, ()));
    commands.reparent(d, b);
    engine.submit(commands);
    rig.sweep();
    assert_eq!((rig.pauses(&new), rig.pauses(&[a, b, c])), ("P".repeat(43), "-PP".into()));

    rig.engine.detach(&mut rig.world, b).unwrap();
    rig.engine.detach(&mut rig.world, d).unwrap();
    assert_eq!(rig.pauses(&[b, c, d]), "--P");
}

#[test]
fn timers_stand_still_and_keep_their_order() {
    let mut rig = Rig::default();
    let [a, b, c, d] = rig.family();
    [(d, 3), (c, 3)].into_iter().for_each(|(entity, seconds)| set_timer(&mut rig, entity, seconds));
    assert_eq!(after(&mut rig, 1), "");
    rig.pause(a);
    set_timer(&mut rig, b, 5);
    assert_eq!(after(&mut rig, 100), "");
    assert_eq!(rig.engine.time_left(&rig.world, d), Ok(Some(Duration::from_secs(2))));
    rig.resume(a);
    assert_eq!(after(&mut rig, 1), "");
    assert_eq!(after(&mut rig, 1), "d c ~d ~c");
    assert_eq!(after(&mut rig, 3), "b ~b");

    set_timer(&mut rig, a, 0);
    let mut commands = Commands::new();
    commands.pause(a);
    rig.engine.submit(commands);
    assert_eq!(rig.swept(), "");
    rig.resume(a);
    assert_eq!(rig.swept(), "a ~a");
}

#[test]
fn the_paused_can_be_destroyed_and_stay_paused_until_they_go() {
    let mut rig = Rig::default();
    let family @ [a, b, ..] = rig.family();
    rig.pause(a);
    rig.destroy(b);
    assert_eq!((rig.states(&family), rig.pauses(&family)), ("ADDA".into(), "PPPP".into()));
    assert_eq!(rig.engine.pause(&mut rig.world, b), Err(Error::Destroying(b)));
    rig.resume(a);
    assert_eq!(rig.pauses(&family), "----");
    rig.pause(a);
    rig.destroy(a);
    assert_eq!(rig.swept(), "b c a d ~c ~b ~d ~a");
    let heirs = rig.family();
    rig.pause(heirs[3]);
    rig.resume(heirs[3]);
    assert_eq!(rig.pauses(&heirs), "----");
}

#[test]
fn the_orphans_of_a_despawned_entity_go_on_once_the_engine_learns_of_it() {
    let mut rig = Rig::default();
    let [a, b, c, d] = rig.family();
    [a, d].into_iter().for_each(|it| rig.pause(it));
    set_timer(&mut rig, c, 1);
    rig.world.despawn(a).unwrap();
    rig.destroy(a);
    assert_eq!(rig.pauses(&[b, c, d]), "--P");
    assert_eq!(after(&mut rig, 1), "c ~c");
}
