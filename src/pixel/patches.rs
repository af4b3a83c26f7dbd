//! A thread's copies of texels from around tiles' edges.
//!
//! They are laid one after another in a buffer of fixed size. When it is full, a new lap starts and all are dropped.

use crate::cache::PADDING;

/// The most bytes of texels in one patch.
pub(super) const PATCH_BYTES: usize = 16 << 10;
const BUFFER_BYTES: usize = 32 << 10;

#[derive(Default)]
pub(super) struct Patches {
    buffer: Vec<u8>,
    used: usize,
    lap: u64,
}

/// Texels with a tile's padding around them.
#[derive(Clone, Copy)]
pub(super) struct Patch {
    lap: u64,
    start: u32,
    end: u32,
}

impl Patches {
    /// Room for so many bytes of texels, which hold anything until they are filled.
    pub(super) fn add(&mut self, len: usize) -> Patch {
        let padded = len + 2 * PADDING;
        if self.used + padded > BUFFER_BYTES {
            (self.used, self.lap) = (0, self.lap + 1);
        }
        if self.buffer.is_empty() {
            self.buffer = vec![0; BUFFER_BYTES];
        }
        let (start, end) = (self.used, self.used + padded);
        self.used = end.next_multiple_of(16);
        self.buffer[start..][..PADDING].fill(0);
        self.buffer[end - PADDING..][..PADDING].fill(0);
        Patch { lap: self.lap, start: start as u32, end: end as u32 }
    }

    #[inline(always)]
    pub(super) fn still_has(&self, patch: Patch) -> bool {
        patch.lap == self.lap
    }

    /// With the padding.
    #[inline(always)]
    pub(super) fn bytes(&self, patch: Patch) -> &[u8] {
        &self.buffer[patch.start as usize..patch.end as usize]
    }

    #[inline]
    pub(super) fn texels_mut(&mut self, patch: Patch) -> &mut [u8] {
        &mut self.buffer[patch.start as usize + PADDING..patch.end as usize - PADDING]
    }
}
