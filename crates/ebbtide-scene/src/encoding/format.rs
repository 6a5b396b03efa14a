//! The formats, and what they have in common.

use crate::value::{Flaw, MOST_DEPTH};

/// What [`Scene::to_bytes`](crate::Scene::to_bytes) writes, and the latest that is read.
pub(crate) const VERSION: u32 = 2;

/// How deep a file may be: JSON takes two brackets for a variant, and a few are around each component.
pub(crate) const FILE_DEPTH: usize = 2 * MOST_DEPTH + 8;

/// Its first byte is in no text, and a transfer that changes line endings changes it.
pub(super) const MAGIC: &[u8; 8] = b"\x89EBB\r\n\x1A\n";

/// A format that this crate reads and writes by itself. Each needs the default feature of its name.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Format {
    /// Text that looks like Rust, with comments. It holds each value but a NaN with a payload.
    Ron,
    /// Text for other tools. It holds no NaN, no infinity, no `Some(None)` and no key that is a tuple or a struct.
    Json,
    /// Compressed and checksummed, for saves. It holds each value.
    Binary,
}

impl Format {
    #[cfg(not(target_family = "wasm"))]
    pub(crate) fn of_path(path: &std::path::Path) -> Self {
        match path.extension() {
            Some(it) if it.eq_ignore_ascii_case("ron") => Self::Ron,
            Some(it) if it.eq_ignore_ascii_case("json") => Self::Json,
            _ => Self::Binary,
        }
    }

    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Ron => "RON",
            Self::Json => "JSON",
            Self::Binary => "the binary format",
        }
    }

    pub(super) fn switched_off(self) -> Flaw {
        let feature = format!("{self:?}").to_lowercase();
        Flaw::new(format_args!("{} needs the feature `{feature}` of ebbtide-scene", self.name()))
    }
}

pub(crate) fn check_version(version: u32) -> Result<u32, Flaw> {
    match version {
        1..=VERSION => Ok(version),
        0 => Err(Flaw::new("this is no scene: there is no format version 0")),
        _ => Err(Flaw::new(format_args!(
            "the scene has format version {version}, and this release of Ebbtide reads up to version \
             {VERSION}; load it with a later one"
        ))),
    }
}
