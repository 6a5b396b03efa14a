//! What can go wrong.

use std::fmt;

/// The deepest that constructions may nest. Deeper chains get [`Error::TooDeep`]. A context that one
/// of them opens is a level too, while it builds its eager services.
pub const MAX_DEPTH: usize = 256;

/// What constructors and hooks fail with, so that `?` works on any error.
pub type BoxError = Box<dyn std::error::Error + Send + Sync>;

/// A failure of the container. A service is given by its `kind:name`, or else by its type.
#[derive(Debug)]
#[non_exhaustive]
pub enum Error {
    /// A service's name is not of the form `kind:name`.
    MalformedName(String),
    /// A kind is empty, or holds a colon or white space.
    MalformedKind(String),
    /// A context's name is empty, starts with `#`, or is a second `root`.
    ReservedContextName(String),
    /// Nothing is registered for a name or type.
    #[non_exhaustive]
    Unknown {
        /// What was asked for.
        service: String,
        /// The service that depends on it, if any.
        needed_by: Option<String>,
        /// Registered names that are spelled much like it.
        suggestions: Vec<String>,
        /// The first few contexts that do have it, but that the lookup was not inside.
        only_within: Vec<String>,
        /// How many more such contexts there are.
        more_contexts: usize,
        /// Whether it is [declared](crate::Provider::given) as something that contexts are opened with.
        is_given: bool,
    },
    /// A name is registered as another type.
    #[non_exhaustive]
    WrongType {
        /// The name.
        service: String,
        /// The type that it has.
        registered: &'static str,
        /// The type that was asked for.
        requested: &'static str,
    },
    /// A factory takes other arguments. A lookup passes `()`.
    #[non_exhaustive]
    WrongArguments {
        /// The service.
        service: String,
        /// The type that it takes.
        expected: &'static str,
        /// The type that was offered.
        given: &'static str,
    },
    /// The registration that would be replaced has a living cached instance.
    InUse(String),
    /// A service depends on itself, by this path.
    Cycle(Vec<String>),
    /// Building this service takes more than [`MAX_DEPTH`] nested constructions.
    TooDeep(String),
    /// A constructor or after-injection hook returned an error of its own.
    #[non_exhaustive]
    Failed {
        /// The service.
        service: String,
        /// The error.
        source: BoxError,
    },
    /// A constructor or after-injection hook panicked.
    #[non_exhaustive]
    Panicked {
        /// The service.
        service: String,
        /// The panic's message.
        message: String,
    },
    /// A [`Property`](crate::Property) was read while it was not assigned.
    #[non_exhaustive]
    Unassigned {
        /// The property's type.
        service: &'static str,
    },
    /// An [implicit injection](crate::Registry::inject) names a property that no member of its kind
    /// declares.
    #[non_exhaustive]
    NoSuchProperty {
        /// The kind.
        kind: String,
        /// The property.
        property: String,
    },
    /// An instance was used after its disposal, or was to be injected while marked for it.
    #[non_exhaustive]
    Disposed {
        /// The service.
        service: String,
        /// The name of its context.
        context: String,
    },
    /// A context was used after its exit began.
    #[non_exhaustive]
    Closed {
        /// What was asked of it.
        service: String,
        /// The context's name.
        context: String,
    },
    /// There is no cached instance, and this way of asking cannot create one.
    #[non_exhaustive]
    NotBuilt {
        /// The service.
        service: String,
        /// The name of the context that was asked.
        context: String,
    },
    /// The engine is not an `Engine<C>` of the requested `C`.
    #[non_exhaustive]
    WrongEngineContext {
        /// The engine's `C`.
        actual: &'static str,
        /// The type that was asked for.
        requested: &'static str,
    },
    /// A context was given an engine or a world that is not its own. Neither was changed.
    #[non_exhaustive]
    WrongEngineOrWorld {
        /// The context's name.
        context: String,
    },
    /// Two open contexts of one name each registered the service within that name. The second would
    /// have replaced the first for both.
    #[non_exhaustive]
    Contested {
        /// The service.
        service: String,
        /// The name of the contexts.
        context: String,
    },
    /// A rule is for a kind that has no members, and is spelled much like one that has.
    #[non_exhaustive]
    NoSuchKind {
        /// The kind of the rule.
        kind: String,
        /// The other.
        suggestion: String,
    },
    /// The entity is not that of an instance, or the instance is disposed.
    NotAnInstance(ebbtide::hecs::Entity),
    /// The context's entity is no destroyable any more, since other code has removed its `Lifecycle`.
    #[non_exhaustive]
    Stranded {
        /// The context's name.
        context: String,
    },
    /// The service cannot be unregistered, since a context was [opened with](crate::Owner::open_with) it.
    #[non_exhaustive]
    OpenedWith {
        /// The service.
        service: String,
        /// The name of that context.
        context: String,
    },
    /// Everything that [`Registry::validate`](crate::Registry::validate) found.
    Invalid(Vec<Error>),
    /// The engine refused something, or a teardown caught panics.
    Engine(ebbtide::Error),
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::MalformedName(name) => {
                write!(f, "{name:?} is not of the form `kind:name`, such as `service:store`")
            }
            Self::MalformedKind(kind) => {
                write!(f, "{kind:?} is not a kind, which is the part of a name before the colon")
            }
            Self::ReservedContextName(name) => {
                write!(f, "a context cannot be given the name {name:?}")
            }
            Self::Unknown {
                service,
                needed_by,
                suggestions,
                only_within,
                more_contexts,
                is_given,
            } => {
                write!(f, "`{service}` is not registered")?;
                if !only_within.is_empty() {
                    write!(f, " outside `{}`", only_within.join("` and `"))?;
                }
                if *more_contexts > 0 {
                    write!(f, " and {more_contexts} more")?;
                }
                if let Some(consumer) = needed_by {
                    write!(f, ", and `{consumer}` needs it")?;
                }
                if *is_given {
                    f.write_str(
                        "; give it with `Owner::open_with` to the context that it is needed from, \
                         which cannot be the root",
                    )?;
                }
                if !suggestions.is_empty() {
                    write!(f, "; did you mean `{}`?", suggestions.join("` or `"))?;
                }
                Ok(())
            }
            Self::WrongType { service, registered, requested } => {
                write!(f, "`{service}` is a `{registered}`, not a `{requested}`")
            }
            Self::WrongArguments { service, expected, given } => write!(
                f,
                "`{service}` is created from `{expected}`, not `{given}`; use a factory of that type"
            ),
            Self::InUse(service) => {
                write!(f, "`{service}` has a living instance; unregister it before replacing it")
            }
            Self::Cycle(path) => write!(f, "dependency cycle: {}", path.join(" -> ")),
            Self::TooDeep(service) => {
                write!(f, "the dependencies of `{service}` nest more than {MAX_DEPTH} deep")
            }
            Self::Failed { service, source } => write!(f, "building `{service}` failed: {source}"),
            Self::Panicked { service, message } => {
                write!(f, "building `{service}` panicked: {message}")
            }
            Self::NoSuchProperty { kind, property } => {
                write!(f, "no `{kind}` has an implicit property `{property}`")
            }
            Self::Unassigned { service } => write!(
                f,
                "the property `{service}` is not assigned; to use it during construction, declare \
                 it as an explicit injection, or use an after-injection hook; if it is implicit, \
                 check the rule for its kind"
            ),
            Self::Disposed { service, context } => {
                write!(f, "`{service}` of the context `{context}` is disposed")
            }
            Self::Closed { service, context } => {
                write!(
                    f,
                    "cannot provide `{service}`: the context `{context}` is closing or closed"
                )
            }
            Self::NotBuilt { service, context } => write!(
                f,
                "`{service}` is not built yet or already disposed in the context `{context}`; only \
                 an `Owner` can create one, outside teardown"
            ),
            Self::WrongEngineContext { actual, requested } => {
                write!(f, "the engine's context is a `{actual}`, not a `{requested}`")
            }
            Self::WrongEngineOrWorld { context } => {
                write!(
                    f,
                    "the context `{context}` was given an engine or a world that is not its own"
                )
            }
            Self::Contested { service, context } => write!(
                f,
                "another `{context}` has registered `{service}` for every `{context}`; give each its \
                 own with `Owner::open_with`"
            ),
            Self::NoSuchKind { kind, suggestion } => {
                write!(
                    f,
                    "there is a rule for `{kind}`, but nothing is of that kind; did you mean `{suggestion}`?"
                )
            }
            Self::NotAnInstance(entity) => {
                write!(f, "entity {entity:?} is not that of a living instance")
            }
            Self::Stranded { context } => write!(
                f,
                "the engine no longer knows the context `{context}`, since other code has removed its \
                 entity's `Lifecycle`"
            ),
            Self::OpenedWith { service, context } => write!(
                f,
                "the context `{context}` was opened with `{service}`, which stays until it exits"
            ),
            Self::Invalid(problems) => {
                f.write_str("the registry is invalid")?;
                problems.iter().try_for_each(|problem| write!(f, "\n- {problem}"))
            }
            Self::Engine(error) => error.fmt(f),
        }
    }
}

