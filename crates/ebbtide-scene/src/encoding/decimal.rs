//! Numbers in JSON and RON.

use crate::value::{Flaw, Integer, Kind};

/// One with no point is an integer, unless it is too large or is minus zero.
pub(super) fn parse_decimal(text: &str) -> Result<Kind<'static>, Flaw> {
    let digits = text.strip_prefix('-');
    let magnitude = digits.unwrap_or(text).parse().ok().filter(|&it| it > 0 || digits.is_none());
    if let Some(integer) = magnitude.and_then(|it| Integer::new(digits.is_some(), it)) {
        return Ok(Kind::Integer(integer));
    }
    match text.parse::<f64>() {
        Ok(float) if float.is_finite() => Ok(Kind::F64(float.to_bits())),
        Ok(_) => Err(Flaw::new(format_args!("the number {text:.40} is too large"))),
        Err(_) => Err(Flaw::new(format_args!("`{text:.40}` is no number"))),
    }
}
