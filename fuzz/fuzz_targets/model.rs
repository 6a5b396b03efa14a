//! The scripts of the model test, chosen by coverage.

#![no_main]
#![allow(dead_code, reason = "the tests use the rest")]

#[path = "../../tests/common/mod.rs"]
mod common;

#[path = "../../tests/model"]
mod model {
    mod callback;
    mod chaos;
    mod checks;
    mod explanations;
    mod extras;
    pub(crate) mod harness;
    mod intrusions;
    mod kinds;
    mod links;
    mod manners;
    mod moves;
    mod pauses;
    mod policies;
    mod rare;
    mod reference;
    pub(crate) mod replay;
    pub(crate) mod script;
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if let [low, high, script @ ..] = bytes {
        let (steps, families) =
            (script.as_chunks().0, model::script::Mix(u16::from_le_bytes([*low, *high])));
        model::harness::run(steps, families, low & 64 != 0);
        model::replay::run(steps, families, steps.len() / 2);
        model::replay::autosave(steps, families, steps.len() * 3 / 4);
    }
});
