//! Where a mistake in a file is.

use std::fmt;

/// A mistake in a file, or a value that cannot be written. Its `Display` has all that is known.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct FileError {
    pub(crate) file: Option<String>,
    pub(crate) position: Option<(usize, usize)>,
    pub(crate) entity: Option<String>,
    pub(crate) component: Option<String>,
    pub(crate) field: Option<String>,
    pub(crate) cause: String,
    pub(crate) used_by: Vec<String>,
}

impl FileError {
    /// The path of the file, or the name of a prefab that was given as bytes.
    #[must_use]
    pub fn file(&self) -> Option<&str> {
        self.file.as_deref()
    }

    /// The line and the column in a text file. Both count from 1, and a column counts characters.
    #[must_use]
    pub fn position(&self) -> Option<(usize, usize)> {
        self.position
    }

    /// The saved name of the component.
    #[must_use]
    pub fn component(&self) -> Option<&str> {
        self.component.as_deref()
    }

    /// What is wrong, without where.
    #[must_use]
    pub fn cause(&self) -> &str {
        &self.cause
    }

    /// The prefabs through which the file was reached, the nearest first.
    pub fn used_by(&self) -> impl Iterator<Item = &str> {
        self.used_by.iter().map(String::as_str)
    }
}

impl fmt::Display for FileError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (&self.file, self.position) {
            (Some(file), Some((line, column))) => write!(f, "{file}:{line}:{column}: ")?,
            (Some(file), None) => write!(f, "{file}: ")?,
            (None, Some((line, column))) => write!(f, "line {line}, column {column}: ")?,
            (None, None) => {}
        }
        let parts = [
            self.entity.as_ref().map(|it| format!("entity {it}")),
            self.component.as_ref().map(|it| format!("component {it:?}")),
            self.field.as_ref().map(|it| format!("field `{it}`")),
        ];
        if parts.iter().any(Option::is_some) {
            write!(f, "{}: ", Vec::from_iter(parts.into_iter().flatten()).join(", "))?;
        }
        f.write_str(&self.cause)?;
        self.used_by.iter().try_for_each(|it| write!(f, "; used by {it:?}"))
    }
}

/// As `Display`, since an `unwrap` in a test is where these are often read.
impl fmt::Debug for FileError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl std::error::Error for FileError {}
