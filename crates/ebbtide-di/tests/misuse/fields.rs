#![allow(unused_imports)]
use ebbtide_di::{Handle, Injectable, Property};

#[derive(Injectable)]
enum NotAStruct {}

#[derive(Injectable)]
#[inject]
struct OnTheStruct;

#[derive(Injectable)]
struct NotAHandle {
    #[inject]
    count: u32,
}

#[derive(Injectable)]
struct Both {
    #[inject]
    #[arg]
    other: Handle<Both>,
}

#[derive(Injectable)]
struct UnknownWord {
    #[inject(lazy)]
    other: Property<Both>,
}

#[derive(Injectable)]
struct ImplicitHandle {
    #[inject(implicit)]
    other: Handle<Both>,
}

#[derive(Injectable)]
struct Forgotten {
    other: Handle<Both>,
}

#[derive(Injectable)]
struct NoColon {
    #[inject("nocolon")]
    other: Handle<Both>,
}

fn main() {}
