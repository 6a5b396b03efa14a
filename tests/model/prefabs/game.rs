//! A running game with its library: spawning, streaming, copying and saving instances.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::rc::Rc;

use ebbtide::Budget;
use ebbtide::hecs::Entity;
use ebbtide_scene::{Error, Instance, Library, Scene, Stream};
use fastrand::Rng;

use super::content::{Physics, schema};
use super::edits::Folder;
use super::files::{File, name};
use super::reference::Expansion;
use super::stage::Stage;
use super::{Event, Tally};
use crate::common::{OWN_FORMATS, through_file};

/// An outermost instance.
#[derive(Clone)]
pub(super) struct Tracked {
    /// What its files were when it was spawned, or last reloaded.
    pub(super) revision: Rc<Expansion>,
    /// For each node. Some may have died.
    pub(super) entities: Vec<Option<Entity>>,
}

impl Tracked {
    pub(super) fn root(&self) -> Entity {
        self.entities[0].unwrap()
    }
}

/// An instance whose root is not among `entities` falls apart into the nested ones whose roots are.
fn outermost(revision: &Rc<Expansion>, entities: &[Option<Entity>]) -> Vec<Tracked> {
    if entities[0].is_some() {
        return vec![Tracked { revision: revision.clone(), entities: entities.into() }];
    }
    let (mut found, mut node) = (Vec::new(), 0);
    while node < entities.len() {
        let inner = revision.nodes[node].inner.as_ref();
        let end = node + inner.map_or(1, |it| it.nodes.len());
        found.extend(inner.into_iter().flat_map(|it| outermost(it, &entities[node..end])));
        node = end;
    }
    found
}

pub(super) struct Game {
    pub(super) stage: Stage,
    pub(super) library: Library<Physics>,
    /// Between operations they are good, and the library has them.
    pub(super) folder: Folder,
    pub(super) instances: Vec<Tracked>,
    pub(super) stream: Option<(Stream<Physics>, Rc<Expansion>)>,
    /// What that has spawned, its stand-ins too.
    streamed: Vec<Entity>,
    saves: Vec<(Scene<Physics>, Vec<Tracked>)>,
    /// Otherwise each instance stays as its files have it.
    pub(super) has_play: bool,
    pub(super) random: Rng,
    pub(super) tally: Tally,
}

pub(super) fn library_of(files: &[Rc<File>], random: &mut Rng) -> Library<Physics> {
    let (mut library, mut order) = (Library::new(schema()), Vec::from_iter(0..files.len()));
    random.shuffle(&mut order);
    for prefab in order {
        library.insert(&name(prefab), files[prefab].text().as_bytes()).unwrap();
    }
    library
}

impl Game {
    pub(super) fn new(seed: u64) -> Self {
        let mut random = Rng::with_seed(seed);
        let folder = Folder::new(&mut random);
        let (library, has_play) = (library_of(&folder.files, &mut random), random.u8(..3) > 0);
        let (instances, stream, streamed, saves, tally) = Default::default();
        Self {
            stage: Stage::new(),
            library,
            folder,
            instances,
            stream,
            streamed,
            saves,
            has_play,
            random,
            tally,
        }
    }

    pub(super) fn note(&mut self, event: Event) {
        *self.tally.entry(event).or_default() += 1;
    }

    /// Has a `make` fail in some calls of `work`. `None` if one has, and that has changed nothing.
    pub(super) fn with_fuse<T>(
        &mut self,
        work: impl FnOnce(&mut Self) -> Result<T, Error>,
    ) -> Option<T> {
        let fuse = (self.random.u8(..4) == 0).then(|| (self.random.u32(..3), self.random.bool()));
        let before = fuse.map(|_| (self.stage.snapshot(), self.stage.physics.updates));
        (self.stage.physics.fuse, self.stage.physics.spares_joints) = (fuse, self.has_play);
        let outcome = catch_unwind(AssertUnwindSafe(|| work(self)));
        let has_blown = fuse.is_some() && self.stage.physics.fuse.take().is_none();
        match outcome {
            Ok(Ok(value)) => return Some(value).inspect(|_| assert!(!has_blown)),
            Ok(Err(Error::Make { message, .. })) => assert_eq!(message, "injected"),
            Ok(Err(other)) => panic!("{other}"),
            Err(payload) => assert_eq!(payload.downcast_ref(), Some(&"injected")),
        }
        assert!(has_blown);
        assert_eq!(Some((self.stage.snapshot(), self.stage.physics.updates)), before);
        None
    }

    fn any_prefab(&mut self) -> (Scene<Physics>, Rc<Expansion>) {
        let prefab = self
            .random
            .usize(..self.folder.files.len())
            .max(self.random.usize(..self.folder.files.len()));
        let scene = self.library.scene(&name(prefab)).unwrap_or_else(|it| panic!("{it}"));
        (scene, self.folder.expansion(prefab))
    }

    /// The tree of `root` is what `revision` says.
    pub(super) fn check_fresh(&self, root: Entity, revision: &Expansion) {
        assert_eq!(self.stage.outline(root), revision.outline(), "{}", name(revision.prefab));
        self.stage.subtree(root).into_iter().for_each(|it| self.stage.check_joint(it));
    }

