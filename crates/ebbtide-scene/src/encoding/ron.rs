//! Reading RON.
//!
//! The `ron` crate drops the names of variants unless it is told the type, and an override or a mod's component has
//! none yet. The tests check this parser against what that crate writes.

use std::borrow::Cow;
use std::fmt::Display;

use super::decimal::parse_decimal;
use super::format::FILE_DEPTH;
use crate::value::{Flaw, Group, Integer, Kind, Offset, Value};

const SUFFIXES: [&str; 12] =
    ["i8", "i16", "i32", "i64", "i128", "u8", "u16", "u32", "u64", "u128", "f32", "f64"];

pub(super) fn parse(text: &str) -> Result<Value<'_>, Flaw> {
    let mut parser = Parser { len: text.len(), rest: text, depth: 0 };
    // What an extension allows is allowed without it.
    while parser.take("#![")? {
        parser.take_while(|it| it != ']');
        parser.expect("]")?;
    }
    let value = parser.value()?;
    parser.skip_space()?;
    if parser.rest.is_empty() { Ok(value) } else { Err(parser.expected("the end of the file")) }
}

struct Parser<'a> {
    /// Of the whole text.
    len: usize,
    rest: &'a str,
    depth: usize,
}

type ReadKey<'a> = fn(&mut Parser<'a>) -> Result<Value<'a>, Flaw>;

fn is_in_name(character: char) -> bool {
    character.is_alphanumeric() || character == '_'
}

impl<'a> Parser<'a> {
    fn offset(&self) -> usize {
        self.len - self.rest.len()
    }

    fn flaw(&self, cause: impl Display) -> Flaw {
        Flaw::new(cause).at(Offset::new(self.offset()))
    }

    fn expected(&self, what: impl Display) -> Flaw {
        match self.rest.chars().next() {
            Some(found) => self.flaw(format_args!("expected {what}, and found {found:?}")),
            None => self.flaw(format_args!("the file ends too soon: expected {what}")),
        }
    }

