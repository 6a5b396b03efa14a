use ebbtide_di::{Injectable, hooks};

#[derive(Injectable)]
struct Service;

#[hooks]
impl Service {
    #[before_destruction]
    fn mutable(&mut self) {}
}

#[hooks]
impl Service {
    #[before_destruction]
    fn returning(&self) -> u32 {
        0
    }
}

#[hooks]
impl Service {
    #[after_injection]
    fn by_value(self) {}
}

#[hooks]
impl Service {
    #[after_injection]
    async fn asynchronous(&self) {}
}

#[hooks]
impl Service {
    #[after_injection]
    fn crowded(&self, _: &mut ebbtide_di::Owner, _: u32) {}
}

#[hooks]
impl Clone for Service {}

fn main() {}
