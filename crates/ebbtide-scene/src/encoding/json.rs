//! Reading JSON. serde_json takes it apart a level at a time, which keeps where each value is and all its digits.

use std::borrow::Cow;
use std::fmt;

use serde::de::{Deserializer as _, MapAccess, Visitor};
use serde_json::value::RawValue;

use super::decimal::parse_decimal;
use super::format::FILE_DEPTH;
use crate::value::{Flaw, Group, Kind, Offset, Value};

pub(super) fn parse(text: &str) -> Result<Value<'_>, Flaw> {
    check_depth(text)?;
    let whole: &RawValue = serde_json::from_str(text).map_err(|it| flaw_in(text, 0, &it))?;
    convert(whole.get(), text)
}

/// First, since each level reads all that is below it.
fn check_depth(text: &str) -> Result<(), Flaw> {
    let (mut depth, mut is_in_string, mut bytes) = (0_usize, false, text.bytes().enumerate());
    while let Some((offset, byte)) = bytes.next() {
        match (byte, is_in_string) {
            (b'"', _) => is_in_string = !is_in_string,
            (b'\\', true) => _ = bytes.next(),
            (b'[' | b'{', false) if depth == FILE_DEPTH => {
                return Err(Flaw::too_deep().at(Offset::new(offset)));
            }
            (b'[' | b'{', false) => depth += 1,
            (b']' | b'}', false) => depth = depth.saturating_sub(1),
            _ => {}
        }
    }
    Ok(())
}

/// For an error in `part`, which is at `start` in its file.
fn flaw_in(part: &str, start: usize, error: &serde_json::Error) -> Flaw {
    let line: usize =
        part.split_inclusive('\n').take(error.line().saturating_sub(1)).map(str::len).sum();
    let offset = part.floor_char_boundary(line + error.column().saturating_sub(1));
    let (before, after) = part.split_at(offset);
    let message = error.to_string();
    let cause = match after.chars().next() {
        _ if error.is_eof() || matches!(after, "-" | "." | "e" | "E" | "+") => {
            "the file ends too soon"
        }
        Some(']' | '}') if before.trim_end().ends_with(',') => "JSON allows no trailing comma",
        Some('/' | '#') => "JSON allows no comments",
        _ if ["NaN", "Infinity"].iter().any(|it| after.starts_with(it)) => {
            "JSON allows no NaN and no infinity"
        }
        Some('\'') => "JSON has text in double quotes",
        _ => message.rsplit_once(" at line ").map_or(&*message, |it| it.0),
    };
    Flaw::new(cause).at(Offset::new(start + offset))
}

/// `part` is a slice of `text`, and one well-formed value.
fn convert<'a>(part: &'a str, text: &str) -> Result<Value<'a>, Flaw> {
    let start = part.as_ptr().addr() - text.as_ptr().addr();
    let flaw = |error| flaw_in(part, start, &error);
    let group = |group, parts: Vec<&'a RawValue>| {
        let children = parts.into_iter().map(|it| convert(it.get(), text));
        children.collect::<Result<_, _>>().map(|it| Kind::Group(group, it))
    };
    let kind = match part.as_bytes()[0] {
        b'n' => Kind::Null,
        first @ (b't' | b'f') => Kind::Bool(first == b't'),
        b'[' => group(Group::List, serde_json::from_str(part).map_err(flaw)?)?,
        b'{' => {
            let mut object = serde_json::Deserializer::from_str(part);
            group(Group::Map, object.deserialize_map(KeysAndValues).map_err(flaw)?)?
        }
        b'"' if part.contains('\\') => {
            let string: String = serde_json::from_str(part).map_err(flaw)?;
            let is_verbatim = string.starts_with('#') && !part.starts_with("\"#");
            (if is_verbatim { Kind::Verbatim } else { Kind::Text })(Cow::Owned(string))
        }
        b'"' => Kind::Text(Cow::Borrowed(&part[1..part.len() - 1])),
        _ => parse_decimal(part).map_err(|it| it.at(Offset::new(start)))?,
    };
    Ok(Value::from(kind).found_at(start))
}

struct KeysAndValues;

impl<'de> Visitor<'de> for KeysAndValues {
    type Value = Vec<&'de RawValue>;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an object")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Self::Value, A::Error> {
        let mut parts = Vec::new();
        while let Some((key, value)) = map.next_entry()? {
            parts.extend::<[&RawValue; 2]>([key, value]);
        }
        Ok(parts)
    }
}
