//! Takes a snapshot in the middle of a script, and has the rest played from it in several ways.
//!
//! The game that played on is the model: each replay has to show all that it showed.

use std::cell::{Cell, RefCell};
use std::time::Duration;

use ebbtide::hecs::{Entity, World};
use ebbtide::{Budget, Children, Commands, DestructorId, Destructors, Engine, Error, Finding};
use ebbtide::{DependencyOrder, Managed, Releaser, SnapshotOptions, Teardown};
use ebbtide::{Hold, Lifecycle, LinkPolicy, Obstacle, Owned, Parent, SharedDestructor, Snapshot};
use ebbtide_scene::{Scene, Schema};
use serde::{Deserialize, Serialize};

use super::callback::order;
use super::kinds::{Edge, Kind, links_of};
use super::rare::there_and_back;
use super::reference::Effect;
use super::script::{Intrusion, Mix, Op, Placement, Step, decode};
use crate::common::{check_invariants, clone_world, explode, list};

thread_local! {
    /// All that the game has shown, the order of drops included.
    static SEEN: RefCell<Vec<String>> = const { RefCell::new(Vec::new()) };
    /// Counts the plays. A value of an earlier one takes its turn unseen.
    static PLAY: Cell<u32> = const { Cell::new(0) };
}

/// Marks what only a scene promises to show again.
const QUERY_ORDER: &str = "query order";

fn see(what: impl std::fmt::Debug) {
    SEEN.with_borrow_mut(|seen| seen.push(format!("{what:?}")));
}

#[derive(Clone, Serialize, Deserialize)]
struct Noisy(usize);

impl Drop for Noisy {
    fn drop(&mut self) {
        see(("dropped", self.0));
    }
}

/// What an entity's callbacks act on.
#[derive(Clone, Copy)]
#[cfg_attr(feature = "serde", derive(Serialize, Deserialize))]
struct Target(Entity);

/// A copy is empty until its game begins to play.
struct Resource(Option<Managed<u32>>);

impl Clone for Resource {
    fn clone(&self) -> Self {
        Self(None)
    }
}

type Saved = (Noisy, (Target, (u8, (String, (Resource, (DependencyOrder, ()))))));
type Parts = (Lifecycle, Parent, Children, Destructors);

fn act(kind: usize, t: &mut Teardown<'_, Vec<Hold>>) {
    see(("ran", kind, t.entity(), t.root(), t.cause()));
    see(links_of(t.hierarchy(), t.entity()));
    let target = t.get::<&Target>().map_or(t.entity(), |target| target.0);
    match kind {
        0 => explode("callback"),
        1 => t.destroy(target),
        2 => t.commands().spawn_child(target, ()),
        3 => t.commands().destroy_in_background(target),
        4 => {
            let hold = t.hold();
            t.context().push(hold);
        }
        8 => {
            for used in Kind::Uses.targets(t.hierarchy(), t.entity()) {
                Kind::Uses.record(t.commands(), [target, used], true);
            }
        }
        _ => {}
    }
}

/// What the game itself would save, apart from its world.
#[derive(Clone, Default)]
struct Memory {
    entities: Vec<Entity>,
    callbacks: Vec<(Entity, DestructorId)>,
    links: Vec<Edge>,
}

#[derive(Default)]
struct Game {
    engine: Engine<Vec<Hold>>,
    world: World,
    memory: Memory,
    holds: Vec<Hold>,
    owned: Vec<Owned>,
    watches: Vec<(Entity, DestructorId)>,
    shared: Vec<SharedDestructor<Vec<Hold>>>,
    releaser: Releaser<u32>,
}

