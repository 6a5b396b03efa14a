//! What `Explorer::update` costs a frame in a world of a million. It prints the table of docs/performance.md.

use std::io::{Read, Write};
use std::net::TcpStream;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;
use std::time::{Duration, Instant};

use ebbtide::hecs::{Entity, World};
use ebbtide::{Engine, Hold, Link, LinkPolicy, Name};
use ebbtide_benches::workload::MILLION;
use ebbtide_explorer::Explorer;
use ebbtide_scene::Schema;

const FRAME: Duration = Duration::from_micros(16_667);
const FRAMES: usize = 1800;
/// As the page has it.
const PULSE: Duration = Duration::from_millis(250);

struct Uses;

impl Link for Uses {
    const NAME: &'static str = "Uses";
    const POLICY: LinkPolicy = LinkPolicy::Owns;
}

/// What is special about the entity that the page has selected.
#[derive(Clone, Copy, PartialEq)]
enum Selection {
    Ordinary,
    Scattered,
    Deep,
    Hub,
    Dying,
    Queued,
}

struct Game {
    engine: Engine,
    world: World,
    selected: Entity,
    _hold: Option<Hold>,
}

impl Game {
    fn new(selection: Selection) -> Self {
        let (mut engine, mut world, mut random) =
            (Engine::new(), World::new(), fastrand::Rng::with_seed(1));
        engine.set_tracking(true);
        let mut all = vec![engine.spawn(&mut world, ())];
        for index in 1..MILLION {
            let parent = all[match selection {
                Selection::Deep => index - 1,
                Selection::Scattered => random.usize(..index),
                // Trees of 26 under one root, each made in one go.
                _ if index % 26 == 1 => 0,
                _ => index - 1 - random.usize(..(index - 1) % 26),
            }];
            let components = (Name::new(format!("entity {index}")), [1.5_f32; 3]);
            all.push(engine.spawn_child(&mut world, parent, components).unwrap());
        }
        let (mut selected, mut _hold) = (all[MILLION - 1], None);
        match selection {
            Selection::Ordinary | Selection::Scattered | Selection::Deep => {}
            Selection::Hub => {
                selected = engine.spawn(&mut world, (vec![7_u32; MILLION],));
                all.iter().for_each(|&it| engine.link::<Uses>(&mut world, it, selected).unwrap());
            }
            Selection::Dying => {
                _hold = engine.hold(&world, selected).ok();
                engine.destroy_now(&mut world, &mut (), all[0]).unwrap();
            }
            Selection::Queued => all.iter().for_each(|&it| engine.destroy_deferred(it)),
        }
        Self { engine, world, selected, _hold }
    }
}

fn ask(host: &str, request: &str) -> serde_json::Value {
    let (mut stream, mut text) = (TcpStream::connect(host).unwrap(), String::new());
    stream.write_all(format!("{request} HTTP/1.1\r\nHost: {host}\r\n\r\n").as_bytes()).unwrap();
    stream.read_to_string(&mut text).unwrap();
    serde_json::from_str(text.split_once("\r\n\r\n").unwrap().1).unwrap()
}

/// Asks what a page with all of its views open would. Returns how many censuses it has seen, with a part of one.
fn watch(host: &str, selected: Entity, is_over: &AtomicBool) -> f64 {
    let (mut frame, mut census, mut scanned) = (0, 0, 0.0);
    let in_sight = Vec::from_iter((0..40).map(|it| format!("{}v1", it * 26))).join(",");
    ask(host, "POST /api/mark");
    while !is_over.load(Ordering::Relaxed) {
        let pulse = ask(host, &format!("GET /api/pulse?since={frame}"));
        assert!(ask(host, &format!("GET /api/entity?handle={selected:?}"))["found"].is_object());
        ask(host, &format!("GET /api/conditions?of={in_sight}"));
        frame = pulse["game"]["frame"].as_u64().unwrap();
        scanned = pulse["game"]["scanned"].as_f64().unwrap_or(scanned);
        if std::mem::replace(&mut census, pulse["census"]["number"].as_u64().unwrap()) != census {
            for view in ["forest", "search?text=entity+99", "teardowns", "leaks?by=site"] {
                ask(host, &format!("GET /api/{view}"));
            }
        }
        thread::sleep(PULSE);
    }
    census as f64 + scanned
}

fn measure(name: &str, selection: Selection, is_open: bool) {
    let (game, is_over) = (Game::new(selection), AtomicBool::new(!is_open));
    let report = Engine::new().sweep(&mut World::new(), &mut ());
    let mut schema = Schema::new();
    schema.add::<[f32; 3]>().saved_as("Position");
    schema.add::<Vec<u32>>().saved_as("Tiles");
    let mut explorer = Explorer::start(0).unwrap().with_schema(&schema);
    let host = explorer.url().trim_start_matches("http://").trim_end_matches('/').to_owned();
    // The game stays busy for the rest of the frame, as a real one would keep its core.
    let mut frame = || {
        let start = Instant::now();
        explorer.update(&game.engine, &game.world, &report);
        let time = start.elapsed();
        while start.elapsed() < FRAME {}
        time.as_secs_f64() * 1e6
    };
    let (mut times, censuses) = thread::scope(|scope| {
        let page = is_open.then(|| scope.spawn(|| watch(&host, game.selected, &is_over)));
        let times = Vec::from_iter((0..FRAMES).map(|_| frame()));
        is_over.store(true, Ordering::Relaxed);
        while page.as_ref().is_some_and(|it| !it.is_finished()) {
            frame();
        }
        (times, page.map(|it| it.join().unwrap()))
    });
    times.sort_by(f64::total_cmp);
    let digits = if is_open { 0 } else { 2 };
    let [median, high, most] =
        [FRAMES / 2, FRAMES * 99 / 100, FRAMES - 1].map(|it| format!("{:.digits$}", times[it]));
    let over = times.iter().filter(|&&it| it > 500.0).count();
    let seconds = FRAME.as_secs_f64() * FRAMES as f64;
    let period = censuses.map_or(String::new(), |it| format!("{:.0}", seconds / it));
    println!("| {name} | {median} | {high} | {most} | {over} | {period} |");
}

/// The nanoseconds of a call with no page open, in a loop that keeps it in the cache.
fn in_a_loop() -> f64 {
    let (mut engine, mut world, mut explorer) =
        (Engine::new(), World::new(), Explorer::start(0).unwrap());
    engine.set_profiling(true);
    let (report, start) = (engine.sweep(&mut world, &mut ()), Instant::now());
    (0..MILLION).for_each(|_| explorer.update(&engine, &world, std::hint::black_box(&report)));
    start.elapsed().as_secs_f64() * 1e9 / MILLION as f64
}

fn main() {
    println!("With no page open, in a loop: {:.0} ns\n", in_a_loop());
    println!(
        "| Selected entity | Median, µs | 99th percentile | Slowest | Frames over 0.5 ms | Seconds for a census |"
    );
    println!("| --- | --- | --- | --- | --- | --- |");
    measure("No page is open", Selection::Ordinary, false);
    measure("An ordinary one", Selection::Ordinary, true);
    measure("The same, with parents anywhere in memory", Selection::Scattered, true);
    measure("A million deep", Selection::Deep, true);
    measure("With a million owners, and a `Vec` of a million", Selection::Hub, true);
    measure("Held, in a teardown of a million", Selection::Dying, true);
    measure("The last of a million that are queued", Selection::Queued, true);
}
