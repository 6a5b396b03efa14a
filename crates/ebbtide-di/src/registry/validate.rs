//! Follows declared injections without building anything.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::entry::{Dependency, Entry, EntryId, Form, ROOT, Source};
use super::key::{Key, Type, kind_of};
use super::tables::{Group, Tables};
use crate::error::{Error, MAX_DEPTH};
use crate::hash::{HashMap, HashSet};

/// A registration, and the name of the context it is built in, where that is known.
type Visit = (EntryId, Option<String>);

pub(super) fn problems(tables: &Tables) -> Vec<Error> {
    let entries = tables.entries();
    let at_root = entries.iter().filter(|it| it.terms.is_eager && it.confinement().is_none());
    let starts =
        entries.iter().map(|it| (it, None)).chain(at_root.map(|it| (it, Some(ROOT.into()))));
    let starts = starts.rev().map(|(&entry, context)| (Arc::clone(entry), context)).collect();
    let (path, heights, problems) = Default::default();
    let (mut search, mut is_too_deep) = (Search { tables, starts, path, heights, problems }, false);
    while let Some((entry, context)) = search.starts.pop() {
        // One long chain would otherwise be reported for each of its members.
        if search.height(&entry, context.as_deref()) > MAX_DEPTH
            && !std::mem::replace(&mut is_too_deep, true)
        {
            search.problems.push(Error::TooDeep(entry.label().to_owned()));
        }
    }
    let mut problems = search.problems;
    let eager = entries.iter().filter(|entry| entry.terms.is_eager);
    problems
        .extend(eager.filter_map(|it| it.face(it.serves, Type::of::<()>()).err()).map(Error::from));
    problems.extend(idle_rules(tables, &entries));
    let mut seen = HashSet::default();
    problems.retain(|problem| seen.insert(problem.to_string()));
    problems
}

/// A kind with no members may get some later, so it is a problem only if it looks like a slip.
fn idle_rules(tables: &Tables, entries: &[&Arc<Entry>]) -> Vec<Error> {
    let (kinds, mut problems) =
        (entries.iter().filter_map(|it| it.kind()).collect::<BTreeSet<_>>(), Vec::new());
    for (kind, rules) in &tables.kinds {
        if !kinds.contains(&**kind) {
            let distance = |other: &str| {
                strsim::damerau_levenshtein(&kind.to_lowercase(), &other.to_lowercase())
            };
            let nearest = kinds.iter().map(|&other| (distance(other), other)).min();
            let meant = nearest.filter(|&(distance, _)| distance <= (kind.len() / 3).min(2));
            problems.extend(
                meant
                    .map(|(_, it)| Error::NoSuchKind { kind: kind.clone(), suggestion: it.into() }),
            );
            continue;
        }
        let members = entries.iter().filter(|entry| entry.kind() == Some(kind));
        let declared: Vec<_> = members.flat_map(|entry| entry.dependencies()).collect();
        for property in rules.injections.keys() {
            if !declared
                .iter()
                .any(|it| matches!(it.source, Source::Implicit(name) if name == property))
            {
                problems
                    .push(Error::NoSuchProperty { kind: kind.clone(), property: property.clone() });
            }
        }
    }
    problems
}

struct Search<'a> {
    tables: &'a Tables,
    /// What is still to be searched from, with its context.
    starts: Vec<(Arc<Entry>, Option<String>)>,
    path: Vec<(Visit, String)>,
    heights: HashMap<Visit, usize>,
    problems: Vec<Error>,
}

