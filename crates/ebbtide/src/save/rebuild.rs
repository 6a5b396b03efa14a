//! Checks a snapshot, and builds its forest beside the engine's. Nothing is changed yet.

use hecs::{Entity, World};

use super::contents::{Contents, Request, Traits};
use super::install_links::add_to_forest;
use super::lane::SavedLane;
use super::names::Names;
use super::snapshot::Snapshot;
use crate::callbacks::SharedFn;
use crate::error::Error;
use crate::tree::{Flags, Forest, Lifecycle, MAX_DESTROYABLES, Pinned, own_node};

/// A snapshot that fits. Each of its positions is the index of a node.
pub(crate) struct Rebuilt<'a> {
    pub(super) contents: &'a Contents,
    pub(super) forest: Forest,
    /// How many children each node has.
    pub(super) children: Vec<u32>,
    /// How many of the nodes are no ghosts.
    pub(super) present: usize,
    /// The ghosts that no id leads to.
    pub(super) replaced: Vec<u32>,
    /// For each name. Those that a callback has are `Some`.
    pub(super) functions: Vec<Option<SharedFn>>,
    /// `None` if entities have to be moved.
    pub(super) rows_in_order: Option<Vec<u32>>,
}

fn damaged(cause: impl Into<String>) -> Error {
    Error::DamagedSnapshot(cause.into())
}

impl<'a> Rebuilt<'a> {
    pub(crate) fn new(
        world: &mut World,
        snapshot: &'a Snapshot,
        names: &Names,
        former: &Forest,
    ) -> Result<Self, Error> {
        let contents = &snapshot.contents;
        if snapshot.wrong_checksum.is_some() {
            return Err(damaged("its checksum is not that of its contents, so it has been edited"));
        }
        check_numbers(contents)?;
        let mut rebuilt = Self {
            contents,
            forest: Forest::new(),
            children: vec![0; contents.entities.0.len()],
            present: 0,
            replaced: Vec::new(),
            functions: contents.names.0.iter().map(|name| names.find(name).cloned()).collect(),
            rows_in_order: None,
        };
        rebuilt.add_nodes(world)?;
        rebuilt.add_parents()?;
        rebuilt.forest.links = former.links.emptied();
        add_to_forest(&contents.additions, &mut rebuilt.forest)?;
        rebuilt.note_callbacks()?;
        rebuilt.rows_in_order = rebuilt.rows_in_order(world);
        if rebuilt.rows_in_order.is_none()
            && let Some(missing) = snapshot.entities().find(|&it| !world.contains(it))
        {
            return Err(Error::MissingEntity(missing));
        }
        rebuilt.check_former(world, former)?;
        rebuilt.misplaced(world).map_or(Ok(rebuilt), |entity| Err(Error::Misplaced(entity)))
    }

    /// Refuses to disown what the caller cannot have meant to.
    fn check_former(&self, world: &mut World, former: &Forest) -> Result<(), Error> {
        let is_ours =
            |&(entity, life): &(Entity, &Lifecycle)| own_node(former, entity, life).is_ok();
        let pinned = world.query_mut::<(Entity, &Lifecycle)>().with::<&Pinned>();
        if let Some((entity, _)) = pinned.into_iter().find(is_ours) {
            return Err(Error::Pinned(entity));
        }
        if !self.contents.stages.has(Traits::SUBTREE) {
            return Ok(());
        }
        let mut ours = world.query_mut::<(Entity, &Lifecycle)>().into_iter().filter(is_ours);
        ours.find(|it| self.find(it.0).is_none())
            .map_or(Ok(()), |it| Err(Error::OutsideSubtree(it.0)))
    }

    /// The node of `entity`, if the snapshot has it.
    #[inline(always)]
    pub(super) fn find(&self, entity: Entity) -> Option<u32> {
        let records = &self.contents.entities.0;
        self.forest.find(entity).filter(|&node| !records[node as usize].traits.has(Traits::GONE))
    }