/// Returns whether there was a point at which it could take a snapshot.
pub(crate) fn run(script: &[Step], mix: Mix, point: usize) -> bool {
    let (mut game, (start, mut rest)) = (Game::new(), script.split_at(point % (script.len() + 1)));
    game.play(start, mix);
    let snapshot = loop {
        game.check_snapshot(SnapshotOptions::new().leave_out_all(), &[]).unwrap();
        game.let_go();
        match game.engine.snapshot(&game.world) {
            Ok(snapshot) => break snapshot,
            Err(Error::CannotSave { obstacle: Obstacle::Teardown | Obstacle::Command, .. }) => {}
            // The watch of an entity that is dying, or whose watcher is.
            Err(Error::CannotSave { obstacle: Obstacle::Closure, .. }) if mix.has(Mix::WATCHES) => {
            }
            Err(error) => panic!("{error}"),
        }
        let Some(next) = rest.split_off(..rest.len().min(8)).filter(|it| !it.is_empty()) else {
            return false;
        };
        game.play(next, mix);
    };
    #[cfg(feature = "serde")]
    if !mix.has(Mix::LINKS | Mix::PAUSES) {
        assert_eq!(serde_json::to_value(&snapshot).unwrap()["version"], 2);
    }
    let [bare, blank] = [false, true].map(|blanks| clone_world::<Saved>(&game.world, blanks));
    let memory = game.memory.clone();
    let scene = game.schema().capture(&game.engine, &game.world, &game.holds).unwrap();
    let in_query_order = game.play_to_the_end(rest, mix);
    let without_order = |mut seen: Vec<String>| {
        seen.retain(|it| !it.contains(QUERY_ORDER));
        seen
    };
    let expected = without_order(in_query_order.clone());

    let mut new = Game { world: bare, memory: memory.clone(), ..Game::new() };
    new.restore(&snapshot);
    // Once more in place, and from a snapshot of the restored game.
    new.restore(&new.engine.snapshot(&new.world).unwrap());
    compare("a new engine", &without_order(new.play_to_the_end(rest, mix)), &expected);

    game.play(script, mix);
    (game.world, game.memory) = (blank, memory.clone());
    game.restore(&snapshot);
    (game.holds, game.owned, game.watches) = Default::default();
    compare("the used engine", &without_order(game.play_to_the_end(rest, mix)), &expected);

    game.play(script, mix);
    let play_from = |who, scene: &Scene<Vec<Hold>>, mut game: Game| {
        scene.restore(&mut game.engine, &mut game.world, &mut game.holds).unwrap();
        (game.holds, game.owned, game.watches) = Default::default();
        game.memory = memory.clone();
        compare(who, &game.play_to_the_end(rest, mix), &in_query_order);
    };
    play_from("a scene", &scene, game);
    // Only a file can go to a new game, since this schema's `make` holds its own engine's releaser.
    #[cfg(feature = "serde")]
    {
        let new = Game::new();
        let loaded = crate::common::through_file(point, &new.schema(), &scene);
        play_from("a scene's file", &loaded, new);
    }
    true
}

