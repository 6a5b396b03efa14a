//! Rules 7 to 12: construction.

use ebbtide_di::{
    BoxError, Context, Dependency, Disposal, Error, Handle, Hooks, Injectable, MAX_DEPTH, Owner,
    Property, Provider, Registry, hooks,
};

use crate::rig::{App, Part, log, logged, message, part};

#[derive(Injectable)]
struct Clock;

#[derive(Injectable)]
struct Controller {
    #[inject("part:store")]
    store: Handle<Part>,
    #[inject]
    clock: Property<Clock>,
    #[inject(implicit)]
    session: Property<Part>,
    is_ready: bool,
}

#[hooks]
impl Controller {
    #[after_injection]
    fn check(&mut self) -> Result<(), Error> {
        self.clock.get()?;
        self.is_ready = true;
        log("check");
        Ok(())
    }

    #[before_destruction]
    fn save(&self) {
        log(format!("save:{}", self.store.get().unwrap().name));
    }

    #[after_injection]
    fn arm(&self, owner: &mut Owner) -> Result<(), Error> {
        let entity = owner.entity();
        let (engine, world) = owner.engine::<()>()?;
        engine
            .edit(world, entity)?
            .destructor(|_| log("own"))
            .child(())
            .destructor(|_| log("child"));
        log("arm");
        Ok(())
    }

    #[before_destruction]
    fn close(&self, disposal: &mut Disposal) {
        log(format!("close:{}", disposal.context().name()));
    }
}

fn app() -> App {
    let mut registry = Registry::new();
    registry.register(part("store", &[])).unwrap();
    registry.register(part("session", &[]).singleton()).unwrap();
    registry.register(Provider::of::<Controller>().named("controller:home")).unwrap();
    registry.inject("controller", "session", "part:session").unwrap();
    registry.validate().unwrap();
    App::new(&registry)
}

#[test]
fn rule_07_a_constructor_gets_the_owner_and_anything_can_be_asked_for_it() {
    let mut app = app();
    let level = app.owner().open("level").unwrap();
    let greeter = Provider::from_fn(|owner, name| {
        let store = owner.lookup_named::<Part>("part:store")?;
        log(format!("{}:{}", owner.context().name(), store.get()?.name));
        Ok(Part { name, needs: vec![store] })
    });
    let mut owner = app.within(&level);
    owner.register(greeter.named("part:greeter")).unwrap();
    let built =
        owner.factory_for::<Part, &str>("part:greeter").unwrap().create(&mut owner, "hi").unwrap();
    let by_hand = owner.adopt(Part { name: "by-hand", needs: vec![] }).unwrap();
    assert_eq!(logged(), "level:store");

    let plain = app.engine.spawn_child(&mut app.world, by_hand.entity(), ()).unwrap();
    let stray = app.engine.spawn(&mut app.world, ());
    let owner_of = |entity| Context::of(app.engine.hierarchy(&app.world), entity);
    assert_eq!([built.context(), by_hand.context(), &owner_of(plain).unwrap()], [&level; 3]);
    assert_eq!((owner_of(stray), level.parent()), (None, Some(&app.root)));
    assert_eq!(app.exited(&level), "~by-hand ~hi ~store");
}

#[test]
fn rule_08_properties_are_assigned_after_the_constructor() {
    #[derive(Hooks, Default)]
    struct Eager {
        #[inject]
        clock: Property<Clock>,
    }

    let mut app = app();
    let mut owner = app.owner();
    let member = owner.lookup_named::<Controller>("controller:home").unwrap();
    assert_eq!(member.get().unwrap().session.get().unwrap().name, "session");
    let outsider = owner.lookup::<Controller>().unwrap();
    assert!(
        outsider.get().unwrap().clock.get().is_ok()
            && outsider.get().unwrap().session.get().is_err()
    );

    let read_too_soon = Provider::from_fn(|_, ()| {
        let eager = Eager::default();
        eager.clock.get()?;
        Ok(eager)
    });
    owner.register(read_too_soon.named("a:eager")).unwrap();
    assert_eq!(
        message(owner.lookup_named::<Eager>("a:eager")),
        "the property `Clock` is not assigned; to use it during construction, declare it as an \
         explicit injection, or use an after-injection hook; if it is implicit, check the rule \
         for its kind"
    );
}

