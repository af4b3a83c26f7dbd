//! The default filter: a bell, which fades into a cubic B-spline under magnification.

use std::array::from_fn;

use super::bell;
use super::ellipse::{MAGNIFIED, MINIFIED, Spread};
use super::kernel::{Both, LANES, Lanes, Pair, Splines, Stencil, spline_taps};
use super::lookup::{Filtered, Lookup};
use super::separable::{self, Taps};
use crate::pixel::{Bounds, Stitch, TexturePixel};
use crate::{Footprint, Member, Options, Result};

/// The filter on any part of an image. The short cuts below give the same bits.
#[inline(always)]
pub(super) fn general<L: Lanes>(
    lookup: &Lookup,
    pixels: &mut TexturePixel,
    position: L::Pair,
    spread: Spread<L::Pair>,
) -> Result<Filtered> {
    let plan = lookup.plan;
    let share = (spread.size(plan) - MAGNIFIED) / (MINIFIED - MAGNIFIED);
    let mut result = Filtered::default();
    if share < 1.0 {
        let source = lookup.choose([0, 0]);
        let [s, t] = Taps::splines::<L>(plan.coordinate(position, Pair::of(&source.extent)));
        result = separable::taps(lookup, pixels, source.member, &[s, t, Taps::FIRST])?;
    }
    if share > 0.0 {
        let spread = spread.filter(plan);
        let chosen = lookup.choose(spread.levels(plan));
        let ellipse = spread.on_member(plan, position, Pair::of(&chosen.extent), Pair::of(&chosen.scale));
        let bell = bell::filtered(lookup, pixels, chosen.member, &ellipse.raster())?;
        result = if share < 1.0 { result.towards(bell, share) } else { bell };
    }
    Ok(result)
}

#[inline(never)]
fn blended(lookup: &Lookup, pixels: &mut TexturePixel, footprint: &Footprint, out: &mut [f32]) -> Result<()> {
    (lookup.table.sample)(lookup, pixels, footprint, &Options::DEFAULT)?.write(out);
    Ok(())
}

#[inline(always)]
pub(super) fn one<L: Lanes>(
    lookup: &Lookup,
    pixels: &mut TexturePixel,
    footprint: &Footprint,
    out: &mut [f32],
) -> Result<()> {
    let (plan, texture, [position, dx, dy]) = (lookup.plan, lookup.channels.texture, footprint.pairs::<L::Pair>());
    let (position, spread) = (plan.position(position), Spread::of(plan, dx, dy));
    let size = spread.size(plan);
    if size >= MINIFIED {
        let spread = spread.filter(plan);
        let member = pixels.member(texture, spread.levels(plan));
        let raster = spread.on_member(plan, position, Pair::of(&member.extent), Pair::of(&member.scale)).raster();
        bell::write(lookup, pixels, member, &raster, out)
    } else if size <= MAGNIFIED {
        let source = &texture.rset.members()[plan.finest];
        let (corner, fractions) = separable::spline_start(plan.coordinate(position, Pair::of(&source.extent)));
        spline::<L>(lookup, pixels, source, (corner, fractions), out)
    } else {
        blended(lookup, pixels, footprint, out)
    }
}

#[inline(always)]
pub(super) fn many<L: Lanes>(
    lookup: &Lookup,
    pixels: &mut TexturePixel,
    footprints: &[Footprint],
    out: &mut [f32],
) -> Result<()> {
    let (plan, channels) = (lookup.plan, out.len() / footprints.len());
    for (footprints, out) in footprints.chunks(LANES).zip(out.chunks_mut(LANES * channels)) {
        let mut padded;
        let records: &[Footprint; LANES] = match footprints.try_into() {
            Ok(records) => records,
            Err(_) => {
                padded = [footprints[0]; LANES];
                padded[..footprints.len()].copy_from_slice(footprints);
                &padded
            }
        };
        let [s, t, dsdx, dtdx, dsdy, dtdy] = L::transposed(bytemuck::cast_ref(records));
        let position = plan.position(Both::join([s, t]));
        let spread = Spread::of(plan, Both::join([dsdx, dtdx]), Both::join([dsdy, dtdy]));
        let lanes = Eight { lookup, footprints, channels, position };
        if spread.size(plan).any_above(L::splat(MAGNIFIED)) {
            lanes.bells(pixels, spread, out)?;
        } else {
            lanes.splines(pixels, out)?;
        }
    }
    Ok(())
}

/// Up to eight footprints of a batch. Where the thread's block has them all, one call of a kernel sums them.
struct Eight<'a, L> {
    lookup: &'a Lookup<'a>,
    footprints: &'a [Footprint],
    channels: usize,
    position: Both<L>,
}

