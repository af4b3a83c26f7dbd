//! From a footprint to its convolution, for each filter. This is compiled once for each instruction set.

use super::batch::Group;
use super::chart::{Chart, Chosen, PIXEL_SIGMA};
use super::convolution::{Consumer, Convolution, Term};
use super::covariance::Covariance;
use super::ewa::Ellipses;
use super::random::Random;
use super::separable::Separable;
use super::simd::{Both, LANES, Lanes, Pair, PerFootprint, Real};
use crate::{Filter, Footprint, Options, RSet};

/// Up to this variance of the footprint itself (about 0.4 texels to a pixel) the default filter is a B-spline, which
/// keeps a ramp straight. From there to the second it fades into the elliptical weighted average.
pub(super) const MAGNIFIED: f32 = 0.08;
pub(super) const MINIFIED: f32 = 0.16;

/// The variance of a footprint that is one texel wide.
const ONE_TEXEL: f32 = PIXEL_SIGMA * PIXEL_SIGMA;

/// Footprints as a chart sees them: one, or one in each lane.
pub(super) struct Placed<'a, P> {
    chart: &'a Chart,
    rset: &'a RSet,
    options: &'a Options,
    position: P,
    covariance: Covariance<P>,
}

/// The B-splines of one footprint or of several: their first texels, and how far past the second their centres lie.
#[derive(Default)]
pub(super) struct Splines<R: Real>(pub [R::Int; 2], pub [R; 2]);

impl<R: PerFootprint> Splines<R> {
    #[inline(always)]
    pub(super) fn term<L: Lanes>(&self, lane: usize, member: u32) -> Term {
        let Self([left, top], [s, t]) = self;
        Term::separable(
            member as usize,
            [R::int_lane(left, lane), R::int_lane(top, lane)],
            4,
            Separable::spline::<L>([s.lane(lane), t.lane(lane)]),
        )
    }
}

impl<'a, P: Pair> Placed<'a, P> {
    #[inline(always)]
    fn new(chart: &'a Chart, rset: &'a RSet, options: &'a Options, [position, dx, dy]: [P; 3]) -> Self {
        Self {
            chart,
            rset,
            options,
            position: chart.position(position),
            covariance: Covariance::of_footprint(chart, options, dx, dy),
        }
    }

    #[inline(always)]
    pub(super) fn one(chart: &'a Chart, rset: &'a RSet, options: &'a Options, at: &Footprint) -> Self {
        let [position, dx, dy]: &[[f32; 2]; 3] = bytemuck::cast_ref(at);
        Self::new(chart, rset, options, [P::of(position), P::of(dx), P::of(dy)])
    }

    /// The position on a member, in coordinates whose whole numbers are texel centres.
    #[inline(always)]
    fn centre(&self, chosen: &Chosen) -> P {
        self.chart.frame.coordinate(self.position, P::of(&chosen.extent))
    }

    /// The default filter. This is the one place that chooses between magnifying and minifying.
    #[inline(always)]
    fn anisotropic<L: Lanes>(&self, out: &mut impl Consumer<P::One>) {
        let (size, finest) = (self.covariance.size(self.chart), &self.chart.finest);
        if !P::One::splat(MINIFIED).any_above(size) {
            let (ellipses, members) = self.ellipses();
            out.ellipses(ellipses, members);
        } else if !size.any_above(P::One::splat(MAGNIFIED)) {
            out.splines::<L>(self.splines(finest), finest.index as u32);
        } else {
            let ((ellipses, members), splines) = (self.ellipses(), self.splines(finest));
            for (lane, &member) in members.iter().enumerate().take(P::One::WIDTH) {
                let share = if size.lane(lane) >= MINIFIED {
                    1.0
                } else {
                    (size.lane(lane) - MAGNIFIED) / (MINIFIED - MAGNIFIED)
                };
                out.blend(
                    lane,
                    Convolution::blend(
                        splines.term::<L>(lane, finest.index as u32),
                        ellipses.term(lane, member),
                        share,
                    ),
                );
            }
        }
    }

