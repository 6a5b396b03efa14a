//! The binary format: CBOR, compressed with LZ4, between a header and a checksum.

use std::convert::Infallible;

use minicbor::data::{Tag, Type};
use minicbor::{Decoder, Encoder, decode, encode};

use super::format::{FILE_DEPTH, MAGIC, VERSION, check_version};
use crate::value::{Flaw, Group, Kind, Value};

/// How large a file may be once it is unpacked.
const MOST_BYTES: usize = 256 << 20;
/// LZ4 cannot do better.
const BEST_RATIO: usize = 255;

/// Before what would otherwise be read as `None`. Behind `tag`, `untagged` and `flatten`, a unit would.
const SOME: Tag = Tag::new(0xEB01);
const VERBATIM: Tag = Tag::new(0xEB02);

type Written = Result<(), encode::Error<Infallible>>;

fn write_to(bytes: &mut Vec<u8>, write: impl FnOnce(&mut Encoder<&mut Vec<u8>>) -> Written) {
    write(&mut Encoder::new(bytes)).expect("a `Vec` takes all");
}

/// Up to the first entity. Since the rest is not known yet, the map and the list have no length.
pub(super) fn begin() -> Vec<u8> {
    let mut bytes = Vec::new();
    write_to(&mut bytes, |out| {
        out.begin_map()?.str("version")?.u32(VERSION)?.str("entities")?.begin_array()?.ok()
    });
    bytes
}

pub(super) fn append(bytes: &mut Vec<u8>, value: &Value<'_>) {
    write_to(bytes, |out| write(value, out));
}

pub(super) fn finish(mut bytes: Vec<u8>, world: Option<&Value<'_>>) -> Result<Vec<u8>, Flaw> {
    write_to(&mut bytes, |out| {
        out.end()?;
        world.map_or(Ok(()), |world| write(world, out.str("world")?))?;
        out.end()?.ok()
    });
    check_size(bytes.len())?;
    let header = [VERSION, bytes.len() as u32].map(u32::to_le_bytes);
    let mut file = [MAGIC, header.as_flattened(), &lz4_flex::block::compress(&bytes)].concat();
    file.extend(crc32fast::hash(&file).to_le_bytes());
    Ok(file)
}

fn check_size(unpacked: usize) -> Result<(), Flaw> {
    match unpacked {
        ..=MOST_BYTES => Ok(()),
        _ => Err(Flaw::new(format_args!(
            "the scene is too large: unpacked it has {unpacked} bytes, and the limit is {} MiB",
            MOST_BYTES >> 20
        ))),
    }
}

/// The CBOR in a `file` that begins with [`MAGIC`].
pub(super) fn unpack(file: &[u8]) -> Result<Vec<u8>, Flaw> {
    let damaged = |what| Flaw::new(format_args!("the file is damaged: {what}"));
    let parts = file.split_last_chunk().and_then(|(covered, &checksum)| {
        let (&version, rest) = covered.get(MAGIC.len()..)?.split_first_chunk()?;
        let (&size, packed) = rest.split_first_chunk()?;
        Some(([version, size, checksum].map(u32::from_le_bytes), covered, packed))
    });
    let ([version, size, checksum], covered, packed) =
        parts.ok_or_else(|| damaged("it is cut short"))?;
    // A fuzzer would never get past it.
    if crc32fast::hash(covered) != checksum && !cfg!(fuzzing) {
        return Err(damaged("its checksum is wrong, so it has been changed or cut short"));
    }
    check_version(version)?;
    check_size(size as usize)?;
    let is_possible = size as usize / BEST_RATIO <= packed.len();
    let unpacked = is_possible.then(|| lz4_flex::block::decompress(packed, size as usize).ok());
    unpacked
        .flatten()
        .filter(|it| it.len() == size as usize)
        .ok_or_else(|| damaged("it does not unpack"))
}

fn looks_like_none(value: &Value<'_>) -> bool {
    match &value.kind {
        Kind::Group(Group::Some | Group::Newtype, inner) => looks_like_none(&inner[0]),
        other => matches!(other, Kind::None | Kind::Null | Kind::Unit),
    }
}

