//! Snapshots in a text format and in a binary one.

use std::time::Duration;

use allocation_counter::measure;
use ebbtide::hecs::{Entity, World};
use ebbtide::{Commands, DestructorId, Engine, Error, Snapshot};
use serde_json::{Value, json};

use crate::common::Rig;
use crate::stage::Stage;

/// Written by the first release that could. Never change them.
const JSON: &str = include_str!("../data/snapshot-v1.json");
const POSTCARD: &[u8] = include_bytes!("../data/snapshot-v1.postcard");
const CBOR: &[u8] = include_bytes!("../data/snapshot-v1.cbor");

/// The game in those files, which has some of everything.
fn saved_game() -> Stage {
    let mut stage = Stage::on(crate::common::Rig::unused());
    let [a, b, c, _] = stage.family();
    let labels = "device timed deferred queued unloaded owned lost ruin taken swept";
    let roots: Vec<_> = labels.split(' ').map(|label| stage.add(None, label)).collect();
    let &[device, timed, deferred, queued, unloaded, owned, lost, ruin, taken, swept] = &roots[..]
    else {
        unreachable!()
    };
    let orphan = stage.add(Some(ruin), "orphan");
    let Rig { engine, world, log } = &mut *stage;
    engine.attach_dependency(world, a, device).unwrap();
    [lost, taken, unloaded].into_iter().for_each(|child| engine.attach(world, b, child).unwrap());
    engine.destroy_after(world, timed, Duration::from_millis(2500)).unwrap();
    engine.advance_time(Duration::from_millis(1250));
    let watch = engine.watch(world, a, orphan, |_| ()).unwrap();
    engine.unregister_destructor(world, orphan, watch).unwrap();

    let plain = world.spawn(("plain".to_owned(),));
    [unloaded, swept, plain].into_iter().for_each(|entity| engine.destroy_in_background(entity));
    [c, b].into_iter().for_each(|entity| engine.destroy(world, entity).unwrap());
    [taken, swept]
        .into_iter()
        .for_each(|entity| _ = engine.destroy_now(world, log, entity).unwrap());
    world.despawn(lost).unwrap();
    stage.add(None, "heir");
    let Rig { engine, world, log } = &mut *stage;
    world.despawn(ruin).unwrap();
    let watch = engine.watch(world, a, orphan, |_| ()).unwrap();
    engine.unregister_destructor(world, orphan, watch).unwrap();
    drop((engine.own(world, owned), engine.hold(world, a)));
    drop(engine.add_releaser(|(), _| ()).manage(()));
    let mut commands = Commands::new();
    commands.destroy(deferred);
    commands.destroy_in_background(queued);
    engine.submit(commands);
    log.clear();
    stage
}

/// The world that goes with the files, spelt out so that no change to the engine can change it.
fn saved_world() -> Stage {
    let mut stage = Stage::new();
    let labels = "a b c d device timed deferred queued unloaded owned heir - - - orphan plain";
    for (id, label) in (0..).zip(labels.split(' ')).filter(|(_, label)| *label != "-") {
        let generation = if label == "heir" { 2 } else { 1 };
        stage
            .world
            .spawn_at(Entity::from_bits(generation << 32 | id).unwrap(), (label.to_owned(),));
    }
    stage
}