#[test]
fn rule_09_after_injection_hooks_run_only_on_what_the_container_built() {
    let mut app = app();
    let mut owner = app.owner();
    let looked_up = owner.lookup::<Controller>().unwrap();
    let created = owner.factory::<Controller, ()>().unwrap().create(&mut owner, ()).unwrap();
    let by_hand = Controller::construct(&mut owner, ()).unwrap();
    let by_hand = owner.adopt(by_hand).unwrap();
    assert_eq!(
        [&looked_up, &created, &by_hand].map(|it| it.get().unwrap().is_ready),
        [true, true, false]
    );
    assert!(by_hand.get().unwrap().clock.get().is_ok());
    logged();
    drop(by_hand);
    assert_eq!(app.swept(), "save:store close:root ~store");
}

#[test]
fn rules_09_and_10_hooks_run_top_to_bottom_and_first_in_the_teardown() {
    let mut app = app();
    drop(app.owner().lookup::<Controller>().unwrap());
    assert_eq!(app.swept(), "check arm save:store close:root own child ~store");
}

#[test]
fn rule_10_everything_works_without_the_macros() {
    struct Manual(Property<Part>);
    impl Injectable for Manual {
        type Args = ();

        fn construct(_: &mut Owner<'_>, (): ()) -> Result<Self, BoxError> {
            Ok(Self(Property::default()))
        }
    }
    impl Hooks for Manual {
        fn inject(&mut self, owner: &mut Owner<'_>) -> Result<(), BoxError> {
            self.0.assign(owner.lookup_named("part:store")?);
            Ok(())
        }

        fn after_injection(&mut self, _: &mut Owner<'_>) -> Result<(), BoxError> {
            log(self.0.get()?.name);
            Ok(())
        }

        fn before_destruction(&self, disposal: &mut Disposal<'_>) {
            log(message(disposal.engine_context::<u8>()));
        }
    }

    let mut app = app();
    drop(app.owner().lookup::<Manual>().unwrap());
    assert_eq!(app.swept(), "store the engine's context is a `()`, not a `u8` ~store");
}

#[test]
fn rule_11_a_cycle_shows_its_path() {
    let mut app = App::with([part("top", &["a"]), part("a", &["b"]).scoped(), part("b", &["a"])]);
    let result = app.owner().lookup_named::<Part>("part:top");
    assert_eq!(message(result), "dependency cycle: part:a -> part:b -> part:a");
    assert_eq!((app.swept(), app.world.len()), (String::new(), 1));
}

