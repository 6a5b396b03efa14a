//! Random games of late products, owned contexts, early destruction and holds, with every way to exit.

use std::collections::BTreeSet;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use ebbtide::hecs::Entity;
use ebbtide::{Budget, Hold};
use ebbtide_di::{
    BoxError, Context, Disposal, Error, FactoryHandle, Handle, Hooks, Lifespan, Owner, Provider,
    Registry,
};
use fastrand::Rng;

use crate::rig::App;

const SERVICES: usize = 8;
/// How many kinds of move there are, without and with those that leave work for a sweep.
const BUILDING: u8 = 32;
const ALL: u8 = 40;

/// What is known of one instance.
#[derive(Default)]
struct Fact {
    /// Its entity, and those above it.
    line: Vec<Entity>,
    is_hooked: bool,
}

#[derive(Default)]
struct Facts {
    instances: Vec<Fact>,
    /// The root of each teardown that the game has asked for.
    requests: Vec<Entity>,
    /// A user, and what it has looked up or made.
    uses: BTreeSet<(usize, usize)>,
    hooks: Vec<usize>,
    /// How often a hook found something lingering.
    lingered: usize,
    faults: Vec<String>,
}

impl Facts {
    fn number_of(&self, entity: Entity) -> Option<usize> {
        self.instances.iter().position(|it| it.line[0] == entity)
    }

    /// Whether the game has ended `used` without `user`.
    fn is_parted(&self, user: usize, used: usize) -> bool {
        let covers = |node: usize, root| self.instances[node].line.contains(root);
        self.requests.iter().any(|root| covers(used, root) && !covers(user, root))
    }

    /// Whether `from` uses `to`, where an instance and what is below it count as one.
    fn leads(&self, from: usize, to: usize) -> bool {
        let is_below =
            |a: usize, b: usize| self.instances[a].line.contains(&self.instances[b].line[0]);
        let (mut seen, mut open) = (BTreeSet::new(), vec![from]);
        while let Some(node) = open.pop() {
            if seen.insert(node) {
                let is_next = |&it: &usize| {
                    self.uses.contains(&(node, it)) || is_below(node, it) || is_below(it, node)
                };
                open.extend((0..self.instances.len()).filter(is_next));
            }
        }
        seen.contains(&to)
    }
}

type Shared = Arc<Mutex<Facts>>;
type Argument = Option<Handle<Node>>;

struct Node {
    number: usize,
    facts: Shared,
    /// With whether the container knows of it, which it does not of an argument.
    kept: Mutex<Vec<(Handle<Node>, bool)>>,
    factories: (FactoryHandle<Node>, FactoryHandle<Node, Argument>),
    /// On a child of its own.
    _hold: Option<Hold>,
}

impl Node {
    fn keep(&self, used: Handle<Node>) {
        self.facts.lock().unwrap().uses.insert((self.number, used.get().unwrap().number));
        self.kept.lock().unwrap().push((used, true));
    }
}

impl Hooks for Node {
    fn before_destruction(&self, _: &mut Disposal<'_>) {
        // Two that keep each other would never be freed.
        let kept = std::mem::take(&mut *self.kept.lock().unwrap());
        let (mut facts, user) = (self.facts.lock().unwrap(), self.number);
        for (handle, is_known) in &kept {
            let used = facts.number_of(handle.entity()).unwrap();
            if facts.is_parted(user, used) {
                continue;
            }
            let is_early = facts.instances[used].is_hooked;
            facts.lingered += usize::from(is_early);
            if handle.is_disposed() {
                facts.faults.push(format!("{user} found {used} disposed"));
            } else if is_early && *is_known && !facts.leads(used, user) {
                facts.faults.push(format!("{used} went before {user}, in no cycle"));
            }
        }
        assert!(!std::mem::replace(&mut facts.instances[user].is_hooked, true));
        facts.hooks.push(user);
    }
}

#[derive(Clone)]
struct Spec {
    needs: Vec<usize>,
    makes: usize,
    has_hold: bool,
    facts: Shared,
}

