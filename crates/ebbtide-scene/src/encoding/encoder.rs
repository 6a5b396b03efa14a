//! Writing a file an entity at a time, and showing what a reader will get of each.

#[cfg(feature = "binary")]
use super::binary;
use super::format::Format;
use super::source::parse_text;
#[cfg(any(feature = "json", feature = "ron"))]
use super::{format::VERSION, printer::Printer};
use crate::value::{Flaw, Group, Kind, Value};

pub(crate) struct Encoder {
    format: Format,
    output: Output,
}

enum Output {
    #[cfg(any(feature = "json", feature = "ron"))]
    Text(String),
    #[cfg(feature = "binary")]
    Binary(Vec<u8>),
}

impl Encoder {
    pub(crate) fn new(format: Format) -> Result<Self, Flaw> {
        let output = match format {
            #[cfg(feature = "ron")]
            Format::Ron => {
                Some(Output::Text(format!("(\n    version: {VERSION},\n    entities: [")))
            }
            #[cfg(feature = "json")]
            Format::Json => {
                Some(Output::Text(format!("{{\n  \"version\": {VERSION},\n  \"entities\": [")))
            }
            #[cfg(feature = "binary")]
            Format::Binary => Some(Output::Binary(binary::begin())),
            #[cfg(not(all(feature = "binary", feature = "json", feature = "ron")))]
            _ => None,
        };
        Ok(Self { format, output: output.ok_or_else(|| format.switched_off())? })
    }

    /// Refuses what the format has no way to write.
    pub(crate) fn check(&self, value: &Value<'_>) -> Result<(), Flaw> {
        if self.format == Format::Json { check_json(value) } else { Ok(()) }
    }

    /// Returns `entity` as it will be read.
    pub(crate) fn add(&mut self, entity: &Value<'_>) -> Result<Value<'_>, Flaw> {
        match self.output {
            #[cfg(any(feature = "json", feature = "ron"))]
            Output::Text(ref mut text) => {
                text.extend((!text.ends_with('[')).then_some(','));
                let start = text.len();
                let mut printer = Printer::new(text, self.format);
                printer.new_line(2);
                printer.value(entity, 2);
                parse_text(&text[start..], self.format)
            }
            #[cfg(feature = "binary")]
            Output::Binary(ref mut bytes) => {
                let start = bytes.len();
                binary::append(bytes, entity);
                binary::parse(&bytes[start..])
            }
        }
    }

    pub(crate) fn finish(self, world: Option<&Value<'_>>) -> Result<Vec<u8>, Flaw> {
        match self.output {
            #[cfg(any(feature = "json", feature = "ron"))]
            Output::Text(mut text) => {
                let [end_of_list, world_key, end] = match self.format {
                    Format::Ron if text.ends_with('[') => ["]", ",\n    world: ", ",\n)\n"],
                    Format::Ron => [",\n    ]", ",\n    world: ", ",\n)\n"],
                    _ => ["\n  ]", ",\n  \"world\": ", "\n}\n"],
                };
                text.push_str(end_of_list);
                if let Some(world) = world {
                    text.push_str(world_key);
                    Printer::new(&mut text, self.format).value(world, 1);
                }
                text.push_str(end);
                super::source::check_length(text.len()).map(|()| text.into_bytes())
            }
            #[cfg(feature = "binary")]
            Output::Binary(bytes) => binary::finish(bytes, world),
        }
    }
}

fn check_json(value: &Value<'_>) -> Result<(), Flaw> {
    let is_finite = match value.kind {
        Kind::F32(bits) => f32::from_bits(bits).is_finite(),
        Kind::F64(bits) => f64::from_bits(bits).is_finite(),
        _ => true,
    };
    if !is_finite {
        return Err(Flaw::new(format_args!("it has no way to write {value}")));
    }
    let Some(entries) = value.entries() else {
        return value.children().iter().try_for_each(check_json);
    };
    entries.iter().try_for_each(|[key, value]| match is_json_key(key) {
        true => check_json(value).map_err(|it| it.in_field(key)),
        false => Err(Flaw::new(format_args!("the key of a map cannot be {key}"))),
    })
}

fn is_json_key(key: &Value<'_>) -> bool {
    match (&key.kind, key.children()) {
        (Kind::Group(Group::Newtype | Group::Some | Group::Variant, _), [inner]) => {
            is_json_key(inner)
        }
        (kind, _) => !matches!(kind, Kind::Group(..) | Kind::Bytes(_) | Kind::None | Kind::Unit),
    }
}
