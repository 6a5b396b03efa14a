//! Having a world refer to a copy in place of its original.

use ebbtide::hecs::World;

use crate::contents::Instance;
use crate::hash::HashSet;
use crate::schema::Schema;

impl<C: 'static> Schema<C> {
    /// Has each reference in `world` to an entity of a captured tree point to its copy in `to`. After a
    /// [`spawn`](crate::Scene::spawn) of what was deleted, that completes an undo. Linear in the number of
    /// components that are listed [`with_entities`](crate::Entry::with_entities).
    ///
    /// It does not reach into resources, since the schema knows only where their descriptions have references.
    /// A scene that was read from a file has no originals, so nothing points to them.
    pub fn redirect(&self, world: &mut World, to: &Instance) {
        // In another world than the original's, a copy may have the handle that an original had.
        let copies: HashSet<_> = to.iter().collect();
        for column in self.listed() {
            self.listings[column as usize].visit_world(world, &mut |holder, reference| {
                if let Some(copy) = to.get(*reference).filter(|_| !copies.contains(&holder)) {
                    *reference = copy;
                }
            });
        }
    }
}
