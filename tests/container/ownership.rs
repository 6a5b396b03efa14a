//! Rule 30: what an instance comes to own after it was built.

use std::sync::Mutex;

use ebbtide_di::{Context, Disposal, Error, FactoryHandle, Handle, Hooks, Provider};

use crate::rig::{App, Part, log, message, part};

struct Manager {
    factory: FactoryHandle<Part>,
    widgets: Mutex<Vec<Handle<Part>>>,
}

impl Hooks for Manager {
    fn before_destruction(&self, _: &mut Disposal<'_>) {
        let usable = self.widgets.lock().unwrap().iter().filter(|it| it.get().is_ok()).count();
        log(format!("~manager:{usable}"));
    }
}

/// A level with a manager in it, whose widgets need a font that needs a file.
fn level() -> (App, Context, Handle<Manager>) {
    let shared =
        [part("file", &[]), part("font", &["file"]), part("other", &[])].map(Provider::scoped);
    let mut app = App::with(
        shared.into_iter().chain([part("widget", &["font"]), part("page", &["glyphs"]).scoped()]),
    );
    let manager = Provider::from_fn(|owner, ()| {
        Ok(Manager { factory: owner.factory_for("part:widget")?, widgets: Mutex::default() })
    });
    app.owner().register(manager.named("ui:manager").scoped()).unwrap();
    app.owner().register(part("glyphs", &["font"]).scoped().within("level")).unwrap();
    let level = app.owner().open("level").unwrap();
    let manager = app.within(&level).lookup_named("ui:manager").unwrap();
    (app, level, manager)
}

#[test]
fn rule_30_what_a_factory_creates_later_goes_after_its_instance_and_before_what_it_needs() {
    let (mut app, level, manager) = level();
    drop([app.part(&level, "file"), app.part(&level, "other")]);
    let Manager { factory, widgets } = manager.get().unwrap();
    for _ in 0..2 {
        widgets.lock().unwrap().push(factory.create(&mut app.within(&level), ()).unwrap());
    }
    assert_eq!(app.exited(&level), "~other ~manager:2 ~widget ~widget ~font ~file");
}

#[test]
fn rule_30_an_instance_owns_what_is_made_and_opened_on_its_behalf() {
    for exits in [true, false] {
        let (mut app, level, manager) = level();
        let Manager { factory, widgets } = manager.get().unwrap();
        let page = app.owner().on_behalf_of(manager.entity(), |owner| {
            widgets.lock().unwrap().push(factory.create(owner, ())?);
            owner.open("page")
        });
        let page = page.unwrap();
        widgets.lock().unwrap().push(app.part(&page, "page"));
        assert_eq!(page.parent(), Some(&level));
        if exits {
            assert_eq!(app.exited(&level), "~manager:2 ~page ~widget ~glyphs ~font ~file");
        } else {
            app.engine.destroy(&mut app.world, manager.entity()).unwrap();
            let refusal = app.owner().on_behalf_of(manager.entity(), |owner| owner.open("late"));
            assert_eq!(message(refusal), "`ui:manager` of the context `level` is disposed");
            assert_eq!(app.swept(), "~manager:2 ~page ~widget");
        }
        assert!(page.is_closed());
        assert!(matches!(
            app.owner().on_behalf_of(level.entity(), |it| it.open("no")),
            Err(Error::NotAnInstance(_))
        ));
    }
}

#[test]
fn what_depends_on_an_instance_goes_before_it_even_if_its_factory_made_it() {
    let (mut app, level, manager) = level();
    let dependent = Provider::from_fn(|owner, ()| {
        drop(owner.lookup_named::<Manager>("ui:manager")?);
        Ok(Part { name: "font", needs: Vec::new() })
    });
    app.owner().register(dependent.named("part:font").scoped()).unwrap();
    let _widget = manager.get().unwrap().factory.create(&mut app.within(&level), ()).unwrap();
    assert_eq!(app.exited(&level), "~widget ~font ~manager:0");
}

