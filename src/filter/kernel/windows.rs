//! A block's runs of eight texels, which the kernels load whole and with no check for each row.

use std::marker::PhantomData;

use super::lanes::{LANES, Texel, quad_bytes};
use crate::pixel::Block;

/// A window goes by the number of its first texel. The block's padding keeps every one that has any weight inside the
/// bytes, so any other can be moved there or left out.
pub(super) struct Windows<'a, T, const N: usize> {
    /// From one window before the block's first texel on.
    bytes: &'a [u8],
    /// Where the last window starts.
    last: usize,
    pub pitch: isize,
    /// The number that the texel at column and row 0 would have.
    zero: isize,
    texel: PhantomData<T>,
}

impl<'a, T: Texel, const N: usize> Windows<'a, T, N> {
    const TEXEL_BYTES: usize = N * T::TYPE.bytes();
    const BYTES: usize = 4 * Self::TEXEL_BYTES + quad_bytes::<T, N>();

    #[inline(always)]
    pub(super) fn new(block: &Block<'a>) -> Self {
        let (bytes, pitch) = (&block.bytes[block.start - LANES * Self::TEXEL_BYTES..], block.pitch as isize);
        let last = bytes[Self::BYTES..].len();
        let zero = LANES as isize - (block.origin[1] as isize * pitch + block.origin[0] as isize);
        Self { bytes, last, pitch, zero, texel: PhantomData }
    }

    #[inline(always)]
    pub(super) fn number(&self, [column, row]: [i32; 2]) -> isize {
        self.zero + row as isize * self.pitch + column as isize
    }

    #[inline(always)]
    fn offset(number: isize) -> usize {
        (number as usize).wrapping_mul(Self::TEXEL_BYTES)
    }

    /// A window, as two runs of four texels.
    #[inline(always)]
    pub(super) fn get(&self, number: isize) -> [&'a [u8]; 2] {
        let at = Self::offset(number).min(self.last);
        // SAFETY: `new` chose `last` so that a window that starts no later ends within the bytes.
        Self::runs(unsafe { self.bytes.get_unchecked(at..at + Self::BYTES) })
    }

    /// Visits the windows of so many rows, straight down from the first.
    #[inline(always)]
    pub(super) fn down(&self, first: isize, rows: i32, mut visit: impl FnMut([&'a [u8]; 2])) {
        let end = Self::offset(first + (rows - 1) as isize * self.pitch).min(self.last);
        let mut at = Self::offset(first).min(end);
        loop {
            // SAFETY: as in `get`, since `at` is not past `end`, nor that past `last`.
            visit(Self::runs(unsafe { self.bytes.get_unchecked(at..at + Self::BYTES) }));
            at = at.wrapping_add(Self::offset(self.pitch));
            if at > end {
                break;
            }
        }
    }

    #[inline(always)]
    fn runs(window: &[u8]) -> [&[u8]; 2] {
        [window, &window[4 * Self::TEXEL_BYTES..]]
    }
}
