//! FNV-1a over a snapshot's values, whatever format they were written in.

use std::time::Duration;

use hecs::Entity;

use super::contents::{Contents, List, Request};

struct Sum(u32);

pub(super) fn checksum(contents: &Contents) -> u32 {
    let mut sum = Sum(0x811C_9DC5);
    sum.time(contents.time).number(contents.registrations);
    sum.list(&contents.entities, |sum, it| {
        sum.entity(it.entity).number(it.up).number(it.row).number(it.traits.0)
    });
    sum.list(&contents.names, |sum, name| {
        name.bytes().fold(sum.number(name.len() as u64), Sum::number)
    });
    sum.list(&contents.callbacks, |sum, it| {
        sum.number(it.on).number(it.name).number(it.serial).number(it.is_finalizer)
    });
    sum.list(&contents.timers, |sum, &(on, due)| sum.number(on).time(due));
    sum.list(&contents.teardowns, |sum, it| {
        sum.position(it.root).list(&it.gaps, |sum, &gap| sum.number(gap))
    });
    sum.number(contents.stages.0);
    sum.list(&contents.requests, |sum, &request| match request {
        Request::Destroy(entity) => sum.number(0_u8).entity(entity),
        Request::DestroyInBackground(entity) => sum.number(1_u8).entity(entity),
        Request::Unload(position) => sum.number(2_u8).number(position),
        Request::UnloadUnknown(entity) => sum.number(3_u8).entity(entity),
        Request::UnloadGone(entity) => sum.number(4_u8).entity(entity),
        Request::DroppedHandle(position) => sum.number(5_u8).position(position),
        Request::DroppedHold => sum.number(6_u8),
        Request::DroppedWatch => sum.number(7_u8),
        Request::DroppedValue => sum.number(8_u8),
    });
    sum.list(&contents.leftovers, |sum, &position| sum.position(position)).0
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

    fn list<T>(
        &mut self,
        List(items): &List<T>,
        add: impl for<'a> FnMut(&'a mut Self, &T) -> &'a mut Self,
    ) -> &mut Self {
        items.iter().fold(self.number(items.len() as u64), add)
    }
}
