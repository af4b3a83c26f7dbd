//! The tile protocol's messages. docs/protocol.md is the specification.
//!
//! ```text
//! client   greeting   [Proof]   Open | List | Tiles ...                request.rs
//! server   magic Welcome   [Done]   Done | Failed | TooLarge ...       reply.rs
//! ```

mod reply;
mod request;

use std::time::Duration;

use ring::hmac;

use super::bytes::{FieldReader, FieldWriter};
use crate::{Error, Result};
pub(crate) use reply::{Found, Listing, TileAnswer, Welcome, read_error, write_error};
pub(crate) use request::{Names, Request, TileMode, TileRequest};

pub(crate) const MAGIC: [u8; 8] = *b"\x89TODNET\n";
pub(crate) const VERSION: u16 = 1;

/// The body of any request.
pub(crate) const REQUEST_BYTES: usize = 64 << 10;
/// Tiles of one request.
pub(crate) const REQUEST_TILES: usize = 256;
/// Names of one request.
pub(crate) const REQUEST_NAMES: usize = 256;
/// Servers that a name may pass on its way to the origin, which ends a ring of parents.
pub(crate) const HOPS: u8 = 8;
/// Clients keep to replies of this size where they can. Larger ones wait for their turn.
pub(crate) const USUAL_REPLY_BYTES: usize = 256 << 10;
/// The body of any reply: the largest tile, and a little.
pub(crate) const REPLY_BYTES: usize = crate::limits::TILE_BYTES as usize + 1024;
/// The body of a reply that is not `Done`, whatever the request's limit.
pub(crate) const NOTICE_BYTES: usize = 1024;

/// What a frame holds. A server answers a kind that it does not know with `FAILED`.
pub(crate) mod kind {
    pub const PROOF: u32 = 1;
    pub const OPEN: u32 = 2;
    pub const LIST: u32 = 3;
    pub const TILES: u32 = 4;

    pub const WELCOME: u32 = 128;
    pub const DONE: u32 = 129;
    pub const FAILED: u32 = 130;
    pub const TOO_LARGE: u32 = 131;
    pub const WORKING: u32 = 132;
}

/// The start of every frame.
#[derive(Clone, Copy)]
pub(crate) struct Frame {
    pub len: usize,
    /// Chosen by the client, and repeated in the reply. 0 concerns the connection itself.
    pub id: u32,
    pub kind: u32,
}

impl Frame {
    pub(crate) const BYTES: usize = 12;

    pub(crate) fn parse(bytes: [u8; Self::BYTES]) -> Self {
        let [len, id, kind] = bytemuck::cast(bytes);
        Self { len: len as usize, id, kind }
    }

    /// Appends a frame with the body that `write` appends.
    pub(crate) fn write<T>(out: &mut Vec<u8>, id: u32, kind: u32, write: impl FnOnce(&mut Vec<u8>) -> T) -> T {
        let start = out.len();
        out.extend_from_slice(bytemuck::bytes_of(&[0, id, kind]));
        let result = write(out);
        let len = (out.len() - start - Self::BYTES) as u32;
        out[start..start + 4].copy_from_slice(&len.to_le_bytes());
        result
    }
}

/// A client's first bytes, which are the same in every version.
pub(crate) struct Greeting {
    /// The oldest and the newest that it speaks.
    pub versions: [u16; 2],
    /// How often it wants a sign of life while it waits.
    pub heartbeat: Duration,
}

impl Greeting {
    pub(crate) const BYTES: usize = 16;

    pub(crate) fn to_bytes(&self) -> Vec<u8> {
        let mut fields = FieldWriter::default();
        fields.put(MAGIC).put(self.versions).put(u32::try_from(self.heartbeat.as_millis()).unwrap_or(u32::MAX));
        fields.0
    }

    pub(crate) fn parse(bytes: &[u8; Self::BYTES]) -> Result<Self> {
        let mut fields = FieldReader(&bytes[MAGIC.len()..]);
        Ok(Self { versions: fields.get()?, heartbeat: Duration::from_millis(fields.get::<u32>()?.into()) })
    }
}

/// A shared secret. It never travels: a client shows that it has it by signing the server's challenge.
#[derive(Clone)]
pub(crate) struct Token(hmac::Key);

impl Token {
    pub(crate) fn new(secret: &str) -> Self {
        Self(hmac::Key::new(hmac::HMAC_SHA256, secret.as_bytes()))
    }

    pub(crate) fn prove(&self, challenge: &[u8]) -> hmac::Tag {
        hmac::sign(&self.0, challenge)
    }

    /// Takes the same time however wrong the proof is.
    pub(crate) fn accepts(&self, challenge: &[u8], proof: &[u8]) -> bool {
        hmac::verify(&self.0, challenge, proof).is_ok()
    }
}

pub(crate) fn malformed() -> Error {
    Error::corrupt("a malformed message")
}

fn append<T>(out: &mut Vec<u8>, write: impl FnOnce(&mut FieldWriter) -> T) -> T {
    let mut fields = FieldWriter(std::mem::take(out));
    let result = write(&mut fields);
    *out = fields.0;
    result
}

fn name(fields: &mut FieldReader) -> Result<String> {
    String::from_utf8(fields.counted()?.to_vec()).map_err(|_| malformed())
}

/// A count, and that many items.
fn items<'a, T>(
    fields: &mut FieldReader<'a>,
    (most, what): (usize, &str),
    mut item: impl FnMut(&mut FieldReader<'a>) -> Result<T>,
) -> Result<Vec<T>> {
    let count = fields.get::<u32>()? as usize;
    if count > most {
        return Err(Error::limit(format_args!("{count} {what} in one message; the limit is {most}")));
    }
    (0..count).map(|_| item(fields)).collect()
}
