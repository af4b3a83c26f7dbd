//! Choosing each tile's payload in a lossy texture, and measuring what was lost.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use super::colours::Colours;
use super::enlarge::enlarge;
use super::jpeg::{Jpeg, Planes};
use super::{BC1, Coded, ENHANCEMENT, GREY, JPEG, bc, encode_others};
use crate::format::{IndexEntry, TileShape};
use crate::{Lossy, Result, TextureInfo, Tile, TileCodec};

/// Members of up to this many texels are kept exactly: they take no room, and a whole distant object shows them.
const EXACT_TEXELS: u128 = 256;
/// An enhancement has only its base's chroma. A tile keeps its own where the error would be this many times as large
/// as that allowed, which is 6 dB.
const CHROMA_SLACK: f32 = 4.0;
const PEAK_SQUARED: f64 = 255.0 * 255.0;

/// Its sums are of integers, so they do not depend on the order of the tiles.
pub(crate) struct LossyEncoder {
    codec: TileCodec,
    /// The mean squared error of a tile's colours.
    allowed: f32,
    error: AtomicU64,
    finest_error: AtomicU64,
    finest_bytes: AtomicU64,
}

/// A payload, and the sum of the squared errors of what it decodes to.
struct Candidate {
    coded: Coded,
    error: u64,
}

/// A tile that is to be coded.
struct Original<'a> {
    info: &'a TextureInfo,
    tile: &'a Tile,
    texels: &'a [u8],
    colours: Colours,
}

impl LossyEncoder {
    /// `psnr` is the least that a tile's colours may have in the JPEG-like codec.
    pub(crate) fn new(codec: TileCodec, psnr: f32) -> Self {
        let [error, finest_error, finest_bytes] = Default::default();
        let allowed = (PEAK_SQUARED / 10f64.powf(f64::from(psnr) / 10.0)) as f32;
        Self { codec, allowed, error, finest_error, finest_bytes }
    }

    /// Whether the tile is to be coded only once its base is.
    pub(in crate::format) fn defers(&self, tile: &Tile) -> bool {
        self.codec == TileCodec::JpegLuma && tile.member == 0
    }

    /// The shortest payload that is good enough, given the tile's base and its decoded texels if it may enhance one.
    pub(in crate::format) fn encode(
        &self,
        info: &TextureInfo,
        tile: &Tile,
        texels: &[u8],
        base: Option<(&Tile, &[u8])>,
    ) -> Result<Coded> {
        let original = Original { info, tile, texels, colours: Colours::of(info, tile, texels) };
        let mut candidates = vec![Candidate { coded: Coded::lossless(texels, TileShape::of(info, tile)), error: 0 }];
        let is_constant = candidates[0].coded.payload.len() <= info.texel_bytes();
        if !is_constant && info.rset.members()[tile.member].texels() > EXACT_TEXELS {
            candidates.extend(match self.codec {
                TileCodec::Bc1 => Some(original.in_bc1()?),
                _ => original.in_jpeg(Planes::All, vec![GREY; texels.len()], self.allowed)?,
            });
            if let Some((base, base_texels)) = base {
                let mut enlarged = vec![0; texels.len()];
                enlarge(&info.rset, [tile, base], base_texels, &mut enlarged);
                let most_error = CHROMA_SLACK * self.allowed * (tile.texels() * original.colours.count) as f32;
                let enhancement = original.in_jpeg(Planes::Luminance, enlarged, self.allowed)?;
                candidates.extend(enhancement.filter(|candidate| candidate.error as f32 <= most_error));
            }
        }
        candidates.sort_by_key(|candidate| candidate.coded.payload.len());
        let Candidate { coded, error } = candidates.swap_remove(0);
        self.error.fetch_add(error, Relaxed);
        if tile.member == 0 {
            self.finest_error.fetch_add(error, Relaxed);
            self.finest_bytes.fetch_add((coded.payload.len() + IndexEntry::BYTES) as u64, Relaxed);
        }
        Ok(coded)
    }

    /// The outcome, once every tile is coded.
    pub(in crate::format) fn outcome(&self, info: &TextureInfo) -> Lossy {
        let psnr = |error: &AtomicU64, texels: u128| {
            (10.0 * (PEAK_SQUARED * texels as f64 * info.channels as f64 / error.load(Relaxed) as f64).log10()) as f32
        };
        let members = info.rset.members();
        Lossy {
            codec: self.codec,
            psnr: psnr(&self.error, members.iter().map(|member| member.texels()).sum()),
            finest_psnr: psnr(&self.finest_error, members[0].texels()),
            finest_bytes: self.finest_bytes.load(Relaxed),
        }
    }
}

impl Original<'_> {
    fn in_bc1(&self) -> Result<Candidate> {
        let mut payload = vec![self.colours.to_byte()];
        bc::encode(self.colours, self.texels, &mut payload);
        self.measured(Coded { codec: BC1, payload }, vec![0; self.texels.len()])
    }

    fn in_jpeg(&self, planes: Planes, base: Vec<u8>, allowed: f32) -> Result<Option<Candidate>> {
        let (colours, codec) = (self.colours, if planes == Planes::All { JPEG } else { ENHANCEMENT });
        let mut payload = vec![colours.to_byte()];
        encode_others(colours, self.texels, &mut payload);
        let encoded = Jpeg { colours, planes }.encode(self.texels, &base, allowed, &mut payload);
        encoded.map(|()| self.measured(Coded { codec, payload }, base)).transpose()
    }

    /// Decodes as a reader will, so that the error is the true one.
    fn measured(&self, coded: Coded, mut base: Vec<u8>) -> Result<Candidate> {
        coded.decode_lossy(self.info, self.tile, &mut base)?;
        let error = self.texels.iter().zip(&base).map(|(&a, &b)| u64::from(u32::from(a.abs_diff(b)).pow(2))).sum();
        Ok(Candidate { coded, error })
    }
}
