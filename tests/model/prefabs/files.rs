//! Prefab files as the model has them, and their text.

use std::collections::BTreeMap;

use serde_json::Value;

use super::values::{Components, is_variant};

/// The prefab at index `n` of a library is called `name(n)`.
pub(super) fn name(prefab: usize) -> String {
    format!("set/p{prefab}")
}

#[derive(Debug, Clone, Default)]
pub(super) struct File {
    pub(super) rows: Vec<Row>,
    pub(super) is_ron: bool,
    /// How many ids it has ever had. Other files have the same ones.
    pub(super) ids: u32,
}

#[derive(Debug, Clone, Default)]
pub(super) struct Row {
    pub(super) id: Option<String>,
    pub(super) was: Vec<String>,
    pub(super) prefab: Option<usize>,
    pub(super) overrides: Vec<(String, Settings)>,
    pub(super) settings: Settings,
}

#[derive(Debug, Clone, Default)]
pub(super) struct Settings {
    /// Only in an override.
    pub(super) removed: bool,
    pub(super) parent: Option<String>,
    pub(super) dependency: Option<bool>,
    pub(super) timer: Option<Option<u64>>,
    /// Destructors, and finalizers.
    pub(super) callbacks: [Option<Vec<&'static str>>; 2],
    pub(super) components: Components,
    pub(super) without: Vec<&'static str>,
    pub(super) children: Vec<String>,
    pub(super) paused: Option<bool>,
    /// Paths by field and name.
    pub(super) links: BTreeMap<(&'static str, &'static str), Vec<String>>,
}

type Fields = Vec<(&'static str, Option<String>)>;

fn joined(items: impl Iterator<Item = String>) -> String {
    items.collect::<Vec<_>>().join(", ")
}

fn quoted(text: &String) -> String {
    format!("{text:?}")
}

fn unless_empty(list: &[impl std::fmt::Debug]) -> Option<String> {
    (!list.is_empty()).then(|| format!("{list:?}"))
}

/// `key` tells what JSON does not: which values are options, maps and newtypes.
fn ron(key: &str, value: &Value) -> String {
    let bare = match value {
        Value::Null if key == "Flag" => "()".into(),
        Value::Null => return "None".into(),
        Value::String(variant) if key == "Shape" => variant.clone(),
        Value::Object(all) if key == "Bag" => {
            format!(
                "({{{}}})",
                joined(all.iter().map(|(key, it)| format!("{key:?}: {}", ron(key, it))))
            )
        }
        Value::Object(all) => match all.iter().find(|it| is_variant(it.0)) {
            Some((variant, fields @ Value::Object(_))) => format!("{variant}{}", ron("", fields)),
            Some((variant, only)) => format!("{variant}({only})"),
            None => format!(
                "({})",
                joined(all.iter().map(|(key, it)| format!("{key}: {}", ron(key, it))))
            ),
        },
        other => other.to_string(),
    };
    if ["cover", "ward"].contains(&key) { format!("Some({bare})") } else { bare }
}

impl File {
    pub(super) fn text(&self) -> String {
        let rows = Vec::from_iter(self.rows.iter().map(|it| self.row(it)));
        let entities = format!("[\n  {}\n]", rows.join(",\n  "));
        self.record(vec![("version", Some("2".into())), ("entities", Some(entities))])
    }

    fn record(&self, fields: Fields) -> String {
        let fields = fields.into_iter().filter_map(|(key, value)| Some((key, value?)));
        match self.is_ron {
            true => format!("({})", joined(fields.map(|(key, value)| format!("{key}: {value}")))),
            false => map(fields).unwrap_or("{}".into()),
        }
    }

    fn row(&self, row: &Row) -> String {
        let overrides =
            row.overrides.iter().map(|(path, it)| (&**path, self.record(self.settings(it))));
        let mut fields = vec![
            ("id", row.id.as_ref().map(quoted)),
            ("was", unless_empty(&row.was)),
            ("prefab", row.prefab.map(|it| quoted(&name(it)))),
        ];
        fields.extend(self.settings(&row.settings));
        fields.push(("overrides", map(overrides)));
        self.record(fields)
    }

    fn settings(&self, it: &Settings) -> Fields {
        let value =
            |key, value| if self.is_ron { ron(key, value) } else { Value::to_string(value) };
        let timer = |it| if self.is_ron { format!("{it:?}") } else { Value::from(it).to_string() };
        let [destructors, finalizers] =
            it.callbacks.each_ref().map(|it| Some(format!("{:?}", it.as_ref()?)));
        let links = |field| {
            let lists = it.links.iter().filter(|it| it.0.0 == field);
            let targets = |paths: &[String]| joined(paths.iter().map(|it| format!("\"#{it}\"")));
            (field, map(lists.map(|(key, paths)| (key.1, format!("[{}]", targets(paths))))))
        };
        vec![
            ("removed", it.removed.then(|| "true".into())),
            ("parent", it.parent.as_ref().map(quoted)),
            ("dependency", it.dependency.map(|it| it.to_string())),
            ("timer", it.timer.map(timer)),
            ("destructors", destructors),
            ("finalizers", finalizers),
            ("components", map(it.components.iter().map(|(&key, it)| (key, value(key, it))))),
            ("without", unless_empty(&it.without)),
            ("children", unless_empty(&it.children)),
            ("paused", it.paused.map(|it| it.to_string())),
            links("weak"),
            links("needs"),
            links("owns"),
        ]
    }
}

fn map<'a>(entries: impl Iterator<Item = (&'a str, String)>) -> Option<String> {
    let all = joined(entries.map(|(key, value)| format!("{key:?}: {value}")));
    (!all.is_empty()).then(|| format!("{{{all}}}"))
}
