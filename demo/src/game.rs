//! The game's state, and one frame of it.

use std::path::{Path, PathBuf};
use std::time::Duration;

use ebbtide::hecs::{Entity, World};
use ebbtide::{Budget, Engine, Hold, Lifecycle, Releaser, Report, SharedDestructor};
use ebbtide_di::{Context, Handle};
use ebbtide_scene::{Library, Scene, Schema, Watcher};
use macroquad::prelude::{Texture2D, Vec2};
use rapier2d::prelude::{PhysicsWorld, RigidBodyHandle, Vector};

use crate::actors::{Actor, Body};
use crate::belt::Mote;
use crate::controls::Controls;
use crate::fleets::{Fleet, Place};
use crate::regions::Regions;
use crate::save::Progress;
use crate::services::{self, Radio, Score};
use crate::{Outcome, actors, save};

/// What teardown may take of each frame.
const BUDGET: Duration = Duration::from_millis(1);

/// The engine's context: what destructors and releasers may change.
#[derive(Default)]
pub(crate) struct Stage {
    pub(crate) physics: PhysicsWorld,
    /// Each actor that is burning, and for how many seconds it has been.
    pub(crate) wrecks: Vec<(Hold, f32)>,
    pub(crate) textures: usize,
}

/// An engine with its world: the game's, or one in which a part of it is put together.
pub(crate) struct Space {
    pub(crate) engine: Engine<Stage>,
    pub(crate) world: World,
    pub(crate) explode: SharedDestructor<Stage>,
}

impl Space {
    pub(crate) fn new() -> Self {
        let (mut engine, explode) = (Engine::default(), actors::explode());
        engine.name_destructor("explode", &explode).expect("it is the only name");
        Self { engine, world: World::new(), explode }
    }

    pub(crate) fn capture(&self, root: Entity) -> Result<Scene<Stage>, ebbtide_scene::Error> {
        schema().capture_tree(&self.engine, &self.world, &Stage::default(), root)
    }
}

/// All that loading, streaming and saving have to know of the components.
pub(crate) fn schema() -> Schema<Stage> {
    let mut schema = Schema::default();
    schema.add::<Actor>().saved_as("Actor");
    schema.add::<Fleet>().saved_as("Fleet");
    schema.add::<Place>().saved_as("Place");
    schema.add::<Progress>().saved_as("Progress");
    schema.add::<Mote>();
    // Each actor that lacks one gets one.
    schema.skip::<Body>();
    schema
}

pub(crate) struct Game {
    pub(crate) space: Space,
    pub(crate) stage: Stage,
    pub(crate) root: Context,
    pub(crate) regions: Regions,
    pub(crate) library: Library<Stage>,
    pub(crate) watcher: Watcher,
    /// The parent of the player and of every shot, which belong to no region.
    pub(crate) sky: Entity,
    /// Where the player is, or was last.
    pub(crate) focus: Vec2,
    pub(crate) score: Handle<Score>,
    pub(crate) radio: Handle<Radio>,
    pub(crate) bodies: Releaser<RigidBodyHandle>,
    pub(crate) textures: Releaser<Texture2D>,
    pub(crate) unloads_at_once: bool,
    pub(crate) save_file: PathBuf,
}

impl Game {
    pub(crate) fn new(save_file: PathBuf, prefabs: &Path) -> Outcome<Self> {
        let (watcher, mut library) = (Watcher::new(prefabs)?, Library::new(schema()));
        library.load_folder(prefabs)?;
        library.check()?;

        let mut space = Space::new();
        let Space { engine, world, .. } = &mut space;
        // Two regions, and two more that are unloading after a load.
        engine.reserve::<(Mote,)>(world, 1_000_000);
        let bodies = engine.add_releaser(|body, stage| _ = stage.physics.remove_body(body));
        let textures = engine.add_releaser(|_: Texture2D, stage| stage.textures -= 1);

        let root = Context::try_root(engine, world, &services::registry()?)?;
        let mut owner = root.owner(engine, world);
        let (score, radio) = (owner.lookup()?, owner.lookup()?);
        let sky = engine.spawn_child(world, root.entity(), ())?;

        let mut stage = Stage::default();
        stage.physics.gravity = Vector::ZERO;
        stage.physics.integration_parameters.length_unit = 50.0;
        Ok(Self {
            space,
            stage,
            root,
            regions: Regions::default(),
            library,
            watcher,
            sky,
            focus: actors::START,
            score,
            radio,
            bodies,
            textures,
            unloads_at_once: false,
            save_file,
        })
    }

    pub(crate) fn play(&mut self, controls: &Controls, step: f32) -> Outcome {
        self.unloads_at_once ^= controls.switch_unloading;
        if controls.save || controls.load {
            let (outcome, verb, done) = match controls.save {
                true => (save::write(self), "save", "Saved"),
                false => (save::read(self), "load", "Loaded"),
            };
            self.radio.get()?.say(match outcome {
                Ok(()) => format!("{done} {}", self.save_file.display()),
                Err(error) => format!("Cannot {verb}: {error}"),
            });
        }
        self.follow_edits()?;
        self.stream_regions_in()?;
        if controls.switch_pause {
            let switch = if self.is_paused() { Engine::resume } else { Engine::pause };
            switch(&mut self.space.engine, &mut self.space.world, self.root.entity())?;
        }
        if !self.is_paused() {
            self.move_actors(controls, step)?;
        }
        // The timers of the paused stand still by themselves.
        self.space.engine.advance_time(Duration::from_secs_f32(step));
        Ok(())
    }

    pub(crate) fn is_paused(&self) -> bool {
        self.space.world.get::<&Lifecycle>(self.sky).is_ok_and(|it| it.is_paused())
    }

    /// All the teardown of a frame happens here.
    pub(crate) fn tear_down(&mut self) -> Outcome<Report> {
        let Space { engine, world, .. } = &mut self.space;
        for region in self.regions.take_distant(self.focus) {
            match self.unloads_at_once {
                true => _ = region.exit(engine, world, &mut self.stage)?,
                false => region.exit_in_background(engine),
            }
        }
        let report = engine.sweep_within(world, &mut self.stage, Budget::time(BUDGET))?;
        report.failures().first().cloned().map_or(Ok(report), |failure| Err(failure.into()))
    }

    /// Tears everything down, and fails if anything is left.
    pub(crate) fn end(mut self) -> Outcome {
        let (Space { engine, world, .. }, stage) = (&mut self.space, &mut self.stage);
        self.root.exit(engine, world, stage)?;
        stage.wrecks.clear();
        engine.sweep(world, stage)?;

        let (entities, textures) = (world.len() as usize, stage.textures);
        let (bodies, colliders) = (stage.physics.bodies.len(), stage.physics.colliders.len());
        println!(
            "left: {entities} entities, {bodies} bodies, {colliders} colliders, {textures} textures"
        );
        if let Some(finding) = engine.audit(world).first() {
            return Err(finding.to_string().into());
        }
        match (engine.survivors(world), entities + bodies + colliders + textures) {
            (_, 0) => Ok(()),
            (survivors, _) if survivors.is_empty() => Err("something has leaked".into()),
            (survivors, _) => Err(survivors.to_string().into()),
        }
    }
}
