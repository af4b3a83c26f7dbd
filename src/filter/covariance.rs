//! From a footprint to an ellipse on one member: Heckbert's elliptical weighted average (EWA), on an r-set.
//!
//! 1. The derivatives J give a Gaussian of covariance C = σ² J Jᵀ + I/3, in source texels.
//! 2. Its cross-sections, not its bounding box, choose the member: their variances are det C / C_tt along s and
//!    det C / C_ss along t. A slanted ellipse thus gets a member that is fine enough across its width.
//! 3. The member was blurred when it was made. That much is taken off C, so the total is the same on both sides of a
//!    change of member and no second member is needed to hide the change.
//!
//! `reference.rs` has the same steps in plain arithmetic.

use super::chart::{Chart, Frame, LEAST_VARIANCE, PIXEL_SIGMA, TEXEL_VARIANCE};
use super::simd::{Both, Pair, Real};
use crate::Options;

/// Up to this ratio of its cross-sections an ellipse takes a member of the diagonal. It then has up to as many times
/// the texels, but unordered lookups of every slant share a third of the r-set where they would read nearly all of it.
pub(super) const DIAGONAL_RATIO: f32 = 3.7;

const MOST_ANISOTROPY: f32 = 256.0;

/// A symmetric 2 x 2 matrix, in source texels squared.
#[derive(Clone, Copy)]
pub(super) struct Covariance<P> {
    /// Along s and along t.
    pub variances: P,
    /// Both parts of these two are the same. The determinant is kept apart, as ss tt - st² would cancel.
    st: P,
    determinant: P,
}

/// What is left to filter on a member, in that member's texels.
#[derive(Clone, Copy)]
pub(super) struct Gaussian<R> {
    /// The variances of the whole along s and t, and that along one row.
    pub ss: R,
    pub tt: R,
    pub per_tt: R,
    pub along_row: R,
    /// How far the middle of a row lies along s from that of the row before.
    pub slope: R,
}

/// Two derivatives whose ellipse is that of `dx` and `dy` with `blur` added to its widths along s and t.
///
/// The symmetric square root of J Jᵀ has the ellipse's widths for its eigenvalues, so the blur is added to that.
#[inline(always)]
fn widened_by<P: Pair>(dx: P, dy: P, blur: P) -> [P; 2] {
    let Covariance { variances, st, determinant } = Covariance::of_derivatives(dx, dy);
    let area = determinant.sqrt();
    let norm = ((variances + variances.swapped()) + (area + area)).sqrt().at_least(P::splat(f32::MIN_POSITIVE));
    let ([ss, tt], [st, _]) = (((variances + area) / norm + blur).split(), (st / norm).split());
    [P::join([ss, st]), P::join([st, tt])]
}

/// The same, for a mapping that blurs in a plane of its own.
pub(crate) fn blurred([dx, dy]: [[f32; 2]; 2], blur: f32) -> [[f32; 2]; 2] {
    widened_by(Both::of(&dx), Both::of(&dy), Both::<f32>::splat(blur)).map(Pair::split)
}

impl<P: Pair> Covariance<P> {
    #[inline(always)]
    fn of_derivatives(dx: P, dy: P) -> Self {
        let cross = dx * dy.swapped();
        let area = cross - cross.swapped();
        Self { variances: dx * dx + dy * dy, st: dx * dx.swapped() + dy * dy.swapped(), determinant: area * area }
    }

    /// Of a footprint with its width and its blur. It is finite, whatever they are.
    #[inline(always)]
    pub(super) fn of_footprint(chart: &Chart, options: &Options, dx: P, dy: P) -> Self {
        let (scale, widest) =
            (P::of_first(&options.width) * P::of(&chart.sigma_per_derivative), P::of(&chart.frame.widest_sigma));
        let least = P::splat(0.0) - widest;
        let (mut dx, mut dy) =
            ((dx * scale).at_least(least).at_most(widest), (dy * scale).at_least(least).at_most(widest));
        if options.is_blurred() {
            let blur = P::of_first(&options.blur) * P::of(&chart.frame.size) * P::splat(PIXEL_SIGMA);
            let [x, y] =
                widened_by(dx, dy, blur.at_least(P::splat(0.0) - blur).at_least(P::splat(0.0)).at_most(widest));
            (dx, dy) = (x.at_most(widest), y.at_most(widest));
        }
        Self::of_derivatives(dx, dy)
    }