    /// With the index of each one's member.
    #[inline(always)]
    fn ellipses(&self) -> (Ellipses<P::One>, [u32; LANES]) {
        let (chart, whole) = (self.chart, self.covariance.of_filter(self.options));
        let [s, t] = whole.levels(&chart.frame);
        let levels = |lane: usize| [P::One::int_lane(&s, lane), P::One::int_lane(&t, lane)];
        let (mut members, extent, scale);
        if P::One::is_uniform(&s) & P::One::is_uniform(&t) {
            let chosen = chart.choose(self.rset, levels(0));
            (members, extent, scale) = ([chosen.index as u32; LANES], P::of(&chosen.extent), P::of(&chosen.scale));
        } else {
            let mut sizes = [[0.0; LANES]; 4];
            members = [0; LANES];
            for (lane, member) in members.iter_mut().enumerate() {
                let Chosen { index, extent, scale } = chart.search(self.rset, levels(lane));
                (*member, [sizes[0][lane], sizes[1][lane]], [sizes[2][lane], sizes[3][lane]]) =
                    (index as u32, extent, scale);
            }
            (extent, scale) = (
                P::gather(|lane| [sizes[0][lane], sizes[1][lane]]),
                P::gather(|lane| [sizes[2][lane], sizes[3][lane]]),
            );
        }
        (Ellipses::new(&whole.on_member(&chart.frame, scale), chart.frame.coordinate(self.position, extent)), members)
    }

    #[inline(always)]
    fn splines(&self, chosen: &Chosen) -> Splines<P::One> {
        let centre = self.centre(chosen);
        let whole = centre.floor();
        Splines(whole.plus_whole(P::splat(-1.0)), (centre - whole).split())
    }
}

impl<P: Pair<One = f32>> Placed<'_, P> {
    /// `FILTER` is a [`Filter`].
    #[inline(always)]
    pub(super) fn select<L: Lanes, const FILTER: u8>(&self, at: &Footprint, out: &mut impl Consumer<f32>) {
        use Filter::*;
        match const { [Anisotropic, Closest, Bilinear, Bicubic, Trilinear, Box, Stochastic][FILTER as usize] } {
            Anisotropic => self.anisotropic::<L>(out),
            Closest => {
                let chosen = self.fitting();
                out.term(nearest(&chosen, self.centre(&chosen)));
            }
            Bilinear => out.term(self.tent(&self.fitting())),
            Bicubic => {
                let chosen = self.fitting();
                out.term(self.splines(&chosen).term::<L>(0, chosen.index as u32));
            }
            Trilinear => {
                // The two levels of the pyramid whose texels are just smaller and just larger than the longer side.
                let [s, t] = self.squared_widths().split();
                let (level, share) = level_of(s.at_least(t).sqrt());
                let finer = self.tent(&self.chart.choose(self.rset, [level; 2]));
                out.blend(
                    0,
                    Convolution::blend(finer, self.tent(&self.chart.search(self.rset, [level + 1; 2])), share),
                );
            }
            Box => out.term(self.boxed()),
            Stochastic => out.term(self.stochastic(at)),
        }
    }

    /// The sides of the footprint's bounding box in source texels, squared. A narrower one than a texel is magnified.
    #[inline(always)]
    fn squared_widths(&self) -> P {
        (self.covariance.variances * P::splat(1.0 / ONE_TEXEL)).at_least(P::splat(1.0))
    }

    /// The member on which the bounding box is from one to two texels each way (section 3.2 of the paper). Where the
    /// r-set lacks it, the small filters would alias on a finer one, so they take the pyramid's coarser level.
    #[inline(always)]
    fn fitting(&self) -> Chosen {
        let squares = self.squared_widths();
        let levels = squares.quadruplings(P::splat(1.0));
        let chosen = self.chart.choose(self.rset, levels);
        let (scale, zero) = (P::of(&chosen.scale), P::splat(0.0));
        let on_member = P::of(&chosen.extent).where_above(P::splat(1.0), squares * (scale * scale), zero);
        if on_member.any_above(P::splat(4.0)) {
            self.chart.search(self.rset, [levels[0].max(levels[1]); 2])
        } else {
            chosen
        }
    }

    #[inline(always)]
    fn tent(&self, chosen: &Chosen) -> Term {
        let centre = self.centre(chosen);
        let whole = centre.floor();
        Term::separable(chosen.index, whole.to_int(), 2, Separable::tent((centre - whole).split()))
    }

    #[inline(always)]
    fn boxed(&self) -> Term {
        let (chosen, half) = (self.fitting(), P::splat(0.5));
        let widths =
            (self.squared_widths().sqrt() * P::of(&chosen.scale)).at_least(P::splat(1.0)).at_most(P::splat(2.0));
        let start = self.centre(&chosen) + half - half * widths;
        let whole = start.floor();
        Term::separable(chosen.index, whole.to_int(), 3, Separable::boxed((start - whole).split(), widths.split()))
    }

    /// One texel, drawn from the default filter's Gaussian.
    #[inline(always)]
    fn stochastic(&self, at: &Footprint) -> Term {
        let (whole, frame) = (self.covariance.of_filter(self.options), &self.chart.frame);
        let chosen = self.chart.choose(self.rset, whole.levels(frame));
        let gaussian = whole.on_member(frame, P::of(&chosen.scale));
        // Taking the nearest texel blurs by a variance of 1/12 already.
        let sigmas = (P::join([gaussian.along_row, gaussian.tt]) - P::splat(1.0 / 12.0)).sqrt();
        let [along, down] =
            (sigmas * P::join(Random::new(bytemuck::bytes_of(at), self.options.seed).normals())).split();
        nearest(&chosen, self.centre(&chosen) + P::join([along + gaussian.slope * down, down]))
    }
}

