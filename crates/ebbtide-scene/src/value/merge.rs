//! Field by field: putting an override on a value, finding the override between two values, and passing a change on.
//!
//! Structs and maps are taken apart, also inside a newtype or a `Some`. Any other value is taken whole. Only an
//! override is as a file has it: the other values come from Rust values, so a variant never looks like a map.

use std::borrow::Cow;
use std::collections::BTreeMap;

use super::model::{Group, Kind, Value};

/// What to do where an override or a change has a field that the struct below it has not.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Overlay {
    /// It is one that is left out while it has its default.
    Add,
    /// The struct is a variant of a tagged or untagged enum, and the override is another.
    Replace,
}

/// One key as all formats have it: JSON has quotes around a number or a variant.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Key<'v> {
    Word(Cow<'v, str>),
    Other(&'v Value<'v>),
}

fn key_of<'v>(key: &'v Value<'v>) -> Key<'v> {
    match (&key.kind, key.children()) {
        (Kind::Text(text) | Kind::Verbatim(text), _) => Key::Word(Cow::Borrowed(text)),
        (Kind::Char(it), _) => Key::Word(it.to_string().into()),
        (Kind::Integer(_) | Kind::Bool(_), _) => Key::Word(key.to_string().into()),
        (Kind::Group(Group::Newtype | Group::Variant, _), [only]) => key_of(only),
        _ => Key::Other(key),
    }
}

fn by_key<'v, 'a>(entries: &'v [[Value<'a>; 2]]) -> BTreeMap<Key<'v>, &'v Value<'a>> {
    entries.iter().map(|[key, value]| (key_of(key), value)).collect()
}

fn is_wrapper(value: &Value<'_>) -> bool {
    value.is(Group::Some) || value.is(Group::Newtype)
}

/// The fields of a struct or map that came from Rust, whatever wraps it.
fn fields<'v, 'a>(value: &'v Value<'a>) -> Option<&'v [[Value<'a>; 2]]> {
    match is_wrapper(value) {
        true => fields(&value.children()[0]),
        false => value.entries().filter(|_| value.kind != Kind::Unit),
    }
}

/// Likewise for a value as a file has it, where it stands for one that has [`fields`].
fn written_fields<'v, 'a>(value: &'v Value<'a>) -> Option<&'v [[Value<'a>; 2]]> {
    match (&value.kind, value.children()) {
        (Kind::Group(Group::Some | Group::Newtype | Group::Tuple, _), [inner])
        | (Kind::Group(Group::Variant, _), [_, inner]) => written_fields(inner),
        _ => value.entries(),
    }
}

/// `like`, with other fields.
fn with_fields<'a>(like: &Value<'a>, fields: Vec<Value<'a>>) -> Value<'a> {
    let Kind::Group(group, children) = &like.kind else { unreachable!("it has fields") };
    let children = if is_wrapper(like) { vec![with_fields(&children[0], fields)] } else { fields };
    Value { kind: Kind::Group(*group, children), ..*like }
}

/// `base`, with what `patch` says.
pub(crate) fn merge<'a>(base: &Value<'a>, patch: &Value<'a>, overlay: Overlay) -> Value<'a> {
    let (Some(below), Some(above)) = (fields(base), written_fields(patch)) else {
        return patch.clone();
    };
    let mut places: BTreeMap<_, _> = below.iter().map(|it| key_of(&it[0])).zip(0..).collect();
    let mut merged = below.to_vec();
    for [key, value] in above {
        match places.remove(&key_of(key)) {
            Some(place) => {
                merged[place][0].at = key.at;
                merged[place][1] = merge(&below[place][1], value, overlay);
            }
            None if overlay == Overlay::Replace && is_struct(base) => return patch.clone(),
            None => merged.push([key.clone(), value.clone()]),
        }
    }
    Value { at: patch.at, ..with_fields(base, merged.into_flattened()) }
}

fn is_struct(value: &Value<'_>) -> bool {
    value.is(Group::Struct) || is_wrapper(value) && is_struct(&value.children()[0])
}

/// What to [`merge`] with `base` to get `wanted`. No override can take an entry out of a map, so check the outcome.
pub(crate) fn difference<'a>(base: &Value<'a>, wanted: &Value<'a>) -> Value<'a> {
    let (Some(old), Some(new)) = (fields(base), fields(wanted)) else { return wanted.clone() };
    let old = by_key(old);
    let changed = new.iter().filter_map(|[key, value]| match old.get(&key_of(key)) {
        Some(&before) if before == value => None,
        Some(before) => Some([key.clone(), difference(before, value)]),
        None => Some([key.clone(), value.clone()]),
    });
    with_fields(wanted, changed.flatten().collect())
}