impl Spec {
    fn build(&self, owner: &mut Owner<'_>, argument: Argument) -> Result<Node, BoxError> {
        let needs =
            self.needs.iter().map(|need| owner.lookup_named::<Node>(&format!("plain:{need}")));
        let needs = needs.collect::<Result<Vec<_>, _>>()?;
        let factories = (
            owner.factory_for(&format!("plain:{}", self.makes))?,
            owner.factory_for(&format!("given:{}", self.makes))?,
        );
        let entity = owner.entity();
        let (engine, world) = owner.engine::<()>()?;
        let child = self.has_hold.then(|| engine.spawn_child(world, entity, ())).transpose()?;
        let _hold = child.map(|child| engine.hold(world, child)).transpose()?;
        let line = [entity].into_iter().chain(engine.hierarchy(world).ancestors(entity)?).collect();
        let number = {
            let instances = &mut self.facts.lock().unwrap().instances;
            instances.push(Fact { line, is_hooked: false });
            instances.len() - 1
        };
        let kept = Mutex::new(Vec::from_iter(argument.zip(Some(false))));
        let node = Node { number, facts: Arc::clone(&self.facts), kept, factories, _hold };
        needs.into_iter().for_each(|need| node.keep(need));
        Ok(node)
    }
}

fn registry(random: &mut Rng, facts: &Shared) -> Registry {
    let mut registry = Registry::new();
    for service in 0..SERVICES {
        let needs = (0..random.usize(..3).min(service)).map(|_| random.usize(..service)).collect();
        let (makes, has_hold) = (random.usize(..SERVICES), random.u8(..5) == 0);
        let spec = Spec { needs, makes, has_hold, facts: Arc::clone(facts) };
        let [plain, confined] = [spec.clone(), spec.clone()].map(|spec| {
            Provider::from_fn(move |owner, ()| spec.build(owner, None))
                .named(format!("plain:{service}"))
        });
        let lifespans =
            [Lifespan::Factory, Lifespan::Context, Lifespan::Context, Lifespan::Singleton];
        registry.register(plain.lifespan(random.choice(lifespans).unwrap())).unwrap();
        if random.bool() {
            registry.register(confined.scoped().within("level")).unwrap();
        }
        let given = Provider::from_fn(move |owner, argument| spec.build(owner, argument));
        registry.register(given.named(format!("given:{service}"))).unwrap();
    }
    registry
}

struct Game {
    app: App,
    facts: Shared,
    random: Rng,
    contexts: Vec<Context>,
    handles: Vec<Handle<Node>>,
    holds: Vec<Hold>,
    /// Whether what is destroyed at once is made by an instance, or by the game.
    has_past: bool,
}

impl Game {
    fn new(seed: u64, has_past: bool) -> Self {
        let (mut random, facts) = (Rng::with_seed(seed), Shared::default());
        let app = App::new(&registry(&mut random, &facts));
        let (contexts, handles, holds) = (vec![app.root.clone()], Vec::new(), Vec::new());
        Self { app, facts, random, contexts, handles, holds, has_past }
    }

    fn is_wanted(&self, entity: Entity) -> bool {
        let requests = &self.facts.lock().unwrap().requests;
        let above = self.app.engine.hierarchy(&self.app.world).ancestors(entity);
        above.is_ok_and(|above| !above.chain([entity]).any(|it| requests.contains(&it)))
    }

    fn instance(&mut self) -> Option<Handle<Node>> {
        self.random.choice(&self.handles).cloned().filter(|it| self.is_wanted(it.entity()))
    }

    /// A build may be refused for a dependency that is dying.
    fn take(&mut self, built: Result<Handle<Node>, Error>) -> Option<Handle<Node>> {
        match built {
            Ok(handle) => Some(handle).inspect(|it| self.handles.push(it.clone())),
            Err(Error::Disposed { .. } | Error::Closed { .. }) => None,
            Err(error) => panic!("{error}"),
        }
    }