impl std::error::Error for Error {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        match self {
            Self::Failed { source, .. } => Some(&**source),
            _ => None,
        }
    }
}

impl From<ebbtide::Error> for Error {
    fn from(error: ebbtide::Error) -> Self {
        Self::Engine(error)
    }
}

impl From<ebbtide::SweepError> for Error {
    fn from(error: ebbtide::SweepError) -> Self {
        Self::Engine(error.into())
    }
}

/// Runs user code, and turns a panic into its message.
pub(crate) fn catch<R>(f: impl FnOnce() -> R) -> Result<R, String> {
    std::panic::catch_unwind(std::panic::AssertUnwindSafe(f)).map_err(message_of)
}

pub(crate) fn message_of(payload: Box<dyn std::any::Any + Send>) -> String {
    match payload.downcast::<String>() {
        Ok(text) => *text,
        Err(other) => other.downcast_ref::<&str>().unwrap_or(&"(not a string)").to_string(),
    }
}

/// An error on its way out. Boxed, it keeps the frames of nested constructions small.
pub(crate) struct Failure(Box<Error>);

impl From<Error> for Failure {
    #[cold]
    fn from(error: Error) -> Self {
        Self(Box::new(error))
    }
}

impl From<ebbtide::Error> for Failure {
    fn from(error: ebbtide::Error) -> Self {
        Error::from(error).into()
    }
}

impl From<Failure> for Error {
    #[cold]
    fn from(failure: Failure) -> Self {
        *failure.0
    }
}
