//! The kinds of link that the games use.

use ebbtide::hecs::{Entity, World};
use ebbtide::{Commands, Engine, Error, Hierarchy, Link, LinkPolicy};

macro_rules! kinds {
    ($($name:ident: $policy:ident),*) => {
        $(
            struct $name;

            impl Link for $name {
                const NAME: &'static str = stringify!($name);
                const POLICY: LinkPolicy = LinkPolicy::$policy;
            }
        )*

        /// In the order of their names.
        #[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
        pub(crate) enum Kind {
            $($name),*
        }

        impl Kind {
            pub(crate) const ALL: [Self; 5] = [$(Self::$name),*];

            pub(crate) fn name(self) -> &'static str {
                match self {
                    $(Self::$name => $name::NAME),*
                }
            }

            pub(crate) fn policy(self) -> LinkPolicy {
                match self {
                    $(Self::$name => $name::POLICY),*
                }
            }

            /// Links or unlinks.
            pub(crate) fn set<C: 'static>(
                self,
                (engine, world): (&mut Engine<C>, &mut World),
                [source, target]: [Entity; 2],
                is_linked: bool,
            ) -> Result<(), Error> {
                match (self, is_linked) {
                    $((Self::$name, true) => engine.link::<$name>(world, source, target),)*
                    $((Self::$name, false) => engine.unlink::<$name>(world, source, target),)*
                }
            }

            pub(crate) fn record<C: 'static>(
                self,
                commands: &mut Commands<C>,
                [source, target]: [Entity; 2],
                is_linked: bool,
            ) {
                match (self, is_linked) {
                    $((Self::$name, true) => commands.link::<$name>(source, target),)*
                    $((Self::$name, false) => commands.unlink::<$name>(source, target),)*
                }
            }

            pub(crate) fn targets(self, hierarchy: Hierarchy<'_>, source: Entity) -> Vec<Entity> {
                match self {
                    $(Self::$name => hierarchy.targets::<$name>(source).unwrap().collect()),*
                }
            }

            pub(crate) fn sources(self, hierarchy: Hierarchy<'_>, target: Entity) -> Vec<Entity> {
                match self {
                    $(Self::$name => hierarchy.sources::<$name>(target).unwrap().collect()),*
                }
            }
        }
    };
}

kinds!(Aims: Weak, Joins: Needs, Keeps: Owns, Rides: Needs, Uses: Owns);

/// A link between two entities, by their numbers.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Edge {
    pub(crate) kind: Kind,
    pub(crate) source: usize,
    pub(crate) target: usize,
}

impl Edge {
    pub(crate) fn needs(self) -> bool {
        self.kind.policy() == LinkPolicy::Needs
    }

    pub(crate) fn owns(self) -> bool {
        self.kind.policy() == LinkPolicy::Owns
    }

    pub(crate) fn touches(self, node: usize) -> bool {
        self.source == node || self.target == node
    }
}

/// The name, source and target of each link that `entity` has: first those that lead from it.
pub(crate) fn links_of(hierarchy: Hierarchy<'_>, entity: Entity) -> Vec<(&str, Entity, Entity)> {
    let all = hierarchy.links_from(entity).unwrap().chain(hierarchy.links_to(entity).unwrap());
    all.map(|link| (link.kind().name(), link.source(), link.target())).collect()
}
