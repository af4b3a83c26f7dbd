//! The mean under a bell of any size, and how much of it falls on black.

use smallvec::{SmallVec, smallvec};

use super::kernel::{Bell, FRACTION_BITS, Ridge};
use super::lookup::{Filtered, Lookup};
use super::raster::Raster;
use crate::cache::PADDING;
use crate::pixel::{Block, Bounds, Sheet, Stitch, TexturePixel};
use crate::{Member, Result, TexelType};

/// The most rows of a part, and the most texels that it reaches along a row. Its bounds then stay near the ellipse.
const PART_ROWS: i32 = 16;
const PART_REACH: i32 = 16;

/// Writes the values alone.
#[inline(always)]
pub(super) fn write(
    lookup: &Lookup,
    pixels: &mut TexturePixel,
    member: &Member,
    raster: &Raster,
    out: &mut [f32],
) -> Result<()> {
    let sheet = lookup.sheet(member, 0);
    if lookup.move_over(pixels, &sheet, &raster.bounds, Stitch::ForNeighbours)? {
        (lookup.kernels.bell)(&pixels.block(&sheet, raster.texels as u32)?, &raster.bell, out);
    } else {
        in_parts(lookup, pixels, member, raster)?.write(out);
    }
    Ok(())
}

pub(super) fn filtered(
    lookup: &Lookup,
    pixels: &mut TexturePixel,
    member: &Member,
    raster: &Raster,
) -> Result<Filtered> {
    let (sheet, bounds) = (lookup.sheet(member, 0), raster.bounds);
    if lookup.move_over(pixels, &sheet, &bounds, Stitch::ForNeighbours)? {
        Ok(part(lookup, pixels, &sheet, raster)?.0)
    } else {
        in_parts(lookup, pixels, member, raster)
    }
}

/// A bell that is too large for a patch.
#[inline(never)]
fn in_parts(lookup: &Lookup, pixels: &mut TexturePixel, member: &Member, whole: &Raster) -> Result<Filtered> {
    let (bell, bounds, sheet) = (whole.bell, whole.bounds, &lookup.sheet(member, 0));
    let reach = ((bell.reach + 3) & !3).min(PART_REACH);
    let drift = (bell.ridge.slope.abs() >> FRACTION_BITS) + 1;
    let fits =
        |&rows: &i32| sheet.can_stitch(&Bounds { first: [0; 2], last: [2 * reach + drift * (rows - 1), rows - 1] });
    let most_rows = (0..PART_ROWS.ilog2()).map(|halvings| PART_ROWS >> halvings).find(fits).unwrap_or(1);

    let (mut mean, mut total, mut texels) = (Filtered::default(), 0.0, whole.texels);
    for top in (bounds.first[1]..=bounds.last[1]).step_by(most_rows as usize) {
        let (rows, ridge) = (most_rows.min(bounds.last[1] + 1 - top), bell.ridge.after(top - bounds.first[1]));
        let [least, most] = ridge.columns(rows).map(|column| bell.corner[0] + column);
        for from in (1 - bell.reach..=bell.reach).step_by(2 * reach as usize) {
            let (left, right) =
                ((least + from).max(bounds.first[0]), (most + from + 2 * reach - 1).min(bounds.last[0]));
            if left > right {
                continue;
            }
            let (corner, shift) = ([bell.corner[0], top], from + reach - 1);
            let bell = Bell { corner, ridge, rows, reach, shift, ..bell };
            let bounds = Bounds { first: [left, top], last: [right, top + rows - 1] };
            let raster = Raster { bell, bounds, texels: std::mem::take(&mut texels) };
            lookup.move_over(pixels, sheet, &raster.bounds, Stitch::Itself)?;
            let (own, weight) = part(lookup, pixels, sheet, &raster)?;
            if weight > 0.0 {
                total += weight;
                mean = mean.towards(own, weight / total);
            }
        }
    }
    Ok(mean)
}

/// Rows that the thread is over, and their weight.
fn part(lookup: &Lookup, pixels: &mut TexturePixel, sheet: &Sheet, raster: &Raster) -> Result<(Filtered, f32)> {
    let mut values = [0.0; 4];
    let weight = (lookup.kernels.bell)(&pixels.block(sheet, raster.texels as u32)?, &raster.bell, &mut values);
    Ok((Filtered { values, coverage: coverage(lookup, sheet.member, raster) }, weight))
}

/// The same bell over a picture that is white where the texture is not black.
fn coverage(lookup: &Lookup, member: &Member, raster: &Raster) -> f32 {
    let bounds = raster.bounds;
    let [columns, rows] = [0, 1].map(|axis| lookup.axis(member, axis).not_black(bounds.first[axis], bounds.last[axis]));
    let (covered, width) = (columns.len() * rows.len(), bounds.size()[0] as usize);
    if covered == 0 || covered == bounds.texels() {
        return f32::from(covered > 0);
    }
    let mut mask: SmallVec<[u8; 1024]> = smallvec![0; bounds.texels() + 2 * PADDING];
    rows.for_each(|row| mask[PADDING + row * width..][columns.clone()].fill(u8::MAX));
    let (block, mut share) = (Block { bytes: &mask, start: PADDING, pitch: width as i32, origin: bounds.first }, [0.0]);
    (lookup.table.get(TexelType::U8, 1).bell)(&block, &raster.bell, &mut share);
    share[0]
}

impl Ridge {
    fn after(self, rows: i32) -> Self {
        let later = rows as f32;
        Self {
            column: self.column.wrapping_add(self.slope.wrapping_mul(rows)),
            height: self.height + later * (self.rise + 0.5 * (later - 1.0) * self.bend),
            rise: self.rise + later * self.bend,
            ..self
        }
    }

    /// The least and the greatest whole column that it has on so many rows.
    fn columns(&self, rows: i32) -> [i32; 2] {
        let last = self.column.wrapping_add(self.slope.wrapping_mul(rows - 1));
        [self.column.min(last) >> FRACTION_BITS, self.column.max(last) >> FRACTION_BITS]
    }
}
