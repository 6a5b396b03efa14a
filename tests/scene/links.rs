//! Links, pauses and moves in copies, streams and checkpoints.

use ebbtide::hecs::Entity;
use ebbtide::{Budget, Lifecycle, Link};
use ebbtide_scene::{Scene, Stream};

use crate::common::{Joins, Likes, Uses};
use crate::game::{Game, Physics};

impl Game {
    fn add_link<L: Link>(&mut self, source: Entity, target: Entity) {
        self.engine.link::<L>(&mut self.world, source, target).unwrap();
    }

    fn linked_from<L: Link>(&self, source: Entity) -> Vec<Entity> {
        self.engine.hierarchy(&self.world).targets::<L>(source).unwrap().collect()
    }

    fn linked_to(&self, target: Entity) -> Vec<Entity> {
        self.engine.hierarchy(&self.world).links_to(target).unwrap().map(|it| it.source()).collect()
    }

    /// A root, and a child of it for each other label.
    fn flat<const N: usize>(&mut self, labels: [&str; N]) -> [Entity; N] {
        let root = self.add(None, labels[0]);
        std::array::from_fn(|n| if n == 0 { root } else { self.add(Some(root), labels[n]) })
    }

    fn begin(&mut self, scene: &Scene<Physics>) -> Stream<Physics> {
        scene.stream(&mut self.engine, &mut self.world, &mut self.physics).unwrap()
    }

    fn step(&mut self, stream: &mut Stream<Physics>) -> bool {
        stream
            .advance(&mut self.engine, &mut self.world, &mut self.physics, Budget::steps(1))
            .unwrap()
    }
}

#[test]
fn a_copy_has_its_own_links_and_pauses_in_order_and_makes_no_move() {
    for is_streamed in [false, true] {
        let mut game = Game::new();
        let ([root, a, b, c], mesh) = (game.flat(["root", "a", "b", "c"]), game.add(None, "mesh"));
        let device = game.add(None, "device");
        game.engine.attach_dependency(&mut game.world, root, device).unwrap();
        [(a, c), (a, b), (root, b), (mesh, a)]
            .into_iter()
            .for_each(|(from, to)| game.add_link::<Likes>(from, to));
        game.add_link::<Uses>(c, mesh);
        game.aim(root, &[c]);
        game.engine.pause(&mut game.world, b).unwrap();
        let (scene, before) = (game.prefab(root).unwrap(), game.world.len());

        game.engine.set_move_log(true);
        let copy = if is_streamed {
            let mut stream = game.begin(&scene);
            while !game.step(&mut stream) {}
            stream.instance().clone()
        } else {
            game.spawn(&scene).unwrap()
        };
        let [new_root, new_a, new_b, new_c] = [root, a, b, c].map(|it| copy.get(it).unwrap());
        assert_eq!(game.linked_from::<Likes>(new_a), [new_c, new_b]);
        assert_eq!((game.linked_to(new_b), game.linked_to(new_a)), (vec![new_a, new_root], vec![]));
        assert_eq!(game.linked_to(mesh), [c, new_c]);
        let is_paused = |entity| game.world.get::<&Lifecycle>(entity).unwrap().is_paused();
        assert_eq!([new_root, new_b].map(is_paused), [false, true]);
        assert_eq!((game.engine.take_moves(), game.world.len()), (vec![], before + 5));
    }
}

#[test]
fn a_link_to_the_outside_reaches_no_stranger() {
    let (mut game, mut other) = (Game::new(), Game::new());
    let (mesh, oak) = (game.add(None, "mesh"), game.add(None, "oak"));
    game.add_link::<Uses>(oak, mesh);
    let scene = game.prefab(oak).unwrap();
    other.world.spawn_at(mesh, ());
    other.engine.adopt(&mut other.world, mesh).unwrap();
    assert_eq!(game.destroyed(oak), "oak ~oak mesh ~mesh");
    for game in [&mut game, &mut other] {
        let copy = game.spawn(&scene).unwrap().root();
        assert_eq!(game.linked_from::<Uses>(copy), []);
    }
}

#[test]
fn what_needs_the_doomed_is_not_copied() {
    let mut game = Game::new();
    let [root, spark, joint, wheel, strut] =
        game.flat(["root", "spark", "joint", "wheel", "strut"]);
    let [car, axle] = game.flat(["car", "axle"]);
    for (source, target) in [(spark, joint), (joint, spark), (joint, axle), (strut, wheel)] {
        game.add_link::<Joins>(source, target);
    }
    [car, root].into_iter().for_each(|it| game.engine.destroy_deferred(it));
    let copy = game.spawn(&game.prefab(root).unwrap()).unwrap();
    assert_eq!(
        [spark, joint, wheel, strut].map(|it| copy.get(it).is_some()),
        [false, false, true, true]
    );
}

#[test]
fn a_stream_keeps_what_it_is_going_to_own() {
    let mut game = Game::new();
    let ([root, bark, oak, elm], atlas) =
        (game.flat(["root", "bark", "oak", "elm"]), game.add(None, "atlas"));
    [(oak, bark), (elm, bark), (elm, atlas)]
        .into_iter()
        .for_each(|(a, b)| game.add_link::<Uses>(a, b));
    let mut stream = game.begin(&game.prefab(root).unwrap());
    assert_eq!(game.destroyed(root), "root bark oak elm ~elm ~oak ~bark ~root");
    while stream.instance().get(oak).is_none_or(|it| game.linked_from::<Uses>(it).is_empty()) {
        game.step(&mut stream);
    }
    assert_eq!(game.destroyed(stream.instance().get(oak).unwrap()), "oak ~oak");
    while !game.step(&mut stream) {}
    assert_eq!(game.swept(), "");
    assert_eq!(
        game.destroyed(stream.instance().get(elm).unwrap()),
        "elm ~elm bark atlas ~bark ~atlas"
    );
}

#[test]
fn a_cancelled_stream_lets_go_of_it() {
    let mut game = Game::new();
    let ([root, oak], atlas) = (game.flat(["root", "oak"]), game.add(None, "atlas"));
    game.add_link::<Uses>(oak, atlas);
    let stream = game.begin(&game.prefab(root).unwrap());
    game.destroyed(root);
    assert_eq!(game.destroyed(stream.root()), "root ~root atlas ~atlas");
    assert!(game.world.is_empty());
}

#[test]
fn a_streamed_joint_goes_if_the_game_has_destroyed_the_place_of_its_body() {
    let mut game = Game::new();
    let [root, joint, car] = game.flat(["root", "joint", "car"]);
    let wheel = game.add(Some(car), "wheel");
    game.add_link::<Joins>(joint, wheel);
    let mut stream = game.begin(&game.prefab(root).unwrap());
    while stream.instance().get(car).is_none() {
        game.step(&mut stream);
    }
    assert_eq!(game.destroyed(stream.instance().get(car).unwrap()), "car ~car");
    while !game.step(&mut stream) {}
    assert_eq!(game.swept(), "joint ~joint");
}

#[test]
fn shared_ownership_is_rolled_back_with_the_game() {
    let mut game = Game::new();
    let [mesh, oak] = ["mesh", "oak"].map(|label| game.add(None, label));
    game.give_body(mesh, 1);
    game.add_link::<Uses>(oak, mesh);
    let checkpoint = game.capture().unwrap();
    for _ in 0..2 {
        assert_eq!((game.destroyed(oak), game.physics.count()), ("oak ~oak mesh ~mesh".into(), 0));
        game.restore(&checkpoint).unwrap();
    }
}
