//! Sources of tiles that are still compressed, which is how they cross a network.

use crate::format::packed::{Description, Sealed};
use crate::{Result, Tile};

/// One version of a texture, somewhere.
pub(crate) trait PackedSource: Send + Sync {
    fn description(&self) -> &Description;

    /// A result for each tile, in order, all asked for at once.
    fn fetch(&self, tiles: &[Tile]) -> Vec<Result<Sealed>>;

    /// A tile that this node's disk has.
    fn at_hand(&self, _tile: &Tile) -> Option<Sealed> {
        None
    }

    /// False once its name is known to stand for something else.
    fn is_current(&self) -> bool;

    fn bytes_read(&self) -> u64;

    /// Whether a round trip takes so long that lookups cross several tiles meanwhile.
    fn is_far(&self) -> bool {
        false
    }
}
