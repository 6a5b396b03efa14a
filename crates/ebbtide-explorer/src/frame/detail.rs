//! One entity, as it is in this frame.

use ebbtide::hecs::{Entity, World};
use ebbtide::{Destructors, Engine, Error, LinkPolicy, LinkRef};
use serde::Serialize;

use super::reasons::Clause;
use super::scene::{SceneDetail, SceneReader};
use crate::clip::clipped;
use crate::label::{Condition, LONGEST_NAME, Label};

/// For each search of the explanation.
const MOST_STEPS: usize = 200;
/// Of ancestors, reasons, links in each direction, and names of callbacks.
const MOST_LISTED: usize = 24;
/// Among more callbacks than this, the search for their names would take too long.
const MOST_CALLBACKS: usize = 1000;

#[derive(Serialize)]
pub(crate) struct Detail {
    #[serde(flatten)]
    label: Label,
    #[serde(flatten)]
    condition: Condition,
    /// The nearest first.
    ancestors: List<Label>,
    reasons: List<Clause>,
    links_from: List<Link>,
    links_to: List<Link>,
    /// In seconds.
    timer: Option<f64>,
    destructors: Callbacks,
    finalizers: Callbacks,
    site: Option<String>,
    hold_site: Option<String>,
    scene: Option<SceneDetail>,
}

#[derive(Serialize)]
struct List<T> {
    items: Vec<T>,
    has_more: bool,
}

impl<T> FromIterator<T> for List<T> {
    fn from_iter<I: IntoIterator<Item = T>>(all: I) -> Self {
        let mut all = all.into_iter();
        Self { items: all.by_ref().take(MOST_LISTED).collect(), has_more: all.next().is_some() }
    }
}

#[derive(Serialize)]
struct Link {
    name: String,
    policy: &'static str,
    other: Label,
}

#[derive(Serialize)]
struct Callbacks {
    count: usize,
    names: Vec<String>,
}

impl Detail {
    /// The error is a sentence for the page.
    pub(super) fn read<C: 'static>(
        engine: &Engine<C>,
        world: &World,
        scene: &SceneReader,
        entity: Entity,
    ) -> Result<Self, String> {
        Self::try_read(engine, world, scene, entity).map_err(|error| match error {
            Error::Destroyed(_) => "This entity is not in the world.".to_owned(),
            other => format!("It cannot be shown: {other}."),
        })
    }

    fn try_read<C: 'static>(
        engine: &Engine<C>,
        world: &World,
        scene: &SceneReader,
        entity: Entity,
    ) -> Result<Self, Error> {
        let (why, hierarchy) =
            (engine.explain_within(world, entity, MOST_STEPS)?, engine.hierarchy(world));
        let status = engine.status_of_id(world, entity.id()).ok_or(Error::Destroyed(entity))?;
        let mut reasons = List::from_iter(why.reasons().iter().map(|it| Clause::new(world, it)));
        reasons.has_more |= !why.is_complete();
        let [destructors, finalizers] = read_callbacks(engine, world, entity);
        Ok(Self {
            label: Label::read(world, entity),
            condition: Condition::of(&status),
            ancestors: why.chain()[1..].iter().map(|&it| Label::read(world, it)).collect(),
            reasons,
            links_from: hierarchy
                .links_from(entity)?
                .map(|it| link(world, it, it.target()))
                .collect(),
            links_to: hierarchy.links_to(entity)?.map(|it| link(world, it, it.source())).collect(),
            timer: engine.time_left(world, entity).ok().flatten().map(|it| it.as_secs_f64()),
            destructors,
            finalizers,
            site: status.site().map(ToString::to_string),
            hold_site: status.hold_site().map(ToString::to_string),
            scene: scene.read(world, why.chain()),
        })
    }
}

fn link(world: &World, link: LinkRef<'_>, other: Entity) -> Link {
    let policy = match link.kind().policy() {
        LinkPolicy::Needs => "needs",
        LinkPolicy::Owns => "owns",
        _ => "weak",
    };
    Link {
        name: clipped(link.kind().name(), LONGEST_NAME),
        policy,
        other: Label::read(world, other),
    }
}

fn read_callbacks<C: 'static>(engine: &Engine<C>, world: &World, entity: Entity) -> [Callbacks; 2] {
    let Ok(all) = world.get::<&Destructors>(entity) else {
        return [(); 2].map(|()| Callbacks { count: 0, names: Vec::new() });
    };
    let listed = if all.len() <= MOST_CALLBACKS { MOST_LISTED } else { 0 };
    let callbacks = |count, names: &mut dyn Iterator<Item = &str>| Callbacks {
        count,
        names: names.take(listed).map(|it| clipped(it, LONGEST_NAME)).collect(),
    };
    [
        callbacks(all.len() - all.finalizer_count(), &mut engine.destructor_names(&all)),
        callbacks(all.finalizer_count(), &mut engine.finalizer_names(&all)),
    ]
}
