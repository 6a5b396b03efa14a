//! Schemas with and without the feature `serde`, and scenes through each format.

#![allow(unused_macros, reason = "each test file uses a part")]

#[cfg(feature = "serde")]
use ebbtide_scene::{Format, Scene, Schema};

/// Adds each type, saved under its own name.
macro_rules! list {
    ($schema:expr, $($component:ty),*) => {$(
        let _entry = $schema.add::<$component>();
        #[cfg(feature = "serde")]
        _entry.saved_as(stringify!($component));
    )*};
}
#[allow(unused_imports, reason = "likewise")]
pub(crate) use list;

pub(crate) const FORMATS: [&str; 3] = ["json", "ron", "postcard"];

#[cfg(feature = "serde")]
pub(crate) const OWN_FORMATS: [Format; 3] = [Format::Json, Format::Ron, Format::Binary];

#[cfg(feature = "serde")]
pub(crate) fn write_scene<C: 'static>(format: &str, scene: &Scene<C>) -> Vec<u8> {
    match format {
        "json" => serde_json::to_vec_pretty(scene).unwrap(),
        "ron" => ron::ser::to_string_pretty(scene, Default::default()).unwrap().into(),
        "postcard" => postcard::to_stdvec(scene).unwrap(),
        _ => unreachable!("{format} is no format"),
    }
}

#[cfg(feature = "serde")]
pub(crate) fn read_scene<C: 'static>(
    format: &str,
    schema: &Schema<C>,
    bytes: &[u8],
) -> Result<Scene<C>, String> {
    match format {
        "json" => schema
            .read(&mut serde_json::Deserializer::from_slice(bytes))
            .map_err(|it| it.to_string()),
        "ron" => {
            ron::Options::default().from_bytes_seed(bytes, schema).map_err(|it| it.to_string())
        }
        "postcard" => {
            schema.read(&mut postcard::Deserializer::from_bytes(bytes)).map_err(|it| it.to_string())
        }
        _ => unreachable!("{format} is no format"),
    }
}

/// Through the format that `choice` picks.
#[cfg(feature = "serde")]
pub(crate) fn through_file<C: 'static>(
    choice: usize,
    schema: &Schema<C>,
    scene: &Scene<C>,
) -> Scene<C> {
    let format = FORMATS[choice % FORMATS.len()];
    read_scene(format, schema, &write_scene(format, scene)).unwrap()
}