/// Saves wherever `point` falls, in the middle of teardowns and waits. The loaded game has to run the same
/// callbacks in the same order. Returns whether a teardown was half run, and the game had nothing else to lose.
pub(crate) fn autosave(script: &[Step], mix: Mix, point: usize) -> bool {
    let (mut game, (start, rest)) = (Game::new(), script.split_at(point % (script.len() + 1)));
    game.play(start, mix);
    game.check_left_out(point);
    if mix.has(Mix::LINKS | Mix::PAUSES) {
        game.check_subtree(point);
    }
    let holds = std::mem::take(&mut game.holds);
    game.let_go();
    // A hold on an entity that other code has despawned cannot be taken again.
    game.holds = holds.into_iter().filter(|_| !mix.has(Mix::INTRUSIONS)).collect();
    let options = SnapshotOptions::new().leave_out(Obstacle::Hold).leave_out(Obstacle::Teardown);
    let Ok(snapshot) = game.engine.snapshot_with(&game.world, options) else { return false };
    let is_half_run = game.engine.snapshot(&game.world).is_err();
    #[cfg(feature = "serde")]
    let snapshot = postcard::from_bytes(&postcard::to_stdvec(&snapshot).unwrap()).unwrap();

    let world = clone_world::<Saved>(&game.world, true);
    let mut loaded = Game { world, memory: game.memory.clone(), ..Game::new() };
    loaded.restore(&snapshot);
    for hold in &game.holds {
        match loaded.engine.hold_dying(&loaded.world, hold.entity()) {
            Ok(hold) => loaded.holds.push(hold),
            // A finalizer took it, so it holds nothing.
            Err(Error::PastItsWait(_) | Error::Destroyed(_)) => {}
            Err(error) => panic!("{error}"),
        }
    }
    // Slices may end elsewhere.
    let is_whole = |step: &&Step| {
        let op = decode(**step, mix, game.memory.entities.len(), |node| node);
        !matches!(op, Some(Op::Mark(_) | Op::Slice(_) | Op::Sweep(_)))
    };
    let rest: Vec<_> = rest.iter().take(point % 5).filter(is_whole).copied().collect();
    let [expected, seen] = [game, loaded].map(|mut game| {
        let mut seen = game.play_to_the_end(&rest, mix);
        seen.retain(|it| it.starts_with("(\"ran\""));
        #[cfg(feature = "serde")]
        if may_repeat_a_gate(&snapshot) {
            seen.sort_unstable();
        }
        seen
    });
    compare("an autosave", &seen, &expected);
    is_half_run
}

/// A snapshot does not say how far a gate has got. So a teardown with dependencies may find one below it on the
/// other side of its wait, and the same callbacks then run in another order.
#[cfg(feature = "serde")]
fn may_repeat_a_gate(snapshot: &Snapshot) -> bool {
    const DEPENDENCY: u64 = 8;
    let file = serde_json::to_value(snapshot).unwrap();
    let list = |name: &str| file["contents"][name].as_array().unwrap().iter();
    let lanes = || list("requests").map(|it| &it["Lane"]).filter(|it| !it.is_null());
    let is_in_a_round =
        |lane: &serde_json::Value| !lane["running"][0].is_null() || lane["gates_passed"] == 1;
    lanes().any(|it| is_in_a_round(it) && it["gates_passed"] != 2)
        && lanes().any(|it| !it["parked"][0].is_null())
        && list("entities").any(|it| it[3].as_u64().unwrap() & DEPENDENCY != 0)
}

fn compare(who: &str, seen: &[String], expected: &[String]) {
    let same = seen.iter().zip(expected).take_while(|(seen, expected)| seen == expected).count();
    let [seen, expected] =
        [seen, expected].map(|all| &all[same.saturating_sub(3)..all.len().min(same + 3)]);
    assert_eq!(seen, expected, "{who}, at {same}");
}

impl Game {
    fn new() -> Self {
        let mut game = Self::default();
        for kind in 0..9 {
            game.shared.push(SharedDestructor::new(move |t| act(kind, t)));
            game.engine.name_destructor(&kind.to_string(), &game.shared[kind]).unwrap();
        }
        game.engine.add_hook(|byte: &u8, t| see(("hook", byte, t.entity())));
        game.engine.add_batch_hook(|entities, bytes: &[u8], _| {
            entities.iter().zip(bytes).for_each(|it| see(("batch", it)));
        });
        game.releaser = game.engine.add_releaser(|play, _| {
            if play == PLAY.get() {
                see("released");
            }
        });
        game
    }

    fn schema(&self) -> Schema<Vec<Hold>> {
        let (mut schema, releaser) = (Schema::default(), self.releaser.clone());
        list!(schema, Noisy, Target, u8, String);
        let _resource = schema
            .add_resource(|_: &Resource, _| (), move |(), _, _| Resource(Some(releaser.manage(0))));
        #[cfg(feature = "serde")]
        _resource.saved_as("Resource");
        let _order = schema.add_resource(|_: &DependencyOrder, _| (), |(), _, _| order());
        #[cfg(feature = "serde")]
        _order.saved_as("Order");
        schema
    }

