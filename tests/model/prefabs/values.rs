//! Components as JSON: making them up, merging them, and passing a change on.
//!
//! A reference is `"#path"` in a file. Anywhere else it is a number that is too large for any other field.

use std::collections::BTreeMap;

use ebbtide::hecs::Entity;
use fastrand::Rng;
use serde_json::{Map, Value, json};

use super::content::complete_mood;

pub(super) type Components = BTreeMap<&'static str, Value>;

pub(super) const DANGLING: u64 = Entity::DANGLING.to_bits().get();

/// The reference to the node with that index.
pub(super) fn link(index: usize) -> u64 {
    (1 << 62) + index as u64
}

pub(super) fn index_of(link: u64) -> usize {
    link as u32 as usize
}

pub(super) fn for_each_leaf(value: &mut Value, visit: &mut impl FnMut(&mut Value)) {
    match value {
        Value::Array(items) => items.iter_mut().for_each(|it| for_each_leaf(it, visit)),
        Value::Object(fields) => fields.values_mut().for_each(|it| for_each_leaf(it, visit)),
        leaf => visit(leaf),
    }
}

/// With each reference that does not dangle replaced.
pub(super) fn relinked(components: &Components, target: impl Fn(u64) -> u64) -> Components {
    let mut components = components.clone();
    for value in components.values_mut() {
        for_each_leaf(value, &mut |leaf| {
            if let Some(old) = leaf.as_u64().filter(|it| (1 << 32..DANGLING).contains(it)) {
                *leaf = target(old).into();
            }
        });
    }
    components
}

/// Numbers are few, so that a file and the game often agree by chance.
pub(super) fn random(name: &str, random: &mut Rng, targets: &[Value]) -> Value {
    let [a, b, c, d] = [(); 4].map(|()| random.u8(..3));
    let [one, other] = [(); 2].map(|()| random.choice(targets).unwrap());
    let armour = json!({ "front": a, "back": b });
    match (name, random.usize(..3)) {
        ("Stats", _) => json!({ "health": c, "armour": armour, "bonus": d }),
        ("Bag", count) => {
            Value::from_iter((0..count).map(|_| (format!("k{}", random.u8(..3)), armour.clone())))
        }
        ("Guard", count) => json!({
            "cover": (c > 0).then_some(armour),
            "ward": (d > 0).then_some(one),
            "route": Vec::from_iter([other, one].into_iter().take(count)),
        }),
        ("Shape", 0) => json!("Dot"),
        ("Shape", 1) => json!({ "Ring": { "inner": a, "outer": b } }),
        ("Shape", _) => json!({ "Line": one }),
        ("Mind", 0) => json!({ "wit": c, "mood": { "type": "Idle" } }),
        ("Mind", 1) => json!({ "wit": c, "mood": { "type": "Patrol", "pace": a, "range": b } }),
        ("Mind", _) => json!({ "wit": c, "mood": { "type": "Chase", "pace": a, "prey": one } }),
        ("Body", _) => json!({ "mass": a % 2, "speed": b }),
        ("Joint", _) => json!({ "to": one, "slack": a }),
        ("Collider", _) => json!({ "size": a }),
        _ => Value::Null,
    }
}

pub(super) fn is_variant(name: &str) -> bool {
    name.starts_with(char::is_uppercase)
}

/// Those of a struct or a map.
fn fields(value: &Value) -> Option<&Map<String, Value>> {
    value.as_object().filter(|it| !it.keys().any(|it| is_variant(it)))
}

/// The variants of a tagged enum have nothing in common.
fn are_alike(one: &Value, other: &Value) -> bool {
    fields(one).is_some() && fields(other).is_some() && one.get("type") == other.get("type")
}

/// Some of the fields of `value`, at any depth.
pub(super) fn part(value: &Value, random: &mut Rng) -> Value {
    match fields(value).filter(|it| !it.contains_key("type")) {
        Some(all) => Value::from_iter(all.iter().filter_map(|(key, value)| {
            let (is_taken, part) = (random.bool(), part(value, random));
            is_taken.then_some((key.clone(), part))
        })),
        None => value.clone(),
    }
}

pub(super) fn merge(base: &Value, patch: &Value) -> Value {
    if !are_alike(base, patch) {
        return patch.clone();
    }
    let mut merged = base.clone();
    for (key, value) in fields(patch).unwrap() {
        merged[key] = merge(&base[key], value);
    }
    merged
}

/// Whether `whole` has each field that `part` has.
pub(super) fn covers(whole: &Value, part: &Value) -> bool {
    let mut all = part.as_object().into_iter().flatten();
    all.all(|(key, part)| whole.get(key).is_some_and(|whole| covers(whole, part)))
}

/// What becomes of `live` when a file changes from `old` to `new`. `None` is a field that is not there.
pub(super) fn revised([live, old, new]: [Option<&Value>; 3]) -> Option<Value> {
    match (live, old, new) {
        _ if old == new => live.cloned(),
        // An override replaces a variant, but a change may be in one of its fields.
        (Some(live), Some(old), Some(new))
            if [live, old, new].iter().all(|it| it.get("Ring").is_some()) =>
        {
            Some(json!({ "Ring": revised([live, old, new].map(|it| it.get("Ring"))) }))
        }
        (Some(live), Some(old), Some(new))
            if [live, old, new].iter().all(|it| fields(it).is_some()) =>
        {
            let keys = [live, new].into_iter().flat_map(|it| fields(it).unwrap().keys());
            let mixed = Value::from_iter(keys.filter_map(|key| {
                Some((key.clone(), revised([live, old, new].map(|it| it.get(key)))?))
            }));
            // A tagged enum is a struct to serde. It is replaced only if the fields make no variant.
            match mixed.get("type") {
                Some(_) => Some(complete_mood(&mixed).unwrap_or(new.clone())),
                None => Some(mixed),
            }
        }
        _ => new.cloned(),
    }
}
