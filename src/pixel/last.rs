//! The member and the texels that a texture's last lookup used (section 3.3 of the paper).
//!
//! Neighbouring lookups nearly always use the same ones. Testing that with a branch lets the processor go on with the
//! remembered values, where working them out again would make all that follows wait.

use super::Bounds;
use super::patches::Patch;
use crate::source::SourceId;

#[derive(Clone, Copy)]
pub(super) struct LastUse {
    /// The texture and the levels that were wanted, and the index of the member that the search gave.
    pub wanted: (SourceId, [i32; 2]),
    pub member: usize,
    pub view: View,
    /// The last view that was a patch, as the next row of pixels will cross the same edge.
    pub stitched: View,
    /// The key of the tile of the last access of any kind, for the statistics.
    pub accessed: u64,
}

/// A rectangle of a sheet whose rows lie evenly spaced in memory.
#[derive(Clone, Copy)]
pub(super) struct View {
    pub sheet: [u64; 2],
    pub bounds: Bounds,
    /// Where its first texel is in its home, in bytes, and how many texels on the next row is.
    pub start: usize,
    pub pitch: i32,
    pub home: Home,
}

#[derive(Clone, Copy)]
pub(super) enum Home {
    Tile(u32),
    Patch(Patch),
}

impl Home {
    pub(super) fn patch(self) -> Option<Patch> {
        match self {
            Self::Tile(_) => None,
            Self::Patch(patch) => Some(patch),
        }
    }
}

impl LastUse {
    pub(super) const NONE: Self =
        Self { wanted: (SourceId::NONE, [0; 2]), member: 0, view: View::NONE, stitched: View::NONE, accessed: 0 };
}

impl View {
    pub(super) const NONE: Self =
        Self { sheet: [0; 2], bounds: Bounds { first: [0; 2], last: [0; 2] }, start: 0, pitch: 0, home: Home::Tile(0) };
}
