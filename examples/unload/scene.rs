//! A scene's hierarchy, built in or read from a glTF file.

use std::path::Path;

use crate::gltf::{self, Index};

/// The parent of each node. A parent comes before its children.
pub(crate) type Scene = Vec<Option<usize>>;

/// The hierarchy of the Fox among Khronos's glTF samples: model by PixelMannen (CC0), rig by tomkranis,
/// conversion by AsoboStudio and scurest (CC BY 4.0).
pub(crate) fn built_in() -> Scene {
    let (hips, chest) = (3, 5);
    let mut scene = vec![None];
    // Each limb is a chain: the spine up to the head, the forelegs, the tail and the hind legs.
    for (joint, length) in [(0, 7), (chest, 3), (chest, 3), (hips, 3), (hips, 4), (hips, 4)] {
        let start = scene.len();
        scene.push(Some(joint));
        scene.extend((start..start + length - 1).map(Some));
    }
    // The mesh.
    scene.push(None);
    scene
}

pub(crate) fn read(path: &Path) -> Result<Scene, String> {
    let in_file = |cause: String| format!("{path:?}: {cause}");
    parse(&std::fs::read(path).map_err(|error| in_file(error.to_string()))?).map_err(in_file)
}

/// The default scene of a file, or its first if it names no default.
fn parse(bytes: &[u8]) -> Result<Scene, String> {
    let document = gltf::parse(bytes)?;
    let indices = |list: &Option<Vec<Index>>| list.iter().flatten().map(|index| index.0).collect();
    let children: Vec<Vec<_>> = document.nodes.iter().map(|node| indices(&node.children)).collect();
    let number = document.scene.map_or(0, |scene| scene.0);
    let scene = document.scenes.get(number).ok_or_else(|| format!("there is no scene {number}"))?;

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
    fn skips_whatever_the_hierarchy_does_not_need() {
        for rest in [
            r#""scenes":[{"nodes":[0]},{}]"#,
            r#""scenes":[{"nodes":[0]}],"animations":[{"channels":[{"target":{"path":"x"}}]}]"#,
            r#""scene":0.0,"scenes":[{"nodes":[0e0]}],"meshes":7,"extras":[1e999,"\ud800"]"#,
        ] {
            let text = format!(r#"{{"asset":{{"version":"2.0"}},"nodes":[{{"mesh":[]}}],{rest}}}"#);
            assert_eq!(parse(text.as_bytes()), Ok(vec![None]), "{rest}");
        }
    }

    #[test]
    fn says_where_a_file_is_not_utf_8() {
        let error = parse(b"{\n\"asset\":{\"copyright\":\"\xA9\"}}").unwrap_err();
        assert_eq!(error, "the file is not UTF-8 in line 2; glTF has to be saved as UTF-8");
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
            (file("0.5", "{}"), "not a glTF file: 0.5 is not an index"),
            (file("-1", "{}"), "not a glTF file: -1 is not an index"),
            ("glTF\x02\0\0\0\x7f\0\0\0\x09\0\0\0JSON{}".into(), "the GLB file ends inside"),
            (String::new(), "not a glTF file"),
        ];
        for (text, expected) in cases {
            let error = parse(text.as_bytes()).unwrap_err();
            assert!(error.starts_with(expected), "{error}");
        }
    }
}
