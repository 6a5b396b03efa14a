//! Fly through a belt of dust that streams in and out, a quarter of a million entities at a time.
//!
//! | To see | Read |
//! | --- | --- |
//! | The frame, `Managed` bodies and textures, the pause, the check for leaks | `game` |
//! | Regions as contexts, transferred in and unloaded in the background | `regions` |
//! | Prefabs inside prefabs, edited while it runs | `fleets`, and the folder `prefabs` |
//! | Textures that regions share through `Owns` | `assets` |
//! | Services, and the loading thread | `services` |
//! | Timers, and deaths on holds | `actors` |
//! | Saving and loading | `save` |

mod actors;
mod assets;
mod belt;
mod controls;
mod earlier_save;
mod fleets;
mod game;
mod hud;
mod regions;
mod save;
mod script;
mod services;
mod view;

use std::fs::File;
use std::path::{Path, PathBuf};
use std::time::Instant;
use std::{panic, process};

use clap::Parser;
use ebbtide_explorer::Explorer;
use macroquad::prelude::*;

use crate::controls::Controls;
use crate::game::Game;
use crate::hud::Hud;
use crate::script::Script;
use crate::view::View;

type Outcome<T = ()> = Result<T, Box<dyn std::error::Error>>;

/// A longer frame slows the game down, so that no shot skips its target.
const LONGEST_STEP: f32 = 1.0 / 30.0;

#[derive(Parser)]
#[command(about)]
struct Options {
    /// Play by itself, and fail if a step goes wrong or anything leaks
    #[arg(long)]
    script: bool,
    /// Where the script puts a picture of itself
    #[arg(long, value_name = "FILE.png", requires = "script", value_parser = png_path)]
    screenshot: Option<String>,
    /// The file that F5 writes and F9 reads: .json, .ron, or else binary
    #[arg(
        long,
        value_name = "FILE",
        default_value = "ebbtide-demo.json",
        conflicts_with = "script"
    )]
    save: PathBuf,
    /// The prefab files. An edit shows at once; the script edits a copy
    #[arg(long, value_name = "FOLDER", default_value = concat!(env!("CARGO_MANIFEST_DIR"), "/prefabs"))]
    prefabs: PathBuf,
    /// Show the game's entities in a browser, on this port or else on any. Noting their source lines slows it down
    #[arg(long, value_name = "PORT", num_args = 0..=1, default_missing_value = "0")]
    explore: Option<u16>,
}

fn png_path(path: &str) -> Result<String, &'static str> {
    let is_png = Path::new(path).extension().is_some_and(|it| it.eq_ignore_ascii_case("png"));
    is_png.then(|| path.to_owned()).ok_or("the name has to end in .png")
}

async fn play(options: Options) -> Outcome {
    let mut script = options.script.then(|| Script::new(&options.prefabs)).transpose()?;
    let mut game = match &script {
        Some(script) => script.new_game()?,
        None => Game::new(options.save, &options.prefabs)?,
    };
    let (mut view, mut hud) = (View::new(), Hud::default());
    let mut explorer = options.explore.map(|port| explore(port, &mut game)).transpose()?;
    prevent_quit();

    loop {
        let (controls, step) = match &mut script {
            Some(script) => (script.next(&game)?, LONGEST_STEP),
            None => (Controls::from_keyboard(), get_frame_time().min(LONGEST_STEP)),
        };
        if controls.quit {
            return game.end();
        }
        let start = Instant::now();
        game.play(&controls, step)?;
        let teardown = Instant::now();
        let report = game.tear_down()?;
        let teardown = teardown.elapsed();
        if let Some(explorer) = &mut explorer {
            explorer.update(&game.space.engine, &game.space.world, &report);
        }
        view.draw(&game, step)?;
        hud.record(&game, start.elapsed(), teardown);
        hud.draw(&game)?;
        if let Some(path) = options.screenshot.as_ref().filter(|_| controls.screenshot) {
            save_screenshot(path)?;
        }
        next_frame().await;
    }
}

fn explore(port: u16, game: &mut Game) -> Outcome<Explorer> {
    game.space.engine.set_tracking(true);
    game.space.engine.set_profiling(true);
    let explorer = Explorer::start(port)?.with_schema(game.library.schema());
    println!("{}", explorer.url());
    Ok(explorer)
}

fn save_screenshot(path: &str) -> Outcome {
    // macroquad would panic.
    File::create(path).map_err(|error| format!("cannot write {path}: {error}"))?;
    let mut picture = get_screen_data();
    picture.get_image_data_mut().iter_mut().for_each(|pixel| pixel[3] = u8::MAX);
    picture.export_png(path);
    Ok(())
}

fn main() {
    let options = Options::parse();
    let (window_title, window_width, window_height) = ("Ebbtide".to_owned(), 1280, 720);
    let window = Conf { window_title, window_width, window_height, ..Conf::default() };
    // The only way in which macroquad tells that it cannot open a window is to panic.
    let usual_hook = panic::take_hook();
    panic::set_hook(Box::new(|info| {
        let cause =
            info.payload_as_str().and_then(|it| it.lines().next()).unwrap_or("no cause given");
        eprintln!("the demo needs a display with OpenGL, and could not open a window: {cause}");
        process::exit(1);
    }));
    macroquad::Window::from_config(window, async {
        panic::set_hook(usual_hook);
        if let Err(error) = play(options).await {
            eprintln!("{error}");
            process::exit(1);
        }
    });
}
