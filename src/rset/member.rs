//! One resolution of a texture, and its grid of tiles.

/// How many times the source was halved along s, t and r.
pub type Level = [u8; 3];

/// One image of an r-set.
#[derive(Clone, Debug, PartialEq)]
pub struct Member {
    /// The size as floats, and that over the source's: the filter needs both on every lookup.
    pub(crate) extent: [f32; 2],
    pub(crate) scale: [f32; 2],
    size: [u32; 3],
    tile_size: [u32; 3],
    tile_counts: [u32; 3],
    first_tile: u32,
    /// 2^40 / tile_size, rounded up: dividing by a multiplication is exact within the limits on both sizes.
    tile_reciprocal: [u64; 3],
    level: Level,
}

/// One tile of a member. Tiles at the far edges hold only the texels that the member has.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Tile {
    /// Its number among all the tiles of the r-set.
    pub number: u32,
    /// The index of its member in [`RSet::members`](super::RSet::members).
    pub member: usize,
    /// Its member's level.
    pub level: Level,
    /// Its column, row and layer in the member's grid of tiles.
    pub cell: [u32; 3],
    /// Its first texel in the member.
    pub origin: [u32; 3],
    /// Its width, height and depth in texels.
    pub size: [u32; 3],
}

impl Tile {
    /// How many texels it holds.
    pub fn texels(&self) -> usize {
        self.size.iter().map(|&side| side as usize).product()
    }
}

impl Member {
    pub(super) fn new(source: [u32; 3], level: Level, size: [u32; 3], tile_size: [u32; 3], first_tile: u32) -> Self {
        Self {
            extent: [0, 1].map(|axis| size[axis] as f32),
            scale: [0, 1].map(|axis| size[axis] as f32 / source[axis] as f32),
            size,
            tile_size,
            tile_counts: [0, 1, 2].map(|axis| size[axis].div_ceil(tile_size[axis])),
            first_tile,
            tile_reciprocal: tile_size.map(|side| (1u64 << 40).div_ceil(side.into())),
            level,
        }
    }

    /// How many times the source was halved along each axis.
    pub fn level(&self) -> Level {
        self.level
    }

    /// Its width, height and depth in texels.
    #[inline]
    pub fn size(&self) -> [u32; 3] {
        self.size
    }

    /// The size of a whole tile.
    #[inline]
    pub fn tile_size(&self) -> [u32; 3] {
        self.tile_size
    }

    /// How many tiles lie along each axis.
    pub fn tile_counts(&self) -> [u32; 3] {
        self.tile_counts
    }

    /// How many texels it holds.
    pub fn texels(&self) -> u128 {
        self.size.iter().map(|&side| u128::from(side)).product()
    }

    /// The numbers of its tiles, which run row by row and then layer by layer.
    pub fn tile_numbers(&self) -> std::ops::Range<u32> {
        self.first_tile..self.first_tile + self.tile_counts.iter().product::<u32>()
    }

    /// The number of the tile in a cell of the grid.
    #[inline]
    pub(crate) fn tile_number(&self, [column, row, layer]: [u32; 3]) -> u32 {
        self.first_tile + (layer * self.tile_counts[1] + row) * self.tile_counts[0] + column
    }

    /// The cell along `axis` that holds a texel.
    #[inline]
    pub(crate) fn cell_of(&self, axis: usize, texel: u32) -> u32 {
        (u64::from(texel).wrapping_mul(self.tile_reciprocal[axis]) >> 40) as u32
    }

    /// The first texel of a cell along `axis`, and how many it holds.
    #[inline]
    pub(crate) fn cell_span(&self, axis: usize, cell: u32) -> (u32, u32) {
        let origin = cell * self.tile_size[axis];
        (origin, self.tile_size[axis].min(self.size[axis] - origin))
    }

    pub(super) fn tile(&self, member: usize, number: u32) -> Tile {
        let [across, down, _] = self.tile_counts;
        let within = number - self.first_tile;
        let cell = [within % across, within / across % down, within / across / down];
        let spans = [0, 1, 2].map(|axis| self.cell_span(axis, cell[axis]));
        Tile { number, member, level: self.level, cell, origin: spans.map(|s| s.0), size: spans.map(|s| s.1) }
    }
}
