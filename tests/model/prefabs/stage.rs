//! An engine with its world, and what can be seen of them from outside.

use std::collections::BTreeMap;
use std::time::Duration;

use ebbtide::hecs::{Entity, World};
use ebbtide::{Destructors, Engine};
use ebbtide_scene::{Error, Instance, Library, Scene};

use super::content::{Joint, KINDS, Object, Physics};
use super::links::{Links, retargeted};
use super::reference::Expansion;
use super::values::{Components, DANGLING, index_of, link, relinked};

pub(super) struct Stage {
    pub(super) engine: Engine<Physics>,
    pub(super) world: World,
    pub(super) physics: Physics,
}

/// What a file can say of an entity, but for its place.
#[derive(Debug, Clone, PartialEq)]
pub(super) struct Content {
    pub(super) is_dependency: bool,
    pub(super) timer: Option<Duration>,
    pub(super) has_pause: bool,
    pub(super) links: Links,
    pub(super) callbacks: [Vec<String>; 2],
    pub(super) components: Components,
}

#[derive(Debug, Clone, PartialEq)]
pub(super) struct Facts {
    pub(super) is_alive: bool,
    pub(super) parent: Option<Entity>,
    /// Those that are alive. Dependencies come last, in the order in which they were attached.
    pub(super) children: Vec<Entity>,
    pub(super) content: Content,
    /// The physics object of each resource.
    pub(super) objects: BTreeMap<&'static str, u64>,
}

pub(super) type Snapshot = BTreeMap<Entity, Facts>;

/// A tree with no handles: each entity, parents first, with its number of children. A reference is a position.
pub(super) type Outline = Vec<(usize, Content)>;

pub(super) fn entity_of(bits: u64) -> Entity {
    Entity::from_bits(bits).unwrap()
}

impl Expansion {
    pub(super) fn content(&self, node: usize) -> Content {
        let node = &self.nodes[node];
        Content {
            is_dependency: node.is_dependency,
            timer: node.timer.map(Duration::from_secs),
            has_pause: node.has_pause,
            links: node.links.clone(),
            callbacks: node.callbacks.each_ref().map(|it| it.iter().map(|&it| it.into()).collect()),
            components: node.components.clone(),
        }
    }

    pub(super) fn outline(&self) -> Outline {
        let order = self.in_order();
        let position = |it| link(order.iter().position(|&node| node == index_of(it)).unwrap());
        let entry = |&node: &usize| {
            let components = relinked(&self.nodes[node].components, position);
            let links = retargeted(&self.nodes[node].links, |it| Some(position(it)));
            (self.nodes[node].children.len(), Content { components, links, ..self.content(node) })
        };
        order.iter().map(entry).collect()
    }
}

impl Stage {
    pub(super) fn new() -> Self {
        let mut engine = Engine::default();
        let physics = Physics::new(&mut engine);
        engine.set_move_log(true);
        Self { engine, world: World::new(), physics }
    }

    pub(super) fn spawn(&mut self, scene: &Scene<Physics>) -> Result<Instance, Error> {
        scene.spawn(&mut self.engine, &mut self.world, &mut self.physics)
    }

    pub(super) fn reload(&mut self, library: &Library<Physics>) -> Result<(), Error> {
        library.reload(&mut self.engine, &mut self.world, &mut self.physics)
    }

    pub(super) fn is_alive(&self, entity: Entity) -> bool {
        self.engine.is_destroying(&self.world, entity) == Ok(false)
    }

    fn children(&self, entity: Entity) -> Vec<Entity> {
        let hierarchy = self.engine.hierarchy(&self.world);
        let all = hierarchy.children(entity).unwrap().filter(|&it| self.is_alive(it));
        let (dependencies, ordinary): (Vec<_>, Vec<_>) =
            all.partition(|&it| hierarchy.is_dependency(it).unwrap());
        ordinary.into_iter().chain(dependencies.into_iter().rev()).collect()
    }

