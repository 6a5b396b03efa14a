//! The methods that name the user's types, or take the engine itself.

mod context;
mod factory;
mod lookup;
mod register;
mod resolve;

pub use factory::FactoryHandle;
pub use resolve::{Resolve, ResolveNamed};
