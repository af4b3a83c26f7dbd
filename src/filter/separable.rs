//! Filters whose weights are a product of up to four taps along each axis.

use super::kernel::{Lanes, Pair, Real, Stencil, spline_taps};
use super::lookup::{Filtered, Lookup};
use crate::pixel::{Bounds, Stitch, TexturePixel};
use crate::{Member, Result};

/// The weights of four consecutive texels.
#[derive(Clone, Copy)]
pub(super) struct Taps {
    pub first: i32,
    pub weights: [f32; 4],
}

/// The B-spline's first texel, and the fractions that give its weights.
#[inline(always)]
pub(super) fn spline_start<P: Pair>(coordinates: P) -> (P::Int, [P::One; 2]) {
    let whole = coordinates.floor();
    (whole.plus_whole(P::splat(-1.0)), (coordinates - whole).split())
}

impl Taps {
    /// The only layer of an image.
    pub(super) const FIRST: Self = Self { first: 0, weights: [1.0, 0.0, 0.0, 0.0] };

    #[inline(always)]
    pub(super) fn closest(coordinate: f32) -> Self {
        Self { first: (coordinate + 0.5).floor().to_int(), ..Self::FIRST }
    }

    #[inline(always)]
    pub(super) fn linear(coordinate: f32) -> Self {
        let whole = coordinate.floor();
        Self { first: whole.to_int(), weights: [1.0 - (coordinate - whole), coordinate - whole, 0.0, 0.0] }
    }

    /// Cubic B-splines along two axes.
    #[inline(always)]
    pub(super) fn splines<L: Lanes>(coordinates: L::Pair) -> [Self; 2] {
        let ([column, row], fractions) = spline_start(coordinates);
        let [across, down]: [[f32; 4]; 2] = bytemuck::cast(spline_taps::<L>(fractions).to_array());
        [Self { first: column, weights: across }, Self { first: row, weights: down }]
    }

    /// The overlaps of a box, from one to two texels wide, with the three texels that it can touch.
    #[inline(always)]
    pub(super) fn boxed(coordinate: f32, width: f32) -> Self {
        let start = coordinate + 0.5 - 0.5 * width;
        let whole = start.floor();
        let (start, end) = (start - whole, start - whole + width);
        let overlap =
            |texel: usize| (end.at_most(texel as f32 + 1.0) - start.at_least(texel as f32)).at_least(0.0) / width;
        Self { first: whole.to_int(), weights: std::array::from_fn(overlap) }
    }

    /// The last texel that has any weight.
    #[inline(always)]
    fn last(&self) -> i32 {
        self.first + self.weights.iter().rposition(|&weight| weight > 0.0).unwrap_or(0) as i32
    }

    /// The share of the weight that is not on black.
    #[inline(always)]
    fn coverage(&self, lookup: &Lookup, member: &Member, axis: usize) -> f32 {
        let covered = lookup.axis(member, axis).not_black(self.first, self.first + 3);
        if covered.len() == 4 {
            1.0
        } else {
            self.weights[covered].iter().sum::<f32>() / self.weights.iter().sum::<f32>()
        }
    }
}

#[inline]
pub(super) fn taps(
    lookup: &Lookup,
    pixels: &mut TexturePixel,
    member: &Member,
    [across, down, deep]: &[Taps; 3],
) -> Result<Filtered> {
    let bounds = Bounds { first: [across.first, down.first], last: [across.last(), down.last()] };
    let weights = bytemuck::cast([across.weights, down.weights]);
    let stencil = Stencil { corner: bounds.first, rows: bounds.size()[1], weights };
    let coverage = across.coverage(lookup, member, 0) * down.coverage(lookup, member, 1);
    let (mut mean, mut total) = (Filtered::default(), 0.0);
    for (position, weight) in (deep.first..).zip(deep.weights).filter(|&(_, weight)| weight > 0.0) {
        let mut own = Filtered::default();
        if let Some(layer) = lookup.plan.wrap[2].texel(position.into(), member.size()[2]) {
            let sheet = lookup.sheet(member, layer);
            lookup.move_over(pixels, &sheet, &bounds, Stitch::ForNeighbours)?;
            (lookup.kernels.stencil)(&pixels.block(&sheet, bounds.texels() as u32)?, &stencil, &mut own.values);
            own.coverage = coverage;
        }
        mean = if total > 0.0 { mean.towards(own, weight / (total + weight)) } else { own };
        total += weight;
    }
    Ok(mean)
}
