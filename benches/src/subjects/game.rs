//! The components of the game workload, for every engine.

use std::sync::{Arc, LazyLock};

use ebbtide::hecs::{Entity, World};

use super::Position;
use crate::workload::Look;

macro_rules! components {
    ($($item:item)*) => {$(
        #[cfg_attr(feature = "peers", derive(bevy_ecs::component::Component))]
        #[allow(dead_code, reason = "they are only there to be dropped")]
        $item
    )*};
}

components! {
    pub(super) struct Matrix([f32; 16]);
    pub(super) struct Material([u16; 7]);
    pub(super) struct Label(String);
    pub(super) struct Mesh(Arc<[f32]>);
    pub(super) struct Tag<const N: u8>;
}

/// 90 bytes.
pub(super) fn plain() -> (Position, Matrix, Material) {
    (Position::default(), Matrix([0.0; 16]), Material([0; 7]))
}

pub(super) fn label() -> Label {
    Label("the name of a joint".into())
}

pub(super) fn mesh(look: Look) -> Mesh {
    static MESHES: LazyLock<[Arc<[f32]>; 64]> =
        LazyLock::new(|| [(); 64].map(|()| [0.0; 99].into()));
    Mesh(Arc::clone(&MESHES[usize::from(look.0)]))
}

/// Calls `$spawn` with `$extra` and the components that `$look` is spawned with, as one tuple.
macro_rules! with_bundle {
    ($look:expr, [$($extra:expr)?], |$bundle:ident| $spawn:expr) => {{
        use super::game::{label, mesh, plain};
        let (a, b, c) = plain();
        match ($look.has(0), $look.has(1)) {
            (false, false) => { let $bundle = (a, b, c, $($extra)?); $spawn }
            (true, false) => { let $bundle = (a, b, c, label(), $($extra)?); $spawn }
            (false, true) => { let $bundle = (a, b, c, mesh($look), $($extra)?); $spawn }
            (true, true) => { let $bundle = (a, b, c, label(), mesh($look), $($extra)?); $spawn }
        }
    }};
}

/// Runs `$insert` for each tag that `$look` has.
macro_rules! for_each_tag {
    ($look:expr, |$tag:ident| $insert:expr) => {
        for_each_tag!($look, |$tag| $insert, 2 3 4 5)
    };
    ($look:expr, |$tag:ident| $insert:expr, $($bit:literal)*) => {{$(
        if $look.has($bit) {
            let $tag = super::game::Tag::<$bit>;
            $insert;
        }
    )*}};
}

#[cfg(feature = "peers")]
pub(super) use for_each_tag;
pub(super) use with_bundle;

pub(super) fn insert_tags(world: &mut World, entity: Entity, look: Look) {
    for_each_tag!(look, |tag| world.insert_one(entity, tag).unwrap());
}
