//! The user code that scripts put on their entities.

use std::sync::{Arc, Mutex};

use ebbtide::hecs::{Entity, World};
use ebbtide::{DependencyOrder, Hold, Lifecycle, Name, Teardown};

use super::kinds::Kind;
use super::reference::{Effect, Event};
use crate::common::explode;

/// What happened during a sweep: each event, its entity, and the hold that it took.
pub(crate) type Journal = Arc<Mutex<Vec<(Event, Entity, Option<Hold>)>>>;

/// `target` is the handle of the effect's target.
pub(crate) fn callback(
    number: usize,
    effect: Effect,
    target: Option<Entity>,
) -> impl FnOnce(&mut Teardown<'_, Journal>) + Send + Sync + 'static {
    move |t| {
        let (journal, hold) = (Arc::clone(t.context()), (effect == Effect::Hold).then(|| t.hold()));
        journal.lock().unwrap().push((Event::Ran(number), t.entity(), hold));
        // An assertion that fails here shows up as an unexpected panic.
        assert!(t.get::<&Lifecycle>().unwrap().is_destroying());
        assert!(t.hierarchy().ancestors(t.entity()).unwrap().all(|it| t.world().contains(it)));
        match (effect, target) {
            (Effect::Panic, _) => explode("callback"),
            (Effect::Destroy(_), Some(target)) => t.destroy(target),
            (Effect::DestroyInBackground(_), Some(target)) => {
                t.commands().destroy_in_background(target);
            }
            (Effect::SpawnUnder(parent), Some(target)) => t.commands().run(move |engine, world| {
                let child = engine.spawn_child(world, target, ())?;
                journal.lock().unwrap().push((Event::SpawnedUnder(parent), child, None));
                Ok(())
            }),
            (Effect::HandOver(heir), Some(source)) => {
                for used in Kind::Uses.targets(t.hierarchy(), t.entity()) {
                    let journal = Arc::clone(&journal);
                    t.commands().run(move |engine, world| {
                        Kind::Uses.set((engine, world), [source, used], true)?;
                        journal.lock().unwrap().push((Event::HandedTo(heir), used, None));
                        Ok(())
                    });
                }
            }
            _ => {}
        }
    }
}

pub(crate) fn rank_of(entity: Entity) -> usize {
    entity.id() as usize % 3
}

/// Lists the entities whose order has panicked.
pub(crate) type Fuses = Arc<Mutex<Vec<Entity>>>;

/// Goes by `rank_of`. If its entity has `Some(Fuses)`, it then panics.
pub(crate) fn order() -> DependencyOrder {
    DependencyOrder::new(|world, entity, dependencies, ranks| {
        ranks.iter_mut().zip(dependencies).for_each(|(rank, &it)| *rank = rank_of(it));
        if let Some(fuses) = world.get::<&Option<Fuses>>(entity).ok().and_then(|it| (*it).clone()) {
            fuses.lock().unwrap().push(entity);
            explode("order");
        }
    })
}

/// A component on the heap that names its entity, and so shows a row that is misplaced or freed.
pub(crate) struct Probe(Box<Entity>);

impl Probe {
    /// Moves `entity` to another archetype.
    pub(crate) fn vary(world: &mut World, entity: Entity, choice: usize) {
        let _ = match choice % 4 {
            0 => world.insert_one(entity, choice),
            1 => world.insert_one(entity, Name::new(choice.to_string())),
            _ => world.insert_one(entity, Self(Box::new(entity))),
        };
    }

    /// Call when `entity` has come under a new handle.
    pub(crate) fn rename(world: &World, entity: Entity) {
        let _ = world.get::<&mut Self>(entity).map(|mut probe| *probe.0 = entity);
    }

    pub(crate) fn check_all(world: &World) {
        for (entity, probe) in &mut world.query::<(Entity, &Self)>() {
            assert_eq!(*probe.0, entity);
            assert_eq!(*world.get::<&Self>(entity).unwrap().0, entity);
        }
    }
}
