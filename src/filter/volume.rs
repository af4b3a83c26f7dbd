//! Lookups in solid textures, whose members form a pyramid. Each layer is summed as an image is.

use std::array::from_fn;

use super::TextureFilter;
use super::convolution::Term;
use super::filtered::Filtered;
use super::random::Random;
use super::select::level_of;
use super::separable::Separable;
use super::simd::{Both, Pair, Portable, Real};
use crate::pixel::TexturePixel;
use crate::{Filter, VolumeFootprint, Wrap};

/// Positions along r are brought this near the texture.
const FARTHEST: f32 = 16.0;

#[derive(Clone, Copy)]
enum Interpolation {
    Closest,
    Linear,
    Cubic,
}

impl TextureFilter<'_> {
    pub(crate) fn volume(self, pixels: &mut TexturePixel, at: &VolumeFootprint) -> Filtered {
        let Self { texture, options, .. } = self;
        let (members, wrap) = (texture.rset.members(), options.wrap_along(&texture.info, 2));
        let depth = if matches!(wrap, Wrap::Periodic | Wrap::Mirror) { at.p[2].rem_euclid(2.0) } else { at.p[2] };
        let [s, t] = self.state.chart.position(Both::join([at.p[0], at.p[1]])).split();
        let position = [s, t, depth.within(FARTHEST)];
        let width_along = |axis: usize| {
            let edges = [at.dpdx, at.dpdy, at.dpdz].map(|edge| (edge[axis] * options.width[axis]).powi(2));
            (edges.iter().sum::<f32>().sqrt() + options.blur[axis].abs()).at_most(1.0) * members[0].size()[axis] as f32
        };
        let finest = options.finest_level.into_iter().max().unwrap_or(0).min(30);
        let (level, share) = level_of((0..3).map(width_along).fold((1 << finest) as f32, f32::max));
        let mut at_level = |level: i32, jitter: [f32; 3], interpolation| {
            let is_fine_enough = |member: &crate::Member| member.level().iter().all(|&own| i32::from(own) <= level);
            let index = members.iter().rposition(is_fine_enough).unwrap_or(0);
            let centre = from_fn(|axis| position[axis] * members[index].size()[axis] as f32 - 0.5 + jitter[axis]);
            self.interpolate(pixels, index, centre, interpolation, wrap)
        };
        match options.filter {
            Filter::Closest => at_level(level, [0.0; 3], Interpolation::Closest),
            Filter::Bilinear | Filter::Box => at_level(level, [0.0; 3], Interpolation::Linear),
            Filter::Bicubic => at_level(level, [0.0; 3], Interpolation::Cubic),
            Filter::Anisotropic | Filter::Trilinear => {
                let finer = at_level(level, [0.0; 3], Interpolation::Linear);
                if share > 0.0 {
                    finer.towards(at_level(level + 1, [0.0; 3], Interpolation::Linear), share)
                } else {
                    finer
                }
            }
            Filter::Stochastic => {
                let mut random = Random::new(bytemuck::bytes_of(&at.p), options.seed);
                let is_coarser = random.uniform() < share;
                at_level(level + i32::from(is_coarser), from_fn(|_| random.uniform() - 0.5), Interpolation::Closest)
            }
        }
    }

    /// `centre` is in coordinates whose whole numbers are texel centres, and `wrap` is that along r.
    fn interpolate(
        self,
        pixels: &mut TexturePixel,
        member: usize,
        centre: [f32; 3],
        interpolation: Interpolation,
        wrap: Wrap,
    ) -> Filtered {
        let whole = centre.map(f32::floor);
        let ([x, y, z], [s, t, r]) = (whole.map(f32::to_int), from_fn(|axis| centre[axis] - whole[axis]));
        let (term, first_layer, layers) = match interpolation {
            Interpolation::Closest => {
                let [x, y, z] = centre.map(|coordinate| (coordinate + 0.5).floor().to_int());
                (Term::point(member, [x, y]), z, [1.0, 0.0, 0.0, 0.0])
            }
            Interpolation::Linear => {
                (Term::separable(member, [x, y], 2, Separable::tent([s, t])), z, Separable::tent([r; 2]).taps[0])
            }
            Interpolation::Cubic => {
                let spline = Separable::spline::<Portable>;
                (Term::separable(member, [x - 1, y - 1], 4, spline([s, t])), z - 1, spline([r; 2]).taps[0])
            }
        };
        let (mut mean, mut total) = (Filtered::default(), 0.0);
        for (position, weight) in (first_layer..).zip(layers).filter(|&(_, weight)| weight > 0.0) {
            let mut own = [Filtered::default()];
            if let Some(layer) = wrap.texel(position.into(), self.member(&term).size()[2]) {
                own = self.sum_anywhere(pixels, &term, layer);
            }
            mean = if total > 0.0 { mean.towards(own[0], weight / (total + weight)) } else { own[0] };
            total += weight;
        }
        mean
    }
}
