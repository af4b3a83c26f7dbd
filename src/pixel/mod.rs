//! TexturePixel: from a texel's position to its value. It hides the wrap modes and the cache from the filter, which
//! sees runs of texels.

mod axis;
mod last;
mod recent;
mod survey;

use std::sync::Arc;

use crate::cache::{FindTile, GROUP_CHANNELS, OpenTexture};
use crate::source::SourceId;
use crate::{Member, Result};
pub(crate) use axis::{Axis, Place, Span};
use last::LastUse;
use recent::RecentTiles;

/// How many textures have their last tile remembered.
const LAST_USES: usize = 64;

/// One thread's way to the texels.
pub(crate) struct TexturePixel {
    recent: RecentTiles,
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

/// One group of channels of one tile.
#[derive(Clone, Copy)]
pub(crate) struct TileView<'a> {
    /// The whole tile, padding and all.
    pub bytes: &'a [u8],
    /// Where the group's first texel is.
    pub start: usize,
}

/// A tile, and where it lies in its member.
pub(crate) struct Block<'a> {
    pub view: TileView<'a>,
    pub origin: [i32; 2],
    pub width: i32,
}

impl TexturePixel {
    pub(crate) fn new(cache: Arc<FindTile>) -> Self {
        Self {
            recent: RecentTiles::new(cache),
            last_uses: [LastUse::new(SourceId::NONE); LAST_USES],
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
    fn last_use(&mut self, texture: &OpenTexture) -> &mut LastUse {
        let last = &mut self.last_uses[texture.id.0 as usize % LAST_USES];
        if last.texture != texture.id {
            *last = LastUse::new(texture.id);
        }
        last
    }

    /// The smallest member that is at least as fine as these levels.
    #[inline(always)]
    pub(crate) fn member<'t>(&mut self, texture: &'t OpenTexture, levels: [i32; 2]) -> &'t Member {
        let last = self.last_use(texture);
        if last.levels != levels {
            (last.levels, last.member) = (levels, texture.rset.best_index(levels.map(|level| level as u32)));
        }
        &texture.rset.members()[last.member]
    }

    /// The tile with this number, of which the caller will use so many texels.
    #[inline(always)]
    fn tile(&mut self, texture: &OpenTexture, number: u32, texels_used: u32) -> Result<&[u8]> {
        let changed = std::mem::replace(&mut self.last_use(texture).accessed, number) != number;
        self.tile_changes += u64::from(changed);
        self.texel_accesses += u64::from(texels_used);
        self.recent.get(texture, number)
    }

    /// The one tile that holds the texels from the first to the last along s and t, if one does.
    #[inline(always)]
    pub(crate) fn block(
        &mut self,
        of: Channels,
        member: &Member,
        bounds: [[i32; 2]; 2],
        used: u32,
    ) -> Result<Option<Block<'_>>> {
        let last = self.last_use(of.texture);
        if !last.holds(member, bounds) {
            last.move_to(member, [bounds[0][0], bounds[1][0]]);
            if !last.holds(member, bounds) {
                return Ok(None);
            }
        }
        let LastUse { tile, origin, end, .. } = *last;
        let width = end[0] - origin[0];
        let start = of
            .texture
            .layout
            .group_start(of.group, || (width * (end[1] - origin[1])) as usize * member.cell_span(2, 0).1 as usize);
        Ok(Some(Block { view: TileView { bytes: self.tile(of.texture, tile, used)?, start }, origin, width }))
    }

    /// The tile that holds these places along s, t and r.
    #[inline(always)]
    pub(crate) fn view(
        &mut self,
        of: Channels,
        member: &Member,
        places: [Place; 3],
        used: u32,
    ) -> Result<TileView<'_>> {
        let [x, y, z] = places;
        let bytes = self.tile(of.texture, member.tile_number([x.cell, y.cell, z.cell]), used)?;
        let texels = || x.cell_size as usize * y.cell_size as usize * z.cell_size as usize;
        Ok(TileView { bytes, start: of.texture.layout.group_start(of.group, texels) })
    }

    /// One texel's channels of a group, as lookups return them.
    #[inline]
    pub(crate) fn texel(&mut self, of: Channels, member: &Member, places: [Place; 3]) -> Result<[f32; GROUP_CHANNELS]> {
        let ([x, y, z], layout) = (places, of.texture.layout);
        let view = self.view(of, member, places, 1)?;
        let (channels, value_bytes) = (layout.group_channels(of.group), layout.value_type.bytes());
        let index = ((z.offset * y.cell_size + y.offset) * x.cell_size + x.offset) as usize;
        let texel = &view.bytes[view.start + index * channels * value_bytes..];
        let value =
            |channel| if channel < channels { layout.value_type.value(&texel[channel * value_bytes..]) } else { 0.0 };
        Ok(std::array::from_fn(value))
    }

    /// The mean of a whole member, read tile by tile.
    pub(crate) fn mean(&mut self, of: Channels, member: &Member) -> Result<[f32; GROUP_CHANNELS]> {
        let (layout, mut sums) = (of.texture.layout, [0.0; GROUP_CHANNELS]);
        let (channels, value_bytes) = (layout.group_channels(of.group), layout.value_type.bytes());
        for tile in member.tile_numbers().filter_map(|number| of.texture.rset.tile(number)) {
            let bytes = self.tile(of.texture, tile.number, tile.texels() as u32)?;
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

impl Place {
    /// The place along r of every texel of an image; in a volume, of its first layer.
    #[inline]
    pub(crate) fn first_layer(member: &Member) -> Self {
        Self { cell: 0, cell_size: member.cell_span(2, 0).1, offset: 0 }
    }
}
