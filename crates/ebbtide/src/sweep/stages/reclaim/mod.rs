//! Stage 4: despawning, always children before their parent.

mod leaves;
mod reclaimer;
mod unrun;

pub(crate) use reclaimer::Reclaimer;
pub(crate) use unrun::Unrun;
