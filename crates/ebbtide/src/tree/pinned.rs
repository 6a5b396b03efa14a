//! A marker for what only its own engine can end.

/// Ties a destroyable to its engine until it has been torn down. [`Engine::restore`](crate::Engine::restore)
/// refuses a world that has one, and [`Engine::transfer`](crate::Engine::transfer) does not move it.
///
/// It is for entities that code outside the world relies on, such as the contexts of a container.
#[derive(Debug, Default)]
pub struct Pinned;
