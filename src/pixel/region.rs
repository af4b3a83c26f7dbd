//! Any rectangle of texel positions, as the parts of it that lie in one tile each.

use std::ops::Range;
use std::ptr::NonNull;

use super::axis::{Axis, Run, Span};
use super::{Block, Bounds, Channels, TexturePixel, TileRect};
use crate::Wrap;

/// A rectangle on one layer of a member, which may reach beyond its edges.
#[derive(Clone, Copy)]
pub(crate) struct Region<'a> {
    pub channels: Channels<'a>,
    /// The member's index.
    pub member: usize,
    pub axes: [Axis; 2],
    pub layer: u32,
    /// They are not empty.
    pub bounds: Bounds,
}

/// How a block lies in a region.
#[derive(Clone, Copy)]
pub(crate) struct Part {
    /// The column and row of the region that it starts at.
    pub first: [u32; 2],
    /// How its columns run. In the block they have the order that they have in memory, while its rows follow the region's.
    pub columns: Run,
    pub is_black: bool,
}

impl TexturePixel {
    /// A region's texels as one block: in their tile if one has them all, and else in a patch.
    #[inline(always)]
    pub(crate) fn block<'b>(&'b mut self, region: &Region<'b>) -> Block<'b> {
        let rect = region.in_one_tile().unwrap_or_else(|| self.gather(region, true, None::<std::iter::Empty<_>>));
        self.tile(region.channels.texture(), &rect).part(&region.bounds)
    }

    /// Visits the parts column by column.
    #[inline(always)]
    pub(crate) fn for_each_part(&mut self, region: &Region, visit: impl FnMut(&Part, &Block)) {
        // SAFETY: the hazard or the pin stays on a tile until the next is sought.
        unsafe {
            region.walk(
                #[inline(always)]
                |number| self.find(region.channels.texture(), number),
                visit,
            );
        }
    }

    /// Starts loading the same texels into the processor's cache, where their tiles are resident.
    #[inline(always)]
    pub(crate) fn prefetch_parts(&mut self, region: &Region) {
        let find = |number| region.channels.texture().mapped_tile(&mut self.hazard, number);
        // SAFETY: as above.
        unsafe { region.walk(find, |_, block| block.prefetch()) }
    }
}

impl Region<'_> {
    /// Its texels where they are, if they run forwards in one tile.
    #[inline(always)]
    fn in_one_tile(&self) -> Option<TileRect> {
        let (member, Bounds { first, size }) = (&self.channels.texture().rset.members()[self.member], self.bounds);
        let span = |axis: usize| {
            Some(self.axes[axis].span(member, axis, first[axis], size[axis]))
                .filter(|span| span.run == Run::Forwards && span.len == size[axis])
        };
        let (across, down, deep) = (span(0)?, span(1)?, Span::forwards(member, 2, self.layer, 1));
        let (start, steps) = self.channels.layout([across.cell_size, down.cell_size], || deep.cell_size);
        let start = start
            + across.offset as usize * steps[0]
            + (deep.offset * down.cell_size + down.offset) as usize * steps[1];
        let number = member.tile_number([across.cell, down.cell, deep.cell]);
        // SAFETY: the spans are this member's, so they stay within that tile.
        Some(unsafe {
            TileRect::of_tile((self.channels.texture(), number), self.member as u32, self.bounds, (start, steps))
        })
    }

    /// Its columns and its rows that are not black.
    #[inline(always)]
    pub(crate) fn not_black(&self) -> [Range<usize>; 2] {
        let range = |axis: usize| {
            let (Axis { size, edges, .. }, first, len) =
                (self.axes[axis], i64::from(self.bounds.first[axis]), i64::from(self.bounds.size[axis]));
            let end = |side: usize, edge: i64, open: i64| {
                (if edges[side] == Wrap::Black { edge - first } else { open }).clamp(0, len) as usize
            };
            end(0, 0, 0)..end(1, size.into(), len)
        };
        [range(0), range(1)]
    }

    /// # Safety
    ///
    /// `find` gives the texture's tile with that number, if any, which stays good until `find` is called again.
    #[inline(always)]
    unsafe fn walk(&self, mut find: impl FnMut(u32) -> Option<NonNull<u8>>, mut visit: impl FnMut(&Part, &Block)) {
        let (member, Bounds { first: [x, y], size: [width, bottom] }) =
            (&self.channels.texture().rset.members()[self.member], self.bounds);
        let deep = if self.layer == 0 { None } else { Some(Span::forwards(member, 2, self.layer, 1)) };
        let mut left = 0;
        while left < width {
            let across = self.axes[0].span(member, 0, x.wrapping_add_unsigned(left), width - left);
            let mut top = 0;
            while top < bottom {
                let down = self.axes[1].span(member, 1, y.wrapping_add_unsigned(top), bottom - top);
                let (size, is_black) = ([across.len, down.len], across.run == Run::Black || down.run == Run::Black);
                let tile = if is_black {
                    None
                } else {
                    find(member.tile_number([across.cell, down.cell, deep.map_or(0, |deep| deep.cell)]))
                };
                let block = match tile {
                    None => Block::black(size),
                    Some(tile) => {
                        let depth = || deep.map_or_else(|| member.cell_span(2, 0).1, |deep| deep.cell_size);
                        let (start, steps) = self.channels.layout([across.cell_size, down.cell_size], depth);
                        let row = deep.map_or(0, |deep| deep.offset * down.cell_size) + down.offset;
                        let first = start + across.offset as usize * steps[0] + row as usize * steps[1];
                        // SAFETY: the spans are this member's, so they stay within that tile. Its padding follows all groups.
                        unsafe { Block::running(tile.add(first), steps, size, [across.run, down.run]) }
                    }
                };
                visit(&Part { first: [left, top], columns: across.run, is_black }, &block);
                top += down.len;
            }
            left += across.len;
        }
    }
}
