//! A scene's hierarchy, built in or read from a glTF file.

use std::path::Path;

use gltf::Gltf;

/// The parent of each node. A parent comes before its children.
pub(crate) type Scene = Vec<Option<usize>>;

/// A buggy: a chassis with four sprung wheels, a driver and a turret.
pub(crate) fn built_in() -> Scene {
    let mut scene = vec![None];
    for limb_length in [3, 3, 3, 3, 4, 3] {
        let start = scene.len();
        scene.push(Some(0));
        scene.extend((start..start + limb_length - 1).map(Some));
    }
    scene
}

pub(crate) fn read(path: &Path) -> Result<Scene, String> {
    let in_file = |cause: String| format!("{path:?}: {cause}");
    parse(&std::fs::read(path).map_err(|error| in_file(error.to_string()))?).map_err(in_file)
}

/// The default scene of a file, or its first if it names no default.
fn parse(bytes: &[u8]) -> Result<Scene, String> {
    let bytes = bytes.strip_prefix(b"\xEF\xBB\xBF").unwrap_or(bytes);
    match bytes {
        [0xFF, 0xFE, ..] | [0xFE, 0xFF, ..] | [b'{', 0, ..] | [0, b'{', ..] => {
            return Err("the file is UTF-16 or UTF-32; glTF has to be saved as UTF-8".into());
        }
        // The `gltf` crate would overflow on this.
        [b'g', b'l', b'T', b'F', _, _, _, _, 0..12, 0, 0, 0, ..] => {
            return Err("the GLB header gives a length shorter than itself".into());
        }
        _ => {}
    }
    // Validation would refuse unknown extensions, which don't matter to the hierarchy.
    let gltf = Gltf::from_slice_without_validation(bytes);
    let root = gltf.map_err(|error| format!("not a glTF file: {error}"))?.document.into_json();

    let indices = |list: &[gltf::json::Index<_>]| list.iter().map(|index| index.value()).collect();
    let children: Vec<Vec<usize>> = root
        .nodes
        .iter()
        .map(|node| indices(node.children.as_deref().unwrap_or_default()))
        .collect();
    let number = root.scene.map_or(0, |scene| scene.value());
    let scene = root.scenes.get(number).ok_or_else(|| format!("there is no scene {number}"))?;

    require_no_cycle(&children)?;
    flatten(&children, &indices(&scene.nodes))
}

/// Peels off nodes that nothing points to. Whatever is left hangs from a cycle.
fn require_no_cycle(children: &[Vec<usize>]) -> Result<(), String> {
    let mut parents = vec![0_usize; children.len()];
    for &child in children.iter().flatten() {
        *parents.get_mut(child).ok_or_else(|| format!("there is no node {child}"))? += 1;
    }
    let mut free: Vec<_> = (0..children.len()).filter(|&node| parents[node] == 0).collect();
    while let Some(node) = free.pop() {
        for &child in &children[node] {
            parents[child] -= 1;
            free.extend((parents[child] == 0).then_some(child));
        }
    }
    match parents.iter().position(|&count| count > 0) {
        Some(node) => Err(format!("node {node} is in or below a cycle of nodes")),
        None => Ok(()),
    }
}

fn flatten(children: &[Vec<usize>], roots: &[usize]) -> Result<Scene, String> {
    let (mut scene, mut is_used) = (Scene::new(), vec![false; children.len()]);
    let mut stack: Vec<_> = roots.iter().rev().map(|&root| (root, None)).collect();
    while let Some((node, parent)) = stack.pop() {
        let used = is_used.get_mut(node).ok_or_else(|| format!("there is no node {node}"))?;
        if std::mem::replace(used, true) {
            return Err(format!("node {node} is in the scene twice; a node has one parent"));
        }
        stack.extend(children[node].iter().rev().map(|&child| (child, Some(scene.len()))));
        scene.push(parent);
    }
    Ok(scene)
}

#[cfg(test)]
mod tests {
    use super::parse;

    fn file(roots: &str, nodes: &str) -> String {
        format!(
            r#"{{"asset":{{"version":"2.0"}},"extensionsRequired":["X_unknown"],"scene":1,
            "scenes":[{{"nodes":[]}},{{"nodes":[{roots}]}}],"nodes":[{nodes}]}}"#
        )
    }

    #[test]
    fn reads_the_default_scene_depth_first_from_text_or_binary() {
        let json = file("2,0", r#"{},{},{"children":[3,1]},{},{"name":"unused"}"#);
        let length = |extra: u32| (json.len() as u32 + extra).to_le_bytes();
        let glb =
            [b"glTF\x02\0\0\0", &length(20)[..], &length(0), b"JSON", json.as_bytes()].concat();
        for bytes in [json.as_bytes(), format!("\u{FEFF}{json}").as_bytes(), &glb] {
            assert_eq!(parse(bytes), Ok(vec![None, Some(0), Some(0), None]));
        }
    }

    #[test]
    fn names_what_is_wrong() {
        let cases = [
            (file("0", r#"{"children":[1]},{"children":[0]}"#), "node 0 is in or below a cycle"),
            (file("0", r#"{},{"children":[1]}"#), "node 1 is in or below a cycle"),
            (file("0,1", r#"{"children":[1]},{}"#), "node 1 is in the scene twice"),
            (file("0", r#"{"children":[7]}"#), "there is no node 7"),
            (file("3", "{}"), "there is no node 3"),
            (r#"{"asset":{"version":"2.0"}}"#.into(), "there is no scene 0"),
            ("glTF\x02\0\0\0\x01\0\0\0".into(), "the GLB header"),
            ("{\0\"\0".into(), "the file is UTF-16"),
            (String::new(), "not a glTF file"),
        ];
        for (text, expected) in cases {
            let error = parse(text.as_bytes()).unwrap_err();
            assert!(error.starts_with(expected), "{error}");
        }
    }
}
