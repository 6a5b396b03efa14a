//! The order of a sweep, what callbacks can do, and the other ways in.

use std::sync::mpsc;

use crate::common::{Counter, Dropper, Log, Rig};
use ebbtide::{Stage, Teardown};

#[test]
fn stages_run_in_order_across_the_subtrees_of_a_round() {
    let mut rig = Rig::default();
    let [a, ..] = rig.family();
    let z = rig.root("z");
    rig.log_as(z, "z2");
    let drops = Counter::default();
    rig.world.insert_one(z, Dropper::<0>(drops.clone(), false)).unwrap();
    rig.engine.add_hook(|found: &Dropper<0>, t| t.context().push(format!("hook{}", found.0.get())));
    rig.destroy(z);
    rig.destroy(a);
    assert_eq!(rig.sweep().destroyed(), 5);
    assert_eq!(rig.logged(), "z z2 a b c d ~z2 ~z ~d ~c ~b ~a hook0");
    assert_eq!(drops.get(), 1);
}

#[test]
fn a_subtree_destroyed_before_its_ancestor_keeps_its_earlier_turn() {
    let mut rig = Rig::default();
    let [a, b, ..] = rig.family();
    rig.destroy(b);
    rig.destroy(a);
    assert_eq!(rig.swept(), "b c a d ~c ~b ~d ~a");
}

#[test]
fn every_kind_of_callback_can_read_ancestors_and_descendants() {
    fn sum_line(t: &mut Teardown<'_, Log>) {
        let (hierarchy, entity) = (t.hierarchy(), t.entity());
        let line =
            hierarchy.ancestors(entity).unwrap().chain(hierarchy.descendants(entity).unwrap());
        let sum: u32 = line.map(|kin| *t.world().get::<&u32>(kin).unwrap()).sum();
        let own = t.get::<&u32>().unwrap();
        t.context().push(format!("{}+{sum}", *own));
    }
    let mut rig = Rig::default();
    let mut top = rig.engine.build(&mut rig.world, (1_u32,));
    top.child((10_u32, true)).destructor(sum_line).finalizer(sum_line).child((100_u32,));
    let top = top.id();
    rig.engine.add_hook(|_: &bool, t| sum_line(t));
    rig.destroy(top);
    assert_eq!(rig.swept(), "10+101 10+101 10+101");
}

#[test]
fn what_a_callback_queues_happens_in_a_later_round_of_the_same_sweep() {
    let mut rig = Rig::default();
    let (first, second, keeper, stray) =
        (rig.root("1"), rig.root("2"), rig.root("k"), rig.root("s"));
    rig.engine.edit(&mut rig.world, first).unwrap().destructor(move |t| {
        t.commands().attach(second, stray);
        t.destroy(second);
        t.destroy(first);
        t.commands().spawn_child(keeper, ("debris",));
        t.commands().insert(keeper, (5_u8,));
    });
    rig.destroy(first);
    let report = rig.sweep();
    assert_eq!((report.destroyed(), report.failures()), (3, &[][..]));
    assert_eq!(rig.logged(), "1 ~1 2 s ~s ~2");
    assert_eq!((rig.children(keeper).len(), *rig.world.get::<&u8>(keeper).unwrap()), (1, 5));
}

#[test]
fn queries_and_predicates_pick_only_living_destroyables() {
    let mut rig = Rig::default();
    let plain = rig.world.spawn((0_u32,));
    let numbers = rig.engine.spawn_batch(&mut rig.world, (0..4_u32).map(|n| (n,)));
    let other = rig.engine.spawn(&mut rig.world, (0_u8,));
    assert_eq!(rig.engine.destroy_where::<&u32>(&mut rig.world, |_, n| n % 2 == 0), 2);
    assert_eq!(rig.states(&numbers), "DADA");
    assert_eq!(rig.engine.destroy_matching::<&u32>(&mut rig.world), 2);
    rig.sweep();
    assert_eq!(rig.states(&numbers), "XXXX");
    assert!(rig.world.contains(plain) && rig.world.contains(other));
}

#[test]
fn destroy_now_takes_its_own_marked_parts_and_leaves_the_rest_pending() {
    let mut rig = Rig::default();
    let [a, b, ..] = rig.family();
    let (marked, deferred, linked) = (rig.root("m"), rig.root("q"), rig.root("l"));
    rig.engine.register_destructor(&mut rig.world, a, move |t| t.destroy(linked)).unwrap();
    rig.destroy(marked);
    rig.destroy(b);
    rig.engine.destroy_deferred(deferred);
    assert_eq!(rig.engine.destroy_now(&mut rig.world, &mut rig.log, a).unwrap().destroyed(), 5);
    assert_eq!(rig.logged(), "a b c d ~d ~c ~b ~a l ~l");
    assert_eq!(rig.states(&[marked, deferred]), "DA");
    assert_eq!(rig.swept(), "m q ~m ~q");
}