impl Search<'_> {
    /// How deep the constructions nest when `entry` is asked for from `context`.
    fn height(&mut self, entry: &Entry, context: Option<&str>) -> usize {
        let is_rooted = entry.is_rooted(self.tables.lifespan(entry, self.tables));
        let context = if is_rooted { Some(ROOT) } else { entry.confinement().or(context) };
        let visit = (entry.id, context.map(str::to_owned));
        if let Some(height) = self.known_height(entry, &visit) {
            return height;
        }
        self.path.push((visit.clone(), entry.label().to_owned()));
        let mut below = 0;
        for dependency in &entry.dependencies() {
            for target in &self.built_for(entry, dependency, context) {
                below = below.max(self.height(target, context));
            }
        }
        self.path.pop();
        self.heights.insert(visit, below + 1);
        below + 1
    }

    fn known_height(&mut self, entry: &Entry, visit: &Visit) -> Option<usize> {
        if let Some(start) = self.path.iter().position(|(earlier, _)| earlier == visit) {
            let labels = self.path[start..].iter().map(|(_, label)| label.clone());
            self.problems.push(Error::Cycle(labels.chain([entry.label().to_owned()]).collect()));
            return Some(0);
        }
        self.heights.get(visit).copied().or((self.path.len() == MAX_DEPTH).then_some(1))
    }

    /// What `dependency` may build while `consumer` is built. What a factory makes is searched apart.
    fn built_for(
        &mut self,
        consumer: &Entry,
        dependency: &Dependency,
        context: Option<&str>,
    ) -> Vec<Arc<Entry>> {
        match (self.targets(consumer, dependency, context), dependency.form) {
            (Err(problem), _) => self.problems.push(problem),
            (Ok(made), Form::Factory(_)) => {
                self.starts.extend(made.into_iter().map(|it| (it, context.map(str::to_owned))));
            }
            (Ok(targets), _) => return targets,
        }
        Vec::new()
    }

    /// The registrations that `dependency` may lead to.
    fn targets(
        &self,
        consumer: &Entry,
        dependency: &Dependency,
        context: Option<&str>,
    ) -> Result<Vec<Arc<Entry>>, Error> {
        let (key, fallback) = match (&dependency.source, dependency.form) {
            (_, Form::Context) => return Ok(Vec::new()),
            (Source::Type(fallback), _) => (Key::Type(dependency.ty), fallback()),
            (Source::Name(name), _) => (kind_of(name).map(|_| Key::Name(name))?, None),
            (Source::Implicit(property), _) => match self.tables.implicit(consumer, property) {
                Some(name) => (Key::Name(name), None),
                None => return Ok(Vec::new()),
            },
        };
        let mut targets = match self.tables.shelf(key) {
            Some(shelf) => match [context, None].map(|it| shelf.at(it)) {
                [[nearest, ..], _] | [_, [nearest, ..]] => vec![Arc::clone(nearest)],
                _ if dependency.is_optional || context == Some(ROOT) => Vec::new(),
                // It comes from a context further out. With a choice of them, which one is not known yet.
                _ => match shelf.all()[..] {
                    [only] => vec![Arc::clone(only)],
                    ref several => return any_fits(several, dependency).map(|()| Vec::new()),
                },
            },
            None => fallback.into_iter().map(Arc::new).collect(),
        };
        if let Form::All = dependency.form {
            targets.extend(self.listed(dependency.ty, context).cloned());
        }
        // A root is opened with nothing.
        targets.retain(|it| !(it.terms.is_given && context == Some(ROOT)));
        if targets.is_empty() && !dependency.is_optional {
            return Err(Tables::unknown(&[self.tables], key, Some(consumer)));
        }
        targets.iter().try_for_each(|it| any_fits(&[it], dependency))?;
        Ok(targets)
    }

    /// The `ty`s that are sure to be resolved together in `context`. Those of other contexts can only be further
    /// out, so they close no cycle.
    fn listed(&self, ty: Type, context: Option<&str>) -> impl Iterator<Item = &Arc<Entry>> {
        let shelf = self.tables.group(Group::Listed(ty.id)).into_iter();
        let places = [Some(None), context.map(Some)].into_iter().flatten();
        let all = shelf.flat_map(move |shelf| places.clone().flat_map(|place| shelf.at(place)));
        all.filter(move |entry| {
            let nearest = |key| self.tables.shelf(key)?.at(context).first();
            entry.own_keys().filter_map(nearest).all(|it| it.id == entry.id || it.terms.is_given)
        })
    }
}

/// The last misfit, unless one of `entries` is of the type and takes the arguments.
fn any_fits(entries: &[&Arc<Entry>], dependency: &Dependency) -> Result<(), Error> {
    let args = if let Form::Factory(args) = dependency.form { args } else { Type::of::<()>() };
    let fits = entries.iter().map(|it| it.face(dependency.ty, args).map(drop));
    Ok(fits.reduce(Result::or).unwrap_or(Ok(()))?)
}
