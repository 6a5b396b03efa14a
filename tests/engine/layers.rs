//! No crate's files import each other in a circle, and the folders stand in the manual's order.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::Path;

/// A module's path in its crate.
type Module = Vec<String>;

/// The code of each module, without comments and unit tests.
struct Source(BTreeMap<Module, String>);

impl Source {
    fn of(package: &str) -> Self {
        let mut source = Self(BTreeMap::new());
        source.add(&project().join("crates").join(package).join("src"), &[]);
        source
    }

    fn add(&mut self, folder: &Path, module: &[String]) {
        for path in fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
            let name = path.file_stem().unwrap().to_str().unwrap().to_owned();
            let mut module = module.to_vec();
            module.extend((name != "mod" && name != "lib").then_some(name));
            if path.is_dir() {
                self.add(&path, &module);
                continue;
            }
            let text = fs::read_to_string(path).unwrap();
            let lines = text.lines().take_while(|line| *line != "mod tests {");
            let code: Vec<_> = lines.map(|line| line.split("//").next().unwrap()).collect();
            self.0.insert(module, code.join("\n"));
        }
    }

    /// The module that defines what `path` names in `module`, behind any re-exports.
    fn resolve(&self, mut module: Module, path: &[&str]) -> Module {
        for &segment in path {
            let child = [&module[..], &[segment.to_owned()]].concat();
            match segment {
                "crate" => module.clear(),
                "super" => _ = module.pop(),
                _ if self.0.contains_key(&child) => module = child,
                _ => {
                    let mut exports = paths(&self.0[&module], " use ");
                    let export = exports.find(|it| it.last() == Some(&segment));
                    return export.map_or(module.clone(), |it| self.resolve(module, &it));
                }
            }
        }
        module
    }

    /// Each pair of a module and another that it uses. A bare re-export is no use.
    fn imports(&self) -> BTreeSet<(Module, Module)> {
        let mut imports = BTreeSet::new();
        for (module, code) in &self.0 {
            let words: Vec<_> = code.split(|it: char| !is_in_name(it)).collect();
            let is_used = |path: &Vec<_>| {
                words.iter().filter(|&word| Some(word) == path.last()).count() > 1
                    && path.last().is_some_and(|it| it.starts_with(char::is_uppercase))
            };
            let outside = paths(code, "").filter(|it| ["crate", "super"].contains(&it[0]));
            for path in outside.chain(paths(code, "use ").filter(is_used)) {
                imports.insert((module.clone(), self.resolve(module.clone(), &path)));
            }
        }
        imports.retain(|(user, used)| user != used);
        imports
    }
}

fn project() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
}

fn is_in_name(character: char) -> bool {
    character.is_alphanumeric() || character == '_'
}

/// Each path in `code` that comes right after `lead`. One with braces counts once for each name.
fn paths<'a>(code: &'a str, lead: &'a str) -> impl Iterator<Item = Vec<&'a str>> {
    let is_in_path = |it| is_in_name(it) || it == ':';
    let starts = code.match_indices(move |it| !is_in_path(it)).map(|(at, it)| at + it.len());
    starts.filter(move |&at| code[..at].ends_with(lead)).flat_map(move |at| {
        let (path, rest) = code[at..].split_at(code[at..].find(|it| !is_in_path(it)).unwrap_or(0));
        let (stem, last) = path.rsplit_once("::").unwrap_or_default();
        let names = rest.strip_prefix('{').map_or(last, |it| it.split('}').next().unwrap());
        let names =
            names.split(',').map(str::trim).filter(move |it| !it.is_empty() && !stem.is_empty());
        names.map(move |name| stem.split("::").chain(name.split("::")).collect())
    })
}

/// The imports that are left when all that lead into no circle have been taken away.
fn circular(mut imports: BTreeSet<(Module, Module)>) -> BTreeSet<(Module, Module)> {
    loop {
        let before = imports.clone();
        imports.retain(|(user, used)| {
            before.iter().any(|it| it.0 == *used) && before.iter().any(|it| it.1 == *user)
        });
        if imports.len() == before.len() {
            return imports;
        }
    }
}

/// The imports between a crate's top-level modules.
fn between_folders(source: &Source) -> BTreeSet<(Module, Module)> {
    let top = |module: Module| module.into_iter().take(1).collect::<Module>();
    let imports = source.imports().into_iter().map(|(user, used)| (top(user), top(used)));
    imports.filter(|(user, used)| user != used).collect()
}

#[test]
fn neither_files_nor_folders_import_each_other_in_a_circle() {
    for package in ["ebbtide", "ebbtide-di", "ebbtide-explorer", "ebbtide-scene"] {
        let source = Source::of(package);
        assert!(source.imports().len() > source.0.len());
        assert_eq!(circular(source.imports()), BTreeSet::new(), "{package}");
        assert_eq!(circular(between_folders(&source)), BTreeSet::new(), "{package}");
    }
}

#[test]
fn a_circle_is_found_behind_a_re_export() {
    let files = [
        ("", "\nmod a;\nmod b;\n"),
        ("a", "\nmod inner;\npub(crate) use inner::{One, Two};\n"),
        ("a inner", "\nuse crate::b::Three;\n"),
        ("b", "\nfn f(_: super::a::Two) {}\n"),
    ];
    let module = |path: &str| path.split_whitespace().map(String::from).collect();
    let source = Source(files.map(|(path, code)| (module(path), code.to_owned())).into());
    let [inner, b] = ["a inner", "b"].map(module);
    assert_eq!(circular(source.imports()), [(inner.clone(), b.clone()), (b, inner)].into());
}

#[test]
fn each_folder_imports_only_from_those_above_it_in_the_manual() {
    let manual = fs::read_to_string(project().join("docs/architecture.md")).unwrap();
    let row = |module: &Module| manual.find(&format!("\n| `{}/` |", module[0]));
    for package in ["ebbtide", "ebbtide-explorer", "ebbtide-scene"] {
        for (user, used) in between_folders(&Source::of(package)) {
            // The files beside the folders have no row.
            assert!(row(&user).is_none() || row(&used) < row(&user), "{user:?} imports {used:?}");
        }
    }
}
