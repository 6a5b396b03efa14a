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

mod gate;
mod intake;
mod lane;
mod round;

use std::any::Any;

use hecs::{Entity, World};
use intake::Intake;
pub(crate) use intake::Sources;
use lane::Lane;
use round::Stages;

use crate::account::Tally;
use crate::callbacks::{Change, Commands};
use crate::forest::{Flags, Forest, NONE};
use crate::hierarchy::Census;
use crate::report::Stage;
use crate::resources::Releasers;
use crate::roster::{Priority, Roster};
use crate::stages::{Hooks, Marker, Reclaimer, Rules, Scope, Slice, seal};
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
        let reclaimer = Reclaimer::new(Despawner::new());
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
        let node = census.forest.find(entity).filter(|&node| !census.forest[node].is_marked());
        node.inspect(|&node| census.forest[node].flags.insert(Flags::BACKGROUND));
        self.roster.waiting.backlog.push((entity, node.unwrap_or(NONE)));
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

    /// Call at the start of a budgeted call, so that the foreground leaves the background a share.
    #[inline]
    pub(crate) fn reserve_for_background(&mut self, census: &Census, tally: &mut Tally) {
        if self.has_background_work(census) || self.releasers.due() > 0 {
            tally.meter.close_reserve();
        }
    }

    /// The loop behind every sweep. A command may sweep too, so it carries nothing between halts.
    pub(crate) fn run(
        &mut self,
        (world, census): (&mut World, &mut Census),
        context: &mut dyn Any,
        sources: Sources,
        tally: &mut Tally,
    ) -> Halt<C> {
        loop {
            let is_busy = self.lanes[self.current].is_busy(&self.roster)
                || self.waiting_requests(census, sources).is_some();
            let lane = if is_busy && !tally.meter.is_spent() {
                self.current
            } else {
                let (has_values, has_background) =
                    (self.releasers.due() > 0, self.has_background_work(census));
                if !has_values && !has_background {
                    return if is_busy { Halt::OutOfBudget } else { Halt::OutOfWork };
                }
                tally.meter.open_reserve();
                if has_values && !tally.meter.is_spent() {
                    self.release(context, tally);
                    continue;
                }
                if has_background {
                    tally.meter.ensure_one_step();
                }
                if tally.meter.is_spent() {
                    return Halt::OutOfBudget;
                }
                BACKGROUND
            };
            if let Some(command) = self.advance(lane, (world, census), context, sources, tally) {
                return command;
            }
        }
    }

    /// Hands the values that are due to their releasers.
    fn release(&mut self, context: &mut dyn Any, tally: &mut Tally) {
        tally.enter(Stage::Reclaim);
        tally.meter.reset_stride();
        while self.releasers.due() > 0 && !tally.meter.is_spent() {
            let count = tally.meter.user_allowance(usize::MAX).min(self.releasers.due());
            for _ in 0..count {
                tally.panics.contain(None, Stage::Reclaim, || self.releasers.release_one(context));
            }
            tally.meter.spend_on_user(count, count);
        }
    }

    /// Takes one lane to the end of a round, unless a command or the budget comes first.
    fn advance(
        &mut self,
        index: usize,
        (world, census): (&mut World, &mut Census),
        context: &mut dyn Any,
        sources: Sources,
        tally: &mut Tally,
    ) -> Option<Halt<C>> {
        if !self.lanes[index].round.is_active() {
            if self.lanes[index].is_between_rounds() {
                self.lanes[index].intake = match index {
                    BACKGROUND => Some(Intake::for_background(census)),
                    _ => self.waiting_requests(census, sources),
                };
            }
            match self.take_in(index, (world, census), tally) {
                Halt::OutOfWork => self.lanes[index].begin_round(&self.roster, &self.stages.hooks),
                Halt::OutOfBudget => return None,
                command @ Halt::Command(..) => return Some(command),
            }
        }
        let Lane { round, follow_ups, priority, .. } = &mut self.lanes[index];
        let (roster, batch) = (&mut self.roster, round.batch);
        let mut slice = Slice {
            world,
            census,
            roster,
            batch,
            context,
            commands: follow_ups,
            holders: &mut self.holders,
            tally,
        };
        round.advance(&mut self.stages, *priority, &mut slice);
        self.pass_on_follow_ups(index);
        None
    }

    /// What callbacks queue waits for the end of their round. That of the background has no end in
    /// sight, and is the foreground's to do.
    #[inline]
    fn pass_on_follow_ups(&mut self, index: usize) {
        if let (BACKGROUND, [background, foreground, ..]) = (index, &mut self.lanes[..]) {
            foreground.commands.0.append(&mut background.follow_ups.0);
        } else if let lane = &mut self.lanes[index]
            && !lane.round.is_active()
            && !lane.follow_ups.is_empty()
        {
            lane.commands.0.append(&mut lane.follow_ups.0);
        }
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

    #[inline]
    fn has_background_work(&mut self, census: &Census) -> bool {
        self.current == FOREGROUND
            && (self.lanes[BACKGROUND].is_busy(&self.roster)
                || census.triggers.holds.dropped_count() > 0
                || !self.roster.waiting.backlog.is_empty()
                || !self.roster.waiting.woken(Priority::Background).is_empty())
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

    #[inline]
    pub(crate) fn despawner(&mut self) -> &mut Despawner {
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
        self.despawner().shrink_to_fit();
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
