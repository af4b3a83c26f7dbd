//! The container: a TIFF's header, its chain of directories and their fields. Classic and BigTIFF, either byte order.

use std::collections::HashSet;

use super::tag::kind;
use crate::image::input::ReadAt;
use crate::{Error, Result};

/// More fields than any writer puts in one directory.
const MAX_FIELDS: u64 = 4096;
/// The most that is read of a field that is not a table of strips or tiles.
const MAX_FIELD_BYTES: u64 = 1 << 20;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ByteOrder {
    Little,
    Big,
}

impl ByteOrder {
    /// The unsigned integer that up to eight bytes hold.
    pub fn unsigned(self, bytes: &[u8]) -> u64 {
        let push = |value: u64, byte: &u8| value << 8 | u64::from(*byte);
        match self {
            Self::Big => bytes.iter().fold(0, push),
            Self::Little => bytes.iter().rev().fold(0, push),
        }
    }
}

/// A field, whose values stay in the file until they are asked for.
#[derive(Clone, Copy, Debug)]
pub struct Field {
    order: ByteOrder,
    kind: u16,
    value_size: u8,
    pub count: u64,
    values: Values,
}

#[derive(Clone, Copy, Debug)]
enum Values {
    Inline([u8; 8]),
    At(u64),
}

impl Field {
    /// Whether all the values lie inside a file of this length.
    pub fn fits(&self, file_len: u64) -> bool {
        let Values::At(start) = self.values else { return true };
        self.count.saturating_mul(self.value_size.into()).saturating_add(start) <= file_len
    }

    /// The value at `index`, which is below `count`, without reading the others.
    pub fn integer_at(&self, file: &dyn ReadAt, index: u64) -> Result<u64> {
        let mut value = [0; 8];
        let value = &mut value[..self.value_size.into()];
        let skip = index * value.len() as u64;
        match self.values {
            Values::Inline(bytes) => value.copy_from_slice(&bytes[skip as usize..][..value.len()]),
            Values::At(start) => file.read_table(start.saturating_add(skip), value)?,
        }
        Ok(self.order.unsigned(value))
    }

    fn bytes(&self, file: &dyn ReadAt) -> Result<Vec<u8>> {
        let size = u64::from(self.value_size);
        let len = (self.count.min(MAX_FIELD_BYTES / size) * size) as usize;
        match self.values {
            Values::Inline(bytes) => Ok(bytes[..len].to_vec()),
            Values::At(start) => file.read_vec(start, len as u64),
        }
    }

    fn number(&self, bytes: &[u8]) -> f64 {
        let bits = self.order.unsigned(bytes);
        let halves = || (self.order.unsigned(&bytes[..4]), self.order.unsigned(&bytes[4..]));
        match self.kind {
            kind::FLOAT => f32::from_bits(bits as u32).into(),
            kind::DOUBLE => f64::from_bits(bits),
            kind::RATIONAL => halves().0 as f64 / halves().1 as f64,
            kind::SIGNED_RATIONAL => f64::from(halves().0 as i32) / f64::from(halves().1 as i32),
            _ => bits as f64,
        }
    }
}

/// The fields that describe one image of the file.
pub struct Directory<'a> {
    pub file: &'a dyn ReadAt,
    pub order: ByteOrder,
    fields: Vec<(u16, Field)>,
}

impl Directory<'_> {
    pub fn field(&self, tag: u16) -> Option<Field> {
        self.fields.iter().find(|(other, field)| *other == tag && field.count > 0).map(|(_, field)| *field)
    }

    pub fn integer(&self, tag: u16) -> Result<Option<u64>> {
        Ok(self.numbers(tag)?.first().map(|&number| number as u64))
    }

    /// All the values of a field as numbers; none if it is absent.
    pub fn numbers(&self, tag: u16) -> Result<Vec<f64>> {
        let Some(field) = self.field(tag) else { return Ok(Vec::new()) };
        Ok(field.bytes(self.file)?.chunks_exact(field.value_size.into()).map(|value| field.number(value)).collect())
    }

    /// The directory that a field points to.
    pub fn child(&self, tag: u16) -> Result<Option<Self>> {
        let Some(next) = self.integer(tag)? else { return Ok(None) };
        Chain { next, ..Chain::new(self.file)? }.next(self.file)
    }

    pub fn bytes(&self, tag: u16) -> Result<Vec<u8>> {
        self.field(tag).map_or(Ok(Vec::new()), |field| field.bytes(self.file))
    }

    pub fn text(&self, tag: u16) -> Result<Option<String>> {
        let bytes = self.bytes(tag)?;
        let text = bytes.split(|&byte| byte == 0).next().filter(|text| !text.is_empty());
        Ok(text.map(|text| String::from_utf8_lossy(text).into_owned()))
    }
}

/// A walk along the directories of a file.
pub struct Chain {
    order: ByteOrder,
    /// The bytes in an offset: 4, or 8 in a BigTIFF.
    word: usize,
    next: u64,
    seen: HashSet<u64>,
}

impl Chain {
    pub fn new(file: &dyn ReadAt) -> Result<Self> {
        let mut header = [0; 16];
        file.read_at(0, &mut header)?;
        let order = if header[0] == b'M' { ByteOrder::Big } else { ByteOrder::Little };
        let word = if order.unsigned(&header[2..4]) == 43 { 8 } else { 4 };
        Ok(Self { order, word, next: order.unsigned(&header[word..2 * word]), seen: HashSet::new() })
    }

    pub fn first<'a>(&mut self, file: &'a dyn ReadAt) -> Result<Directory<'a>> {
        self.next(file)?.ok_or_else(|| Error::corrupt("the TIFF holds no image"))
    }

    pub fn next<'a>(&mut self, file: &'a dyn ReadAt) -> Result<Option<Directory<'a>>> {
        if self.next == 0 {
            return Ok(None);
        }
        if !self.seen.insert(self.next) {
            return Err(Error::corrupt("the TIFF's directories form a loop"));
        }
        let count_size = if self.word == 8 { 8 } else { 2 };
        let count = self.order.unsigned(&file.read_vec(self.next, count_size)?);
        if count > MAX_FIELDS {
            return Err(Error::corrupt(format!("a TIFF directory claims {count} fields; the limit is {MAX_FIELDS}")));
        }
        let entry_size = 4 + 2 * self.word;
        let bytes = file.read_vec(self.next + count_size, count * entry_size as u64 + self.word as u64)?;
        let (entries, next) = bytes.split_at(bytes.len() - self.word);
        self.next = self.order.unsigned(next);
        let fields = entries.chunks_exact(entry_size).filter_map(|entry| self.field(entry)).collect();
        Ok(Some(Directory { file, order: self.order, fields }))
    }

    /// An entry's tag and field. The specification has readers skip types that they do not know.
    fn field(&self, entry: &[u8]) -> Option<(u16, Field)> {
        let order = self.order;
        let kind = order.unsigned(&entry[2..4]) as u16;
        let value_size = kind::size(kind)?;
        let (count, value) = entry[4..].split_at(self.word);
        let count = order.unsigned(count);
        let values = if count <= (self.word / value_size) as u64 {
            let mut inline = [0; 8];
            inline[..self.word].copy_from_slice(value);
            Values::Inline(inline)
        } else {
            Values::At(order.unsigned(value))
        };
        Some((order.unsigned(&entry[..2]) as u16, Field { order, kind, value_size: value_size as u8, count, values }))
    }
}
