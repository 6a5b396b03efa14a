//! The hot loop of marking: one run of ordinary living entities.

use crate::collections::{BitSet, Pending};
use crate::storage::{Column, RowCursor};
use crate::tree::{Bookmark, Flags, Lifecycle, NONE, Nodes};

#[derive(Clone, Copy)]
pub(super) struct Run {
    pub(super) at: Bookmark,
    pub(super) steps_left: usize,
    /// How many nodes it has listed, and their flags together.
    pub(super) count: usize,
    pub(super) flags: Flags,
}

impl Run {
    /// Stops at anything but an ordinary living entity. It does not climb above where it began,
    /// since the parents there may have become ghosts.
    #[inline(never)]
    pub(super) fn go(
        &mut self,
        nodes: Nodes<'_>,
        rows: &mut RowCursor<'_, Column<Lifecycle>>,
        (start, room, ids): (u32, &mut [u32], &mut BitSet),
        mut index: u32,
    ) {
        let (Self { mut at, mut steps_left, mut count, mut flags }, top) = (*self, self.at.parent);
        let mut new_ids = Pending::default();
        'run: while steps_left > 0
            && let Some(entry) = room.get_mut(count)
            && let Some(node) = nodes.all.get_mut(index as usize)
        {
            let special = Flags::BACKGROUND | Flags::TRIGGERS | Flags::HAS_DEPENDENCIES;
            if node.flags.has(Flags::MARKED | special) {
                break;
            }
            let (entity, first, next) = (node.entity, node.first, node.next);
            let ticket = nodes.salt.living(index, node.incarnation);
            let Some(life) = rows.get(entity).filter(|life| life.0 == ticket) else { break };
            life.0 = nodes.salt.marked(entity);
            *entry = index;
            node.mark(start + count as u32);
            flags.insert(node.flags);
            new_ids.insert(entity.id(), ids);
            (count, steps_left) = (count + 1, steps_left - 1);

            if first != NONE {
                node.flags.insert(Flags::OPEN);
                (at, index) = (Bookmark { parent: index, after: NONE }, first);
                continue;
            }
            (at.after, index) = (index, next);
            while index == NONE {
                if at.parent == top || steps_left == 0 {
                    break 'run;
                }
                let done = &mut nodes.all[at.parent as usize];
                done.flags.remove(Flags::OPEN);
                at = Bookmark { parent: done.parent, after: at.parent };
                (index, steps_left) = (done.next, steps_left - 1);
            }
        }
        new_ids.flush(ids);
        *self = Self { at, steps_left, count, flags };
    }
}
