//! The graph of frame times, the counts and the messages.

use std::collections::VecDeque;
use std::sync::atomic::Ordering;
use std::time::Duration;

use macroquad::prelude::*;

use crate::Outcome;
use crate::actors::PLAYER_HULL;
use crate::controls::HELP;
use crate::game::Game;
use crate::view::{FIRE, OURS, SPACE, THEIRS};

const FRAMES_SHOWN: usize = 600;
const GRAPH: Rect = Rect { x: 28.0, y: 78.0, w: FRAMES_SHOWN as f32, h: 120.0 };
/// What the graph's height stands for.
const TOP_MS: f32 = 40.0;
const TOP_ENTITIES: f32 = 800_000.0;
const TEXT: Color = Color::new(0.85, 0.88, 0.96, 1.0);
const REST: Color = Color::new(0.36, 0.42, 0.6, 1.0);

struct Frame {
    /// The main thread's work, without the wait for the GPU and the display.
    ms: f32,
    teardown_ms: f32,
    entities: u32,
    regions: usize,
    unloads_at_once: bool,
}

#[derive(Default)]
pub(crate) struct Hud(VecDeque<Frame>);

impl Hud {
    pub(crate) fn record(&mut self, game: &Game, whole: Duration, teardown: Duration) {
        if self.0.len() == FRAMES_SHOWN {
            self.0.pop_front();
        }
        let [ms, teardown_ms] = [whole, teardown].map(|time| time.as_secs_f32() * 1000.0);
        let (entities, regions) = (game.space.world.len(), game.regions.open.len());
        self.0.push_back(Frame {
            ms,
            teardown_ms,
            entities,
            regions,
            unloads_at_once: game.unloads_at_once,
        });
    }

    pub(crate) fn draw(&self, game: &Game) -> Outcome {
        set_default_camera();
        draw_rectangle(14.0, 14.0, GRAPH.w + 28.0, GRAPH.h + 96.0, SPACE.with_alpha(0.8));
        let (mode, color) = match game.unloads_at_once {
            true => ("Unloading all at once", THEIRS),
            false => ("Unloading in the background, 1 ms a frame", OURS),
        };
        draw_text(mode, GRAPH.x, 44.0, 32.0, color);
        let (entities, bodies) = (game.space.world.len(), game.stage.physics.bodies.len());
        let counts =
            format!("{entities} entities   {bodies} bodies   {} textures", game.stage.textures);
        draw_text(&counts, GRAPH.x, 66.0, 16.0, TEXT);
        self.draw_graph();

        let (right, bottom) = (screen_width() - 220.0, screen_height() - 16.0);
        let score = game.score.get()?.0.load(Ordering::Relaxed);
        draw_text(format!("Score {score}"), right, 44.0, 32.0, TEXT);
        let hull = f32::from(game.player().map_or(0, |it| it.hull)) / f32::from(PLAYER_HULL);
        draw_rectangle(right, 56.0, 200.0, 6.0, REST);
        draw_rectangle(right, 56.0, 200.0 * hull.min(1.0), 6.0, OURS);
        if game.is_paused() {
            draw_text("Paused", right, 92.0, 32.0, FIRE);
        }
        draw_text(HELP, GRAPH.x, bottom, 16.0, TEXT);
        // A mistake in a file can take several lines.
        let messages = Vec::from_iter(game.radio.get()?.recent().join("\n").chars());
        let columns = (screen_width() / 7.5).max(1.0) as usize;
        let lines = messages.split(|&it| it == '\n').flat_map(|it| it.chunks(columns));
        for (line, text) in (1_u8..7).zip(lines.rev()) {
            draw_text(
                String::from_iter(text),
                GRAPH.x,
                bottom - 12.0 - 18.0 * f32::from(line),
                16.0,
                OURS,
            );
        }
        Ok(())
    }

    fn draw_graph(&self) {
        let height = |share: f32| share.min(1.0) * GRAPH.h;
        for (x, frame) in (0_u16..).map(|n| GRAPH.x + f32::from(n)).zip(&self.0) {
            let [whole, teardown] = [frame.ms, frame.teardown_ms].map(|ms| height(ms / TOP_MS));
            draw_rectangle(x, GRAPH.bottom() - whole, 1.0, whole, REST);
            // A spike is drawn wider, or it would be easy to miss.
            let width = if frame.teardown_ms > 4.0 { 3.0 } else { 1.0 };
            draw_rectangle(x + 1.0 - width, GRAPH.bottom() - teardown, width, teardown, FIRE);
            draw_rectangle(
                x,
                GRAPH.bottom() - height(frame.entities as f32 / TOP_ENTITIES),
                1.0,
                1.5,
                OURS,
            );
        }
        for (n, (before, frame)) in self.0.iter().zip(self.0.iter().skip(1)).enumerate() {
            if frame.regions < before.regions {
                let label = if frame.unloads_at_once { "at once" } else { "background" };
                draw_text(
                    label,
                    GRAPH.x + (n as f32 - 25.0).clamp(0.0, GRAPH.w - 50.0),
                    GRAPH.y + 10.0,
                    16.0,
                    FIRE,
                );
            }
        }
        let limit = GRAPH.bottom() - height(1000.0 / 60.0 / TOP_MS);
        draw_rectangle(GRAPH.x, limit, GRAPH.w, 1.0, TEXT.with_alpha(0.4));
        draw_text("16.7 ms", GRAPH.x, limit - 4.0, 16.0, TEXT);

        let longest = self.0.iter().map(|frame| frame.teardown_ms).fold(0.0, f32::max);
        let teardown = format!("teardown, at most {longest:.1} ms");
        for (x, label, color) in [
            (0.0, &*teardown, FIRE),
            (230.0, "the frame's other work", REST),
            (430.0, "entities", OURS),
        ] {
            draw_rectangle(GRAPH.x + x, GRAPH.bottom() + 10.0, 8.0, 8.0, color);
            draw_text(label, GRAPH.x + x + 14.0, GRAPH.bottom() + 18.0, 16.0, TEXT);
        }
    }
}
