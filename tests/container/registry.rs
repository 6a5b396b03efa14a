//! Rules 1 to 6: the registry and factories.

use ebbtide_di::{
    BoxError, Constructor, Context, Factory, Handle, Hooks, Injectable, Lifespan, Owner, Provider,
    Registry, Service,
};

use crate::rig::{App, Part, message, part};

trait Audio: Send + Sync {
    fn device(&self) -> &'static str;
}

impl Service for dyn Audio {}

#[derive(Injectable)]
struct Speakers;

#[derive(Injectable)]
struct MockAudio;

impl Audio for Speakers {
    fn device(&self) -> &'static str {
        "speakers"
    }
}

impl Audio for MockAudio {
    fn device(&self) -> &'static str {
        "mock"
    }
}

fn audio<T: Injectable + Audio>() -> Provider<dyn Audio> {
    Provider::of::<T>().serving::<dyn Audio>(|it| it)
}

#[test]
fn rule_01_a_service_is_found_by_type_or_by_name() {
    let mut app = App::with([part("store", &[]), part("stove", &[]), part("far-off", &[])]);
    let mut owner = app.owner();
    assert_eq!(message(owner.lookup::<dyn Audio>()), "`dyn Audio` is not registered");
    owner.register(audio::<Speakers>()).unwrap();
    assert_eq!(owner.lookup::<dyn Audio>().unwrap().get().unwrap().device(), "speakers");
    assert_eq!(owner.lookup_named::<Part>("part:store").unwrap().get().unwrap().name, "store");

    for name in ["store", ":store", "part:", "a:b:c", "part: store", ""] {
        let expected = format!("{name:?} is not of the form `kind:name`, such as `service:store`");
        assert_eq!(message(owner.lookup_named::<Part>(name)), expected);
        assert_eq!(message(owner.register(Provider::value(0).named(name))), expected);
    }
    assert_eq!(
        message(owner.lookup_named::<Part>("part:stroe")),
        "`part:stroe` is not registered; did you mean `part:store` or `part:stove`?"
    );
    assert_eq!(
        message(owner.lookup_named::<Part>("service:far-off")),
        "`service:far-off` is not registered; did you mean `part:far-off`?"
    );
    assert_eq!(
        message(owner.lookup_named::<u8>("part:store")),
        "`part:store` is a `Part`, not a `u8`"
    );
}

#[test]
fn rule_02_a_type_resolves_to_itself_unless_a_registration_maps_it() {
    #[derive(Injectable, Clone)]
    struct Volume(u8);

    let mut app = App::with([]);
    let mut owner = app.owner();
    let (first, second) = (owner.lookup::<Volume>().unwrap(), owner.lookup::<Volume>().unwrap());
    assert_ne!(first, second);
    assert_eq!(first.get().unwrap().0, 0);

    owner.register(Provider::value(Volume(11))).unwrap();
    owner.register(audio::<MockAudio>()).unwrap();
    assert_eq!(owner.lookup::<Volume>().unwrap().get().unwrap().0, 11);
    assert_eq!(owner.lookup::<dyn Audio>().unwrap().get().unwrap().device(), "mock");
}

#[test]
fn rule_03_a_kind_sets_the_default_lifespan_of_its_members() {
    let mut registry = Registry::new();
    registry.register(part("default", &[])).unwrap();
    registry.register(part("own", &[]).lifespan(Lifespan::Factory)).unwrap();
    registry.default_lifespan("part", Lifespan::Context).unwrap();
    assert_eq!(
        message(registry.default_lifespan("part:x", Lifespan::Context)),
        "\"part:x\" is not a kind, which is the part of a name before the colon"
    );
    let mut app = App::new(&registry);
    let root = app.root.clone();
    assert_eq!(app.part(&root, "default"), app.part(&root, "default"));
    assert_ne!(app.part(&root, "own"), app.part(&root, "own"));
}

#[derive(Injectable)]
struct Button {
    #[arg]
    text: &'static str,
    #[inject]
    click: Handle<Speakers>,
    #[arg]
    width: u32,
}

struct ButtonClass {
    width: u32,
}

impl Factory for ButtonClass {
    type Args = &'static str;
    type Output = Button;

    fn create(&self, owner: &mut Owner<'_>, text: &'static str) -> Result<Button, BoxError> {
        Button::construct(owner, (text, self.width))
    }
}