    fn restore(&mut self, snapshot: &Snapshot) {
        self.engine.restore(&mut self.world, snapshot).unwrap();
        assert_eq!(self.engine.take_moves(), []);
        let is_fault = |it: &Finding| !matches!(it, Finding::Despawned(_));
        assert_eq!(self.engine.audit(&self.world).into_iter().find(is_fault), None);
    }

    /// Gives up what no game can save.
    fn let_go(&mut self) {
        (self.holds, self.owned) = Default::default();
        for (target, id) in self.watches.drain(..) {
            let _ = self.engine.unregister_destructor(&mut self.world, target, id);
        }
    }

    /// Any entities can be left out, and without the dying and the held, no teardown or hold is in the way.
    fn check_left_out(&self, choice: usize) {
        let all = || self.memory.entities.iter().copied();
        let some: Vec<_> = all().skip(choice % 7).step_by(7).collect();
        self.check_snapshot(SnapshotOptions::new().leave_out_all(), &some).unwrap();

        let is_dying = |it: Entity| self.engine.is_destroying(&self.world, it) == Ok(true);
        let mut busy: Vec<_> =
            self.world.iter().map(|it| it.entity()).filter(|&it| is_dying(it)).collect();
        let has_dying = !busy.is_empty();
        busy.extend(self.holds.iter().map(Hold::entity));
        let others = [Obstacle::Closure, Obstacle::Command, Obstacle::OwningHandle];
        let options = others.into_iter().fold(SnapshotOptions::new(), SnapshotOptions::leave_out);
        match self.check_snapshot(options, &busy) {
            Ok(()) => {}
            Err(Error::CannotSave { entity: None, .. }) if !has_dying => {}
            // What other code has despawned cannot be named.
            Err(Error::CannotSave { entity: Some(entity), .. })
                if self.engine.audit(&self.world).contains(&Finding::Despawned(entity))
                    || self.engine.audit(&self.world).contains(&Finding::Tampered(entity)) => {}
            Err(error) => panic!("{error}"),
        }
    }

    /// A subtree is saved alone unless a link leads out of it, and keeps only its own pauses.
    fn check_subtree(&self, choice: usize) {
        let Self { engine, world, memory, .. } = self;
        let is_alive = |&it: &Entity| engine.is_destroying(world, it) == Ok(false);
        let Some(root) = memory.entities.iter().rev().copied().filter(is_alive).nth(choice % 8)
        else {
            return;
        };
        let save = |options| engine.snapshot_subtrees(world, options, &[root], &[]);
        let snapshot = save(SnapshotOptions::new().leave_out_all()).unwrap();
        let (saved, hierarchy) = (Vec::from_iter(snapshot.entities()), engine.hierarchy(world));
        let mut links = saved.iter().flat_map(|&it| hierarchy.links_from(it).unwrap());
        let leads_out = links.any(|it| !saved.contains(&it.target()));
        let others = [
            Obstacle::Closure,
            Obstacle::Command,
            Obstacle::OwningHandle,
            Obstacle::Hold,
            Obstacle::Teardown,
        ];
        let refusal =
            save(others.into_iter().fold(SnapshotOptions::new(), SnapshotOptions::leave_out));
        assert_eq!(
            matches!(refusal, Err(Error::CannotSave { obstacle: Obstacle::Link, .. })),
            leads_out
        );

        let mut copy = Self { world: clone_world::<Saved>(world, false), ..Self::new() };
        copy.restore(&snapshot);
        saved.iter().for_each(|&entity| _ = self.check_copy(&copy, entity, &saved));
        let is_paused = copy.world.get::<&Lifecycle>(root).unwrap().is_paused();
        assert_eq!(hierarchy.has_pause(root), Ok(is_paused));
    }

