//! TexturePixel: from a place in a member to texels in memory. It hides the cache from the filter.
//!
//! It expects nothing of the order of lookups: every tile is found through its texture's page table. Nothing here
//! returns an error. A tile that cannot be had is black, and the [`Outcome`] of the lookups says why.
#![allow(unsafe_code)]

mod axis;
mod block;
mod mean;
mod miss;
mod patch;
mod region;
mod tile;

use std::ptr::NonNull;

use crate::cache::OpenTexture;
use crate::lru::Hazard;
pub(crate) use axis::{Axis, Run};
pub(crate) use block::{Block, Bounds, Window};
use miss::Misses;
pub(crate) use miss::{MissPolicy, Outcome};
pub(crate) use patch::COMPACT_TEXELS;
use patch::Patches;
pub(crate) use region::{Part, Region};
pub(crate) use tile::{Channels, TileRect, TileTexels};

/// How many textures have their last tile remembered, for the statistics.
const LAST_TILES: usize = 64;

/// One thread's way to the texels. It holds one tile at a time.
pub(crate) struct TexturePixel {
    hazard: Hazard,
    misses: Misses,
    patches: Patches,
    /// What has been done since this was last taken.
    pub accesses: Accesses,
    last_tiles: [u64; LAST_TILES],
}

#[derive(Clone, Copy, Default)]
pub(crate) struct Accesses {
    pub texels: u64,
    /// Texel accesses that went to another tile than the same texture's last did.
    pub tile_changes: u64,
}

impl TexturePixel {
    pub(crate) fn new(policy: MissPolicy) -> Self {
        let (hazard, misses) = (Hazard::new(), Misses::new(policy));
        Self { hazard, misses, patches: Patches::default(), accesses: Accesses::default(), last_tiles: [0; LAST_TILES] }
    }

    /// The tile stays good until the next call of any method.
    #[inline(always)]
    fn find(&mut self, texture: &OpenTexture, number: u32) -> Option<NonNull<u8>> {
        let (key, last) =
            (texture.id.0 << 32 | u64::from(number), &mut self.last_tiles[texture.id.0 as usize % LAST_TILES]);
        self.accesses.tile_changes += u64::from(std::mem::replace(last, key) != key);
        texture.mapped_tile(&mut self.hazard, number).or_else(|| self.miss(texture, number))
    }

    /// A patch serves only until it is filled again, and only the kernels that one would be made for.
    #[inline(always)]
    pub(crate) fn can_sum_on(&self, rect: &TileRect, bounds: &Bounds) -> bool {
        rect.patch().is_none_or(|(index, generation)| {
            self.patches.bytes(index, generation).is_some() && bounds.texels() <= rect.largest_kernel()
        })
    }

    #[inline(always)]
    pub(crate) fn tile<'b>(&'b mut self, texture: &'b OpenTexture, tile: &TileRect) -> TileTexels<'b> {
        // SAFETY: while `self` is borrowed, no patch changes, and the hazard or the pin stays on the tile.
        unsafe {
            tile.texels(
                texture,
                #[inline(always)]
                |number| match tile.patch() {
                    Some((index, generation)) => self.patches.bytes(index, generation),
                    None => self.find(texture, number),
                },
            )
        }
    }

    /// Starts loading texels into the processor's cache, if their tile is resident. It is not counted as an access.
    #[inline(always)]
    pub(crate) fn prefetch(&mut self, texture: &OpenTexture, tile: &TileRect, bounds: &Bounds) {
        // SAFETY: the hazard stays on the tile until this returns.
        unsafe {
            tile.texels(texture, |number| {
                texture.mapped_tile(&mut self.hazard, number).filter(|_| tile.patch().is_none())
            })
        }
        .part(bounds)
        .prefetch();
    }
}
