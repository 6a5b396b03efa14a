//! The log of changed parents.

use ebbtide::Commands;
use ebbtide::hecs::Entity;

use crate::common::Rig;

fn moves(rig: &mut Rig) -> Vec<(Entity, Option<Entity>, Option<Entity>)> {
    rig.engine.take_moves().iter().map(|it| (it.child(), it.from(), it.to())).collect()
}

#[test]
fn each_change_of_a_parent_is_logged_in_order() {
    let mut rig = Rig::default();
    let [a, b, c, d] = rig.family();
    rig.engine.detach(&mut rig.world, d).unwrap();
    rig.engine.set_move_log(true);
    let Rig { engine, world, .. } = &mut rig;
    engine.attach_dependency(world, a, d).unwrap();
    engine.attach_before(world, b, c).unwrap();
    assert!(engine.reparent(world, b, a).is_err());
    let mut commands = Commands::new();
    commands.reparent(c, d);
    commands.detach(c);
    engine.submit(commands);
    rig.sweep();
    let expected =
        [(d, None, Some(a)), (c, Some(b), Some(a)), (d, Some(a), Some(c)), (c, Some(a), None)];
    assert_eq!(moves(&mut rig), expected);
    assert_eq!(moves(&mut rig), []);
}

#[test]
fn spawning_dying_and_a_new_place_among_siblings_are_no_moves() {
    let mut rig = Rig::default();
    rig.engine.set_move_log(true);
    let [a, b, _, d] = rig.family();
    let Rig { engine, world, .. } = &mut rig;
    engine.attach_before(world, b, d).unwrap();
    engine.reparent(world, a, d).unwrap();
    engine.detach(world, a).unwrap();
    let mut commands = Commands::new();
    commands.spawn_child_reserved(world, d, ());
    engine.submit(commands);
    rig.destroy(b);
    rig.sweep();
    assert_eq!(moves(&mut rig), []);
}

#[test]
fn an_orphan_moves_when_the_engine_learns_of_its_parents_end() {
    let mut rig = Rig::default();
    let [_, b, c, _] = rig.family();
    rig.engine.set_move_log(true);
    rig.world.despawn(b).unwrap();
    rig.root("heir");
    assert_eq!(moves(&mut rig), [(c, Some(b), None)]);
}

#[test]
fn a_restore_empties_the_log_and_leaves_it_on() {
    let mut rig = Rig::default();
    let [a, b] = [(); 2].map(|()| rig.engine.spawn(&mut rig.world, ()));
    let snapshot = rig.engine.snapshot(&rig.world).unwrap();
    rig.engine.set_move_log(true);
    rig.engine.attach(&mut rig.world, a, b).unwrap();
    rig.engine.restore(&mut rig.world, &snapshot).unwrap();
    rig.engine.attach(&mut rig.world, b, a).unwrap();
    assert_eq!(moves(&mut rig), [(a, None, Some(b))]);
}
