//! Runs the engine's sweeps and holds what they did against the rules.
//!
//! A sweep that nothing interrupts has to match the model's prediction exactly. How far a slice
//! gets is unspecified, so there the model follows the engine and checks each thing that happened.

use std::mem::take;

use ebbtide::{Budget, Error, Finding, Report, SweepError};

use super::harness::Harness;
use super::reference::{Effect, Event, Model, Pending, State};
use super::script::Op;

impl Harness {
    pub(crate) fn slice(&mut self, steps: usize) -> bool {
        let result =
            self.engine.sweep_within(&mut self.world, &mut self.journal, Budget::steps(steps));
        self.is_mid_sweep = !self.follow(result).is_finished();
        if !self.is_mid_sweep {
            self.model.pending = Pending::default();
            for (node, twin) in self.model.nodes.iter().zip(&self.twins) {
                let is_spared = node.state == State::Alive && !twin.is_requested;
                assert!(is_spared || node.state == State::Gone, "{:?} was left over", twin.entity);
            }
        }
        !self.is_mid_sweep
    }

    pub(crate) fn mark(&mut self, steps: usize) {
        let (result, before) =
            (self.engine.mark_within(&mut self.world, Budget::steps(steps)), self.history.len());
        assert_eq!(self.follow(result).destroyed(), 0);
        assert!(!self.history[before..].iter().any(|event| matches!(event, Event::Ran(_))));
        self.is_mid_sweep = true;
    }

    pub(crate) fn sweep(&mut self, steps: usize) {
        self.predicted(Model::sweep, |harness| {
            assert!((0..100_000).any(|_| harness.slice(steps)), "the sweep makes no progress");
        });
    }

    pub(crate) fn destroy_now(&mut self, node: usize) {
        let has_orphans = self.has_marked_orphans();
        let act = |harness: &mut Self| {
            harness.twins[node].is_requested = true;
            let Self { engine, world, journal, twins, .. } = harness;
            let result = engine.destroy_now(world, journal, twins[node].entity).map_err(|error| {
                let Error::Panicked(error) = error else { panic!("{error}") };
                error
            });
            harness.follow(result);
            assert_eq!(harness.model.nodes[node].state, State::Gone);
        };
        if has_orphans { act(self) } else { self.predicted(|model| model.destroy_now(node), act) }
    }

    /// A marked entity whose parent was despawned raw still goes with its former ancestors, which
    /// the model does not predict.
    fn has_marked_orphans(&self) -> bool {
        let mut pairs = self.twins.iter().zip(&self.model.nodes);
        pairs.any(|(twin, node)| twin.lost_parent.is_some() && node.state == State::Dying)
    }

    /// Follows a `destroy` that went on through such an entity.
    pub(crate) fn follow_orphans(&mut self) {
        if self.is_mid_sweep && self.has_marked_orphans() {
            assert_eq!(self.follow_states(), []);
        }
    }

    fn predicted(
        &mut self,
        predict: impl FnOnce(&mut Model) -> Vec<Event>,
        act: impl FnOnce(&mut Self),
    ) {
        if self.is_mid_sweep {
            return act(self);
        }
        let (mut expected, start) = (self.model.clone(), self.history.len());
        let events = predict(&mut expected);
        act(self);
        assert_eq!(self.history[start..], events);
        let states = |model: &Model| model.nodes.iter().map(|node| node.state).collect::<Vec<_>>();
        assert_eq!(states(&self.model), states(&expected));
    }

    /// Brings the model up to date with one call of the engine.
    fn follow(&mut self, result: Result<Report, SweepError>) -> Report {
        let mut expected_panics = Vec::new();
        let events = take(&mut *self.journal.lock().unwrap());
        for (event, spawned) in events {
            self.history.push(event);
            match event {
                Event::SpawnedUnder(parent) => {
                    assert_eq!(self.model.nodes[parent].state, State::Alive);
                    self.add_twin(spawned.unwrap(), Some(parent), None);
                }
                Event::Ran(number) => match self.follow_callback(number) {
                    Effect::Destroy(target) => self.twins[target].is_requested = true,
                    Effect::Panic => {
                        expected_panics
                            .push((self.twins[self.callbacks[number].0].entity, "callback"));
                    }
                    _ => {}
                },
            }
        }
        let gone = self.follow_states();
        let armed = gone
            .iter()
            .map(|&node| &self.twins[node])
            .filter(|twin| matches!(twin.drops, Some((_, true))));
        expected_panics.extend(armed.map(|twin| (twin.entity, "drop")));

        let (report, panics) = match &result {
            Ok(report) => (report, &[][..]),
            Err(error) => (error.report(), error.panics()),
        };
        let mut panics: Vec<_> =
            panics.iter().map(|p| (p.entity().unwrap(), p.message())).collect();
        panics.sort_unstable();
        expected_panics.sort_unstable();
        assert_eq!((panics, report.destroyed()), (expected_panics, gone.len()));
        report.clone()
    }