    fn play(&mut self, kinds: u8) -> Option<()> {
        let context = self.contexts
            [self.contexts.len() - 1 - self.random.usize(..self.contexts.len().min(3))]
        .clone();
        let name = format!("plain:{}", self.random.usize(..SERVICES));
        match self.random.u8(..kinds) {
            0..2 => self
                .contexts
                .extend(self.app.within(&context).open(["level", "room"][self.random.usize(..2)])),
            2..12 => {
                let found = self.app.within(&context).lookup_named(&name);
                let found = self.take(found)?;
                self.note_use(context.entity(), &found);
            }
            12..22 => self.make()?,
            22..25 => {
                let user = self.instance()?;
                let found =
                    self.app.owner().on_behalf_of(user.entity(), |it| it.lookup_named(&name));
                user.get().unwrap().keep(self.take(found)?);
            }
            25..27 => {
                let patron = self.instance()?.entity();
                self.contexts.extend(self.app.owner().on_behalf_of(patron, |it| it.open("page")));
            }
            27..BUILDING => self.make_and_destroy(&name)?,
            BUILDING..34 => {
                let entity = self.instance()?.entity();
                self.end(entity, None);
            }
            34..36 => self.end(context.parent().map(|_| context.entity())?, Some(&context)),
            36 => {
                let entity = self.instance()?.entity();
                self.holds = Vec::from_iter(self.app.engine.hold(&self.app.world, entity));
            }
            _ => {
                let budget = Budget::steps(1 << self.random.usize(..9));
                self.app.engine.sweep_within(&mut self.app.world, &mut (), budget).unwrap();
            }
        }
        Some(())
    }

    fn make(&mut self) -> Option<()> {
        let maker = self.instance()?;
        let is_in_reach = |it: &Handle<Node>| it.context() == maker.context();
        let argument = self.instance().filter(is_in_reach).filter(|_| self.random.bool());
        let (plain, given) = &maker.get().unwrap().factories;
        let create = |owner: &mut Owner<'_>| match argument {
            None => plain.create(owner, ()),
            some => given.create(owner, some),
        };
        let holder = self.instance().filter(|_| self.random.u8(..4) == 0);
        let made = match &holder {
            Some(holder) => self.app.owner().on_behalf_of(holder.entity(), create),
            None => create(&mut self.app.owner()),
        };
        let made = self.take(made)?;
        holder.inspect(|holder| self.note_use(holder.entity(), &made));
        maker.get().unwrap().keep(made);
        Some(())
    }

    /// For the nearest instance at or above `entity`, which keeps no handle.
    fn note_use(&self, entity: Entity, used: &Handle<Node>) {
        let above = self.app.engine.hierarchy(&self.app.world).ancestors(entity).unwrap();
        let facts = &mut *self.facts.lock().unwrap();
        let user = [entity].into_iter().chain(above).find_map(|it| facts.number_of(it));
        facts.uses.extend(user.zip(facts.number_of(used.entity())));
    }

    /// Leaves the same instances behind, whoever makes it.
    fn make_and_destroy(&mut self, name: &str) -> Option<()> {
        let (maker, is_page) = (self.instance()?, self.random.bool());
        let mut owner = maker.context().owner(&mut self.app.engine, &mut self.app.world);
        let create = |owner: &mut Owner<'_>| match is_page {
            true => owner.open("page").map(|page| {
                (page.entity(), owner.for_context(&page).lookup_named::<Node>(name).ok())
            }),
            false => owner
                .factory_for::<Node, ()>(name)?
                .create(owner, ())
                .map(|it| (it.entity(), Some(it))),
        };
        let made = if self.has_past {
            owner.on_behalf_of(maker.entity(), create)
        } else {
            create(&mut owner)
        };
        let (entity, handle) = made.ok()?;
        self.facts.lock().unwrap().requests.push(entity);
        self.handles.extend(handle);
        self.app.engine.destroy_now(&mut self.app.world, &mut (), entity).unwrap();
        Some(())
    }

    fn end(&mut self, entity: Entity, context: Option<&Context>) {
        self.facts.lock().unwrap().requests.push(entity);
        let App { engine, world, .. } = &mut self.app;
        match (self.random.u8(..8), context) {
            (0, Some(context)) => _ = context.exit(engine, world, &mut ()).unwrap(),
            (1, Some(context)) => context.exit_deferred(engine),
            (2, Some(context)) => context.exit_in_background(engine),
            (3, Some(_)) => {
                // Each child is a teardown of its own, so none would wait for a sibling in the background.
                engine.sweep(world, &mut ()).unwrap();
                engine.destroy_children(world, entity).unwrap();
                engine.sweep(world, &mut ()).unwrap();
                engine.destroy(world, entity).unwrap();
            }
            (4, _) => _ = engine.destroy_after(world, entity, Duration::ZERO),
            (5, _) => engine.destroy(world, entity).unwrap(),
            (6, Some(context)) if context.parent().is_none() => {
                _ = engine.shutdown(world, &mut ()).unwrap()
            }
            _ => _ = engine.destroy_now(world, &mut (), entity).unwrap(),
        }
    }

    /// Plays in `context`, and ends it.
    fn run(&mut self, context: &Context) {
        self.contexts = vec![context.clone()];
        for _ in 0..self.random.usize(10..120) {
            self.play(ALL);
            if self.random.u8(..4) == 0 {
                let facts = self.facts.lock().unwrap();
                let is_hooked =
                    |entity| facts.instances.iter().any(|it| it.is_hooked && it.line[0] == entity);
                self.handles.retain(|it| !is_hooked(it.entity()));
            }
        }
        self.end(context.entity(), Some(context));
        self.app.swept();
        (self.handles, self.holds) = Default::default();
        self.app.swept();
        assert_eq!(self.facts.lock().unwrap().faults, [""; 0]);
        assert!(context.is_closed(), "it is left open");
    }
}

