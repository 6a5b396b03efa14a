//! Rules 24 to 29 and 31: what a game needs.

use std::fmt::Display;
use std::marker::PhantomData;

use ebbtide::{Engine, hecs::World};
use ebbtide_di::{BoxError, Context, Error, FactoryHandle, Foreign, Handle, Hooks, Injectable};
use ebbtide_di::{Dependency, Lifespan, Owner, Property, Provider, Registry, Service, hooks};

use crate::rig::{App, Part, log, logged, message, part};

trait Tick: Send + Sync {
    fn name(&self) -> &'static str;
}
trait Draw: Send + Sync {}

impl Service for dyn Tick {}
impl Service for dyn Draw {}
impl Service for Part {}
impl Draw for Part {}

impl Tick for Part {
    fn name(&self) -> &'static str {
        self.name
    }
}

fn unnamed(name: &'static str) -> Provider<Part> {
    Provider::from_fn(move |_, ()| Ok(Part { name, needs: Vec::new() }))
}

fn ticks(owner: &mut Owner<'_>) -> Vec<&'static str> {
    let all: Vec<Handle<dyn Tick>> = owner.resolve().unwrap();
    all.iter().map(|tick| tick.get().unwrap().name()).collect()
}

#[test]
fn rule_24_all_of_a_trait_come_in_the_order_registered_and_plain_ones_replace() {
    let ticking = |part: Provider<Part>| part.scoped().one_of::<dyn Tick>(|it| it);
    let mut app = App::with([
        ticking(part("physics", &[])),
        ticking(part("weather", &[]).within("level")),
        ticking(part("audio", &[])),
        ticking(unnamed("cave audio").named("part:audio").within("level")),
    ]);
    let level = app.owner().open("level").unwrap();
    let inner = app.within(&level).open("level").unwrap();
    assert_eq!(ticks(&mut app.owner()), ["physics", "audio"]);
    assert_eq!(ticks(&mut app.within(&inner)), ["physics", "weather", "cave audio"]);
    assert_eq!(message(app.owner().lookup::<dyn Tick>()), "`dyn Tick` is not registered");

    let mut owner = app.owner();
    for name in ["replaced", "plain"] {
        owner.register(unnamed(name).serving::<dyn Tick>(|it| it)).unwrap();
        owner
            .register(unnamed("listed").serving::<dyn Tick>(|it| it).one_of::<dyn Tick>(|it| it))
            .unwrap();
    }
    owner.unregister_named("part:physics").unwrap();
    assert_eq!(ticks(&mut owner), ["audio", "listed", "plain", "listed"]);
}

#[test]
fn rule_25_one_instance_serves_several_traits_and_its_own_type() {
    let both = unnamed("both")
        .scoped()
        .also_serving::<dyn Tick>(|it| it)
        .also_serving::<dyn Draw>(|it| it);
    let mut app = App::with([both]);
    let level = app.owner().open("level").unwrap();
    let mut owner = app.within(&level);
    let tick = owner.lookup::<dyn Tick>().unwrap();
    assert_eq!(
        [owner.lookup::<dyn Draw>().unwrap().entity(), owner.lookup::<Part>().unwrap().entity()],
        [tick.entity(); 2]
    );
    assert_eq!((&level.get().unwrap(), &owner.lookup().unwrap()), (&tick, &tick));
    let made = owner.factory::<dyn Tick, ()>().unwrap().create(&mut owner, ()).unwrap();
    assert_eq!((made.get().unwrap().name(), made == tick), ("both", false));
    assert_eq!((app.exited(&level), tick.is_disposed()), ("~both ~both".into(), true));

    let mut owner = app.owner();
    owner.register(unnamed("mock").serving::<dyn Tick>(|it| it)).unwrap();
    assert_eq!(
        (ticks(&mut owner), owner.lookup::<Part>().unwrap().get().unwrap().name),
        (vec!["mock"], "both")
    );
}

#[derive(Clone)]
struct PlayerId(u8);

impl Service for PlayerId {}

#[derive(Injectable)]
struct Avatar(#[inject] Handle<PlayerId>);

fn player(app: &mut App, id: u8) -> Context {
    let mut own = Registry::new();
    own.register(Provider::value(PlayerId(id)))
        .unwrap()
        .register(part("pad", &[]).singleton())
        .unwrap();
    app.owner().open_with("player", &own).unwrap()
}

#[test]
fn rule_26_two_players_hold_two_ids_and_leave_nothing() {
    let mut registry = Registry::new();
    registry.register(Provider::of::<Avatar>().scoped().within("player")).unwrap();
    assert!(registry.validate().is_err());
    registry.register(Provider::given::<PlayerId>().within("player")).unwrap().validate().unwrap();
    let mut app = App::new(&registry);
    let play = |app: &mut App| {
        for (player, id) in [1, 2].map(|id| (player(app, id), id)) {
            let inner = app.within(&player).open("menu").unwrap();
            let avatar = app.within(&inner).lookup::<Avatar>().unwrap();
            assert_eq!(avatar.get().unwrap().0.get().unwrap().0, id);
            assert_eq!(app.part(&inner, "pad").context(), &player);
            assert_eq!(app.exited(&player), "~pad");
        }
    };
    (0..10).for_each(|_| play(&mut app));
    assert_eq!(
        allocation_counter::measure(|| (0..100).for_each(|_| play(&mut app))).bytes_current,
        0
    );
    assert_eq!(app.world.len(), 1);

    let without = app.owner().open("player").unwrap();
    assert_eq!(
        message(app.within(&without).lookup::<Avatar>()),
        "`PlayerId` is not registered, and `Avatar` needs it; give it with `Owner::open_with` to \
         the context that it is needed from, which cannot be the root"
    );
}

#[test]
fn a_contexts_own_values_are_there_without_a_lookup() {
    let mut app = App::with([]);
    let mut own = Registry::new();
    own.register(Provider::value(PlayerId(1))).unwrap();
    own.register(Provider::value(PlayerId(2)).within("replay")).unwrap();
    own.register(Provider::value(3_u8).named("fresh:each").lifespan(Lifespan::Factory)).unwrap();
    let player = app.owner().open_with("player", &own).unwrap();
    assert_eq!((player.get::<PlayerId>().unwrap().get().unwrap().0, app.world.len()), (1, 3));
}

#[test]
fn validate_knows_that_the_root_builds_an_eager_service_with_nothing_given() {
    let mut registry = Registry::new();
    registry.register(Provider::given::<PlayerId>().within("player")).unwrap();
    registry.register(Provider::of::<Avatar>().scoped()).unwrap().validate().unwrap();
    registry.register(Provider::of::<Avatar>().scoped().eager()).unwrap();
    assert!(message(registry.validate()).contains("cannot be the root"));
}

#[derive(Injectable)]
struct Hud {
    #[inject]
    draw: Option<Handle<dyn Draw>>,
    #[inject("part:map")]
    map: Option<Handle<Part>>,
    #[inject]
    ticks: Vec<Handle<dyn Tick>>,
    #[inject("part:icon")]
    icons: FactoryHandle<Part>,
    #[inject]
    painters: Option<FactoryHandle<dyn Draw>>,
    #[inject]
    context: Context,
}

/// The same without the macros.
fn hud_by_hand(owner: &mut Owner<'_>, (): ()) -> Result<Hud, BoxError> {
    let (draw, map, ticks) = (owner.resolve()?, owner.resolve_named("part:map")?, owner.resolve()?);
    Ok(Hud {
        draw,
        map,
        ticks,
        icons: owner.resolve_named("part:icon")?,
        painters: owner.resolve()?,
        context: owner.resolve()?,
    })
}

#[test]
fn rule_27_a_field_can_be_optional_all_of_a_trait_a_factory_or_the_context() {
    for provider in [Provider::of::<Hud>(), Provider::from_fn(hud_by_hand)] {
        let mut registry = Registry::new();
        registry.register(provider.within("level")).unwrap();
        assert_eq!(
            message(registry.validate()),
            "the registry is invalid\n- `part:icon` is not registered, and `Hud` needs it"
        );
        registry
            .register(part("icon", &[]).one_of::<dyn Tick>(|it| it))
            .unwrap()
            .validate()
            .unwrap();
        let mut app = App::new(&registry);
        let level = app.owner().open("level").unwrap();
        let mut owner = app.within(&level);
        let hud = owner.lookup::<Hud>().unwrap();
        let Hud { draw: None, map: None, ticks, icons, painters: None, context } =
            hud.get().unwrap()
        else {
            panic!()
        };
        assert_eq!((ticks.len(), context), (1, &level));
        assert_eq!(icons.create(&mut owner, ()).unwrap().get().unwrap().name, "icon");

        owner.register(part("map", &["paper"])).unwrap();
        assert_eq!(
            message(owner.lookup::<Hud>()),
            "`part:paper` is not registered, and `part:map` needs it"
        );
        owner.register(part("paper", &[]).also_serving::<dyn Draw>(|it| it)).unwrap();
        let hud = owner.lookup::<Hud>().unwrap();
        assert!(matches!(
            hud.get().unwrap(),
            Hud { draw: Some(_), map: Some(_), painters: Some(_), .. }
        ));
        assert!(matches!(
            owner.resolve_named::<Option<Handle<Part>>>("map"),
            Err(Error::MalformedName(_))
        ));
    }
}

#[derive(Injectable)]
struct Manager(
    #[inject]
    #[expect(dead_code)]
    FactoryHandle<Child, u8>,
);
#[derive(Injectable)]
#[expect(dead_code)]
struct Child(#[arg] u8, #[inject] Handle<Manager>, #[inject] Handle<dyn Draw>);

#[test]
fn a_factory_is_no_cycle_and_validate_follows_it_all_the_same() {
    let mut registry = Registry::new();
    registry.register(Provider::of::<Manager>().scoped()).unwrap();
    assert_eq!(
        message(registry.validate()),
        "the registry is invalid\n- `dyn Draw` is not registered, and `Child` needs it"
    );
}

#[test]
fn rule_28_an_eager_service_is_built_as_its_context_opens_or_closes_it_again() {
    let logging = |name: &'static str| {
        let create = move |owner: &mut Owner<'_>, ()| {
            log(format!("{name}@{}", owner.context().name()));
            Ok(Part { name, needs: Vec::new() })
        };
        Provider::from_fn(create).named(format!("part:{name}")).eager()
    };
    let broken = || part("broken", &["absent"]).eager();
    let mut app = App::with([
        logging("map").within("level"),
        logging("app"),
        logging("each").scoped(),
        broken().within("trap"),
    ]);
    let level = app.owner().open("level").unwrap();
    app.within(&level).open("room").unwrap();
    assert_eq!(logged(), "app@root each@root map@level each@level each@room");

    let before = app.world.len();
    assert_eq!(
        message(app.owner().open("trap")),
        "`part:absent` is not registered, and `part:broken` needs it"
    );
    assert_eq!((app.swept(), app.world.len()), ("each@trap ~each".into(), before));

    let (mut engine, mut world, mut registry) = (Engine::new(), World::new(), Registry::new());
    registry.register(logging("app")).unwrap().register(broken()).unwrap();
    assert!(matches!(
        Context::try_root(&mut engine, &mut world, &registry),
        Err(Error::Unknown { .. })
    ));
    engine.sweep(&mut world, &mut ()).unwrap();
    assert_eq!((logged(), world.len()), ("app@root ~app".into(), 0));
}

#[test]
fn rule_29_a_kind_can_default_to_singleton() {
    let mut registry = Registry::new();
    registry.default_lifespan("part", Lifespan::Singleton).unwrap();
    for provider in
        [part("store", &[]), part("map", &[]).within("level"), part("each", &[]).scoped()]
    {
        registry.register(provider).unwrap();
    }
    let mut app = App::new(&registry);
    let level = app.owner().open("level").unwrap();
    let room = app.within(&level).open("room").unwrap();
    assert_eq!(
        ["store", "map", "each"].map(|name| app.part(&room, name).context().name().to_owned()),
        ["root", "level", "room"]
    );
    assert_eq!(app.part(&room, "store"), app.part(&level, "store"));

    let captor = part("captor", &[]).depends_on(ebbtide_di::Dependency::named::<Part>("part:map"));
    assert!(message(registry.register(captor).unwrap().validate()).contains("outside `level`"));
}

#[test]
fn rule_31_generic_types_work_with_every_macro_and_foreign_ones_with_from_fn() {
    #[derive(Injectable)]
    struct Pool<T: ?Sized, Count: Display, const SIZE: usize> {
        #[inject]
        item: Handle<T>,
        #[inject]
        all: Vec<Handle<T>>,
        count: Count,
    }

    #[hooks]
    impl<T: ?Sized, Count: Display, const SIZE: usize> Pool<T, Count, SIZE> {
        #[after_injection]
        fn fill(&mut self) -> Result<(), Error> {
            log(format!("{}/{SIZE}", self.count));
            self.item.get().map(drop)
        }

        #[before_destruction]
        fn drain(&self) {
            log(self.all.len().to_string());
        }
    }

    #[derive(Hooks)]
    struct Late<T, Marker>(#[inject] Property<T>, PhantomData<fn() -> Marker>);

    #[hooks]
    impl<T, Marker> Late<T, Marker> {
        #[before_destruction]
        fn leave(&self) {
            log(self.0.get().is_ok().to_string());
        }
    }

    let mut app = App::with([]);
    let mut owner = app.owner();
    owner.register(Provider::from_fn(|_, ()| Ok(Foreign(vec![1_u8]))).singleton()).unwrap();
    let pool = owner.lookup::<Pool<Foreign<Vec<u8>>, u32, 8>>().unwrap();
    assert_eq!(pool.get().unwrap().item.get().unwrap().len(), 1);
    let late =
        owner.adopt(Late::<Foreign<Vec<u8>>, std::rc::Rc<()>>(Property::default(), PhantomData));
    drop((pool, late));
    assert_eq!(app.swept(), "0/8 1 true");
}

#[test]
fn rule_31_a_generic_service_injects_another_with_no_bounds_of_its_own() {
    #[derive(Injectable)]
    struct Store<T>(std::sync::Mutex<Vec<T>>);
    #[derive(Injectable)]
    struct Loader<T>(#[inject] Handle<Store<T>>, #[inject] Option<FactoryHandle<Loader<T>>>);

    let mut app = App::new(&Registry::new());
    let loader = app.owner().lookup::<Loader<u8>>().unwrap();
    let Loader(store, factory) = loader.get().unwrap();
    assert!(store.get().unwrap().0.lock().unwrap().is_empty() && factory.is_some());
}

#[test]
fn all_of_a_trait_includes_what_a_lookup_of_it_finds() {
    let mut app = App::with([unnamed("both").singleton().also_serving::<dyn Tick>(|it| it)]);
    app.owner().register(unnamed("confined").within("level")).unwrap();
    let own = app.owner().open_with("player", Registry::new().register(unnamed("own")).unwrap());
    for context in [own.unwrap(), app.owner().open("level").unwrap()] {
        let mut owner = app.within(&context);
        assert_eq!(owner.lookup::<dyn Tick>().unwrap().get().unwrap().name(), "both");
        assert_eq!(ticks(&mut owner), ["both"]);
    }
}

#[test]
fn validate_reports_a_cycle_only_if_no_nesting_avoids_it() {
    let on = |name: &str| Dependency::named::<Part>(format!("part:{name}"));
    let main_loop = || part("loop", &[]).depends_on(Dependency::of::<Vec<Handle<dyn Tick>>>());
    let needing = |name, need| part(name, &[]).depends_on(on(need));
    let tick = || needing("tick", "loop").one_of::<dyn Tick>(|it| it);
    let optional = Dependency::of_named::<Option<Handle<Part>>>("part:b");
    let cases = [
        (true, vec![main_loop().within("level"), tick().within("player")]),
        (false, vec![main_loop().within("level"), tick().within("level")]),
        (false, vec![main_loop().within("level"), tick()]),
        (false, vec![main_loop(), tick().within("player")]),
        (true, vec![main_loop().within("level"), tick(), part("tick", &[]).within("level")]),
        (
            true,
            vec![
                part("a", &[]).depends_on(optional).within("level"),
                needing("b", "a").within("player"),
            ],
        ),
        (false, vec![needing("a", "b").within("level"), needing("b", "a").within("player")]),
        (
            true,
            vec![
                needing("a", "b").within("level"),
                needing("b", "a").within("player"),
                part("b", &[]).within("app"),
            ],
        ),
    ];
    for (number, (works, providers)) in cases.into_iter().enumerate() {
        let mut registry = Registry::new();
        providers.into_iter().for_each(|it| _ = registry.register(it.scoped()).unwrap());
        match registry.validate() {
            Err(Error::Invalid(problems)) if !works => {
                assert!(matches!(problems[0], Error::Cycle(_)))
            }
            outcome => assert!(works && outcome.is_ok(), "case {number}: {outcome:?}"),
        }
    }
}