/// Whether both are wrapped alike, are one variant, or are tuples of one length. An override cannot name one part of
/// these, but a change can be in one.
fn has_same_parts(one: &Value<'_>, other: &Value<'_>) -> bool {
    let (Kind::Group(group, ours), theirs) = (&one.kind, other.children()) else { return false };
    let is_alike = other.is(*group) && ours.len() == theirs.len();
    match group {
        Group::Variant => is_alike && ours[0] == theirs[0],
        Group::Some | Group::Newtype | Group::Tuple => is_alike,
        Group::List | Group::Struct | Group::Map => false,
    }
}

/// `live`, with each field that differs between `old` and `new` as `new` has it.
pub(crate) fn apply_changes<'a>(
    live: &Value<'a>,
    old: &Value<'a>,
    new: &Value<'a>,
    overlay: Overlay,
) -> Value<'a> {
    if old == new {
        return live.clone();
    } else if let Kind::Group(group, present) = &live.kind
        && [old, new].iter().all(|it| has_same_parts(live, it))
    {
        let parts = present.iter().zip(old.children()).zip(new.children());
        let parts = parts.map(|((live, old), new)| apply_changes(live, old, new, overlay));
        return Value { kind: Kind::Group(*group, parts.collect()), ..*live };
    }
    let (Some(present), Some(before), Some(after)) = (fields(live), fields(old), fields(new))
    else {
        return new.clone();
    };
    let has_other_fields = || !present.iter().map(|it| &it[0]).eq(before.iter().map(|it| &it[0]));
    if overlay == Overlay::Replace && is_struct(live) && has_other_fields() {
        return new.clone();
    }
    let (before, mut arrivals) = (by_key(before), by_key(after));
    let mut result = Vec::with_capacity(2 * present.len());
    for [key, value] in present {
        let word = key_of(key);
        let value = match (before.get(&word), arrivals.remove(&word)) {
            (Some(old), Some(new)) => apply_changes(value, old, new, overlay),
            (Some(_), None) => continue,
            (None, new) => new.unwrap_or(value).clone(),
        };
        result.extend([key.clone(), value]);
    }
    for entry @ [key, new] in after.iter().take_while(|_| !arrivals.is_empty()) {
        let word = key_of(key);
        if arrivals.contains_key(&word) && before.get(&word) != Some(&new) {
            result.extend_from_slice(entry);
        }
    }
    with_fields(live, result)
}

/// A field of a file that is not there once the value has been through its Rust type.
pub(crate) struct LostField<'v> {
    /// The index of each child on the way to its value.
    pub(crate) route: Vec<usize>,
    pub(crate) key: &'v Value<'v>,
    /// The entries that the Rust value has there.
    pub(crate) beside: &'v [[Value<'v>; 2]],
}

/// Those of `written`, given the value that it was `read` as. Each is misspelt, an alias, or left out as a default.
pub(crate) fn lost_fields<'v>(written: &'v Value<'v>, read: &'v Value<'v>) -> Vec<LostField<'v>> {
    let mut lost = Vec::new();
    find_lost(written, read, &mut Vec::new(), &mut lost);
    lost
}

fn find_lost<'v>(
    written: &'v Value<'v>,
    read: &'v Value<'v>,
    route: &mut Vec<usize>,
    lost: &mut Vec<LostField<'v>>,
) {
    let mut enter = |index: usize, read, lost: &mut _| {
        route.push(index);
        find_lost(&written.children()[index], read, route, lost);
        route.pop();
    };
    let (Kind::Group(outer, ours), Kind::Group(inner, theirs)) = (&written.kind, &read.kind) else {
        return;
    };
    match (outer, inner) {
        (Group::Some | Group::Newtype, Group::Some | Group::Newtype) => enter(0, &theirs[0], lost),
        (_, Group::Some | Group::Newtype) => find_lost(written, &theirs[0], route, lost),
        (Group::Variant | Group::Map, Group::Variant) => {
            if let ([_, _], [_, payload]) = (&ours[..], &theirs[..]) {
                enter(1, payload, lost);
            }
        }
        (Group::Struct | Group::Map, Group::Struct | Group::Map) => {
            let (beside, mut missing) = (theirs.as_chunks().0, Vec::new());
            let known = by_key(beside);
            for (index, [key, _]) in ours.as_chunks().0.iter().enumerate() {
                match known.get(&key_of(key)) {
                    Some(value) => enter(2 * index + 1, value, lost),
                    None => missing.push((2 * index + 1, key)),
                }
            }
            let missing = missing.into_iter();
            lost.extend(missing.map(|(last, key)| LostField {
                route: [route, &[last][..]].concat(),
                key,
                beside,
            }));
        }
        (Group::List | Group::Tuple | Group::Newtype, Group::List | Group::Tuple) => {
            (0..ours.len()).zip(theirs).for_each(|(index, read)| enter(index, read, lost));
        }
        // A struct with its name, or in brackets of its own.
        (Group::Variant, _) if ours.len() == 2 => enter(1, read, lost),
        (Group::Some | Group::Newtype | Group::Tuple, _) if ours.len() == 1 => enter(0, read, lost),
        _ => {}
    }
}
