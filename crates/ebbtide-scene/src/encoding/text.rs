//! Text files as editors save them.

use std::borrow::Cow;

use crate::error::Error;

/// The text in the `bytes` of a file, without its byte order mark, which JSON and RON parsers refuse.
///
/// # Errors
///
/// If it is neither UTF-8 nor UTF-16.
///
/// ```
/// assert_eq!(ebbtide_scene::decode_text(b"\xEF\xBB\xBF{}")?, "{}");
/// assert_eq!(ebbtide_scene::decode_text(b"\xFF\xFE{\0}\0")?, "{}");
/// # Ok::<(), ebbtide_scene::Error>(())
/// ```
pub fn decode_text(bytes: &[u8]) -> Result<Cow<'_, str>, Error> {
    let utf_16 = |rest: &[u8], unit: fn([u8; 2]) -> u16| {
        let (pairs, []) = rest.as_chunks() else { return None };
        char::decode_utf16(pairs.iter().copied().map(unit)).collect::<Result<_, _>>().ok()
    };
    let text = match bytes {
        [0xFF, 0xFE, rest @ ..] => utf_16(rest, u16::from_le_bytes),
        [0xFE, 0xFF, rest @ ..] => utf_16(rest, u16::from_be_bytes),
        // A scene begins with an ASCII character, so a zero beside that tells the byte order.
        [1..0x80, 0, ..] => utf_16(bytes, u16::from_le_bytes),
        [0, 1..0x80, ..] => utf_16(bytes, u16::from_be_bytes),
        [0xEF, 0xBB, 0xBF, rest @ ..] | rest => str::from_utf8(rest).ok().map(Cow::Borrowed),
    };
    text.ok_or(Error::NotText)
}
