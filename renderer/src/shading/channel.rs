//! One float for each point of a grid: the storage of both grids and the machine's registers.

use bytemuck::{Pod, Zeroable};

/// The number of points that the machine's kernels handle in one step.
pub(super) const LANES: usize = 16;

/// A cache line of floats.
#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
#[repr(C, align(64))]
pub(super) struct Block(pub [f32; LANES]);

impl Block {
    pub const fn splat(value: f32) -> Self {
        Self([value; LANES])
    }
}

/// A float that is either the same at every point or stored for each. Its memory is kept for reuse.
#[derive(Clone, Debug)]
pub struct Channel {
    /// Never empty. A uniform value fills the first block.
    pub(super) blocks: Vec<Block>,
    pub(super) varying: bool,
}

/// A channel's values, to be read at many points.
#[derive(Clone, Copy)]
pub(super) struct Values<'a> {
    stored: &'a [f32],
    index_mask: usize,
}

impl Values<'_> {
    #[inline(always)]
    pub fn get(&self, point: usize) -> f32 {
        self.stored[point & self.index_mask]
    }
}

impl Default for Channel {
    fn default() -> Self {
        Self::uniform(0.0)
    }
}

impl Channel {
    /// A channel with one value for all points.
    pub fn uniform(value: f32) -> Self {
        Self { blocks: vec![Block::splat(value)], varying: false }
    }

    /// Gives all points one value. Shaders do the work that depends only on such channels once for the grid.
    #[inline]
    pub fn set(&mut self, value: f32) {
        self.blocks[0] = Block::splat(value);
        self.varying = false;
    }

    /// The value at a point.
    #[inline]
    pub fn get(&self, point: usize) -> f32 {
        self.stored()[if self.varying { point } else { 0 }]
    }

    #[inline]
    pub(super) fn values(&self) -> Values<'_> {
        Values { stored: self.stored(), index_mask: usize::from(self.varying).wrapping_neg() }
    }

    /// The value, if all points share one.
    #[inline]
    pub fn as_uniform(&self) -> Option<f32> {
        (!self.varying).then(|| self.blocks[0].0[0])
    }

    /// The values of `len` points, to read or change. A uniform value is first copied to all of them.
    pub fn values_mut(&mut self, len: usize) -> &mut [f32] {
        let blocks = len.div_ceil(LANES);
        self.reserve(blocks);
        if !self.varying {
            let first = self.blocks[0];
            self.blocks[..blocks].fill(first);
        }
        self.overwrite(len)
    }

    /// Room for `len` points, holding stale values: the caller must write every one.
    #[inline]
    pub fn overwrite(&mut self, len: usize) -> &mut [f32] {
        self.reserve(len.div_ceil(LANES));
        self.varying = true;
        &mut bytemuck::cast_slice_mut(&mut self.blocks)[..len]
    }

    /// Takes the values of the first `len` points of `other`.
    #[inline]
    pub fn copy_from(&mut self, other: &Channel, len: usize) {
        if other.varying {
            let blocks = len.div_ceil(LANES).min(other.blocks.len());
            self.reserve(len.div_ceil(LANES));
            self.blocks[..blocks].copy_from_slice(&other.blocks[..blocks]);
        } else {
            self.blocks[0] = other.blocks[0];
        }
        self.varying = other.varying;
    }

    /// Gives the extra points of `hits` ray hits the values of the hits themselves.
    pub(super) fn repeat_hits(&mut self, hits: usize) {
        if self.varying {
            let values = self.overwrite(3 * hits);
            values.copy_within(..hits, hits);
            values.copy_within(..hits, 2 * hits);
        }
    }

    /// Makes 0 of each NaN among `len` values. Tells whether there was one among the first `counted`.
    pub(super) fn replace_nan(&mut self, len: usize, counted: usize) -> bool {
        let blocks = if self.varying { len.div_ceil(LANES) } else { 1 };
        let values: &mut [f32] = bytemuck::cast_slice_mut(&mut self.blocks[..blocks]);
        let has_any =
            values.iter().take(if self.varying { counted } else { 1 }).fold(false, |any, value| any | value.is_nan());
        values.iter_mut().for_each(|value| *value = if value.is_nan() { 0.0 } else { *value });
        has_any
    }

    #[inline]
    pub(super) fn stored(&self) -> &[f32] {
        bytemuck::cast_slice(&self.blocks)
    }

    #[inline]
    pub(super) fn reserve(&mut self, blocks: usize) {
        if self.blocks.len() < blocks {
            self.grow(blocks);
        }
    }

    #[cold]
    fn grow(&mut self, blocks: usize) {
        self.blocks.resize(blocks, Block::default());
    }
}
