//! Resources that need each other: the order of making, failures, and both styles of rollback.

use std::collections::BTreeMap;
use std::error::Error as StdError;
use std::panic::{AssertUnwindSafe, catch_unwind};

use ebbtide::hecs::{Entity, EntityRef, World};
use ebbtide::{Budget, Engine, Managed, Releaser};
use ebbtide_scene::{Error, Making, Resource, Scene, Schema};

use crate::common::{Counter, Dropper, empty, explode};

#[derive(Default)]
struct Context {
    /// Each call of `make`, `update` and the releaser.
    log: Vec<String>,
    /// The part with this name cannot be made, kept or updated.
    broken: &'static str,
    by_entity: BTreeMap<Entity, &'static str>,
}

/// `KIND` is its place in the schema.
struct Part<const KIND: u8>(Managed<(Entity, &'static str)>, Vec<Entity>);
type Body = Part<0>;
type Joint = Part<1>;
type Sound = Part<2>;

struct Parts<const KIND: u8>(Releaser<(Entity, &'static str)>);

impl<const KIND: u8> Resource<Context> for Parts<KIND> {
    type Component = Part<KIND>;
    type Description = (&'static str, Vec<Entity>);

    fn describe(&self, part: &Part<KIND>, entity: EntityRef<'_>, _: &Context) -> Self::Description {
        assert_eq!(entity.entity(), part.0.0);
        (part.0.1, part.1.clone())
    }

    fn make(
        &self,
        (name, targets): &Self::Description,
        making: &mut Making<'_, Context>,
    ) -> Result<Part<KIND>, Box<dyn StdError + Send + Sync>> {
        let entity = making.entity();
        let needed = targets.iter().copied().chain(making.parent().filter(|_| KIND == 2));
        let bodies: Vec<_> =
            needed.map(|it| making.get::<Body>(it)).collect::<Option<_>>().ok_or("no body")?;
        assert!(making.get::<u8>(entity).is_none());
        let context = making.context();
        if context.broken == *name {
            return Err(format!("{name} is broken").into());
        }
        context.log.push(bodies.iter().fold(name.to_string(), |text, body| text + "+" + body.0.1));
        context.by_entity.insert(entity, name);
        Ok(Part(self.0.manage((entity, name)), targets.clone()))
    }

    fn can_keep(&self, part: &Part<KIND>, (name, _): &Self::Description, _: &Context) -> bool {
        part.0.1 == *name && name.starts_with(char::is_uppercase)
    }

    fn update(&self, _: &mut Part<KIND>, (name, _): &Self::Description, context: &mut Context) {
        context.log.push(format!("={name}"));
        if context.broken == *name {
            explode("update");
        }
    }
}

struct Game {
    engine: Engine<Context>,
    world: World,
    context: Context,
    schema: Schema<Context>,
    releaser: Releaser<(Entity, &'static str)>,
}

impl Game {
    fn new() -> Self {
        let ((mut engine, world), mut schema) = (empty::<Context>(), Schema::default());
        let releaser = engine.add_releaser(|(entity, name): (Entity, &'static str), context| {
            context.log.push(format!("~{name}"));
            context.by_entity.remove(&entity);
        });
        schema.add::<u8>();
        schema.add_with(Parts::<0>(releaser.clone()));
        schema
            .add_with(Parts::<1>(releaser.clone()))
            .with_entities(|it, visit| it.1.iter_mut().for_each(visit));
        schema.add_with(Parts::<2>(releaser.clone()));
        Self { engine, world, context: Context::default(), schema, releaser }
    }

    /// A root and its children, with a body for each name.
    fn family<const N: usize>(&mut self, names: [&'static str; N]) -> [Entity; N] {
        let all = names.map(|_| self.engine.spawn(&mut self.world, (0_u8,)));
        all[1..].iter().for_each(|&it| self.engine.attach(&mut self.world, all[0], it).unwrap());
        all.iter().zip(names).for_each(|(&entity, name)| self.give::<0>(entity, name, &[]));
        all
    }

    fn give<const KIND: u8>(&mut self, entity: Entity, name: &'static str, targets: &[Entity]) {
        let part = Part::<KIND>(self.releaser.manage((entity, name)), targets.to_vec());
        self.context.by_entity.insert(entity, name);
        self.world.insert_one(entity, part).unwrap();
    }

    fn prefab(&self, root: Entity) -> Scene<Context> {
        self.schema.capture_tree(&self.engine, &self.world, &self.context, root).unwrap()
    }

    fn capture(&self) -> Result<Scene<Context>, Error> {
        self.schema.capture(&self.engine, &self.world, &self.context)
    }

    fn restore(&mut self, scene: &Scene<Context>) -> Result<(), Error> {
        scene.restore(&mut self.engine, &mut self.world, &mut self.context)
    }

    fn logged(&mut self) -> String {
        std::mem::take(&mut self.context.log).join(" ")
    }

    /// The log so far, and in order of name what a sweep releases.
    fn swept(&mut self) -> [String; 2] {
        let before = self.logged();
        self.engine.sweep(&mut self.world, &mut self.context).unwrap();
        self.context.log.sort();
        [before, self.logged()]
    }

    /// The logs of a spawn, a stream and a restore.
    fn make_each_way(&mut self, root: Entity) -> [Result<String, Error>; 3] {
        let (prefab, checkpoint) = (self.prefab(root), self.capture().unwrap());
        [0, 1, 2].map(|way| {
            let Self { engine, world, context, .. } = self;
            match way {
                0 => _ = prefab.spawn(engine, world, context)?,
                1 => {
                    let mut stream = prefab.stream(engine, world, context)?;
                    while !stream.advance(engine, world, context, Budget::steps(1))? {}
                }
                _ => checkpoint.restore(engine, world, context)?,
            }
            Ok(self.logged())
        })
    }
}

#[test]
fn a_joint_finds_a_later_body_and_a_cycle_of_joints_all_of_theirs() {
    let mut game = Game::new();
    let [car, wheel, axle, lamp] = game.family(["car", "wheel", "axle", "lamp"]);
    game.give::<1>(wheel, "bolt", &[wheel, axle]);
    game.give::<2>(wheel, "squeak", &[]);
    game.give::<1>(axle, "nut", &[wheel]);
    game.give::<1>(car, "wire", &[lamp]);
    let order = "car wheel axle nut+wheel bolt+wheel+axle squeak+car lamp wire+lamp";
    assert_eq!(game.make_each_way(car), [(); 3].map(|()| Ok(order.into())));
}

#[test]
fn a_parents_resource_comes_first_whichever_archetype_is_older() {
    let mut game = Game::new();
    let [child, parent] = [(); 2].map(|()| game.engine.spawn(&mut game.world, ()));
    game.engine.attach(&mut game.world, parent, child).unwrap();
    game.give::<2>(child, "horn", &[]);
    game.give::<0>(parent, "car", &[]);
    assert_eq!(game.make_each_way(parent), [(); 3].map(|()| Ok("car horn+car".into())));
}

#[test]
fn a_copy_finds_the_resources_of_what_was_there_before() {
    let mut game = Game::new();
    let ([ground], [door]) = (game.family(["ground"]), game.family(["door"]));
    game.give::<1>(door, "hinge", &[ground]);
    game.prefab(door).spawn(&mut game.engine, &mut game.world, &mut game.context).unwrap();
    assert_eq!(game.logged(), "door hinge+ground");
}

#[test]
fn in_a_stream_only_what_waits_comes_later_and_is_done_without_if_its_body_has_gone() {
    for destroys_axle in [false, true] {
        let mut game = Game::new();
        let [car, wheel, axle, lamp] = game.family(["car", "wheel", "axle", "lamp"]);
        game.give::<1>(wheel, "bolt", &[axle, lamp]);
        let (prefab, Game { engine, world, context, schema, .. }) = (game.prefab(car), &mut game);
        let mut stream = prefab.stream(engine, world, context).unwrap();
        assert_eq!(stream.advance(engine, world, context, Budget::steps(2)), Ok(false));
        let [wheel, axle] = [wheel, axle].map(|it| stream.instance().get(it).unwrap());
        assert!(world.satisfies::<(&u8, &Body)>(wheel) && !world.satisfies::<&Joint>(wheel));
        assert_eq!(
            schema.capture_tree(engine, world, context, wheel).err(),
            Some(Error::Streaming(stream.root()))
        );
        if destroys_axle {
            engine.destroy_now(world, context, axle).unwrap();
        }
        assert_eq!(stream.advance(engine, world, context, Budget::steps(2)), Ok(true));
        assert_eq!(
            (stream.is_complete(), world.satisfies::<&Joint>(wheel)),
            (true, !destroys_axle)
        );
    }
}

#[test]
fn a_stream_does_without_only_what_asked_for_something_that_the_game_took() {
    for (takes_body, is_broken) in [(false, false), (false, true), (true, false)] {
        let mut game = Game::new();
        let [car, _, lamp] = game.family(["car", "wheel", "lamp"]);
        game.give::<1>(car, "wire", &[]);
        game.give::<2>(lamp, "buzz", &[]);
        let (prefab, Game { engine, world, context, .. }) = (game.prefab(car), &mut game);
        let mut stream = prefab.stream(engine, world, context).unwrap();
        match takes_body {
            true => drop(world.remove_one::<Body>(stream.root()).unwrap()),
            false => drop(world.remove_one::<Joint>(stream.root()).unwrap()),
        }
        context.broken = if is_broken { "buzz" } else { "" };
        let outcome = stream.advance(engine, world, context, Budget::steps(9));
        assert_eq!(
            (outcome.is_err(), stream.omitted().len()),
            (is_broken, usize::from(takes_body))
        );
        assert_eq!(context.log.contains(&"buzz+car".into()), !is_broken && !takes_body);
    }
}

#[test]
fn a_short_form_that_refers_to_the_destroyed_is_made_if_it_can_be() {
    struct Voice(Entity);
    for is_strict in [false, true] {
        let mut game = Game::new();
        let make = move |&to: &Entity, _, context: &mut Context| {
            if is_strict && !context.by_entity.contains_key(&to) {
                explode("no such body");
            }
            Voice(to)
        };
        game.schema.add_resource(|it: &Voice, _| it.0, make).with_entities(|to, visit| visit(to));
        let [level, chest, guard] = game.family(["level", "chest", "guard"]);
        game.world.insert_one(guard, Voice(chest)).unwrap();
        let (prefab, Game { engine, world, context, .. }) = (game.prefab(level), &mut game);
        let mut stream = prefab.stream(engine, world, context).unwrap();
        stream.advance(engine, world, context, Budget::steps(1)).unwrap();
        engine.destroy_now(world, context, stream.instance().get(chest).unwrap()).unwrap();
        assert_eq!(stream.advance(engine, world, context, Budget::steps(1)), Ok(true));
        let has_voice = world.satisfies::<&Voice>(stream.instance().get(guard).unwrap());
        assert_eq!((has_voice, stream.omitted().len()), (!is_strict, usize::from(is_strict)));
    }
}

#[test]
fn an_entity_that_hecs_has_lost_track_of_is_neither_captured_nor_kept() {
    let mut game = Game::new();
    game.schema.skip::<Dropper<0>>();
    let [_, wheel, axle] = game.family(["Car", "Wheel", "Axle"]);
    let checkpoint = game.capture().unwrap();
    for entity in [wheel, axle] {
        game.world.insert_one(entity, Dropper::<0>(Counter::default(), entity == wheel)).unwrap();
    }
    assert!(catch_unwind(AssertUnwindSafe(|| game.world.despawn(wheel))).is_err());
    assert_eq!(game.capture().unwrap_err(), ebbtide::Error::Misplaced(axle).into());
    game.restore(&checkpoint).unwrap();
    assert_eq!((game.logged(), game.world.len()), ("Wheel Axle =Car".into(), 3));
}

#[test]
fn a_make_that_fails_names_the_entity_and_the_type_and_leaves_the_game_as_it_was() {
    let mut game = Game::new();
    let [car, wheel, axle] = game.family(["Car", "wheel", "axle"]);
    game.give::<1>(wheel, "bolt", &[axle]);
    game.context.broken = "bolt";
    let errors = game.make_each_way(car).map(Result::unwrap_err);
    let texts = errors.each_ref().map(ToString::to_string);
    assert!(
        texts.iter().all(|it| it.contains("Part<1>") && it.ends_with(": bolt is broken")),
        "{texts:?}"
    );
    assert!(texts[..2].iter().all(|it| it.contains(&format!("a copy of {wheel:?}"))));
    assert!(matches!(errors[2], Error::Make { entity, .. } if entity == wheel));

    let [log, released] = game.swept();
    assert_eq!(
        (log.matches("~Car").count(), log.contains('='), &*released),
        (2, false, "~axle ~wheel")
    );
    assert_eq!((game.world.len(), game.engine.audit(&game.world)), (3, vec![]));
    assert!(game.world.satisfies::<(&Body, &Joint)>(wheel) && game.world.satisfies::<&Body>(car));
}

#[test]
fn a_stream_that_fails_spares_what_the_game_has_attached() {
    let mut game = Game::new();
    let ([level, ..], [player, _]) =
        (game.family(["level", "floor", "door"]), game.family(["player", "hat"]));
    let (prefab, Game { engine, world, context, .. }) = (game.prefab(level), &mut game);
    let mut stream = prefab.stream(engine, world, context).unwrap();
    engine.attach(world, stream.root(), player).unwrap();
    context.broken = "door";
    assert!(stream.advance(engine, world, context, Budget::steps(9)).is_err());
    assert_eq!((world.len(), engine.hierarchy(world).parent(player)), (5, Ok(None)));
    assert_eq!(
        (stream.advance(engine, world, context, Budget::steps(1)), stream.is_complete()),
        (Ok(true), false)
    );
}

#[test]
fn a_rollback_keeps_what_it_can_and_a_joint_only_with_both_its_bodies() {
    let mut game = Game::new();
    let [car, wheel, axle, lamp] = game.family(["Car", "Wheel", "axle", "Lamp"]);
    game.give::<1>(wheel, "Bolt", &[car]);
    game.give::<1>(car, "Shaft", &[axle]);
    game.give::<1>(axle, "Nut", &[wheel]);
    game.give::<2>(axle, "Hum", &[]);
    let checkpoint = game.capture().unwrap();
    game.world.despawn(lamp).unwrap();
    game.restore(&checkpoint).unwrap();
    assert_eq!(
        game.swept(),
        ["axle Nut+Wheel Shaft+axle Lamp =Car =Wheel =Bolt =Hum", "~Lamp ~Nut ~Shaft ~axle"]
    );
    assert!(game.world.satisfies::<(&Body, &Joint, &Sound)>(axle));
}

#[test]
fn a_joint_is_not_kept_where_a_rollback_takes_a_body_away() {
    let mut game = Game::new();
    let [car] = game.family(["Car"]);
    let post = game.engine.spawn(&mut game.world, ());
    game.give::<1>(car, "Rope", &[post]);
    let checkpoint = game.capture().unwrap();
    game.give::<0>(post, "Post", &[]);
    // It is made again, as in any other world, and this one cannot be.
    assert!(matches!(game.restore(&checkpoint), Err(Error::Make { entity, .. }) if entity == car));
}

#[test]
fn a_table_by_entity_stays_whole_if_its_resources_are_kept() {
    let mut game = Game::new();
    game.family(["Car", "Wheel"]);
    let table = game.context.by_entity.clone();
    game.restore(&game.capture().unwrap()).unwrap();
    game.swept();
    assert_eq!(game.context.by_entity, table);
}

#[test]
fn a_panic_in_an_update_or_a_drop_stops_nothing_else() {
    for is_in_drop in [false, true] {
        let (mut game, drops) = (Game::new(), Counter::default());
        let all = game.family(["Car", "Wheel", "a", "b", "c"]);
        let checkpoint = game.capture().unwrap();
        for entity in all {
            let droppers =
                (Dropper::<0>(drops.clone(), is_in_drop), Dropper::<1>(drops.clone(), is_in_drop));
            game.world.insert(entity, droppers).unwrap();
        }
        game.context.broken = if is_in_drop { "" } else { "Car" };
        assert!(catch_unwind(AssertUnwindSafe(|| game.restore(&checkpoint))).is_err());
        assert_eq!(
            (game.swept(), drops.get()),
            (["a b c =Car =Wheel", "~a ~b ~c"].map(String::from), 10)
        );
        assert_eq!(
            (game.world.query_mut::<&Body>().into_iter().len(), game.engine.audit(&game.world)),
            (5, vec![])
        );
    }
}

#[test]
fn a_restore_releases_nothing_that_is_rolled_back_whether_it_fails_or_not() {
    let mut game = Game::new();
    game.schema.rolled_back(&game.releaser);
    let others = game.engine.add_releaser(|name: &str, context| context.log.push(name.into()));
    let [_, wheel, axle] = game.family(["car", "wheel", "axle"]);
    let checkpoint = game.capture().unwrap();

    game.world.despawn(wheel).unwrap();
    drop(others.manage("other"));
    assert!(matches!(game.capture(), Err(Error::PendingRelease(name)) if name.contains("Entity")));
    game.context.broken = "axle";
    assert!(game.restore(&checkpoint).is_err());
    game.engine.sweep(&mut game.world, &mut game.context).unwrap();
    assert_eq!(game.logged(), "car wheel ~wheel other");

    game.world.despawn(axle).unwrap();
    drop(others.manage("other"));
    game.context.broken = "";
    game.restore(&checkpoint).unwrap();
    assert_eq!(game.swept(), ["car wheel axle", "other"]);
    game.engine.destroy(&mut game.world, wheel).unwrap();
    assert_eq!(game.swept(), ["", "~wheel"]);
}
