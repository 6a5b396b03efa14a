//! Ids and paths, as a file has them.

use std::borrow::Cow;

use crate::contents::{Named, Paths};
use crate::value::{Flaw, Kind, NOWHERE, Offset, Value, suggestion};

/// An id, a path or a name, and where it stands. A number is its digits.
#[derive(Clone)]
pub(crate) struct Word<'v> {
    pub(crate) text: Cow<'v, str>,
    pub(crate) at: Offset,
}

impl<'v> Word<'v> {
    pub(super) fn new(value: &'v Value<'v>) -> Result<Self, Flaw> {
        let text =
            value.as_str().map(Cow::Borrowed).or_else(|| Some(value.as_u64()?.to_string().into()));
        let flaw = || {
            Flaw::new(format_args!(
                "expected a word in quotes or a whole number, and found {value}"
            ))
        };
        Ok(Self { text: text.ok_or_else(|| flaw().at(value.at))?, at: value.at })
    }

    /// No id begins with a `#`, so where only a path can stand, that is optional.
    pub(super) fn without_hash(self) -> Self {
        match self.text {
            Cow::Borrowed(text)
                if let Some(path) = text.strip_prefix('#').filter(|it| !it.is_empty()) =>
            {
                Self { text: path.into(), ..self }
            }
            _ => self,
        }
    }

    pub(crate) fn flaw(&self, cause: impl std::fmt::Display) -> Flaw {
        Flaw::new(cause).at(self.at)
    }
}

/// The number that `id` is, if it is written as that number would be.
pub(crate) fn as_number(id: &str) -> Option<u32> {
    id.parse().ok().filter(|_| id == "0" || !id.starts_with(['0', '+']))
}

/// An id or a path, to be written.
pub(crate) fn id_value(id: &str) -> Value<'static> {
    as_number(id).map_or_else(|| Value::text(id.to_owned()), |it| Value::number(it.into()))
}

/// What follows the word "entity" in a message.
pub(crate) fn name_entity(id: Option<&str>, position: usize) -> String {
    id.map_or_else(|| format!("number {} of the list", position + 1), |it| id_value(it).to_string())
}

const NO_TARGET: &str = "no entity has the path #";

impl Paths {
    pub(crate) fn add(&mut self, id: &Word<'_>, named: Named) -> Result<(), Flaw> {
        let text = &*id.text;
        if text.is_empty() || text.contains('/') || text.starts_with(['#', '~']) {
            let rule = "an id is not empty, has no `/`, and begins with neither `#` nor `~`";
            return Err(id.flaw(format_args!("{text:?} cannot be an id: {rule}")));
        } else if self.ids.contains_key(text) {
            return Err(id.flaw(format_args!("the id {} is there twice", id_value(text))));
        }
        self.ids.insert(text.to_owned(), named);
        Ok(())
    }

    /// The slot at `path`, or why there is none.
    pub(crate) fn resolve(&self, path: &str) -> Result<u32, String> {
        self.follow(path).map_err(|(part, scope)| {
            let ids = Self::with_bases(scope).flat_map(|it| it.ids.keys()).map(String::as_str);
            let instances = self.ids.iter().filter_map(|(id, it)| Some((id, it.inner.as_ref()?)));
            let inside = instances.filter(|it| it.1.find(path).is_some()).map(|it| format!("{}/{path}", it.0)).min();
            let shorter = || Some(path.split_once('/')?.1.to_owned()).filter(|it| self.find(it).is_some());
            let hint = match scope {
                Some(_) if let Some(other) = inside.or_else(shorter) => format!(" (did you mean {other:?}?)"),
                Some(_) => suggestion(part, ids),
                None => "; a path goes through instances only, and an entity of this file is called by its id".into(),
            };
            let hint = match hint.is_empty() {
                true => format!("; if {:?} has a new id, give the old one in `was`", format!("{part:.80}")),
                false => hint,
            };
            format!("there is no entity {:?}{hint}", format!("{path:.200}"))
        })
    }

    /// Likewise for what follows a `#`, where nothing stands for a reference that dangles. Its error suggests nothing:
    /// that takes a look at each id, and each text such as "#f80" is tried as a path.
    pub(crate) fn resolve_reference(&self, path: &str) -> Result<u32, String> {
        let target = if path.is_empty() { Some(NOWHERE) } else { self.find(path) };
        target.ok_or_else(|| format!("{NO_TARGET}{path}"))
    }

    /// Completes such an error, once it is known to be a mistake.
    pub(crate) fn with_suggestion(&self, mut flaw: Flaw) -> Flaw {
        if let Some(Err(cause)) = flaw.0.cause.strip_prefix(NO_TARGET).map(|it| self.resolve(it)) {
            flaw.0.cause = cause;
        }
        flaw
    }
}

/// Has each reference in `value` be its path, and escapes the text that `is_path` would take for one.
pub(crate) fn spell_paths(
    value: &mut Value<'_>,
    mut path_of: impl FnMut(u32) -> Option<String>,
    is_path: impl Fn(&str) -> bool,
) {
    value.for_each_leaf(&mut |leaf| match &mut leaf.kind {
        Kind::Reference(target) => {
            let path = (*target != NOWHERE).then(|| path_of(*target)).flatten();
            *leaf = Value::text(format!("#{}", path.unwrap_or_default()));
        }
        Kind::Text(text) | Kind::Verbatim(text) if text.starts_with('#') => {
            let kind = if is_path(&text[1..]) { Kind::Verbatim } else { Kind::Text };
            leaf.kind = kind(std::mem::take(text));
        }
        _ => {}
    });
}
