//! Rules 18 to 22: disposal.

use std::sync::{Arc, Mutex};

use ebbtide_di::{Disposal, Error, Handle, Hooks, Injectable, Provider, hooks};

use crate::rig::{App, Part, log, logged, message, part};

#[test]
fn rule_18_inner_contexts_go_first_and_then_instances_newest_first() {
    let names = [part("base", &[]), part("user", &["base"]), part("last", &[]), part("inner", &[])];
    let mut app = App::with(names.map(Provider::scoped));
    let level = app.owner().open("level").unwrap();
    let inner = app.within(&level).open_unnamed().unwrap();
    for (context, name) in [(&inner, "inner"), (&level, "user"), (&level, "last")] {
        drop(app.part(context, name));
    }
    let (context, mut builder) =
        (level.clone(), app.engine.edit(&mut app.world, level.entity()).unwrap());
    builder.child(()).destructor(move |_| {
        log(context.get_named::<Part>("part:last").unwrap().get().unwrap().name)
    });
    assert_eq!(app.exited(&level), "~inner last ~last ~user ~base");
}

#[test]
fn rule_19_disposal_follows_fields_and_the_implementation() {
    trait Opaque: Send + Sync {}
    impl Opaque for Part {}

    #[derive(Injectable)]
    struct Holder(#[inject("part:own")] Handle<dyn Opaque>, #[inject("part:shared")] Handle<Part>);

    let mut app = App::with([part("inner", &[]), part("shared", &[]).scoped()]);
    app.owner().register(part("own", &["inner"]).serving::<dyn Opaque>(|it| it)).unwrap();
    let holder = app.owner().lookup::<Holder>().unwrap();
    let (own, shared) = (holder.get().unwrap().0.clone(), holder.get().unwrap().1.clone());
    drop(holder);
    assert_eq!(app.swept(), "~own ~inner");
    assert_eq!((own.is_disposed(), shared.is_disposed()), (true, false));
}

#[test]
fn rule_20_the_disposed_and_the_closed_are_errors_that_name_them() {
    let mut app = App::with([part("p", &[]).scoped(), part("lasting", &[]).within("root")]);
    let level = app.owner().open("level").unwrap();
    let instance = app.part(&level, "p");
    let factory = app.within(&level).factory_for::<Part, ()>("part:lasting").unwrap();
    app.exited(&level);

    let closed =
        |name| format!("cannot provide `part:{name}`: the context `level` is closing or closed");
    assert_eq!(message(instance.get().map(drop)), "`part:p` of the context `level` is disposed");
    assert_eq!(message(factory.create(&mut app.owner(), ())), closed("lasting"));
    assert_eq!(message(factory.class::<u8>()), closed("lasting"));
    assert_eq!(message(app.within(&level).lookup_named::<Part>("part:p")), closed("p"));
}

#[test]
fn rule_20_during_teardown_existing_instances_can_be_found_and_none_created() {
    #[derive(Injectable)]
    struct Curious;

    #[hooks]
    impl Curious {
        #[before_destruction]
        fn look(&self, disposal: &mut Disposal) {
            let find = |name| disposal.context().get_named::<Part>(name);
            log(find("part:there").unwrap().get().unwrap().name);
            log(message(find("part:absent")));
        }
    }

    let mut app = App::with([part("there", &[]).scoped(), part("absent", &[]).scoped()]);
    let level = app.owner().open("level").unwrap();
    let inner = app.within(&level).open("inner").unwrap();
    let _kept = (app.part(&level, "there"), app.within(&level).lookup::<Curious>().unwrap());
    level.exit_deferred(&mut app.engine);

    assert!(app.part(&level, "there").get().is_ok());
    for context in [&level, &inner] {
        assert!(!app.within(context).is_open());
        assert!(matches!(
            app.within(context).lookup_named::<Part>("part:absent"),
            Err(Error::Closed { .. })
        ));
        assert!(matches!(app.within(context).open_unnamed(), Err(Error::Closed { .. })));
    }
    assert_eq!(
        app.swept(),
        "there `part:absent` is not built yet or already disposed in the context `level`; only an \
         `Owner` can create one, outside teardown ~there"
    );
}

#[test]
fn rule_21_an_instance_is_disposed_once_and_a_panic_stops_no_other_hook() {
    #[derive(Injectable)]
    struct Fragile;

    #[hooks]
    impl Fragile {
        #[before_destruction]
        fn first(&self) {
            panic!("one");
        }

        #[before_destruction]
        fn second(&self) {
            log("second");
            panic!("two");
        }
    }

    let mut app = App::with([part("a", &[]).named("part:b").also_by_type().scoped()]);
    let root = app.root.clone();
    assert_eq!(app.part(&root, "a"), app.part(&root, "b"));
    app.owner().register(Provider::of::<Fragile>().named("a:fragile")).unwrap();
    let fragile = app.owner().lookup_named::<Fragile>("a:fragile").unwrap();
    let Err(Error::Engine(ebbtide::Error::Panicked(error))) =
        root.exit(&mut app.engine, &mut app.world, &mut ())
    else {
        panic!("the panics were not reported");
    };
    let panics: Vec<_> = error.panics().iter().map(|it| (it.entity(), it.message())).collect();
    assert_eq!(panics, [(Some(fragile.entity()), "`a:fragile`: one; two")]);
    assert_eq!((logged(), fragile.is_disposed()), ("second ~a".into(), true));
}

#[test]
fn rule_22_destroying_the_owner_destroys_everything_it_built() {
    let mut app =
        App::with([part("a", &[]).singleton(), part("b", &["a"]), part("c", &["b"]).scoped()]);
    let (root, level) = (app.root.clone(), app.owner().open("level").unwrap());
    let _kept = (app.part(&level, "c"), app.part(&root, "b"));
    app.engine.destroy(&mut app.world, root.entity()).unwrap();
    assert_eq!(app.swept(), "~c ~b ~b ~a");
    assert!(app.world.is_empty() && level.is_closed() && root.is_closed());
}

#[test]
fn an_object_is_dropped_at_its_disposal_or_with_its_world() {
    struct Holds(#[expect(dead_code)] Arc<Mutex<()>>);
    impl Hooks for Holds {}
    impl ebbtide_di::Service for Holds {}

    let token = Arc::new(Mutex::new(()));
    let weak = Arc::downgrade(&token);
    let mut app = App::with([]);
    app.owner()
        .register(Provider::from_fn(move |_, ()| Ok(Holds(weak.upgrade().unwrap()))).scoped())
        .unwrap();
    let [exited, despawned, abandoned] = [(); 3].map(|()| app.owner().open_unnamed().unwrap());
    for context in [&exited, &despawned, &abandoned].repeat(3) {
        drop(app.within(context).lookup::<Holds>().unwrap());
    }
    assert_eq!(Arc::strong_count(&token), 4);
    app.exited(&exited);
    assert_eq!(Arc::strong_count(&token), 3);
    app.world.despawn(despawned.get::<Holds>().unwrap().entity()).unwrap();
    assert_eq!(Arc::strong_count(&token), 2);
    drop(app);
    assert_eq!((Arc::strong_count(&token), abandoned.is_closed()), (1, true));
}

#[test]
fn nothing_is_built_on_a_dependency_that_is_marked() {
    let mut app = App::with([part("base", &[]).scoped(), part("user", &["base"]).scoped()]);
    let root = app.root.clone();
    let base = app.part(&root, "base");
    app.engine.destroy(&mut app.world, base.entity()).unwrap();
    let result = app.owner().lookup_named::<Part>("part:user");
    assert_eq!(message(result), "`part:base` of the context `root` is disposed");
    assert_eq!(app.swept(), "~base");
    assert!(app.part(&root, "user").get().unwrap().needs[0].get().is_ok());
}

#[test]
fn a_leak_report_gives_the_lines_that_opened_and_looked_up() {
    let mut app = App::with([part("p", &[])]);
    app.engine.set_tracking(true);
    let level = app.owner().open("level").unwrap();
    let _kept = app.within(&level).lookup_named::<Part>("part:p").unwrap();
    let tree = app.engine.tree(&app.world, level.entity()).unwrap().to_string();
    for (name, line) in [("level", line!() - 3), ("part:p", line!() - 2)] {
        assert!(tree.contains(&format!("{name:?} at {}:{line}:", file!())), "{tree}");
    }
}