    /// In a game that is loaded from it, the living are as they were and the dying go.
    fn check_snapshot(&self, options: SnapshotOptions, left_out: &[Entity]) -> Result<(), Error> {
        let snapshot = self.engine.snapshot_without(&self.world, options, left_out)?;
        let mut copy = Self { world: clone_world::<Saved>(&self.world, false), ..Self::new() };
        copy.restore(&snapshot);
        let mut dying = Vec::new();
        let saved: Vec<_> = snapshot.entities().collect();
        for entity in snapshot.entities() {
            let children = |game: &Self| -> Vec<_> {
                game.engine
                    .hierarchy(&game.world)
                    .children(entity)
                    .unwrap()
                    .filter(|it| !left_out.contains(it))
                    .collect()
            };
            assert_eq!(children(&copy), children(self));
            dying.extend(self.check_copy(&copy, entity, &saved).then_some(entity));
            dying.extend(self.engine.is_destroying(&self.world, entity).unwrap().then_some(entity));
        }
        copy.settle();
        assert!(dying.iter().all(|&entity| !copy.world.contains(entity)));
        Ok(())
    }

    /// `entity` has its pause, its timer and its links with the `saved`. Returns whether the loss of the rest dooms it.
    fn check_copy(&self, copy: &Self, entity: Entity, saved: &[Entity]) -> bool {
        let [original, loaded] = [self, copy].map(|Self { engine, world, .. }| {
            let mut links = links_of(engine.hierarchy(world), entity);
            links.retain(|(_, source, target)| saved.contains(source) && saved.contains(target));
            (links, engine.hierarchy(world).has_pause(entity), engine.time_left(world, entity))
        });
        assert_eq!(loaded, original);
        let hierarchy = self.engine.hierarchy(&self.world);
        let mut from = hierarchy.links_from(entity).unwrap();
        let mut owners = (hierarchy.links_to(entity).unwrap())
            .filter(|it| it.kind().policy() == LinkPolicy::Owns)
            .peekable();
        // A callback may hand it to a new owner.
        let may_be_spared = self.world.query::<&Target>().iter().next().is_some();
        from.any(|it| it.kind().policy() == LinkPolicy::Needs && !saved.contains(&it.target()))
            || !may_be_spared
                && owners.peek().is_some()
                && owners.all(|it| !saved.contains(&it.source()))
    }

    fn settle(&mut self) {
        loop {
            see(self.engine.sweep(&mut self.world, &mut self.holds));
            if std::mem::take(&mut self.holds).is_empty() {
                break;
            }
        }
    }

    fn play_to_the_end(&mut self, script: &[Step], mix: Mix) -> Vec<String> {
        SEEN.take();
        PLAY.set(PLAY.get() + 1);
        for Resource(value) in self.world.query_mut::<&mut Resource>() {
            **value.get_or_insert_with(|| self.releaser.manage(0)) = PLAY.get();
        }
        self.play(script, mix);
        self.let_go();
        while !self.engine.survivors(&self.world).is_empty() {
            see(self.engine.shutdown(&mut self.world, &mut self.holds));
            self.settle();
        }
        see(self.world.freelist().collect::<Vec<_>>());
        SEEN.take()
    }

    fn play(&mut self, script: &[Step], mix: Mix) {
        self.engine.set_move_log(mix.has(Mix::MOVES));
        for &step in script {
            if let Some(op) = decode(step, mix, self.memory.entities.len(), |node| node) {
                self.apply(op);
                check_invariants(&self.engine, &self.world);
                self.see_world();
                if mix.has(Mix::OPT_IN) {
                    self.see_reasons(step[0].into());
                }
            }
        }
    }

    /// The moves, and the links and the explanation of one of the latest entities.
    fn see_reasons(&mut self, choice: usize) {
        see(self.engine.take_moves());
        let Self { engine, world, memory, .. } = self;
        let entity = memory.entities.iter().rev().nth(choice % 8);
        if let Some(explanation) = entity.and_then(|&it| engine.explain(world, it).ok()) {
            see((links_of(engine.hierarchy(world), explanation.chain()[0]), explanation));
        }
    }