#[test]
fn what_a_factory_creates_outlives_its_instance_while_it_has_a_handle() {
    let (mut app, level, manager) = level();
    let widget = manager.get().unwrap().factory.create(&mut app.within(&level), ()).unwrap();
    app.engine.destroy(&mut app.world, manager.entity()).unwrap();
    assert_eq!((app.swept(), widget.is_disposed()), ("~manager:0".into(), false));
}

#[test]
fn a_manager_keeps_nothing_of_the_widgets_that_are_over() {
    let (mut app, level, manager) = level();
    let mut churn = |rounds| {
        for _ in 0..rounds {
            drop(manager.get().unwrap().factory.create(&mut app.within(&level), ()).unwrap());
            app.swept();
        }
    };
    churn(100);
    assert!(allocation_counter::measure(|| churn(10_000)).bytes_current < 2000);
}

#[test]
fn a_roots_factory_creates_in_the_root_or_in_the_level_as_asked() {
    let mut app = App::with([part("enemy", &["map"]), part("map", &[]).scoped()]);
    let (root, level) = (app.root.clone(), app.owner().open("level").unwrap());
    let factory = app.owner().factory_for::<Part, ()>("part:enemy").unwrap();
    let mut owner = app.within(&level);
    let made =
        [factory.create(&mut owner, ()), factory.create_in(&mut owner, ())].map(Result::unwrap);
    assert_eq!(made.each_ref().map(|it| it.get().unwrap().needs[0].context()), [&root, &level]);
    assert_eq!(
        (app.exited(&level), made.map(|it| it.is_disposed())),
        ("~enemy ~map".into(), [false, true])
    );
}

#[test]
fn rules_18_and_30_an_instance_and_what_it_owns_can_use_each_other_in_their_hooks() {
    for (needs, expected) in
        [(&["menu"], "~menu ~button"), (&["theme"], "~theme ~font ~menu ~button")]
    {
        for in_a_page in [false, true] {
            let shared = [part("menu", &[]), part("font", &[]), part("theme", &["font", "menu"])];
            let mut app = App::with(shared.map(Provider::singleton));
            app.owner().register(part("button", needs)).unwrap();
            let root = app.root.clone();
            let menu = app.part(&root, "menu");
            let button = app.owner().on_behalf_of(menu.entity(), |owner| {
                let context = if in_a_page { owner.open("page")? } else { root.clone() };
                match in_a_page {
                    true => owner.for_context(&context).lookup_named::<Part>("part:button"),
                    false => owner.lookup_named("part:button"),
                }
            });
            // Each hook asserts that its needs are usable.
            assert_eq!(app.exited(&root), expected);
            assert!(menu.is_disposed() && button.unwrap().is_disposed() && app.world.is_empty());
        }
    }
}

#[test]
fn the_entities_of_an_owned_context_can_use_every_service_around_it() {
    let mut app = App::with(["menu", "theme", "sound"].map(|it| part(it, &[]).singleton()));
    let root = app.root.clone();
    let menu = app.part(&root, "menu").entity();
    let page = app.owner().on_behalf_of(menu, |owner| owner.open("page")).unwrap();
    drop([app.part(&page, "theme"), app.part(&root, "sound")]);
    app.engine.edit(&mut app.world, page.entity()).unwrap().child(()).destructor(move |_| {
        let usable = |name| page.get_named::<Part>(name).is_ok_and(|it| it.get().is_ok());
        log(format!(
            "sprite:{}",
            ["part:menu", "part:theme", "part:sound"].into_iter().all(usable)
        ));
    });
    assert_eq!(app.exited(&root), "~sound ~menu sprite:true ~theme");
}

#[test]
fn a_panic_in_the_drop_of_an_instance_that_lingered_is_reported() {
    struct Fragile;
    impl Hooks for Fragile {}
    impl Drop for Fragile {
        fn drop(&mut self) {
            std::panic::resume_unwind(Box::new("cracked"));
        }
    }
    let mut app = App::with([]);
    app.owner().register(Provider::from_fn(|_, ()| Ok(Fragile)).named("ui:vase").scoped()).unwrap();
    let vase = app.owner().lookup_named::<Fragile>("ui:vase").unwrap().entity();
    app.owner().on_behalf_of(vase, |owner| owner.open("page")).unwrap();
    let failure = message(app.root.exit(&mut app.engine, &mut app.world, &mut ()));
    assert!(failure.contains("`ui:vase`: cracked") && app.world.is_empty(), "{failure}");
}

