//! Bundles that repeat a type, or that panic as they hand their components over.

use std::any::{TypeId, type_name};
use std::panic::{AssertUnwindSafe, catch_unwind};

use ebbtide::hecs::{BuiltEntityClone, DynamicBundle, Entity, EntityBuilderClone, TypeInfo, World};
use ebbtide::{Commands, Error};

use crate::common::{Counter, Dropper, Log, Rig, explode};

/// Counts its clones and drops. Cloning panics once there have been `limit` clones.
struct Cloned<const N: u8> {
    clones: Counter,
    limit: usize,
    dropper: Dropper<N>,
}

impl<const N: u8> Clone for Cloned<N> {
    fn clone(&self) -> Self {
        if self.clones.get() == self.limit {
            explode("clone");
        }
        self.clones.bump();
        let dropper = Dropper(self.dropper.0.clone(), false);
        Self { clones: self.clones.clone(), limit: self.limit, dropper }
    }
}

/// Three components, which share their counters.
fn prototype(clones: &Counter, limit: usize, drops: &Counter) -> BuiltEntityClone {
    let mut builder = EntityBuilderClone::new();
    macro_rules! add {
        ($($n:literal)*) => {$(
            let dropper = Dropper::<$n>(drops.clone(), false);
            builder.add(Cloned { clones: clones.clone(), limit, dropper });
        )*};
    }
    add!(0 1 2);
    builder.build()
}

fn panics<R>(f: impl FnOnce() -> R) -> bool {
    catch_unwind(AssertUnwindSafe(f)).is_err()
}

/// How many entities hecs counts, how many rows it has, and how many ids are in use or free.
fn census(world: &mut World) -> [usize; 3] {
    world.flush();
    let rows = world.archetypes().map(|it| it.len() as usize).sum();
    [world.len() as usize, rows, rows + world.freelist().len()]
}

/// Each way to hand the engine a bundle, given a living parent.
macro_rules! each_way {
    ($bundle:ty) => {{
        let ways: [fn(&mut Rig, Entity, $bundle); 11] = [
            |rig, _, it| _ = rig.engine.spawn(&mut rig.world, it),
            |rig, parent, it| _ = rig.engine.spawn_child(&mut rig.world, parent, it),
            |rig, _, it| _ = rig.engine.spawn_batch(&mut rig.world, [it]),
            |rig, parent, it| _ = rig.engine.spawn_children(&mut rig.world, parent, [it]),
            |rig, _, it| _ = rig.engine.build(&mut rig.world, it),
            |rig, parent, it| _ = rig.engine.edit(&mut rig.world, parent).unwrap().child(it),
            |_, _, it| Commands::<Log>::new().spawn(it),
            |_, parent, it| Commands::<Log>::new().spawn_child(parent, it),
            |_, parent, it| Commands::<Log>::new().insert(parent, it),
            |rig, _, it| _ = Commands::<Log>::new().spawn_reserved(&rig.world, it),
            |rig, parent, it| {
                Commands::<Log>::new().spawn_child_reserved(&rig.world, parent, it);
            },
        ];
        ways
    }};
}

/// How many of those ways spawn at once.
const DIRECT: usize = 6;

#[test]
fn a_clone_that_panics_leaves_no_entity_and_each_value_is_dropped_once() {
    for (number, way) in each_way!(&BuiltEntityClone).into_iter().enumerate() {
        for made in 0..3 {
            let (mut rig, clones, drops) = (Rig::default(), Counter::default(), Counter::default());
            let (parent, prototype) = (rig.root("parent"), prototype(&clones, 3 + made, &drops));
            // It leaves its dropped components in the row that the next one gets.
            let earlier = rig.engine.spawn(&mut rig.world, &prototype);
            rig.log_as(earlier, "earlier");
            rig.destroy(earlier);
            rig.sweep();
            let before = census(&mut rig.world);

            assert!(panics(|| way(&mut rig, parent, &prototype)));
            assert_eq!((census(&mut rig.world), drops.get()), (before, 3 + made), "way {number}");
            assert_eq!((rig.children(parent), rig.engine.audit(&rig.world)), (vec![], vec![]));
            drop(rig);
            assert_eq!(drops.get(), 3 + made);
        }
    }
}

/// Panics after it has handed its component over, as a derived bundle does if its own `Drop` panics.
struct Late(Dropper<0>, bool);

#[allow(unsafe_code, reason = "the derive is behind a feature of hecs")]
// SAFETY: it is the tuple of its component, under another key.
unsafe impl DynamicBundle for Late {
    fn key(&self) -> Option<TypeId> {
        Some(TypeId::of::<Self>())
    }

    fn with_ids<T>(&self, f: impl FnOnce(&[TypeId]) -> T) -> T {
        f(&[TypeId::of::<Dropper<0>>()])
    }

    fn type_info(&self) -> Vec<TypeInfo> {
        vec![TypeInfo::of::<Dropper<0>>()]
    }

