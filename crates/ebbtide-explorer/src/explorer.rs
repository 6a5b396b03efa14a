//! The game's end of the explorer.

use std::fmt;

use ebbtide::Engine;
use ebbtide::hecs::World;

use crate::error::Error;
use crate::frame::{Responder, channel};
use crate::outcome::SweepOutcome;
use crate::server::Server;

/// Serves a page that shows one engine's entities. It listens on `127.0.0.1` alone, and stops when it is dropped.
pub struct Explorer {
    responder: Responder,
    server: Server,
}

impl Explorer {
    /// Starts it on `port`, or with 0 on any that is free.
    ///
    /// # Errors
    ///
    /// If the port is [taken](Error::PortTaken), or the system refuses it.
    pub fn start(port: u16) -> Result<Self, Error> {
        let (asker, inbox) = channel();
        let server = Server::start(port, asker).map_err(|cause| Error::new(port, cause))?;
        Ok(Self { responder: Responder::new(inbox), server })
    }

    /// Shows the components that `schema` lists, and the value of each that has a
    /// [saved name](ebbtide_scene::Entry::saved_as).
    #[cfg(feature = "scene")]
    #[must_use]
    pub fn with_schema<C: 'static>(mut self, schema: &ebbtide_scene::Schema<C>) -> Self {
        self.responder.scene.set_schema(schema.clone());
        self
    }

    /// The address to open in a browser.
    #[must_use]
    pub fn url(&self) -> &str {
        self.server.url()
    }

    /// Call it once in each frame, with what the sweep returned. It never waits for the page. With none open it notes
    /// the report and returns; otherwise it stops after about 0.3 ms, and goes on in the next frame.
    ///
    /// # Panics
    ///
    /// As [`World::get`] does, if the caller has borrowed a `Name` or one of the engine's components mutably.
    #[inline]
    pub fn update<C: 'static>(
        &mut self,
        engine: &Engine<C>,
        world: &World,
        sweep: &impl SweepOutcome,
    ) {
        let (report, panics) = sweep.parts();
        self.responder.timeline.record(world, report, panics);
        if self.responder.has_work() {
            self.responder.work(engine, world);
        }
    }
}

impl fmt::Debug for Explorer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Explorer").field("url", &self.url()).finish_non_exhaustive()
    }
}