    /// The variance along both axes together, in texels of the finest member. It tells how magnified a footprint is.
    #[inline(always)]
    pub(super) fn size(&self, chart: &Chart) -> P::One {
        let scale = P::of(&chart.finest.scale);
        let [s, t] = (self.variances * (scale * scale)).split();
        s + t
    }

    /// That of the whole filter: with the reconstruction's, and no thinner than the sampler allows.
    #[inline(always)]
    pub(super) fn of_filter(self, options: &Options) -> Self {
        let (more, own_trace) = (P::splat(TEXEL_VARIANCE), self.variances + self.variances.swapped());
        let (variances, trace) = (self.variances + more, own_trace + (more + more));
        let determinant = self.determinant + (own_trace + more) * more;
        let (whole, ratio) = (
            Self { variances, determinant, ..self },
            P::splat(options.max_anisotropy).at_least(P::splat(1.0)).at_most(P::splat(MOST_ANISOTROPY)),
        );
        // Of eigenvalues whose ratio is r², trace² / determinant is (r + 1/r)², which is more than r².
        let ([square, _], [bound, _]) = ((trace * trace).split(), (determinant * (ratio * ratio)).split());
        if square.any_above(bound) { whole.no_thinner_than(ratio) } else { whole }
    }

    /// Raises the minor axis to 1 / `ratio` of the major. Lanes that are wide enough keep their very bits.
    #[inline(always)]
    fn no_thinner_than(self, ratio: P) -> Self {
        let (zero, half, Self { variances, st, determinant }) = (P::splat(0.0), P::splat(0.5), self);
        let difference = (variances - variances.swapped()) * half;
        let half_gap = (difference * difference + st * st).sqrt();
        let major = (variances + variances.swapped()) * half + half_gap;
        let lack = (major / (ratio * ratio) - determinant / major).at_least(zero);
        let share = (lack / (half_gap + half_gap)).at_least(zero).at_most(P::splat(1.0));
        let variances = variances + share * (major - variances);
        Self { variances, st: st - share * st, determinant: determinant + lack * major }
    }

    /// The levels of s and t to filter at. They are negative where the source is too coarse.
    #[inline(always)]
    pub(super) fn levels(&self, frame: &Frame) -> P::Int {
        let (own, other) = (self.variances, self.variances.swapped());
        let elongated = other * P::splat(DIAGONAL_RATIO * DIAGONAL_RATIO);
        let divisor = own.where_above(elongated, other, own.at_least(other));
        // A cross-section c leaves (c + p) scale² - p on a member.
        let section = self.determinant + divisor * P::splat(frame.prefilter_variance);
        section.quadruplings(divisor * P::splat(frame.least_variance))
    }

    /// On a member that is `scale` times the source. Neither a row nor the whole height is narrower than [`LEAST_VARIANCE`].
    #[inline(always)]
    pub(super) fn on_member(&self, frame: &Frame, scale: P) -> Gaussian<P::One> {
        let (prefilter, least) = (P::splat(frame.prefilter_variance), P::One::splat(LEAST_VARIANCE));
        // The prefilter's variance is p (1 - scale²) texels of the member.
        let [ss, tt] = ((self.variances + prefilter) * (scale * scale) - prefilter).split();
        let ([st, _], tt) = ((self.st * (scale * scale.swapped())).split(), tt.at_least(least));
        let per_tt = P::One::splat(1.0) / tt;
        let slanted = (st * st) * per_tt;
        Gaussian {
            ss: ss.at_least(slanted + least),
            tt,
            per_tt,
            along_row: (ss - slanted).at_least(least),
            slope: st * per_tt,
        }
    }
}
