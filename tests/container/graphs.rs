//! Random dependency graphs, lifespans and contexts, with failures thrown in.

use std::sync::{Arc, Mutex};

use ebbtide::Budget;
use ebbtide_di::{
    BoxError, Context, Disposal, Error, Handle, Hooks, Lifespan, Owner, Provider, Registry,
};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::rig::App;

const SERVICES: usize = 10;
const CONTEXT_NAMES: [&str; 2] = ["level", "player"];

#[derive(Debug, Clone, Copy, PartialEq)]
enum Fault {
    ConstructorFails,
    ConstructorPanics,
    AfterInjectionPanics,
    BeforeDestructionPanics,
}

#[derive(Debug, Clone)]
struct Spec {
    /// Mostly earlier services; the rest can make cycles.
    needs: Vec<usize>,
    is_scoped: bool,
    within: Option<&'static str>,
    fault: Option<Fault>,
}

/// What became of a completed instance.
struct Fate {
    context: Context,
    disposals: usize,
    had_its_dependencies: bool,
}

type Fates = Arc<Mutex<Vec<Fate>>>;

struct Vertex {
    service: usize,
    needs: Mutex<Vec<Handle<Vertex>>>,
    fault: Option<Fault>,
    fates: Fates,
    number: usize,
}

fn panic_if(fault: Option<Fault>, kind: Fault) {
    if fault == Some(kind) {
        std::panic::resume_unwind(Box::new("injected"));
    }
}

impl Hooks for Vertex {
    fn after_injection(&mut self, owner: &mut Owner<'_>) -> Result<(), BoxError> {
        panic_if(self.fault, Fault::AfterInjectionPanics);
        let mut fates = self.fates.lock().unwrap();
        self.number = fates.len();
        fates.push(Fate {
            context: owner.context().clone(),
            disposals: 0,
            had_its_dependencies: true,
        });
        Ok(())
    }

    fn before_destruction(&self, _: &mut Disposal<'_>) {
        let mut fates = self.fates.lock().unwrap();
        fates[self.number].disposals += 1;
        // Two that need each other would keep each other's memory.
        let needs = std::mem::take(&mut *self.needs.lock().unwrap());
        fates[self.number].had_its_dependencies = needs.iter().all(|need| need.get().is_ok());
        drop(fates);
        panic_if(self.fault, Fault::BeforeDestructionPanics);
    }
}

fn provider(number: usize, spec: Spec, fates: Fates) -> Provider<Vertex> {
    let Spec { needs, is_scoped, within, fault } = spec;
    let provider = Provider::from_fn(move |owner, ()| {
        let target = |need: &usize| {
            if *need < 195 { need.checked_rem(number) } else { Some(need % SERVICES) }
        };
        let needs =
            needs.iter().filter_map(target).map(|need| owner.lookup_named(&format!("v:{need}")));
        let needs = needs.collect::<Result<_, _>>()?;
        panic_if(fault, Fault::ConstructorPanics);
        if fault == Some(Fault::ConstructorFails) {
            return Err("injected".into());
        }
        Ok(Vertex {
            service: number,
            needs: Mutex::new(needs),
            fault,
            fates: Arc::clone(&fates),
            number: usize::MAX,
        })
    });
    let lifespan = if is_scoped { Lifespan::Context } else { Lifespan::Factory };
    within
        .into_iter()
        .fold(provider.named(format!("v:{number}")).lifespan(lifespan), Provider::within)
}

fn spec() -> impl Strategy<Value = Spec> {
    use Fault::*;
    let within =
        prop::option::weighted(0.4, prop::sample::select(&["root", "level", "player"][..]));
    let faults =
        &[ConstructorFails, ConstructorPanics, AfterInjectionPanics, BeforeDestructionPanics][..];
    let fault = prop::option::weighted(0.15, prop::sample::select(faults));
    (prop::collection::vec(0..200_usize, 0..4), any::<bool>(), within, fault)
        .prop_map(|(needs, is_scoped, within, fault)| Spec { needs, is_scoped, within, fault })
}

