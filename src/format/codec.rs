//! The lossless codecs: from a tile's texels to its payload and back.

use parking_lot::Mutex;
use zstd::zstd_safe::{CCtx, CParameter, DCtx, get_error_name};

use super::header::needs_newer;
use super::predict::Predictor;
use crate::{Error, Result, TextureInfo, Tile};

/// A payload is never longer than the texels that it stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u8)]
pub(crate) enum Codec {
    /// The texels as they are.
    Raw = 0,
    /// One texel, which the whole tile repeats.
    Constant = 1,
    /// A byte that names the predictor, then zstd frames of what it leaves.
    Zstd = 2,
}

impl Codec {
    pub(super) fn from_id(id: u8) -> Result<Self> {
        let known = [Self::Raw, Self::Constant, Self::Zstd].into_iter().find(|&codec| codec as u8 == id);
        known.ok_or_else(|| needs_newer(format_args!("codec {id}")))
    }
}

/// What a codec needs to know of a tile. A volume's layers follow one another as further rows.
#[derive(Clone, Copy, Debug)]
pub(crate) struct TileShape {
    pub width: usize,
    pub channels: usize,
    pub value_bytes: usize,
}

impl TileShape {
    pub(crate) fn of(info: &TextureInfo, tile: &Tile) -> Self {
        Self { width: tile.size[0] as usize, channels: info.channels, value_bytes: info.texel_type.bytes() }
    }

    fn texel_bytes(self) -> usize {
        self.channels * self.value_bytes
    }
}

/// zstd's state takes far more memory than a tile. It is pooled, so that it grows with the threads that are coding
/// at one moment and not with all that ever did.
struct Pool<T>(Mutex<Vec<T>>);

impl<T> Pool<T> {
    fn with<R>(&self, make: impl FnOnce() -> T, work: impl FnOnce(&mut T) -> R) -> R {
        let idle = self.0.lock().pop();
        let mut state = idle.unwrap_or_else(make);
        let result = work(&mut state);
        self.0.lock().push(state);
        result
    }
}

static COMPRESSORS: Pool<CCtx<'static>> = Pool(Mutex::new(Vec::new()));
static DECOMPRESSORS: Pool<DCtx<'static>> = Pool(Mutex::new(Vec::new()));

pub(super) fn encode(texels: &[u8], shape: TileShape) -> (Codec, Vec<u8>) {
    let texel = shape.texel_bytes();
    if texels[texel..] == texels[..texels.len() - texel] {
        return (Codec::Constant, texels[..texel].to_vec());
    }
    let (predictor, parts) = Predictor::best_for(texels, shape).residuals(texels, shape);
    // zstd fails if its frames would not be shorter than the texels.
    let mut payload = vec![predictor.0; texels.len() - 1];
    let compress = |zstd: &mut CCtx| {
        parts.iter().try_fold(1, |len, part| Some(len + zstd.compress2(&mut payload[len..], part).ok()?))
    };
    match COMPRESSORS.with(compressor, compress) {
        Some(len) => {
            payload.truncate(len);
            (Codec::Zstd, payload)
        }
        None => (Codec::Raw, texels.to_vec()),
    }
}

fn compressor() -> CCtx<'static> {
    let mut zstd = CCtx::create();
    // Short matches in residuals are chance: they cost more to code and to decode than the bytes that they replace.
    for parameter in [CParameter::CompressionLevel(1), CParameter::MinMatch(7)] {
        // Both are in range, and zstd's defaults would do.
        zstd.set_parameter(parameter).ok();
    }
    zstd
}

pub(crate) fn decode(codec: Codec, payload: &[u8], shape: TileShape, texels: &mut [u8]) -> Result<()> {
    match (codec, payload) {
        (Codec::Raw, _) if payload.len() == texels.len() => texels.copy_from_slice(payload),
        (Codec::Constant, _) if payload.len() == shape.texel_bytes() => {
            texels[..payload.len()].copy_from_slice(payload);
            let mut filled = payload.len();
            while filled < texels.len() {
                let more = filled.min(texels.len() - filled);
                texels.copy_within(..more, filled);
                filled += more;
            }
        }
        (Codec::Zstd, [predictor, frame @ ..]) => {
            let predictor = Predictor::from_id(*predictor)?;
            let len = DECOMPRESSORS.with(DCtx::create, |zstd| zstd.decompress(texels, frame));
            predictor.restore(texels, len.map_err(|code| Error::corrupt(get_error_name(code)))?, shape)?;
        }
        _ => return Err(Error::corrupt("its payload has the wrong length")),
    }
    Ok(())
}
