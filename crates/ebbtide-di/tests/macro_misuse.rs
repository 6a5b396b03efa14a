//! Misusing a macro gives a compile error at the mistake.

#[test]
fn each_mistake_is_reported_where_it_is() {
    trybuild::TestCases::new().compile_fail("tests/misuse/*.rs");
}
