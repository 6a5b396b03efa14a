//! The scheduler: which teardown goes on, when several are in progress.
//!
//! Work runs in *lanes*, each of which takes in requests, marks them into a batch and takes that
//! through a round. The lanes differ only in priority and in where their requests come from:
//!
//! | Lane | Requests | Runs |
//! | --- | --- | --- |
//! | Urgent | One `destroy_now`, and what its callbacks queue | Alone, to its end |
//! | Foreground | Everything else | While it has work and budget |
//! | Background | `destroy_in_background`, one for each round, and what their callbacks queue | On what is left over, and a share of each budget |
//!
//! Managed values are released between the foreground and the background.
//!
//! A teardown that has a hold or an unfinished teardown inside it leaves its round at a gate. It
//! comes back as a request when it is woken.

mod agenda;
mod gate;
mod intake;
mod lane;
mod round;
mod run;

use hecs::{Entity, World};
use lane::Lane;
use round::Stages;
pub(crate) use run::Reach;

use crate::account::Tally;
use crate::callbacks::{Cause, Change, Commands};
use crate::collections::Queue;
use crate::forest::{Flags, Forest, Life};
use crate::hierarchy::{Census, PartColumns};
use crate::resources::Releasers;
use crate::roster::{Priority, Roster};
use crate::stages::{Hooks, Marker, Note, Reclaimer, Rules, Scope, seal};
use crate::storage::Despawner;

const BACKGROUND: usize = 0;
const FOREGROUND: usize = 1;

pub(crate) struct Scheduler<C> {
    /// The background, the foreground, and an urgent one for each depth of `destroy_now` so far.
    lanes: Vec<Lane<C>>,
    /// The lane that new work goes to.
    current: usize,
    /// The walk of `destroy`, which never pauses.
    eager: Marker,
    /// The background's requests, each with the life that had its handle at the time.
    backlog: Queue<(Entity, Option<Life>)>,
    roster: Roster,
    stages: Stages,
    pub(crate) releasers: Releasers,
    /// Scratch for the stages.
    notes: Vec<Note>,
}

/// Why the scheduler has stopped.
pub(crate) enum Halt {
    /// For this command to be applied, which takes the whole engine. The entity is its target.
    Command(Option<Entity>, Change),
    OutOfWork,
    OutOfBudget,
}

