//! A thread's copies of texels from around tiles' edges.
//!
//! A few buffers hold one patch each. A texture keeps to its buffer, which so stays in the processor's cache, until
//! other textures have taken them all in turn.

use crate::cache::PADDING;

/// The most bytes of texels in one patch.
pub(super) const PATCH_BYTES: usize = 32 << 10;
const BUFFERS: usize = 4;

#[derive(Default)]
pub(super) struct Patches {
    buffers: [Buffer; BUFFERS],
    /// The buffer that was last taken from another texture.
    taken: usize,
}

#[derive(Default)]
struct Buffer {
    /// As long as the largest patch so far.
    bytes: Vec<u8>,
    /// How many patches it has had.
    generation: u64,
}

/// Texels with a tile's padding around them.
#[derive(Clone, Copy)]
pub(super) struct Patch {
    generation: u64,
    buffer: u32,
    padded_len: u32,
}

impl Patches {
    /// Room for so many bytes of texels, which hold anything until they are filled, in place of a patch that is spent.
    pub(super) fn add(&mut self, len: usize, spent: Option<Patch>) -> Patch {
        if spent.is_none() {
            self.taken = (self.taken + 1) % BUFFERS;
        }
        let index = spent.map_or(self.taken, Patch::index);
        let (Buffer { bytes, generation }, padded_len) = (&mut self.buffers[index], len + 2 * PADDING);
        if bytes.len() < padded_len {
            *bytes = vec![0; padded_len.next_multiple_of(4 << 10)];
        }
        bytes[..PADDING].fill(0);
        bytes[PADDING + len..][..PADDING].fill(0);
        *generation += 1;
        Patch { generation: *generation, buffer: index as u32, padded_len: padded_len as u32 }
    }

    #[inline(always)]
    pub(super) fn still_has(&self, patch: Patch) -> bool {
        self.buffers[patch.index()].generation == patch.generation
    }

    /// With the padding.
    #[inline(always)]
    pub(super) fn bytes(&self, patch: Patch) -> &[u8] {
        &self.buffers[patch.index()].bytes[..patch.padded_len as usize]
    }

    #[inline]
    pub(super) fn texels_mut(&mut self, patch: Patch) -> &mut [u8] {
        &mut self.buffers[patch.index()].bytes[PADDING..patch.padded_len as usize - PADDING]
    }
}

impl Patch {
    #[inline(always)]
    fn index(self) -> usize {
        self.buffer as usize % BUFFERS
    }
}
