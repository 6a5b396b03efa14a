//! Operations, decoded from plain bytes so that proptest, the soak and the fuzzer can all make them.

use super::kinds::{Edge, Kind};
use super::reference::Effect;

/// An operation's kind, two operands and a detail.
pub(crate) type Step = [u8; 4];

/// The families of operations that a script draws. Leaving some out lets the others get further.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Mix(pub(crate) u16);

impl Mix {
    pub(crate) const SLICES: u16 = 1;
    /// What hecs lets other code do to entities.
    pub(crate) const INTRUSIONS: u16 = 2;
    pub(crate) const TRIGGERS: u16 = 4;
    pub(crate) const BACKGROUND: u16 = 8;
    pub(crate) const HOLDS: u16 = 16;
    /// What the model cannot follow.
    pub(crate) const ABUSE: u16 = 32;
    /// Transfers, orders of dependencies, and other calls that few games make.
    pub(crate) const RARE: u16 = 64;
    pub(crate) const WATCHES: u16 = 128;
    /// With shutdowns.
    pub(crate) const LINKS: u16 = 256;
    pub(crate) const PAUSES: u16 = 512;
    /// Turns the log on.
    pub(crate) const MOVES: u16 = 1024;
    /// Those that a game can do without and pay nothing for.
    pub(crate) const OPT_IN: u16 = Self::LINKS | Self::PAUSES | Self::MOVES;

    pub(crate) fn has(self, family: u16) -> bool {
        self.0 & family != 0
    }
}

#[derive(Debug, Clone, Copy)]
pub(crate) enum Placement {
    Attach,
    Dependency,
    Reparent,
}

#[derive(Debug, Clone, Copy)]
pub(crate) enum Op {
    Spawn {
        parent: Option<usize>,
        panics_on_drop: bool,
    },
    Adopt(usize),
    Attach {
        how: Placement,
        parent: usize,
        child: usize,
    },
    AttachBefore {
        sibling: usize,
        child: usize,
    },
    Sort {
        node: usize,
        modulus: usize,
    },
    Watch {
        watcher: usize,
        target: usize,
    },
    /// Only the games that no model follows use the command.
    Link {
        link: Edge,
        is_linked: bool,
        by_command: bool,
    },
    /// Removes one of the latest links, and may give its target another source.
    Relink {
        choice: usize,
        source: Option<usize>,
    },
    Pause {
        node: usize,
        has_pause: bool,
    },
    Shutdown,
    Manage(usize),
    /// Spawns this many dependencies.
    Depend {
        parent: usize,
        count: usize,
    },
    /// Gives it a `DependencyOrder`.
    Order {
        node: usize,
        panics: bool,
    },
    /// To another engine and world, and back.
    Transfer(usize),
    /// Asks the diagnostics about it.
    Inspect(usize),
    Detach(usize),
    Register {
        node: usize,
        is_finalizer: bool,
        effect: Effect,
    },
    Unregister {
        node: usize,
        choice: usize,
    },
    AddComponent {
        node: usize,
        choice: usize,
    },
    Destroy(usize),
    DestroyChildren(usize),
    DestroyDeferred(usize),
    DestroyInBackground {
        node: usize,
        by_command: bool,
    },
    DestroyNow(usize),
    DestroyAfter {
        node: usize,
        seconds: u64,
    },
    CancelTimer(usize),
    AdvanceTime,
    Own(usize),
    DropOwned(usize),
    Hold(usize),
    HoldDying(usize),
    DropHold(usize),
    /// `mark_within` this many steps.
    Mark(usize),
    /// One slice of this many steps.
    Slice(usize),
    /// Slices of this many steps, until the sweep is finished.
    Sweep(usize),
    /// Does what must make no difference, if the run is one that does.
    Disguise(u8),
    Intrude(Intrusion),
    Abuse(Abuse),
}

#[derive(Debug, Clone, Copy)]
pub(crate) enum Intrusion {
    Despawn(usize),
    SpawnAt {
        node: usize,
        adopts: bool,
    },
    Clear,
    NewWorld,
    /// `take` to another world, and from there into `Engine::spawn`.
    Move(usize),
    RemoveLifecycle(usize),
}

#[derive(Debug, Clone, Copy)]
pub(crate) enum Abuse {
    /// A slice of this many steps on a world that looks like the right one.
    WrongWorld(usize),
    /// Swaps one of the four components between two entities.
    Swap {
        part: usize,
        nodes: [usize; 2],
    },
    Remove {
        part: usize,
        node: usize,
    },
}

