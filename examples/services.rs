//! App, level and player scopes, with services that are torn down in the right order.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

use ebbtide::hecs::World;
use ebbtide::{Budget, Engine, SharedDestructor};
use ebbtide_di::{
    Context, Disposal, Error, Handle, Injectable, Owner, Provider, Registry, Service, hooks,
};

trait Audio: Send + Sync {
    fn play(&self, sound: &str);
}

impl Service for dyn Audio {}

#[derive(Injectable)]
struct Speakers;

impl Audio for Speakers {
    fn play(&self, sound: &str) {
        println!("  \x07{sound}");
    }
}

#[derive(Injectable)]
struct MockAudio;

impl Audio for MockAudio {
    fn play(&self, sound: &str) {
        println!("  (mock audio) {sound}");
    }
}

#[derive(Clone)]
struct Settings {
    lives: u32,
}

impl Service for Settings {}

/// One for each level, shared by its players.
#[derive(Injectable)]
struct Tiles {
    #[inject]
    audio: Handle<dyn Audio>,
    in_use: AtomicUsize,
}

#[hooks]
impl Tiles {
    #[after_injection]
    fn start(&self) -> Result<(), Error> {
        self.audio.get()?.play("level music");
        Ok(())
    }

    #[before_destruction]
    fn report(&self) {
        let in_use = self.in_use.load(Ordering::Relaxed);
        println!("  the tile service goes last, with {in_use} tiles in use");
        assert_eq!(in_use, 0);
    }
}

/// One for each player.
#[derive(Injectable)]
struct Avatar {
    #[inject]
    settings: Handle<Settings>,
    #[inject]
    tiles: Handle<Tiles>,
    lives: u32,
}

#[hooks]
impl Avatar {
    #[after_injection]
    fn join(&mut self, owner: &mut Owner) -> Result<(), Error> {
        self.lives = self.settings.get()?.lives;
        println!("  {} joins with {} lives", owner.context().name(), self.lives);
        Ok(())
    }

    #[before_destruction]
    fn leave(&self, disposal: &mut Disposal) {
        assert!(!self.tiles.is_disposed());
        println!("  {} leaves", disposal.context().name());
    }
}

trait Widget: Send + Sync {
    fn draw(&self) -> String;
}

#[derive(Injectable)]
struct Label(#[arg] String);

impl Widget for Label {
    fn draw(&self) -> String {
        self.0.clone()
    }
}

#[derive(Injectable)]
struct LifeBar {
    #[arg]
    symbol: String,
    #[inject]
    avatar: Handle<Avatar>,
}

impl Widget for LifeBar {
    fn draw(&self) -> String {
        self.avatar.get().map_or(String::new(), |avatar| self.symbol.repeat(avatar.lives as usize))
    }
}

/// What a data file would hold.
const HUD: [(&str, &str); 2] = [("widget:label", "Lives:"), ("widget:life-bar", "*")];

fn registry() -> Result<Registry, Error> {
    let mut registry = Registry::new();
    registry
        .register(Provider::value(Settings { lives: 3 }))?
        .register(Provider::of::<Speakers>().serving::<dyn Audio>(|it| it).singleton())?
        .register(Provider::of::<Tiles>().scoped().within("level"))?
        .register(Provider::of::<Avatar>().scoped())?
        .register(Provider::of::<Label>().serving::<dyn Widget>(|it| it).named("widget:label"))?
        .register(
            Provider::of::<LifeBar>().serving::<dyn Widget>(|it| it).named("widget:life-bar"),
        )?;
    Ok(registry)
}

fn build_hud(player: &mut Owner<'_>) -> Result<Vec<Handle<dyn Widget>>, Error> {
    let build = |(name, text): (&str, &str)| {
        player.factory_for::<dyn Widget, String>(name)?.create(player, text.to_owned())
    };
    HUD.into_iter().map(build).collect()
}

fn main() -> Result<(), Error> {
    let mut registry = registry()?;
    // Registering again replaces, which is how a test swaps in a mock.
    registry.register(Provider::of::<MockAudio>().serving::<dyn Audio>(|it| it).singleton())?;
    registry.validate()?;

    let (mut engine, mut world) = (Engine::new(), World::new());
    let root = Context::root(&mut engine, &mut world, &registry);
    let level = root.owner(&mut engine, &mut world).open("level")?;

    println!("loading");
    let mut owner = level.owner(&mut engine, &mut world);
    let mut huds = Vec::new();
    for name in ["player 1", "player 2"] {
        let player = owner.open(name)?;
        let hud = build_hud(&mut owner.for_context(&player))?;
        let texts: Result<Vec<_>, Error> =
            hud.iter().map(|widget| Ok(widget.get()?.draw())).collect();
        println!("  {name} sees: {}", texts?.join(" "));
        huds.push(hud);
    }

    let tiles = owner.lookup::<Tiles>()?;
    let entities =
        engine.spawn_children(&mut world, level.entity(), (0..100_000_u32).map(|n| (n,)))?;
    tiles.get()?.in_use.store(entities.len(), Ordering::Relaxed);
    let release = SharedDestructor::new(move |_| {
        let tiles = tiles.get().expect("a context's children go before its services");
        tiles.in_use.fetch_sub(1, Ordering::Relaxed);
    });
    for entity in entities {
        engine.register_shared_destructor(&mut world, entity, &release)?;
    }

    println!("unloading");
    level.exit_deferred(&mut engine);
    let (mut frames, mut destroyed) = (0, 0);
    while !level.is_closed() {
        destroyed += engine
            .sweep_within(&mut world, &mut (), Budget::time(Duration::from_millis(1)))?
            .destroyed();
        frames += 1;
    }
    println!("  {destroyed} entities went in {frames} frames of 1 ms");
    assert!(huds.iter().flatten().all(Handle::is_disposed));

    root.get::<dyn Audio>()?.get()?.play("menu music: singletons outlive the level");
    root.exit(&mut engine, &mut world, &mut ())?;
    engine.assert_all_destroyed(&world);
    Ok(())
}
