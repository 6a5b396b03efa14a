//! Follows declared injections without building anything.

use std::sync::Arc;

use crate::hash::{HashMap, HashSet};

use super::dependency::{Dependency, Source};
use super::entry::{Entry, EntryId, ROOT};
use super::key::{Key, Type};
use super::tables::Tables;
use crate::error::{Error, MAX_DEPTH};

/// A registration, and the name of the context it is built in, where that is known.
type Visit = (EntryId, Option<String>);

pub(super) fn problems(tables: &Tables) -> Vec<Error> {
    let mut search =
        Search { tables, path: Vec::new(), heights: HashMap::default(), problems: Vec::new() };
    let mut is_too_deep = false;
    let entries = tables.entries();
    for entry in &entries {
        // One long chain would otherwise be reported for each of its members.
        if search.height(entry, None) > MAX_DEPTH && !std::mem::replace(&mut is_too_deep, true) {
            search.problems.push(Error::TooDeep(entry.label().to_owned()));
        }
    }
    for (kind, property) in tables.implicit_properties() {
        let is_it =
            |it: &Dependency| matches!(it.source, Source::Implicit(name) if name == property);
        let members: Vec<_> = entries.iter().filter(|entry| entry.kind() == Some(kind)).collect();
        if !members.is_empty()
            && !members.iter().any(|entry| entry.dependencies().iter().any(is_it))
        {
            search
                .problems
                .push(Error::NoSuchProperty { kind: kind.into(), property: property.into() });
        }
    }
    let mut seen = HashSet::default();
    search.problems.retain(|problem| seen.insert(problem.to_string()));
    search.problems
}

struct Search<'a> {
    tables: &'a Tables,
    path: Vec<(Visit, String)>,
    heights: HashMap<Visit, usize>,
    problems: Vec<Error>,
}

impl Search<'_> {
    /// How deep the constructions nest when `entry` is asked for from `context`.
    fn height(&mut self, entry: &Entry, context: Option<&str>) -> usize {
        let context = entry.terms.within.as_deref().or(context);
        let visit = (entry.id, context.map(str::to_owned));
        if let Some(&height) = self.heights.get(&visit) {
            return height;
        }
        if let Some(start) = self.path.iter().position(|(earlier, _)| *earlier == visit) {
            let labels = self.path[start..].iter().map(|(_, label)| label.clone());
            self.problems.push(Error::Cycle(labels.chain([entry.label().to_owned()]).collect()));
            return 0;
        }
        if self.path.len() == MAX_DEPTH {
            return 1;
        }

        self.path.push((visit.clone(), entry.label().to_owned()));
        let mut below = 0;
        for dependency in &entry.dependencies() {
            match self.targets(entry, dependency, context) {
                Ok(targets) => {
                    targets.iter().for_each(|it| below = below.max(self.height(it, context)))
                }
                Err(problem) => self.problems.push(problem),
            }
        }
        self.path.pop();
        self.heights.insert(visit, below + 1);
        below + 1
    }

    /// The registrations that `dependency` may lead to.
    fn targets(
        &self,
        consumer: &Entry,
        dependency: &Dependency,
        context: Option<&str>,
    ) -> Result<Vec<Arc<Entry>>, Error> {
        let (key, fallback) = match &dependency.source {
            Source::Type(fallback) => (Key::Type(dependency.ty), fallback()),
            Source::Name(name) => (Key::Name(name), None),
            Source::Implicit(property) => match self.tables.implicit(consumer, property) {
                Some(name) => (Key::Name(name), None),
                None => return Ok(Vec::new()),
            },
        };
        let candidates = self.tables.candidates(key);
        let confined_to =
            |name| candidates.iter().find(|entry| entry.confinement() == name).cloned();
        let fallback = fallback.filter(|_| candidates.is_empty()).map(Arc::new);
        let targets = match confined_to(context).or_else(|| confined_to(None)).or(fallback) {
            Some(target) => vec![target],
            None if candidates.is_empty() || context == Some(ROOT) => {
                return Err(self.tables.unknown(key, Some(consumer)));
            }
            None => candidates.to_vec(),
        };
        targets.iter().try_for_each(|it| it.require_signature(dependency.ty, Type::of::<()>()))?;
        Ok(targets)
    }
}
