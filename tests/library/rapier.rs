//! A level with real bodies and joints, edited while it runs.

#[path = "../../examples/prefab/physics.rs"]
mod physics;

use ebbtide_scene::Library;
use physics::{Ball, Body, Joint};
use rapier2d::prelude::PhysicsWorld;

use crate::common::empty;
use crate::game::{edited, find};

const CART: &str = r##"(entities: [
    (id: "cart", components: {"Body": (radius: 0.5, height: 9)}),
    (id: "wheel", parent: "cart", components: {"Body": (radius: 0.2, height: 8), "Joint": (to: "#cart", at: (0, -1))}),
])"##;

const TRAIN: &str = r##"(entities: [
    (id: "train"),
    (id: "first", parent: "train", prefab: "cart", components: {"Joint": (to: "#second/wheel", at: (0, 1))}),
    (id: "second", parent: "train", prefab: "cart", components: {"Body": (radius: 0.6)}),
])"##;

#[test]
fn a_body_that_is_made_again_keeps_its_motion_and_its_joints() {
    let ((mut engine, mut world), mut rapier) = (empty::<PhysicsWorld>(), PhysicsWorld::default());
    let mut library = Library::new(physics::schema(&physics::resources(&mut engine)));
    library.insert("cart", CART.as_bytes()).unwrap();
    library.insert("train", TRAIN.as_bytes()).unwrap();
    let train =
        library.scene("train").unwrap().spawn(&mut engine, &mut world, &mut rapier).unwrap();
    let [first, wheel] = find(&train, ["first", "second/wheel"]);
    (0..30).for_each(|_| rapier.step());
    let body = |world: &ebbtide::hecs::World, entity| *world.get::<&Body>(entity).unwrap().0;
    let (kept, before) = (body(&world, first), Ball::of(body(&world, wheel), &rapier));
    assert!(before.height < 7.5);

    library.insert("cart", edited(CART, "0.2", "0.3").as_bytes()).unwrap();
    library.reload(&mut engine, &mut world, &mut rapier).unwrap();
    engine.sweep(&mut world, &mut rapier).unwrap();
    let after = Ball::of(body(&world, wheel), &rapier);
    assert_eq!((after.radius, after.height, after.velocity), (0.3, before.height, before.velocity));
    assert_eq!(
        (body(&world, first), rapier.bodies.len(), rapier.impulse_joints.len()),
        (kept, 4, 3)
    );
    let coupling = rapier.impulse_joints.get(*world.get::<&Joint>(first).unwrap().handle).unwrap();
    assert_eq!([coupling.body1(), coupling.body2()], [kept, body(&world, wheel)]);

    (0..30).for_each(|_| rapier.step());
    engine.destroy_now(&mut world, &mut rapier, train.root()).unwrap();
    assert_eq!((world.len(), rapier.bodies.len(), rapier.impulse_joints.len()), (0, 0, 0));
}
