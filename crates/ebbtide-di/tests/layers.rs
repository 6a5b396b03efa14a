//! The crate's files import each other in no circle.

use std::collections::BTreeMap;
use std::fs;
use std::path::Path;

/// For each module in `folder`, the words that follow `prefix` in its imports.
fn imports(folder: &Path, prefix: &str) -> BTreeMap<String, Vec<String>> {
    let mut modules = BTreeMap::new();
    for path in fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
        let files = fs::read_dir(&path)
            .map_or(vec![path.clone()], |it| it.map(|it| it.unwrap().path()).collect());
        let text: String = files.iter().map(|file| fs::read_to_string(file).unwrap()).collect();
        let used =
            text.lines().filter_map(|line| line.strip_prefix(prefix)?.split([':', ';']).next());
        modules.insert(
            path.file_stem().unwrap().to_str().unwrap().to_owned(),
            used.map(String::from).collect(),
        );
    }
    modules
}

#[test]
fn imports_point_one_way() {
    let source = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    let folders =
        fs::read_dir(&source).unwrap().map(|it| it.unwrap().path()).filter(|it| it.is_dir());
    for mut modules in
        folders.map(|it| imports(&it, "use super::")).chain([imports(&source, "use crate::")])
    {
        assert!(modules.values().any(|used| !used.is_empty()));
        while let Some(lowest) =
            modules.iter().find(|(_, used)| used.is_empty()).map(|it| it.0.clone())
        {
            modules.remove(&lowest);
            modules.values_mut().for_each(|used| used.retain(|it| *it != lowest));
        }
        assert_eq!(modules, BTreeMap::new());
    }
}