fn write(value: &Value<'_>, out: &mut Encoder<&mut Vec<u8>>) -> Written {
    match &value.kind {
        Kind::Null | Kind::None => out.null(),
        Kind::Unit => out.undefined(),
        Kind::Bool(it) => out.bool(*it),
        Kind::Integer(it) => match it.unsigned() {
            Ok(it) => out.u128(it),
            Err(it) => out.i128(it),
        },
        Kind::F32(bits) => out.f32(f32::from_bits(*bits)),
        Kind::F64(bits) => out.f64(f64::from_bits(*bits)),
        Kind::Char('#') => out.tag(VERBATIM)?.str("#"),
        Kind::Char(it) => out.str(it.encode_utf8(&mut [0; 4])),
        Kind::Text(it) => out.str(it),
        Kind::Verbatim(it) => out.tag(VERBATIM)?.str(it),
        Kind::Bytes(it) => out.bytes(it),
        Kind::Reference(_) => unreachable!("it has been given its path"),
        Kind::Group(group, children) => {
            match (group, children.len() as u64) {
                (Group::Some, _) if looks_like_none(&children[0]) => _ = out.tag(SOME)?,
                (Group::Some | Group::Newtype, _) | (Group::Variant, 1) => {}
                (Group::Tuple | Group::List, len) => _ = out.array(len)?,
                (Group::Struct | Group::Map | Group::Variant, len) => _ = out.map(len / 2)?,
            }
            return children.iter().try_for_each(|it| write(it, out));
        }
    }?
    .ok()
}

pub(super) fn parse(bytes: &[u8]) -> Result<Value<'_>, Flaw> {
    let mut from = Decoder::new(bytes);
    let value = read(&mut from, 0)?;
    match from.position() == bytes.len() {
        true => Ok(value),
        false => Err(Flaw::new("the file is damaged: it goes on after the scene")),
    }
}

impl From<decode::Error> for Flaw {
    fn from(error: decode::Error) -> Self {
        Self::new(format_args!("the file is damaged: {error}"))
    }
}

fn read<'a>(from: &mut Decoder<'a>, depth: usize) -> Result<Value<'a>, Flaw> {
    let kind = match from.datatype()? {
        Type::Null => from.null().map(|()| Kind::Null)?,
        Type::Undefined => from.undefined().map(|()| Kind::Unit)?,
        Type::Bool => Kind::Bool(from.bool()?),
        Type::U8 | Type::U16 | Type::U32 | Type::U64 => {
            Kind::Integer(u128::from(from.u64()?).into())
        }
        Type::I8 | Type::I16 | Type::I32 | Type::I64 | Type::Int => {
            Kind::Integer(from.i128()?.into())
        }
        Type::F32 => Kind::F32(from.f32()?.to_bits()),
        Type::F64 => Kind::F64(from.f64()?.to_bits()),
        Type::String => Kind::Text(from.str()?.into()),
        Type::Bytes => Kind::Bytes(from.bytes()?.into()),
        Type::Array | Type::ArrayIndef => {
            let len = from.array()?;
            Kind::Group(Group::List, read_children(from, len, 1, depth)?)
        }
        Type::Map | Type::MapIndef => {
            let len = from.map()?;
            Kind::Group(Group::Map, read_children(from, len, 2, depth)?)
        }
        Type::Tag => match from.probe().tag()? {
            SOME => Kind::Group(
                Group::Some,
                from.tag().map(|_| read_children(from, Some(1), 1, depth))??,
            ),
            VERBATIM => Kind::Verbatim(from.tag().and_then(|_| from.str())?.into()),
            _ if from.probe().u128().is_ok() => Kind::Integer(from.u128()?.into()),
            _ => Kind::Integer(from.i128()?.into()),
        },
        other => return Err(decode::Error::type_mismatch(other).into()),
    };
    Ok(kind.into())
}

/// `len` entries of `width` values each, or as many as there are before the end mark.
fn read_children<'a>(
    from: &mut Decoder<'a>,
    len: Option<u64>,
    width: usize,
    depth: usize,
) -> Result<Vec<Value<'a>>, Flaw> {
    const MOST_TRUSTED: u64 = 32;
    if depth == FILE_DEPTH {
        return Err(Flaw::too_deep());
    }
    let mut children = Vec::with_capacity(width * len.unwrap_or(0).min(MOST_TRUSTED) as usize);
    for _ in 0..len.unwrap_or(u64::MAX) {
        if len.is_none() && from.datatype()? == Type::Break {
            from.set_position(from.position() + 1);
            break;
        }
        for _ in 0..width {
            children.push(read(from, depth + 1)?);
        }
    }
    Ok(children)
}