fn tolerate_injected(result: Result<ebbtide::Report, Error>) {
    match result {
        Ok(report) => assert_eq!(report.failures(), []),
        Err(Error::Engine(ebbtide::Error::Panicked(error))) => {
            assert!(
                error.panics().iter().all(|panic| panic.message().ends_with("`: injected")),
                "{error}"
            );
        }
        Err(other) => panic!("{other}"),
    }
}

/// Has an instance that is complete look up any service, which it then needs like the others.
fn gain_dependency(owner: &mut Owner<'_>, handle: &Handle<Vertex>, choice: usize) {
    let Ok(vertex) = handle.get() else { return };
    // Mostly an earlier one. A later one may depend on the instance.
    let need =
        choice.checked_rem(vertex.service).filter(|_| choice < 45).unwrap_or(choice % SERVICES);
    let found =
        owner.on_behalf_of(handle.entity(), |owner| owner.lookup_named(&format!("v:{need}")));
    vertex.needs.lock().unwrap().extend(found);
}

fn play(specs: Vec<Spec>, script: Vec<(u8, usize, usize)>) {
    let is_acyclic = specs.iter().flat_map(|spec| &spec.needs).all(|&need| need < 195);
    let (fates, mut registry) = (Fates::default(), Registry::new());
    for (number, spec) in specs.into_iter().enumerate() {
        registry.register(provider(number % SERVICES, spec, Arc::clone(&fates))).unwrap();
    }
    let mut app = App::new(&registry);
    let (mut contexts, mut handles) = (vec![app.root.clone()], Vec::<Handle<Vertex>>::new());
    for (kind, which, detail) in script {
        let context = contexts[contexts.len() - 1 - which % contexts.len().min(5)].clone();
        let is_root = context.parent().is_none();
        let App { engine, world, .. } = &mut app;
        match kind {
            0..3 => {
                let parent = if context.is_closed() { &contexts[0] } else { &context };
                let mut owner = parent.owner(engine, world);
                let opened = match CONTEXT_NAMES.get(detail % 3) {
                    Some(name) => owner.open(name),
                    None => owner.open_unnamed(),
                };
                contexts.extend(opened);
            }
            3..10 => {
                match context.owner(engine, world).lookup_named(&format!("v:{}", detail % SERVICES))
                {
                    Err(Error::Engine(error)) => panic!("{error}"),
                    found => handles.extend(found),
                }
            }
            10..12 if !handles.is_empty() => drop(handles.swap_remove(detail % handles.len())),
            12 if !is_root => tolerate_injected(context.exit(engine, world, &mut ())),
            13 if !is_root && context.entity().id() % 2 == 0 => context.exit_in_background(engine),
            13 if !is_root => context.exit_deferred(engine),
            16.. if is_acyclic && !handles.is_empty() => {
                gain_dependency(&mut app.owner(), &handles[which % handles.len()], detail);
            }
            _ => tolerate_injected(
                engine
                    .sweep_within(world, &mut (), Budget::steps(detail % 20))
                    .map_err(Error::from),
            ),
        }
        for fate in fates.lock().unwrap().iter() {
            assert!(fate.disposals <= 1, "disposed twice");
            assert!(fate.disposals == 1 || !fate.context.is_closed(), "outlived its context");
        }
    }
    tolerate_injected(app.root.exit(&mut app.engine, &mut app.world, &mut ()));
    assert!(app.world.is_empty() && handles.iter().all(Handle::is_disposed));
    for fate in fates.lock().unwrap().drain(..) {
        assert_eq!((fate.disposals, fate.had_its_dependencies), (1, true));
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 1000,
        rng_seed: RngSeed::Fixed(4),
        failure_persistence: None,
        ..Default::default()
    })]

    #[test]
    fn each_instance_is_disposed_once_before_its_dependencies_and_with_its_context(
        specs in prop::collection::vec(spec(), SERVICES..2 * SERVICES),
        script in prop::collection::vec((0..22_u8, 0..60_usize, 0..60_usize), 0..100),
    ) {
        play(specs, script);
    }
}
