//! Text as people type it and editors save it, and errors that say where.

use ebbtide_scene::Error;
use serde::{Deserialize, Serialize};

use crate::saves::{assert_refused, json_with, ron_with, schema_of, value_in};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
enum Class {
    Scout,
    Tank { armour: u8 },
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Unit {
    name: Option<String>,
    speed: f32,
    class: Class,
}

const RON: &str = r#"(
    entities: [
        (id: "tank", components: {
            "It": (name: Some("Zoë"), speed: -1.5, class: Tank(armour: 3)),
        }),
    ],
)
"#;

const JSON: &str = r#"{
    "entities": [
        {"id": "tank", "components": {
            "It": {"name": "Zoë", "speed": -1.5, "class": {"Tank": {"armour": 3}}}
        }}
    ]
}
"#;

#[track_caller]
fn assert_is_the_tank(file: impl AsRef<[u8]>) {
    let tank = Unit { name: Some("Zoë".into()), speed: -1.5, class: Class::Tank { armour: 3 } };
    assert_eq!(value_in(file), Ok(tank));
}

#[test]
fn each_encoding_and_line_ending_gives_the_same_scene_and_the_same_places() {
    let saved_as = |text: &str| {
        let texts = ["\n", "\r\n", "\r"].map(|end| text.replace('\n', end));
        let texts = texts.into_iter().flat_map(|it| [format!("\u{FEFF}{it}"), it]);
        Vec::from_iter(texts.flat_map(|text| {
            let utf_16 = |unit: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(unit).collect();
            [utf_16(u16::to_le_bytes), utf_16(u16::to_be_bytes), text.clone().into_bytes()]
        }))
    };
    for (text, place) in [(RON, "line 4, column 46"), (JSON, "line 4, column 44")] {
        saved_as(text).into_iter().for_each(assert_is_the_tank);
        for file in saved_as(&text.replace("-1.5", "true")) {
            assert_refused(value_in::<Unit>(file), &[place]);
        }
    }
}

#[test]
fn ron_may_be_spelled_in_each_of_its_ways() {
    for (plain, other) in [
        ("(\n    entities", "#![enable(implicit_some)]\n// A tank.\nScene(entities"),
        ("(\n    entities", "/* { /* nested */ */ (version: 2, entities"),
        ("Some(\"Zoë\")", "\"Zo\\u{eb}\""),
        ("Some(\"Zoë\")", "Some ( r#\"Zoë\"#, )"),
        ("(name", "Unit( // its name\n r#name"),
        ("-1.5", "-15e-1f32"),
        ("3", "0x0_3u8"),
        ("3", "+0b11,"),
        ("    ", "\t"),
    ] {
        assert!(RON.contains(plain));
        assert_is_the_tank(RON.replace(plain, other));
    }
}

#[test]
fn a_mistake_is_named_with_its_file_place_entity_component_and_field() {
    let folder = tempfile::tempdir().unwrap();
    for (name, text, column) in [("a.ron", RON, 72), ("a.json", JSON, 79)] {
        let path = folder.path().join(name);
        std::fs::write(&path, text.replace('3', "300")).unwrap();
        let Err(Error::File(error)) = schema_of::<Unit>().load(&path) else { panic!() };
        let parts = (error.file(), error.position(), error.component());
        assert_eq!(parts, (path.to_str(), Some((4, column)), Some("It")));
        let place = format!("{}:4:{column}", path.display());
        let subject = r#"entity "tank", component "It", field `class.armour`"#;
        assert_eq!(error.to_string(), format!("{place}: {subject}: {}", error.cause()));
        assert_eq!(error.cause(), "invalid value: integer `300`, expected u8");
    }
}

#[test]
fn an_unknown_name_suggests_the_nearest() {
    for (right, wrong) in [
        ("It", "it"),
        ("speed", "sped"),
        ("Tank", "Tnak"),
        ("components", "component"),
        ("entities", "Entities"),
    ] {
        for text in [RON, JSON] {
            let hint = format!("did you mean {right:?}");
            assert_refused(value_in::<Unit>(text.replace(right, wrong)), &["line ", wrong, &hint]);
        }
    }
}

#[test]
fn what_editors_and_pasting_leave_in_a_file_is_named() {
    for text in [RON, JSON] {
        let latin_1 = Vec::from_iter(text.chars().map(|it| it as u8));
        let utf_32 = text.chars().flat_map(|it| u32::from(it).to_le_bytes()).collect();
        let files: [(Vec<u8>, _); _] = [
            (latin_1, "UTF-8"),
            (utf_32, "UTF-8"),
            (text.replace("\"tank\"", "“tank”").into(), "curly quote"),
            (text.replace("\"tank\"", "'tank'").into(), "double quotes"),
            (text.replace('-', "\u{2212}").into(), "typeset minus"),
            (text.replace("-1.5", "\u{200B}1").into(), "invisible"),
            (text.replace("-1.5", "1e99").into(), "too large"),
            (text.replace("Zoë", r"C:\Users").into(), "escape"),
            (text.replacen('\n', "\n<<<<<<< HEAD\n", 1).into(), "merge conflict"),
            (format!("```\n{text}```").into(), "code fence"),
            (format!("{text}\0\0").into(), "NUL"),
            (format!("{text}{text}").into(), "line 8"),
            (" \n".into(), "empty"),
            (Vec::new(), "empty"),
        ];
        for (file, cause) in files {
            assert_refused(value_in::<Unit>(file), &[cause]);
        }
        for (len, _) in text.trim_end().char_indices().skip(1) {
            assert_refused(value_in::<Unit>(&text[..len]), &["line ", "ends too soon"]);
        }
    }
    for (file, cause) in [
        (JSON.replace("}}\n", "}},\n"), "trailing comma"),
        (JSON.replace("-1.5", "NaN"), "no NaN"),
        (JSON.replace("-1.5", "-Infinity"), "no infinity"),
        (JSON.replace("[\n", "[ // all\n"), "no comments"),
        (format!("// A tank.\n{JSON}"), "no comments"),
        (format!("/* A tank. */\n{JSON}"), "no comments"),
    ] {
        assert_refused(value_in::<Unit>(file), &["line ", cause]);
    }
}

#[test]
fn json_may_be_spelled_as_other_tools_write_it() {
    assert_is_the_tank(JSON.replace('ë', "\\u00EB").replace("-1.5", "-15E-1"));
    assert_is_the_tank(JSON.replace('3', "3.0").replace("]\n", "], \"version\": 2.0"));
    for inexact in ["0.5", "9007199254740993.0", "\"2\""] {
        assert_refused(value_in::<u64>(json_with(inexact)), &["line 1", "expected u64"]);
    }
}

#[test]
fn a_bare_word_is_not_taken_for_text() {
    for word in ["null", "none"] {
        assert_refused(value_in::<Option<String>>(ron_with(word)), &[word, "expected a string"]);
    }
}

#[test]
fn a_field_that_is_there_twice_is_refused() {
    for text in
        [RON.replace("speed", "speed: 1, speed"), JSON.replace("speed", "speed\": 1, \"speed")]
    {
        assert_refused(value_in::<Unit>(text), &["duplicate field `speed`"]);
    }
}
