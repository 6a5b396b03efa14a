//! Links and pauses in snapshots and transfers.

use std::time::Duration;

use ebbtide::hecs::Entity;
use ebbtide::{Budget, Error, Obstacle, SnapshotOptions};

use crate::common::{Joins, Likes, Rig, Uses};
use crate::stage::Stage;

const LABELS: [&str; 9] =
    ["level", "spark", "oak", "elm", "mesh", "spare", "body", "joint", "rope"];

/// It has some of everything that version 3 of the format has added.
fn linked_game() -> (Stage, [Entity; 9]) {
    let mut stage = Stage::on(Rig::unused());
    let all @ [level, spark, oak, elm, mesh, spare, body, joint, rope] =
        LABELS.map(|it| stage.add(None, it));
    [(elm, mesh), (oak, mesh), (oak, spare)]
        .into_iter()
        .for_each(|(a, b)| stage.link::<Uses>(a, b));
    [(joint, body), (rope, oak)].into_iter().for_each(|(a, b)| stage.link::<Joins>(a, b));
    [elm, oak].into_iter().for_each(|it| stage.link::<Likes>(level, it));
    let Rig { engine, world, .. } = &mut *stage;
    engine.attach(world, level, spark).unwrap();
    engine.advance_time(Duration::from_secs(10));
    engine.destroy_after(world, spark, Duration::from_secs(2)).unwrap();
    engine.pause(world, level).unwrap();
    engine.destroy(world, body).unwrap();
    engine.mark_within(world, Budget::steps(100)).unwrap();
    stage.unlink::<Uses>(oak, spare);
    (stage, all)
}

fn plays_on(mut stage: Stage, [level, spark, oak, elm, mesh, ..]: [Entity; 9]) {
    assert_eq!(
        (stage.sources::<Uses>(mesh), stage.targets::<Likes>(level)),
        (vec![elm, oak], vec![elm, oak])
    );
    stage.engine.add_hook(|label: &String, t| {
        let event = format!("{label}:{:?}", t.cause());
        t.context().extend(["joint", "spare"].contains(&label.as_str()).then_some(event));
    });
    stage.engine.advance_time(Duration::from_secs(60));
    assert_eq!(
        stage.swept(),
        "body joint spare ~body ~joint ~spare spare:Unowned joint:LostTarget"
    );
    assert_eq!(stage.pauses(&[level, spark, oak]), "PP-");
    [oak, elm].into_iter().for_each(|it| stage.destroy(it));
    assert_eq!(stage.swept(), "oak elm rope ~oak ~elm ~rope mesh ~mesh");
    stage.resume(level);
    assert_eq!(stage.engine.time_left(&stage.world, spark), Ok(Some(Duration::from_secs(2))));
}

#[test]
fn a_new_engine_plays_on_with_links_and_pauses() {
    let (stage, all) = linked_game();
    let loaded = stage.loaded(&stage.snapshot());
    assert_eq!(loaded.snapshot(), stage.snapshot());
    [stage, loaded].into_iter().for_each(|it| plays_on(it, all));
}

/// The files never change.
#[test]
#[cfg(feature = "serde")]
fn the_files_of_version_3_open_whole() {
    let snapshots: [ebbtide::Snapshot; 3] = [
        serde_json::from_str(include_str!("../data/snapshot-v3.json")).unwrap(),
        postcard::from_bytes(include_bytes!("../data/snapshot-v3.postcard")).unwrap(),
        ciborium::from_reader(&include_bytes!("../data/snapshot-v3.cbor")[..]).unwrap(),
    ];
    for snapshot in snapshots {
        let mut stage = Stage::on(Rig::unused());
        let all = LABELS.map(|label| stage.world.spawn((label.to_owned(),)));
        stage.restore(&snapshot).unwrap();
        plays_on(stage, all);
    }
}

#[test]
#[cfg(feature = "serde")]
fn only_a_snapshot_with_something_new_has_version_3() {
    let version =
        |stage: &Stage| serde_json::to_value(stage.snapshot()).unwrap()["version"].clone();
    let mut stage = Stage::new();
    let [a, b, ..] = stage.family();
    assert_eq!(version(&stage), 2);
    stage.pause(b);
    assert_eq!(version(&stage), 3);
    stage.resume(b);
    stage.link::<Likes>(a, b);
    assert_eq!(version(&stage), 3);
    stage.unlink::<Likes>(a, b);
    assert_eq!(version(&stage), 2);
}

