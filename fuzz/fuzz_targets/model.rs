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
    mod extras;
    pub(crate) mod harness;
    mod intrusions;
    mod manners;
    mod rare;
    mod reference;
    pub(crate) mod replay;
    pub(crate) mod script;
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if let [mix, script @ ..] = bytes {
        let (steps, families) = (script.as_chunks().0, model::script::Mix(*mix));
        model::harness::run(steps, families, mix & 64 != 0);
        model::replay::run(steps, families, steps.len() / 2);
        model::replay::autosave(steps, families, steps.len() * 3 / 4);
    }
});
