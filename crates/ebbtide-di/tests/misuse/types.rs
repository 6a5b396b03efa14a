use ebbtide_di::{Handle, Injectable, hooks};

struct Plain;

#[hooks]
impl Plain {
    #[before_destruction]
    fn forgotten(&self) {}
}

#[derive(Injectable)]
struct Consumer {
    #[inject]
    _plain: Handle<Plain>,
}

#[hooks]
impl Consumer {
    #[after_injection]
    fn wrong_parameter(&self, _: u32) {}
}

#[derive(Injectable)]
struct Generic<T: Default + Send + Sync + 'static = u8>(T);

#[hooks]
impl Generic {}

#[derive(Injectable)]
struct Loose<T>(T);

#[hooks]
impl<T: Clone> Loose<T> {}

fn main() {}
