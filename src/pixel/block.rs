//! A rectangle of texels in memory. The filter's inner loops see nothing else: neither tiles nor edges.

use std::marker::PhantomData;
use std::ptr::NonNull;

use super::Run;
use crate::cache::PADDING;

const CACHE_LINE: usize = 64;
const WINDOW_TEXELS: usize = 8;

/// The bytes from a texel on, which hold it and seven more of any type. All their values are finite.
pub(crate) type Window = [u8; PADDING];

/// Stands in for texels that are black, or that cannot be had.
#[inline(always)]
pub(super) fn zeros() -> NonNull<u8> {
    static ZEROS: [u8; 2 * PADDING] = [0; 2 * PADDING];
    // SAFETY: that is its middle, which has the padding on both sides.
    unsafe { NonNull::from(&ZEROS).cast().add(PADDING) }
}

/// A rectangle of texel positions, which may lie beyond a member's edges.
#[derive(Clone, Copy, Default)]
pub(crate) struct Bounds {
    pub first: [i32; 2],
    pub size: [u32; 2],
}

/// At least one texel. A whole [`Window`] can be read at each.
#[derive(Clone, Copy)]
pub(crate) struct Block<'a> {
    start: NonNull<u8>,
    /// The bytes from a texel to the next in its row, and to the one below. Each is 0 where one texel repeats.
    stride: usize,
    pitch: isize,
    /// The last column and row.
    last: [usize; 2],
    tile: PhantomData<&'a [u8]>,
}

/// One window from each row of a block. Any that holds none of the block's texels is exchanged for one that does, so the
/// caller must give it no weight.
pub(crate) struct Windows<'a, const BITS: u32> {
    /// The first window that holds a texel of the block. The last lies so many bytes on from it.
    first: NonNull<u8>,
    last: usize,
    stride: usize,
    /// How many texels on from it the next lies, and what each row adds, in fixed point.
    texel: i64,
    step: i64,
    tile: PhantomData<&'a [u8]>,
}

impl<'a, const BITS: u32> Windows<'a, BITS> {
    #[inline(always)]
    pub(crate) fn next(&mut self) -> &'a Window {
        let at = ((self.texel >> BITS) as usize).wrapping_mul(self.stride);
        self.texel += self.step;
        // SAFETY: it starts in the block or in the padding before it.
        unsafe { self.first.add(at.min(self.last)).cast().as_ref() }
    }
}

impl Bounds {
    #[inline(always)]
    pub(crate) fn texel(first: [i32; 2]) -> Self {
        Self { first, size: [1; 2] }
    }

    #[inline(always)]
    pub(crate) fn texels(&self) -> usize {
        (self.size[0] as usize).saturating_mul(self.size[1] as usize)
    }

    #[inline(always)]
    pub(crate) fn holds(&self, inner: &Self) -> bool {
        let end = |axis: usize| {
            u64::from(inner.first[axis].wrapping_sub(self.first[axis]) as u32) + u64::from(inner.size[axis])
        };
        (end(0) <= self.size[0].into()) & (end(1) <= self.size[1].into())
    }
}

impl<'a> Block<'a> {
    /// # Safety
    ///
    /// That many texels lie from `start` on, so many bytes apart in a row and in a column,
    /// with [`PADDING`] bytes around them, and stay as they are for `'a`.
    #[inline(always)]
    pub(super) unsafe fn new(start: NonNull<u8>, [stride, pitch]: [usize; 2], size: [u32; 2]) -> Self {
        Self { start, stride, pitch: pitch as isize, last: last_of(size), tile: PhantomData }
    }

    /// # Safety
    ///
    /// As for [`Self::new`], but the columns and the rows go from `start` in the way that their runs say.
    #[inline(always)]
    pub(super) unsafe fn running(
        start: NonNull<u8>,
        steps: [usize; 2],
        size: [u32; 2],
        [across, down]: [Run; 2],
    ) -> Self {
        let mut block =
            Self { start, stride: steps[0], pitch: steps[1] as isize, last: last_of(size), tile: PhantomData };
        if across != Run::Forwards || down != Run::Forwards {
            std::hint::cold_path();
            match across {
                Run::Forwards => {}
                // SAFETY: the caller's contract. The columns are kept in the order that they have in memory.
                Run::Backwards => block.start = unsafe { start.sub(block.last[0] * block.stride) },
                Run::Repeated | Run::Black => block.stride = 0,
            }
            block.pitch *= if down == Run::Forwards { 1 } else { -isize::from(down == Run::Backwards) };
        }
        block
    }