#[test]
fn no_hook_finds_what_it_uses_disposed_and_nothing_is_left_open() {
    let games = std::env::var("EBBTIDE_GAMES").map_or(600, |it| it.parse().unwrap());
    let mut lingered = 0;
    for seed in 0..games {
        println!("seed {seed}");
        let mut game = Game::new(seed, true);
        game.run(&game.app.root.clone());
        let facts = game.facts.lock().unwrap();
        assert!(game.app.world.is_empty() && facts.instances.iter().all(|it| it.is_hooked));
        lingered += facts.lingered;
    }
    assert!(lingered > games as usize / 2, "only {lingered} cycles came up");
}

#[test]
fn the_order_at_exit_does_not_depend_on_what_is_over() {
    for seed in 0..400 {
        let [with, without] = [true, false].map(|has_past| {
            let mut game = Game::new(seed, has_past);
            // Where a budget stops would differ, and is no fault.
            (0..60).for_each(|_| _ = game.play(BUILDING));
            game.app.exited(&game.app.root.clone());
            std::mem::take(&mut game.facts.lock().unwrap().hooks)
        });
        assert_eq!(with, without, "seed {seed}");
    }
}

#[test]
fn a_root_keeps_nothing_of_the_games_that_are_over() {
    for seed in 0..10 {
        let mut game = Game::new(seed, true);
        let mut play = |rounds| {
            for _ in 0..rounds {
                let level = game.app.owner().open("level").unwrap();
                game.random = Rng::with_seed(seed);
                game.run(&level);
                let App { engine, world, root } = &mut game.app;
                game.facts.lock().unwrap().requests.push(root.entity());
                engine.destroy_children(world, root.entity()).unwrap();
                game.app.swept();
                assert!(game.contexts.iter().all(Context::is_closed));
                (game.contexts, *game.facts.lock().unwrap()) = Default::default();
            }
        };
        play(20);
        let growth = allocation_counter::measure(|| play(20)).bytes_current;
        assert!(growth < 1000, "seed {seed} kept {growth} bytes");
    }
}
