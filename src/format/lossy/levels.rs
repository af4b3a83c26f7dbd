//! The syntax of a plane's quantised blocks. Each bit's odds depend on the levels around it, in its own block and in
//! the blocks to the left and above.

use std::array::from_fn;

use super::arithmetic::{Coder, Odds};
use super::dct::{AREA, Levels, SIDE};

/// The classes of how large the levels around are, and of how high a frequency is.
const NEARS: usize = 8;
const BANDS: usize = 3;
/// Sizes up to this are counted off bit by bit, and the rest has a code of doubling lengths.
const COUNTED: u32 = 14;
const LONGEST_ESCAPE: u32 = 12;
const SIZE_ODDS: usize = 4;

/// The places in a block, by diagonals from the lowest frequency, each from its top.
pub(super) const SCAN: [u8; AREA] = {
    let (mut scan, mut len, mut at) = ([0; AREA], 0, 0);
    while len < AREA {
        let (diagonal, row) = (at / SIDE, at % SIDE);
        if row <= diagonal && diagonal - row < SIDE {
            scan[len] = (row * SIDE + diagonal - row) as u8;
            len += 1;
        }
        at += 1;
    }
    scan
};

/// All the odds of one tile. Its planes share them.
pub(super) struct Model {
    mean_differs: [Odds; 3],
    mean_larger: [[Odds; SIZE_ODDS]; 3],
    /// By whether it is the block's first, and by how many more the neighbours have.
    more: [[Odds; NEARS]; 2],
    nonzero: [[Odds; NEARS]; BANDS],
    larger: [[Odds; SIZE_ODDS]; NEARS],
}

/// What a block tells those after it.
#[derive(Clone, Copy)]
struct Neighbour {
    sizes: [u8; AREA],
    /// How many of its levels, other than the first, are not zero.
    count: u32,
    mean: i32,
}

impl Model {
    pub(super) fn new() -> Self {
        let falling = |first: u16, step: u16| from_fn(|near| Odds::new((first - step * near as u16) << 12));
        let even = Odds::new(1 << 15);
        Self {
            mean_differs: [even; 3],
            mean_larger: [[even; SIZE_ODDS]; 3],
            more: [falling(8, 1); 2],
            nonzero: [falling(13, 1); BANDS],
            larger: falling(14, 1).map(|odds| [odds; SIZE_ODDS]),
        }
    }

    /// Writes `blocks`, or reads them if they are all zero: rows of `across` blocks.
    pub(super) fn code(&mut self, coder: &mut impl Coder, blocks: &mut [Levels], across: usize) {
        let mut row = vec![Neighbour { sizes: [0; AREA], count: 0, mean: 0 }; across];
        for (index, levels) in blocks.iter_mut().enumerate() {
            let column = index % across;
            // A block at an edge has one neighbour stand for both.
            let left = column.saturating_sub(1);
            let above = if index < across { left } else { column };
            row[column] = self.code_block(coder, levels, [&row[left], &row[above]]);
        }
    }

    fn code_block(&mut self, coder: &mut impl Coder, levels: &mut Levels, [left, above]: [&Neighbour; 2]) -> Neighbour {
        let (expected, unrest) = ((left.mean + above.mean) >> 1, class(left.count + above.count).div_ceil(3).min(2));
        let difference = i32::from(levels[0]) - expected;
        let difference = match coder.bit(&mut self.mean_differs[unrest], difference != 0) {
            true => code_nonzero(coder, &mut self.mean_larger[unrest], difference),
            false => 0,
        };
        levels[0] = (expected + difference) as i16;

        let mut own = Neighbour { sizes: [0; AREA], count: 0, mean: levels[0].into() };
        let total = levels[1..].iter().filter(|&&level| level != 0).count() as u32;
        let mut places = SCAN[1..].iter().map(|&place| usize::from(place));
        let mut ahead = left.count + above.count;
        while places.len() > 0
            && coder.bit(&mut self.more[usize::from(own.count == 0)][class(ahead)], own.count < total)
        {
            for place in places.by_ref() {
                let (x, y) = (place % SIDE, place / SIDE);
                let size = |place: usize| u32::from(own.sizes[place]);
                let within = match (x, y) {
                    (_, 0) => 2 * size(place - 1),
                    (0, _) => 2 * size(place - SIDE),
                    _ => size(place - 1) + size(place - SIDE),
                };
                let around = [left, above].map(|block| u32::from(block.sizes[place]));
                ahead -= around[0].min(1) + around[1].min(1);
                let near = class(within + around[0] + around[1]);
                let band = usize::from(x + y > 1) + usize::from(x + y > 4);
                if coder.bit(&mut self.nonzero[band][near], levels[place] != 0) {
                    levels[place] = code_nonzero(coder, &mut self.larger[near], levels[place].into()) as i16;
                    own.sizes[place] = levels[place].unsigned_abs().min(u8::MAX.into()) as u8;
                    own.count += 1;
                    break;
                }
            }
        }
        own
    }
}

#[inline]
fn class(sum: u32) -> usize {
    const CLASSES: [u8; 16] = [0, 1, 2, 3, 4, 4, 5, 5, 5, 6, 6, 6, 6, 6, 6, 7];
    CLASSES[sum.min(15) as usize].into()
}

/// Its size is less than 2^14 whatever the stream holds.
#[inline]
fn code_nonzero(coder: &mut impl Coder, larger: &mut [Odds; SIZE_ODDS], value: i32) -> i32 {
    let mut size = 1;
    while size <= COUNTED && coder.bit(&mut larger[(size as usize).min(SIZE_ODDS) - 1], value.unsigned_abs() > size) {
        size += 1;
    }
    if size > COUNTED {
        let (rest, mut bits) = (value.unsigned_abs().saturating_sub(COUNTED), 0);
        while bits < LONGEST_ESCAPE && coder.even_bit(rest >> bits > 1) {
            bits += 1;
        }
        size =
            COUNTED + (0..bits).rev().fold(1, |high, bit| high << 1 | u32::from(coder.even_bit(rest >> bit & 1 == 1)));
    }
    if coder.even_bit(value < 0) { -(size as i32) } else { size as i32 }
}
