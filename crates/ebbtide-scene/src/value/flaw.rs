//! What is wrong with a value, and where, before it is known which file that is in.

use std::fmt::{self, Display};

use serde::{de, ser};

use super::model::{MOST_DEPTH, Offset, Value};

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
