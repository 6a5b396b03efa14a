//! A file that is being read: which format it has, and where in it a flaw is.

use std::borrow::Cow;
use std::sync::OnceLock;

use super::format::{Format, MAGIC};
use super::text::decode_text;
use crate::error::Error;
use crate::file_error::FileError;
use crate::value::{Flaw, Offset, Value};

/// How large a text file may be.
const MOST_BYTES: usize = 1 << 31;

pub(crate) struct Source<'a> {
    /// For messages.
    name: Option<String>,
    content: Content<'a>,
    line_starts: OnceLock<Vec<usize>>,
}

enum Content<'a> {
    /// Each line ends in `\n`, whatever it ended in.
    Text(Cow<'a, str>),
    Unpacked(Vec<u8>),
}

impl<'a> Source<'a> {
    /// For flaws that are in no file.
    pub(crate) fn none() -> Self {
        Self { name: None, content: Content::Unpacked(Vec::new()), line_starts: OnceLock::new() }
    }

    /// For flaws in what was to be written to `name`.
    pub(crate) fn named(name: String) -> Self {
        Self { name: Some(name), ..Self::none() }
    }

    pub(crate) fn new(name: Option<String>, bytes: &'a [u8]) -> Result<Self, Error> {
        let source = Self { name, ..Self::none() };
        let content = match bytes.starts_with(MAGIC) {
            #[cfg(feature = "binary")]
            true => super::binary::unpack(bytes).map(Content::Unpacked),
            #[cfg(not(feature = "binary"))]
            true => Err(Format::Binary.switched_off()),
            false => text_of(bytes).map(Content::Text),
        };
        Ok(Self { content: content.map_err(|it| source.error(it))?, ..source })
    }

    /// Refuses a file of `len` bytes, before it is read.
    #[cfg(all(
        any(feature = "binary", feature = "json", feature = "ron"),
        not(target_family = "wasm")
    ))]
    pub(crate) fn check_length(&self, len: u64) -> Result<(), Error> {
        check_length(len.try_into().unwrap_or(usize::MAX)).map_err(|it| self.error(it))
    }

    /// One that is past the limit is not read at all.
    #[cfg(not(target_family = "wasm"))]
    pub(crate) fn read_file(path: &std::path::Path) -> Result<Vec<u8>, Error> {
        let failed = |error| Error::of_io(path, &error);
        Self::named(path.display().to_string())
            .check_length(std::fs::metadata(path).map_err(failed)?.len())?;
        std::fs::read(path).map_err(failed)
    }

    pub(crate) fn into_owned(self) -> Source<'static> {
        let content = match self.content {
            Content::Text(text) => Content::Text(text.into_owned().into()),
            Content::Unpacked(bytes) => Content::Unpacked(bytes),
        };
        Source { content, name: self.name, line_starts: self.line_starts }
    }

    #[cfg(all(feature = "watch", not(target_family = "wasm")))]
    pub(crate) fn name(&self) -> Option<&str> {
        self.name.as_deref()
    }

    /// The same however an editor has encoded the file.
    pub(crate) fn bytes(&self) -> &[u8] {
        match &self.content {
            Content::Text(text) => text.as_bytes(),
            Content::Unpacked(bytes) => bytes,
        }
    }

    pub(crate) fn parse(&self) -> Result<Value<'_>, Error> {
        let parsed = match &self.content {
            Content::Text(text) => format_of(text)
                .and_then(|format| parse_text(text, format))
                .map_err(|flaw| with_invisible_cause(flaw, text)),
            #[cfg(feature = "binary")]
            Content::Unpacked(bytes) => super::binary::parse(bytes),
            #[cfg(not(feature = "binary"))]
            Content::Unpacked(_) => Err(Format::Binary.switched_off()),
        };
        parsed.map_err(|it| self.error(it))
    }

    pub(crate) fn error(&self, flaw: Flaw) -> Error {
        Error::File(Box::new(self.locate(flaw)))
    }

    pub(crate) fn locate(&self, Flaw(details): Flaw) -> FileError {
        let fields = Vec::from_iter(details.fields.iter().rev().map(String::as_str));
        FileError {
            file: self.name.clone(),
            position: details.at.get().and_then(|it| self.line_and_column(it)),
            field: (!fields.is_empty()).then(|| fields.join(".")),
            entity: details.entity,
            component: details.component,
            cause: details.cause,
            used_by: Vec::new(),
        }
    }

    fn line_and_column(&self, offset: usize) -> Option<(usize, usize)> {
        let Content::Text(text) = &self.content else { return None };
        let starts = self.line_starts.get_or_init(|| {
            [0].into_iter().chain(text.match_indices('\n').map(|it| it.0 + 1)).collect()
        });
        let line = starts.partition_point(|&it| it <= offset);
        Some((line, text.get(starts[line - 1]..offset)?.chars().count() + 1))
    }
}

