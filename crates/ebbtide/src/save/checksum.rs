//! FNV-1a over a snapshot's values, whatever format they were written in.

use std::time::Duration;

use hecs::Entity;

use super::additions::Additions;
use super::contents::{Contents, Request};
use super::lane::SavedLane;
use super::list::List;
use crate::tree::LinkPolicy;

struct Sum(u32);

pub(super) fn checksum(contents: &Contents) -> u32 {
    let mut sum = Sum(0x811C_9DC5);
    sum.time(contents.time).number(contents.registrations);
    sum.list(&contents.entities, |sum, it| {
        sum.entity(it.entity).number(it.up).number(it.row).number(it.traits.0)
    });
    sum.list(&contents.names, |sum, name| sum.name(name));
    sum.list(&contents.callbacks, |sum, it| {
        sum.number(it.on).number(it.name).number(it.serial).number(it.is_finalizer)
    });
    sum.list(&contents.timers, |sum, &(on, due)| sum.number(on).time(due));
    sum.list(&contents.teardowns, |sum, it| sum.position(it.root).positions(&it.gaps));
    sum.number(contents.stages.0);
    sum.list(&contents.requests, |sum, request| match *request {
        Request::Destroy(entity) => sum.number(0_u8).entity(entity),
        Request::DestroyInBackground(entity) => sum.number(1_u8).entity(entity),
        Request::Unload(position) => sum.number(2_u8).number(position),
        Request::UnloadUnknown(entity) => sum.number(3_u8).entity(entity),
        Request::UnloadGone(entity) => sum.number(4_u8).entity(entity),
        Request::DroppedHandle(position) => sum.number(5_u8).position(position),
        Request::DroppedHold => sum.number(6_u8),
        Request::DroppedWatch => sum.number(7_u8),
        Request::DroppedValue => sum.number(8_u8),
        Request::Lane(ref lane) => sum.number(9_u8).lane(lane),
    });
    sum.list(&contents.leftovers, |sum, &position| sum.position(position));
    if contents.additions != Additions::default() {
        sum.additions(&contents.additions);
    }
    sum.0
}

impl Sum {
    fn number(&mut self, number: impl Into<u64>) -> &mut Self {
        for byte in number.into().to_le_bytes() {
            self.0 = (self.0 ^ u32::from(byte)).wrapping_mul(0x0100_0193);
        }
        self
    }

    fn entity(&mut self, entity: Entity) -> &mut Self {
        self.number(entity.to_bits())
    }

    fn time(&mut self, time: Duration) -> &mut Self {
        self.number(time.as_secs()).number(time.subsec_nanos())
    }

    fn position(&mut self, position: Option<u32>) -> &mut Self {
        self.number(position.map_or(u64::MAX, u64::from))
    }

    fn name(&mut self, name: &str) -> &mut Self {
        name.bytes().fold(self.number(name.len() as u64), Self::number)
    }

    fn additions(&mut self, additions: &Additions) -> &mut Self {
        let Additions { kinds, links, paused, doomed, turns, lost_targets, searched } = additions;
        self.list(kinds, |sum, (name, policy)| {
            sum.name(name).number(match policy {
                LinkPolicy::Weak => 0_u8,
                LinkPolicy::Needs => 1,
                LinkPolicy::Owns => 2,
            })
        });
        self.list(links, |sum, it| sum.number(it.0).number(it.1).number(it.2));
        for flagged in [paused, doomed] {
            self.list(flagged, |sum, it| sum.number(it.0).number(it.1));
        }
        self.positions(turns).positions(lost_targets).number(*searched)
    }

    fn lane(&mut self, lane: &SavedLane) -> &mut Self {
        self.number(lane.is_background).positions(&lane.running).number(lane.gates_passed);
        self.positions(&lane.pending).position(lane.marking).positions(&lane.woken);
        self.list(&lane.parked, |sum, it| sum.number(it.0).number(it.1)).positions(&lane.awaited);
        for commands in [&lane.commands, &lane.follow_ups] {
            self.list(commands, |sum, it| sum.entity(it.0).number(it.1));
        }
        self.positions(&lane.intake.into_iter().flatten().collect())
    }

    fn positions(&mut self, positions: &List<u32>) -> &mut Self {
        self.list(positions, |sum, &position| sum.number(position))
    }

    fn list<T>(
        &mut self,
        List(items): &List<T>,
        add: impl for<'a> FnMut(&'a mut Self, &T) -> &'a mut Self,
    ) -> &mut Self {
        items.iter().fold(self.number(items.len() as u64), add)
    }
}
