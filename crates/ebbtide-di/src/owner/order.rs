//! Keeps "a consumer goes before what it depends on" when an instance gains a dependency late.
//!
//! That happens when it comes to own something. What that needs may be newer than the instance, and
//! is then moved to just behind it, with whatever it needs in turn. If it needs the instance, no order
//! suits both, and the context's instances linger instead.

use std::sync::{Arc, Weak};

use super::parts::Owner;
use crate::hash::HashSet;
use crate::instance::{Record, Turn};

impl Owner<'_> {
    /// Has `consumer` go before `need`. Returns `false` if it cannot, as when `need` is or depends on
    /// what `consumer` goes with.
    pub(crate) fn order_before(&mut self, consumer: &Arc<Record>, need: &Arc<Record>) -> bool {
        let anchor = consumer.anchor_in(&need.context).filter(|_| !need.is_held());
        let Some(anchor) = anchor.filter(|_| !Arc::ptr_eq(consumer, need)) else { return true };
        if Arc::ptr_eq(&anchor, need) {
            return false;
        }
        let turn = anchor.state().turn.clone();
        // One that is still being built will be the newest.
        if let Some(turn) = turn {
            let Some(ahead) = ahead_of(&anchor, &turn, need) else { return false };
            for record in ahead.into_iter().rev() {
                // The order is fixed once the context is marked.
                if self.engine.put_behind(self.world, anchor.entity, record.entity).is_err() {
                    return false;
                }
                let behind = [&turn.1[..], &[anchor.context.next_turn()]].concat();
                record.state().turn = Some((turn.0, behind));
            }
        }
        note(&mut anchor.state().needs, need);
        true
    }
}

/// `need` and all that it needs, as far as they go before `turn`, in their order. `None` if `anchor`
/// is among what it needs.
fn ahead_of(anchor: &Arc<Record>, turn: &Turn, need: &Arc<Record>) -> Option<Vec<Arc<Record>>> {
    let (mut ahead, mut seen, mut open) = (Vec::new(), HashSet::default(), vec![Arc::clone(need)]);
    while let Some(record) = open.pop() {
        if Arc::ptr_eq(&record, anchor) {
            return None;
        }
        let state = record.state();
        if let Some(its_turn) = state.turn.as_ref().filter(|&it| it < turn)
            && seen.insert(Arc::as_ptr(&record))
        {
            open.extend(state.needs.iter().filter_map(Weak::upgrade));
            ahead.push((its_turn.clone(), Arc::clone(&record)));
        }
    }
    ahead.sort_unstable_by(|a, b| a.0.cmp(&b.0));
    Some(ahead.into_iter().map(|(_, record)| record).collect())
}

/// The list is weeded whenever it is full, so a long-lived instance keeps nothing of what is over.
fn note(needs: &mut Vec<Weak<Record>>, need: &Arc<Record>) {
    if needs.len() == needs.capacity() {
        needs.retain(|it| it.strong_count() > 0);
        needs.sort_unstable_by_key(Weak::as_ptr);
        needs.dedup_by_key(|it| it.as_ptr());
        needs.reserve(needs.len());
    }
    needs.push(Arc::downgrade(need));
}
