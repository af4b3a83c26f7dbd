//! TexturePixel: from a texel's position to its value. It hides the wrap modes and the cache from the filter, which
//! sees blocks of texels.

mod attempt;
mod axis;
mod block;
mod last;
mod patches;
mod recent;
mod survey;

use std::sync::Arc;

use crate::cache::{FindTile, GROUP_CHANNELS, OpenTexture, tile_key};
use crate::{Member, Result};
pub(crate) use attempt::Attempt;
pub(crate) use axis::{Axis, Place, Span};
pub(crate) use block::{Block, Bounds, Sheet, Stitch};
use last::LastUse;
use patches::Patches;
use recent::RecentTiles;

/// How many textures have their last tile remembered.
const LAST_USES: usize = 64;

/// One thread's way to the texels.
pub(crate) struct TexturePixel {
    recent: RecentTiles,
    patches: Patches,
    last_uses: [LastUse; LAST_USES],
    texel_accesses: u64,
    tile_changes: u64,
}

/// What one thread has done so far.
#[derive(Clone, Copy, Default)]
pub(crate) struct Accesses {
    pub texels: u64,
    /// Texel accesses that went to another tile than the same texture's last did.
    pub tile_changes: u64,
    pub shared_hits: u64,
    pub faults: u64,
}

impl TexturePixel {
    pub(crate) fn new(cache: Arc<FindTile>) -> Self {
        Self {
            recent: RecentTiles::new(cache),
            patches: Patches::default(),
            last_uses: [LastUse::NONE; LAST_USES],
            texel_accesses: 0,
            tile_changes: 0,
        }
    }

    #[inline]
    pub(crate) fn accesses(&self) -> Accesses {
        let RecentTiles { shared_hits, faults, .. } = self.recent;
        Accesses { texels: self.texel_accesses, tile_changes: self.tile_changes, shared_hits, faults }
    }

    #[inline(always)]
    fn slot(texture: &OpenTexture) -> usize {
        texture.id.0 as usize % LAST_USES
    }

    /// The smallest member that is at least as fine as these levels.
    #[inline(always)]
    pub(crate) fn member<'t>(&mut self, texture: &'t OpenTexture, levels: [i32; 2]) -> &'t Member {
        let last = &mut self.last_uses[Self::slot(texture)];
        if last.wanted != (texture.id, levels) {
            (last.wanted, last.member) =
                ((texture.id, levels), texture.rset.best_index(levels.map(|level| level as u32)));
        }
        &texture.rset.members()[last.member]
    }

    #[inline(always)]
    fn count_access(&mut self, texture: &OpenTexture, number: u32) {
        let key = tile_key(texture.id, number);
        self.tile_changes +=
            u64::from(std::mem::replace(&mut self.last_uses[Self::slot(texture)].accessed, key) != key);
    }

    #[inline(always)]
    fn tile(&mut self, texture: &OpenTexture, number: u32) -> Result<&[u8]> {
        self.count_access(texture, number);
        self.recent.get(texture, number)
    }

    /// One texel's channels of a group, as lookups return them.
    #[inline]
    pub(crate) fn texel(&mut self, of: Channels, member: &Member, places: [Place; 3]) -> Result<[f32; GROUP_CHANNELS]> {
        let (layout, number) = (of.texture.layout, member.tile_number(places.map(|place| place.cell)));
        self.texel_accesses += 1;
        let texel = &self.tile(of.texture, number)?[of.offset_of(places)..];
        let (channels, value_bytes) = (layout.group_channels(of.group), layout.value_type.bytes());
        let value =
            |channel| if channel < channels { layout.value_type.value(&texel[channel * value_bytes..]) } else { 0.0 };
        Ok(std::array::from_fn(value))
    }

    /// The mean of a whole member, read tile by tile.
    pub(crate) fn mean(&mut self, of: Channels, member: &Member) -> Result<[f32; GROUP_CHANNELS]> {
        // A survey would list every tile that the member claims to have before the first was found bad.
        self.recent.survey = None;
        let (layout, mut sums) = (of.texture.layout, [0.0; GROUP_CHANNELS]);
        let (channels, value_bytes) = (layout.group_channels(of.group), layout.value_type.bytes());
        for tile in member.tile_numbers().filter_map(|number| of.texture.rset.tile(number)) {
            self.texel_accesses += tile.texels() as u64;
            let bytes = self.tile(of.texture, tile.number)?;
            let values = bytes[layout.group_start(of.group, || tile.texels())..].chunks(value_bytes);
            for (index, value) in values.take(tile.texels() * channels).enumerate() {
                sums[index % channels] += f64::from(layout.value_type.value(value));
            }
        }
        Ok(sums.map(|sum| (sum / member.texels() as f64) as f32))
    }

    /// Ends a lookup or a batch; a thread that goes idle without this could keep others waiting.
    #[inline]
    pub(crate) fn end_lookup(&mut self) {
        self.recent.return_borrowed();
    }
}

/// One group of a texture's channels.
#[derive(Clone, Copy)]
pub(crate) struct Channels<'a> {
    pub texture: &'a OpenTexture,
    pub group: usize,
}

impl Channels<'_> {
    #[inline(always)]
    fn texel_bytes(&self) -> usize {
        self.texture.layout.group_channels(self.group) * self.texture.layout.value_type.bytes()
    }

    /// Where the texel at these places along s, t and r is in its tile, in bytes.
    #[inline(always)]
    fn offset_of(&self, [x, y, z]: [Place; 3]) -> usize {
        let texels = || x.cell_size as usize * y.cell_size as usize * z.cell_size as usize;
        let index = ((z.offset * y.cell_size + y.offset) * x.cell_size + x.offset) as usize;
        self.texture.layout.group_start(self.group, texels) + index * self.texel_bytes()
    }
}
