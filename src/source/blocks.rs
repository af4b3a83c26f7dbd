//! Aligned blocks of a file, kept as they are stored: the cache's second level. Reading them overlaps with decoding.

use std::ops::Range;
use std::sync::mpsc;
use std::thread;

use super::storage::LARGEST_BLOCK_BYTES;
use super::{SourceId, TextureFile};
use crate::{Result, host};

/// How many blocks the reading may be ahead of the decoding, besides the one that it is at.
const BLOCKS_AHEAD: usize = 2;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Block {
    pub file: SourceId,
    /// A multiple of `size`, which is a power of two and at least a page.
    pub offset: u64,
    pub size: usize,
    /// Less than `size` at the end of the file.
    pub len: usize,
}

/// Where blocks are kept, so that they count against the same budget as tiles. It never waits for room.
pub(crate) trait BlockStore: Send + Sync {
    /// Fills `part` from `start` in a block, which `load` reads unless it is there or another thread is reading it.
    /// Returns false, having done nothing, if there is no room for the block.
    fn read(&self, block: Block, start: usize, part: &mut [u8], load: &dyn Fn(&mut [u8]) -> Result<()>)
    -> Result<bool>;

    fn holds(&self, block: Block) -> bool;

    /// Larger blocks would push one another out before they were used.
    fn largest_block(&self) -> usize;
}

impl TextureFile {
    /// Calls `work` with each item, in the order of the bytes that it will read. Meanwhile another thread reads the
    /// blocks of the next ones, so the device passes over the file once and never waits for a decoder.
    pub(super) fn sweep<T>(&self, mut items: Vec<(Range<u64>, T)>, mut work: impl FnMut(T)) {
        items.sort_by_key(|(range, _)| range.start);
        let lacking = self.lacking_blocks(items.iter().map(|(range, _)| range));
        if lacking.len() < 2 {
            return items.into_iter().for_each(|(_, item)| work(item));
        }
        thread::scope(|scope| {
            let (done, arrivals) = mpsc::sync_channel(BLOCKS_AHEAD);
            // Whatever this thread leaves undone, if it even starts, `work` reads for itself, and meets any failure.
            let lacking = &lacking;
            let read = move || {
                lacking.iter().try_for_each(|&block| self.read_block(block, 0, &mut []).ok().and(done.send(()).ok()))
            };
            let is_inside = host::is_inside();
            let builder = thread::Builder::new().name("texod-blocks".into());
            host::without_signals(|| builder.spawn_scoped(scope, move || host::helping(is_inside, read))).ok();
            let mut awaited = lacking.iter().peekable();
            for (range, item) in items {
                while awaited.next_if(|block| block.offset < range.end).is_some() {
                    arrivals.recv().ok();
                }
                work(item);
            }
        });
    }

    /// The blocks under some sorted ranges that are not in memory, each once.
    fn lacking_blocks<'a>(&self, ranges: impl Iterator<Item = &'a Range<u64>>) -> Vec<Block> {
        let Some(size) = self.block_bytes() else { return Vec::new() };
        let in_blocks = ranges.filter(|range| (1..=LARGEST_BLOCK_BYTES as u64).contains(&(range.end - range.start)));
        let offsets = in_blocks.flat_map(|range| (self.block_at(range.start, size).offset..range.end).step_by(size));
        let mut blocks: Vec<_> = offsets.map(|offset| self.block_at(offset, size)).collect();
        blocks.sort_by_key(|block| block.offset);
        blocks.dedup();
        blocks.retain(|&block| !self.is_kept(block));
        blocks
    }
}
