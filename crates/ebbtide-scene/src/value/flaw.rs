//! What is wrong with a value, and where, before it is known which file that is in.

use std::fmt::{self, Display};

use serde::{de, ser};

use super::model::{Group, MOST_DEPTH, Offset, Value};

/// Boxed, so that the results of the many small calls stay small.
#[derive(Clone, Debug)]
pub(crate) struct Flaw(pub(crate) Box<Details>);

#[derive(Clone, Debug, Default)]
pub(crate) struct Details {
    pub(crate) cause: String,
    pub(crate) at: Offset,
    pub(crate) entity: Option<String>,
    pub(crate) component: Option<String>,
    /// The keys that lead to it in the component, innermost first.
    pub(crate) fields: Vec<String>,
}

/// Each method says more of where it is, unless something further in has.
impl Flaw {
    #[cold]
    pub(crate) fn new(cause: impl Display) -> Self {
        Self(Box::new(Details { cause: cause.to_string(), ..Details::default() }))
    }

    pub(crate) fn too_deep() -> Self {
        Self::new(format_args!("it is nested too deeply: the limit is {MOST_DEPTH} levels"))
    }

    pub(crate) fn at(mut self, offset: Offset) -> Self {
        if self.0.at.get().is_none() {
            self.0.at = offset;
        }
        self
    }

    pub(crate) fn in_field(mut self, key: &Value<'_>) -> Self {
        self.0.fields.push(key.as_str().map_or_else(|| key.to_string(), |it| format!("{it:.80}")));
        self
    }

    pub(crate) fn in_component(mut self, name: &str) -> Self {
        self.0.component.get_or_insert_with(|| name.to_owned());
        self
    }

    pub(crate) fn in_entity(mut self, entity: impl Display) -> Self {
        self.0.entity.get_or_insert_with(|| entity.to_string());
        self
    }

    /// For a flaw in a struct. serde passes over a misspelt field, and then misses the right one.
    #[cold]
    pub(super) fn with_misspelling(mut self, written: &Value<'_>, fields: &[&str]) -> Self {
        let missing =
            self.0.cause.strip_prefix("missing field `").and_then(|it| it.strip_suffix('`'));
        let mut keys = written.entries().into_iter().flatten().map(|it| &it[0]);
        let misspelt = missing.filter(|_| self.0.fields.is_empty()).and_then(|missing| {
            keys.find_map(|key| {
                let name = key.as_str().filter(|it| !fields.contains(it))?;
                let hint = suggestion(name, [missing]);
                (!hint.is_empty())
                    .then(|| (key.at, format!("there is no field `{name}`{hint}: {self}")))
            })
        });
        if let Some(found) = misspelt {
            (self.0.at, self.0.cause) = found;
        } else if written.is(Group::Variant) && written.children()[0].as_str() == Some("Some") {
            self.0.cause.push_str("; a struct in `Some` has brackets of its own, `Some((…))`");
        }
        self
    }

    fn unknown(what: &str, name: &str, known: &[&str]) -> Self {
        let nearest = suggestion(name, known.iter().copied());
        Self::new(format_args!("unknown {what} `{name:.80}`{nearest}: it has {known:?}"))
    }
}

/// Words that offer the one of `known` that `name` is most like, if it is much like any.
pub(crate) fn suggestion<'a>(name: &str, known: impl IntoIterator<Item = &'a str>) -> String {
    // The distance is quadratic in the lengths.
    const LONGEST: usize = 100;
    if name.len() > LONGEST {
        return String::new();
    }
    let lower = name.to_lowercase();
    let known = known.into_iter().filter(|it| it.len() <= LONGEST && *it != name);
    let nearest = known.map(|it| (strsim::osa_distance(&lower, &it.to_lowercase()), it)).min();
    let nearest = nearest.filter(|it| it.0 <= name.chars().count().div_ceil(3));
    nearest.map_or(String::new(), |it| format!(" (did you mean {:?}?)", it.1))
}

impl Display for Flaw {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0.cause)
    }
}

impl std::error::Error for Flaw {}

impl ser::Error for Flaw {
    fn custom<T: Display>(message: T) -> Self {
        Self::new(message)
    }
}

impl de::Error for Flaw {
    fn custom<T: Display>(message: T) -> Self {
        Self::new(message)
    }

    fn unknown_variant(name: &str, known: &'static [&'static str]) -> Self {
        Self::unknown("variant", name, known)
    }

    fn unknown_field(name: &str, known: &'static [&'static str]) -> Self {
        Self::unknown("field", name, known)
    }
}