impl<L: Lanes> Eight<'_, L> {
    #[inline(always)]
    fn bells(&self, pixels: &mut TexturePixel, spread: Spread<Both<L>>, out: &mut [f32]) -> Result<()> {
        let (lookup, plan, texture) = (self.lookup, self.lookup.plan, self.lookup.channels.texture);
        let (sizes, spread) = (spread.size(plan), spread.filter(plan));
        let [level_s, level_t] = spread.levels(plan);
        let mut members = [pixels.member(texture, [level_s[0], level_t[0]]); LANES];
        let (mut extent, mut scale) = (Both::of(&members[0].extent), Both::of(&members[0].scale));
        let alike =
            (0..LANES).fold(0, |differ, lane| differ | level_s[lane] ^ level_s[0] | level_t[lane] ^ level_t[0]) == 0;
        if !alike {
            members = from_fn(|lane| texture.rset.best([level_s[lane] as u32, level_t[lane] as u32]));
            (extent, scale) =
                (gathered(members.map(|member| member.extent)), gathered(members.map(|member| member.scale)));
        }
        let rasters = spread.on_member(plan, self.position, extent, scale).raster().stored();
        let sheet = lookup.sheet(members[0], 0);
        let whole = alike && self.footprints.len() == LANES && !L::splat(MINIFIED).any_above(sizes);
        if whole && lookup.move_over(pixels, &sheet, &union(rasters.bounds), Stitch::Nothing)? {
            let texels = rasters.texels.iter().fold(0, |sum: u32, &texels| sum.wrapping_add(texels as u32));
            (lookup.kernels.bells)(&pixels.block(&sheet, texels)?, &rasters.bell, out);
            return Ok(());
        }
        let sizes = sizes.to_array();
        for (lane, footprint) in self.footprints.iter().enumerate().take(LANES) {
            let out = &mut out[lane * self.channels..][..self.channels];
            if sizes[lane] >= MINIFIED {
                bell::write(lookup, pixels, members[lane], &rasters.lane(lane), out)?;
            } else {
                blended(lookup, pixels, footprint, out)?;
            }
        }
        Ok(())
    }

    #[inline(always)]
    fn splines(&self, pixels: &mut TexturePixel, out: &mut [f32]) -> Result<()> {
        let (lookup, plan) = (self.lookup, self.lookup.plan);
        let source = &lookup.channels.texture.rset.members()[plan.finest];
        let (corners, [across, down]) =
            separable::spline_start(plan.coordinate(self.position, Both::of(&source.extent)));
        let (splines, sheet) =
            (Splines { corners, fractions: [across.to_array(), down.to_array()] }, lookup.sheet(source, 0));
        let Bounds { first, last: [right, bottom] } = union(Bounds { first: corners, last: corners });
        let all = Bounds { first, last: [right + 3, bottom + 3] };
        if self.footprints.len() == LANES && lookup.move_over(pixels, &sheet, &all, Stitch::Nothing)? {
            (lookup.kernels.splines)(&pixels.block(&sheet, 16 * LANES as u32)?, &splines, out);
            return Ok(());
        }
        let Splines { corners: [columns, rows], fractions: [across, down] } = &splines;
        for lane in 0..self.footprints.len().min(LANES) {
            let start = ([columns[lane], rows[lane]], [across[lane], down[lane]]);
            spline::<L>(lookup, pixels, source, start, &mut out[lane * self.channels..])?;
        }
        Ok(())
    }
}

#[inline(always)]
fn gathered<L: Lanes>(pairs: [[f32; 2]; LANES]) -> Both<L> {
    Both::join([L::from_array(pairs.map(|[s, _]| s)), L::from_array(pairs.map(|[_, t]| t))])
}

#[inline(always)]
fn union(Bounds { first: [left, top], last: [right, bottom] }: Bounds<[i32; LANES]>) -> Bounds {
    let (mut first, mut last) = ([i32::MAX; 2], [i32::MIN; 2]);
    for lane in 0..LANES {
        first = [first[0].min(left[lane]), first[1].min(top[lane])];
        last = [last[0].max(right[lane]), last[1].max(bottom[lane])];
    }
    Bounds { first, last }
}

#[inline(always)]
fn spline<L: Lanes>(
    lookup: &Lookup,
    pixels: &mut TexturePixel,
    source: &Member,
    (corner, fractions): ([i32; 2], [f32; 2]),
    out: &mut [f32],
) -> Result<()> {
    let (sheet, stencil) =
        (lookup.sheet(source, 0), Stencil { corner, rows: 4, weights: spline_taps::<L>(fractions).to_array() });
    lookup.move_over(
        pixels,
        &sheet,
        &Bounds { first: corner, last: [corner[0] + 3, corner[1] + 3] },
        Stitch::ForNeighbours,
    )?;
    (lookup.kernels.stencil)(&pixels.block(&sheet, 16)?, &stencil, out);
    Ok(())
}
