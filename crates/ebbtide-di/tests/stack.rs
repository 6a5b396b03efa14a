//! The limit on nesting is reached on a stack of 1 MB. This package is built without optimisation.

use ebbtide::Engine;
use ebbtide::hecs::World;
use ebbtide_di::{BoxError, Context, Dependency, Error, Handle, Hooks, Owner, Provider, Registry};

/// Nests from its after-injection hook, if it is given a way to.
struct Link(Option<(u32, Step)>);

type Step = fn(&mut Owner<'_>, u32) -> Result<(), BoxError>;

impl Hooks for Link {
    fn after_injection(&mut self, owner: &mut Owner<'_>) -> Result<(), BoxError> {
        self.0.map_or(Ok(()), |(depth, step)| step(owner, depth))
    }
}

fn name(depth: u32) -> String {
    format!("link:{depth}")
}

const STEPS: [Step; 5] = [
    |owner, depth| Ok(owner.lookup_named::<Link>(&name(depth)).map(drop)?),
    |owner, depth| Ok(owner.resolve_named::<Option<Handle<Link>>>(&name(depth)).map(drop)?),
    |owner, depth| Ok(owner.factory_for::<Link, ()>(&name(depth))?.create(owner, ()).map(drop)?),
    |owner, _| Ok(owner.open("eager").map(drop)?),
    |owner, _| {
        let open = |owner: &mut Owner<'_>| owner.open_with("eager", &Registry::new());
        Ok(owner.on_behalf_of(owner.entity(), open).map(drop)?)
    },
];

fn nest(step: Step, in_hook: bool) {
    let link = move |depth| {
        Provider::from_fn(move |owner, ()| match in_hook {
            true => Ok(Link(Some((depth + 1, step)))),
            false => step(owner, depth + 1).map(|()| Link(None)),
        })
    };
    let mut registry = Registry::new();
    for depth in 0..300 {
        let next = Dependency::of_named::<Option<Handle<Link>>>(name(depth + 1));
        registry.register(link(depth).named(name(depth)).depends_on(next)).unwrap();
    }
    registry.register(link(0).within("eager").eager()).unwrap();
    assert!(registry.validate().unwrap_err().to_string().contains("more than 256 deep"));

    let (mut engine, mut world) = (Engine::new(), World::new());
    let root = Context::root(&mut engine, &mut world, &registry);
    let outcome = root.owner(&mut engine, &mut world).lookup_named::<Link>("link:0");
    assert!(matches!(outcome, Err(Error::TooDeep(_))), "{outcome:?}");
    root.exit(&mut engine, &mut world, &mut ()).unwrap();
    assert!(world.is_empty());
}

#[test]
fn every_way_of_nesting_reaches_the_limit_on_one_megabyte() {
    for (step, in_hook) in STEPS.into_iter().flat_map(|step| [(step, false), (step, true)]) {
        let thread = std::thread::Builder::new().stack_size(1 << 20);
        thread.spawn(move || nest(step, in_hook)).unwrap().join().unwrap();
    }
}
