//! Input at each stated limit is read, and input past it is refused in little memory.

use std::{fs, thread};

use allocation_counter::measure;
use ebbtide_scene::{Format, Schema};
use serde::{Deserialize, Serialize};

use crate::common::{read_scene, write_scene};
use crate::saves::{OWN_FORMATS, assert_refused, json_with, ron_with, root_value, scene_of};
use crate::saves::{schema_of, through, value_in};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
enum Chain {
    End,
    Link(Box<Chain>),
}

fn chain(links: usize) -> Chain {
    (0..links).fold(Chain::End, |inner, _| Chain::Link(inner.into()))
}

/// On the stack that a thread has by default.
fn in_little_memory(most_bytes: u64, run: impl FnOnce() + Send) {
    thread::scope(|scope| {
        let thread = thread::Builder::new().stack_size(2 << 20);
        let heap = thread.spawn_scoped(scope, || measure(run)).unwrap().join().unwrap();
        assert!(heap.bytes_max <= most_bytes, "{heap:?}");
    });
}

/// A binary file whose checksum is right. `packed` is an LZ4 block.
fn sealed(version: u32, unpacked_size: u32, packed: &[u8]) -> Vec<u8> {
    let header = [version, unpacked_size].map(u32::to_le_bytes);
    let mut file = [b"\x89EBB\r\n\x1A\n", header.as_flattened(), packed].concat();
    file.extend(crc32fast::hash(&file).to_le_bytes());
    file
}

fn binary_of(cbor: &[u8]) -> Vec<u8> {
    sealed(2, cbor.len() as u32, &lz4_flex::block::compress(cbor))
}

#[test]
fn a_component_of_128_levels_is_written_and_a_deeper_one_is_not() {
    #[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
    enum Fields {
        End,
        #[serde(rename = "no word")]
        Link {
            next: Box<Fields>,
        },
    }
    let fields = (0..128).fold(Fields::End, |next, _| Fields::Link { next: next.into() });
    in_little_memory(1 << 20, || {
        for format in OWN_FORMATS {
            assert_eq!(through(format, &chain(128)), Ok(chain(128)));
            assert_eq!(through(format, &fields).as_ref(), Ok(&fields));
            assert_refused(through(format, &chain(129)), &["entity 0v1", "\"It\"", "128 levels"]);
        }
    });
}

#[test]
fn a_file_that_is_nested_without_end_is_refused() {
    let deep = |open: &str| open.repeat(100_000);
    let ron = ["[", "(", "(a:", "Link(", "Some(", "{", "{1:"].map(|it| ron_with(&deep(it)).into());
    let json = ["[", "{\"Link\":"].map(|it| json_with(&deep(it)).into());
    let cbor = [&b"\x81"[..], b"\x9F", b"\xA1", b"\xD9\xEB\x01", b"\x9A\xFF\xFF\xFF\xFF"];
    let binary = cbor.map(|it| binary_of(&it.repeat(100_000)));
    for file in ron.iter().chain(&json).chain(&binary) {
        in_little_memory(1 << 20, || assert_refused(value_in::<Chain>(file), &["too deeply"]));
    }
}

#[test]
fn a_type_that_recurses_on_one_value_is_stopped() {
    #[derive(Clone, Serialize, Deserialize)]
    struct Endless(Option<Box<Endless>>);

    let file = json_with("1");
    in_little_memory(1 << 20, || {
        assert_refused(value_in::<Endless>(&file), &["too deeply"]);
        assert_refused(
            read_scene("json", &schema_of::<Endless>(), file.as_bytes()),
            &["too deeply"],
        );
    });
}

#[test]
fn read_takes_256_levels_of_any_format() {
    let schema = schema_of::<Chain>();
    let [deepest, past] = [255, 256].map(|links| write_scene("postcard", &scene_of(chain(links))));
    // The file ends with the links, their end, and the lack of a world.
    let endless = [&past[..past.len() - 2], &[1; 100_000], &[0, 0]].concat();
    let json = json_with(&"{\"Link\":".repeat(100_000));
    in_little_memory(1 << 20, || {
        let read = read_scene("postcard", &schema, &deepest).unwrap();
        assert_eq!(root_value::<Chain>(&read), chain(255));
        assert!([past, endless].iter().all(|it| read_scene("postcard", &schema, it).is_err()));
        let options = ron::Options::default().without_recursion_limit();
        let ron = ron_with(&("Link(".repeat(300) + "End" + &")".repeat(300)));
        assert_refused(options.from_str_seed(&ron, &schema), &["256 levels"]);
        assert!(read_scene("json", &schema, json.as_bytes()).is_err());
    });
}

#[test]
fn a_binary_file_is_not_taken_at_its_word() {
    let most = 256 << 20;
    // One byte, and a match that repeats it 270 million times.
    let bomb = [&[0x1F, 0, 1, 0][..], &[0xFF; 1_060_000], &[0, 0x50, 0, 0, 0, 0, 0]].concat();
    let files = [
        (sealed(2, most + 1, &bomb), "the limit is 256 MiB"),
        (sealed(2, u32::MAX, &[]), "the limit is 256 MiB"),
        (sealed(2, 1000, &bomb), "does not unpack"),
        (sealed(2, most, &[0x10, 0]), "does not unpack"),
        (sealed(3, 0, &[]), "format version 3"),
        (binary_of(b"\x9B\xFF\xFF\xFF\xFF\xFF\xFF\xFF\xFF\x00"), "damaged"),
        (binary_of(b"\x7A\xFF\xFF\xFF\xFFtext"), "damaged"),
        (binary_of(b"\xA0\x00"), "goes on after the scene"),
    ];
    for (file, cause) in files {
        in_little_memory(100_000, || assert_refused(Schema::new().from_bytes(&file), &[cause]));
    }
}

#[test]
#[cfg_attr(not(unix), ignore = "it needs a sparse file")]
fn a_file_past_the_limit_is_not_loaded_into_memory() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("huge.json");
    fs::File::create(&path).unwrap().set_len(2 << 30).unwrap();
    in_little_memory(100_000, || {
        assert_refused(Schema::new().load(&path), &["huge.json", "2 GiB"])
    });
}

#[test]
fn text_that_is_no_path_costs_no_search_among_the_ids() {
    let mut schema = Schema::new();
    schema.keep_unknown();
    let allocations = |count| {
        let row = |id| format!(r##"(id: {id}, parent: 0, components: {{"Colour": "#f80"}}),"##);
        let file = format!("(entities: [(id: 0), {}])", String::from_iter((1..count).map(row)));
        let scene = || schema.from_bytes(file.as_bytes()).unwrap();
        measure(|| drop(scene().to_bytes(Format::Ron).unwrap())).count_total
    };
    assert!(allocations(500) < 12 * allocations(50));
}
