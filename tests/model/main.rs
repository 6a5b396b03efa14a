//! Random operation sequences against a reference model.

mod callback;
mod chaos;
mod checks;
#[path = "../common/mod.rs"]
mod common;
mod crossing;
mod explanations;
mod extras;
mod harness;
mod intrusions;
mod kinds;
mod links;
mod manners;
mod moves;
mod pauses;
mod policies;
#[cfg(feature = "serde")]
mod prefabs;
mod rare;
mod recorded;
mod reference;
mod replay;
mod scenes;
mod script;
mod soak;

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use rayon::ThreadPoolBuilder;
use script::Mix;

/// With small thresholds each game meets many fast paths, so the slowest models play fewer.
const FEWER: usize = if cfg!(ebbtide_paths) { 3 } else { 1 };

fn scripts() -> impl Strategy<Value = Vec<script::Step>> {
    prop::collection::vec(any::<script::Step>(), 0..300)
}

fn seeded(cases: u32) -> ProptestConfig {
    ProptestConfig {
        cases,
        rng_seed: RngSeed::Fixed(2),
        failure_persistence: None,
        ..Default::default()
    }
}

/// Any mix of the families in `optional` and of those that suit every test, with those in `required`.
fn mixes(required: u16, optional: u16) -> impl Strategy<Value = Mix> {
    let optional = optional | Mix::WATCHES | Mix::RARE | Mix::OPT_IN;
    any::<u16>().prop_map(move |drawn| Mix(required | drawn & optional))
}

proptest! {
    #![proptest_config(seeded(600))]

    #[test]
    fn whole_sweeps_match_the_model_exactly(script in scripts(), mix in mixes(0, Mix::INTRUSIONS)) {
        harness::run(&script, mix, false);
    }

    #[test]
    fn slices_between_any_operations_keep_every_rule(
        script in scripts(),
        mix in mixes(Mix::SLICES, Mix::INTRUSIONS | Mix::TRIGGERS),
    ) {
        harness::run(&script, mix, false);
    }

    #[test]
    fn teardowns_side_by_side_keep_every_rule(
        script in scripts(),
        mix in mixes(Mix::SLICES | Mix::BACKGROUND | Mix::HOLDS, Mix::INTRUSIONS | Mix::TRIGGERS),
    ) {
        harness::run(&script, mix, false);
    }

    #[test]
    fn abuse_breaks_nothing_and_loses_no_callback_in_silence(
        script in scripts(),
        mix in mixes(Mix::SLICES | Mix::ABUSE, !0),
    ) {
        harness::run(&script, mix, false);
    }
}

proptest! {
    #![proptest_config(seeded(150))]

    #[test]
    fn neither_threads_nor_archetypes_nor_settings_show(
        script in scripts(),
        mix in mixes(Mix::SLICES, !Mix::ABUSE),
    ) {
        let [plain, disguised] = [1, 4].map(|threads| {
            let pool = ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
            pool.install(|| harness::run(&script, mix, threads > 1))
        });
        prop_assert_eq!(plain, disguised);
    }
}

#[test]
fn a_new_engine_and_the_used_one_play_on_from_a_snapshot_as_the_original_did() {
    assert!(
        (0..800).step_by(FEWER).filter(|&seed| replay_from(seed, replay::run)).count()
            > 600 / FEWER
    );
}

#[test]
fn an_autosave_between_any_two_slices_keeps_the_order() {
    assert!(
        (0..2000).step_by(FEWER).filter(|&seed| replay_from(seed, replay::autosave)).count()
            > 200 / FEWER
    );
    // One of two holds is dropped before the save and the other after it.
    let (script, mix, point) = game_of(18_499);
    assert!(replay::autosave(&script, Mix(mix.0 & !(Mix::RARE | Mix::OPT_IN)), point));
}

#[test]
fn every_feature_beside_every_other_keeps_its_promises() {
    assert_eq!(broken_promises(0..600), []);
}

#[test]
fn scene_games_that_only_the_soak_has_come_across() {
    assert!(!scenes::run(13_023..13_024).is_empty());
}

#[test]
fn scenes_beside_every_feature_keep_their_promises() {
    let tally = scenes::run(0..150);
    assert!(tally.len() == scenes::Event::COUNT && tally.values().all(|&it| it >= 5), "{tally:?}");
}

#[test]
#[cfg(feature = "serde")]
fn prefabs_follow_their_files_and_keep_what_play_has_made() {
    let tally = prefabs::run(0..25);
    assert_eq!(tally.len(), prefabs::Event::COUNT, "{tally:?}");
}

/// Each with the first of `seeds` that broke it, in a game of 200 operations.
fn broken_promises(seeds: std::ops::Range<u64>) -> Vec<(crossing::Fault, u64)> {
    let mut first = std::collections::BTreeMap::new();
    for seed in seeds {
        let outcome = std::panic::catch_unwind(|| crossing::run(seed, 200));
        for fault in outcome.unwrap_or_else(|_| panic!("seed {seed} failed")) {
            first.entry(fault).or_insert(seed);
        }
    }
    first.into_iter().collect()
}

/// A script, its mix, and the point at which to save.
fn game_of(seed: u64) -> (Vec<script::Step>, Mix, usize) {
    let mut random = fastrand::Rng::with_seed(seed);
    let script = (0..200).map(|_| random.u32(..).to_le_bytes()).collect();
    let (families, point) = (random.u8(..) | random.u8(..), random.usize(..150));
    (script, Mix(u16::from(families) | random.u16(..) & Mix::OPT_IN), point)
}

fn replay_from(seed: u64, replay: fn(&[script::Step], Mix, usize) -> bool) -> bool {
    let (script, mix, point) = game_of(seed);
    let outcome = std::panic::catch_unwind(|| replay(&script, mix, point));
    outcome.unwrap_or_else(|_| panic!("seed {seed} failed"))
}
