//! A game with an explorer, and a client of that.

use std::io::{Read, Write};
use std::net::TcpStream;
use std::thread;
use std::time::Duration;

use ebbtide::hecs::{Entity, World};
use ebbtide::{Engine, Link, LinkPolicy, Name, Report};
use ebbtide_explorer::Explorer;
use serde_json::Value;

pub(crate) struct Uses;

impl Link for Uses {
    const NAME: &'static str = "Uses";
    const POLICY: LinkPolicy = LinkPolicy::Owns;
}

pub(crate) struct Rig {
    pub(crate) engine: Engine,
    pub(crate) world: World,
    pub(crate) explorer: Explorer,
    /// For frames in which the game stands still.
    idle: Report,
}

pub(crate) fn handle(entity: Entity) -> String {
    format!("{entity:?}")
}

/// That field of each item of a list.
pub(crate) fn column<'a>(list: &'a Value, pointer: &str) -> Vec<&'a Value> {
    list.as_array().unwrap().iter().map(|it| it.pointer(pointer).unwrap()).collect()
}

/// The status and the whole text of the response.
pub(crate) fn exchange(host: &str, request: &[u8]) -> (u16, String) {
    let mut stream = TcpStream::connect(host).unwrap();
    stream.write_all(request).unwrap();
    response(stream)
}

pub(crate) fn response(mut stream: TcpStream) -> (u16, String) {
    let mut text = String::new();
    stream.read_to_string(&mut text).unwrap();
    (text[9..12].parse().unwrap(), text)
}

impl Rig {
    pub(crate) fn new() -> Self {
        let (mut engine, mut world) = (Engine::new(), World::new());
        let idle = engine.sweep(&mut world, &mut ()).unwrap();
        Self { engine, world, explorer: Explorer::start(0).unwrap(), idle }
    }

    pub(crate) fn host(&self) -> String {
        self.explorer.url().trim_start_matches("http://").trim_end_matches('/').to_owned()
    }

    #[track_caller]
    pub(crate) fn spawn(&mut self, parent: Option<Entity>, name: &str) -> Entity {
        let name = (Name::new(name.to_owned()),);
        match parent {
            Some(parent) => self.engine.spawn_child(&mut self.world, parent, name).unwrap(),
            None => self.engine.spawn(&mut self.world, name),
        }
    }

    pub(crate) fn sweep(&mut self) {
        let outcome = self.engine.sweep(&mut self.world, &mut ());
        self.explorer.update(&self.engine, &self.world, &outcome);
    }

    /// The game runs empty frames until the answer is there.
    pub(crate) fn request(&mut self, method: &str, path: &str) -> Value {
        let host = self.host();
        let request = format!("{method} /api/{path} HTTP/1.1\r\nHost: {host}\r\n\r\n");
        let client = thread::spawn(move || exchange(&host, request.as_bytes()));
        while !client.is_finished() {
            self.explorer.update(&self.engine, &self.world, &self.idle);
            thread::sleep(Duration::from_micros(100));
        }
        match client.join().unwrap() {
            (200, text) => serde_json::from_str(text.split_once("\r\n\r\n").unwrap().1).unwrap(),
            // On a busy machine this thread may miss its turn.
            (503, _) => self.request(method, path),
            (_, text) => panic!("{text}"),
        }
    }

    pub(crate) fn get(&mut self, path: &str) -> Value {
        self.request("GET", path)
    }

    pub(crate) fn entity(&mut self, entity: Entity) -> Value {
        self.get(&format!("entity?handle={entity:?}"))["found"].take()
    }

    /// Waits for a census that has begun after this call.
    pub(crate) fn settle(&mut self) {
        let mut number = || self.get("pulse?since=999999999")["census"]["number"].as_u64().unwrap();
        let wanted = number() + 2;
        while number() < wanted {}
    }
}
