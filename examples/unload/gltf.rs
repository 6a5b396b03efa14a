//! As much of a glTF file as its hierarchy needs. Whatever else it holds, valid or not, is skipped.

use serde::Deserialize;
use serde::de::IgnoredAny;

#[derive(Deserialize)]
#[serde(expecting = "a JSON object")]
pub(crate) struct Document {
    /// The one property that every glTF file has.
    #[serde(rename = "asset")]
    _asset: IgnoredAny,
    pub(crate) scene: Option<Index>,
    #[serde(default)]
    pub(crate) scenes: Vec<Scene>,
    #[serde(default)]
    pub(crate) nodes: Vec<Node>,
}

#[derive(Deserialize)]
#[serde(expecting = "a scene")]
pub(crate) struct Scene {
    pub(crate) nodes: Option<Vec<Index>>,
}

#[derive(Deserialize)]
#[serde(expecting = "a node")]
pub(crate) struct Node {
    pub(crate) children: Option<Vec<Index>>,
}

/// glTF lets an integer be written as `1.0` or `1e0`.
#[derive(Clone, Copy, Deserialize)]
#[serde(try_from = "f64")]
pub(crate) struct Index(pub(crate) usize);

impl TryFrom<f64> for Index {
    type Error = String;

    fn try_from(number: f64) -> Result<Self, String> {
        let is_index = number.fract() == 0.0 && (0.0..=f64::from(u32::MAX)).contains(&number);
        is_index.then_some(Self(number as usize)).ok_or_else(|| format!("{number} is not an index"))
    }
}

/// Reads the text form or the binary one.
pub(crate) fn parse(file: &[u8]) -> Result<Document, String> {
    let json = if file.starts_with(b"glTF") { json_chunk(file)? } else { file };
    serde_json::from_str(decode(json)?).map_err(|error| format!("not a glTF file: {error}"))
}

fn json_chunk(glb: &[u8]) -> Result<&[u8], String> {
    let (header, rest) = glb.split_at_checked(20).ok_or("the GLB header is cut short")?;
    let word = |number: usize| u32::from_le_bytes(header.as_chunks().0[number]);
    if word(1) != 2 {
        return Err(format!("the GLB header gives version {}, and only 2 can be read", word(1)));
    }
    if !header.ends_with(b"JSON") {
        return Err("the GLB file does not start with a JSON chunk".into());
    }
    let chunk = rest.get(..word(3) as usize).ok_or("the GLB file ends inside its JSON chunk")?;
    // Some exporters pad it with zeros, where the format asks for spaces.
    Ok(&chunk[..chunk.iter().rposition(|&byte| byte != 0).map_or(0, |last| last + 1)])
}

fn decode(json: &[u8]) -> Result<&str, String> {
    const ADVICE: &str = "glTF has to be saved as UTF-8";
    if let [0xFF, 0xFE, ..] | [0xFE, 0xFF, ..] | [_, 0, ..] | [0, _, ..] = json {
        return Err(format!("the file is UTF-16, UTF-32 or not text; {ADVICE}"));
    }
    match str::from_utf8(json) {
        Ok(text) => Ok(text.strip_prefix('\u{FEFF}').unwrap_or(text)),
        Err(error) => {
            let line = json[..error.valid_up_to()].split(|&byte| byte == b'\n').count();
            Err(format!("the file is not UTF-8 in line {line}; {ADVICE}"))
        }
    }
}
