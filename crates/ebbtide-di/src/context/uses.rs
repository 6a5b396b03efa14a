//! Who uses whom among the instances of one context. It holds only what is true now, and no order.
//!
//! A *top* is an instance that hangs from the context. All that it holds, and all that is in the contexts that
//! it owns, is torn down with it, so their uses count as its own.

use std::collections::BTreeSet;

use ebbtide::hecs::Entity;

/// No entity is less.
const LEAST: Entity = Entity::from_bits(1 << 32).expect("its generation is not zero");

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Use {
    /// The top that `user` goes with.
    pub(crate) top: Entity,
    pub(crate) need: Need,
    /// An instance or a context.
    pub(crate) user: Entity,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Need {
    /// One that it has looked up or made, with its top.
    Instance { top: Entity, entity: Entity },
    /// Any that was complete before this number. Its arguments may hold their handles.
    Older(u64),
    /// Any. It is a context that an instance owns, and the game's entities in it can get whichever they like.
    Any,
}

#[derive(Default)]
pub(crate) struct Uses {
    pub(crate) all: BTreeSet<Use>,
    /// Whether some may have come after the order was fixed.
    pub(crate) is_too_late: bool,
}

impl Uses {
    /// Whether something that goes with `top` uses something else that does.
    pub(crate) fn has_inner(&self, top: Entity) -> bool {
        let first = self.first_from(top, Need::Instance { top, entity: LEAST });
        matches!(first, Some(Need::Instance { top: needed, .. }) if needed == top)
    }

    /// Whether something that goes with `top` was made from arguments after `number`.
    pub(crate) fn has_arguments_after(&self, top: Entity, number: u64) -> bool {
        matches!(self.first_from(top, Need::Older(number + 1)), Some(Need::Older(_)))
    }

    pub(crate) fn owns_context(&self, top: Entity) -> bool {
        self.first_from(top, Need::Any).is_some()
    }

    fn first_from(&self, top: Entity, need: Need) -> Option<Need> {
        let first = self.all.range(Use { top, need, user: LEAST }..).next()?;
        (first.top == top).then_some(first.need)
    }
}
