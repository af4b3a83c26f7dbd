//! Which points are running.

use std::ops::Range;

use glam::{BVec4A, Vec4};

use crate::shading::Channel;
use crate::shading::channel::{Block, LANES};
use crate::vector::vectorised;

/// A bit for each shaded point.
#[derive(Debug, Default)]
pub struct Mask {
    pub words: Vec<u16>,
    count: usize,
    /// From the block of the first running point to that of the last.
    blocks: Range<usize>,
}

impl Mask {
    pub fn fill(&mut self, points: usize) {
        self.words.clear();
        self.words.resize(points / LANES, u16::MAX);
        self.words.extend((!points.is_multiple_of(LANES)).then(|| (1 << (points % LANES)) - 1));
        (self.count, self.blocks) = (points, 0..self.words.len());
    }

    pub fn clear(&mut self, points: usize) {
        self.words.clear();
        self.words.resize(points.div_ceil(LANES), 0);
        (self.count, self.blocks) = (0, 0..0);
    }

    pub fn copy_from(&mut self, other: &Mask) {
        self.words.clone_from(&other.words);
        (self.count, self.blocks) = (other.count, other.blocks());
    }

    pub fn count(&self) -> usize {
        self.count
    }

    pub fn is_empty(&self) -> bool {
        self.count == 0
    }

    pub fn contains(&self, point: usize) -> bool {
        self.words[point / LANES] >> (point % LANES) & 1 != 0
    }

    /// Replaces each word, given its index.
    #[inline(always)]
    pub fn update(&mut self, mut word: impl FnMut(usize, u16) -> u16) {
        let mut count = 0;
        for (at, bits) in self.words.iter_mut().enumerate() {
            *bits = word(at, *bits);
            count += bits.count_ones();
        }
        self.count = count as usize;
        let first = self.words.iter().position(|&bits| bits != 0).unwrap_or(0);
        self.blocks = first..self.words.iter().rposition(|&bits| bits != 0).map_or(0, |last| last + 1);
    }

    pub fn remove(&mut self, other: &Mask) {
        self.update(|at, bits| bits & !other.words[at]);
    }

    /// Keeps the points at which `condition` is not zero.
    pub fn keep(&mut self, condition: &Channel) {
        match condition.as_uniform() {
            Some(0.0) => self.update(|_, _| 0),
            Some(_) => {}
            None => vectorised(
                #[inline(always)]
                || {
                    self.update(
                        #[inline(always)]
                        |at, bits| bits & bits_where(&condition.blocks[at].0, |four| four.cmpne(Vec4::ZERO)),
                    )
                },
            ),
        }
    }

    #[inline]
    pub fn blocks(&self) -> Range<usize> {
        self.blocks.clone()
    }

    pub fn points(&self) -> impl Iterator<Item = usize> {
        let (mut next_block, mut bits) = (0, 0u16);
        std::iter::from_fn(move || {
            while bits == 0 {
                bits = *self.words.get(next_block)?;
                next_block += 1;
            }
            let lane = bits.trailing_zeros() as usize;
            bits &= bits - 1;
            Some((next_block - 1) * LANES + lane)
        })
    }
}

/// Each lane's bit, at the width of a float so that loops over lanes vectorise.
const BITS: [u32; LANES] = [1, 2, 4, 8, 16, 32, 64, 128, 256, 512, 1024, 2048, 4096, 8192, 16384, 32768];

/// The lanes that pass a test. Written lane by lane, a loop over blocks is vectorised across them, which is slow.
#[inline(always)]
pub fn bits_where(values: &[f32; LANES], test: impl Fn(Vec4) -> BVec4A) -> u16 {
    let mut bits = 0;
    for (at, &four) in values.as_chunks::<4>().0.iter().enumerate() {
        bits |= test(four.into()).bitmask() << (4 * at);
    }
    bits as u16
}

/// `on` at the lanes whose bits are set, and `off` at the others.
#[inline(always)]
pub fn blend(bits: u16, on: &Block, off: &Block) -> Block {
    let mut result = *off;
    for ((slot, on), bit) in result.0.iter_mut().zip(on.0).zip(BITS) {
        *slot = if u32::from(bits) & bit != 0 { on } else { *slot };
    }
    result
}

/// The masks of the open constructs, the grid's own first. Popped masks keep their memory.
#[derive(Debug, Default)]
pub struct MaskStack {
    masks: Vec<Mask>,
    top: usize,
}

impl MaskStack {
    pub fn reset(&mut self, points: usize) {
        self.masks.resize_with(self.masks.len().max(1), Mask::default);
        self.top = 0;
        self.masks[0].fill(points);
    }

    #[inline]
    pub fn top(&self) -> &Mask {
        &self.masks[self.top]
    }

    pub fn top_mut(&mut self) -> &mut Mask {
        &mut self.masks[self.top]
    }

    /// Whether every point that runs at `depth` is still running.
    #[inline]
    pub fn unchanged_since(&self, depth: usize) -> bool {
        self.masks[depth.min(self.top)].count == self.top().count
    }

    /// Opens a copy of the top mask.
    pub fn push(&mut self) -> &mut Mask {
        self.top += 1;
        self.masks.resize_with(self.masks.len().max(self.top + 1), Mask::default);
        let (below, above) = self.masks.split_at_mut(self.top);
        above[0].copy_from(&below[self.top - 1]);
        &mut above[0]
    }

    pub fn pop(&mut self) {
        self.top -= 1;
    }

    /// Stops the running points, in the masks from `depth` up.
    pub fn exit(&mut self, depth: usize) {
        let (below, above) = self.masks.split_at_mut(self.top);
        below[depth..].iter_mut().for_each(|mask| mask.remove(&above[0]));
        above[0].update(|_, _| 0);
    }
}