#[test]
fn the_files_of_version_1_open_whole() {
    let snapshots: [Snapshot; 3] = [
        serde_json::from_str(JSON).unwrap(),
        postcard::from_bytes(POSTCARD).unwrap(),
        ciborium::from_reader(CBOR).unwrap(),
    ];
    for snapshot in snapshots {
        let mut stage = saved_world();
        stage.restore(&snapshot).unwrap();
        assert_eq!(stage.sweep().failures().len(), 1);
        assert_eq!(
            stage.logged(),
            "c b deferred owned ~c ~deferred ~owned unloaded ~unloaded ~b queued ~queued"
        );
        stage.engine.advance_time(Duration::from_millis(1249));
        assert_eq!(stage.swept(), "");
        stage.engine.advance_time(Duration::from_millis(1));
        assert_eq!(stage.swept(), "timed ~timed");
        let a = snapshot.entities().next().unwrap();
        stage.add(Some(a), "new");
        let Rig { engine, world, log } = &mut *stage;
        engine.shutdown(world, log).unwrap();
        assert_eq!(stage.logged(), "a d new device heir orphan ~device ~new ~d ~a ~heir ~orphan");
    }
    let id: DestructorId = serde_json::from_str(r#"{"entity":4294967296,"key":1}"#).unwrap();
    let mut stage = saved_world();
    stage.restore(&serde_json::from_str(JSON).unwrap()).unwrap();
    let Rig { engine, world, .. } = &mut *stage;
    assert_eq!(
        engine.unregister_destructor(world, Entity::from_bits(1 << 32).unwrap(), id),
        Ok(())
    );
}

/// Saved with a round under way, a corpse held and an unload half marked.
#[test]
fn the_files_of_version_2_open_whole() {
    let snapshots: [Snapshot; 2] = [
        serde_json::from_str(include_str!("../data/snapshot-v2.json")).unwrap(),
        postcard::from_bytes(include_bytes!("../data/snapshot-v2.postcard")).unwrap(),
    ];
    for snapshot in snapshots {
        let mut stage = Stage::on(Rig::unused());
        let labels = "a b c d corpse level first second shot".split(' ');
        let all: Vec<_> = labels.map(|label| stage.world.spawn((label.to_owned(),))).collect();
        stage.restore(&snapshot).unwrap();
        let Rig { engine, world, .. } = &mut *stage;
        let hold = engine.hold_dying(world, all[4]).unwrap();
        assert_eq!(
            stage.swept(),
            "c a d ~c ~b ~d ~a shot ~shot level first second ~second ~first ~level"
        );
        drop(hold);
        assert_eq!(stage.swept(), "~corpse");
    }
}

#[test]
fn a_file_that_claims_to_be_past_its_destructors_still_has_them_run() {
    let mut file: Value = serde_json::from_str(include_str!("../data/snapshot-v2.json")).unwrap();
    file["contents"]["requests"][1]["Lane"]["gates_passed"] = json!(2);
    file["checksum"] = json!(209_847_566);
    let mut stage = Stage::on(Rig::unused());
    for label in "a b c d corpse level first second shot".split(' ') {
        stage.world.spawn((label.to_owned(),));
    }
    stage.restore(&serde_json::from_value(file).unwrap()).unwrap();
    assert_eq!(stage.swept()[..17], *"c a d ~c ~b ~d ~a");
}

#[test]
fn a_name_is_its_text() {
    let name = ebbtide::Name::new("a \"ship\"");
    assert_eq!(serde_json::to_value(&name).unwrap(), json!("a \"ship\""));
    assert_eq!(postcard::from_bytes(&postcard::to_stdvec(&name).unwrap()), Ok(name));
}

#[test]
fn hecss_serializers_are_there() {
    use ebbtide::hecs::serialize::row;
    struct Nothing;
    impl row::SerializeContext for Nothing {
        fn serialize_entity<S: serde::ser::SerializeMap>(
            &mut self,
            _: ebbtide::hecs::EntityRef<'_>,
            map: S,
        ) -> Result<S::Ok, S::Error> {
            map.end()
        }
    }
    let world = World::from_iter([()]);
    assert_eq!(
        row::serialize(&world, &mut Nothing, serde_json::value::Serializer).unwrap(),
        json!({"4294967296": {}})
    );
}

#[test]
fn both_formats_give_back_what_was_written() {
    let snapshot = saved_game().snapshot();
    let (text, bytes) =
        (serde_json::to_string(&snapshot).unwrap(), postcard::to_stdvec(&snapshot).unwrap());
    assert_eq!(serde_json::from_str::<Snapshot>(&text).unwrap(), snapshot);
    assert_eq!(postcard::from_bytes::<Snapshot>(&bytes).unwrap(), snapshot);
}

#[test]
fn a_later_version_is_refused_by_name_whatever_follows_it() {
    let error =
        serde_json::from_str::<Snapshot>(r#"{"version": 4, "contents": "new"}"#).unwrap_err();
    assert!(error.to_string().contains("format version 4, and this release"), "{error}");
    assert!(postcard::from_bytes::<Snapshot>(&[&[4], &POSTCARD[1..]].concat()).is_err());
}

/// postcard's errors have no text, so it cannot name a later version.
#[test]
fn a_binary_format_that_keeps_errors_names_each_cause() {
    let load = |bytes: &[u8]| ciborium::from_reader::<Snapshot, _>(bytes);
    let edited = |field: &str| {
        let after = CBOR.windows(field.len()).position(|it| it == field.as_bytes()).unwrap();
        let mut bytes = CBOR.to_vec();
        bytes[after + field.len()] += 3;
        load(&bytes)
    };
    let error = edited("version").unwrap_err().to_string();
    assert!(error.contains("format version 4, and this release"), "{error}");
    let error = saved_world().restore(&edited("secs").unwrap()).unwrap_err().to_string();
    assert!(error.contains("it has been edited"), "{error}");
    for len in 0..CBOR.len() {
        let error = load(&CBOR[..len]).unwrap_err();
        let is_early_end = |it: &std::io::Error| it.kind() == std::io::ErrorKind::UnexpectedEof;
        assert!(matches!(&error, ciborium::de::Error::Io(it) if is_early_end(it)), "{error}");
    }
}

#[test]
fn every_truncation_is_an_early_end() {
    for len in 0..JSON.trim_end().len() {
        let error = serde_json::from_str::<Snapshot>(&JSON[..len]).unwrap_err();
        // The first digits of a handle are no handle.
        assert!(
            error.is_eof() || (error.column() == len && error.to_string().contains("Entity")),
            "{error}"
        );
    }
    for len in 0..POSTCARD.len() {
        let error = postcard::from_bytes::<Snapshot>(&POSTCARD[..len]).unwrap_err();
        assert_eq!(error, postcard::Error::DeserializeUnexpectedEnd);
    }
}

#[test]
fn every_flipped_bit_is_an_error_that_costs_little_and_changes_nothing() {
    let mut stage = saved_game();
    let before = stage.snapshot();
    for bit in 0..POSTCARD.len() * 8 {
        let mut bytes = POSTCARD.to_vec();
        bytes[bit / 8] ^= 1 << (bit % 8);
        let heap = measure(|| {
            let Ok(edited) = postcard::from_bytes::<Snapshot>(&bytes) else { return };
            assert_eq!(edited.entities().count(), 0);
            let again = postcard::from_bytes(&postcard::to_stdvec(&edited).unwrap()).unwrap();
            let error = stage.restore(&again).unwrap_err().to_string();
            assert!(error.contains("it has been edited"), "{error}");
        });
        assert!(heap.bytes_max < 40 * POSTCARD.len() as u64);
    }
    assert_eq!(stage.snapshot(), before);
}

/// A file as another program might write it, with the checksum that docs/snapshot-format.md gives.
fn handmade(entities: &[[u64; 4]], callbacks: &[[u64; 2]]) -> Snapshot {
    let mut numbers = vec![0, 0, 1, entities.len() as u64];
    numbers.extend(entities.concat());
    numbers.extend([1, 5].into_iter().chain("first".bytes().map(u64::from)));
    numbers.push(callbacks.len() as u64);
    numbers.extend(callbacks.iter().flat_map(|&[on, name]| [on, name, 0, 0]));
    numbers.extend([0; 5]);
    let bytes = numbers.into_iter().flat_map(u64::to_le_bytes);
    let sum =
        bytes.fold(2_166_136_261_u32, |sum, byte| (sum ^ u32::from(byte)).wrapping_mul(16_777_619));
    let callback =
        |[on, name]: &[u64; 2]| json!({"on": on, "name": name, "serial": 0, "is_finalizer": false});
    let contents = json!({
        "time": {"secs": 0, "nanos": 0}, "registrations": 1, "entities": entities, "names": ["first"],
        "callbacks": callbacks.iter().map(callback).collect::<Value>(),
        "timers": [], "teardowns": [], "stages": 0, "requests": [], "leftovers": [],
    });
    serde_json::from_value(json!({"version": 1, "checksum": sum, "contents": contents})).unwrap()
}

#[test]
fn a_file_that_makes_no_sense_is_refused_with_the_cause() {
    let [a, b, c, far] = [0, 1, 2, 4_000_000_000].map(|id| 1 << 32 | id);
    let cases: [(&[_], &[_], _); 7] = [
        (
            &[[a, 1, 0, 0], [b, 1, 1, 0]],
            &[],
            "the parent of entity 0v1 is not listed before it, as in a cycle",
        ),
        (&[[a, 0, 0, 0], [a, 1, 1, 0]], &[], "it lists the id of entity 0v1 twice"),
        (&[[a, 0, 0, 0], [b, 1, 1, 8], [c, 2, 2, 0]], &[], "the dependency 1v1 comes before"),
        (&[[far, 0, 0, 0]], &[], "entity 4000000000v1 is in the snapshot but not in the world"),
        (&[[a, 0, 0, 0]], &[[1, 0]], "position 1 of 1 entities"),
        (&[[a, 0, 0, 0]], &[[0, 1]], "a callback of entity 0v1 has no name"),
        (&[[a, 0, 0, 128]], &[[0, 0]], "0v1 is gone, but has a callback"),
    ];
    let mut stage = saved_game();
    let before = stage.snapshot();
    for (entities, callbacks, cause) in cases {
        let error: Error = stage.restore(&handmade(entities, callbacks)).unwrap_err();
        assert!(error.to_string().contains(cause), "{error}");
        assert_eq!(stage.snapshot(), before);
    }

    let ghost = handmade(&[[a, 0, 0, 16], [far, 1, 0, 16 + 128]], &[[0, 0]]);
    assert!(measure(|| stage.restore(&ghost).unwrap()).bytes_max < 100_000);
    assert_eq!(stage.swept(), "a");
}

/// Anything quadratic would not end.
#[test]
fn a_million_side_by_side_and_a_million_deep_load() {
    for is_chain in [false, true] {
        let (mut engine, mut world) = (Engine::new(), World::new());
        let root = engine.spawn(&mut world, ());
        (1..1_000_000).fold(root, |last, _| {
            engine.spawn_child(&mut world, if is_chain { last } else { root }, ()).unwrap()
        });
        let file = postcard::to_stdvec(&engine.snapshot(&world).unwrap()).unwrap();
        let snapshot: Snapshot = postcard::from_bytes(&file).unwrap();

        let (mut stage, mut staged) = (Engine::new(), World::new());
        snapshot.entities().for_each(|entity| staged.spawn_at(entity, ()));
        stage.restore(&mut staged, &snapshot).unwrap();
        let root =
            stage.transfer(&mut staged, root, &mut engine, &mut world).unwrap().get(root).unwrap();
        assert_eq!(engine.destroy_now(&mut world, &mut (), root).unwrap().destroyed(), 1_000_000);
    }
}
