//! The operations on links and pauses, and the questions that a game asks about them.

use std::time::Duration;

use ebbtide::{Engine, Lifecycle, Reason};

use super::Game;
use super::facts::Fault;
use crate::kinds::{Edge, Kind};

/// Bits of the mix.
pub(super) const LINKS: u32 = 61;
const PAUSES: u32 = 62;

impl Game {
    /// Comes on top of the other operations.
    pub(super) fn relate(&mut self) {
        let (kind, node) = (self.random.u32(..24), self.pick());
        match kind {
            0..6 if self.mix >> LINKS & 1 == 1 => {
                let (kind, target) = (Kind::ALL[self.random.usize(..Kind::ALL.len())], self.pick());
                // Owned roots are what a shutdown has to put in order.
                let root = self.shared.facts().path(target).last().filter(|_| self.random.bool());
                let target = root.unwrap_or(target);
                self.set_link(Edge { kind, source: node, target }, true);
            }
            6 => {
                let link = self.shared.facts().links.iter().rev().nth(node % 6).copied();
                link.into_iter().for_each(|link| self.set_link(link, false));
            }
            7..10 if self.mix >> PAUSES & 1 == 1 => self.set_pause(node, kind < 9),
            10..14 => self.explain(node),
            _ => {}
        }
    }

    fn set_link(&mut self, link: Edge, is_linked: bool) {
        let mut facts = self.shared.facts();
        let ends = [link.source, link.target].map(|node| facts.entity(node));
        let is_present = facts.is_present(link.source) && facts.is_present(link.target);
        if is_present && link.kind.set((&mut self.engine, &mut self.world), ends, is_linked).is_ok()
        {
            facts.set_link(link, is_linked);
        }
    }

    fn set_pause(&mut self, node: usize, has_pause: bool) {
        let Self { engine, world, shared, .. } = self;
        let mut facts = shared.facts();
        let entity = facts.entity(node);
        let result =
            if has_pause { engine.pause(world, entity) } else { engine.resume(world, entity) };
        if result.is_ok() {
            facts.nodes[node].has_pause = has_pause;
        }
        let present = facts.present();
        let timers = |engine: &Engine| -> Vec<_> {
            present.iter().map(|&it| engine.time_left(world, facts.entity(it)).unwrap()).collect()
        };
        let (before, span) = (timers(engine), Duration::from_millis(100));
        engine.advance_time(span);
        let is_right =
            present.iter().zip(before).zip(timers(engine)).all(|((&node, was), left)| {
                let is_paused = world.get::<&Lifecycle>(facts.entity(node)).unwrap().is_paused();
                is_paused == facts.is_paused(node)
                    && left == was.map(|it| if is_paused { it } else { it.saturating_sub(span) })
            });
        facts.require(is_right, Fault::WrongPause);
    }

    /// The origin that it gives for the dying has to be the one that their callbacks see.
    fn explain(&mut self, node: usize) {
        let (is_alive, mut facts) = (self.is_alive(node), self.shared.facts());
        let explanation = self.engine.explain(&self.world, facts.entity(node)).unwrap();
        for reason in explanation.reasons() {
            let about = facts.present().into_iter().find(|&it| facts.entity(it) == reason.entity());
            let is_true = match (reason, about) {
                (&Reason::Destroying { entity, cause, .. }, _) if !is_alive => {
                    facts.check_origin(node, (entity, cause));
                    true
                }
                (Reason::Held { .. }, Some(about)) => facts.holds.iter().any(|it| it.0 == about),
                (Reason::Paused { .. }, Some(about)) => facts.nodes[about].has_pause,
                (Reason::Queued { .. }, Some(about)) => !facts.nodes[about].causes.is_empty(),
                (_, about) => about.is_some_and(|about| facts.path(node).any(|it| it == about)),
            };
            facts.require(is_true, Fault::WrongReason);
        }
    }

    /// Call after each operation. These games attach only what they have just spawned, and dying is no move.
    pub(super) fn check_moves(&mut self) {
        let moves = self.engine.take_moves().into_iter().map(|it| (it.child(), it.from(), it.to()));
        let mut facts = self.shared.facts();
        let attached = std::mem::take(&mut facts.attached).into_iter();
        let expected =
            attached.map(|(parent, child)| (facts.entity(child), None, Some(facts.entity(parent))));
        let is_right = moves.eq(expected);
        facts.require(is_right, Fault::WrongMoves);
    }
}