#[test]
fn rule_11_a_failure_leaves_nothing_half_built_and_keeps_the_first_error() {
    struct Faulty(&'static str, #[expect(dead_code)] Vec<Handle<Part>>);
    fn strike(fault: &str, place: &str) -> Result<(), BoxError> {
        match fault.strip_prefix(place) {
            Some(" fails") => Err("no disk".into()),
            Some(_) => panic!("no disk"),
            None => Ok(()),
        }
    }
    impl Hooks for Faulty {
        fn after_injection(&mut self, _: &mut Owner<'_>) -> Result<(), BoxError> {
            strike(self.0, "hook")
        }

        fn before_destruction(&self, _: &mut Disposal<'_>) {
            log("never");
        }
    }
    impl Drop for Faulty {
        fn drop(&mut self) {
            panic!("a second error");
        }
    }

    for fault in ["constructor fails", "constructor panics", "hook fails", "hook panics"] {
        let mut app = App::with([part("own", &[]), part("shared", &[]).scoped()]);
        let faulty = Provider::from_fn(move |owner, ()| {
            let needs = vec![owner.lookup_named("part:own")?, owner.lookup_named("part:shared")?];
            owner.open("side")?;
            strike(fault, "constructor").map(|()| Faulty(fault, needs))
        });
        let outer = Provider::from_fn(|owner, ()| {
            Ok(owner.lookup_named::<Faulty>("a:faulty").map(|_| Clock)?)
        });
        app.owner().register(faulty.named("a:faulty").scoped()).unwrap();
        app.owner().register(outer).unwrap();

        let how = if fault.ends_with("fails") { "failed" } else { "panicked" };
        assert_eq!(
            message(app.owner().lookup::<Clock>()),
            format!("building `a:faulty` {how}: no disk")
        );
        assert!(matches!(app.root.get_named::<Faulty>("a:faulty"), Err(Error::NotBuilt { .. })));
        assert_eq!((app.swept(), app.world.len()), ("~own".into(), 2));
    }
}

fn declaring(name: &str, needs: &[&str]) -> Provider<Clock> {
    let provider = Provider::from_fn(|_, ()| panic!("validation builds nothing")).named(name);
    needs
        .iter()
        .fold(provider, |it, &need| it.depends_on(Dependency::named::<Clock>(need.to_owned())))
}

#[test]
fn rule_12_validate_finds_every_problem_before_anything_is_built() {
    let mut registry = Registry::new();
    let providers = [
        declaring("a:one", &["a:two", "a:onr"]),
        declaring("a:two", &["a:one"]),
        declaring("b:short-lived", &[]).within("level"),
        declaring("b:fine", &["b:short-lived"]),
        declaring("b:captor", &["b:short-lived"]).singleton(),
        declaring("part:store", &[]),
    ];
    providers.into_iter().for_each(|provider| _ = registry.register(provider).unwrap());
    registry.register(Provider::of::<Controller>().named("controller:home")).unwrap();
    registry.inject("controller", "session", "service:session").unwrap();
    registry.inject("controller", "sesion", "part:store").unwrap();
    assert_eq!(
        message(registry.validate()),
        "the registry is invalid\n\
         - dependency cycle: a:one -> a:two -> a:one\n\
         - `a:onr` is not registered, and `a:one` needs it; did you mean `a:one`?\n\
         - `b:short-lived` is not registered outside `level`, and `b:captor` needs it\n\
         - `part:store` is a `Clock`, not a `Part`\n\
         - `service:session` is not registered, and `controller:home` needs it\n\
         - no `controller` has an implicit property `sesion`"
    );
}

#[test]
fn a_chain_beyond_the_limit_is_an_error_and_no_overflow() {
    let mut registry = Registry::new();
    for link in (0..10_000).rev() {
        let next = (link > 0).then(|| format!("link:{}", link - 1));
        let declared = next.clone().map(Dependency::named::<Clock>);
        let provider = Provider::from_fn(move |owner, ()| {
            next.as_ref().map(|next| owner.lookup_named::<Clock>(next)).transpose()?;
            Ok(Clock)
        });
        let provider = declared.into_iter().fold(provider, Provider::depends_on);
        registry.register(provider.named(format!("link:{link}"))).unwrap();
    }
    let too_deep = |link| format!("the dependencies of `link:{link}` nest more than 256 deep");
    assert_eq!(
        message(registry.validate()),
        format!("the registry is invalid\n- {}", too_deep(9999))
    );

    let mut app = App::new(&registry);
    let mut lookup = |link| app.owner().lookup_named::<Clock>(&format!("link:{link}"));
    assert!(lookup(MAX_DEPTH - 1).is_ok());
    assert_eq!(message(lookup(MAX_DEPTH)), too_deep(MAX_DEPTH));
    assert_eq!(message(lookup(9999)), too_deep(9999));
    app.swept();
    assert_eq!(app.world.len(), 1);
}

/// Compiles only if the macros' variables avoid names that a user may have taken.
#[expect(non_upper_case_globals, dead_code)]
mod hygiene {
    use ebbtide_di::{Injectable, Property, hooks};

    static owner: u8 = 0;
    static disposal: u8 = 0;
    static handle: u8 = 0;

    #[derive(Injectable)]
    struct Crowded {
        #[inject(implicit)]
        other: Property<u8>,
    }

    #[hooks]
    impl Crowded {
        #[after_injection]
        #[before_destruction]
        fn both(&self) {}
    }
}
