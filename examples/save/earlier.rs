//! JSON files from before the score was a component, such as earlier.json.

use ebbtide_scene::decode_text;
use serde_json::{Value, json};

use crate::{Game, Score};

pub(crate) fn open(path: &str) -> Option<Value> {
    let file = serde_json::from_str(&decode_text(&std::fs::read(path).ok()?).ok()?).ok();
    file.filter(|it: &Value| it.get("score").is_some())
}

pub(crate) fn restore(file: &Value, game: &mut Game) -> Result<(), Box<dyn std::error::Error>> {
    let scene = file.get("scene").cloned().or_else(|| scene_of(file)).ok_or("it has no scene")?;
    game.schema.read(scene)?.restore(&mut game.engine, &mut game.world, &mut game.physics)?;
    game.world.spawn((serde_json::from_value::<Score>(file["score"].clone())?,));
    Ok(())
}

/// The oldest have a world from hecs's row serializer beside a `Snapshot`, which are the parts of a scene.
fn scene_of(file: &Value) -> Option<Value> {
    let mut entities = Vec::new();
    for (id, components) in file["world"].as_object()? {
        entities.push(json!({"id": id.parse::<u64>().ok()?, "components": components}));
    }
    let world = json!({"archetypes": [], "free": file["free_list"], "engine": file["engine"]});
    Some(json!({"entities": entities, "world": world}))
}
