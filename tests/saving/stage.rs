//! A rig whose callbacks can be saved.

use std::ops::{Deref, DerefMut};

use ebbtide::hecs::Entity;
use ebbtide::{SharedDestructor, Snapshot};

use crate::common::{Log, Rig, clone_world};

/// An entity's label is a component. It logs that from a destructor, and with `~` from a finalizer.
pub(crate) struct Stage {
    rig: Rig,
    pub(crate) first: SharedDestructor<Log>,
    last: SharedDestructor<Log>,
}

impl Stage {
    pub(crate) fn new() -> Self {
        Self::on(Rig::default())
    }

    pub(crate) fn on(mut rig: Rig) -> Self {
        let [first, last] = ["", "~"].map(|prefix| {
            SharedDestructor::<Log>::reading(move |label: &String, t| {
                t.context().push(format!("{prefix}{label}"))
            })
        });
        rig.engine.name_destructor("first", &first).unwrap();
        rig.engine.name_destructor("last \"one\"", &last).unwrap();
        Self { rig, first, last }
    }

    pub(crate) fn add(&mut self, parent: Option<Entity>, label: &str) -> Entity {
        let Rig { engine, world, .. } = &mut self.rig;
        let entity = engine.spawn(world, (label.to_owned(),));
        engine.register_shared_destructor(world, entity, &self.first).unwrap();
        engine.register_shared_finalizer(world, entity, &self.last).unwrap();
        parent.into_iter().for_each(|parent| engine.attach(world, parent, entity).unwrap());
        entity
    }

    /// `a` has the children `b` and `d`; `b` has `c`.
    pub(crate) fn family(&mut self) -> [Entity; 4] {
        let a = self.add(None, "a");
        let b = self.add(Some(a), "b");
        [a, b, self.add(Some(b), "c"), self.add(Some(a), "d")]
    }

    pub(crate) fn snapshot(&self) -> Snapshot {
        self.engine.snapshot(&self.world).unwrap()
    }

    /// A new engine, on a copy of this world without the engine's components.
    pub(crate) fn bare_copy(&self) -> Self {
        let mut copy = Self::new();
        copy.world = clone_world::<(String, ())>(&self.world, false);
        copy
    }

    pub(crate) fn restore(&mut self, snapshot: &Snapshot) -> Result<(), ebbtide::Error> {
        self.rig.engine.restore(&mut self.rig.world, snapshot)
    }

    pub(crate) fn loaded(&self, snapshot: &Snapshot) -> Self {
        let mut copy = self.bare_copy();
        copy.restore(snapshot).unwrap();
        copy
    }
}

impl Deref for Stage {
    type Target = Rig;

    fn deref(&self) -> &Rig {
        &self.rig
    }
}

impl DerefMut for Stage {
    fn deref_mut(&mut self) -> &mut Rig {
        &mut self.rig
    }
}