    /// The rows of each archetype, whatever its number.
    fn see_world(&self) {
        let mut rows: Vec<_> = self.world.archetypes().map(|it| it.ids()).collect();
        rows.retain(|ids| !ids.is_empty());
        rows.sort_unstable();
        let mut query =
            self.world.query::<(Entity, &Lifecycle, &Parent, &Children, &Destructors)>();
        let mut parts: Vec<_> = (query.iter())
            .map(|(entity, life, parent, children, callbacks)| {
                let children = life.is_alive().then(|| children.len());
                (entity, life.is_paused(), children, parent.get(), callbacks.len())
            })
            .collect();
        parts.sort_unstable();
        let digest = std::hash::BuildHasherDefault::<std::hash::DefaultHasher>::new();
        see(std::hash::BuildHasher::hash_one(&digest, (rows, parts)));
        let handles: Vec<_> = self.world.iter().map(|it| it.entity()).collect();
        see((QUERY_ORDER, std::hash::BuildHasher::hash_one(&digest, handles)));
    }

    fn apply(&mut self, op: Op) {
        let Self {
            engine, world, memory: Memory { entities, callbacks, links }, holds, owned, ..
        } = self;
        let (at, count) = (|node: usize| entities[node], entities.len());
        match op {
            // These share archetypes with the destroyables of a world that was saved bare.
            Op::Spawn { panics_on_drop: true, .. } => entities.push(world.spawn((Noisy(count),))),
            Op::Spawn { parent: None, .. } => entities.push(engine.spawn(world, (Noisy(count),))),
            Op::Spawn { parent: Some(parent), .. } => {
                entities.extend(engine.spawn_child(world, at(parent), (Noisy(count),)));
            }
            Op::Adopt(node) => see(engine.adopt(world, at(node))),
            Op::Attach { how: Placement::Dependency, parent, child } => {
                see(engine.detach(world, at(child)));
                see(engine.attach_dependency(world, at(parent), at(child)));
            }
            Op::Attach { parent, child, .. } => see(engine.reparent(world, at(parent), at(child))),
            Op::AttachBefore { sibling, child } => {
                see(engine.attach_before(world, at(sibling), at(child)))
            }
            Op::Sort { node, modulus } => {
                see(engine
                    .sort_children_by_key(world, at(node), |_, it| it.id() as usize % modulus));
            }
            Op::Link { link, is_linked, by_command: false } => {
                see(link.kind.set((engine, world), [link.source, link.target].map(at), is_linked));
                links.push(link);
            }
            Op::Link { link, is_linked, by_command: true } => {
                let mut commands = Commands::new();
                link.kind.record(&mut commands, [link.source, link.target].map(at), is_linked);
                engine.submit(commands);
            }
            Op::Relink { choice, source } => {
                if let Some(&Edge { kind, source: old, target }) =
                    links.iter().rev().nth(choice % 6)
                {
                    see(kind.set((engine, world), [old, target].map(at), false));
                    see(source.map(|new| kind.set((engine, world), [new, target].map(at), true)));
                }
            }
            Op::Pause { node, has_pause: true } => see(engine.pause(world, at(node))),
            Op::Pause { node, has_pause: false } => see(engine.resume(world, at(node))),
            Op::Shutdown => see(engine.shutdown(world, holds)),
            Op::Detach(node) => see(engine.detach(world, at(node))),
            Op::Watch { watcher, target } => {
                let id = engine.watch(world, at(watcher), at(target), |t| act(5, t));
                self.watches.extend(id.map(|id| (at(target), id)));
            }
            Op::Register { node, is_finalizer, effect } => {
                let shared = &self.shared[match effect {
                    Effect::Panic => 0,
                    Effect::Destroy(_) => 1,
                    Effect::SpawnUnder(_) => 2,
                    Effect::DestroyInBackground(_) => 3,
                    Effect::Hold => 4,
                    Effect::HandOver(_) => 8,
                    _ => 5 + callbacks.len() % 3,
                }];
                let _ =
                    effect.target().map(|target| world.insert_one(at(node), Target(at(target))));
                let id = match is_finalizer {
                    true => engine.register_shared_finalizer(world, at(node), shared),
                    false => engine.register_shared_destructor(world, at(node), shared),
                };
                see(&id);
                callbacks.extend(id.map(|id| (at(node), id)));
            }
            Op::Unregister { choice, .. } => {
                let chosen = callbacks.iter().rev().nth(choice % 4);
                see(chosen.map(|&(entity, id)| engine.unregister_destructor(world, entity, id)));
            }
            Op::AddComponent { node, choice } => see(world.insert_one(at(node), choice as u8)),
            Op::Manage(node) => {
                let resource = Resource(Some(self.releaser.manage(PLAY.get())));
                see(world.insert(at(node), (node.to_string(), resource)));
            }
            Op::Depend { parent, .. } => {
                let dependency = engine.spawn(world, (Noisy(count),));
                see(engine.attach_dependency(world, at(parent), dependency));
                entities.push(dependency);
            }
            // No snapshot holds a panic that has yet to be reported.
            Op::Order { node, .. } => see(world.insert_one(at(node), order())),
            Op::Transfer(node) => {
                let maps = there_and_back((engine, world), at(node), &mut Default::default());
                see(&maps);
                entities.extend(maps.iter().flat_map(|[_, back]| back.iter()).map(|(_, new)| new));
            }
            Op::Inspect(node) => {
                see(engine.requested_teardowns(world));
                if let Ok(all) = world.get::<&Destructors>(at(node)) {
                    let names = engine.destructor_names(&all).chain(engine.finalizer_names(&all));
                    see(Vec::from_iter(
                        names.map(|it| (it, engine.destructor_named(it).is_some())),
                    ));
                }
            }
            Op::CancelTimer(node) => see(engine.cancel_timer(world, at(node))),
            Op::HoldDying(node) => holds.extend(engine.hold_dying(world, at(node))),
            Op::Destroy(node) => see(engine.destroy(world, at(node))),
            Op::DestroyChildren(node) => see(engine.destroy_children(world, at(node))),
            Op::DestroyDeferred(node) => engine.destroy_deferred(at(node)),
            Op::DestroyInBackground { node, by_command: false } => {
                engine.destroy_in_background(at(node))
            }
            Op::DestroyInBackground { node, by_command: true } => {
                let mut commands = Commands::new();
                commands.destroy_in_background(at(node));
                engine.submit(commands);
            }
            Op::DestroyNow(node) => see(engine.destroy_now(world, holds, at(node))),
            Op::DestroyAfter { node, seconds } => {
                see(engine.time_left(world, at(node)));
                see(engine.destroy_after(world, at(node), Duration::from_secs(seconds)));
            }
            Op::AdvanceTime => engine.advance_time(Duration::from_secs(1)),
            Op::Own(node) => owned.extend(engine.own(world, at(node))),
            Op::DropOwned(_) => drop(owned.pop()),
            Op::Hold(node) => holds.extend(engine.hold(world, at(node))),
            Op::DropHold(_) => drop(holds.pop()),
            Op::Mark(steps) => see(engine.mark_within(world, Budget::steps(steps))),
            Op::Slice(steps) | Op::Sweep(steps) => {
                see(engine.sweep_within(world, holds, Budget::steps(steps)));
            }
            Op::Intrude(Intrusion::Despawn(node)) => see(world.despawn(at(node))),
            Op::Intrude(Intrusion::SpawnAt { node, adopts }) => {
                world.spawn_at(at(node), ());
                see(adopts.then(|| engine.adopt(world, at(node))));
            }
            Op::Intrude(Intrusion::Clear | Intrusion::NewWorld) => {
                // The order of its drops follows the numbering of archetypes.
                let seen = SEEN.take();
                world.clear();
                SEEN.set(seen);
            }
            Op::Intrude(Intrusion::Move(node) | Intrusion::RemoveLifecycle(node)) => {
                see(world.remove::<Parts>(at(node)).is_ok());
            }
            Op::Disguise(_) | Op::Abuse(_) => {}
        }
    }
}