    fn track(&mut self, instance: &Instance, revision: Rc<Expansion>) {
        self.check_fresh(instance.root(), &revision);
        let mut entities = vec![None; revision.nodes.len()];
        for (node, entity) in
            revision.in_order().into_iter().zip(self.stage.subtree(instance.root()))
        {
            entities[node] = Some(entity);
        }
        for (path, &node) in revision.paths.iter().filter(|it| !it.0.contains('~')) {
            assert_eq!(instance.find(path), entities[node], "{path}");
        }
        self.instances.push(Tracked { revision, entities });
    }

    pub(super) fn spawn(&mut self) -> Option<()> {
        let (scene, revision) = self.any_prefab();
        let instance = self.with_fuse(|it| it.stage.spawn(&scene))?;
        self.track(&instance, revision);
        Some(())
    }

    pub(super) fn stream(&mut self) {
        let before = self.entities();
        let (mut stream, revision) = self.stream.take().unwrap_or_else(|| {
            let ((scene, revision), Stage { engine, world, physics }) =
                (self.any_prefab(), &mut self.stage);
            (scene.stream(engine, world, physics).unwrap(), revision)
        });
        let (budget, Stage { engine, world, physics }) =
            (Budget::steps(self.random.usize(..12)), &mut self.stage);
        if stream.advance(engine, world, physics, budget).unwrap() {
            self.track(stream.instance(), revision);
        } else {
            self.stream = Some((stream, revision));
            let all = self.stage.world.iter().map(|it| it.entity());
            self.streamed = all.filter(|it| !before.contains(it)).collect();
        }
    }

    /// The living entities, but for a stream's.
    pub(super) fn entities(&self) -> Vec<Entity> {
        let is_streamed = |it| self.stream.is_some() && self.streamed.contains(&it);
        let all = self.stage.world.iter().map(|it| it.entity());
        all.filter(|&it| self.stage.is_alive(it) && !is_streamed(it)).collect()
    }

    pub(super) fn any_root(&mut self) -> Option<Entity> {
        self.random.choice(&self.instances).map(Tracked::root)
    }

    fn stored(&mut self, scene: Scene<Physics>) -> Scene<Physics> {
        let (schema, format) = (self.library.schema(), self.random.usize(..3));
        match self.random.u8(..4) {
            0 | 1 => schema.from_bytes(&scene.to_bytes(OWN_FORMATS[format]).unwrap()).unwrap(),
            // Only JSON holds a tagged enum and a skipped field through `Serialize`.
            2 => through_file(0, schema, &scene),
            _ => scene,
        }
    }

    pub(super) fn copy(&mut self) -> Option<()> {
        let any =
            self.random.choice(self.entities()).filter(|_| self.has_play && self.random.bool());
        let (root, Stage { engine, world, physics }) = (any.or(self.any_root())?, &self.stage);
        let scene = self.library.schema().capture_tree(engine, world, physics, root).unwrap();
        let scene = self.stored(scene);
        let copy = self.stage.spawn(&scene).unwrap().root();
        assert_eq!(self.stage.outline(copy), self.stage.outline(root));
        let pairs =
            Vec::from_iter(self.stage.subtree(root).into_iter().zip(self.stage.subtree(copy)));
        for original in self.instances.clone() {
            let copy_of = |entity: &Option<Entity>| {
                pairs.iter().find(|it| Some(it.0) == *entity).map(|it| it.1)
            };
            let copies = Vec::from_iter(original.entities.iter().map(copy_of));
            for copy in outermost(&original.revision, &copies) {
                self.note(if copies[0].is_some() { Event::Copy } else { Event::NestedCopy });
                self.instances.push(copy);
            }
        }
        Some(())
    }

    /// What an instance leaves behind may be instances in turn.
    pub(super) fn forget_dead(&mut self) {
        for Tracked { revision, mut entities } in std::mem::take(&mut self.instances) {
            entities.iter_mut().for_each(|it| _ = it.take_if(|it| !self.stage.is_alive(*it)));
            self.instances.extend(outermost(&revision, &entities));
        }
    }

    pub(super) fn save(&mut self) -> Option<()> {
        let Stage { engine, world, physics } = &self.stage;
        let scene =
            self.stream.is_none().then(|| self.library.schema().capture(engine, world, physics))?;
        let scene = self.stored(scene.unwrap());
        self.saves.insert(0, (scene, self.instances.clone()));
        self.saves.truncate(2);
        Some(())
    }

    pub(super) fn load(&mut self) -> Option<()> {
        let ((scene, instances), Stage { engine, world, physics }) =
            (self.random.choice(&self.saves)?, &mut self.stage);
        scene.restore(engine, world, physics).unwrap();
        (self.instances, self.stream) = (instances.clone(), None);
        if self.instances.iter().any(|it| self.folder.expansion(it.revision.prefab) != it.revision)
        {
            self.note(Event::OlderSave);
        }
        Some(())
    }
}