    fn follow_callback(&mut self, number: usize) -> Effect {
        let node = self.callbacks[number].0;
        let nodes = &self.model.nodes;
        let is_finalizer = nodes[node].callbacks[0].is_empty();
        if is_finalizer {
            for below in self.model.subtree(node).into_iter().skip(1) {
                assert!(nodes[below].callbacks.concat().is_empty(), "finalized before {below}");
            }
        } else if let Some(parent) = nodes[node].parent.filter(|_| !self.twins[node].is_requested) {
            assert!(nodes[parent].callbacks[0].is_empty(), "ran before its parent's destructors");
        }
        let [destructors, finalizers] = &mut self.model.nodes[node].callbacks;
        let due = if is_finalizer { finalizers.pop() } else { Some(destructors.remove(0)) };
        assert_eq!(due.map(|(due, _)| due), Some(number), "ran twice or out of turn");
        due.unwrap().1
    }

    fn engine_state(&self, node: usize) -> State {
        let entity = self.twins[node].entity;
        match (
            self.engine.is_destroying(&self.world, entity),
            self.engine.is_destroyed(&self.world, entity),
        ) {
            (Ok(false), Ok(false)) => State::Alive,
            (Ok(true), Ok(false)) => State::Dying,
            (Ok(true), Ok(true)) => State::Gone,
            other => panic!("{entity:?}: {other:?}"),
        }
    }

    /// Returns the entities that have just gone.
    fn follow_states(&mut self) -> Vec<usize> {
        let states: Vec<_> = (0..self.twins.len()).map(|node| self.engine_state(node)).collect();
        let mut gone = Vec::new();
        for (index, node) in self.model.nodes.iter().enumerate() {
            assert!(states[index] >= node.state, "{index} came back");
            if node.state == State::Alive && states[index] != State::Alive {
                let is_inherited = node.parent.is_some_and(|parent| states[parent] != State::Alive);
                assert!(
                    is_inherited || self.twins[index].is_requested,
                    "{index} died for no reason"
                );
            }
            if node.state != State::Gone && states[index] == State::Gone {
                assert!(node.callbacks.concat().is_empty(), "{index} lost a callback");
                let children = self.model.children(index);
                assert!(
                    children.iter().all(|&c| states[c] == State::Gone),
                    "{index} went before a child"
                );
                gone.push(index);
            }
        }
        self.model.nodes.iter_mut().zip(states).for_each(|(node, state)| node.state = state);
        gone.iter().for_each(|&node| self.model.despawn(node));
        gone
    }

    /// What has to hold after every operation.
    pub(crate) fn check_agreement(&self) {
        let hierarchy = self.engine.hierarchy(&self.world);
        for (index, (node, twin)) in self.model.nodes.iter().zip(&self.twins).enumerate() {
            assert_eq!(self.engine_state(index), node.state, "the state of {index}");
            if let Some((drops, _)) = &twin.drops {
                assert_eq!(drops.get(), usize::from(node.state == State::Gone), "drops of {index}");
            }
            if node.state != State::Gone {
                let entity = |node: usize| self.twins[node].entity;
                assert_eq!(hierarchy.parent(twin.entity), Ok(node.parent.map(entity)));
                let children = self.model.children(index).into_iter().map(entity);
                assert!(
                    hierarchy.children(twin.entity).unwrap().eq(children),
                    "children of {index}"
                );
            }
        }
        let raw = || self.twins.iter().filter(|twin| twin.is_raw_despawned);
        let reported = self.engine.audit(&self.world).into_iter().map(|finding| match finding {
            Finding::Despawned(entity) if raw().any(|twin| twin.entity == entity) => 1,
            Finding::DespawnedUnnamed(count) => count as usize,
            other => panic!("{other}"),
        });
        assert_eq!(reported.sum::<usize>(), raw().count());
    }

    /// Destroys what is left.
    pub(crate) fn finish(&mut self) {
        while let Some(left) = self.model.nodes.iter().position(|node| node.state != State::Gone) {
            self.apply(Op::Destroy(left));
            self.apply(Op::Sweep(usize::MAX));
        }
        self.check_agreement();
        self.engine.assert_all_destroyed(&self.world);
        // An entity that was despawned raw may have had its hook first.
        let counted = || self.twins.iter().filter(|twin| twin.drops.is_some());
        let swept = counted().filter(|twin| !twin.is_raw_despawned).count();
        assert!((swept..=counted().count()).contains(&self.hook_calls.get()));
    }
}
