//! What a client asks.

use super::{FieldReader, FieldWriter, Frame, REQUEST_NAMES, REQUEST_TILES, append, items, kind, malformed, name};
use crate::{Error, ErrorKind, Result};

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Request {
    /// The first of the names that is a texture. The reply is empty if its seal would be `known`.
    Open {
        names: Names,
        known: u64,
    },
    /// The files that fit the first of the UDIM patterns that any do.
    List(Names),
    Tiles(TileRequest),
}

/// The places where a texture may be, in order.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Names {
    pub candidates: Vec<String>,
    /// How many servers have passed the question on.
    pub hops: u8,
}

/// It says all that a server needs, so that any server can answer, one that has just started too.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct TileRequest {
    pub content: u128,
    pub name: String,
    pub mode: TileMode,
    pub numbers: Vec<u32>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum TileMode {
    /// Every tile, wherever the server has to get it.
    Fetch,
    /// The same, or the address of a peer that has it. The client will serve it in turn, on this port.
    Share(u16),
    /// Only what is at hand, as a peer is asked.
    Cached,
}

impl Request {
    /// Appends the frame. `limit` is the longest reply that the client will take.
    pub(crate) fn write(&self, out: &mut Vec<u8>, id: u32, limit: usize) {
        let kind = match self {
            Self::Open { .. } => kind::OPEN,
            Self::List(_) => kind::LIST,
            Self::Tiles(_) => kind::TILES,
        };
        Frame::write(out, id, kind, |out| append(out, |fields| self.write_body(fields.put(limit as u32))));
    }

    fn write_body(&self, fields: &mut FieldWriter) {
        match self {
            Self::Open { names, known } => names.write(fields.put(*known)),
            Self::List(names) => names.write(fields),
            Self::Tiles(TileRequest { content, name, mode, numbers }) => {
                let (mode, port) = match *mode {
                    TileMode::Fetch => (0u8, 0),
                    TileMode::Share(port) => (1, port),
                    TileMode::Cached => (2, 0),
                };
                fields.put(*content).put(mode).put(port).put_counted(name).put(numbers.len() as u32);
                fields.0.extend_from_slice(bytemuck::cast_slice(numbers));
            }
        }
    }

    /// The request and its limit. Bytes after the known fields are left for later versions.
    pub(crate) fn parse(kind: u32, body: &[u8]) -> Result<(Self, usize)> {
        let read: fn(&mut FieldReader) -> Result<Self> = match kind {
            kind::OPEN => |fields| Ok(Self::Open { known: fields.get()?, names: Names::read(fields)? }),
            kind::LIST => |fields| Names::read(fields).map(Self::List),
            kind::TILES => |fields| TileRequest::read(fields).map(Self::Tiles),
            _ => return Err(Error::unsupported(format_args!("request {kind} needs a newer server"))),
        };
        let mut fields = FieldReader(body);
        let parsed = fields.get::<u32>().and_then(|limit| Ok((read(&mut fields)?, limit as usize)));
        parsed.map_err(|error| if error.kind() == ErrorKind::Limit { error } else { malformed() })
    }
}

impl Names {
    fn write(&self, fields: &mut FieldWriter) {
        fields.put(self.hops).put(self.candidates.len() as u32);
        for name in &self.candidates {
            fields.put_counted(name);
        }
    }

    fn read(fields: &mut FieldReader) -> Result<Self> {
        Ok(Self { hops: fields.get()?, candidates: items(fields, (REQUEST_NAMES, "names"), name)? })
    }
}

impl TileRequest {
    fn read(fields: &mut FieldReader) -> Result<Self> {
        let content = fields.get()?;
        let mode = match (fields.get::<u8>()?, fields.get()?) {
            (0, _) => TileMode::Fetch,
            (1, port) => TileMode::Share(port),
            (2, _) => TileMode::Cached,
            _ => return Err(malformed()),
        };
        Ok(Self {
            content,
            mode,
            name: name(fields)?,
            numbers: items(fields, (REQUEST_TILES, "tiles"), FieldReader::get)?,
        })
    }
}