    fn take_while(&mut self, is_taken: impl Fn(char) -> bool) -> &'a str {
        let end = self.rest.find(|it| !is_taken(it)).unwrap_or(self.rest.len());
        let taken;
        (taken, self.rest) = self.rest.split_at(end);
        taken
    }

    /// Takes `token` if it comes next, with no space before it.
    fn take_here(&mut self, token: &str) -> bool {
        self.rest.strip_prefix(token).map(|rest| self.rest = rest).is_some()
    }

    fn take(&mut self, token: &str) -> Result<bool, Flaw> {
        self.skip_space().map(|()| self.take_here(token))
    }

    fn expect(&mut self, token: &str) -> Result<(), Flaw> {
        if self.take(token)? { Ok(()) } else { Err(self.expected(format_args!("`{token}`"))) }
    }

    fn next_char(&mut self) -> Option<char> {
        self.rest.chars().next().inspect(|it| self.rest = &self.rest[it.len_utf8()..])
    }

    fn skip_space(&mut self) -> Result<(), Flaw> {
        loop {
            self.rest = self.rest.trim_start();
            let start = Offset::new(self.offset());
            if self.take_here("//") {
                self.take_while(|it| it != '\n');
            } else if self.take_here("/*") {
                let mut open = 1_usize;
                while open > 0 {
                    if self.take_here("/*") {
                        open += 1;
                    } else if self.take_here("*/") {
                        open -= 1;
                    } else if self.next_char().is_none() {
                        return Err(Flaw::new("this comment has no end").at(start));
                    }
                }
            } else {
                return Ok(());
            }
        }
    }

    fn value(&mut self) -> Result<Value<'a>, Flaw> {
        self.skip_space()?;
        let start = self.offset();
        let kind = match self.rest.as_bytes() {
            [b'(', ..] => self.parentheses(),
            [b'[', ..] => self.children("]", None).map(|it| Kind::Group(Group::List, it.0)),
            [b'{', ..] => {
                self.children("}", Some(Self::value)).map(|it| Kind::Group(Group::Map, it.0))
            }
            [b'0'..=b'9' | b'+' | b'-' | b'.', ..] => self.number(),
            _ => self.quoted().transpose().unwrap_or_else(|| self.named()),
        };
        Ok(Value::from(kind.map_err(|it| it.at(Offset::new(start)))?).found_at(start))
    }

    /// From the opening bracket to `end`. Also tells whether a comma came last.
    fn children(
        &mut self,
        end: &str,
        key: Option<ReadKey<'a>>,
    ) -> Result<(Vec<Value<'a>>, bool), Flaw> {
        if self.depth == FILE_DEPTH {
            return Err(Flaw::too_deep());
        }
        self.next_char();
        self.depth += 1;
        let (mut children, mut has_comma) = (Vec::new(), false);
        while !self.take(end)? {
            if end == ")" && self.rest.starts_with(':') {
                return Err(self.flaw(
                    "a field has no quotes, and a name in quotes is the key of a map, in `{}`",
                ));
            } else if !has_comma && !children.is_empty() {
                return Err(self.expected(format_args!("`,` or `{end}`")));
            } else if let Some(key) = key {
                children.push(key(self)?);
                self.expect(":")?;
            }
            children.push(self.value()?);
            has_comma = self.take(",")?;
        }
        self.depth -= 1;
        Ok((children, has_comma))
    }

    fn parentheses(&mut self) -> Result<Kind<'a>, Flaw> {
        let mut ahead = Parser { rest: &self.rest[1..], ..*self };
        ahead.skip_space()?;
        if ahead.name().is_some() && ahead.take(":")? {
            return Ok(Kind::Group(Group::Struct, self.children(")", Some(Self::field))?.0));
        }
        let (children, has_comma) = self.children(")", None)?;
        Ok(match children.len() {
            0 => Kind::Unit,
            1 if !has_comma => Kind::Group(Group::Newtype, children),
            _ => Kind::Group(Group::Tuple, children),
        })
    }

    fn field(&mut self) -> Result<Value<'a>, Flaw> {
        let start = self.offset();
        let name = self.name().ok_or_else(|| self.expected("the name of a field"))?;
        Ok(Value::text(name).found_at(start))
    }

    fn name(&mut self) -> Option<&'a str> {
        let name = match self.take_here("r#") {
            true => self.take_while(|it| is_in_name(it) || ".+-".contains(it)),
            false => self.take_while(is_in_name),
        };
        (!name.is_empty()).then_some(name)
    }

    /// A keyword, a variant, or a struct with its name.
    fn named(&mut self) -> Result<Kind<'a>, Flaw> {
        let (start, is_raw) = (self.offset(), self.rest.starts_with("r#"));
        let name = self.name().ok_or_else(|| self.expected("a value"))?;
        match (name, is_raw) {
            ("true" | "false", false) => return Ok(Kind::Bool(name == "true")),
            ("None", false) => return Ok(Kind::None),
            (_, false) if let Some(float) = not_finite(name) => {
                return Ok(Kind::F64(float.to_bits()));
            }
            _ => self.skip_space()?,
        }
        let (name_value, payload_start) = (Value::text(name).found_at(start), self.offset());
        if !self.rest.starts_with('(') {
            return Ok(Kind::Group(Group::Variant, vec![name_value]));
        }
        Ok(match self.parentheses()? {
            Kind::Group(Group::Newtype | Group::Tuple, inner)
                if name == "Some" && !is_raw && inner.len() == 1 =>
            {
                Kind::Group(Group::Some, inner)
            }
            payload => Kind::Group(
                Group::Variant,
                vec![name_value, Value::from(payload).found_at(payload_start)],
            ),
        })
    }

    fn number(&mut self) -> Result<Kind<'a>, Flaw> {
        let is_negative = !self.take_here("+") && self.take_here("-");
        let word = self.take_while(|it| is_in_name(it) || ".+-".contains(it));
        if word.is_empty() {
            return Err(self.expected("a digit"));
        }
        let no_number = || Flaw::new(format_args!("`{word:.40}` is no number"));
        if let Some(float) = not_finite(word) {
            return Ok(Kind::F64(if is_negative { -float } else { float }.to_bits()));
        }
        let radix =
            [("0x", 16), ("0o", 8), ("0b", 2)].into_iter().find(|it| word.starts_with(it.0));
        // In hex, `f32` is three digits.
        let mut suffixes = SUFFIXES.iter().filter(|it| radix.is_none() || !it.starts_with('f'));
        let digits = suffixes.find_map(|it| word.strip_suffix(it)).unwrap_or(word).replace('_', "");
        match radix {
            Some((_, radix)) => {
                let magnitude = u128::from_str_radix(&digits[2..], radix).ok();
                magnitude
                    .and_then(|it| Integer::new(is_negative, it))
                    .map(Kind::Integer)
                    .ok_or_else(no_number)
            }
            None if !digits.starts_with(|it: char| it.is_ascii_digit() || it == '.') => {
                Err(no_number())
            }
            None => parse_decimal(&if is_negative { format!("-{digits}") } else { digits }),
        }
    }

    /// Text, bytes or a character, if that is what comes next.
    fn quoted(&mut self) -> Result<Option<Kind<'a>>, Flaw> {
        let mut ahead = Parser { ..*self };
        let (is_bytes, is_raw) = (ahead.take_here("b"), ahead.take_here("r"));
        let hashes = ahead.take_while(|it| is_raw && it == '#');
        let quote = match ahead.next_char() {
            Some('"') => '"',
            Some('\'') if !is_raw => '\'',
            _ => return Ok(None),
        };
        self.rest = ahead.rest;
        let may_be_path = self.rest.starts_with('#');
        let bytes = match is_raw {
            true => {
                let inside;
                (inside, self.rest) =
                    self.rest.split_once(&format!("\"{hashes}")).ok_or_else(unclosed)?;
                Cow::Borrowed(inside.as_bytes())
            }
            false => self.unescaped(quote)?,
        };
        let not_one = || Flaw::new("single quotes hold one character, and text has double quotes");
        if is_bytes {
            return match (quote, &*bytes) {
                ('"', _) => Ok(Some(Kind::Bytes(bytes))),
                (_, &[byte]) => Ok(Some(Kind::Integer(u128::from(byte).into()))),
                _ => Err(not_one()),
            };
        }
        let text = match bytes {
            Cow::Borrowed(bytes) => str::from_utf8(bytes).ok().map(Cow::Borrowed),
            Cow::Owned(bytes) => String::from_utf8(bytes).ok().map(Cow::Owned),
        };
        Ok(Some(match text.ok_or_else(|| Flaw::new("the escapes in this text are not UTF-8"))? {
            text if quote == '\'' => Kind::Char(text.parse().map_err(|_| not_one())?),
            text if text.starts_with('#') && !may_be_path => Kind::Verbatim(text),
            text => Kind::Text(text),
        }))
    }

    /// Up to the closing `quote`, which it takes too.
    fn unescaped(&mut self, quote: char) -> Result<Cow<'a, [u8]>, Flaw> {
        let is_plain = |it| it != quote && it != '\\';
        let mut bytes = Cow::Borrowed(self.take_while(is_plain).as_bytes());
        while self.next_char().ok_or_else(unclosed)? != quote {
            let at = Offset::new(self.offset() - 1);
            let no_escape =
                || Flaw::new(r"this is no escape; a backslash itself is written `\\`").at(at);
            self.escape(bytes.to_mut()).ok_or_else(no_escape)?;
            bytes.to_mut().extend(self.take_while(is_plain).bytes());
        }
        Ok(bytes)
    }

    fn escape(&mut self, out: &mut Vec<u8>) -> Option<()> {
        let character = match self.next_char()? {
            'n' => '\n',
            'r' => '\r',
            't' => '\t',
            '0' => '\0',
            same @ ('\\' | '"' | '\'') => same,
            'x' => {
                let digits;
                (digits, self.rest) = self.rest.split_at_checked(2)?;
                return u8::from_str_radix(digits, 16).ok().map(|it| out.push(it));
            }
            'u' if self.take_here("{") => {
                let code =
                    u32::from_str_radix(self.take_while(|it| it.is_ascii_hexdigit()), 16).ok()?;
                char::from_u32(code).filter(|_| self.take_here("}"))?
            }
            _ => return None,
        };
        out.extend(character.encode_utf8(&mut [0; 4]).bytes());
        Some(())
    }
}

fn unclosed() -> Flaw {
    Flaw::new("the file ends too soon: this quote is never closed")
}

fn not_finite(word: &str) -> Option<f64> {
    match word {
        "inf" | "inff32" | "inff64" => Some(f64::INFINITY),
        "NaN" | "NaNf32" | "NaNf64" => Some(f64::NAN),
        _ => None,
    }
}
