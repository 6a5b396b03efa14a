//! Runs the engine's sweeps and holds what they did against the rules.
//!
//! A sweep that nothing interrupts has to match the model's prediction exactly. How far a slice
//! gets is unspecified, so there the model follows the engine and checks each thing that happened.

use std::mem::take;

use ebbtide::{Budget, Error, Finding, Report, SweepError};

use super::callback::Probe;
use super::harness::Harness;
use super::intrusions::defuse;
use super::kinds::{Edge, Kind};
use super::reference::{Effect, Event, Model, Pending, State};
use super::script::Op;

impl Harness {
    pub(crate) fn slice(&mut self, steps: usize) -> bool {
        let result =
            self.engine.sweep_within(&mut self.world, &mut self.journal, Budget::steps(steps));
        self.follow_sweep(result)
    }

    pub(crate) fn shutdown(&mut self) {
        self.is_shutting_down = true;
        self.twins.iter_mut().for_each(|twin| twin.is_suspect = true);
        self.learn_of_ghosts(Self::is_unmarked_ghost);
        let result = self.engine.shutdown(&mut self.world, &mut self.journal);
        assert!(self.follow_sweep(result));
        self.is_shutting_down = false;
        self.check_shutdown();
    }

    /// Returns whether it has finished.
    fn follow_sweep(&mut self, result: Result<Report, SweepError>) -> bool {
        let report = self.follow(result);
        self.is_mid_sweep = true;
        if report.is_finished() {
            self.check_leftovers(&report);
            self.check_policies(report.waiting() > 0);
            self.values.iter().for_each(|values| values.check(&self.world, true));
            self.model.pending = Pending::default();
            self.twins.iter_mut().for_each(|twin| twin.is_named = false);
            self.is_mid_sweep = report.waiting() > 0;
        }
        report.is_finished()
    }

    /// After a finished sweep, all that was asked for is gone or has a reason to wait.
    fn check_leftovers(&self, report: &Report) {
        let is_any_held = self.holds.iter().any(|&(node, _)| node != usize::MAX);
        assert!(is_any_held || report.waiting() == 0);
        for (index, (node, twin)) in self.model.nodes.iter().zip(&self.twins).enumerate() {
            let is_asked = twin.is_requested || self.is_due(index);
            assert!(node.state != State::Alive || !is_asked, "{index} was left over");
            if node.state == State::Dying {
                assert!(node.callbacks[0].is_empty(), "the destructors of {index} are waiting");
                let is_above_teardown = |node: usize| self.model.nodes[node].state != State::Dying;
                let top =
                    self.climb(index, |node, up| self.twins[node].is_root || is_above_teardown(up));
                let has_reason = self.has_hold_within(top) || self.has_marked_ghosts;
                assert!(has_reason && report.waiting() > 0, "{index} waits for nothing");
            }
        }
    }

    /// The first entity from `node` up at which `is_top`, given it and its parent, says to stop.
    fn climb(&self, node: usize, is_top: impl Fn(usize, usize) -> bool) -> usize {
        match self.model.nodes[node].parent {
            Some(parent) if !is_top(node, parent) => self.climb(parent, is_top),
            _ => node,
        }
    }

    pub(crate) fn has_hold_within(&self, top: usize) -> bool {
        let subtree = self.model.subtree(top);
        self.holds.iter().any(|(node, _)| subtree.contains(node))
    }

    /// Whether anything may have made `node` the top of a teardown.
    pub(crate) fn may_be_root(&self, node: usize) -> bool {
        self.may_be_asked_for(node) || self.twins[node].is_suspect
    }

    fn may_be_asked_for(&self, node: usize) -> bool {
        let twin = &self.twins[node];
        twin.is_requested || twin.is_named || twin.was_hit || self.is_shutting_down
    }

    /// For an entity that is past its destructors.
    fn check_not_held(&self, node: usize) {
        let top = self.climb(node, |node, _| self.may_be_root(node));
        assert!(!self.has_hold_within(top), "{node} did not wait for a hold");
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
        let (entity, has_orphans) = (self.entity(node), self.has_marked_orphans());
        if let Err(refusal) = self.expect_known(node) {
            let result = self.engine.destroy_now(&mut self.world, &mut self.journal, entity);
            return assert_eq!(result, Err(refusal));
        }
        self.learn_of_handle(node);
        let act = |harness: &mut Self| {
            (harness.twins[node].is_requested, harness.twins[node].is_root) = (true, true);
            let Self { engine, world, journal, .. } = harness;
            let result = engine.destroy_now(world, journal, entity).map_err(|error| {
                let Error::Panicked(error) = error else { panic!("{error}") };
                error
            });
            harness.is_mid_sweep |= harness.follow(result).waiting() > 0;
            if harness.model.nodes[node].state != State::Gone {
                assert!(harness.has_hold_within(node) || harness.has_marked_ghosts);
                harness.is_mid_sweep = true;
            }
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
            assert!(self.follow_states().is_empty());
        }
    }

