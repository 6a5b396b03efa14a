//! Opening contexts.

use super::Owner;
use crate::context::Context;
use crate::error::Error;
use crate::registry::{ROOT, require_context_name};

impl Owner<'_> {
    /// Opens a context inside this one, which stays open until it or an outer one exits. Siblings
    /// may share a name. O(1).
    ///
    /// # Errors
    ///
    /// If the name is [reserved](Error::ReservedContextName), or this context is closing.
    #[track_caller]
    pub fn open(&mut self, name: &str) -> Result<Context, Error> {
        if name == ROOT {
            return Err(Error::ReservedContextName(ROOT.to_owned()));
        }
        require_context_name(name)?;
        self.open_as(Some(name))
    }

    /// Like [`open`](Self::open), with an automatic name.
    ///
    /// # Errors
    ///
    /// If this context is closing.
    #[track_caller]
    pub fn open_unnamed(&mut self) -> Result<Context, Error> {
        self.open_as(None)
    }

    #[track_caller]
    fn open_as(&mut self, name: Option<&str>) -> Result<Context, Error> {
        self.require_open(self.context, name.unwrap_or("a context"))?;
        let inner = self.context.nested(name);
        inner.settle(self.engine.spawn_context(
            self.world,
            self.context.entity(),
            inner.parts(),
        )?);
        if let Some(record) = self.building {
            record.opened().push(inner.entity());
        }
        Ok(inner)
    }
}
