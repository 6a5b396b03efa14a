//! The container's services: two for the app, and a loader for each region.

use std::sync::atomic::AtomicU32;
use std::sync::mpsc::{Receiver, sync_channel};
use std::sync::{Mutex, OnceLock};
use std::thread;
use std::time::{Duration, Instant};

use ebbtide_di::{Error, Handle, Injectable, Provider, Registry, Service, hooks};
use macroquad::prelude::Vec2;

use crate::belt::{self, Piece};

pub(crate) fn registry() -> Result<Registry, Error> {
    let mut registry = Registry::new();
    registry
        .register(Provider::of::<Score>().singleton())?
        .register(Provider::of::<Radio>().singleton())?
        .register(Provider::given::<Approach>().within("region"))?
        .register(Provider::of::<Loader>().within("region").eager())?
        .validate()?;
    Ok(registry)
}

#[derive(Injectable)]
pub(crate) struct Score(pub(crate) AtomicU32);

/// The messages in the corner of the screen.
#[derive(Injectable)]
pub(crate) struct Radio(Mutex<Vec<(Instant, String)>>);

impl Radio {
    pub(crate) fn say(&self, message: String) {
        println!("{message}");
        self.0.lock().unwrap().push((Instant::now(), message));
    }

    pub(crate) fn recent(&self) -> Vec<String> {
        let mut messages = self.0.lock().unwrap();
        messages.retain(|(time, _)| time.elapsed() < Duration::from_secs(6));
        messages.iter().map(|(_, message)| message.clone()).collect()
    }
}

/// What a region's context is opened with: which one it is, and where the player comes from.
#[derive(Clone, Copy)]
pub(crate) struct Approach(pub(crate) i32, pub(crate) Vec2);

impl Service for Approach {}

/// Builds its region on a thread, which ends when the pieces are done or nobody takes them any more.
#[derive(Injectable)]
pub(crate) struct Loader {
    #[inject]
    approach: Handle<Approach>,
    #[inject]
    radio: Handle<Radio>,
    pieces: OnceLock<Mutex<Receiver<Piece>>>,
}

#[hooks]
impl Loader {
    #[after_injection]
    fn start(&self) -> Result<(), Error> {
        let Approach(region, from) = *self.approach.get()?;
        let (sender, receiver) = sync_channel(8);
        thread::spawn(move || belt::pieces(region, from).try_for_each(|it| sender.send(it).ok()));
        self.pieces.get_or_init(|| Mutex::new(receiver));
        self.radio.get()?.say(format!("Region {region} streams in"));
        Ok(())
    }

    #[before_destruction]
    fn sign_off(&self) {
        const ORDER: &str = "a service goes before its dependencies";
        let region = self.approach.get().expect(ORDER).0;
        self.radio.get().expect(ORDER).say(format!("Region {region} unloads"));
    }

    pub(crate) fn next_piece(&self, waits: bool) -> Option<Piece> {
        let pieces = self.pieces.get()?.lock().unwrap();
        if waits { pieces.recv().ok() } else { pieces.try_recv().ok() }
    }
}
