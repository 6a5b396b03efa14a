//! Files such as those in earlier-saves/, which have the game's own JSON around their trees.

use std::collections::BTreeMap;
use std::fs;
use std::path::Path;

use ebbtide::Snapshot;
use ebbtide::hecs::Entity;
use ebbtide_scene::{Scene, decode_text};
use serde::Deserialize;
use serde_json::Value;

use crate::Outcome;
use crate::actors::Actor;
use crate::fleets::Fleet;
use crate::game::{Space, Stage, schema};
use crate::save::Progress;

/// `None` if it is no such file.
pub(crate) fn read(path: &Path) -> Outcome<Option<Scene<Stage>>> {
    let parse = || serde_json::from_str::<Value>(&decode_text(&fs::read(path).ok()?).ok()?).ok();
    let Some(file) = parse().filter(|it| it.get("sky").is_some()) else { return Ok(None) };
    let mut space = Space::new();
    let mut roots = vec![spawn(&file["sky"], &mut space)?];
    space.world.insert_one(roots[0], Progress::deserialize(&file)?)?;
    for (index, tree) in BTreeMap::<i32, Value>::deserialize(&file["fleets"])? {
        let fleet = spawn(&tree, &mut space)?;
        space.world.insert_one(fleet, Fleet(index))?;
        roots.push(fleet);
    }
    Ok(Some(schema().capture_trees(&space.engine, &space.world, &Stage::default(), &roots)?))
}

/// A tree is a scene, or in the first files a map of actors beside a `Snapshot`.
fn spawn(tree: &Value, Space { engine, world, .. }: &mut Space) -> Outcome<Entity> {
    let scene = match tree.get("links") {
        None => schema().read(tree)?,
        Some(links) => {
            let actors = BTreeMap::<Entity, Actor>::deserialize(&tree["actors"])?;
            let mut own = Space::new();
            let links = Snapshot::deserialize(links)?.with_handles(|old| match actors.get(&old) {
                Some(&actor) => own.world.spawn((actor,)),
                None => own.world.spawn(()),
            });
            own.engine.restore(&mut own.world, &links)?;
            own.capture(links.entities().next().ok_or("a tree is empty")?)?
        }
    };
    Ok(scene.spawn(engine, world, &mut Stage::default())?.root())
}
