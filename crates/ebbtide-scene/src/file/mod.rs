//! Scenes through serde. docs/scene-format.md describes the format.

mod assemble;
mod format;
mod read;
mod text;
mod write;

pub use text::decode_text;
