//! What a source of compressed tiles needs of the cache above it.

use super::SourceId;

/// Where packed tiles are kept in memory, within the same budget as decoded ones. It never waits.
pub(crate) trait PackedStore: Send + Sync {
    fn packed(&self, texture: SourceId, number: u32) -> Option<Vec<u8>>;
    fn has_packed(&self, texture: SourceId, number: u32) -> bool;
    fn keep_packed(&self, texture: SourceId, number: u32, bytes: &[u8]);
    fn capacity(&self) -> usize;
}
