//! Which of a tile's channels are colours, and where their texels lie.

use crate::{TextureInfo, Tile};

/// In a payload's first byte, beside the count of colours.
const CLEARED: u8 = 0x80;

/// The shape of a tile of bytes. A volume's layers count as further rows.
#[derive(Clone, Copy)]
pub(super) struct Colours {
    pub width: usize,
    pub height: usize,
    pub channels: usize,
    /// How many channels, the first ones, are colours. The next is alpha.
    pub count: usize,
    /// Whether the colours are zero wherever alpha is. Decoding keeps that true, or a cut-out's holes would glow.
    cleared: bool,
}

impl Colours {
    pub(super) fn of(info: &TextureInfo, tile: &Tile, texels: &[u8]) -> Self {
        let count = info.alpha.channel().filter(|&alpha| alpha > 0).unwrap_or(info.channels);
        let is_clear = |texel: &[u8]| texel[count] != 0 || texel[..count].iter().all(|&colour| colour == 0);
        Self::new(info, tile, count, count < info.channels && texels.chunks_exact(info.channels).all(is_clear))
    }

    pub(super) fn from_byte(info: &TextureInfo, tile: &Tile, byte: u8) -> Option<Self> {
        let (count, cleared) = (usize::from(byte & !CLEARED), byte & CLEARED != 0);
        (count > 0 && count + usize::from(cleared) <= info.channels).then(|| Self::new(info, tile, count, cleared))
    }

    fn new(info: &TextureInfo, tile: &Tile, count: usize, cleared: bool) -> Self {
        let width = tile.size[0] as usize;
        Self { width, height: tile.texels() / width, channels: info.channels, count, cleared }
    }

    pub(super) fn to_byte(self) -> u8 {
        self.count as u8 | if self.cleared { CLEARED } else { 0 }
    }

    pub(super) fn clear_holes(self, texels: &mut [u8]) {
        if self.cleared {
            let holes = texels.chunks_exact_mut(self.channels).filter(|texel| texel[self.count] == 0);
            holes.for_each(|texel| texel[..self.count].fill(0));
        }
    }

    pub(super) fn block_count(self, side: usize) -> usize {
        self.width.div_ceil(side) * self.height.div_ceil(side)
    }

    /// The first column and row of each square block, row by row.
    pub(super) fn blocks(self, side: usize) -> impl Iterator<Item = [usize; 2]> {
        (0..self.height).step_by(side).flat_map(move |top| (0..self.width).step_by(side).map(move |left| [left, top]))
    }

    /// Where a texel starts. A block that reaches past the tile repeats its edge.
    pub(super) fn nearest(self, x: usize, y: usize) -> usize {
        (y.min(self.height - 1) * self.width + x.min(self.width - 1)) * self.channels
    }
}