    unsafe fn put(self, f: impl FnMut(*mut u8, TypeInfo)) {
        // SAFETY: the caller's.
        unsafe { (self.0,).put(f) };
        if self.1 {
            explode("put");
        }
    }
}

#[test]
fn a_bundle_of_static_types_that_panics_leaves_no_entity() {
    for (number, way) in each_way!(Late).into_iter().enumerate() {
        let (mut rig, drops) = (Rig::default(), Counter::default());
        let parent = rig.root("parent");
        let earlier = rig.engine.spawn(&mut rig.world, Late(Dropper(drops.clone(), false), false));
        rig.destroy(earlier);
        rig.sweep();
        let before = census(&mut rig.world);

        assert!(panics(|| way(&mut rig, parent, Late(Dropper(drops.clone(), true), true))));
        assert_eq!((census(&mut rig.world), drops.get()), (before, 2), "way {number}");
        assert_eq!((rig.children(parent), rig.engine.audit(&rig.world)), (vec![], vec![]));
    }
}

#[test]
fn a_batch_keeps_those_before_a_bundle_that_panics_whether_or_not_it_knows_its_length() {
    for bad in [0, 1, 50] {
        let [known, unknown] = [true, false].map(|knows_length| {
            let (mut rig, drops) = (Rig::default(), Counter::default());
            let parent = rig.root("parent");
            let bundles = (0..100).map(|n| Late(Dropper(drops.clone(), false), n == bad));
            let Rig { engine, world, .. } = &mut rig;
            assert!(panics(|| match knows_length {
                true => engine.spawn_children(world, parent, bundles),
                false => engine.spawn_children(world, parent, bundles.filter(|_| true)),
            }));
            assert_eq!(census(world)[..2], [1 + bad; 2]);
            assert_eq!((drops.get(), engine.audit(world)), (1, vec![]));
            let outcome = (rig.children(parent), rig.root("next"));
            drop(rig);
            assert_eq!((outcome.0.len(), drops.get()), (bad, bad + 1));
            outcome
        });
        assert_eq!(known, unknown);
    }
}

type Twice = (Dropper<0>, u8, Dropper<0>);

#[test]
fn a_removal_that_names_a_type_twice_is_refused() {
    let (mut rig, drops, mut commands) = (Rig::default(), Counter::default(), Commands::new());
    let entity = rig.engine.spawn(&mut rig.world, (Dropper::<0>(drops.clone(), false), 1_u8));
    commands.remove::<Twice>(entity);
    rig.engine.submit(commands);

    let refusal = Error::RepeatedComponent { entity, bundle: type_name::<Twice>() };
    assert!(refusal.to_string().contains("Dropper<0>"));
    assert_eq!(rig.sweep().failures(), [refusal]);
    assert!(rig.world.satisfies::<(&Dropper<0>, &u8)>(entity));
    assert_eq!(drops.get(), 0);
}

#[test]
fn spawning_a_type_twice_panics_each_time_and_takes_no_id() {
    let (mut rig, drops) = (Rig::default(), Counter::default());
    let twice = || (Dropper(drops.clone(), false), 0, Dropper(drops.clone(), false));
    let (parent, before) = (rig.root("parent"), census(&mut rig.world));
    for way in &each_way!(Twice)[..DIRECT] {
        assert!(panics(|| way(&mut rig, parent, twice())));
    }
    assert!(panics(|| rig.engine.spawn_children(&mut rig.world, parent, (0..99).map(|_| twice()))));
    assert!(panics(|| rig.engine.reserve::<Twice>(&mut rig.world, 100)));
    assert_eq!((census(&mut rig.world), drops.get()), (before, 2 * (DIRECT + 1)));
    assert_eq!(rig.engine.audit(&rig.world), []);
}

#[test]
fn a_command_keeps_the_later_of_two_components_of_one_type() {
    let (mut rig, mut commands) = (Rig::default(), Commands::new());
    let [earlier, later] = [(); 2].map(|()| Counter::default());
    let twice: Twice = (Dropper(earlier.clone(), false), 7, Dropper(later.clone(), false));
    let entity = commands.spawn_reserved(&rig.world, twice);
    rig.engine.submit(commands);
    rig.sweep();
    assert_eq!((earlier.get(), later.get(), *rig.world.get::<&u8>(entity).unwrap()), (1, 0, 7));
    drop(rig);
    assert_eq!((earlier.get(), later.get()), (1, 1));
}

#[test]
fn a_command_drops_the_earlier_of_two_once_though_that_panics() {
    for way in &each_way!(Twice)[DIRECT..] {
        let (mut rig, drops) = (Rig::default(), Counter::default());
        let (parent, before) = (rig.root("parent"), census(&mut rig.world));
        let twice = (Dropper(drops.clone(), true), 0, Dropper(drops.clone(), false));
        assert!(panics(|| way(&mut rig, parent, twice)));
        assert_eq!((census(&mut rig.world), drops.get()), (before, 2));
    }
}
