//! A value as the bytes of each [`Format`], and back. docs/scene-format.md describes them.

#[cfg(feature = "binary")]
mod binary;
#[cfg(any(feature = "json", feature = "ron"))]
mod decimal;
mod encoder;
mod format;
#[cfg(feature = "json")]
mod json;
#[cfg(any(feature = "json", feature = "ron"))]
mod printer;
#[cfg(feature = "ron")]
mod ron;
mod source;
mod text;

pub(crate) use encoder::Encoder;
pub use format::Format;
pub(crate) use format::{FILE_DEPTH, check_version};
pub(crate) use source::Source;
pub use text::decode_text;