#[test]
#[cfg(feature = "serde")]
fn no_flipped_bit_of_version_3_is_restored() {
    let (mut stage, _) = linked_game();
    let file = postcard::to_stdvec(&stage.snapshot()).unwrap();
    for bit in 0..file.len() * 8 {
        let mut bytes = file.clone();
        bytes[bit / 8] ^= 1 << (bit % 8);
        let edited = postcard::from_bytes(&bytes);
        assert!(edited.ok().is_none_or(|it| stage.restore(&it).is_err()), "bit {bit}");
    }
}

#[test]
fn an_end_that_is_left_out_counts_as_dead() {
    let (stage, [_, _, oak, elm, ..]) = linked_game();
    let snapshot =
        stage.engine.snapshot_without(&stage.world, SnapshotOptions::new(), &[oak, elm]).unwrap();
    assert!(stage.loaded(&snapshot).swept().starts_with("body joint spare mesh rope ~"));
}

#[test]
fn the_pause_of_a_despawned_parent_is_saved_unless_that_is_left_out() {
    let mut stage = Stage::new();
    let [a, b, c, _] = stage.family();
    stage.pause(a);
    stage.world.despawn(b).unwrap();
    let pauses = [&[][..], &[a]].map(|left_out| {
        let snapshot =
            stage.engine.snapshot_without(&stage.world, SnapshotOptions::new(), left_out);
        stage.loaded(&snapshot.unwrap()).pauses(&[c])
    });
    assert_eq!((stage.pauses(&[c]), pauses), ("P".into(), ["P".into(), "-".into()]));
}

#[test]
fn a_subtree_keeps_its_own_links_and_pauses() {
    let mut stage = Stage::new();
    let [a, b, c, d] = stage.family();
    [(b, c), (c, d), (d, b)].into_iter().for_each(|(from, to)| stage.link::<Uses>(from, to));
    [a, c].into_iter().for_each(|it| stage.pause(it));
    let Rig { engine, world, .. } = &mut *stage;
    engine.destroy_after(world, b, Duration::from_secs(1)).unwrap();
    let options = SnapshotOptions::new().subtree(b);
    let refusal = Error::CannotSave { obstacle: Obstacle::Link, entity: Some(c) };
    assert_eq!(stage.engine.snapshot_with(&stage.world, options), Err(refusal));

    let snapshot =
        stage.engine.snapshot_with(&stage.world, options.leave_out(Obstacle::Link)).unwrap();
    let mut loaded = stage.loaded(&snapshot);
    assert_eq!((loaded.pauses(&[b, c]), loaded.targets::<Uses>(b)), ("-P".into(), vec![c]));
    assert_eq!(loaded.swept(), "");
    loaded.engine.advance_time(Duration::from_secs(1));
    assert_eq!(loaded.swept(), "b c ~c ~b");
}

#[test]
fn a_transfer_moves_the_links_inside_and_refuses_one_across() {
    let (mut stage, mut other) = (Stage::new(), Stage::new());
    let [a, b, c, d] = stage.family();
    stage.link::<Joins>(b, c);
    stage.link::<Likes>(d, c);
    [a, c].into_iter().for_each(|it| stage.pause(it));
    let mut transfer = |stage: &mut Rig| {
        let Rig { engine, world, .. } = &mut *other;
        stage.engine.transfer(&mut stage.world, b, engine, world)
    };
    let refusal = Error::CannotTransfer { obstacle: Obstacle::Link, entity: c };
    assert_eq!(transfer(&mut stage).err(), Some(refusal));
    stage.unlink::<Likes>(d, c);
    let moved = transfer(&mut stage).unwrap();
    let [b, c] = [b, c].map(|it| moved.get(it).unwrap());
    assert_eq!(other.pauses(&[b, c]), "-P");
    other.destroy(c);
    assert_eq!(other.swept(), "c b ~c ~b");
    assert_eq!(
        (stage.engine.audit(&stage.world), other.engine.audit(&other.world)),
        (vec![], vec![])
    );
}
