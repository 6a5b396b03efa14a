//! Rule 30: the order at exit follows from what exists then.

use std::sync::Mutex;

use ebbtide::Hold;
use ebbtide_di::{
    Context, Disposal, FactoryHandle, Foreign, Handle, Hooks, Owner, Provider, Registry,
};

use crate::rig::{App, log, logged};

type Argument = Handle<Actor>;

/// Logs its name, and that of each thing that it keeps and finds disposed.
struct Actor {
    name: &'static str,
    kept: Mutex<Vec<Handle<Actor>>>,
    factory: Option<FactoryHandle<Actor>>,
    _hold: Option<Hold>,
}

impl Hooks for Actor {
    fn before_destruction(&self, _: &mut Disposal<'_>) {
        let kept = std::mem::take(&mut *self.kept.lock().unwrap());
        log(format!(
            "{}{}",
            self.name,
            "!".repeat(kept.iter().filter(|it| it.is_disposed()).count())
        ));
    }
}

fn new(name: &'static str, kept: Vec<Handle<Actor>>) -> Actor {
    Actor { name, kept: Mutex::new(kept), factory: None, _hold: None }
}

fn actor(
    name: &'static str,
    needs: &'static [&str],
    makes: Option<&'static str>,
) -> Provider<Actor> {
    let create = move |owner: &mut Owner<'_>, ()| {
        let needs = needs.iter().map(|need| owner.lookup_named(&format!("a:{need}")));
        let actor = new(name, needs.collect::<Result<_, _>>()?);
        Ok(Actor {
            factory: makes.map(|it| owner.factory_for(&format!("a:{it}"))).transpose()?,
            ..actor
        })
    };
    Provider::from_fn(create).named(format!("a:{name}"))
}

struct Level(App, Context);

impl Level {
    fn new(providers: impl IntoIterator<Item = Provider<Actor>>) -> Self {
        let mut registry = Registry::new();
        providers.into_iter().for_each(|it| _ = registry.register(it).unwrap());
        let mut app = App::new(&registry);
        let level = app.owner().open("level").unwrap();
        Self(app, level)
    }

    fn find(&mut self, name: &str) -> Handle<Actor> {
        self.0.within(&self.1).lookup_named(&format!("a:{name}")).unwrap()
    }

    fn make(&mut self, maker: &Handle<Actor>) -> Handle<Actor> {
        maker.get().unwrap().factory.as_ref().unwrap().create(&mut self.0.owner(), ()).unwrap()
    }

    fn make_and_keep(&mut self, maker: &Handle<Actor>) -> Handle<Actor> {
        let made = self.make(maker);
        maker.get().unwrap().kept.lock().unwrap().push(made.clone());
        made
    }

    fn page(&mut self, patron: &str) -> Context {
        let patron = self.find(patron).entity();
        self.0.owner().on_behalf_of(patron, |owner| owner.open("page")).unwrap()
    }

    fn exited(&mut self) -> String {
        self.0.exited(&self.1)
    }
}

#[test]
fn a_product_or_a_page_that_is_over_leaves_no_trace_in_the_order() {
    for past in ["none", "bullet", "page"] {
        let mut level = Level::new([
            actor("director", &[], Some("enemy")).scoped().within("level"),
            actor("enemy", &["gun"], None),
            actor("gun", &[], Some("bullet")).scoped(),
            actor("bullet", &["director"], None),
        ]);
        let (director, gun) = (level.find("director"), level.find("gun"));
        if past == "bullet" {
            drop(level.make(&gun));
        } else if past == "page" {
            let page = level.page("gun");
            drop(level.0.within(&page).lookup_named::<Actor>("a:bullet").unwrap());
            level.0.exited(&page);
        }
        level.0.swept();
        drop(level.make_and_keep(&director));
        assert_eq!(level.exited(), "director enemy gun", "{past}");
    }
}

#[test]
fn what_was_given_a_handle_can_use_it_whichever_factory_made_it() {
    for (target, is_directors, expected) in [
        ("hero", true, "director enemy hero"),
        ("hero", false, "enemy hero director"),
        ("director", true, "director enemy hero"),
    ] {
        let enemy = Provider::from_fn(|_, given: Argument| Ok(new("enemy", vec![given])));
        let mut level = Level::new([
            actor("director", &[], None).scoped(),
            actor("hero", &[], None).scoped(),
            enemy.named("a:enemy"),
        ]);
        let (director, _hero, given) =
            (level.find("director"), level.find("hero"), level.find(target));
        let mut owner = level.0.within(&level.1);
        let factory = |owner: &mut Owner<'_>| owner.factory_for::<Actor, Argument>("a:enemy");
        let factory = match is_directors {
            true => owner.on_behalf_of(director.entity(), factory),
            false => factory(&mut owner),
        };
        let _enemy = factory.unwrap().create(&mut owner, given).unwrap();
        assert_eq!(level.exited(), expected);
    }
}

