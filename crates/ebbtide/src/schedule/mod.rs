//! The scheduler: which teardown goes on, when several are in progress.
//!
//! Work runs in *lanes*, each of which takes in requests, marks them into a batch and takes that
//! through a round. The lanes differ only in priority and in where their requests come from:
//!
//! | Lane | Requests | Runs |
//! | --- | --- | --- |
//! | Urgent | One `destroy_now`, and what its callbacks queue | Alone, to its end |
//! | Foreground | Everything else | While it has work and budget |
//! | Background | `destroy_in_background`, one for each round | On what is left over |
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
pub(crate) use intake::Sources;
use lane::Lane;
use round::Stages;

use crate::account::Tally;
use crate::callbacks::{Change, Commands};
use crate::forest::{Flags, Forest, Life};
use crate::hierarchy::{Census, PartColumns};
use crate::resources::Releasers;
use crate::roster::{Priority, Roster};
use crate::stages::{Hooks, Marker, Reclaimer, Rules, Scope, seal};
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
    roster: Roster,
    stages: Stages,
    pub(crate) releasers: Releasers,
    /// Scratch for the stages.
    holders: Vec<Entity>,
}

/// Why the scheduler has stopped.
pub(crate) enum Halt<C> {
    /// For this command to be applied, which takes the whole engine. The entity is its target.
    Command(Option<Entity>, Change<C>),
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
            holders: Vec::new(),
        }
    }

    /// Marks the whole subtree of `node`, which is no ghost.
    #[inline]
    pub(crate) fn destroy(&mut self, world: &mut World, census: &mut Census, node: u32) {
        let lane = &mut self.lanes[self.current];
        let scope = &mut Scope { world, census, roster: &mut self.roster };
        if scope.census.forest[node].is_marked() {
            seal(scope.world, scope.census, node);
        } else {
            let rules = Rules { seals: true, ..lane.rules() };
            self.eager.begin(scope, (lane.pending, rules), node, usize::MAX);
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
        self.roster.waiting.backlog.push((entity, life));
    }

    /// Call when the id of the marked `ghost` has gone to another node.
    pub(crate) fn disown(&mut self, forest: &mut Forest, ghost: u32) {
        self.roster.disown(forest, ghost);
    }

    /// Opens an urgent lane with the subtree of `node` in it, whoever had its parts so far.
    pub(crate) fn overtake(&mut self, world: &mut World, census: &mut Census, node: u32) {
        self.current += 1;
        if self.current == self.lanes.len() {
            self.lanes.push(Lane::new(Priority::Urgent, &mut self.roster));
        }
        let lane = &self.lanes[self.current];
        let scope = &mut Scope { world, census, roster: &mut self.roster };
        self.eager.begin(
            scope,
            (lane.pending, Rules { seals: true, ..lane.rules() }),
            node,
            usize::MAX,
        );
        self.eager.enlist_if_done(scope);
    }

    /// Call when the urgent lane is out of work.
    pub(crate) fn end_overtaking(&mut self) {
        // A command may have put another engine in this one's place.
        self.current = FOREGROUND.max(self.current - 1);
    }

    /// Takes up the current lane's waiting requests, for `finish_intake`. None may be half served.
    pub(crate) fn open_intake(&mut self, census: &Census) {
        self.lanes[self.current].intake = self.waiting_requests(census, Sources::All);
    }

    /// Serves the requests that the current lane has taken up, and starts no round.
    pub(crate) fn finish_intake(
        &mut self,
        world: &mut World,
        census: &mut Census,
        tally: &mut Tally,
    ) -> Halt<C> {
        self.take_in(self.current, (world, census), tally)
    }

    /// Whether anything is marked for the current lane's next round.
    pub(crate) fn has_pending(&self) -> bool {
        !self.roster[self.lanes[self.current].pending].is_empty()
    }

    /// How many teardowns wait for a hold.
    #[inline]
    pub(crate) fn waiting(&self) -> usize {
        let is_idle =
            self.roster.waiting.backlog.is_empty() && !self.lanes[BACKGROUND].is_busy(&self.roster);
        self.roster.waiting.count(is_idle)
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
        self.holders.shrink_to_fit();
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
