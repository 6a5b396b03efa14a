//! Writing JSON and RON. Each component has one line, whatever its length, so a change moves no other text.

use std::fmt::{Debug, Write as _};

use super::format::Format;
use crate::value::{Group, Kind, Value};

/// The file, its entities, one entity, and its components or overrides.
const LEVELS_ON_LINES: usize = 4;

const KEYWORDS: [&str; 10] =
    ["true", "false", "None", "Some", "inf", "inff32", "inff64", "NaN", "NaNf32", "NaNf64"];

pub(super) struct Printer<'a> {
    out: &'a mut String,
    is_ron: bool,
}

/// The prefix that `name` needs as a word of RON, if it can be one.
fn ron_prefix(name: &Value<'_>) -> Option<&'static str> {
    let name = name.as_str().filter(|it| !it.is_empty())?;
    let has_only =
        |others: &str| name.chars().all(|it| it.is_alphanumeric() || others.contains(it));
    match has_only("_") && !name.starts_with(char::is_numeric) && !KEYWORDS.contains(&name) {
        true => Some(""),
        false => has_only("_.+-").then_some("r#"),
    }
}

/// Whether RON can write it in round brackets and be understood without its type.
fn fits_brackets(value: &Value<'_>) -> bool {
    match &value.kind {
        Kind::Group(Group::Struct, all) => {
            !all.is_empty() && all.iter().step_by(2).all(|it| ron_prefix(it).is_some())
        }
        Kind::Group(Group::Tuple | Group::Newtype, all) => !all.is_empty(),
        other => *other == Kind::Unit,
    }
}

impl<'a> Printer<'a> {
    pub(super) fn new(out: &'a mut String, format: Format) -> Self {
        Self { out, is_ron: format == Format::Ron }
    }

    pub(super) fn new_line(&mut self, level: usize) {
        self.out.push('\n');
        self.out.extend(std::iter::repeat_n(if self.is_ron { "    " } else { "  " }, level));
    }

    /// `level` counts the brackets that it is in. What JSON cannot hold is written as something else.
    pub(super) fn value(&mut self, value: &Value<'_>, level: usize) {
        match &value.kind {
            Kind::Unit if self.is_ron => self.out.push_str("()"),
            Kind::None | Kind::Null if self.is_ron => self.out.push_str("None"),
            Kind::Null | Kind::Unit | Kind::None => self.out.push_str("null"),
            Kind::Bool(_) | Kind::Integer(_) => _ = write!(self.out, "{value}"),
            Kind::F32(bits) => {
                let float = f32::from_bits(*bits);
                // It is parsed as an `f64` first, and for one float that rounds the other way.
                match format!("{float:?}").parse::<f64>().is_ok_and(|it| it as f32 == float) {
                    true => self.float(float, false),
                    false => {
                        self.float(f64::from(float), float.is_nan() && float.is_sign_negative())
                    }
                }
            }
            Kind::F64(bits) => {
                let float = f64::from_bits(*bits);
                self.float(float, float.is_nan() && float.is_sign_negative());
            }
            Kind::Char(it) if self.is_ron => _ = write!(self.out, "{it:?}"),
            Kind::Char(it) => self.string(it.encode_utf8(&mut [0; 4]), *it == '#'),
            Kind::Text(it) => self.string(it, false),
            Kind::Verbatim(it) => self.string(it, true),
            Kind::Bytes(it) if self.is_ron => _ = write!(self.out, "b\"{}\"", it.escape_ascii()),
            Kind::Bytes(it) => _ = write!(self.out, "{it:?}"),
            Kind::Reference(_) => unreachable!("it has been given its path"),
            Kind::Group(group, children) => self.group(value, *group, children, level),
        }
    }

    fn float(&mut self, float: impl Debug, needs_sign: bool) {
        _ = write!(self.out, "{}{float:?}", if needs_sign { "-" } else { "" });
    }

    fn string(&mut self, text: &str, escapes_first: bool) {
        self.out.push('"');
        for (offset, character) in text.char_indices() {
            match character {
                '"' | '\\' | '\n' | '\r' | '\t' => self.out.extend(character.escape_default()),
                _ if !(character.is_control() || escapes_first && offset == 0) => {
                    self.out.push(character)
                }
                _ if self.is_ron => self.out.extend(character.escape_unicode()),
                _ => _ = write!(self.out, "\\u{:04x}", u32::from(character)),
            }
        }
        self.out.push('"');
    }

    fn word(&mut self, name: &Value<'_>) {
        self.out.extend(ron_prefix(name).into_iter().chain(name.as_str()));
    }

    fn key(&mut self, key: &Value<'_>) {
        match (&key.kind, key.children()) {
            _ if self.is_ron => self.value(key, LEVELS_ON_LINES),
            (Kind::Text(_) | Kind::Verbatim(_) | Kind::Char(_), _) => {
                self.value(key, LEVELS_ON_LINES)
            }
            (Kind::Group(Group::Newtype | Group::Some | Group::Variant, _), [inner]) => {
                self.key(inner)
            }
            _ => {
                let mut text = String::new();
                Printer { out: &mut text, is_ron: false }.value(key, LEVELS_ON_LINES);
                self.string(&text, false);
            }
        }
    }

    fn group(&mut self, value: &Value<'_>, group: Group, children: &[Value<'_>], level: usize) {
        let is_round = self.is_ron && fits_brackets(value);
        match (group, children) {
            (Group::Some | Group::Newtype, [inner]) if !self.is_ron => self.value(inner, level),
            (Group::Some, _) => self.items(["Some(", ")"], children, None, level),
            (Group::Variant, [name, payload @ ..])
                if self.is_ron
                    && ron_prefix(name).is_some()
                    && payload.iter().all(fits_brackets) =>
            {
                self.word(name);
                payload.iter().for_each(|it| self.value(it, level));
            }
            (Group::Variant, [name]) => self.value(name, level),
            (Group::Variant, [name, payload]) if payload.is(Group::Newtype) => {
                let entry = [name.clone(), payload.children()[0].clone()];
                self.items(["{", "}"], &entry, Some(Self::key), level);
            }
            (Group::Tuple, [_]) if is_round => {
                self.items(["(", ",)"], children, None, LEVELS_ON_LINES)
            }
            (Group::Tuple | Group::Newtype, _) if is_round => {
                self.items(["(", ")"], children, None, level)
            }
            (Group::Tuple | Group::Newtype | Group::List, _) => {
                self.items(["[", "]"], children, None, level)
            }
            (Group::Struct, _) if is_round => {
                self.items(["(", ")"], children, Some(Self::word), level)
            }
            (Group::Struct | Group::Map | Group::Variant, _) => {
                self.items(["{", "}"], children, Some(Self::key), level);
            }
        }
    }

    fn items(
        &mut self,
        [open, close]: [&str; 2],
        children: &[Value<'_>],
        key: Option<fn(&mut Self, &Value<'_>)>,
        level: usize,
    ) {
        let is_on_lines = level < LEVELS_ON_LINES
            && children.first().is_some_and(|it| key.is_some() || it.is(Group::Struct));
        self.out.push_str(open);
        for (index, item) in children.chunks(1 + usize::from(key.is_some())).enumerate() {
            self.out.push_str(if index == 0 {
                ""
            } else if is_on_lines {
                ","
            } else {
                ", "
            });
            if is_on_lines {
                self.new_line(level + 1);
            }
            if let Some(key) = key {
                key(self, &item[0]);
                self.out.push_str(": ");
            }
            self.value(
                &item[item.len() - 1],
                if is_on_lines { level + 1 } else { LEVELS_ON_LINES },
            );
        }
        if is_on_lines {
            self.out.extend(self.is_ron.then_some(','));
            self.new_line(level);
        }
        self.out.push_str(close);
    }
}
