//! Finding an entity of a living instance.

use ebbtide::hecs::{Entity, World};
use ebbtide::{Engine, Lifecycle};

use super::library::Library;
use crate::capture::find_roots;
use crate::schema::Origin;

impl<C: 'static> Library<C> {
    /// The living entity at `path` in the instance of `root`, nested or not. Unlike
    /// [`Instance::find`](crate::Instance::find), it knows what a reload has added, and works after a load.
    ///
    /// Linear in the number of entities that instances have in `world`, so keep the handle.
    #[must_use]
    pub fn find(
        &self,
        engine: &Engine<C>,
        world: &World,
        root: Entity,
        path: &str,
    ) -> Option<Entity> {
        let origin = Origin::clone(&*world.get::<&Origin>(root).ok()?);
        let prefab = self.made_from(origin.member.prefab.as_ref()?).ok()??;
        let slot = prefab.find(path).filter(|_| !path.is_empty())?;

        let mut query = world.query::<(Entity, &Origin, &Lifecycle)>();
        let related = query.iter().filter(|it| it.1.root == origin.root && it.2.is_alive());
        let all = Vec::from_iter(related.map(|it| (it.0, it.1)));
        let places = find_roots(&all, engine.hierarchy(world));
        let (outermost, prefix) = places[all.iter().position(|it| it.0 == root)?]?;
        let is_it = |path: &str| {
            let rest = path
                .strip_prefix(prefix)
                .filter(|it| prefix.is_empty() || it.is_empty() || it.starts_with('/'));
            rest.and_then(|it| prefab.find(it.trim_start_matches('/'))) == Some(slot)
        };
        let found =
            places.iter().position(|it| it.is_some_and(|it| it.0 == outermost && is_it(it.1)));
        found.map(|it| all[it].0)
    }
}