#[test]
fn shutdown_takes_everything_including_what_callbacks_spawn() {
    let mut rig = Rig::default();
    let plain = rig.world.spawn(());
    let [a, ..] = rig.family();
    let pending = rig.root("p");
    rig.destroy(pending);
    rig.engine.register_finalizer(&mut rig.world, a, |t| t.commands().spawn(())).unwrap();
    assert_eq!(rig.engine.shutdown(&mut rig.world, &mut rig.log).unwrap().destroyed(), 6);
    assert_eq!(rig.logged(), "p ~p a b c d ~d ~c ~b ~a");
    assert!(rig.world.len() == 1 && rig.world.contains(plain));
}

#[test]
fn a_command_may_itself_sweep() {
    let mut rig = Rig::default();
    let [a, b, ..] = rig.family();
    let other = rig.root("o");
    rig.engine.edit(&mut rig.world, other).unwrap().destructor(move |t| {
        t.commands().run(move |engine, world| {
            let mut log = Log::new();
            engine.destroy_now(world, &mut log, b)?;
            engine.sweep_within(world, &mut log, ebbtide::Budget::steps(2))?;
            assert_eq!(log, ["b", "c", "~c", "~b"]);
            Ok(())
        });
        t.destroy(a);
    });
    rig.destroy(other);
    assert_eq!(rig.swept(), "o ~o a d ~d ~a");
    assert!(rig.world.is_empty());
}

#[test]
fn stages_are_timed_only_on_request() {
    let mut rig = Rig::default();
    assert_eq!(rig.sweep().time_in(Stage::Reclaim), None);
    rig.engine.set_profiling(true);
    let [a, ..] = rig.family();
    rig.destroy(a);
    let report = rig.sweep();
    assert!(report.time_in(Stage::Destructors).is_some());
    assert_eq!(report.time_in(Stage::Hooks), Some(std::time::Duration::ZERO));
}

#[cfg(feature = "tracing")]
#[test]
fn each_stage_opens_a_span() {
    use tracing::span::{Attributes, Id};
    use tracing_subscriber::layer::{Context, Layer, SubscriberExt};

    struct Names(mpsc::Sender<&'static str>);
    impl<S: tracing::Subscriber> Layer<S> for Names {
        fn on_new_span(&self, span: &Attributes<'_>, _: &Id, _: Context<'_, S>) {
            self.0.send(span.metadata().name()).unwrap();
        }
    }

    let mut rig = Rig::default();
    let [a, ..] = rig.family();
    rig.engine.add_hook(|_: &u8, _| ());
    rig.engine.destroy_deferred(a);
    let (sender, names) = mpsc::channel();
    // With one subscriber, tracing lets other tests' threads cache that nobody is listening.
    let _second = tracing::Dispatch::new(tracing_subscriber::registry());
    tracing::subscriber::with_default(tracing_subscriber::registry().with(Names(sender)), || {
        rig.sweep()
    });
    assert!(names.try_iter().eq(["mark", "destructors", "finalizers", "hooks", "reclaim"]));
}

#[test]
fn components_drop_children_first_and_survivors_stay_whole_in_any_storage_order() {
    struct Noted(usize, mpsc::Sender<usize>);
    impl Drop for Noted {
        fn drop(&mut self) {
            let _ = self.1.send(self.0);
        }
    }
    const COUNT: usize = 90_000;
    for steps in [usize::MAX, 50_000, 777] {
        let (mut rig, mut random) = (Rig::default(), fastrand::Rng::with_seed(5));
        let (sender, drops) = mpsc::channel();
        let mut parent_of = |n: usize| n - 2 * random.usize(1..=(n / 2).min(40));
        let parents: Vec<_> = (0..COUNT).map(|n| (n > 1).then(|| parent_of(n))).collect();
        let mut entities = Vec::new();
        for (n, parent) in parents.iter().enumerate() {
            let entity = rig.engine.spawn(&mut rig.world, (n, Noted(n, sender.clone())));
            parent.inspect(|&up| rig.engine.attach(&mut rig.world, entities[up], entity).unwrap());
            entities.push(entity);
            if n % 3 == 0 {
                rig.world.insert_one(entity, n.to_string()).unwrap();
            }
        }
        rig.destroy(entities[0]);
        let mut is_dropped = vec![false; COUNT];
        while rig.world.contains(entities[0]) {
            rig.slice(steps);
            for n in drops.try_iter() {
                assert!(parents[n].is_none_or(|up| !is_dropped[up]), "{n} outlived its parent");
                assert!(
                    !std::mem::replace(&mut is_dropped[n], true) && rig.is_destroyed(entities[n])
                );
            }
        }
        for (n, &entity) in entities.iter().enumerate() {
            let row = rig.world.query_one_mut::<(&usize, &Noted)>(entity).map(|(a, b)| (*a, b.0));
            assert_eq!((row.ok(), is_dropped[n]), ((n % 2 == 1).then_some((n, n)), n % 2 == 0));
        }
        assert_eq!(rig.engine.audit(&rig.world), []);
    }
}
