//! Random operation sequences against a reference model.

mod checks;
#[path = "../common/mod.rs"]
mod common;
mod harness;
mod reference;
mod script;
mod soak;

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use rayon::ThreadPoolBuilder;

fn scripts() -> impl Strategy<Value = Vec<script::Step>> {
    prop::collection::vec(any::<script::Step>(), 0..200)
}

fn seeded(cases: u32) -> ProptestConfig {
    ProptestConfig {
        cases,
        rng_seed: RngSeed::Fixed(2),
        failure_persistence: None,
        ..Default::default()
    }
}

proptest! {
    #![proptest_config(seeded(1000))]

    #[test]
    fn whole_sweeps_match_the_model_exactly(script in scripts()) {
        harness::run(&script, false);
    }

    #[test]
    fn slices_between_any_operations_keep_every_rule(script in scripts()) {
        harness::run(&script, true);
    }
}

proptest! {
    #![proptest_config(seeded(50))]

    #[test]
    fn a_script_gives_the_same_order_and_ids_in_any_pool(script in scripts()) {
        let [one, several] = [1, 4].map(|threads| {
            let pool = ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
            pool.install(|| harness::run(&script, true))
        });
        prop_assert_eq!(one, several);
    }
}
