//! App, level and player scopes: a frame loop over every `dyn Tick`, two players with ids of their own,
//! and services that are torn down in the right order.

use std::sync::atomic::{AtomicU32, AtomicUsize, Ordering};
use std::time::Duration;

use ebbtide::hecs::World;
use ebbtide::{Budget, Engine, SharedDestructor};
use ebbtide_di::{Context, Error, Handle, Injectable, Owner, Provider, Registry, Service, hooks};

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

trait Tick: Send + Sync {
    fn tick(&self, frame: u32) -> Result<(), Error>;
}

#[derive(Clone)]
struct PlayerId(u32);

impl Service for PlayerId {}

/// One for the app.
#[derive(Injectable)]
struct Metronome(#[inject] Handle<dyn Audio>);

impl Tick for Metronome {
    fn tick(&self, frame: u32) -> Result<(), Error> {
        self.0.get()?.play(&format!("beat {frame}"));
        Ok(())
    }
}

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
    #[inject]
    id: Handle<PlayerId>,
    lives: u32,
    distance: AtomicU32,
}

impl Tick for Avatar {
    fn tick(&self, _: u32) -> Result<(), Error> {
        self.distance.fetch_add(self.id.get()?.0, Ordering::Relaxed);
        Ok(())
    }
}

#[hooks]
impl Avatar {
    #[after_injection]
    fn join(&mut self) -> Result<(), Error> {
        self.lives = self.settings.get()?.lives;
        println!("  player {} joins with {} lives", self.id.get()?.0, self.lives);
        Ok(())
    }

    #[before_destruction]
    fn leave(&self) {
        assert!(!self.tiles.is_disposed());
        let id = self.id.get().expect("a consumer goes before its dependencies").0;
        println!("  player {id} leaves, after {} steps", self.distance.load(Ordering::Relaxed));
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
        .register(Provider::of::<Tiles>().within("level").eager())?
        .register(Provider::of::<Metronome>().singleton().one_of::<dyn Tick>(|it| it))?
        .register(Provider::given::<PlayerId>().within("player"))?
        .register(Provider::of::<Avatar>().within("player").eager().one_of::<dyn Tick>(|it| it))?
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
    println!("loading");
    let level = root.owner(&mut engine, &mut world).open("level")?;
    let mut owner = level.owner(&mut engine, &mut world);
    let (mut huds, mut ticks) = (Vec::new(), Vec::<Handle<dyn Tick>>::new());
    for id in [1, 2] {
        let player =
            owner.open_with("player", Registry::new().register(Provider::value(PlayerId(id)))?)?;
        // A player also sees the app's, which should tick only once.
        let mut seen: Vec<Handle<dyn Tick>> = owner.for_context(&player).resolve()?;
        seen.retain(|tick| !ticks.contains(tick));
        ticks.extend(seen);
        let hud = build_hud(&mut owner.for_context(&player))?;
        let texts: Result<Vec<_>, Error> =
            hud.iter().map(|widget| Ok(widget.get()?.draw())).collect();
        println!("  player {id} sees: {}", texts?.join(" "));
        huds.push(hud);
    }

    println!("playing");
    for frame in 1..=3 {
        ticks.iter().try_for_each(|tick| tick.get()?.tick(frame))?;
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
