//! Rules 13 to 17: contexts and lifespans.

use std::panic::{AssertUnwindSafe, catch_unwind};

use ebbtide::Budget;
use ebbtide_di::{Error, Injectable, Lifespan, Owner, Provider};

use crate::rig::{App, Part, logged, message, part};

#[test]
fn rule_13_contexts_nest_under_root_and_each_has_a_name() {
    let mut app = App::with([]);
    let level = app.owner().open("level").unwrap();
    let [first, second] = [(); 2].map(|()| app.within(&level).open_unnamed().unwrap());
    assert_eq!(
        [&app.root, &level, &first, &second].map(|it| it.name()),
        ["root", "level", "#1", "#2"]
    );
    assert_eq!((second.parent(), app.root.parent()), (Some(&level), None));
    for name in ["root", "#3", ""] {
        assert_eq!(
            message(app.owner().open(name)),
            format!("a context cannot be given the name {name:?}")
        );
    }
}

#[test]
fn rule_13_nesting_is_not_limited_by_the_stack() {
    let mut app = App::with([part("deep", &[]).scoped()]);
    let mut innermost = app.root.clone();
    for _ in 0..100_000 {
        innermost = app.within(&innermost).open_unnamed().unwrap();
    }
    drop(app.part(&innermost, "deep"));
    assert_eq!(app.exited(&app.root.clone()), "~deep");
}

#[test]
fn rule_14_factory_scoped_is_new_each_time_and_context_scoped_once_a_context() {
    let mut app = App::with([part("fresh", &[]), part("each", &[]).scoped()]);
    let outer = app.owner().open_unnamed().unwrap();
    let inner = app.within(&outer).open_unnamed().unwrap();
    assert_ne!(app.part(&outer, "fresh"), app.part(&outer, "fresh"));
    assert_eq!(app.part(&outer, "each"), app.part(&outer, "each"));
    assert_ne!(app.part(&outer, "each"), app.part(&inner, "each"));
    assert_eq!(app.swept(), "~fresh ~fresh");
    assert_eq!(app.exited(&inner), "~each");

    app.owner().register(Provider::value(1_u8).named("value:each").scoped()).unwrap();
    assert_eq!(app.within(&outer).lookup_named::<u8>("value:each").unwrap().context(), &outer);
}

#[test]
fn rule_15_a_named_registration_shadows_and_belongs_to_the_nearest_such_context() {
    let mut app = App::with([
        part("catalog", &["cart"]).within("inner").scoped(),
        part("catalog", &[]),
        part("cart", &[]).scoped(),
    ]);
    let root = app.root.clone();
    let inner = app.owner().open("inner").unwrap();
    let unnamed = app.within(&inner).open_unnamed().unwrap();
    let nearer = app.within(&unnamed).open("inner").unwrap();

    let catalog = app.part(&unnamed, "catalog");
    assert_eq!((catalog.context(), &catalog), (&inner, &app.part(&inner, "catalog")));
    assert_eq!(catalog.get().unwrap().needs, [app.part(&inner, "cart")]);
    assert_eq!(app.part(&unnamed, "cart").context(), &unnamed);
    assert_eq!(app.part(&nearer, "catalog").context(), &nearer);
    assert_eq!(app.part(&root, "catalog").get().unwrap().needs, []);
}

#[test]
fn rule_15_in_root_means_a_singleton_or_outliving_the_asker() {
    let mut app = App::with([
        part("a", &[]).scoped().within("root"),
        part("b", &[]).within("root").scoped(),
        part("lasting", &[]).within("root").lifespan(Lifespan::Factory),
        part("brief", &[]).within("level"),
        part("captor", &["brief"]).singleton(),
    ]);
    let (root, level) = (app.root.clone(), app.owner().open("level").unwrap());
    for name in ["a", "b"] {
        assert_eq!(app.part(&level, name), app.part(&root, name));
    }
    assert_eq!(
        message(app.within(&level).lookup_named::<Part>("part:captor")),
        "`part:brief` is not registered outside `level`, and `part:captor` needs it"
    );
    let lasting = app.part(&level, "lasting");
    assert_eq!((app.exited(&level), lasting.is_disposed()), (String::new(), false));
}

