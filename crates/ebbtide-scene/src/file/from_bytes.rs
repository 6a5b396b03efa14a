//! Reading a scene in one of this crate's formats.

use std::borrow::Cow;
use std::sync::Arc;

use ebbtide::hecs::Entity;

use super::assemble::{Draft, Refusal};
use super::components::TreeLinks;
use super::document::{Document, Row};
use super::format::{Additions, Header};
use super::ids::Word;
use crate::contents::{FileIds, Named, Paths};
use crate::encoding::Source;
use crate::error::Error;
use crate::make::Scene;
use crate::schema::Schema;
use crate::value::{Flaw, Value, from_value};

impl<C: 'static> Schema<C> {
    /// Reads a scene in any [`Format`](crate::Format), which it tells by the content. It needs no engine and makes no
    /// resource, so it can run on any thread. Linear in the size of the file.
    ///
    /// It also reads what `Serialize` has written as JSON or RON. Text may be UTF-8 or UTF-16, with any line endings.
    ///
    /// # Errors
    ///
    /// [`Error::File`], if the file is damaged, has a mistake, is past a limit or has a later version. A file with
    /// instances of prefabs needs a [`Library`](crate::Library).
    ///
    /// ```
    /// use ebbtide::hecs::Entity;
    ///
    /// let mut schema = ebbtide_scene::Schema::new();
    /// schema.add::<Entity>().saved_as("Aim").with_entities(|aim, visit| visit(aim));
    ///
    /// let text = r##"(entities: [(id: "ship"), (parent: "ship", components: {"Aim": "#ship"})])"##;
    /// assert_eq!(schema.from_bytes(text.as_bytes())?.entity_count(), 2);
    /// # Ok::<(), ebbtide_scene::Error>(())
    /// ```
    pub fn from_bytes(&self, bytes: &[u8]) -> Result<Scene<C>, Error> {
        self.read_source(&Source::new(None, bytes)?)
    }

    pub(super) fn read_source(&self, source: &Source<'_>) -> Result<Scene<C>, Error> {
        self.read_document(&source.parse()?, source)
    }

    pub(super) fn read_document(
        &self,
        file: &Value<'_>,
        source: &Source<'_>,
    ) -> Result<Scene<C>, Error> {
        let mut draft = Draft::new(self)?;
        let read = Document::new(file).and_then(|document| {
            let ids = match document.world {
                Some(world) => read_world(&document, world, &mut draft).map(|()| None)?,
                None => Some(read_trees(&document, &mut draft)?),
            };
            draft.finish(ids).map_err(|Refusal(position, cause)| {
                let row = position.and_then(|it| document.rows().nth(it)?.ok());
                Flaw::new(cause).at(row.map(|it| it.at).unwrap_or_default())
            })
        });
        read.map_err(|it| source.error(it))
    }
}

fn read_world<C: 'static>(
    document: &Document<'_>,
    world: &Value<'_>,
    draft: &mut Draft<'_, C>,
) -> Result<(), Flaw> {
    for row in document.rows() {
        let row = row?;
        // The draft refuses a parent, a link, and an id that is no handle.
        let (id, parent) =
            (row.id().and_then(|it| it.parse().ok()), row.settings.parent.as_ref().map(|_| 0));
        read_row(&row, [id, parent], None, |_| Ok(0), draft).map_err(|flaw| {
            match id.and_then(Entity::from_bits) {
                Some(handle) => flaw
                    .at(row.at)
                    .in_entity(format_args!("{handle:?}, with the id {}", handle.to_bits())),
                None => row.blame(flaw),
            }
        })?;
    }
    draft.world = Some(from_value(world, None)?);
    Ok(())
}

fn read_trees<C: 'static>(
    document: &Document<'_>,
    draft: &mut Draft<'_, C>,
) -> Result<FileIds, Flaw> {
    let (rows, mut paths) = (document.rows().collect::<Result<Vec<_>, _>>()?, Paths::default());
    for (slot, row) in (0..).zip(&rows) {
        check_flat(row).map_err(|it| row.blame(it))?;
        let mut ids = row.id.iter().chain(&row.was);
        ids.try_for_each(|id| paths.add(id, Named { slot, inner: None }))
            .map_err(|it| row.blame(it))?;
    }
    let resolve = &|path: &str| paths.resolve_reference(path);
    let links =
        TreeLinks { resolve, slot_count: rows.len() as u32, is_strict: document.version > 1 };
    for (slot, row) in (0..).zip(&rows) {
        let find = |path: &Word<'_>| paths.resolve(&path.text).map_err(|cause| path.flaw(cause));
        let parent = row.settings.parent.as_ref().map(find).transpose();
        let read = |parent: Option<u32>| {
            read_row(row, [Some(slot), parent.map(u64::from)], Some(&links), find, draft)
        };
        parent.and_then(read).map_err(|it| row.blame(paths.with_suggestion(it)))?;
    }
    let labels = rows.iter().map(|it| it.id().map(str::to_owned)).collect();
    Ok(FileIds { paths: Arc::new(paths), labels, is_flat: true })
}

fn check_flat(row: &Row<'_>) -> Result<(), Flaw> {
    let overridden = row.overrides.first().map(|it| &it.path);
    let settings = &row.settings;
    match row
        .prefab
        .as_ref()
        .or(overridden)
        .or(settings.without.first())
        .or(settings.children.first())
    {
        Some(word) => Err(word
            .flaw("a file with `prefab`, `overrides`, `without` or `children` needs a `Library`")),
        None => Ok(()),
    }
}

fn read_row<C: 'static>(
    row: &Row<'_>,
    [id, parent]: [Option<u64>; 2],
    links: Option<&TreeLinks<'_>>,
    find: impl Fn(&Word<'_>) -> Result<u32, Flaw>,
    draft: &mut Draft<'_, C>,
) -> Result<(), Flaw> {
    fn names<'a>(words: &'a Option<Vec<Word<'_>>>) -> Vec<Cow<'a, str>> {
        words.iter().flatten().map(|it| Cow::Borrowed(&*it.text)).collect()
    }
    check_flat(row)?;
    let settings = &row.settings;
    draft.read_values(settings.components, links)?;
    let header = Header {
        id,
        parent,
        dependency: settings.dependency.unwrap_or(false),
        timer: settings.timer.flatten(),
        destructors: names(&settings.destructors),
        finalizers: names(&settings.finalizers),
    };
    let mut additions = Additions { paused: settings.paused.unwrap_or(false), links: Vec::new() };
    for (_, list) in &settings.links {
        let ends = list.ends.iter().map(|it| find(it).map(u64::from));
        additions.links.push(list.with_ends(ends.collect::<Result<Vec<_>, _>>()?));
    }
    draft.end_entity(&header, additions).map_err(Flaw::new)
}