#[test]
fn rule_04_a_factory_creates_from_arguments_and_gives_back_its_class() {
    let mut app = App::with([]);
    let mut owner = app.owner();
    owner
        .register(Provider::factory(ButtonClass { width: 80 }).named("widget:wide").scoped())
        .unwrap();
    let wide = owner.factory_for::<Button, &str>("widget:wide").unwrap();
    let (ok, cancel) =
        (wide.create(&mut owner, "OK").unwrap(), wide.create(&mut owner, "No").unwrap());
    assert_ne!(ok, cancel);
    let ok = ok.get().unwrap();
    assert_eq!((ok.text, ok.width, ok.click.get().unwrap().device()), ("OK", 80, "speakers"));
    assert_eq!(wide.class::<ButtonClass>().unwrap().width, 80);
    assert_eq!(message(wide.class::<u8>()), "`widget:wide` is a `ButtonClass`, not a `u8`");
    assert_eq!(
        message(owner.lookup_named::<Button>("widget:wide")),
        "`widget:wide` is created from `&str`, not `()`; use a factory of that type"
    );

    let unregistered = owner.factory::<Button, (&str, u32)>().unwrap();
    assert_eq!(unregistered.create(&mut owner, ("Go", 5)).unwrap().get().unwrap().width, 5);
    assert!(unregistered.class::<Constructor<Button>>().is_ok());
}

#[test]
fn rule_04_a_closure_may_use_its_own_factory() {
    struct Depth(Option<Handle<Depth>>);
    impl Hooks for Depth {}

    let nest = |owner: &mut Owner<'_>, levels: u32| {
        let factory = owner.factory_for::<Depth, u32>("widget:nest")?;
        Ok(Depth(levels.checked_sub(1).map(|left| factory.create(owner, left)).transpose()?))
    };
    let mut app = App::with([]);
    let mut owner = app.owner();
    owner.register(Provider::from_fn(nest).named("widget:nest")).unwrap();
    let top =
        owner.factory_for::<Depth, u32>("widget:nest").unwrap().create(&mut owner, 3).unwrap();
    assert_eq!(std::iter::successors(Some(&top), |it| it.get().unwrap().0.as_ref()).count(), 4);
}

#[test]
fn rule_05_owners_share_factories_and_never_instances() {
    let mut registry = Registry::new();
    registry.register(part("store", &[]).singleton()).unwrap();
    registry.register(Provider::factory(ButtonClass { width: 1 }).named("widget:b")).unwrap();
    let mut app = App::new(&registry);
    let (first, second) =
        (app.root.clone(), Context::root(&mut app.engine, &mut app.world, &registry));
    assert_ne!(app.part(&first, "store"), app.part(&second, "store"));

    app.within(&second).unregister_named("part:store").unwrap();
    assert_eq!(app.swept(), "~store");
    assert!(app.part(&first, "store").get().is_ok());

    let [a, b] =
        [&first, &second].map(|it| app.within(it).factory_for::<Button, &str>("widget:b").unwrap());
    assert!(std::ptr::eq(a.class::<ButtonClass>().unwrap(), b.class().unwrap()));
}

#[test]
fn rule_06_registering_again_replaces_unless_an_instance_is_cached() {
    let mut app = App::with([]);
    let level = app.owner().open("level").unwrap();
    let device =
        |app: &mut App| app.within(&level).lookup::<dyn Audio>().unwrap().get().unwrap().device();
    app.owner().register(audio::<MockAudio>().singleton()).unwrap();
    app.owner().register(audio::<Speakers>().scoped()).unwrap();
    let cached = app.within(&level).lookup::<dyn Audio>().unwrap();
    assert_eq!([device(&mut app), device(&mut app)], ["speakers"; 2]);

    assert_eq!(
        message(app.owner().register(audio::<MockAudio>())),
        "`dyn Audio` has a living instance; unregister it before replacing it"
    );
    app.owner().unregister::<dyn Audio>().unwrap();
    assert_eq!(message(app.owner().unregister::<dyn Audio>()), "`dyn Audio` is not registered");
    app.owner().register(audio::<MockAudio>()).unwrap();
    assert_eq!(device(&mut app), "mock");
    app.swept();
    assert!(cached.is_disposed());
}

#[test]
fn rule_06_a_replaced_registration_is_gone_under_all_its_names() {
    let mut registry = Registry::new();
    registry.register(audio::<Speakers>().named("service:audio").also_by_type()).unwrap();
    registry.register(audio::<MockAudio>()).unwrap();
    let by_name = App::new(&registry).owner().lookup_named::<dyn Audio>("service:audio");
    assert_eq!(message(by_name), "`service:audio` is not registered");
}
