//! The nine shapes, as plans that any engine can build.

/// The size that the workloads are defined at.
pub const MILLION: usize = 1_000_000;

/// The parent of each joint of a 26-node skeleton, 9 deep, in depth-first order.
#[rustfmt::skip]
pub const SKELETON: [Option<u8>; 26] = {
    const fn of(parent: u8) -> Option<u8> {
        Some(parent)
    }
    [
        None, of(0), of(1), of(2), of(3), // model, rig, hips, spine, chest
        of(4), of(5), // neck, head
        of(4), of(7), of(8), of(9), of(4), of(11), of(12), of(13), // arms
        of(2), of(15), // tail
        of(2), of(17), of(18), of(19), of(2), of(21), of(22), of(23), // legs
        of(0), // mesh
    ]
};

/// A shape to build and tear down.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Workload {
    /// Two levels of skeletons, streamed in by turns, with the components of a game. One dies.
    Game,
    /// Copies of a skeleton, spawned depth first under one root. A level a tenth the size survives.
    Scene,
    /// One tree with fan-out 8, spawned breadth first.
    Bushy,
    /// One root and its children.
    Wide,
    /// Roots with 9 children each.
    Forest,
    /// Two random trees whose nodes alternate in storage. One dies.
    Scattered,
    /// Half of one living parent's children, in random order. The parent has a tenth of the size.
    Siblings,
    /// Each entity is the child of the one before.
    Chain,
    /// A forest that stays alive, while each frame spawns and destroys 100 more of its trees.
    Churn,
}

/// What to spawn, in order, and what to destroy.
#[derive(Debug, Default)]
pub struct Plan {
    /// The index of each entity's parent.
    pub parents: Vec<Option<u32>>,
    /// The indices to call `destroy` on.
    pub targets: Vec<u32>,
    /// Each entity's components, if they are a game's.
    pub looks: Option<Vec<Look>>,
}

/// Which of six optional components an entity of a game has.
#[derive(Debug, Clone, Copy)]
pub struct Look(pub(crate) u8);

impl Look {
    pub(crate) fn has(self, bit: u8) -> bool {
        self.0 >> bit & 1 == 1
    }
}

impl Workload {
    /// All nine.
    pub const ALL: [Self; 9] = {
        use Workload::*;
        [Game, Scene, Bushy, Wide, Forest, Scattered, Siblings, Chain, Churn]
    };
    /// The game, and the five that a geometric mean is taken over.
    pub const LEADING: &[Self] = Self::ALL.split_at(6).0;
    /// Those five.
    pub const MAIN: &[Self] = Self::LEADING.split_at(1).1;

    /// The name in tables and on the command line.
    #[must_use]
    pub fn name(self) -> String {
        format!("{self:?}").to_lowercase()
    }

    /// What stands before the clock starts, and is never destroyed.
    #[must_use]
    pub fn backdrop(self, size: usize) -> Plan {
        match self {
            Self::Churn => Plan { targets: Vec::new(), ..Self::Forest.plan(size) },
            _ => Plan::default(),
        }
    }

    /// How many times the plan is built and torn down.
    #[must_use]
    pub fn frames(self) -> usize {
        if self == Self::Churn { 500 } else { 1 }
    }

    /// The plan at about `size` entities.
    #[must_use]
    pub fn plan(self, size: usize) -> Plan {
        let size = size as u32;
        let mut random = fastrand::Rng::with_seed(0xEBB);
        let tree = |size, parent: fn(u32) -> u32| Plan {
            parents: (0..size).map(|i| (i > 0).then(|| parent(i))).collect(),
            targets: vec![0],
            looks: None,
        };
        match self {
            Self::Game => {
                let mut parents = vec![None, None];
                for turn in 0..size / 1250 {
                    add_skeletons(&mut parents, turn % 2, 50);
                }
                let looks = Some(parents.iter().map(|_| Look(random.u8(..64))).collect());
                Plan { parents, targets: vec![0], looks }
            }
            Self::Scene => {
                let mut parents = Vec::new();
                add_level(&mut parents, size);
                add_level(&mut parents, size / 10);
                Plan { parents, targets: vec![0], looks: None }
            }
            Self::Bushy => tree(size, |i| (i - 1) / 8),
            Self::Wide => tree(size, |_| 0),
            Self::Forest => Plan {
                parents: (0..size).map(|i| (i % 10 > 0).then_some(i - i % 10)).collect(),
                targets: (0..size).step_by(10).collect(),
                looks: None,
            },
            Self::Scattered => {
                let mut parent = |i: u32| (i > 1).then(|| 2 * random.u32(..i / 2) + i % 2);
                Plan {
                    parents: (0..2 * size).map(&mut parent).collect(),
                    targets: vec![0],
                    looks: None,
                }
            }
            Self::Siblings => {
                let mut targets: Vec<_> = (1..=size / 10).collect();
                random.shuffle(&mut targets);
                targets.truncate(targets.len() / 2);
                Plan { targets, ..tree(size / 10 + 1, |_| 0) }
            }
            Self::Chain => tree(size, |i| i - 1),
            Self::Churn => Self::Forest.plan(1000),
        }
    }
}

fn add_level(parents: &mut Vec<Option<u32>>, size: u32) {
    let level = parents.len() as u32;
    parents.push(None);
    add_skeletons(parents, level, size / SKELETON.len() as u32);
}

fn add_skeletons(parents: &mut Vec<Option<u32>>, level: u32, count: u32) {
    for _ in 0..count {
        let base = parents.len() as u32;
        parents.extend(SKELETON.map(|joint| Some(joint.map_or(level, |p| base + u32::from(p)))));
    }
}

impl Plan {
    /// The indices that die, in the order they were spawned.
    #[must_use]
    pub fn dying(&self) -> Vec<u32> {
        let mut dies = vec![false; self.parents.len()];
        self.targets.iter().for_each(|&target| dies[target as usize] = true);
        for (index, parent) in self.parents.iter().enumerate() {
            dies[index] |= parent.is_some_and(|parent| dies[parent as usize]);
        }
        (0..dies.len() as u32).filter(|&index| dies[index as usize]).collect()
    }
}

impl std::str::FromStr for Workload {
    type Err = String;

    fn from_str(name: &str) -> Result<Self, String> {
        let found = Self::ALL.into_iter().find(|workload| workload.name() == name);
        found.ok_or_else(|| format!("there is no workload {name:?}"))
    }
}
