//! Operations, decoded from plain bytes so that proptest and the soak can both make them.

use super::reference::Effect;

/// An operation's kind, two operands and a detail.
pub(crate) type Step = [u8; 4];

#[derive(Debug, Clone, Copy)]
pub(crate) enum Link {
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
    Link {
        how: Link,
        parent: usize,
        child: usize,
    },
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
    AddComponent(usize),
    RawDespawn(usize),
    Destroy(usize),
    DestroyChildren(usize),
    DestroyDeferred(usize),
    DestroyNow(usize),
    /// `mark_within` this many steps.
    Mark(usize),
    /// One slice of this many steps.
    Slice(usize),
    /// Slices of this many steps, until the sweep is finished.
    Sweep(usize),
}

/// `count` is the number of entities so far. Operands favour the newest, which tend to be alive.
pub(crate) fn decode([kind, first, second, detail]: Step, count: usize) -> Op {
    let Some(last) = count.checked_sub(1) else {
        return Op::Spawn { parent: None, panics_on_drop: false };
    };
    let pick = |byte: u8| last - usize::from(byte / 4) % count.min(4 << (byte % 4));
    let (node, other, detail) = (pick(first), pick(second), usize::from(detail));
    match kind % 64 {
        0..4 => Op::Spawn { parent: None, panics_on_drop: detail < 20 },
        4..20 => Op::Spawn { parent: Some(node), panics_on_drop: detail < 20 },
        20..26 => {
            let how = [Link::Attach, Link::Dependency, Link::Reparent][detail % 3];
            Op::Link { how, parent: node, child: other }
        }
        26..28 => Op::Detach(node),
        28..44 => {
            let effect = match detail / 2 % 8 {
                0 => Effect::Panic,
                1 => Effect::Destroy(other),
                2 => Effect::SpawnUnder(other),
                _ => Effect::Nothing,
            };
            Op::Register { node, is_finalizer: detail % 2 == 1, effect }
        }
        44 => Op::Unregister { node, choice: detail },
        45 => Op::AddComponent(node),
        46..48 => Op::RawDespawn(node),
        48..50 => Op::Destroy(node),
        50 => Op::DestroyChildren(node),
        51..54 => Op::DestroyDeferred(node),
        54 => Op::DestroyNow(node),
        55 => Op::Mark(detail % 5),
        56..63 => Op::Slice(detail % 5),
        _ => Op::Sweep([usize::MAX, 1, 3, 10][detail % 4]),
    }
}