impl<C: 'static> Scheduler<C> {
    pub(crate) fn new() -> Self {
        let (eager, mut roster) = Default::default();
        let lanes =
            [Priority::Background, Priority::Foreground].map(|it| Lane::new(it, &mut roster));
        let reclaimer = Reclaimer::new();
        let stages = Stages { hooks: Hooks::default(), reclaimer };
        Self {
            lanes: lanes.into(),
            current: FOREGROUND,
            eager,
            roster,
            stages,
            releasers: Releasers::new(),
            notes: Vec::new(),
            backlog: Queue::default(),
        }
    }

    /// Marks the whole subtree of `node`, which is no ghost.
    #[inline]
    pub(crate) fn destroy(
        &mut self,
        world: &mut World,
        census: &mut Census,
        node: u32,
        cause: Cause,
    ) {
        let lane = &mut self.lanes[self.current];
        let scope = &mut Scope { world, census, roster: &mut self.roster };
        if scope.census.forest[node].is_marked() {
            seal(scope.world, scope.census, scope.roster, node);
        } else {
            let rules = Rules { seals: true, ..lane.rules() };
            self.eager.begin(scope, rules, (node, cause), usize::MAX);
        }
        // If that has sealed the lane's paused teardown, it is at or below `node` and has to have its
        // turn first.
        if lane.walk.root().is_some_and(|root| !is_open(scope.census, root)) {
            lane.walk.resume(scope, usize::MAX);
            lane.walk.enlist_if_done(scope);
        }
        self.eager.enlist_if_done(scope);
    }

    pub(crate) fn destroy_in_background(&mut self, census: &mut Census, entity: Entity) {
        let life = census.forest.life_of(entity);
        if let Some(Life { node, .. }) = life
            && !census.forest[node].is_marked()
        {
            census.forest[node].flags.insert(Flags::BACKGROUND);
        }
        self.backlog.push((entity, life));
    }

    /// Call when the id of the marked `ghost` has gone to another node.
    pub(crate) fn disown(&mut self, forest: &mut Forest, ghost: u32) {
        self.roster.disown(forest, ghost);
    }

    /// Opens an urgent lane with the subtree of `node` in it, whoever had its parts so far.
    pub(crate) fn overtake(&mut self, world: &mut World, census: &mut Census, node: u32) -> Reach {
        self.current += 1;
        if self.current == self.lanes.len() {
            self.lanes.push(Lane::new(Priority::Urgent, &mut self.roster));
        }
        let lane = &self.lanes[self.current];
        let scope = &mut Scope { world, census, roster: &mut self.roster };
        self.eager.begin(
            scope,
            Rules { seals: true, ..lane.rules() },
            (node, Cause::Requested),
            usize::MAX,
        );
        self.eager.enlist_if_done(scope);
        Reach::Urgent { dropped_before: self.releasers.dropped() }
    }

    /// Call when the urgent lane is out of work.
    pub(crate) fn end_overtaking(&mut self) {
        // A command may have put another engine in this one's place.
        self.current = FOREGROUND.max(self.current - 1);
    }

    /// Takes up all waiting requests but the background's, for `finish_intake`. None may be half served.
    pub(crate) fn open_intake(&mut self, census: &Census) {
        for lane in FOREGROUND..=self.current {
            self.lanes[lane].intake = self.waiting_requests(lane, census);
        }
    }

    /// Serves the requests that those lanes have taken up, and starts no round.
    pub(crate) fn finish_intake(
        &mut self,
        world: &mut World,
        census: &mut Census,
        tally: &mut Tally,
    ) -> Halt {
        let mut halts =
            (FOREGROUND..=self.current).rev().map(|it| self.take_in(it, (world, census), tally));
        halts.find(|halt| !matches!(halt, Halt::OutOfWork)).unwrap_or(Halt::OutOfWork)
    }

    pub(crate) fn hooks(&mut self) -> &mut Hooks {
        &mut self.stages.hooks
    }

    pub(crate) fn set_abort_on_drop_panic(&mut self, on: bool) {
        self.stages.reclaimer.aborts = on;
    }

    #[inline]
    pub(crate) fn despawner(&mut self) -> &mut Despawner<PartColumns> {
        &mut self.stages.reclaimer.despawner
    }

    #[inline]
    pub(crate) fn commands(&mut self) -> &mut Commands<C> {
        &mut self.lanes[self.current].commands
    }

    pub(crate) fn shrink_to_fit(&mut self) {
        for lane in &mut self.lanes {
            lane.walk.shrink_to_fit();
            lane.commands.0.shrink_to_fit();
            lane.follow_ups.0.shrink_to_fit();
        }
        self.eager.shrink_to_fit();
        self.notes.shrink_to_fit();
        self.backlog.shrink_to_fit();
        self.releasers.shrink_to_fit();
        self.roster.shrink_to_fit();
        self.stages.hooks.shrink_to_fit();
        self.stages.reclaimer.shrink_to_fit();
    }
}

impl<C> Scheduler<C> {
    /// The commands, the marked entities and the entities in a round, over all lanes.
    pub(crate) fn load(&self) -> [usize; 3] {
        let sum = |f: &dyn Fn(&Lane<C>) -> usize| self.lanes.iter().map(f).sum();
        [
            sum(&|lane| lane.commands.len()),
            sum(&|lane| self.roster[lane.pending].len),
            sum(&|lane| self.roster[lane.round.batch].len),
        ]
    }
}

fn is_open(census: &Census, node: u32) -> bool {
    census.forest.get(node).is_some_and(|node| node.flags.has(Flags::OPEN))
}