#[test]
fn a_dependency_that_is_gained_during_the_marking_stays_usable() {
    struct Late(Mutex<Option<Handle<Part>>>);
    impl Hooks for Late {
        fn before_destruction(&self, _: &mut Disposal<'_>) {
            log(format!("~late:{}", self.0.lock().unwrap().as_ref().unwrap().get().is_ok()));
        }
    }
    let mut app = App::with([part("newer", &[]).scoped()]);
    let level = app.owner().open("level").unwrap();
    let late = app.within(&level).adopt(Late(Mutex::default())).unwrap();
    drop(app.part(&level, "newer"));
    level.exit_deferred(&mut app.engine);
    while !app.engine.is_destroying(&app.world, level.entity()).unwrap() {
        app.engine.sweep_within(&mut app.world, &mut (), ebbtide::Budget::steps(1)).unwrap();
    }
    let newer = app.owner().on_behalf_of(late.entity(), |owner| owner.lookup_named("part:newer"));
    *late.get().unwrap().0.lock().unwrap() = Some(newer.unwrap());
    assert_eq!(app.swept(), "~newer ~late:true");
}

#[test]
fn what_a_manager_creates_is_not_held_by_the_constructor_that_asked_for_it() {
    let (mut app, level, _) = level();
    let hud = Provider::from_fn(|owner, ()| {
        let manager = owner.lookup_named::<Manager>("ui:manager")?;
        let Manager { factory, widgets } = manager.get()?;
        widgets.lock().unwrap().push(factory.create(owner, ())?);
        Ok(Part { name: "hud", needs: Vec::new() })
    });
    app.owner().register(hud.named("part:hud")).unwrap();
    let _kept = app.part(&level, "hud");
    drop(app.part(&level, "hud"));
    assert_eq!(app.swept(), "~hud");
    assert_eq!(app.exited(&level), "~hud ~manager:2 ~widget ~widget ~font ~file");
}

#[test]
fn a_failed_build_closes_the_contexts_of_what_was_made_only_for_it() {
    let opener = |name| {
        let open = move |owner: &mut ebbtide_di::Owner<'_>, ()| {
            Ok(owner.open("page").map(|_| Part { name, needs: Vec::new() })?)
        };
        Provider::from_fn(open).named(format!("part:{name}"))
    };
    let mut app = App::with([
        opener("shared").singleton(),
        opener("menu"),
        part("bar", &["menu"]),
        part("screen", &["shared", "bar", "missing"]),
    ]);
    assert!(matches!(app.owner().lookup_named::<Part>("part:screen"), Err(Error::Unknown { .. })));
    // The root is left, with the singleton and its page.
    assert_eq!((app.swept(), app.world.len()), ("~bar ~menu".into(), 3));
}

#[test]
fn instances_linger_only_while_something_may_need_them() {
    for (in_a_page, is_over) in [(true, true), (true, false), (false, true), (false, false)] {
        let mut app = App::with([part("menu", &[]).singleton(), part("button", &["menu"])]);
        let root = app.root.clone();
        let menu = app.part(&root, "menu");
        let mut _button = None;
        let owned = app.owner().on_behalf_of(menu.entity(), |owner| match in_a_page {
            true => owner.open("page").map(|page| page.entity()),
            false => {
                owner.lookup_named::<Part>("part:button").map(|it| _button.insert(it).entity())
            }
        });
        if is_over {
            app.engine.destroy_now(&mut app.world, &mut (), owned.unwrap()).unwrap();
        }
        let _hold = app.engine.hold(&app.world, menu.entity()).unwrap();
        assert!(app.exited(&root).contains("~menu"));
        assert_eq!(menu.is_disposed(), is_over);
    }
}