    /// One byte for each texel, row by row, with the padding before and after.
    pub(crate) fn of_bytes(bytes: &'a [u8], size: [u32; 2]) -> Self {
        assert!(size[0] as usize * size[1] as usize + 2 * PADDING <= bytes.len());
        // SAFETY: that has just been checked.
        unsafe { Self::new(NonNull::from(bytes).cast().add(PADDING), [1, size[0] as usize], size) }
    }

    #[inline(always)]
    pub(super) fn black(size: [u32; 2]) -> Self {
        Self { start: zeros(), stride: 0, pitch: 0, last: last_of(size), tile: PhantomData }
    }

    #[inline(always)]
    pub(crate) fn size(&self) -> [usize; 2] {
        [self.last[0] + 1, self.last[1] + 1]
    }

    /// Whether every column is the same texel, as beyond a clamped edge.
    #[inline(always)]
    pub(super) fn repeats(&self) -> bool {
        self.stride == 0
    }

    /// Texels past the last column or row are cut off.
    #[inline(always)]
    pub(crate) fn crop(&self, first: [usize; 2], size: [usize; 2]) -> Self {
        let [column, row] = [first[0].min(self.last[0]), first[1].min(self.last[1])];
        let last =
            [size[0].wrapping_sub(1).min(self.last[0] - column), size[1].wrapping_sub(1).min(self.last[1] - row)];
        // SAFETY: that texel is in the block.
        let start = unsafe { self.start.add(column * self.stride).offset(row as isize * self.pitch) };
        Self { start, last, ..*self }
    }

    /// The window at the first column of a row, or of the last row if there is no such row.
    #[inline(always)]
    pub(crate) fn window(&self, row: usize) -> &'a Window {
        // SAFETY: that texel is in the block.
        unsafe { self.start.offset(row.min(self.last[1]) as isize * self.pitch).cast().as_ref() }
    }

    /// The bytes of a row's texels.
    #[inline(always)]
    pub(super) fn row(&self, row: usize) -> &'a [u8] {
        // SAFETY: they are in the block.
        unsafe { std::slice::from_raw_parts(self.crop([0, row], [1; 2]).start.as_ptr(), self.size()[0] * self.stride) }
    }

    /// The windows along a line that starts at `column` and moves by `slope` on each row, both in fixed point with so many
    /// bits of fraction. A texel has `stride` bytes.
    #[inline(always)]
    pub(crate) fn along<const BITS: u32>(&self, stride: usize, column: i32, slope: i32) -> Windows<'a, BITS> {
        let (before, pitch) = (((WINDOW_TEXELS - 1) * stride).min(PADDING), self.pitch.max(0) as usize);
        let last = before + self.last[0] * self.stride + self.last[1] * pitch;
        // SAFETY: there is that much padding before a block.
        let first = unsafe { self.start.sub(before) };
        let (texel, step) = (
            i64::from(column) + ((WINDOW_TEXELS as i64 - 1) << BITS),
            i64::from(slope) + (((pitch / stride) as i64) << BITS),
        );
        Windows { first, last, stride, texel, step, tile: PhantomData }
    }

    /// Visits the window at the first column of each row.
    #[inline(always)]
    pub(crate) fn for_each_row(&self, mut visit: impl FnMut(&'a Window)) {
        let (mut at, mut left) = (self.start, self.last[1]);
        loop {
            // SAFETY: `at` is the first texel of one of the block's rows.
            visit(unsafe { at.cast().as_ref() });
            if left == 0 {
                break;
            }
            // SAFETY: there is another row.
            (at, left) = (unsafe { at.offset(self.pitch) }, left - 1);
        }
    }

    /// Starts loading the ends of each row, and the middle of a long one.
    #[inline(always)]
    pub(super) fn prefetch(&self) {
        let len = ((self.last[0] + 1) * self.stride).min(2 * CACHE_LINE);
        self.for_each_row(|row| {
            prefetch(row.as_ptr());
            prefetch(row.as_ptr().wrapping_add(len));
            if len > CACHE_LINE {
                prefetch(row.as_ptr().wrapping_add(CACHE_LINE));
            }
        });
    }
}

#[inline(always)]
fn last_of([width, height]: [u32; 2]) -> [usize; 2] {
    [width.saturating_sub(1) as usize, height.saturating_sub(1) as usize]
}

#[inline(always)]
fn prefetch(address: *const u8) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: every x86-64 has SSE, and a prefetch never faults.
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(address.cast());
    }
    #[cfg(target_arch = "aarch64")]
    // SAFETY: a prefetch never faults.
    unsafe {
        std::arch::asm!("prfm pldl1keep, [{}]", in(reg) address, options(nostack, readonly, preserves_flags));
    }
    #[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
    let _ = address;
}
