//! Noting who uses and who made whom. `instance/order.rs` works the order out from that.

use std::sync::Arc;

use ebbtide::DependencyOrder;
use ebbtide::hecs::{Entity, World};

use super::parts::Owner;
use crate::context::{Context, Need, Use};
use crate::instance::{Handle, Record, rank};

/// Notes that `user` needs the instance of `handle`. The entry goes with whichever of the two can
/// have only a few: a factory-scoped instance has few users, and a user few shared instances.
pub(crate) fn note_use<T: ?Sized>(user: &Arc<Record>, handle: &Handle<T>, world: Option<&World>) {
    if let Some(new) = use_of(user, user.entity, handle.record()) {
        let keeper = if handle.is_factory_scoped() { handle.record() } else { user };
        let exists = |entity| world.is_none_or(|world| world.contains(entity));
        keeper.state().ties.add(handle.context(), new, &exists);
    }
}

/// Notes that `record` was made from arguments that may hold any older instance.
pub(super) fn note_arguments(record: &Arc<Record>, number: u64) {
    if let Some(top) = record.top_in(&record.context) {
        let new = Use { top: top.entity, need: Need::Older(number), user: record.entity };
        record.state().ties.add(&record.context, new, &|_| true);
    }
}

/// `user` goes with `instance`. `None` if the hierarchy has it go before `need` anyway, or nothing could.
fn use_of(instance: &Arc<Record>, user: Entity, need: &Arc<Record>) -> Option<Use> {
    if user == need.parent || user == need.entity {
        return None;
    }
    let (top, needed) =
        (instance.top_in(&need.context)?.entity, need.top_in(&need.context)?.entity);
    let need = Need::Instance { top: needed, entity: need.entity };
    (user != needed).then_some(Use { top, need, user })
}

impl Owner<'_> {
    /// Call before a complete instance of `context` gains a use.
    pub(crate) fn expect_late_uses(&mut self, context: &Context) {
        // A budget may have marked the context, which fixes the order, and not yet its instances.
        if self.engine.is_destroying(self.world, context.entity()) == Ok(true) {
            context.uses().is_too_late = true;
        }
        if !context.has_late_uses() {
            context.note_late_use();
            let _ = self.world.insert_one(context.entity(), DependencyOrder::new(rank));
        }
    }

    /// Notes that `patron` owns the new context `owned`.
    pub(super) fn note_owned(&mut self, patron: &Arc<Record>, owned: &Context) {
        if let Some(top) = patron.top_in(&patron.context).map(|top| top.entity) {
            let new = Use { top, need: Need::Any, user: owned.entity() };
            owned.ties().add(&patron.context, new, &|_| true);
            self.engine.watch_owned(self.world, owned, top);
        }
    }

    /// Notes a lookup for the game's entities in this context, which go with its patron if it has one.
    pub(crate) fn note_use_by_context<T: ?Sized>(&self, handle: &Handle<T>) {
        let patron = self.context.patron().and_then(|it| it.downcast().ok());
        let new = patron.and_then(|it| use_of(&it, self.context.entity(), handle.record()));
        let exists = |entity| self.world.contains(entity);
        match new {
            Some(new) if handle.is_factory_scoped() => {
                handle.record().state().ties.add(handle.context(), new, &exists);
            }
            Some(new) => self.context.ties().add(handle.context(), new, &exists),
            None => {}
        }
    }
}