/// `count` is the number of entities so far. Operands favour the newest, which tend to be alive.
/// `heir` gives the entity that has another's handle now.
pub(crate) fn decode(
    step: Step,
    mix: Mix,
    count: usize,
    heir: impl Fn(usize) -> usize,
) -> Option<Op> {
    let Some(last) = count.checked_sub(1) else {
        return Some(Op::Spawn { parent: None, panics_on_drop: false });
    };
    let [kind, first, second, detail] = step;
    let pick = |byte: u8| heir(last - usize::from(byte / 4) % count.min(4 << (byte % 4)));
    let (node, other, detail) = (pick(first), pick(second), usize::from(detail));
    let steps = [0, 1, 1, 2, 3, 4, 7, 20][detail % 8];
    let only = |family, op| mix.has(family).then_some(op);
    if mix.has(Mix::RARE) && kind >= 232 {
        return match kind - 232 {
            0..5 => Some(Op::Depend { parent: node, count: 1 + detail % 3 }),
            5..13 => Some(Op::Order { node, panics: detail < 50 }),
            13..19 => Some(Op::Transfer(node)),
            19 => Some(Op::Inspect(node)),
            20 => only(Mix::TRIGGERS, Op::CancelTimer(node)),
            _ => only(Mix::HOLDS, Op::HoldDying(node)),
        };
    }
    if mix.has(Mix::LINKS) && (208..232).contains(&kind) {
        let link = Edge { kind: Kind::ALL[detail % 5], source: node, target: other };
        return Some(match kind - 208 {
            0 if detail < 80 => Op::Shutdown,
            0 => Op::Spawn { parent: None, panics_on_drop: false },
            1..4 => Op::Relink { choice: detail, source: (detail < 128).then_some(node) },
            4 | 5 => {
                Op::Register { node, is_finalizer: detail < 128, effect: Effect::HandOver(other) }
            }
            rest => Op::Link { link, is_linked: rest > 6, by_command: detail < 20 },
        });
    }
    if mix.has(Mix::PAUSES) && (198..208).contains(&kind) {
        return match kind - 198 {
            0 => only(Mix::TRIGGERS, Op::DestroyAfter { node, seconds: detail as u64 % 3 }),
            1 => only(Mix::TRIGGERS, Op::AdvanceTime),
            rest => Some(Op::Pause { node, has_pause: rest < 7 }),
        };
    }
    match kind % 104 {
        0..4 => Some(Op::Spawn { parent: None, panics_on_drop: detail < 20 }),
        4..22 => Some(Op::Spawn { parent: Some(node), panics_on_drop: detail < 20 }),
        22..28 => {
            let how = [Placement::Attach, Placement::Dependency, Placement::Reparent][detail % 3];
            Some(Op::Attach { how, parent: node, child: other })
        }
        28..30 => Some(Op::Detach(node)),
        30..46 => {
            let effect = match detail / 2 % 10 {
                0 => Effect::Panic,
                1 => Effect::Destroy(other),
                2 => Effect::SpawnUnder(other),
                3 if mix.has(Mix::HOLDS) => Effect::Hold,
                4 if mix.has(Mix::BACKGROUND) => Effect::DestroyInBackground(other),
                _ => Effect::Nothing,
            };
            Some(Op::Register { node, is_finalizer: detail % 2 == 1, effect })
        }
        46 => Some(Op::Unregister { node, choice: detail }),
        47..49 => Some(Op::AddComponent { node, choice: detail }),
        49 => Some(Op::Disguise(second)),
        50..52 => Some(Op::Destroy(node)),
        52 => Some(Op::DestroyChildren(node)),
        53..55 => Some(Op::DestroyDeferred(node)),
        55..57 => Some(Op::DestroyNow(node)),
        57 => Some(Op::Sweep([usize::MAX, 1, 3, 10][detail % 4])),
        58..60 => Some(Op::Intrude(Intrusion::Despawn(node))),
        60 => only(Mix::SLICES, Op::Mark(steps)),
        61..73 => only(Mix::SLICES, Op::Slice(steps)),
        73..76 => only(Mix::BACKGROUND, Op::DestroyInBackground { node, by_command: detail < 64 }),
        76..79 => only(Mix::HOLDS, Op::Hold(node)),
        79..82 => only(Mix::HOLDS, Op::DropHold(detail)),
        82..84 => only(Mix::TRIGGERS, Op::DestroyAfter { node, seconds: detail as u64 % 3 }),
        84 => only(Mix::TRIGGERS, Op::AdvanceTime),
        85 => only(Mix::TRIGGERS, Op::Own(node)),
        86 => only(Mix::TRIGGERS, Op::DropOwned(detail)),
        87 => only(Mix::INTRUSIONS, Op::Adopt(node)),
        88..93 => {
            let intrusion = match detail % 16 {
                0 => Intrusion::Clear,
                1 => Intrusion::NewWorld,
                2..5 => Intrusion::Move(node),
                5..8 => Intrusion::RemoveLifecycle(node),
                choice => Intrusion::SpawnAt { node, adopts: choice < 13 },
            };
            only(Mix::INTRUSIONS, Op::Intrude(intrusion))
        }
        93..95 => Some(Op::AttachBefore { sibling: node, child: other }),
        95 => Some(Op::Sort { node, modulus: 2 + detail % 4 }),
        96..99 => only(Mix::WATCHES, Op::Watch { watcher: other, target: node }),
        99..101 => Some(Op::Manage(node)),
        _ => {
            let abuse = match detail / 8 % 8 {
                0..3 => Abuse::WrongWorld(steps),
                3..7 => Abuse::Swap { part: detail % 5, nodes: [node, other] },
                _ => Abuse::Remove { part: detail % 5, node },
            };
            only(Mix::ABUSE, Op::Abuse(abuse))
        }
    }
}
