//! A game that is kept in a thread-local ends while the thread's other locals are being dropped.

use std::sync::mpsc::{Sender, channel};
use std::time::Duration;

use ebbtide::{Budget, Commands, Engine, hecs::World};
use ebbtide_di::{Context, Injectable, Registry};

#[derive(Injectable)]
struct Audio;

/// Uses every part of the engine and the container that keeps something for its thread.
fn play() -> usize {
    let (mut engine, mut world, mut commands) = (Engine::new(), World::new(), Commands::new());
    engine.add_hook(|_: &String, _| ());
    engine.add_parallel_query_hook::<&mut u32>(|n, _| *n += 1);
    engine.reserve::<(u8,)>(&mut world, 100);
    let entities =
        engine.spawn_batch(&mut world, (0..3000_u32).map(|n| (n, n.to_string(), vec![n])));
    engine.register_destructor(&mut world, entities[0], |t| _ = t.get::<&u32>()).unwrap();
    commands.remove::<(String, Vec<u32>)>(entities[1]);
    commands.destroy(entities[2]);
    engine.submit(commands);
    engine.sweep_within(&mut world, &mut (), Budget::time(Duration::from_secs(60))).unwrap();

    let mut registry = Registry::new();
    registry.register(ebbtide_di::Provider::of::<Audio>().singleton()).unwrap();
    let app = Context::root(&mut engine, &mut world, &registry);
    drop(app.owner(&mut engine, &mut world).lookup::<Audio>().unwrap());
    app.exit(&mut engine, &mut world, &mut ()).unwrap();
    engine.shutdown(&mut world, &mut ()).unwrap().destroyed()
}

struct PlaysLast(Sender<usize>);

impl Drop for PlaysLast {
    fn drop(&mut self) {
        self.0.send(play()).unwrap();
    }
}

#[test]
fn everything_works_inside_the_drop_of_a_thread_local() {
    thread_local!(static GAMES: std::cell::RefCell<Vec<PlaysLast>> = const { std::cell::RefCell::new(Vec::new()) });
    // Whichever order the platform drops locals in, one of the two has the game go last.
    for plays_first in [false, true] {
        let (sender, destroyed) = channel();
        let thread = std::thread::spawn(move || {
            plays_first.then(play);
            GAMES.with_borrow_mut(|games| games.push(PlaysLast(sender)));
            play();
        });
        thread.join().unwrap();
        assert_eq!(destroyed.recv(), Ok(2999));
    }
}
