//! Writing an instance back to a file, as an editor does.

use ebbtide::hecs::Entity;
use ebbtide_scene::{Format, Library};

use super::Event;
use super::content::Physics;
use super::files::name;
use super::game::{Game, library_of};
use super::stage::Stage;
use crate::common::OWN_FORMATS;

fn written(library: &Library<Physics>, stage: &Stage, root: Entity, format: Format) -> Vec<u8> {
    library
        .write(&stage.engine, &stage.world, &stage.physics, root, format)
        .unwrap_or_else(|it| panic!("{it}"))
}

impl Game {
    /// In a world and a library of its own, since the model cannot read the file.
    pub(super) fn write(&mut self) -> Option<()> {
        let instance = self.random.choice(&self.instances)?;
        let (root, prefab) = (instance.root(), instance.revision.prefab);
        let Stage { engine, world, physics } = &self.stage;
        let copied = self.library.schema().capture_tree(engine, world, physics, root).unwrap();
        let copied =
            self.library.schema().from_bytes(&copied.to_bytes(Format::Binary).unwrap()).unwrap();
        let mut stage = Stage::new();
        let root = stage.spawn(&copied).unwrap().root();
        stage.reload(&self.library).unwrap();
        stage.destroy_doomed();
        stage.sweep();
        stage.is_alive(root).then_some(())?;

        // An instance of this prefab or of one that contains it would make a cycle.
        let tree = self.stage.subtree(instance.root());
        let is_inside = |entity: &Option<Entity>| entity.is_some_and(|it| tree[1..].contains(&it));
        if self.instances.iter().any(|it| {
            it.root() != tree[0]
                && it.revision.prefab >= prefab
                && it.entities.iter().any(is_inside)
        }) {
            return None;
        }
        let (mut library, format) =
            (library_of(&self.folder.files, &mut self.random), self.random.choice(OWN_FORMATS)?);
        let (bytes, outline) = (written(&library, &stage, root, format), stage.outline(root));
        let text = String::from_utf8_lossy(&bytes);
        let other = stage.spawn(&library.scene(&name(prefab)).unwrap()).unwrap().root();
        library.insert(&name(prefab), &bytes).unwrap_or_else(|it| panic!("{it}\n{text}"));
        let scene = library.scene(&name(prefab)).unwrap_or_else(|it| panic!("{it}\n{text}"));
        let mut fresh = Stage::new();
        let copy = fresh.spawn(&scene).unwrap().root();
        assert_eq!(fresh.outline(copy), outline, "{text}");
        assert_eq!(String::from_utf8_lossy(&written(&library, &fresh, copy, format)), text);

        let handles = stage.subtree(root);
        stage.reload(&library).unwrap_or_else(|it| panic!("{it}\n{text}"));
        assert_eq!(stage.outline(other), outline, "{text}");
        assert_eq!((stage.outline(root), stage.subtree(root)), (outline, handles), "{text}");
        assert_eq!(String::from_utf8_lossy(&written(&library, &stage, root, format)), text);
        [stage, fresh].into_iter().for_each(Stage::finish);
        self.note(Event::Written);
        Some(())
    }
}
