//! Lookups in solid textures, whose members form a pyramid.

use std::array::from_fn;

use super::classic::{between_levels, level_of};
use super::kernel::{Both, Pair, Portable, Real};
use super::lookup::{Filtered, Lookup};
use super::random::Draws;
use super::separable::{self, Taps};
use crate::pixel::TexturePixel;
use crate::{Filter, Options, Result, VolumeFootprint, Wrap};

pub(super) fn sample(
    lookup: &Lookup,
    pixels: &mut TexturePixel,
    options: &Options,
    at: &VolumeFootprint,
) -> Result<Filtered> {
    let (plan, members) = (lookup.plan, lookup.channels.texture.rset.members());
    let depth = if matches!(plan.wrap[2], Wrap::Periodic | Wrap::Mirror) { at.p[2].rem_euclid(2.0) } else { at.p[2] };
    let [s, t] = plan.position(Both::join([at.p[0], at.p[1]])).split();
    let position = [s, t, depth.within(16.0)];
    let width_along = |axis: usize| {
        let own =
            [at.dpdx, at.dpdy, at.dpdz].iter().map(|edge| (edge[axis] * options.width[axis]).powi(2)).sum::<f32>();
        (own + options.blur[axis].powi(2)).sqrt().at_most(1.0) * members[0].size()[axis] as f32
    };
    let finest = options.finest_level.into_iter().max().unwrap_or(0).min(30);
    let width = (0..3).map(width_along).fold((1 << finest) as f32, f32::max);
    let mut at_level = |level: i32, jitter: [f32; 3], taps: fn(f32) -> Taps| {
        let fine_enough = members.iter().rev().find(|member| member.level().iter().all(|&own| i32::from(own) <= level));
        let member = fine_enough.unwrap_or(&members[0]);
        let taps = from_fn(|axis| taps(position[axis] * member.size()[axis] as f32 - 0.5 + jitter[axis]));
        separable::taps(lookup, pixels, member, &taps)
    };
    match options.filter {
        Filter::Closest => at_level(level_of(width), [0.0; 3], Taps::closest),
        Filter::Bilinear | Filter::Box => at_level(level_of(width), [0.0; 3], Taps::linear),
        Filter::Bicubic => at_level(level_of(width), [0.0; 3], |at| Taps::splines::<Portable>(Both::splat(at))[0]),
        Filter::Anisotropic | Filter::Trilinear => {
            between_levels(width, |level| at_level(level, [0.0; 3], Taps::linear))
        }
        Filter::Stochastic => {
            let (mut draws, level) = (Draws::new(bytemuck::bytes_of(&at.p), options.seed), level_of(width));
            let coarser = draws.uniform() < width / (1u64 << level) as f32 - 1.0;
            at_level(level + i32::from(coarser), from_fn(|_| draws.uniform() - 0.5), Taps::closest)
        }
    }
}
