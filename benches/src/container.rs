//! The container beside `dependency-injector` and `froodi`. Results are nanoseconds an operation.

use std::hint::black_box;
use std::time::Instant;

use ebbtide::Engine;
use ebbtide::hecs::World;
use ebbtide_di::{BoxError, Context, Hooks, Injectable, Owner, Provider, Registry};
use froodi::DefaultScope::Request;

const LOOKUPS: usize = 16_000_000;
const CYCLES: usize = 200_000;

#[derive(Default, Clone)]
struct Numbered<const N: usize>(u64);

impl<const N: usize> Hooks for Numbered<N> {}

impl<const N: usize> Injectable for Numbered<N> {
    type Args = ();

    fn construct(_: &mut Owner<'_>, (): ()) -> Result<Self, BoxError> {
        Ok(Self::default())
    }
}

/// Evaluates `$body` with `$ty` as each of the first 5 or 16 services.
macro_rules! for_services {
    (5, $ty:ident => $body:expr) => { for_services!([0 1 2 3 4] $ty => $body) };
    (16, $ty:ident => $body:expr) => { for_services!([0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15] $ty => $body) };
    ([$($n:literal)*] $ty:ident => $body:expr) => {{$({ type $ty = Numbered<$n>; $body; })*}};
}

fn time_each(count: usize, mut operation: impl FnMut()) -> f64 {
    let start = Instant::now();
    (0..count).for_each(|_| operation());
    start.elapsed().as_secs_f64() * 1e9 / count as f64
}

/// Times `$lookup` on one type, or on sixteen in turn.
macro_rules! time_lookups {
    ($many:expr, $ty:ident => $lookup:expr) => {
        if $many {
            time_each(LOOKUPS / 16, || for_services!(16, $ty => black_box($lookup))) / 16.0
        } else {
            time_each(LOOKUPS, || for_services!([0] $ty => black_box($lookup)))
        }
    };
}

/// An engine, its world, and a root in which the services are context-scoped.
#[expect(missing_debug_implementations, reason = "`World` has none")]
pub struct App(Engine, World, Context);

impl Default for App {
    fn default() -> Self {
        let mut registry = Registry::new();
        for_services!(16, T => registry.register(Provider::of::<T>().scoped()).unwrap());
        let (mut engine, mut world) = (Engine::new(), World::new());
        let root = Context::root(&mut engine, &mut world, &registry);
        Self(engine, world, root)
    }
}

impl App {
    /// Enters a context, resolves five services and exits.
    pub fn cycle(&mut self) {
        let block = |owner: &mut Owner<'_>| {
            for_services!(5, T => black_box(owner.lookup::<T>()?.get()?.0));
            Ok::<_, ebbtide_di::Error>(())
        };
        let Self(engine, world, root) = self;
        let request = root.owner(engine, world).open_unnamed().unwrap();
        request.scope(engine, world, &mut (), block).unwrap();
    }
}

/// A cached lookup, and a read through its handle.
#[must_use]
pub fn our_lookup(many: bool) -> f64 {
    let App(mut engine, mut world, root) = App::default();
    let mut owner = root.owner(&mut engine, &mut world);
    time_lookups!(many, T => black_box(&mut owner).lookup::<T>().unwrap().get().unwrap().0)
}

/// The same in `dependency-injector`.
#[must_use]
pub fn peer_lookup(many: bool) -> f64 {
    let container = dependency_injector::Container::new();
    for_services!(16, T => container.singleton(T::default()));
    time_lookups!(many, T => black_box(&container).get::<T>().unwrap().0)
}

/// [`App::cycle`].
#[must_use]
pub fn our_cycle() -> f64 {
    let mut app = App::default();
    let each = time_each(CYCLES, || app.cycle());
    assert_eq!(app.1.len(), 1);
    each
}

/// The same in `froodi`.
#[must_use]
pub fn peer_cycle() -> f64 {
    let app = froodi::Container::new(froodi::registry! {
        scope(Request) [
            provide(|| Ok(Numbered::<0>::default())),
            provide(|| Ok(Numbered::<1>::default())),
            provide(|| Ok(Numbered::<2>::default())),
            provide(|| Ok(Numbered::<3>::default())),
            provide(|| Ok(Numbered::<4>::default())),
        ],
    });
    time_each(CYCLES, || {
        let request = app.clone().enter_build().unwrap();
        for_services!(5, T => black_box(request.get::<T>().unwrap().0));
        request.close();
    })
}
