//! Why the instances of a context have to stay usable after their hooks.

use std::sync::atomic::Ordering;

use ebbtide::hecs::{Entity, World};

use super::node::Context;

/// A component of what may use those instances late. It keeps them lingering until it is despawned.
struct LateUser(Vec<Context>);

impl Context {
    /// Has its instances linger for as long as `user` exists.
    pub(crate) fn linger_for(&self, user: Entity, world: &mut World) {
        match world.query_one_mut::<&mut LateUser>(user) {
            Ok(LateUser(contexts)) if contexts.contains(self) => {}
            Ok(LateUser(contexts)) => contexts.push(self.with_late_user()),
            Err(_) => _ = world.insert_one(user, LateUser(vec![self.with_late_user()])),
        }
    }

    fn with_late_user(&self) -> Self {
        self.late_users().fetch_add(1, Ordering::Relaxed);
        self.clone()
    }

    pub(crate) fn lingers(&self) -> bool {
        self.late_users().load(Ordering::Relaxed) > 0
    }
}

impl Drop for LateUser {
    fn drop(&mut self) {
        self.0.iter().for_each(|context| _ = context.late_users().fetch_sub(1, Ordering::Relaxed));
    }
}
