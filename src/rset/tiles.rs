//! A set of tiles, by their numbers.

use rustc_hash::FxHashMap;

/// One bit for each tile, in words that exist only where one is set.
#[derive(Default)]
pub(crate) struct TileSet(FxHashMap<u32, u64>);

impl TileSet {
    /// Returns whether it is new.
    pub(crate) fn insert(&mut self, number: u32) -> bool {
        let (word, bit) = (self.0.entry(number / 64).or_default(), 1 << (number % 64));
        std::mem::replace(word, *word | bit) & bit == 0
    }

    pub(crate) fn contains(&self, number: u32) -> bool {
        self.0.get(&(number / 64)).is_some_and(|word| word >> (number % 64) & 1 != 0)
    }
}
