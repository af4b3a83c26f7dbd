//! Any rectangle of texels as one block of memory: part of a tile if it can be, and else a patch that is stitched from
//! several, with the wrap applied. So the kernels know nothing of tiles or edges, and only one tile need be pinned.

use super::last::{Home, View};
use super::patches::{PATCH_BYTES, Patch};
use super::{Axis, Channels, Place, Span, TexturePixel};
use crate::cache::{PADDING, tile_key};
use crate::{Member, Result};

/// Where lookups keep crossing one edge, a patch reaches this much further along s and t than the lookup that makes
/// it. A copy costs more for each row than for each column.
const MARGIN: [i32; 2] = [40, 24];

/// The first and the last texel of a rectangle, along s and t.
#[derive(Clone, Copy)]
pub(crate) struct Bounds<I = i32> {
    pub first: [I; 2],
    pub last: [I; 2],
}

/// One layer of one group of a member's channels, continued beyond its edges in one way.
#[derive(Clone, Copy)]
pub(crate) struct Sheet<'a> {
    of: Channels<'a>,
    pub member: &'a Member,
    pub layer: u32,
    key: [u64; 2],
    /// Where the texture's last use is kept.
    slot: usize,
}

/// Texels in rows, with finite values for a tile's padding before and after them.
#[derive(Clone, Copy)]
pub(crate) struct Block<'a> {
    pub bytes: &'a [u8],
    /// Where the texel at `origin` is, in bytes, and how many texels on the next row is.
    pub start: usize,
    pub pitch: i32,
    pub origin: [i32; 2],
}

/// What is worth copying for a rectangle that is in no one tile.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Stitch {
    Nothing,
    Itself,
    /// With a margin, if the last patch was near.
    ForNeighbours,
}

impl Bounds {
    #[inline(always)]
    pub(crate) fn size(&self) -> [i32; 2] {
        [self.last[0] + 1 - self.first[0], self.last[1] + 1 - self.first[1]]
    }

    #[inline(always)]
    pub(crate) fn texels(&self) -> usize {
        (self.size()[0] as usize).saturating_mul(self.size()[1] as usize)
    }

    #[inline(always)]
    pub(crate) fn holds(&self, inner: &Self) -> bool {
        let (first, last) = (inner.first, inner.last);
        first[0] >= self.first[0] && first[1] >= self.first[1] && last[0] <= self.last[0] && last[1] <= self.last[1]
    }

    fn is_near(&self, other: &Self) -> bool {
        let reaches = |from: &Self, to: &Self| (0..2).all(|axis| to.first[axis] <= from.last[axis] + MARGIN[axis]);
        reaches(self, other) && reaches(other, self)
    }
}

impl<'a> Sheet<'a> {
    /// `edges` must differ between any two pairs of axes that the member is seen through.
    #[inline(always)]
    pub(crate) fn new(of: Channels<'a>, member: &'a Member, layer: u32, edges: u16) -> Self {
        let key = [
            tile_key(of.texture.id, member.first_tile()),
            u64::from(layer) << 32 | (of.group as u64) << 16 | u64::from(edges),
        ];
        Self { of, member, layer, key, slot: TexturePixel::slot(of.texture) }
    }

    /// Whether a patch can be so large.
    #[inline]
    pub(crate) fn can_stitch(&self, bounds: &Bounds) -> bool {
        bounds.texels().saturating_mul(self.of.texel_bytes()) <= PATCH_BYTES
    }

    /// The tile that has these places, and where that texel is in it, in bytes.
    #[inline]
    fn locate(&self, x: Place, y: Place) -> (u32, usize) {
        let places = [x, y, Place::inside(self.member, 2, self.layer)];
        (self.member.tile_number(places.map(|place| place.cell)), self.of.offset_of(places))
    }
}

impl TexturePixel {
    /// Whether [`Self::block`] has these texels just now.
    #[inline(always)]
    pub(crate) fn is_over(&self, sheet: &Sheet, bounds: &Bounds) -> bool {
        self.shows(&self.last_uses[sheet.slot].view, sheet, bounds)
    }

    #[inline(always)]
    fn shows(&self, view: &View, sheet: &Sheet, bounds: &Bounds) -> bool {
        let [one, other] = sheet.key;
        view.sheet[0] == one
            && view.sheet[1] == other
            && view.bounds.holds(bounds)
            && !matches!(view.home, Home::Patch(patch) if !self.patches.still_has(patch))
    }

