//! One file of a library, parsed.

use crate::encoding::Source;
use crate::error::Error;
use crate::file::{Document, Row};
use crate::value::{Flaw, Value};

pub(super) struct File {
    pub(super) source: Source<'static>,
    value: Value<'static>,
    pub(super) hash: u64,
}

/// FNV-1a. Saves hold such hashes, so it has to be the same in each run and on each machine.
pub(super) fn stable_hash(so_far: Option<u64>, bytes: &[u8]) -> u64 {
    let mix = |hash: u64, &byte| (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01B3);
    bytes.iter().fold(so_far.unwrap_or(0xCBF2_9CE4_8422_2325), mix)
}

impl File {
    /// `name` is what messages call it.
    pub(super) fn new(name: String, bytes: &[u8]) -> Result<Self, Error> {
        let source = Source::new(Some(name), bytes)?.into_owned();
        let value = source.parse()?;
        let document = Document::new(&value).map_err(|it| source.error(it))?;
        if let Some(world) = document.world {
            return Err(
                source.error(Flaw::new("this is a whole world, and no prefab").at(world.at))
            );
        }
        let mistakes = document.rows().filter_map(Result::err).take(MOST_MISTAKES);
        Error::of_all(mistakes.map(|it| source.error(it)).collect())?;
        Ok(Self { value: value.to_static(), hash: stable_hash(None, source.bytes()), source })
    }

    pub(super) fn rows(&self) -> Vec<Row<'_>> {
        let rows = Document::new(&self.value).and_then(|it| it.rows().collect());
        rows.expect("they have been checked")
    }
}

/// How many are listed for one file. Each costs a search for a name like it.
pub(super) const MOST_MISTAKES: usize = 100;
