//! The hot loop of marking: one run of ordinary living entities.

use crate::collections::{BitSet, Pending};
use crate::storage::{Column, RowCursor};
use crate::tree::{Bookmark, Flags, Lifecycle, NONE, Nodes};

pub(super) struct Run {
    /// The parent of the node where it begins.
    pub(super) top: u32,
    pub(super) steps_left: usize,
    /// How many nodes it has listed, and their flags together.
    pub(super) count: usize,
    pub(super) flags: Flags,
}

impl Run {
    /// Stops at anything but an ordinary living entity. It does not climb above where it began,
    /// since the parents there may have become ghosts. Returns where it has stopped.
    #[inline(never)]
    pub(super) fn go(
        &mut self,
        nodes: Nodes<'_>,
        rows: &mut RowCursor<'_, Column<Lifecycle>>,
        (start, room, ids): (u32, &mut [u32], &mut BitSet),
        mut index: u32,
    ) -> Bookmark {
        let Self { top, mut steps_left, mut count, mut flags } = *self;
        let mut new_ids = Pending::default();
        let at = 'run: loop {
            let node = &mut nodes.all[index as usize];
            let special = Flags::BACKGROUND | Flags::CANCEL_ON_MARK | Flags::HAS_DEPENDENCIES;
            if steps_left > 0
                && !node.flags.has(Flags::MARKED | special)
                && let Some(entry) = room.get_mut(count)
                && let Some(life) = rows.get(node.entity)
                && life.0 == nodes.salt.living(index, node.incarnation)
            {
                life.mark(nodes.salt, node.entity);
                *entry = index;
            } else {
                break Bookmark { parent: node.parent, after: node.prev };
            }
            node.mark(start + count as u32);
            flags.insert(node.flags);
            new_ids.insert(node.entity.id(), ids);
            (count, steps_left) = (count + 1, steps_left - 1);

            if node.first != NONE {
                node.flags.insert(Flags::OPEN);
                index = node.first;
                continue;
            }
            let mut done = node;
            while done.next == NONE {
                if done.parent == top || steps_left == 0 {
                    break 'run Bookmark { parent: done.parent, after: index };
                }
                (index, steps_left) = (done.parent, steps_left - 1);
                done = &mut nodes.all[index as usize];
                done.flags.remove(Flags::OPEN);
            }
            index = done.next;
        };
        new_ids.flush(ids);
        (self.steps_left, self.count, self.flags) = (steps_left, count, flags);
        at
    }
}
