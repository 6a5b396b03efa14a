//! Rule 23, and other mistakes that have to be told or survived.

use ebbtide::{Engine, Obstacle, SnapshotOptions, hecs::World};
use ebbtide_di::{Context, Dependency, Lifespan, Provider, Registry};

use crate::rig::{App, Part, logged, message, part};

#[test]
fn rule_23_another_engine_or_world_is_an_error_and_neither_changes() {
    let [mut client, mut server] =
        [(); 2].map(|()| App::with([part("p", &[]).also_by_type().singleton()]));
    let [root, other] = [&client, &server].map(|app| app.root.clone());
    let kept = [client.part(&root, "p"), server.part(&other, "p")];
    drop(client.owner().lookup::<Part>());
    let factory = client.owner().factory::<Part, ()>().unwrap();
    let expected = "the context `root` was given an engine or a world that is not its own";
    for (own_engine, own_world) in [(false, false), (true, false), (false, true)] {
        let engine = if own_engine { &mut client.engine } else { &mut server.engine };
        let world = if own_world { &mut client.world } else { &mut server.world };
        let mut owner = root.owner(engine, world);
        assert!(!owner.is_open());
        let refusals = [
            message(owner.lookup::<Part>()),
            message(owner.lookup_named::<Part>("part:p")),
            message(owner.resolve::<Vec<ebbtide_di::Handle<Part>>>()),
            message(owner.resolve::<Context>()),
            message(owner.open("level")),
            message(owner.adopt(Part { name: "no", needs: Vec::new() })),
            message(owner.register(part("q", &[]))),
            message(owner.unregister::<Part>()),
            message(owner.factory::<Part, ()>()),
            message(owner.engine::<()>().map(drop)),
            message(owner.on_behalf_of(kept[0].entity(), |_| Ok(()))),
            message(factory.create(&mut owner, ())),
            message(root.exit(engine, world, &mut ())),
            message(root.clone().scope(engine, world, &mut (), |_| -> Result<(), _> { panic!() })),
        ];
        assert_eq!(refusals, [expected; 14]);
    }
    assert_eq!(message(factory.create(&mut server.owner(), ())), expected);
    assert_eq!(message(server.owner().for_context(&root).open("level")), expected);
    root.exit_deferred(&mut server.engine);
    root.exit_in_background(&mut server.engine);
    let report = server.engine.sweep(&mut server.world, &mut ()).unwrap();
    assert_eq!(report.failures(), [(); 2].map(|()| ebbtide::Error::OtherEngine(root.entity())));
    assert_eq!(
        (client.swept(), client.owner().is_open(), [client.world.len(), server.world.len()]),
        (String::new(), true, [2, 2])
    );
}

#[test]
fn a_closed_context_spares_the_entity_that_has_its_handle_now() {
    let mut app = App::with([]);
    let heir = app.root.entity();
    app.world.spawn_at(heir, ());
    app.engine.adopt(&mut app.world, heir).unwrap();
    app.root.exit_deferred(&mut app.engine);
    app.root.exit_in_background(&mut app.engine);
    app.exited(&app.root.clone());
    app.swept();
    assert!(app.world.contains(heir) && !app.owner().is_open());
}

#[test]
fn a_constructor_that_ends_its_own_context_leaves_nothing_behind() {
    for (how, at_once) in [("exit", "~own ~shared"), ("destroy", "")] {
        let mut app = App::with([
            part("own", &["shared"]),
            part("shared", &[]).scoped(),
            part("outer", &["rash"]),
        ]);
        let rash = Provider::from_fn(move |owner, ()| {
            let (needs, context) = (vec![owner.lookup_named("part:own")?], owner.context());
            let (engine, world) = owner.engine::<()>()?;
            match how {
                "exit" => drop(context.exit(engine, world, &mut ())?),
                _ => engine.destroy(world, context.entity())?,
            }
            Ok(Part { name: "rash", needs })
        });
        app.owner().register(rash.named("part:rash")).unwrap();
        let (root, level) = (app.root.clone(), app.owner().open("level").unwrap());
        assert_eq!(
            message(app.within(&level).lookup_named::<Part>("part:outer")),
            "cannot provide `part:rash`: the context `level` is closing or closed"
        );
        assert_eq!(logged(), at_once);
        assert_eq!(
            (at_once.to_owned() + &app.exited(&root), app.world.len()),
            ("~own ~shared".into(), 0)
        );
    }
}

#[test]
fn two_players_cannot_both_register_for_every_player() {
    let mut app = App::with([]);
    let [first, second] = [(); 2].map(|()| app.owner().open("player").unwrap());
    let id = |id: u8| Provider::value(id).named("player:id").within("player");
    app.within(&first).register(id(0)).unwrap();
    app.within(&first).register(id(1)).unwrap();
    assert_eq!(
        message(app.within(&second).register(id(2))),
        "another `player` has registered `player:id` for every `player`; give each its own with `Owner::open_with`"
    );
    app.exited(&first);
    app.within(&second).register(id(2)).unwrap();
}

/// Anything quadratic would not end.
#[test]
fn many_context_names_cost_little_and_make_a_short_message() {
    let mut app = App::with([]);
    for id in 0..50_000_u32 {
        let name = format!("p{id}");
        app.owner().register(Provider::value(id).named("player:id").within(&name)).unwrap();
        let player = app.owner().open(&name).unwrap();
        assert_eq!(
            app.within(&player).lookup_named::<u32>("player:id").unwrap().get().unwrap(),
            &id
        );
    }
    assert_eq!(
        message(app.owner().lookup_named::<u32>("player:id")),
        "`player:id` is not registered outside `p0` and `p1` and `p2` and `p3` and `p4` and `p5` and 49994 more"
    );
}