    #[inline(never)]
    fn add_nodes(&mut self, world: &World) -> Result<(), Error> {
        let records = &self.contents.entities.0;
        // Tables are indexed by id, so a file must not be able to name a huge one. The slack is for
        // the ghosts that `World::clear` leaves.
        let ids = u64::from(world.len())
            + (world.freelist().len() + 4096) as u64
            + 64 * records.len() as u64;
        self.forest.reserve(records.len());
        for (index, record) in (0..).zip(records) {
            let (entity, is_gone) = (record.entity, record.traits.has(Traits::GONE));
            let is_far = u64::from(entity.id()) >= ids;
            if is_far && !is_gone && !world.contains(entity) {
                return Err(Error::MissingEntity(entity));
            }
            let is_replaced = is_gone && (is_far || record.traits.has(Traits::REPLACED));
            if !self.forest.push(entity, record.traits.plain_flags(), !is_replaced) {
                return Err(damaged(format!("it lists the id of entity {entity:?} twice")));
            }
            self.present += usize::from(!is_gone);
            if is_replaced {
                self.replaced.push(index);
            }
        }
        Ok(())
    }

    #[inline(never)]
    fn add_parents(&mut self) -> Result<(), Error> {
        for (index, record) in self.contents.entities.0.iter().enumerate().rev() {
            let (index, entity) = (index as u32, record.entity);
            let Some(parent) = index.checked_sub(record.up) else {
                return Err(damaged(format!(
                    "the parent of entity {entity:?} is not listed before it, as in a cycle"
                )));
            };
            if parent == index {
                self.forest[index].flags.remove(Flags::DEPENDENCY);
            } else if self.forest.link_first(parent, index) {
                self.children[parent as usize] += 1;
            } else {
                return Err(damaged(format!(
                    "the dependency {entity:?} comes before an ordinary child"
                )));
            }
        }
        Ok(())
    }

    fn note_callbacks(&mut self) -> Result<(), Error> {
        for callback in &self.contents.callbacks.0 {
            let record = self.contents.entities.0[callback.on as usize];
            let (entity, name) = (record.entity, callback.name as usize);
            match self.functions.get(name) {
                Some(Some(_)) if !record.traits.has(Traits::GONE) => {
                    self.forest[callback.on].flags.insert(Flags::of_kind(callback.kind()));
                }
                Some(Some(_)) => {
                    return Err(damaged(format!("{entity:?} is gone, but has a callback")));
                }
                Some(None) => {
                    let name = self.contents.names.0[name].clone();
                    return Err(Error::UnknownDestructor { entity, name });
                }
                None => {
                    return Err(damaged(format!("a callback of entity {entity:?} has no name")));
                }
            }
        }
        Ok(())
    }
}

fn check_numbers(contents: &Contents) -> Result<(), Error> {
    let len = contents.entities.0.len();
    if len > MAX_DESTROYABLES as usize || contents.registrations > u64::MAX >> 3 {
        return Err(damaged("it has more entities or registrations than an engine can"));
    }
    let of_request = |request: &Request| match *request {
        Request::Unload(position) => Some(position),
        Request::DroppedHandle(position) => position,
        _ => None,
    };
    let lanes: Vec<_> = contents.lanes().map(SavedLane::to_state).collect();
    let mut positions = (contents.callbacks.0.iter().map(|callback| callback.on))
        .chain(contents.timers.0.iter().map(|&(on, _)| on))
        .chain(contents.teardowns.0.iter().filter_map(|teardown| teardown.root))
        .chain(contents.requests.0.iter().filter_map(of_request))
        .chain(lanes.iter().flat_map(|lane| lane.roots().chain(lane.awaited.iter().copied())))
        .chain(contents.leftovers.0.iter().flatten().copied())
        .chain(contents.additions.positions());
    if !matches!(
        lanes.iter().map(|it| it.is_background).collect::<Vec<_>>()[..],
        [] | [true, false]
    ) {
        return Err(damaged("it has other lanes than the background and the foreground"));
    }
    match positions.find(|&position| position as usize >= len) {
        Some(beyond) => Err(damaged(format!("it refers to position {beyond} of {len} entities"))),
        None => Ok(()),
    }
}
