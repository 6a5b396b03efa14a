//! How the page is told of an entity.

use std::str::FromStr;

use ebbtide::hecs::{Entity, World};
use ebbtide::{Cause, Name, Phase, Status};
use serde::{Serialize, Serializer};

use crate::clip::clipped;

/// In bytes. The rest of a name is neither shown nor searched.
pub(crate) const LONGEST_NAME: usize = 200;

/// An entity as hecs prints it: its id, a `v`, and its generation.
#[derive(Clone, Copy)]
pub(crate) struct Handle(pub(crate) Entity);

impl Serialize for Handle {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(&format_args!("{}v{}", self.0.id(), self.0.to_bits().get() >> 32))
    }
}

impl FromStr for Handle {
    type Err = ();

    fn from_str(text: &str) -> Result<Self, ()> {
        let (id, generation) = text.split_once('v').ok_or(())?;
        let number = |it: &str| it.parse::<u32>().map(u64::from).map_err(drop);
        Entity::from_bits(number(generation)? << 32 | number(id)?).map(Self).ok_or(())
    }
}

#[derive(Serialize)]
pub(crate) struct Label {
    pub(crate) handle: Handle,
    /// Empty if it has none.
    pub(crate) name: String,
}

impl Label {
    pub(crate) fn read(world: &World, entity: Entity) -> Self {
        let name = world.get::<&Name>(entity).map(|it| clipped(it.as_str(), LONGEST_NAME));
        Self { handle: Handle(entity), name: name.unwrap_or_default() }
    }
}

/// One that is dying counts as that, even if it is paused. Any may be held.
#[derive(Serialize)]
pub(crate) struct Condition {
    state: &'static str,
    held: bool,
    dependency: bool,
}

impl Condition {
    pub(crate) fn of(status: &Status) -> Self {
        let state = match status.phase() {
            Phase::Alive if status.is_paused() => "paused",
            Phase::Alive => "alive",
            _ => "dying",
        };
        Self { state, held: status.hold_site().is_some(), dependency: status.is_dependency() }
    }
}

/// To follow "destroyed".
pub(crate) fn describe_cause(cause: Cause) -> &'static str {
    match cause {
        Cause::Timer => "by its timer",
        Cause::Unowned => "for want of an owner",
        Cause::Shutdown => "by a shutdown",
        Cause::LostTarget => "with something that it needs",
        _ => "on request",
    }
}
