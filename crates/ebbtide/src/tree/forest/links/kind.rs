//! What a link means.

use std::any::TypeId;
use std::borrow::Cow;

use crate::error::Error;

/// A kind of link between destroyables, for [`Engine::link`](crate::Engine::link).
///
/// ```
/// use ebbtide::{Engine, Link, LinkPolicy, hecs::World};
///
/// struct Uses;
/// impl Link for Uses {
///     const NAME: &'static str = "Uses";
///     const POLICY: LinkPolicy = LinkPolicy::Owns;
/// }
///
/// let (mut engine, mut world) = (Engine::new(), World::new());
/// let [mesh, oak, elm] = [(); 3].map(|()| engine.spawn(&mut world, ()));
/// engine.link::<Uses>(&mut world, oak, mesh)?;
/// engine.link::<Uses>(&mut world, elm, mesh)?;
///
/// engine.destroy_now(&mut world, &mut (), oak)?;
/// assert!(world.contains(mesh));
/// engine.destroy_now(&mut world, &mut (), elm)?;
/// assert!(world.is_empty());
/// # Ok::<(), ebbtide::Error>(())
/// ```
pub trait Link: 'static {
    /// What files call it. No two types in one engine can have the same.
    const NAME: &'static str;
    /// What dies with an end.
    const POLICY: LinkPolicy;
}

/// What dies when an end of a [`Link`] does.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub enum LinkPolicy {
    /// Only the link, with either end.
    Weak,
    /// The source, with any of its targets. It goes in the round of that target, which its callbacks can still read.
    Needs,
    /// The target, once no link of any kind with this policy leads to it any more. It goes in a later round than its
    /// last source, and so after that one's holds, finalizers and hooks.
    Owns,
}

/// A [`Link`] as a value, for loaders and tools that learn of it at run time.
#[derive(Debug, Clone)]
pub struct LinkKind {
    name: Cow<'static, str>,
    policy: LinkPolicy,
    type_id: Option<TypeId>,
}

impl LinkKind {
    /// That of `L`.
    #[inline]
    #[must_use]
    pub fn of<L: Link>() -> Self {
        Self { name: Cow::Borrowed(L::NAME), policy: L::POLICY, type_id: Some(TypeId::of::<L>()) }
    }

    /// One from a file. It stands for whichever type has that name, and `policy` counts only until an engine has
    /// [met](crate::Engine::register_link) that type.
    #[must_use]
    pub fn new(name: impl Into<String>, policy: LinkPolicy) -> Self {
        Self { name: Cow::Owned(name.into()), policy, type_id: None }
    }

    /// Its [`Link::NAME`].
    #[must_use]
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Its [`Link::POLICY`].
    #[must_use]
    pub fn policy(&self) -> LinkPolicy {
        self.policy
    }
}

/// The kinds that an engine has met. A game has few, so they are searched.
#[derive(Clone, Default)]
pub(super) struct Kinds(pub(super) Vec<LinkKind>);

impl Kinds {
    #[inline]
    pub(super) fn find(&self, kind: &LinkKind) -> Result<Option<u32>, Error> {
        let found = self.0.iter().position(|it| it.name == kind.name);
        match found.and_then(|it| self.0[it].type_id.zip(kind.type_id)) {
            Some((known, new)) if known != new => Err(Error::LinkNameTaken(kind.name().to_owned())),
            _ => Ok(found.map(|it| it as u32)),
        }
    }

    /// A type's policy replaces a file's, so that an update of the game can change it.
    #[inline]
    pub(super) fn register(&mut self, kind: &LinkKind) -> Result<u32, Error> {
        let Some(index) = self.find(kind)? else {
            self.0.push(kind.clone());
            return Ok(self.0.len() as u32 - 1);
        };
        let known = &mut self.0[index as usize];
        if known.type_id.is_none() {
            (known.policy, known.type_id) = (kind.policy, kind.type_id);
        }
        Ok(index)
    }
}