#[inline(always)]
fn nearest<P: Pair<One = f32>>(chosen: &Chosen, coordinates: P) -> Term {
    Term::point(chosen.index, (coordinates + P::splat(0.5)).floor().to_int())
}

/// The level at which a width of one source texel or more is from one to two texels, and how far it is on to the next.
#[inline(always)]
pub(super) fn level_of(width: f32) -> (i32, f32) {
    let level = (width * width).quadruplings(1.0);
    (level, width / (1i64 << level) as f32 - 1.0)
}

#[inline(always)]
pub(super) fn into_convolution<L: Lanes, const FILTER: u8>(
    chart: &Chart,
    rset: &RSet,
    options: &Options,
    at: &Footprint,
    out: &mut Convolution,
) {
    Placed::<L::Pair>::one(chart, rset, options, at).select::<L, FILTER>(at, out);
}

/// The default filter for up to eight footprints at once. It gives the same bits.
#[inline(always)]
pub(super) fn into_group<L: Lanes>(
    chart: &Chart,
    rset: &RSet,
    options: &Options,
    footprints: &[Footprint],
    out: &mut Group,
) {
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
    let pairs = [Both::join([s, t]), Both::join([dsdx, dtdx]), Both::join([dsdy, dtdy])];
    Placed::new(chart, rset, options, pairs).anisotropic::<L>(out);
}

/// Where the default filter reads for a footprint.
pub(crate) struct Target {
    /// The levels of s and t that it wants, which the r-set may not have.
    pub levels: [u8; 2],
    /// The index of the member that it takes.
    pub member: usize,
    /// Whether the finest member's texels are larger than the footprint.
    pub is_magnified: bool,
}

impl Chart {
    pub(crate) fn target(&self, rset: &RSet, options: &Options, at: &Footprint) -> Target {
        let covariance = Placed::<Both<f32>>::one(self, rset, options, at).covariance;
        let levels = covariance.of_filter(options).levels(&self.frame);
        Target {
            levels: self.allowed(levels).map(|level| level.min(32) as u8),
            member: self.search(rset, levels).index,
            is_magnified: covariance.size(self) < 2.0 * ONE_TEXEL,
        }
    }
}
