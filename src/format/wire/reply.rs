//! What a server answers.

use std::net::{IpAddr, Ipv6Addr, SocketAddr};

use super::{FieldReader, FieldWriter, NOTICE_BYTES, append, items, malformed, name};
use crate::format::packed::{Description, RecordKey, Sealed};
use crate::{Error, ErrorKind, Result};

/// An error's code is its place in this list, which only ever grows at the end.
const ERROR_KINDS: [ErrorKind; 9] = [
    ErrorKind::Io,
    ErrorKind::NotFound,
    ErrorKind::Corrupt,
    ErrorKind::Unsupported,
    ErrorKind::Changed,
    ErrorKind::Limit,
    ErrorKind::InvalidArgument,
    ErrorKind::Unavailable,
    ErrorKind::Denied,
];

/// Any answer but a tile takes no more than this.
const SHORT_ANSWER_BYTES: usize = 256;
const ANSWER_HEAD_BYTES: usize = 5;

/// The error's kind and cause. Its file is left out: the server's paths are not the client's business.
pub(crate) fn write_error(out: &mut Vec<u8>, error: &Error) {
    write_error_within(out, error, NOTICE_BYTES);
}

fn write_error_within(out: &mut Vec<u8>, error: &Error, bytes: usize) {
    out.push(ERROR_KINDS.iter().position(|&kind| kind == error.kind()).unwrap_or(0) as u8);
    out.extend_from_slice(&error.cause().as_bytes()[..error.cause().floor_char_boundary(bytes - 1)]);
}

pub(crate) fn read_error(body: &[u8]) -> Error {
    let Some((&code, cause)) = body.split_first() else { return malformed() };
    let kind = ERROR_KINDS.get(usize::from(code)).copied().unwrap_or(ErrorKind::Io);
    Error::new(kind, String::from_utf8_lossy(cause).replace(char::is_control, " "))
}

pub(crate) struct Welcome {
    pub version: u16,
    /// What the client must sign, if the server has a token.
    pub challenge: Option<[u8; 32]>,
}

impl Welcome {
    pub(crate) fn write(&self, out: &mut Vec<u8>) {
        append(out, |fields| {
            fields.put(self.version).put(u8::from(self.challenge.is_some())).put(self.challenge.unwrap_or_default());
        });
    }

    pub(crate) fn parse(body: &[u8]) -> Result<Self> {
        let mut fields = FieldReader(body);
        let mut read = || Ok((fields.get()?, fields.get::<u8>()?, fields.get()?));
        let (version, wants_proof, challenge) = read().map_err(|_: Error| malformed())?;
        Ok(Self { version, challenge: (wants_proof != 0).then_some(challenge) })
    }
}

/// The reply to `Open`.
pub(crate) struct Found {
    /// What to call the texture when asking for its tiles.
    pub name: String,
    pub description: Description,
}

impl Found {
    pub(crate) fn seal(name: &str, description: &Description) -> Result<Sealed> {
        let mut fields = FieldWriter::default();
        description.write(fields.put_counted(name))?;
        Ok(Sealed::new(RecordKey::default(), &[&fields.0]))
    }

    pub(crate) fn parse(sealed: &Sealed) -> Result<Self> {
        let mut fields = FieldReader(sealed.body());
        Ok(Self { name: name(&mut fields)?, description: Description::read(&mut fields)? })
    }
}

/// The reply to `List`: file names, without their folder.
#[derive(Debug, Default, PartialEq)]
pub(crate) struct Listing {
    pub tiles: Vec<([u32; 2], String)>,
    /// Those whose numbers name no tile.
    pub strays: Vec<String>,
}

impl Listing {
    pub(crate) fn seal(&self) -> Sealed {
        let mut fields = FieldWriter::default();
        fields.put(self.tiles.len() as u32);
        for (cell, name) in &self.tiles {
            fields.put(*cell).put_counted(name);
        }
        fields.put(self.strays.len() as u32);
        for name in &self.strays {
            fields.put_counted(name);
        }
        Sealed::new(RecordKey::default(), &[&fields.0])
    }

    pub(crate) fn parse(sealed: &Sealed) -> Result<Self> {
        // A server must not steer its client to another folder.
        let file_name = |fields: &mut FieldReader| {
            let is_plain = |name: &String| std::path::Path::new(name).file_name() == Some(name.as_ref());
            Some(name(fields)?).filter(is_plain).ok_or_else(malformed)
        };
        let mut fields = FieldReader(sealed.body());
        let tiles = items(&mut fields, (usize::MAX, "tiles"), |fields| Ok((fields.get()?, file_name(fields)?)));
        tiles
            .and_then(|tiles| Ok(Self { tiles, strays: items(&mut fields, (usize::MAX, "strays"), file_name)? }))
            .map_err(|_| malformed())
    }
}

/// The reply to `Tiles` is one of these for each tile, in the order of the request.
pub(crate) enum TileAnswer<'a> {
    /// Sealed, but not yet checked.
    Packed(&'a [u8]),
    Absent,
    Peer(SocketAddr),
    Failed(Error),
}

impl<'a> TileAnswer<'a> {
    /// The most that the answer takes, for a tile that packs into `packed_limit` or less.
    pub(crate) fn limit(packed_limit: usize) -> usize {
        ANSWER_HEAD_BYTES + packed_limit.max(SHORT_ANSWER_BYTES)
    }

    pub(crate) fn write(&self, out: &mut Vec<u8>) {
        let start = out.len();
        out.resize(start + ANSWER_HEAD_BYTES, 0);
        out[start] = match self {
            Self::Packed(bytes) => {
                out.extend_from_slice(bytes);
                0
            }
            Self::Absent => 1,
            Self::Peer(address) => {
                let host = match address.ip() {
                    IpAddr::V4(host) => host.to_ipv6_mapped(),
                    IpAddr::V6(host) => host,
                };
                out.extend(host.octets().into_iter().chain(address.port().to_le_bytes()));
                2
            }
            Self::Failed(error) => {
                write_error_within(out, error, SHORT_ANSWER_BYTES);
                3
            }
        };
        let len = (out.len() - start - ANSWER_HEAD_BYTES) as u32;
        out[start + 1..start + ANSWER_HEAD_BYTES].copy_from_slice(&len.to_le_bytes());
    }

    /// Takes one answer off the front of a reply.
    pub(crate) fn take(reply: &mut &'a [u8]) -> Result<Self> {
        let (&[status, ref len @ ..], rest) = reply.split_first_chunk::<ANSWER_HEAD_BYTES>().ok_or_else(malformed)?;
        let (body, rest) = rest.split_at_checked(u32::from_le_bytes(*len) as usize).ok_or_else(malformed)?;
        *reply = rest;
        Ok(match (status, body.split_first_chunk::<16>()) {
            (0, _) => Self::Packed(body),
            (1, _) => Self::Absent,
            (2, Some((&host, &[low, high]))) => {
                Self::Peer(SocketAddr::new(Ipv6Addr::from(host).to_canonical(), u16::from_le_bytes([low, high])))
            }
            (3, _) => Self::Failed(read_error(body)),
            _ => return Err(malformed()),
        })
    }
}
