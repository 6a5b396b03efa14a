//! Files such as earlier.json: a world from hecs's row serializer, beside a `Snapshot`.

use serde_json::{Value, json};

/// The same game in the format of a scene, which has the same parts.
pub(crate) fn scene_of(file: &Value) -> Result<Value, Box<dyn std::error::Error>> {
    let mut entities = Vec::new();
    for (id, components) in file["world"].as_object().ok_or("it has no scene")? {
        entities.push(json!({"id": id.parse::<u64>()?, "components": components}));
    }
    let world = json!({"archetypes": [], "free": file["free_list"], "engine": file["engine"]});
    Ok(json!({"entities": entities, "world": world}))
}