    /// The texels that the thread is over in this texture, of which the caller will use so many.
    #[inline(always)]
    pub(crate) fn block(&mut self, sheet: &Sheet, used: u32) -> Result<Block<'_>> {
        let View { bounds, start, pitch, home, .. } = self.last_uses[sheet.slot].view;
        self.texel_accesses += u64::from(used);
        let bytes = match home {
            Home::Tile(number) => self.recent.get(sheet.of.texture, number)?,
            Home::Patch(patch) => self.patches.bytes(patch),
        };
        Ok(Block { bytes, start, pitch, origin: bounds.first })
    }

    /// Makes the next [`Self::block`] have these texels, unless that takes a patch that is not wanted or too large.
    #[inline]
    pub(crate) fn move_over(
        &mut self,
        sheet: &Sheet,
        axes: &[Axis; 2],
        bounds: &Bounds,
        stitch: Stitch,
    ) -> Result<bool> {
        let slot = sheet.slot;
        let last_patch = self.last_uses[slot].stitched;
        if self.shows(&last_patch, sheet, bounds) {
            self.last_uses[slot].view = last_patch;
            return Ok(true);
        }
        let spans = [axes[0].span(bounds.first[0]), axes[1].span(bounds.first[1])];
        if let Some((number, view)) = in_one_tile(sheet, spans, bounds) {
            self.count_access(sheet.of.texture, number);
            self.last_uses[slot].view = view;
            return Ok(true);
        }
        if stitch == Stitch::Nothing || !sheet.can_stitch(bounds) {
            return Ok(false);
        }
        // Where other textures took the last patch, they would take this one too before its margin had paid.
        let spent = last_patch.home.patch().filter(|&patch| self.patches.still_has(patch));
        let again = stitch == Stitch::ForNeighbours
            && spent.is_some()
            && last_patch.sheet == sheet.key
            && last_patch.bounds.is_near(bounds);
        let bounds = if again { with_margin(sheet, axes, spans, bounds) } else { *bounds };
        let patch = self.patches.add(bounds.texels() * sheet.of.texel_bytes(), spent);
        self.fill(patch, sheet, axes, &bounds)?;
        // A survey's stand-ins serve this lookup and no other.
        let key = if self.recent.survey.as_ref().is_some_and(|survey| !survey.lacking.is_empty()) {
            View::NONE.sheet
        } else {
            sheet.key
        };
        let view = View { sheet: key, bounds, start: PADDING, pitch: bounds.size()[0], home: Home::Patch(patch) };
        (self.last_uses[slot].view, self.last_uses[slot].stitched) = (view, view);
        Ok(true)
    }

    #[inline(never)]
    fn fill(&mut self, patch: Patch, sheet: &Sheet, axes: &[Axis; 2], bounds: &Bounds) -> Result<()> {
        let (texture, texel) = (sheet.of.texture, sheet.of.texel_bytes());
        let row_bytes = bounds.size()[0] as usize * texel;
        for (top, down) in axes[1].spans(bounds.first[1], bounds.last[1]) {
            for (left, across) in axes[0].spans(bounds.first[0], bounds.last[0]) {
                let (columns, first_row) = (left * texel..(left + across.len as usize) * texel, top * row_bytes);
                let source = across.first.zip(down.first).map(|(x, y)| (x, sheet.locate(x, y)));
                if let Some((_, (number, _))) = source {
                    self.count_access(texture, number);
                }
                let rows = &mut self.patches.texels_mut(patch)[first_row..][..down.len as usize * row_bytes];
                let rows = rows.chunks_exact_mut(row_bytes).map(|row| &mut row[columns.clone()]);
                let Some((x, (number, mut from))) = source else {
                    rows.for_each(|row| row.fill(0));
                    continue;
                };
                let (tile, pitch) = (self.recent.get(texture, number)?, x.cell_size as usize * texel);
                for row in rows {
                    if across.step == 1 {
                        row.copy_from_slice(&tile[from..][..row.len()]);
                    } else {
                        for (index, to) in row.chunks_exact_mut(texel).enumerate() {
                            let back = if across.step < 0 { index * texel } else { 0 };
                            to.copy_from_slice(&tile[from - back..][..texel]);
                        }
                    }
                    from = from.wrapping_add_signed(pitch as isize * down.step as isize);
                }
            }
        }
        Ok(())
    }
}

/// All of the tile that the spans start in, if they run forwards over the whole of `bounds`.
#[inline]
fn in_one_tile(sheet: &Sheet, [across, down]: [Span; 2], bounds: &Bounds) -> Option<(u32, View)> {
    let [width, height] = bounds.size();
    if across.step != 1 || down.step != 1 || across.len < width || down.len < height {
        return None;
    }
    let back = |span: Span| span.first.map(|place| Place { offset: place.offset - span.behind as u32, ..place });
    let (x, y, [left, top]) = (back(across)?, back(down)?, bounds.first);
    let (number, start) = sheet.locate(x, y);
    let (first, last) = ([left - across.behind, top - down.behind], [left + across.len - 1, top + down.len - 1]);
    let (pitch, home) = (x.cell_size as i32, Home::Tile(number));
    Some((number, View { sheet: sheet.key, bounds: Bounds { first, last }, start, pitch, home }))
}

/// Grows `bounds`, but into no further tile.
fn with_margin(sheet: &Sheet, axes: &[Axis; 2], firsts: [Span; 2], bounds: &Bounds) -> Bounds {
    let ahead = [0, 1].map(|axis| axes[axis].span(bounds.last[axis]).len - 1);
    let grown = |halvings: u32| Bounds {
        first: [0, 1].map(|axis| bounds.first[axis] - firsts[axis].behind.min(MARGIN[axis] >> halvings)),
        last: [0, 1].map(|axis| bounds.last[axis] + ahead[axis].min(MARGIN[axis] >> halvings)),
    };
    (0..3).map(grown).find(|grown| sheet.can_stitch(grown)).unwrap_or(*bounds)
}