    fn predicted(
        &mut self,
        predict: impl FnOnce(&mut Model) -> Vec<Event>,
        act: impl FnOnce(&mut Self),
    ) {
        if self.is_mid_sweep || !self.holds.is_empty() {
            return act(self);
        }
        let (mut expected, start) = (self.model.clone(), self.history.len());
        let surprises = self.surprises;
        let events = predict(&mut expected);
        act(self);
        if self.surprises != surprises {
            return;
        }
        assert_eq!(self.history[start..], events);
        let states = |model: &Model| model.nodes.iter().map(|node| node.state).collect::<Vec<_>>();
        assert_eq!(states(&self.model), states(&expected));
    }

    /// Brings the model up to date with one call of the engine.
    fn follow(&mut self, result: Result<Report, SweepError>) -> Report {
        let (mut expected_panics, mut late_holders) = (Vec::new(), Vec::new());
        let events = take(&mut *self.journal.lock().unwrap());
        self.note_suspects(&self.engine_states());
        // The watches that did not run are excused if their watcher is dead by now, and those that
        // did are at fault if it was dead before.
        self.model.drop_cancelled_watches();
        for (number, watcher) in self.watches.clone() {
            let has_run = events.iter().any(|(event, ..)| *event == Event::Ran(number));
            if !has_run && self.engine_state(watcher) != State::Alive {
                self.model
                    .nodes
                    .iter_mut()
                    .for_each(|node| node.callbacks[0].retain(|it| it.0 != number));
            }
        }
        for (event, entity, hold) in events {
            match event {
                Event::SpawnedUnder(parent) => {
                    let parent = self.model.heir(parent);
                    self.history.push(Event::SpawnedUnder(parent));
                    assert_eq!(self.model.nodes[parent].state, State::Alive);
                    self.add_twin(entity, Some(parent), None);
                }
                Event::HandedTo(source) => {
                    let source = self.model.heir(source);
                    let target = self.twins.iter().rposition(|twin| twin.entity == entity).unwrap();
                    self.history.push(Event::HandedTo(source));
                    self.model.link(Edge { kind: Kind::Uses, source, target });
                }
                Event::Ran(number) => {
                    self.history.push(event);
                    let node = self.twins.iter().rposition(|twin| twin.entity == entity).unwrap();
                    match self.follow_callback(node, number) {
                        (Effect::Destroy(target), _) => self.request_later(target),
                        (Effect::DestroyInBackground(target), _) => {
                            self.request_later(target);
                            (self.surprises, self.is_mid_sweep) = (self.surprises + 1, true);
                        }
                        (Effect::Hold, true) => late_holders.push(entity),
                        (Effect::Hold, false) => {
                            self.holds.push((node, hold.unwrap()));
                            (self.surprises, self.is_mid_sweep) = (self.surprises + 1, true);
                        }
                        (Effect::Panic, _) => expected_panics.push((entity, "callback")),
                        _ => {}
                    }
                }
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
        let refused = report.failures().iter().filter_map(|failure| match failure {
            Error::HeldTooLate(entity) => Some(*entity),
            Error::CallbacksSkipped { .. } => panic!("{failure}"),
            _ => None,
        });
        assert!(refused.eq(late_holders));
        let (orders, mut panics): (Vec<_>, Vec<_>) = panics
            .iter()
            .map(|p| (p.entity().unwrap(), p.message()))
            .partition(|it| it.1 == "order");
        let earlier = report.failures().iter().filter_map(|failure| match failure {
            Error::OrderPanicked { entity, .. } => Some(*entity),
            _ => None,
        });
        for entity in earlier.chain(orders.into_iter().map(|it| it.0)) {
            let unreported = &mut *self.fuses.lock().unwrap();
            unreported.remove(unreported.iter().position(|&it| it == entity).unwrap());
        }
        panics.sort_unstable();
        expected_panics.sort_unstable();
        assert_eq!((panics, report.destroyed()), (expected_panics, gone.len()));
        report.clone()
    }

    /// Returns its effect, and whether it is a finalizer.
    fn follow_callback(&mut self, node: usize, number: usize) -> (Effect, bool) {
        let nodes = &self.model.nodes;
        let is_finalizer = nodes[node].callbacks[0].is_empty();
        if is_finalizer {
            self.check_not_held(node);
            for below in self.model.subtree(node).into_iter().skip(1) {
                assert!(nodes[below].callbacks.concat().is_empty(), "finalized before {below}");
            }
        } else if let Some(parent) = nodes[node].parent.filter(|_| !self.may_be_root(node)) {
            assert!(nodes[parent].callbacks[0].is_empty(), "ran before its parent's destructors");
            if nodes[parent].dependencies.contains(&node) {
                let users = &nodes[parent].ordinary;
                assert!(
                    users.iter().all(|&user| nodes[user].callbacks[0].is_empty()),
                    "{node} was needed"
                );
            }
        }
        let [destructors, finalizers] = &mut self.model.nodes[node].callbacks;
        let due = if is_finalizer { finalizers.pop() } else { Some(destructors.remove(0)) };
        assert_eq!(due.map(|(due, _)| due), Some(number), "ran twice or out of turn");
        (due.unwrap().1, is_finalizer)
    }

    fn engine_state(&self, node: usize) -> State {
        let entity = self.twins[node].entity;
        if self.model.nodes[node].heir.is_some() {
            return State::Gone;
        }
        match (
            self.engine.is_destroying(&self.world, entity),
            self.engine.is_destroyed(&self.world, entity),
        ) {
            (Ok(false), Ok(false)) => State::Alive,
            (Ok(true), Ok(false)) => State::Dying,
            (Ok(true), Ok(true)) => State::Gone,
            (Err(error), Err(_)) if self.expect_known(node) == Err(error.clone()) => State::Gone,
            other => panic!("{entity:?}: {other:?}"),
        }
    }

    fn engine_states(&self) -> Vec<State> {
        (0..self.twins.len()).map(|node| self.engine_state(node)).collect()
    }

    /// Returns the entities that have just gone.
    fn follow_states(&mut self) -> Vec<usize> {
        let (states, mut gone) = (self.engine_states(), Vec::new());
        self.follow_links(&states);
        for (index, node) in self.model.nodes.iter().enumerate() {
            assert!(states[index] >= node.state, "{index} came back");
            if node.state == State::Alive && states[index] != State::Alive {
                let is_inherited = node.parent.is_some_and(|parent| states[parent] != State::Alive);
                let has_reason = self.may_be_asked_for(index)
                    || self.may_be_due(index)
                    || self.model.may_be_doomed(index, |it| states[it]);
                assert!(is_inherited || has_reason, "{index} died for no reason");
                self.twins[index].was_hit = self.twins[index].is_named;
            }
            if node.state != State::Gone && states[index] == State::Gone {
                assert!(node.callbacks.concat().is_empty(), "{index} lost a callback");
                let children = self.model.children(index);
                assert!(
                    children.iter().all(|&c| states[c] == State::Gone),
                    "{index} went before a child"
                );
                self.check_not_held(index);
                gone.push(index);
            }
        }
        for node in (0..states.len()).filter(|&it| states[it] != State::Alive) {
            self.model.sort_dependencies(node);
        }
        self.model.nodes.iter_mut().zip(states).for_each(|(node, state)| node.state = state);
        gone.iter().for_each(|&node| self.model.despawn(node));
        gone.iter().for_each(|&node| self.learn_of_children(node));
        self.follow_pauses_of_ghosts();
        gone
    }

    /// What has to hold after every operation.
    pub(crate) fn check_agreement(&self) {
        let hierarchy = self.engine.hierarchy(&self.world);
        for (index, (node, twin)) in self.model.nodes.iter().zip(&self.twins).enumerate() {
            assert_eq!(self.engine_state(index), node.state, "the state of {index}");
            if let Some((drops, _)) = &twin.drops {
                let is_dropped = node.state == State::Gone && twin.remains.is_none();
                assert_eq!(drops.get(), usize::from(is_dropped), "drops of {index}");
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
        Probe::check_all(&self.world);
        self.values.iter().for_each(|values| values.check(&self.world, false));
        assert!(self.plain.iter().all(|&entity| self.world.contains(entity)));
        let raw = || self.twins.iter().filter(|twin| twin.is_raw_despawned);
        let reported = self.engine.audit(&self.world).into_iter().map(|finding| match finding {
            Finding::Despawned(entity) if raw().any(|twin| twin.entity == entity) => 1,
            Finding::Tampered(entity) if self.plain.contains(&entity) => 1,
            Finding::DespawnedUnnamed(count) => count as usize,
            other => panic!("{other}"),
        });
        assert_eq!(reported.sum::<usize>(), raw().count());
    }

    /// Destroys what is left.
    pub(crate) fn finish(&mut self) {
        while let Some(left) = self.model.nodes.iter().position(|node| node.state != State::Gone) {
            self.holds.clear();
            self.is_mid_sweep |= self.model.nodes[left].state == State::Dying;
            self.apply(Op::Destroy(left));
            self.apply(Op::Sweep(usize::MAX));
        }
        self.check_agreement();
        self.engine.assert_all_destroyed(&self.world);
        // An entity that was despawned raw may have had its hook first.
        let counted = || self.twins.iter().filter(|twin| twin.drops.is_some());
        let swept = counted().filter(|twin| !twin.is_raw_despawned).count();
        let lost = self.twins.iter().filter(|twin| twin.is_raw_despawned).count();
        assert!((swept..=swept + lost).contains(&self.hook_calls.get()));
        defuse(&mut self.world, |_| true);
    }
}
