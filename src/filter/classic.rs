//! The filters other than the default, for those who want a familiar look or the least work.

use super::anisotropic;
use super::ellipse::Spread;
use super::kernel::{Lanes, Pair, Real};
use super::lookup::{Chosen, Filtered, Lookup};
use super::plan::PIXEL_SIGMA;
use super::random::Draws;
use super::separable::{Taps, taps};
use crate::pixel::{Place, TexturePixel};
use crate::{Filter, Footprint, Options, Result};

/// Any filter, on any part of an image.
#[inline(always)]
pub(super) fn sample<L: Lanes>(
    lookup: &Lookup,
    pixels: &mut TexturePixel,
    at: &Footprint,
    options: &Options,
) -> Result<Filtered> {
    let (plan, [position, dx, dy]) = (lookup.plan, at.pairs::<L::Pair>());
    let (position, spread) = (plan.position(position), Spread::of(plan, dx, dy));
    if options.filter == Filter::Anisotropic {
        return anisotropic::general::<L>(lookup, pixels, position, spread);
    }
    if options.filter == Filter::Stochastic {
        let spread = spread.filter(plan);
        let chosen = lookup.choose(spread.levels(plan));
        let ellipse = spread.on_member(plan, position, Pair::of(&chosen.extent), Pair::of(&chosen.scale));
        let mut draws = Draws::new(bytemuck::bytes_of(at), options.seed);
        // Taking the nearest texel blurs by a variance of 1/12 already.
        let mut offset = |variance: f32| draws.bell() * (variance - 1.0 / 12.0).sqrt();
        let (along, down) = (offset(ellipse.along_row), offset(ellipse.tt));
        return nearest(lookup, pixels, chosen, ellipse.centre + Pair::join([along + ellipse.slope * down, down]));
    }
    // In source texels. A footprint narrower than one is magnified.
    let widths = (spread.bounding(plan).sqrt() / Real::splat(PIXEL_SIGMA)).at_least(Real::splat(1.0)).split();
    if options.filter == Filter::Trilinear {
        return between_levels(widths[0].max(widths[1]), |level| {
            let chosen = lookup.choose([level; 2]);
            let [s, t] = plan.coordinate(position, Pair::of(&chosen.extent)).split();
            taps(lookup, pixels, chosen.member, &[Taps::linear(s), Taps::linear(t), Taps::FIRST])
        });
    }
    let chosen = fitting(lookup, widths);
    let centre = plan.coordinate(position, Pair::of(&chosen.extent));
    let ([s, t], width) = (centre.split(), |axis: usize| (widths[axis] * chosen.scale[axis]).clamp(1.0, 2.0));
    let [across, down] = match options.filter {
        Filter::Bilinear => [Taps::linear(s), Taps::linear(t)],
        Filter::Bicubic => Taps::splines::<L>(centre),
        Filter::Box => [Taps::boxed(s, width(0)), Taps::boxed(t, width(1))],
        _ => return nearest(lookup, pixels, chosen, centre),
    };
    taps(lookup, pixels, chosen.member, &[across, down, Taps::FIRST])
}

/// Blends the two levels of a pyramid whose texels are just smaller and just larger than `width` source texels.
#[inline(always)]
pub(super) fn between_levels(width: f32, mut at_level: impl FnMut(i32) -> Result<Filtered>) -> Result<Filtered> {
    let level = level_of(width);
    let (finer, share) = (at_level(level)?, width / (1u64 << level) as f32 - 1.0);
    Ok(if share > 0.0 { finer.towards(at_level(level + 1)?, share) } else { finer })
}

/// The level at which a width of one source texel or more is from one to two texels.
#[inline]
pub(super) fn level_of(width: f32) -> i32 {
    (width * width).quadruplings(1.0)
}

/// The member on which the bounding box is from one to two texels each way (section 3.2 of the paper). Where the
/// r-set lacks it, these small filters would alias on a finer one, so they take the pyramid's coarser level.
#[inline]
fn fitting<'a>(lookup: &Lookup<'a>, widths: [f32; 2]) -> Chosen<'a> {
    let levels = widths.map(level_of);
    let chosen = lookup.choose(levels);
    let fits = |axis: usize| widths[axis] * chosen.scale[axis] <= 2.0 || chosen.extent[axis] <= 1.0;
    if fits(0) && fits(1) { chosen } else { lookup.choose([levels[0].max(levels[1]); 2]) }
}

#[inline(always)]
fn nearest<P: Pair<One = f32>>(lookup: &Lookup, pixels: &mut TexturePixel, chosen: Chosen, at: P) -> Result<Filtered> {
    let ([column, row], member) = ((at + P::splat(0.5)).floor().to_int(), chosen.member);
    let (Some(x), Some(y)) = (lookup.axis(member, 0).place(column), lookup.axis(member, 1).place(row)) else {
        return Ok(Filtered::default());
    };
    Ok(Filtered { values: pixels.texel(lookup.channels, member, [x, y, Place::inside(member, 2, 0)])?, coverage: 1.0 })
}
