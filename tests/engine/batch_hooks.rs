//! Hooks that are handed runs of rows.

use ebbtide::hecs::Entity;
use ebbtide::{Budget, Engine, Stage};

use crate::common::{Rig, empty, explode};

type Runs = Vec<Vec<(Entity, u32)>>;

/// The runs of a level whose entities are in two archetypes, with survivors among them.
fn runs_within(budget: Budget) -> (Runs, Vec<(Entity, u32)>) {
    let (mut engine, mut world): (Engine<Runs>, _) = empty();
    engine.add_batch_hook(|entities, numbers: &[u32], runs| {
        assert_eq!(entities.len(), numbers.len());
        runs.push(entities.iter().copied().zip(numbers.iter().copied()).collect());
    });
    let (level, mut dying) = (engine.spawn(&mut world, ()), Vec::new());
    for n in 0..3000_u32 {
        let entity = match n / 40 % 2 {
            0 => engine.spawn(&mut world, (n,)),
            _ => engine.spawn(&mut world, (n, true)),
        };
        if n % 17 > 0 {
            engine.attach(&mut world, level, entity).unwrap();
            dying.push((entity, n));
        }
    }
    engine.destroy(&mut world, level).unwrap();
    let mut runs = Runs::new();
    while !engine.sweep_within(&mut world, &mut runs, budget).unwrap().is_finished() {}
    (runs, dying)
}

#[test]
fn each_entity_is_in_one_run_with_its_component_and_a_budget_only_moves_the_cuts() {
    let (whole, mut dying) = runs_within(Budget::steps(usize::MAX));
    let mut seen = whole.concat();
    for steps in [1, 5, 100] {
        let (runs, _) = runs_within(Budget::steps(steps));
        assert!(runs.iter().all(|run| (1..=steps).contains(&run.len())));
        assert_eq!(runs.concat(), seen);
    }
    [&mut seen, &mut dying].into_iter().for_each(|it| it.sort_unstable());
    assert_eq!(seen, dying);
}

#[test]
fn a_panic_loses_the_rest_of_its_run_and_names_the_first_entity() {
    let mut rig = Rig::unused();
    let all = rig.engine.spawn_batch(&mut rig.world, (0..9_u32).map(|n| (n,)));
    rig.engine.add_batch_hook(|_, numbers: &[u32], log| {
        numbers
            .iter()
            .for_each(|n| if *n == 4 { explode("four") } else { log.push(n.to_string()) });
    });
    // The survivors cut the rows into three runs.
    [0, 1, 3, 4, 5, 7, 8].into_iter().for_each(|n| rig.destroy(all[n]));
    let error = rig.engine.sweep(&mut rig.world, &mut rig.log).unwrap_err();
    let panics: Vec<_> = error.panics().iter().map(|it| (it.entity(), it.stage())).collect();
    assert_eq!(panics, [(Some(all[3]), Stage::Hooks)]);
    assert_eq!((rig.logged().as_str(), rig.world.len()), ("0 1 3 7 8", 2));
}

#[test]
fn plain_hooks_take_turns_by_entity_under_any_budget_and_a_panic_loses_one_call() {
    for steps in [1, 2, usize::MAX] {
        let mut rig = Rig::unused();
        let all = rig.engine.spawn_batch(&mut rig.world, (0..3_u32).map(|n| (n, 'a')));
        let lone = rig.engine.spawn_batch(&mut rig.world, [(3_u32,), (1,), (5,)]);
        rig.engine.add_hook(
            |&n: &u32, t| if n == 1 { explode("one") } else { t.context().push(n.to_string()) },
        );
        rig.engine.add_hook(|letter: &char, t| t.context().push(letter.to_string()));
        all.iter().chain(&lone).for_each(|&it| rig.destroy(it));
        let mut panicked = Vec::new();
        while !rig.world.is_empty() {
            let outcome =
                rig.engine.sweep_within(&mut rig.world, &mut rig.log, Budget::steps(steps));
            panicked.extend(outcome.err().iter().flat_map(|it| it.panics()).map(|it| it.entity()));
        }
        assert_eq!(
            (rig.logged().as_str(), panicked),
            ("0 a a 2 a 3 5", vec![Some(all[1]), Some(lone[1])])
        );
    }
}
