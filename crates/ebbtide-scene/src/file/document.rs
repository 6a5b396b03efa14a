//! The parts of a parsed file, each checked for its form.

use std::time::Duration;

use super::ids::{Word, name_entity};
use super::links::{LinkField, LinkList};
use crate::encoding::check_version;
use crate::hash::HashSet;
use crate::value::{Flaw, Group, Kind, Offset, Value, from_value};

pub(crate) struct Document<'v> {
    pub(crate) version: u32,
    pub(crate) entities: &'v [Value<'v>],
    pub(crate) world: Option<&'v Value<'v>>,
}

/// One entry in the list of entities.
pub(crate) struct Row<'v> {
    pub(crate) at: Offset,
    position: usize,
    pub(crate) id: Option<Word<'v>>,
    pub(crate) was: Vec<Word<'v>>,
    pub(crate) prefab: Option<Word<'v>>,
    pub(crate) overrides: Vec<Override<'v>>,
    pub(crate) settings: Settings<'v>,
}

pub(crate) struct Override<'v> {
    pub(crate) path: Word<'v>,
    pub(crate) is_removed: bool,
    pub(crate) settings: Settings<'v>,
}

/// What a row and an override can both say. In an instance, what is not said stays as the prefab has it.
pub(crate) struct Settings<'v> {
    pub(crate) parent: Option<Word<'v>>,
    pub(crate) dependency: Option<bool>,
    /// In seconds.
    pub(crate) timer: Option<Option<f64>>,
    pub(crate) destructors: Option<Vec<Word<'v>>>,
    pub(crate) finalizers: Option<Vec<Word<'v>>>,
    /// Each key is text, and is there once.
    pub(crate) components: &'v [[Value<'v>; 2]],
    pub(crate) without: Vec<Word<'v>>,
    pub(crate) children: Vec<Word<'v>>,
    pub(crate) paused: Option<bool>,
    /// Each with the place of its name. The paths are without their `#`.
    pub(crate) links: Vec<(Offset, LinkList<Word<'v>>)>,
}

const FILE: &[&str; 3] = &["version", "entities", "world"];
const ROW: &[&str; 17] = &[
    "id",
    "was",
    "prefab",
    "overrides",
    "parent",
    "dependency",
    "timer",
    "destructors",
    "finalizers",
    "components",
    "without",
    "children",
    "paused",
    "weak",
    "needs",
    "owns",
    "sources",
];
const OVERRIDE: &[&str; 14] = &[
    "removed",
    "parent",
    "dependency",
    "timer",
    "destructors",
    "finalizers",
    "components",
    "without",
    "children",
    "paused",
    "weak",
    "needs",
    "owns",
    "sources",
];

type Field<'v> = Option<&'v Value<'v>>;

fn expected(what: &str, found: &Value<'_>) -> Flaw {
    Flaw::new(format_args!("expected {what}, and found {found}")).at(found.at)
}

/// RON may have the name of a struct before it.
fn entries<'v>(value: &'v Value<'v>, what: &str) -> Result<&'v [[Value<'v>; 2]], Flaw> {
    let is_named = value.is(Group::Variant);
    let inner = value.children().get(1).filter(|_| is_named).unwrap_or(value);
    inner.entries().ok_or_else(|| expected(what, value))
}

fn fields<'v, const N: usize>(
    entries: &'v [[Value<'v>; 2]],
    names: &'static [&'static str; N],
) -> Result<[Field<'v>; N], Flaw> {
    use serde::de::Error as _;
    let mut found = [None; N];
    for [key, value] in entries {
        let name = key.as_str().ok_or_else(|| expected("the name of a field", key))?;
        let index = names.iter().position(|&it| it == name);
        let unknown = || match name.starts_with(char::is_uppercase) && names.contains(&"components")
        {
            true => Flaw::new(format_args!(
                "{}; a component goes in `components`",
                Flaw::unknown_field(name, names)
            )),
            false => Flaw::unknown_field(name, names),
        };
        let index = index.ok_or_else(|| unknown().at(key.at))?;
        if found[index].replace(value).is_some() {
            return Err(Flaw::duplicate_field(names[index]).at(key.at));
        }
    }
    Ok(found)
}

