//! FindTile for blocks of files: pages of indexes, and on slow storage compressed tiles.

use super::{COMPRESSED, FindTile, TileKey, cost_of};
use crate::Result;
use crate::lru::Found;
use crate::source::{Block, BlockStore, PAGE_BYTES};

/// One block is at most this part of the budget.
const LARGEST_BLOCK: usize = 32;

/// Blocks of all sizes nest like the nodes of a binary tree, and are numbered from left to right.
fn key_of(block: Block) -> Option<TileKey> {
    let number = (2 * block.offset + block.size as u64) / PAGE_BYTES as u64 - 1;
    Some(TileKey(block.file, number.try_into().ok()?))
}

impl BlockStore for FindTile {
    fn read(
        &self,
        block: Block,
        start: usize,
        part: &mut [u8],
        load: &dyn Fn(&mut [u8]) -> Result<()>,
    ) -> Result<bool> {
        let Some(key) = key_of(block) else { return Ok(false) };
        // The caller may have room in hand for a tile, so nobody here waits for room: only for a read.
        let pin = match self.table.get_or_claim(key) {
            Found::Present(pin) => pin,
            Found::Absent(mut claim) => {
                let bytes = claim.try_reserve(cost_of(block.len)).then(|| self.allocate(block.len));
                let Some(mut bytes) = bytes.flatten() else { return Ok(false) };
                if block.size > PAGE_BYTES {
                    claim.favour(COMPRESSED);
                }
                load(&mut bytes)?;
                claim.fill(bytes)
            }
        };
        part.copy_from_slice(&pin[start..start + part.len()]);
        self.table.unpin(pin);
        Ok(true)
    }

    fn holds(&self, block: Block) -> bool {
        key_of(block).is_some_and(|key| self.table.contains(key))
    }

    fn largest_block(&self) -> usize {
        self.budget() / LARGEST_BLOCK
    }
}
