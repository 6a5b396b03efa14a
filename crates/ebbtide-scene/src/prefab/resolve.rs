//! From the files of a library to its prefabs. Each is measured with all that it uses before any is expanded.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::expand::expand;
use super::file::{File, MOST_MISTAKES, stable_hash};
use super::resolved::Prefab;
use crate::error::Error;
use crate::file::{Meanings, Row};
use crate::hash::HashMap;
use crate::schema::{Columns, Revision, Schema};
use crate::value::{Flaw, suggestion};

const MOST_DEPTH: usize = 64;
const MOST_ENTITIES: u64 = 1_000_000;
/// Of the files, each as often as it is used.
const MOST_BYTES: u64 = 1 << 30;

pub(super) type Files = BTreeMap<String, Arc<File>>;

/// The prefabs that have been resolved.
#[derive(Default)]
pub(super) struct Revisions {
    /// Those of the files as they are now.
    pub(super) current: HashMap<String, Arc<Prefab>>,
    /// Each that there has been, oldest first. A checkpoint or a save can bring back an instance of any.
    pub(super) all: HashMap<String, Vec<Arc<Prefab>>>,
}

impl Revisions {
    pub(super) fn get(&self, revision: &Revision) -> Option<&Arc<Prefab>> {
        self.all.get(&revision.name)?.iter().find(|it| it.revision.hash == revision.hash)
    }
}

#[derive(Clone, Copy)]
struct Size {
    entities: u64,
    bytes: u64,
    depth: usize,
    hash: u64,
}

/// The chain of files is past the limit, which is the fault of its first.
struct TooDeep;

pub(super) struct Resolver<'a, C> {
    files: &'a Files,
    revisions: &'a mut Revisions,
    meanings: Meanings<'a, C>,
    columns: Columns<C>,
    /// `None` for a file that has a mistake, or uses one that has.
    sizes: HashMap<&'a str, Option<Size>>,
    /// The files that are being resolved, outermost first.
    chain: Vec<&'a str>,
    pub(super) mistakes: Vec<Error>,
}