pub(super) fn check_length(len: usize) -> Result<(), Flaw> {
    match len {
        ..MOST_BYTES => Ok(()),
        _ => Err(Flaw::new(format_args!(
            "the file is too large: the limit is {} GiB",
            MOST_BYTES >> 30
        ))),
    }
}

fn text_of(bytes: &[u8]) -> Result<Cow<'_, str>, Flaw> {
    check_length(bytes.len())?;
    match decode_text(bytes) {
        _ if is_nearly_binary(bytes) => Err(Flaw::new(
            "the file is damaged: its header has been changed, as by a transfer as text",
        )),
        Ok(text) if text.contains('\r') => Ok(with_plain_line_ends(&text).into()),
        Ok(text) => Ok(text),
        Err(_) if MAGIC.starts_with(bytes) => {
            Err(Flaw::new("the file is damaged: it is cut short"))
        }
        Err(_) => {
            let valid = bytes.utf8_chunks().next().map_or("", |it| it.valid());
            Err(Flaw::new(format_args!(
                "the file is neither a binary scene nor text in UTF-8 or UTF-16, as line {} shows; if it is text, \
                 save it with the encoding UTF-8",
                valid.split('\n').count()
            )))
        }
    }
}

/// Whether it has either half of [`MAGIC`].
fn is_nearly_binary(bytes: &[u8]) -> bool {
    bytes.first_chunk::<8>().is_some_and(|it| it[..4] == MAGIC[..4] || it[4..] == MAGIC[4..])
}

fn with_plain_line_ends(text: &str) -> String {
    // The `ron` crate writes that character with no escape.
    const RETURN: &str = "'\r'";
    let parts = text.split(RETURN).map(|it| it.replace("\r\n", "\n").replace('\r', "\n"));
    Vec::from_iter(parts).join(RETURN)
}

/// It looks past comments, so that one in JSON is refused as such.
fn format_of(text: &str) -> Result<Format, Flaw> {
    let mut rest = text.trim_start();
    while let Some((_, after)) = match rest.as_bytes() {
        [b'/', b'/', ..] => rest.split_once('\n'),
        [b'/', b'*', ..] => rest[2..].split_once("*/").filter(|it| !it.0.contains("/*")),
        _ => None,
    } {
        rest = after.trim_start();
    }
    match rest.chars().next() {
        Some('{') => Ok(Format::Json),
        Some(_) => Ok(Format::Ron),
        None => Err(Flaw::new("the file is empty")),
    }
}

pub(super) fn parse_text(text: &str, format: Format) -> Result<Value<'_>, Flaw> {
    type Parse = fn(&str) -> Result<Value<'_>, Flaw>;
    let parse: Option<Parse> = match format {
        #[cfg(feature = "json")]
        Format::Json => Some(super::json::parse),
        #[cfg(feature = "ron")]
        Format::Ron => Some(super::ron::parse),
        _ => None,
    };
    parse.ok_or_else(|| format.switched_off())?(text)
}

/// Names what a parser has stopped at, where an editor would not show it or the parser's words would not help.
fn with_invisible_cause(flaw: Flaw, text: &str) -> Flaw {
    let Some(offset) = flaw.0.at.get() else { return flaw };
    let rest = text.get(offset..).unwrap_or_default();
    let cause = match rest.chars().next() {
        Some('“' | '”' | '‘' | '’') => "this is a curly quote; use a straight one",
        Some('\u{A0}' | '\u{202F}') => "this is a no-break space; use an ordinary one",
        Some('\u{FEFF}' | '\u{200B}') => {
            "here is an invisible character, a byte order mark or a zero-width space"
        }
        Some('\u{2212}' | '–') => "this is a dash or a typeset minus; use `-`",
        Some('\u{1B}') => "here is a terminal's colour code, an escape character",
        Some('\0') => "here is a NUL byte, as a crash or another encoding than UTF-8 leaves",
        Some('\u{1A}') => "here is an end-of-file character, Ctrl-Z",
        _ if rest.starts_with("<<<<<<<") => "here is a merge conflict",
        _ if rest.starts_with("```") => "here is a Markdown code fence",
        _ => return flaw,
    };
    Flaw::new(cause).at(Offset::new(offset))
}