fn field<'v>(entries: &'v [[Value<'v>; 2]], name: &str) -> Field<'v> {
    entries.iter().find(|it| it[0].as_str() == Some(name)).map(|it| &it[1])
}

/// Without its `Some`.
fn optional(field: Field<'_>) -> Field<'_> {
    match &field?.kind {
        Kind::None | Kind::Null => None,
        Kind::Group(Group::Some, inner) => inner.first(),
        _ => field,
    }
}

fn list<'v>(field: Field<'v>, what: &str) -> Result<&'v [Value<'v>], Flaw> {
    field.map_or(Ok(&[]), |it| {
        if it.is(Group::List) { Ok(it.children()) } else { Err(expected(what, it)) }
    })
}

fn word(field: Field<'_>) -> Result<Option<Word<'_>>, Flaw> {
    optional(field).map(Word::new).transpose()
}

fn words(field: Field<'_>) -> Result<Vec<Word<'_>>, Flaw> {
    list(field, "a list in square brackets")?.iter().map(Word::new).collect()
}

fn typed<T: serde::de::DeserializeOwned>(field: Field<'_>) -> Result<Option<T>, Flaw> {
    field.map(|it| from_value(it, None)).transpose()
}

/// Refuses a word that is there twice.
fn check_once<'a>(
    all: impl ExactSizeIterator<Item = (&'a str, Offset)>,
    what: &str,
) -> Result<(), Flaw> {
    let (mut seen, may_repeat) = (HashSet::default(), all.len() > 1);
    match all.take_while(|_| may_repeat).find(|it| !seen.insert(it.0)) {
        Some((word, at)) => Err(Flaw::new(format_args!("it has the {what} {word:?} twice")).at(at)),
        None => Ok(()),
    }
}

fn link_lists(fields: [Field<'_>; 4]) -> Result<Vec<(Offset, LinkList<Word<'_>>)>, Flaw> {
    let mut lists = Vec::new();
    for (field, value) in LinkField::ALL.into_iter().zip(fields) {
        let Some(value) = value else { continue };
        let start = lists.len();
        for [key, paths] in entries(value, "lists of entities by the name of a link")? {
            let name = key.as_str().ok_or_else(|| expected("the name of a link in quotes", key))?;
            let ends = words(Some(paths))?.into_iter().map(Word::without_hash).collect();
            lists.push((key.at, LinkList { field, name: name.to_owned(), ends }));
        }
        check_once(lists[start..].iter().map(|(at, list)| (list.name.as_str(), *at)), "link")?;
    }
    Ok(lists)
}

impl<'v> Document<'v> {
    pub(crate) fn new(file: &'v Value<'v>) -> Result<Self, Flaw> {
        let entries = entries(file, "a scene, with its `entities`")?;
        // First, since a later version may have any fields.
        let stated = field(entries, "version");
        let version = check_version(typed(stated)?.unwrap_or(1));
        let version = version.map_err(|it| it.at(stated.unwrap_or(file).at))?;
        let [_, entities, world] = fields(entries, FILE)?;
        Ok(Self { version, entities: list(entities, "a list of entities")?, world })
    }

    pub(crate) fn rows(&self) -> impl Iterator<Item = Result<Row<'v>, Flaw>> {
        self.entities.iter().enumerate().map(|(position, value)| {
            let entries = entries(value, "an entity");
            let id = entries.as_ref().ok().copied();
            entries.and_then(|it| Row::new(it, position, value.at)).map_err(|flaw| {
                let id = id.and_then(|it| word(field(it, "id")).ok()?);
                flaw.in_entity(name_entity(id.as_ref().map(|it| &*it.text), position))
            })
        })
    }
}

impl<'v> Row<'v> {
    fn new(all: &'v [[Value<'v>; 2]], position: usize, at: Offset) -> Result<Self, Flaw> {
        let [id, was, prefab, overrides, settings @ ..] = fields(all, ROW)?;
        let overrides = overrides.map_or(Ok(&[][..]), |it| entries(it, "overrides by path"))?;
        let overrides = overrides.iter().map(|[path, value]| {
            let [removed, settings @ ..] = fields(entries(value, "an override")?, OVERRIDE)?;
            let is_removed = typed(removed)?.unwrap_or(false);
            Ok(Override { path: Word::new(path)?, is_removed, settings: Settings::new(settings)? })
        });
        Ok(Self {
            at,
            position,
            id: word(id)?,
            was: words(was)?,
            prefab: word(prefab)?,
            overrides: overrides.collect::<Result<_, Flaw>>()?,
            settings: Settings::new(settings)?,
        })
    }

    pub(crate) fn id(&self) -> Option<&str> {
        self.id.as_ref().map(|it| &*it.text)
    }

    /// Says that `flaw` is in this entity.
    pub(crate) fn blame(&self, flaw: Flaw) -> Flaw {
        flaw.at(self.at).in_entity(name_entity(self.id(), self.position))
    }
}

impl<'v> Settings<'v> {
    fn new(fields: [Field<'v>; 13]) -> Result<Self, Flaw> {
        let [parent, dependency, timer, destructors, finalizers, rest @ ..] = fields;
        let [components, without, children, paused, links @ ..] = rest;
        let components = components.map_or(Ok(&[][..]), |it| entries(it, "components by name"))?;
        if let Some([key, _]) = components.iter().find(|it| it[0].as_str().is_none()) {
            return Err(expected("the name of a component in quotes", key));
        }
        // This crate writes them sorted, which shows at once that none is there twice.
        if !components.is_sorted_by(|one, other| one[0].as_str() < other[0].as_str()) {
            let names =
                components.iter().map(|[key, _]| (key.as_str().unwrap_or_default(), key.at));
            check_once(names, "component")?;
        }
        let seconds: Option<Option<f64>> = typed(timer)?;
        if let (Some(Some(seconds)), Some(timer)) = (seconds, timer) {
            duration_of(seconds).map_err(|it| Flaw::new(format_args!("it {it}")).at(timer.at))?;
        }
        Ok(Self {
            parent: word(parent)?,
            dependency: typed(dependency)?,
            timer: seconds,
            destructors: destructors.map(|it| words(Some(it))).transpose()?,
            finalizers: finalizers.map(|it| words(Some(it))).transpose()?,
            components,
            without: words(without)?,
            children: words(children)?,
            paused: typed(paused)?,
            links: link_lists(links)?,
        })
    }
}

/// The error is the end of a sentence about the entity.
pub(crate) fn duration_of(seconds: f64) -> Result<Duration, String> {
    match seconds {
        0.0.. => Ok(Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX)),
        _ => Err(format!("has a timer of {seconds} seconds")),
    }
}
