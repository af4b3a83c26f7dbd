//! The lossy codecs, and a tile's payload in any codec.
//!
//! The decoders are all here and use only integers, so a file reads the same on every processor and with any version
//! of any crate. The encoders are free to improve.

mod arithmetic;
mod bc;
mod colours;
mod dct;
mod encoder;
mod enlarge;
mod jpeg;
mod levels;
#[cfg(test)]
mod tests;

use super::bytes::FieldReader;
use super::codec::{self, Codec, TileShape};
use super::packed::Sealed;
use crate::{Error, Result, TexelType, TextureInfo, Tile};
use colours::Colours;
pub(crate) use encoder::LossyEncoder;
pub(crate) use enlarge::base_of;
use jpeg::{Jpeg, Planes};

pub(crate) const MOST_LOSSY_CHANNELS: usize = 4;

// Their numbers in the file; those of the lossless codecs are lower.
const JPEG: u8 = 16;
const ENHANCEMENT: u8 = 17;
const BC1: u8 = 18;

/// What a tile without a base is a difference from.
const GREY: u8 = 128;

/// A tile as a .tod file stores it, known to be undamaged.
pub struct Coded {
    pub(crate) codec: u8,
    pub(crate) payload: Vec<u8>,
}

impl Coded {
    pub(super) fn lossless(texels: &[u8], shape: TileShape) -> Self {
        let (codec, payload) = codec::encode(texels, shape);
        Self { codec: codec as u8, payload }
    }

    pub(crate) fn of_packed(packed: &Sealed) -> Result<Self> {
        let (&codec, payload) = packed.body().split_first().ok_or_else(|| Error::corrupt("it has no codec"))?;
        Ok(Self { codec, payload: payload.to_vec() })
    }

    /// Whether decoding takes the tile that [`base_of`] names too.
    pub(crate) fn needs_base(&self) -> bool {
        self.codec == ENHANCEMENT
    }

    /// `read_base` is asked for the tile that this one enhances, if there is one.
    pub(crate) fn decode(
        &self,
        info: &TextureInfo,
        tile: &Tile,
        texels: &mut [u8],
        read_base: impl FnOnce(&Tile) -> Result<Self>,
    ) -> Result<()> {
        if !self.needs_base() {
            return self.decode_alone(info, tile, texels);
        }
        let base = base_of(&info.rset, tile).ok_or_else(malformed)?;
        let mut base_texels = vec![0; info.tile_bytes(&base)];
        read_base(&base)?.decode_alone(info, &base, &mut base_texels)?;
        enlarge::enlarge(&info.rset, [tile, &base], &base_texels, texels);
        self.decode_lossy(info, tile, texels)
    }

    /// Refuses an enhancement.
    pub(crate) fn decode_alone(&self, info: &TextureInfo, tile: &Tile, texels: &mut [u8]) -> Result<()> {
        match self.codec {
            JPEG | BC1 => {
                texels.fill(GREY);
                self.decode_lossy(info, tile, texels)
            }
            ENHANCEMENT => Err(malformed()),
            id => codec::decode(Codec::from_id(id)?, &self.payload, TileShape::of(info, tile), texels),
        }
    }

    /// `texels` holds the base.
    fn decode_lossy(&self, info: &TextureInfo, tile: &Tile, texels: &mut [u8]) -> Result<()> {
        let is_possible = info.texel_type == TexelType::U8 && info.channels <= MOST_LOSSY_CHANNELS;
        let (&first, body) = self.payload.split_first().filter(|_| is_possible).ok_or_else(malformed)?;
        let colours = Colours::from_byte(info, tile, first).ok_or_else(malformed)?;
        let decoded = match self.codec {
            BC1 => bc::decode(colours, body, texels).ok_or_else(malformed),
            id => {
                let planes = if id == ENHANCEMENT { Planes::Luminance } else { Planes::All };
                Jpeg { colours, planes }.decode(decode_others(colours, body, texels)?, texels)
            }
        };
        decoded.map(|()| colours.clear_holes(texels))
    }
}

fn malformed() -> Error {
    Error::corrupt("its payload does not suit its codec")
}

/// The shape of a tile's channels after its colours, if it has any.
fn others_of(colours: Colours) -> Option<TileShape> {
    let channels = colours.channels - colours.count;
    (channels > 0).then_some(TileShape { width: colours.width, channels, value_bytes: 1 })
}

/// Appends alpha, and any channel after it, without loss: ringing would make holes of solids and haze of holes.
fn encode_others(colours: Colours, texels: &[u8], out: &mut Vec<u8>) {
    let Some(shape) = others_of(colours) else { return };
    let values: Vec<_> =
        texels.chunks_exact(colours.channels).flat_map(|texel| &texel[colours.count..]).copied().collect();
    let Coded { codec, payload } = Coded::lossless(&values, shape);
    out.push(codec);
    out.extend((payload.len() as u32).to_le_bytes());
    out.extend(payload);
}

/// Returns the bytes that follow them.
fn decode_others<'a>(colours: Colours, body: &'a [u8], texels: &mut [u8]) -> Result<&'a [u8]> {
    let Some(shape) = others_of(colours) else { return Ok(body) };
    let mut fields = FieldReader(body);
    let (Ok(id), Ok(len)) = (fields.get(), fields.get::<u32>()) else { return Err(malformed()) };
    let (payload, rest) = fields.0.split_at_checked(len as usize).ok_or_else(malformed)?;
    let mut values = vec![0; colours.width * colours.height * shape.channels];
    codec::decode(Codec::from_id(id)?, payload, shape, &mut values)?;
    let places = texels.chunks_exact_mut(colours.channels).flat_map(|texel| &mut texel[colours.count..]);
    places.zip(values).for_each(|(place, value)| *place = value);
    Ok(rest)
}