#[test]
fn validate_finds_a_mistyped_kind_and_allows_one_that_has_no_members_yet() {
    let mut registry = Registry::new();
    registry.register(part("store", &[]).named("service:store")).unwrap();
    registry.register(Provider::value(1).named("service:clock")).unwrap();
    registry.default_lifespan("route", Lifespan::Context).unwrap().validate().unwrap();
    registry.default_lifespan("servcie", Lifespan::Context).unwrap();
    registry.inject("Part", "clock", "service:clock").unwrap();
    assert_eq!(
        message(registry.validate()),
        "the registry is invalid\n\
         - there is a rule for `Part`, but nothing is of that kind; did you mean `part`?\n\
         - there is a rule for `servcie`, but nothing is of that kind; did you mean `service`?"
    );
}

#[test]
fn a_game_is_saved_without_its_container_and_put_under_a_new_one() {
    let mut app = App::with([part("map", &[]).scoped()]);
    let level = app.owner().open("level").unwrap();
    drop(app.part(&level, "map"));
    let scene = app.engine.spawn_child(&mut app.world, level.entity(), ()).unwrap();
    let ship = app.engine.spawn_child(&mut app.world, scene, ()).unwrap();
    assert!(matches!(
        app.engine.snapshot(&app.world),
        Err(ebbtide::Error::CannotSave { obstacle: Obstacle::Closure, .. })
    ));
    let snapshot =
        app.engine.snapshot_with(&app.world, SnapshotOptions::new().subtree(scene)).unwrap();

    let (mut engine, mut world) = (Engine::new(), World::new());
    snapshot.entities().for_each(|entity| world.spawn_at(entity, ()));
    engine.restore(&mut world, &snapshot).unwrap();
    let root = Context::root(&mut engine, &mut world, &Registry::new());
    engine.attach(&mut world, root.entity(), scene).unwrap();
    assert_eq!(Context::of(engine.hierarchy(&world), ship), Some(root));
}

#[test]
fn an_open_container_is_neither_restored_over_nor_transferred() {
    let mut app = App::with([part("map", &[]).scoped()]);
    let level = app.owner().open("level").unwrap();
    let map = app.part(&level, "map");
    let nothing = Engine::new().snapshot(&World::new()).unwrap();
    let lossy =
        app.engine.snapshot_with(&app.world, SnapshotOptions::new().leave_out_all()).unwrap();
    for snapshot in [&nothing, &lossy] {
        let refusal = app.engine.restore(&mut app.world, snapshot);
        assert!(matches!(refusal, Err(ebbtide::Error::Pinned(_))), "{refusal:?}");
    }
    for entity in [app.root.entity(), level.entity(), map.entity()] {
        let refusal =
            app.engine.transfer(&mut app.world, entity, &mut Engine::new(), &mut World::new());
        assert_eq!(
            refusal,
            Err(ebbtide::Error::CannotTransfer { obstacle: Obstacle::Pinned, entity })
        );
    }
    assert_eq!(app.root.exit(&mut app.engine, &mut app.world, &mut ()).unwrap().destroyed(), 3);
    assert_eq!(app.engine.restore(&mut app.world, &nothing), Ok(()));
}

#[test]
fn a_container_whose_root_other_code_has_stripped_says_so() {
    let mut app = App::with([]);
    app.world.remove_one::<ebbtide::Lifecycle>(app.root.entity()).unwrap();
    let exit = message(app.root.exit(&mut app.engine, &mut app.world, &mut ()));
    assert!(exit.starts_with("the engine no longer knows the context `root`"));
    assert_eq!(message(app.owner().open("level")), exit);
}

#[test]
fn a_contexts_own_registration_may_name_a_context_around_it_and_cannot_be_unregistered() {
    let (mut app, mut own) = (App::with([part("map", &[])]), Registry::new());
    own.register(part("map", &[]).scoped().within("level")).unwrap();
    let level = app.owner().open("level").unwrap();
    let player = app.within(&level).open_with("player", &own).unwrap();
    let task = app.within(&player).open("task").unwrap();
    assert_eq!(app.part(&task, "map").context(), &player);
    assert_eq!(
        message(app.within(&task).unregister_named("part:map")),
        "the context `player` was opened with `part:map`, which stays until it exits"
    );
    app.within(&level).unregister_named("part:map").unwrap();
}

#[test]
fn a_given_value_is_no_use_to_a_singleton_and_leaves_a_default_in_place() {
    let given = || Provider::given::<Part>().named("part:id");
    let needs_id = || part("avatar", &["id"]).depends_on(Dependency::named::<Part>("part:id"));
    let mut registry = Registry::new();
    registry.register(given()).unwrap().register(needs_id()).unwrap().validate().unwrap();
    registry.register(needs_id().singleton()).unwrap();
    assert!(message(registry.validate()).ends_with("which cannot be the root"));

    registry.register(part("id", &[])).unwrap().register(given()).unwrap().validate().unwrap();
    App::new(&registry).owner().lookup_named::<Part>("part:avatar").map(drop).unwrap();
}
