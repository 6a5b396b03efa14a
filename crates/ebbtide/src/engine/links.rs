//! Links with a cleanup policy.

use hecs::{Entity, World};

use super::Engine;
use crate::error::Error;
use crate::tree::{Link, LinkKind, Side};

impl<C: 'static> Engine<C> {
    /// Links `source` to `target`, unless it is linked by `L` already. Amortised O(1).
    ///
    /// Links are many to many, and may form cycles. The [policy](crate::LinkPolicy) of `L` says what dies with an end.
    /// Read them with [`targets`](crate::Hierarchy::targets) and [`sources`](crate::Hierarchy::sources).
    ///
    /// # Errors
    ///
    /// If either is not alive, or another type [has the name](Error::LinkNameTaken) of `L`.
    pub fn link<L: Link>(
        &mut self,
        world: &mut World,
        source: Entity,
        target: Entity,
    ) -> Result<(), Error> {
        self.link_by_kind(world, &LinkKind::of::<L>(), source, target)
    }

    /// Removes the link from `source` to `target`, if there is one. Amortised O(1).
    ///
    /// If that was the target's last owner, the next sweep destroys it, unless it has a new one by then.
    ///
    /// # Errors
    ///
    /// As [`link`](Self::link).
    pub fn unlink<L: Link>(
        &mut self,
        world: &mut World,
        source: Entity,
        target: Entity,
    ) -> Result<(), Error> {
        self.unlink_by_kind(world, &LinkKind::of::<L>(), source, target)
    }

    /// Like [`link`](Self::link), for a kind that is known only at run time.
    ///
    /// # Errors
    ///
    /// As [`link`](Self::link).
    pub fn link_by_kind(
        &mut self,
        world: &mut World,
        kind: &LinkKind,
        source: Entity,
        target: Entity,
    ) -> Result<(), Error> {
        let (kind, source, target) = self.resolve_link(world, kind, source, target)?;
        self.registry.link(kind, source, target);
        Ok(())
    }

    /// Like [`unlink`](Self::unlink), for a kind that is known only at run time.
    ///
    /// # Errors
    ///
    /// As [`link`](Self::link).
    pub fn unlink_by_kind(
        &mut self,
        world: &mut World,
        kind: &LinkKind,
        source: Entity,
        target: Entity,
    ) -> Result<(), Error> {
        let (kind, source, target) = self.resolve_link(world, kind, source, target)?;
        if let Some(link) = self.registry.forest.links.find(kind, source, target) {
            self.registry.cut_link(world, link, Side::Source);
            self.scheduler.queue_doomed(&mut self.registry);
        }
        Ok(())
    }

    /// Makes a kind known, as its first link does. Files hold the policy of each name, so a game needs this only if an
    /// update has changed one: with `LinkKind::of::<L>()`, saved links follow the new policy.
    ///
    /// # Errors
    ///
    /// If another type [has the name](Error::LinkNameTaken).
    pub fn register_link(&mut self, kind: &LinkKind) -> Result<(), Error> {
        self.registry.forest.links.register(kind).map(drop)
    }

    fn resolve_link(
        &mut self,
        world: &mut World,
        kind: &LinkKind,
        source: Entity,
        target: Entity,
    ) -> Result<(u32, u32, u32), Error> {
        let source = self.registry.alive(world, source)?.0;
        let target = self.registry.alive(world, target)?.0;
        Ok((self.registry.forest.links.register(kind)?, source, target))
    }
}
