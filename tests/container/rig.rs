//! The helper that the container's tests share.

use std::cell::RefCell;
use std::fmt::Debug;

use ebbtide::Engine;
use ebbtide::hecs::World;
use ebbtide_di::{Context, Disposal, Error, Handle, Hooks, Owner, Provider, Registry};

thread_local! {
    static LOG: RefCell<Vec<String>> = const { RefCell::new(Vec::new()) };
}

pub(crate) fn log(line: impl Into<String>) {
    LOG.with_borrow_mut(|log| log.push(line.into()));
}

/// Takes this thread's log.
pub(crate) fn logged() -> String {
    LOG.take().join(" ")
}

/// The error's text, with types named as they are in the tests.
pub(crate) fn message(result: Result<impl Debug, Error>) -> String {
    let modules = [
        "construction",
        "contexts",
        "disposal",
        "games",
        "mistakes",
        "ownership",
        "registry",
        "rig",
    ];
    let shorten = |text: String, module| text.replace(&format!("container::{module}::"), "");
    modules.into_iter().fold(result.unwrap_err().to_string(), shorten)
}

/// A service that logs `~name` when it is disposed, and checks its dependencies then.
pub(crate) struct Part {
    pub(crate) name: &'static str,
    pub(crate) needs: Vec<Handle<Part>>,
}

impl Hooks for Part {
    fn before_destruction(&self, _: &mut Disposal<'_>) {
        assert!(self.needs.iter().all(|part| part.get().is_ok()));
        log(format!("~{}", self.name));
    }
}

/// Provides `part:name`, which looks up each of `needs`.
pub(crate) fn part(name: &'static str, needs: &'static [&'static str]) -> Provider<Part> {
    let create = move |owner: &mut Owner<'_>, ()| {
        let needs = needs.iter().map(|need| owner.lookup_named(&format!("part:{need}")));
        Ok(Part { name, needs: needs.collect::<Result<_, _>>()? })
    };
    Provider::from_fn(create).named(format!("part:{name}"))
}

pub(crate) struct App {
    pub(crate) engine: Engine,
    pub(crate) world: World,
    pub(crate) root: Context,
}

impl App {
    pub(crate) fn new(registry: &Registry) -> Self {
        let (mut engine, mut world) = crate::used::empty();
        Self { root: Context::root(&mut engine, &mut world, registry), engine, world }
    }

    pub(crate) fn with(parts: impl IntoIterator<Item = Provider<Part>>) -> Self {
        let mut registry = Registry::new();
        parts.into_iter().for_each(|part| _ = registry.register(part).unwrap());
        Self::new(&registry)
    }

    pub(crate) fn owner(&mut self) -> Owner<'_> {
        self.root.owner(&mut self.engine, &mut self.world)
    }

    pub(crate) fn within<'a>(&'a mut self, context: &'a Context) -> Owner<'a> {
        context.owner(&mut self.engine, &mut self.world)
    }

    pub(crate) fn part(&mut self, context: &Context, name: &str) -> Handle<Part> {
        self.within(context).lookup_named(&format!("part:{name}")).unwrap()
    }

    /// Sweeps, and takes the log.
    pub(crate) fn swept(&mut self) -> String {
        self.engine.sweep(&mut self.world, &mut ()).unwrap();
        logged()
    }

    /// Exits, and takes the log.
    pub(crate) fn exited(&mut self, context: &Context) -> String {
        context.exit(&mut self.engine, &mut self.world, &mut ()).unwrap();
        logged()
    }
}
