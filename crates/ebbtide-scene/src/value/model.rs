//! The tree of a value.

use std::borrow::Cow;
use std::cmp::Ordering;
use std::fmt;

/// How many levels one component may have. All that walks a value recurses, so whatever makes one keeps to a limit.
pub(crate) const MOST_DEPTH: usize = 128;

/// The target of a reference that dangles.
pub(crate) const NOWHERE: u32 = u32::MAX;

/// A generation that no game gets to.
const PLACEHOLDER_GENERATION: u64 = 0xEBB7_1DE5;

/// The bits of the `Entity` that stands for `target` while a component passes through serde. hecs writes a handle
/// as a bare number, so only its value can tell it from other numbers.
pub(crate) fn placeholder(target: u32) -> u64 {
    PLACEHOLDER_GENERATION << 32 | u64::from(target)
}

pub(crate) fn placeholder_target(bits: u64) -> Option<u32> {
    (bits >> 32 == PLACEHOLDER_GENERATION).then_some(bits as u32)
}

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Value<'a> {
    pub(crate) kind: Kind<'a>,
    /// Tells apart Rust types that a file writes alike, as an untagged enum's may be. 0 for what was parsed.
    pub(crate) type_mark: u32,
    pub(crate) at: Offset,
}

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Kind<'a> {
    /// JSON's, which is either of the next two.
    Null,
    Unit,
    None,
    Bool(bool),
    Integer(Integer),
    /// Floats are their bits, so that they compare exactly.
    F32(u32),
    F64(u64),
    Char(char),
    /// If it begins with `#`, it is a path wherever an `Entity` can stand.
    Text(Cow<'a, str>),
    /// Text whose `#` is escaped, and which is never a path.
    Verbatim(Cow<'a, str>),
    Bytes(Cow<'a, [u8]>),
    /// An entity, by its number in a scene or a prefab.
    Reference(u32),
    Group(Group, Vec<Value<'a>>),
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Group {
    Some,
    Newtype,
    Tuple,
    List,
    /// Keys and values take turns, as in a map.
    Struct,
    Map,
    /// Its name, and then a newtype, tuple or struct unless it is a unit variant.
    Variant,
}

/// Packed, or each value would be aligned to 16 bytes.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
#[repr(Rust, packed(8))]
pub(crate) struct Integer {
    is_negative: bool,
    magnitude: u128,
}

impl Integer {
    /// `None` if it is below the range of `i128`.
    pub(crate) fn new(is_negative: bool, magnitude: u128) -> Option<Self> {
        (!is_negative || magnitude <= i128::MIN.unsigned_abs())
            .then_some(Self { is_negative: is_negative && magnitude > 0, magnitude })
    }

    /// The number if it is not negative, and `Err` with it if it is.
    pub(crate) fn unsigned(self) -> Result<u128, i128> {
        match self.is_negative {
            true => Err((self.magnitude as i128).wrapping_neg()),
            false => Ok(self.magnitude),
        }
    }
}

impl From<u128> for Integer {
    fn from(magnitude: u128) -> Self {
        Self { is_negative: false, magnitude }
    }
}

impl From<i128> for Integer {
    fn from(number: i128) -> Self {
        Self { is_negative: number < 0, magnitude: number.unsigned_abs() }
    }
}

impl fmt::Display for Integer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}{}", if self.is_negative { "-" } else { "" }, { self.magnitude })
    }
}

/// Where a value begins in the text that it was parsed from. It plays no part in comparisons.
#[derive(Clone, Copy, Debug, Default, Eq)]
pub(crate) struct Offset(Option<std::num::NonZeroU32>);

impl Offset {
    pub(crate) fn new(bytes: usize) -> Self {
        Self(u32::try_from(bytes + 1).ok().and_then(std::num::NonZeroU32::new))
    }

    pub(crate) fn get(self) -> Option<usize> {
        self.0.map(|it| it.get() as usize - 1)
    }
}

impl PartialEq for Offset {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

impl PartialOrd for Offset {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl Ord for Offset {
    fn cmp(&self, _: &Self) -> Ordering {
        Ordering::Equal
    }
}

impl<'a> From<Kind<'a>> for Value<'a> {
    #[inline]
    fn from(kind: Kind<'a>) -> Self {
        Self { kind, type_mark: 0, at: Offset::default() }
    }
}

impl<'a> Value<'a> {
    pub(crate) fn text(text: impl Into<Cow<'a, str>>) -> Self {
        Kind::Text(text.into()).into()
    }

    pub(crate) fn number(number: u64) -> Self {
        Kind::Integer(u128::from(number).into()).into()
    }

    pub(crate) fn group(group: Group, children: Vec<Self>) -> Self {
        Kind::Group(group, children).into()
    }

    pub(crate) fn found_at(self, offset: usize) -> Self {
        Self { at: Offset::new(offset), ..self }
    }

    pub(crate) fn as_str(&self) -> Option<&str> {
        match &self.kind {
            Kind::Text(text) | Kind::Verbatim(text) => Some(text),
            _ => None,
        }
    }

    pub(crate) fn as_u64(&self) -> Option<u64> {
        let Kind::Integer(integer) = self.kind else { return None };
        integer.unsigned().ok()?.try_into().ok()
    }

    /// What follows the `#` of text that may be a path.
    pub(crate) fn as_path(&self) -> Option<&str> {
        if let Kind::Text(text) = &self.kind { text.strip_prefix('#') } else { None }
    }

    pub(crate) fn children(&self) -> &[Self] {
        if let Kind::Group(_, children) = &self.kind { children } else { &[] }
    }

    pub(crate) fn children_mut(&mut self) -> &mut [Self] {
        if let Kind::Group(_, children) = &mut self.kind { children } else { &mut [] }
    }

    pub(crate) fn is(&self, group: Group) -> bool {
        matches!(self.kind, Kind::Group(it, _) if it == group)
    }

    /// The keys and values of a struct or a map. RON writes an empty struct as a unit.
    pub(crate) fn entries(&self) -> Option<&[[Self; 2]]> {
        match &self.kind {
            Kind::Group(Group::Struct | Group::Map, children) => Some(children.as_chunks().0),
            Kind::Unit => Some(&[]),
            _ => None,
        }
    }

    /// Calls `f` on each value in it that is no group.
    pub(crate) fn for_each_leaf(&mut self, f: &mut impl FnMut(&mut Self)) {
        match &mut self.kind {
            Kind::Group(_, children) => children.iter_mut().for_each(|it| it.for_each_leaf(f)),
            _ => f(self),
        }
    }

    pub(crate) fn has_leaf(&self, is_it: &mut impl FnMut(&Self) -> bool) -> bool {
        match &self.kind {
            Kind::Group(_, children) => children.iter().any(|it| it.has_leaf(is_it)),
            _ => is_it(self),
        }
    }

    pub(crate) fn has_references(&self) -> bool {
        self.has_leaf(&mut |it| matches!(it.kind, Kind::Reference(_)))
    }

    /// Gives each reference that does not dangle another target.
    pub(crate) fn retarget(&mut self, mut new_target: impl FnMut(u32) -> u32) {
        self.for_each_leaf(&mut |it| match &mut it.kind {
            Kind::Reference(target) if *target != NOWHERE => *target = new_target(*target),
            _ => {}
        });
    }

    /// Makes a reference of each [`placeholder`] whose target `is_meant`.
    pub(crate) fn mark_references(&mut self, is_meant: impl Fn(u32) -> bool) {
        self.for_each_leaf(&mut |it| {
            if let Some(target) =
                it.as_u64().and_then(placeholder_target).filter(|&it| is_meant(it))
            {
                it.kind = Kind::Reference(target);
            }
        });
    }

    pub(crate) fn to_static(&self) -> Value<'static> {
        let kind = match &self.kind {
            Kind::Null => Kind::Null,
            Kind::Unit => Kind::Unit,
            Kind::None => Kind::None,
            Kind::Bool(it) => Kind::Bool(*it),
            Kind::Integer(it) => Kind::Integer(*it),
            Kind::F32(it) => Kind::F32(*it),
            Kind::F64(it) => Kind::F64(*it),
            Kind::Char(it) => Kind::Char(*it),
            Kind::Text(it) => Kind::Text(it.to_string().into()),
            Kind::Verbatim(it) => Kind::Verbatim(it.to_string().into()),
            Kind::Bytes(it) => Kind::Bytes(it.to_vec().into()),
            Kind::Reference(it) => Kind::Reference(*it),
            Kind::Group(group, all) => {
                Kind::Group(*group, all.iter().map(Self::to_static).collect())
            }
        };
        Value { kind, type_mark: self.type_mark, at: self.at }
    }
}

/// A few words, for a message.
impl fmt::Display for Value<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.kind {
            Kind::Null => f.write_str("null"),
            Kind::Unit => f.write_str("()"),
            Kind::None => f.write_str("None"),
            Kind::Bool(it) => it.fmt(f),
            Kind::Integer(it) => it.fmt(f),
            Kind::F32(bits) => write!(f, "{:?}", f32::from_bits(*bits)),
            Kind::F64(bits) => write!(f, "{:?}", f64::from_bits(*bits)),
            Kind::Char(it) => write!(f, "{it:?}"),
            Kind::Text(it) | Kind::Verbatim(it) => write!(f, "{:?}", format!("{it:.80}")),
            Kind::Bytes(_) => f.write_str("bytes"),
            Kind::Reference(_) => f.write_str("an entity"),
            Kind::Group(Group::Some, children) => write!(f, "Some({})", children[0]),
            Kind::Group(Group::Newtype, children) => write!(f, "({})", children[0]),
            Kind::Group(Group::Tuple, _) => f.write_str("a tuple"),
            Kind::Group(Group::List, _) => f.write_str("a list"),
            Kind::Group(Group::Struct, _) => f.write_str("a struct"),
            Kind::Group(Group::Map, _) => f.write_str("a map"),
            Kind::Group(Group::Variant, children) => write!(f, "the variant {}", children[0]),
        }
    }
}
