//! From a footprint to a bell on one member.
//!
//! 1. The derivatives J give a Gaussian of covariance C = σ² J Jᵀ + blur + I/3, in source texels.
//! 2. Its cross-sections, not its bounding box, choose the member: their variances are det C / C_tt along s and
//!    det C / C_ss along t. A slanted ellipse thus gets a member that is fine enough across its width.
//! 3. The member was blurred when it was made. That much is taken off C, so the total is the same on both sides of a
//!    change of member and no second member is needed to hide the change.

use super::kernel::{Pair, Real};
use super::plan::Plan;
use crate::Footprint;

/// Up to this variance of the footprint itself (about 0.4 texels to a pixel) the filter is a B-spline, which keeps a
/// ramp straight. From there to the second it fades into the bell.
pub(super) const MAGNIFIED: f32 = 0.08;
pub(super) const MINIFIED: f32 = 0.16;
/// The narrowest bell that leaves no gaps between texels, as a variance.
const LEAST_VARIANCE: f32 = 0.17;
/// Up to this ratio of its cross-sections an ellipse takes a member of the diagonal. It then has up to as many times
/// the texels, but unordered lookups of every slant share a third of the r-set where they would read nearly all of it.
const DIAGONAL_RATIO: f32 = 3.7;

/// A footprint's own covariance, in source texels.
#[derive(Clone, Copy)]
pub(super) struct Spread<P> {
    /// Along s and along t.
    variances: P,
    /// Both parts of these two are the same. The determinant is kept apart, as ss tt - st² would cancel.
    covariance: P,
    determinant: P,
}

/// A bell on a member, in coordinates whose whole numbers are texel centres.
#[derive(Clone, Copy)]
pub(super) struct Ellipse<P: Pair> {
    pub centre: P,
    /// The variances of the whole along s and t, and that along one row.
    pub ss: P::One,
    pub tt: P::One,
    pub per_tt: P::One,
    pub along_row: P::One,
    /// How far the ridge moves along s from one row to the next.
    pub slope: P::One,
}

impl Footprint {
    /// The position, and its changes along x and y.
    #[inline(always)]
    pub(super) fn pairs<P: Pair>(&self) -> [P; 3] {
        let [position, dx, dy]: &[[f32; 2]; 3] = bytemuck::cast_ref(self);
        [P::of(position), P::of(dx), P::of(dy)]
    }
}

impl<P: Pair> Spread<P> {
    #[inline(always)]
    pub(super) fn of(plan: &Plan, dx: P, dy: P) -> Self {
        let (dx, dy) = (plan.sigma(dx), plan.sigma(dy));
        let cross = dx * dy.swapped();
        let area = cross - cross.swapped();
        let covariance = dx * dx.swapped() + dy * dy.swapped();
        Self { variances: dx * dx + dy * dy, covariance, determinant: area * area }
    }

    /// The variance of the footprint and the blur along both axes together, which tells how magnified it is.
    #[inline(always)]
    pub(super) fn size(&self, plan: &Plan) -> P::One {
        let [s, t] = (self.bounding(plan) * P::of(&plan.finest_scale_squared)).split();
        s + t
    }

    /// The variances along s and t, with the blur.
    #[inline(always)]
    pub(super) fn bounding(&self, plan: &Plan) -> P {
        self.variances + P::of(&plan.blur_variance)
    }

    /// The covariance of the whole filter.
    #[inline(always)]
    pub(super) fn filter(self, plan: &Plan) -> Self {
        let more = P::of(&plan.added_variance);
        let (variances, mixed) = (self.variances + more, self.variances * more.swapped());
        let determinant = self.determinant + ((mixed + mixed.swapped()) + more * more.swapped());
        let (whole, trace) = (Self { variances, determinant, ..self }, variances + variances.swapped());
        let too_thin = trace * trace * P::splat(plan.thinnest);
        if too_thin.split()[0].any_above(determinant.split()[0]) { whole.widened(plan, too_thin) } else { whole }
    }

    /// Raises the minor axis to the least that the plan allows. Lanes that are wide enough keep their very bits.
    #[inline(always)]
    fn widened(self, plan: &Plan, too_thin: P) -> Self {
        let (zero, half, Self { variances, covariance, determinant }) = (P::splat(0.0), P::splat(0.5), self);
        let difference = (variances - variances.swapped()) * half;
        let half_gap = (difference * difference + covariance * covariance).sqrt();
        let major = (variances + variances.swapped()) * half + half_gap;
        let lack = major * P::splat(plan.least_minor_share) - determinant / major;
        let lack = lack.at_most((too_thin - determinant) * P::splat(1e6)).at_least(zero);
        let share = (lack / (half_gap + half_gap)).at_least(zero).at_most(P::splat(1.0));
        Self {
            variances: variances + share * (major - variances),
            covariance: covariance - share * covariance,
            determinant: determinant + lack * major,
        }
    }

    /// The levels of s and t to filter at.
    #[inline(always)]
    pub(super) fn levels(&self, plan: &Plan) -> P::Int {
        let (own, other) = (self.variances, self.variances.swapped());
        let elongated = other * P::splat(DIAGONAL_RATIO * DIAGONAL_RATIO);
        let divisor = own.where_above(elongated, other, own.at_least(other));
        // A cross-section c leaves (c + p) scale² - p on a member.
        let (section, unit) =
            (self.determinant + divisor * P::splat(plan.prefilter_variance), divisor * P::splat(plan.least_variance));
        section.at_least(unit * P::of(&plan.finest_area)).quadruplings(unit)
    }

    /// The bell at `position` on a member of `extent` texels, which is `scale` times the source.
    #[inline(always)]
    pub(super) fn on_member(&self, plan: &Plan, position: P, extent: P, scale: P) -> Ellipse<P> {
        let (prefilter, least) = (P::splat(plan.prefilter_variance), P::One::splat(LEAST_VARIANCE));
        // The prefilter's variance is p (1 - scale²) texels of the member.
        let area = scale * scale;
        let [ss, tt] = (self.variances * area - (prefilter - prefilter * area)).split();
        let ([st, _], tt) = ((self.covariance * (scale * scale.swapped())).split(), tt.at_least(least));
        let per_tt = P::One::splat(1.0) / tt;
        let (centre, slanted) = (plan.coordinate(position, extent), (st * st) * per_tt);
        let (ss, along_row) = (ss.at_least(slanted + least), (ss - slanted).at_least(least));
        Ellipse { centre, ss, tt, per_tt, along_row, slope: st * per_tt }
    }
}