impl<'a, C: 'static> Resolver<'a, C> {
    pub(super) fn new(
        schema: &'a Schema<C>,
        files: &'a Files,
        revisions: &'a mut Revisions,
    ) -> Result<Self, Error> {
        let (meanings, columns) = (Meanings::new(schema)?, schema.new_columns()?);
        let (sizes, chain, mistakes) = Default::default();
        Ok(Self { files, revisions, meanings, columns, sizes, chain, mistakes })
    }

    /// `name` is that of a file. If there is no prefab, `mistakes` says why.
    pub(super) fn resolve(&mut self, name: &'a str) -> Option<Arc<Prefab>> {
        if let Some(prefab) = self.revisions.current.get(name) {
            return Some(Arc::clone(prefab));
        }
        if self.measure(name).is_err() {
            let chain = std::mem::take(&mut self.chain).join(" > ");
            let cause = format_args!(
                "prefabs are nested too deeply, and the limit is {MOST_DEPTH}: {chain}"
            );
            self.note(name, Flaw::new(cause));
            return None;
        }
        self.expand(name)
    }

    fn note(&mut self, name: &str, flaw: Flaw) {
        let mut error = self.files[name].source.locate(flaw);
        error.used_by = self
            .chain
            .iter()
            .rev()
            .skip_while(|&&it| it == name)
            .map(|&it| it.to_owned())
            .collect();
        self.mistakes.push(Error::File(Box::new(error)));
    }

    fn measure(&mut self, name: &'a str) -> Result<Option<Size>, TooDeep> {
        let known = self.sizes.get(name).copied();
        self.chain.push(name);
        if self.chain.len() + known.flatten().map_or(0, |it| it.depth - 1) > MOST_DEPTH {
            return Err(TooDeep);
        }
        let size = match known {
            Some(size) => size,
            None => self.measure_rows(name)?.filter(|&size| self.check_size(name, size)),
        };
        self.chain.pop();
        self.sizes.insert(name, size);
        Ok(size)
    }

    fn measure_rows(&mut self, name: &'a str) -> Result<Option<Size>, TooDeep> {
        let (file, earlier_mistakes) = (&self.files[name], self.mistakes.len());
        let mut size = Size {
            entities: 0,
            bytes: file.source.bytes().len() as u64,
            depth: 1,
            hash: file.hash,
        };
        let mut is_sound = true;
        for row in file.rows() {
            let inner = match self.prefab_of(&row) {
                Ok(None) => {
                    size.entities += 1;
                    continue;
                }
                Ok(Some(inner)) => self.measure(inner)?,
                Err(flaw) => {
                    self.note(name, row.blame(flaw));
                    None
                }
            };
            let Some(inner) = inner else {
                is_sound = false;
                if self.mistakes.len() - earlier_mistakes < MOST_MISTAKES {
                    continue;
                } else {
                    break;
                }
            };
            size.entities += inner.entities;
            // Each path in the instance begins with its id.
            size.bytes += inner.bytes + inner.entities * row.id().map_or(0, str::len) as u64;
            size.depth = size.depth.max(inner.depth + 1);
            size.hash = stable_hash(Some(size.hash), &inner.hash.to_le_bytes());
        }
        Ok(is_sound.then_some(size))
    }

    /// A name is only ever looked up among the files that the library has been given.
    fn prefab_of(&self, row: &Row<'_>) -> Result<Option<&'a str>, Flaw> {
        let Some(word) = &row.prefab else { return Ok(None) };
        let (name, _) = self
            .files
            .get_key_value(&*word.text)
            .ok_or_else(|| missing(&word.text, self.files).at(word.at))?;
        match self.chain.iter().position(|it| it == name) {
            Some(start) => Err(word.flaw(format_args!(
                "the prefabs form a cycle: {} > {name}",
                self.chain[start..].join(" > ")
            ))),
            None => Ok(Some(name)),
        }
    }

    fn check_size(&mut self, name: &str, Size { entities, bytes, .. }: Size) -> bool {
        let cause = if entities > MOST_ENTITIES {
            format!(
                "it is too large: it expands to {entities} entities, and the limit is {MOST_ENTITIES}"
            )
        } else if bytes > MOST_BYTES {
            format!(
                "it is too large: it expands to {bytes} bytes, and the limit is {} GiB",
                MOST_BYTES >> 30
            )
        } else {
            return true;
        };
        self.note(name, Flaw::new(cause));
        false
    }

    fn expand(&mut self, name: &'a str) -> Option<Arc<Prefab>> {
        if let Some(prefab) = self.revisions.current.get(name) {
            return Some(Arc::clone(prefab));
        }
        let revision = Revision { name: name.to_owned(), hash: self.sizes[name]?.hash };
        let prefab = self.revisions.get(&revision).cloned().or_else(|| {
            self.chain.push(name);
            let prefab = self.expand_rows(name, revision);
            self.chain.pop();
            prefab.inspect(|it| {
                self.revisions.all.entry(name.to_owned()).or_default().push(Arc::clone(it))
            })
        });
        match &prefab {
            Some(prefab) => _ = self.revisions.current.insert(name.to_owned(), Arc::clone(prefab)),
            None => _ = self.sizes.insert(name, None),
        }
        prefab
    }

    fn expand_rows(&mut self, name: &'a str, revision: Revision) -> Option<Arc<Prefab>> {
        let rows = self.files[name].rows();
        let inners = Vec::from_iter(rows.iter().map(|row| match self.prefab_of(row).ok()? {
            Some(inner) => self.expand(inner).map(Some),
            None => Some(None),
        }));
        let inners = inners.into_iter().collect::<Option<_>>()?;
        let prefab = expand(revision, &rows, inners, &self.meanings, &mut self.columns);
        prefab
            .map(Arc::new)
            .map_err(|flaws| flaws.into_iter().for_each(|it| self.note(name, it)))
            .ok()
    }
}

pub(super) fn missing(name: &str, files: &Files) -> Flaw {
    let stem = name.rsplit_once('.').map(|it| it.0).filter(|it| files.contains_key(*it));
    let elsewhere = || {
        files
            .keys()
            .map(String::as_str)
            .find(|it| it.rsplit('/').next() == name.rsplit(['/', '\\']).next())
    };
    let hint = match stem.or_else(elsewhere) {
        Some(known) => format!(" (did you mean {known:?}?)"),
        None => suggestion(name, files.keys().map(String::as_str)),
    };
    Flaw::new(format_args!("the library has no prefab {name:?}{hint}"))
}