    fn content(&self, entity: Entity) -> Content {
        let (it, engine) = (self.world.entity(entity).unwrap(), &self.engine);
        let names = |all: &Destructors| {
            [
                engine.destructor_names(all).map(String::from).collect(),
                engine.finalizer_names(all).map(String::from).collect(),
            ]
        };
        Content {
            is_dependency: engine.hierarchy(&self.world).is_dependency(entity).unwrap(),
            timer: engine.time_left(&self.world, entity).unwrap(),
            has_pause: engine.hierarchy(&self.world).has_pause(entity).unwrap(),
            links: self.links(entity),
            callbacks: it.get::<&Destructors>().map(|it| names(&it)).unwrap_or_default(),
            components: KINDS
                .iter()
                .filter_map(|kind| Some((kind.name, (kind.get)(it)?)))
                .collect(),
        }
    }

    pub(super) fn snapshot(&self) -> Snapshot {
        let facts = self.world.iter().map(|it| {
            let entity = it.entity();
            let facts = Facts {
                is_alive: self.is_alive(entity),
                parent: self.engine.hierarchy(&self.world).parent(entity).unwrap(),
                children: self.children(entity),
                content: self.content(entity),
                objects: KINDS
                    .iter()
                    .filter_map(|kind| Some((kind.name, (kind.object)(it)?)))
                    .collect(),
            };
            (entity, facts)
        });
        facts.collect()
    }

    /// The living, parents first.
    pub(super) fn subtree(&self, root: Entity) -> Vec<Entity> {
        let (mut order, mut stack) = (Vec::new(), vec![root]);
        while let Some(entity) = stack.pop() {
            order.push(entity);
            stack.extend(self.children(entity).into_iter().rev());
        }
        order
    }

    /// A reference that leaves the tree dangles, and such a link is left out.
    pub(super) fn outline(&self, root: Entity) -> Outline {
        let order = self.subtree(root);
        let position =
            |bits| order.iter().position(|&it| it == entity_of(bits)).map_or(DANGLING, link);
        let entry = |&entity: &Entity| {
            let mut content = self.content(entity);
            content.components = relinked(&content.components, position);
            content.links =
                retargeted(&content.links, |it| Some(position(it)).filter(|&it| it != DANGLING));
            content.is_dependency &= entity != root;
            (self.children(entity).len(), content)
        };
        order.iter().map(entry).collect()
    }

    /// A joint that has just been made, or that no play has touched, has the present bodies of its two ends.
    pub(super) fn check_joint(&self, entity: Entity) {
        let Ok(joint) = self.world.get::<&Object<Joint>>(entity) else { return };
        let body_of =
            |end| self.world.get::<&Object<super::content::Body>>(end).ok().map(|it| *it.id);
        let to = entity_of(self.content(entity).components["Joint"]["to"].as_u64().unwrap());
        assert_eq!(joint.bodies[0], body_of(entity), "the body of {entity:?}, for its joint");
        if self.is_alive(to) {
            assert_eq!(
                joint.bodies[1],
                body_of(to),
                "the body of {to:?}, for the joint of {entity:?}"
            );
        }
    }

    /// Each object is held by one component or waits for its release, and the engine is whole.
    pub(super) fn check_ledgers(&self) {
        let held =
            self.world.iter().flat_map(|it| KINDS.iter().filter_map(move |kind| (kind.object)(it)));
        let (held, physics) = (Vec::from_iter(held), &self.physics);
        assert!(
            held.iter().all(|it| physics.objects.contains_key(it)),
            "a living object was released"
        );
        assert_eq!(held.len() + physics.releaser.pending(), physics.objects.len());
        assert_eq!(self.engine.audit(&self.world), []);
    }

    /// Each entity that goes has run each of its callbacks once, and no other has run any.
    pub(super) fn sweep(&mut self) {
        assert_eq!(self.physics.log, [], "callbacks have run outside a sweep");
        let doomed = self.world.iter().map(|it| it.entity()).filter(|&it| !self.is_alive(it));
        let names = |entity| {
            self.content(entity).callbacks.concat().into_iter().map(move |it| (entity, it))
        };
        let mut owed = Vec::from_iter(doomed.flat_map(names));
        self.engine.sweep(&mut self.world, &mut self.physics).unwrap();
        let mut run = Vec::from_iter(
            self.physics.log.drain(..).map(|(entity, name)| (entity, name.to_owned())),
        );
        owed.sort();
        run.sort();
        assert_eq!(run, owed);
    }

    pub(super) fn finish(mut self) {
        self.engine.destroy_matching::<()>(&mut self.world);
        self.sweep();
        assert!(self.world.is_empty() && self.physics.objects.is_empty());
    }
}