#[derive(Injectable)]
struct Weather;

#[test]
fn rule_15_a_later_named_registration_shadows_what_was_already_looked_up() {
    let mut app = App::with([]);
    let level = app.owner().open("level").unwrap();
    app.owner().register(Provider::of::<Weather>().within("cave")).unwrap();
    let mut owner = app.within(&level);
    assert_eq!(message(owner.lookup::<Weather>()), "`Weather` is not registered outside `cave`");
    owner.register(Provider::of::<Weather>().singleton()).unwrap();
    for _ in 0..3 {
        assert_eq!(owner.lookup::<Weather>().unwrap().context().name(), "root");
    }
    owner.register(Provider::of::<Weather>().scoped().within("level")).unwrap();
    assert_eq!(owner.lookup::<Weather>().unwrap().context().name(), "level");
}

#[test]
fn rule_16_a_block_exits_on_return_on_error_and_on_panic() {
    let mut app = App::with([part("p", &[]).scoped()]);
    let mut block = |end: fn(&mut Owner<'_>) -> Result<u8, Error>| {
        let result = catch_unwind(AssertUnwindSafe(|| {
            let App { engine, world, root } = &mut app;
            root.owner(engine, world).open_unnamed()?.scope(engine, world, &mut (), |owner| {
                owner.lookup_named::<Part>("part:p").and_then(|_| end(owner))
            })
        }));
        assert_eq!((logged(), app.world.len()), ("~p".into(), 1));
        result
    };
    assert!(matches!(block(|_| Ok(7)), Ok(Ok(7))));
    assert!(matches!(
        block(|owner| owner.lookup_named::<u8>("a:b").map(|_| 0)),
        Ok(Err(Error::Unknown { .. }))
    ));
    assert_eq!(block(|_| panic!("inside")).unwrap_err().downcast_ref(), Some(&"inside"));
}

#[test]
fn rule_16_siblings_stay_open_and_exit_at_once_or_in_slices() {
    let mut app = App::with([part("old", &[]).scoped(), part("new", &["old"]).scoped()]);
    let [first, second] = [(); 2].map(|()| app.owner().open("player").unwrap());
    let kept = [&first, &second].map(|player| app.part(player, "new"));
    assert_eq!((app.exited(&first), kept[1].is_disposed()), ("~new ~old".into(), false));

    second.exit_deferred(&mut app.engine);
    let mut slices = Vec::new();
    while !second.is_closed() {
        app.engine.sweep_within(&mut app.world, &mut (), Budget::steps(1)).unwrap();
        slices.push(logged());
    }
    slices.retain(|log| !log.is_empty());
    assert_eq!(slices, ["~new", "~old"]);
}

#[test]
fn rule_17_a_factory_scoped_instance_goes_with_its_last_handle_or_its_context() {
    let mut app = App::with([part("p", &[])]);
    let level = app.owner().open("level").unwrap();
    let first = app.part(&level, "p");
    let copy = first.clone();
    drop(first);
    assert_eq!(app.swept(), "");
    drop(copy);
    assert_eq!(app.swept(), "~p");

    let kept = app.part(&level, "p");
    assert_eq!(app.exited(&level), "~p");
    drop(kept);
    assert_eq!(app.swept(), "");
}

#[test]
fn rule_17_a_long_lived_context_keeps_nothing_of_what_is_over() {
    let mut app = App::with([part("fresh", &[]), part("each", &["fresh"]).scoped()]);
    let root = app.root.clone();
    let mut churn = |rounds| {
        for _ in 0..rounds {
            let task = app.owner().open_unnamed().unwrap();
            drop((app.part(&task, "each"), app.part(&root, "fresh")));
            let cached = app.part(&root, "each").entity();
            app.engine.destroy(&mut app.world, cached).unwrap();
            app.exited(&task);
            app.swept();
        }
    };
    churn(100);
    assert_eq!(allocation_counter::measure(|| churn(1000)).bytes_current, 0);
}
