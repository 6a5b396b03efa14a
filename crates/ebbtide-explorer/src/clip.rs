//! The game's text, cut short so that no frame pays for a long one.

use std::fmt::{self, Write};

pub(crate) const ELLIPSIS: char = '…';

/// Refuses what does not fit, which ends the formatting that writes to it.
pub(crate) struct Clip {
    pub(crate) text: String,
    pub(crate) is_cut: bool,
    room: usize,
}

impl Clip {
    pub(crate) fn new(bytes: usize) -> Self {
        Self { text: String::new(), is_cut: false, room: bytes }
    }
}

impl Write for Clip {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        if self.is_cut {
            return Err(fmt::Error);
        }
        let kept = start_of(text, self.room);
        self.text.push_str(kept);
        (self.room, self.is_cut) = (self.room - kept.len(), kept.len() < text.len());
        self.text.extend(self.is_cut.then_some(ELLIPSIS));
        if self.is_cut { Err(fmt::Error) } else { Ok(()) }
    }
}

pub(crate) fn start_of(text: &str, bytes: usize) -> &str {
    &text[..text.floor_char_boundary(bytes)]
}

pub(crate) fn clipped(text: impl fmt::Display, bytes: usize) -> String {
    let mut clip = Clip::new(bytes);
    _ = write!(clip, "{text}");
    clip.text
}
