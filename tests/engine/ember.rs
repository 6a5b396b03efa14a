//! Replays what Ember's `@glimmer/destroyable` did on random scripts.

use crate::common::Rig;

#[test]
fn every_recorded_case_has_the_same_outcome() {
    let mut rig = Rig::default();
    let (mut entities, mut ids, mut cases) = (Vec::new(), Vec::new(), 0);
    let outcome = |is_ok| if is_ok { "ok" } else { "err" }.to_owned();
    let lines = include_str!("../data/ember-traces.txt").lines().zip(1..);
    for (line, line_number) in lines.filter(|(line, _)| !line.starts_with('#')) {
        let words: Vec<_> = line.split(' ').collect();
        let number = |position: usize| words[position].parse::<usize>().unwrap();
        let Rig { engine, world, .. } = &mut rig;
        let actual = match words[0] {
            "case" => {
                rig = Rig::default();
                entities = rig.engine.spawn_batch(&mut rig.world, vec![(); number(1)]);
                ids.clear();
                cases += 1;
                continue;
            }
            "attach" => {
                outcome(engine.attach(world, entities[number(1)], entities[number(2)]).is_ok())
            }
            "register" => {
                let (label, victim) = (ids.len(), (words[2] != "-").then(|| entities[number(2)]));
                let id = engine.register_destructor(world, entities[number(1)], move |t| {
                    t.context().push(label.to_string());
                    victim.into_iter().for_each(|victim| t.destroy(victim));
                });
                outcome(id.map(|id| ids.push(id)).is_ok())
            }
            "unregister" => outcome(
                engine.unregister_destructor(world, entities[number(1)], ids[number(2)]).is_ok(),
            ),
            "destroy" => {
                rig.destroy(entities[number(1)]);
                rig.states(&entities)
            }
            "destroy_children" => {
                engine.destroy_children(world, entities[number(1)]).unwrap();
                rig.states(&entities)
            }
            "sweep" => {
                rig.sweep();
                rig.log.sort_by_key(|label| label.parse::<usize>().unwrap());
                let ran = rig.logged().replace(' ', ",");
                assert_eq!(if ran.is_empty() { "-" } else { &ran }, words[1], "line {line_number}");
                rig.states(&entities)
            }
            other => panic!("line {line_number}: unknown operation {other}"),
        };
        assert_eq!(actual, words[words.len() - 1], "line {line_number}: {line}");
    }
    assert_eq!(cases, 100);
}