#[test]
fn what_a_constructor_gets_from_its_context_is_a_dependency_too() {
    let enemy =
        Provider::from_fn(|owner, ()| Ok(new("enemy", vec![owner.context().get_named("a:hero")?])));
    let mut level = Level::new([
        actor("director", &[], Some("enemy")).scoped(),
        actor("hero", &[], None).scoped(),
        enemy.named("a:enemy"),
    ]);
    let (director, _hero) = (level.find("director"), level.find("hero"));
    drop(level.make_and_keep(&director));
    assert_eq!(level.exited(), "director enemy hero");
}

#[test]
fn only_what_is_in_a_cycle_lingers() {
    let mut level = Level::new([
        actor("director", &[], Some("enemy")).scoped(),
        actor("enemy", &["director"], None),
        actor("music", &[], None).scoped(),
    ]);
    let director = level.find("director");
    let (enemy, music) = (level.make_and_keep(&director), level.find("music"));
    let _hold = level.0.engine.hold(&level.0.world, level.1.entity()).unwrap();
    assert_eq!(level.exited(), "music enemy director");
    assert_eq!([music, enemy, director].map(|it| it.is_disposed()), [true, false, true]);
}

#[test]
fn a_hold_in_a_field_is_dropped_even_if_its_instance_lingers() {
    for order in [["fader", "menu"], ["menu", "fader"], ["fader", "fader"]] {
        let fader = Provider::from_fn(|owner, ()| {
            let me = owner.entity();
            let (engine, world) = owner.engine::<()>()?;
            let child = engine.spawn_child(world, me, ())?;
            Ok(Actor { _hold: Some(engine.hold(world, child)?), ..new("fader", Vec::new()) })
        });
        let mut level =
            Level::new([fader.named("a:fader").scoped(), actor("menu", &[], None).scoped()]);
        order.into_iter().for_each(|name| drop(level.find(name)));
        let page = level.page(if order.contains(&"menu") { "menu" } else { "fader" });
        level.exited();
        assert!(level.1.is_closed() && page.is_closed(), "{order:?}");
    }
}

#[test]
fn a_page_that_exits_in_the_background_still_finds_the_menu_that_overtook_it() {
    let mut level = Level::new([actor("menu", &[], None).scoped().within("level")]);
    let (page, menu) = (level.page("menu"), level.find("menu").entity());
    let (Level(App { engine, world, .. }, _), context) = (&mut level, page.clone());
    engine.edit(world, page.entity()).unwrap().child(()).destructor(move |_| {
        log(context.get_named::<Actor>("a:menu").unwrap().get().unwrap().name);
    });
    page.exit_in_background(engine);
    engine.destroy(world, menu).unwrap();
    assert_eq!(level.0.swept(), "menu menu");
}

#[test]
fn a_chain_of_makers_costs_memory_in_proportion_and_goes_in_order() {
    let [short, long] = [400, 4000].map(|len| {
        let mut level = Level::new([actor("link", &[], Some("link"))]);
        let mut chain = vec![level.find("link")];
        let grow = || (1..len).for_each(|at| chain.push(level.make_and_keep(&chain[at - 1])));
        let bytes = allocation_counter::measure(grow).bytes_current;
        assert_eq!(level.exited(), vec!["link"; len].join(" "));
        bytes
    });
    assert!(long < 12 * short, "{short} and {long} bytes");
}

#[test]
fn a_long_lived_instance_keeps_nothing_of_what_it_has_used_made_or_opened() {
    let mut level = Level::new([
        actor("director", &[], Some("enemy")).scoped(),
        actor("enemy", &["map"], None),
        actor("map", &[], None).scoped().within("level"),
    ]);
    let director = level.find("director");
    let mut churn = |rounds| {
        for _ in 0..rounds {
            let (page, _enemy) = (level.page("director"), level.make(&director));
            drop(level.0.within(&page).lookup_named::<Actor>("a:enemy").unwrap());
            let find = |owner: &mut Owner<'_>| owner.lookup_named::<Actor>("a:map");
            let map = level.0.owner().on_behalf_of(director.entity(), find).unwrap().entity();
            level.0.engine.destroy_batch(&mut level.0.world, &[page.entity(), map]).unwrap();
            level.0.swept();
        }
    };
    churn(100);
    assert!(allocation_counter::measure(|| churn(2000)).bytes_current < 1000);
}

#[test]
fn a_contexts_own_values_are_there_for_its_eager_services_and_go_when_it_closes() {
    type Id = Foreign<std::sync::Arc<u8>>;
    struct Avatar(Context);
    impl Hooks for Avatar {
        fn before_destruction(&self, _: &mut Disposal<'_>) {
            log(self.0.get::<Id>().unwrap().get().unwrap().to_string());
        }
    }
    let avatar = Provider::from_fn(|owner, ()| {
        Ok(owner.context().get::<Id>().map(|_| Avatar(owner.context().clone()))?)
    });
    let mut app = App::new(Registry::new().register(avatar.within("player").eager()).unwrap());
    let id = std::sync::Arc::new(7);
    let value = Provider::value::<Id>(Foreign(id.clone()));
    let player = app.owner().open_with("player", Registry::new().register(value).unwrap()).unwrap();
    player.exit(&mut app.engine, &mut app.world, &mut ()).unwrap();
    assert_eq!((logged(), std::sync::Arc::strong_count(&id)), ("7".into(), 1));
}
