//! Read access to links. One with a ghost at its other end counts as none.

use hecs::Entity;

use super::forest::{Link, LinkKind, Side};
use super::hierarchy::Hierarchy;
use crate::error::Error;

/// One link of any kind, from [`Hierarchy::links_from`] or [`Hierarchy::links_to`].
#[derive(Debug, Clone, Copy)]
pub struct LinkRef<'a> {
    kind: &'a LinkKind,
    source: Entity,
    target: Entity,
    serial: u64,
}

impl<'a> LinkRef<'a> {
    /// Its name and its policy.
    #[must_use]
    pub fn kind(self) -> &'a LinkKind {
        self.kind
    }

    /// The entity that it leads from.
    #[must_use]
    pub fn source(self) -> Entity {
        self.source
    }

    /// The entity that it leads to.
    #[must_use]
    pub fn target(self) -> Entity {
        self.target
    }

    /// Higher for a link that was made later. A restore keeps the order, and not the numbers.
    #[must_use]
    pub fn serial(self) -> u64 {
        self.serial
    }
}

#[expect(clippy::missing_errors_doc, reason = "stated once, on the type")]
impl<'a> Hierarchy<'a> {
    /// What `source` is [linked](crate::Engine::link) to by `L`, in the order linked. A dying entity keeps its links
    /// until its hooks have run.
    pub fn targets<L: Link>(
        &self,
        source: Entity,
    ) -> Result<impl Iterator<Item = Entity> + use<'a, L>, Error> {
        Ok(self.links(source, Side::Source, Some(&LinkKind::of::<L>()))?.map(LinkRef::target))
    }

    /// What is linked to `target` by `L`, in the order linked.
    pub fn sources<L: Link>(
        &self,
        target: Entity,
    ) -> Result<impl Iterator<Item = Entity> + use<'a, L>, Error> {
        Ok(self.links(target, Side::Target, Some(&LinkKind::of::<L>()))?.map(LinkRef::source))
    }

    /// The links of every kind that lead from `source`: by name, and then in the order linked.
    pub fn links_from(self, source: Entity) -> Result<impl Iterator<Item = LinkRef<'a>>, Error> {
        self.links(source, Side::Source, None)
    }

    /// Likewise for those that lead to `target`.
    pub fn links_to(self, target: Entity) -> Result<impl Iterator<Item = LinkRef<'a>>, Error> {
        self.links(target, Side::Target, None)
    }

    fn links(
        self,
        entity: Entity,
        side: Side,
        only: Option<&LinkKind>,
    ) -> Result<impl Iterator<Item = LinkRef<'a>> + use<'a>, Error> {
        let (node, forest, links) = (self.node(entity)?, self.forest, &self.forest.links);
        let only = only.map(|kind| links.find_kind(kind)).transpose()?;
        let accepts = move |kind| only.map_or(links.kind(kind).is_some(), |it| it == Some(kind));
        let present =
            links.at(node, side, accepts).filter(move |it| self.is_present(it.opposite(side)));
        Ok(present.filter_map(move |link| {
            let [source, target] = [link.source, link.target].map(|it| forest[it].entity);
            Some(LinkRef { kind: links.kind(link.kind)?, source, target, serial: link.serial })
        }))
    }
}
