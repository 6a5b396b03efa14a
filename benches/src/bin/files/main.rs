//! The formats beside postcard, and nested prefabs beside flat ones. It prints the tables of docs/performance.md.

mod components;
mod formats;
mod library;
mod timing;

fn main() {
    formats::report();
    library::report();
}
