//! The filters in plain arithmetic, one texel at a time. The tests hold every vector path to this.

use super::chart::{LEAST_RESIDUE, LEAST_VARIANCE, PIXEL_SIGMA, TEXEL_VARIANCE};
use super::covariance::DIAGONAL_RATIO;
use super::ewa::REACH_SQUARED;
use super::select::{MAGNIFIED, MINIFIED};
use crate::{Filter, Footprint, Member, Options, TextureInfo};

/// A symmetric 2 x 2 matrix.
#[derive(Clone, Copy)]
struct Covariance {
    ss: f64,
    st: f64,
    tt: f64,
}

impl Covariance {
    fn determinant(self) -> f64 {
        self.ss * self.tt - self.st * self.st
    }

    /// The greater eigenvalue and the lesser.
    fn eigenvalues(self) -> [f64; 2] {
        let (mean, half_gap) = (0.5 * (self.ss + self.tt), (0.5 * (self.ss - self.tt)).hypot(self.st));
        [mean + half_gap, (mean - half_gap).max(0.0)]
    }

    /// The matrix with the same axes and these eigenvalues.
    fn with_eigenvalues(self, [major, minor]: [f64; 2]) -> Self {
        let (sin, cos) = (0.5 * (2.0 * self.st).atan2(self.ss - self.tt)).sin_cos();
        Self {
            ss: major * cos * cos + minor * sin * sin,
            st: (major - minor) * sin * cos,
            tt: major * sin * sin + minor * cos * cos,
        }
    }
}

/// A value, and its derivatives by s and by t.
pub(super) type Sample = [f64; 3];

/// One channel of a texture, under some options.
pub(super) struct Reference<'a, F> {
    pub info: &'a TextureInfo,
    pub options: &'a Options,
    /// The texel at a column and a row of a member.
    pub texel: F,
}

impl<F: Fn(&Member, [u32; 2]) -> f64> Reference<'_, F> {
    /// `None` for a filter that has no closed form.
    pub(super) fn sample(&self, at: &Footprint) -> Option<Sample> {
        let flip = if self.options.flip_t { -1.0 } else { 1.0 };
        let position = [f64::from(at.s), 0.5 + flip * (f64::from(at.t) - 0.5)];
        let footprint = self.covariance(at, flip);
        // The sides of the bounding box, in source texels.
        let widths = [footprint.ss, footprint.tt].map(|variance| (variance.sqrt() / f64::from(PIXEL_SIGMA)).max(1.0));
        let [value, by_s, by_t] = match self.options.filter {
            Filter::Anisotropic => self.anisotropic(position, footprint),
            Filter::Closest => {
                self.separable(self.fitting(widths), position, |_, x| [f64::from((-0.5..0.5).contains(&x)), 0.0])
            }
            Filter::Bilinear => self.separable(self.fitting(widths), position, |_, x| tent(x)),
            Filter::Bicubic => self.separable(self.fitting(widths), position, |_, x| spline(x)),
            Filter::Box => {
                let member = self.fitting(widths);
                self.separable(member, position, |axis, x| {
                    overlap(x, (widths[axis] * f64::from(member.scale[axis])).clamp(1.0, 2.0))
                })
            }
            Filter::Trilinear => {
                let (width, level) = (widths[0].max(widths[1]), widths[0].max(widths[1]).log2().floor());
                let [finer, coarser] =
                    [level, level + 1.0].map(|level| self.separable(self.member([level; 2]), position, |_, x| tent(x)));
                blend(finer, coarser, width / level.exp2() - 1.0)
            }
            Filter::Stochastic => return None,
        };
        Some([value, by_s, flip * by_t])
    }

    /// σ² J Jᵀ in source texels, with the blur added to its square root.
    fn covariance(&self, at: &Footprint, flip: f64) -> Covariance {
        let sigma =
            |length: f32, axis: usize| f64::from(PIXEL_SIGMA) * f64::from(length) * f64::from(self.info.size()[axis]);
        let [sx, sy] = [at.dsdx, at.dsdy].map(|change| sigma(change * self.options.width[0], 0));
        let [tx, ty] = [at.dtdx, at.dtdy].map(|change| flip * sigma(change * self.options.width[1], 1));
        let own = Covariance { ss: sx * sx + sy * sy, st: sx * tx + sy * ty, tt: tx * tx + ty * ty };
        let Covariance { ss, st, tt } = own.with_eigenvalues(own.eigenvalues().map(f64::sqrt));
        let (ss, tt) = (ss + sigma(self.options.blur[0], 0), tt + sigma(self.options.blur[1], 1));
        Covariance { ss: ss * ss + st * st, st: st * (ss + tt), tt: tt * tt + st * st }
    }

    /// A B-spline where the footprint is small beside a texel, and the elliptical weighted average where it is not.
    fn anisotropic(&self, position: [f64; 2], footprint: Covariance) -> Sample {
        let minified = (footprint.ss + footprint.tt - f64::from(MAGNIFIED)) / f64::from(MINIFIED - MAGNIFIED);
        let magnified = self.separable(self.member([0.0; 2]), position, |_, x| spline(x));
        blend(magnified, self.ewa(position, footprint), minified.clamp(0.0, 1.0))
    }

    fn ewa(&self, position: [f64; 2], footprint: Covariance) -> Sample {
        // The texels are reconstructed by a Gaussian of their own, and a thin ellipse is widened.
        let [major, minor] = footprint.eigenvalues().map(|variance| variance + f64::from(TEXEL_VARIANCE));
        let whole =
            footprint.with_eigenvalues([major, minor.max(major / f64::from(self.options.max_anisotropy).powi(2))]);

        // The member is the coarsest that leaves something to filter of each cross-section.
        let prefilter = f64::from(self.info.prefilter_variance);
        let sections = [whole.determinant() / whole.tt, whole.determinant() / whole.ss];
        let (narrower, is_elongated) =
            (sections[0].min(sections[1]), |ratio: f64| ratio > f64::from(DIAGONAL_RATIO).powi(2));
        let level = |section: f64| {
            let section = if is_elongated(section / narrower) { section } else { narrower };
            (0.5 * ((section + prefilter) / (f64::from(LEAST_RESIDUE) + prefilter)).log2()).floor()
        };
        let member = self.member(sections.map(level));

        // What its prefilter has done is taken off.
        let ([scale_s, scale_t], least) = (member.scale.map(f64::from), f64::from(LEAST_VARIANCE));
        let left = |variance: f64, scale: f64| variance * scale * scale - prefilter * (1.0 - scale * scale);
        let (ss, st, tt) = (left(whole.ss, scale_s), whole.st * scale_s * scale_t, left(whole.tt, scale_t).max(least));
        let along_row = (ss - st * st / tt).max(least);
        let weight = |[x, y]: [f64; 2]| {
            let distance_squared = (x - y * st / tt).powi(2) / along_row + y * y / tt;
            (1.0 - distance_squared / f64::from(REACH_SQUARED)).max(0.0).powi(3)
        };
        let reach = [along_row + st * st / tt, tt].map(|variance| (f64::from(REACH_SQUARED) * variance).sqrt());
        let texels = self.around(member, position, reach);

        // The value is the weighted mean, and the derivatives are the slopes of the plane of least squares.
        let total: f64 = texels.iter().map(|&(offset, _)| weight(offset)).sum();
        let mean = |of: &dyn Fn([f64; 2], f64) -> f64| {
            texels.iter().map(|&(at, value)| weight(at) * of(at, value)).sum::<f64>() / total
        };
        let (value, x, y) = (mean(&|_, value| value), mean(&|at, _| at[0]), mean(&|at, _| at[1]));
        let spread = Covariance {
            ss: mean(&|at, _| (at[0] - x).powi(2)),
            st: mean(&|at, _| (at[0] - x) * (at[1] - y)),
            tt: mean(&|at, _| (at[1] - y).powi(2)),
        };
        let [with_x, with_y] = [mean(&|at, own| (at[0] - x) * own), mean(&|at, own| (at[1] - y) * own)];
        let slopes = [spread.tt * with_x - spread.st * with_y, spread.ss * with_y - spread.st * with_x];
        let [by_s, by_t] = [0, 1].map(|axis| slopes[axis] / spread.determinant() * f64::from(member.extent[axis]));
        [value, by_s, by_t]
    }

    /// `kernel` gives a texel's weight along an axis and its derivative, from how far the position lies past the texel.
    fn separable(&self, member: &Member, position: [f64; 2], kernel: impl Fn(usize, f64) -> [f64; 2]) -> Sample {
        self.around(member, position, [2.0; 2]).into_iter().fold([0.0; 3], |[value, by_s, by_t], ([x, y], texel)| {
            let ([across, across_slope], [down, down_slope], [width, height]) =
                (kernel(0, -x), kernel(1, -y), member.extent.map(f64::from));
            [
                value + across * down * texel,
                by_s + across_slope * down * texel * width,
                by_t + across * down_slope * texel * height,
            ]
        })
    }

    /// The texels within reach of a position, with the wrap applied, each after its distances from there.
    fn around(&self, member: &Member, position: [f64; 2], reach: [f64; 2]) -> Vec<([f64; 2], f64)> {
        let [columns, rows] = [0, 1].map(|axis| {
            let (centre, wrap) =
                (position[axis] * f64::from(member.extent[axis]) - 0.5, self.options.wrap_along(self.info, axis));
            let indices = (centre - reach[axis]).floor() as i64..=(centre + reach[axis]).ceil() as i64;
            indices.map(|index| (index as f64 - centre, wrap.texel(index, member.size()[axis]))).collect::<Vec<_>>()
        });
        let texel =
            |column: Option<u32>, row| column.zip(row).map_or(0.0, |(column, row)| (self.texel)(member, [column, row]));
        rows.iter().flat_map(|&(y, row)| columns.iter().map(move |&(x, column)| ([x, y], texel(column, row)))).collect()
    }

    /// The member on which the bounding box is from one to two texels each way, or else the pyramid's coarser level.
    fn fitting(&self, widths: [f64; 2]) -> &Member {
        let levels = widths.map(|width| width.log2().floor());
        let member = self.member(levels);
        let fits = |axis: usize| widths[axis] * f64::from(member.scale[axis]) <= 2.0 || member.size()[axis] == 1;
        if fits(0) && fits(1) { member } else { self.member([levels[0].max(levels[1]); 2]) }
    }

    fn member(&self, levels: [f64; 2]) -> &Member {
        self.info.rset.best(levels.map(|level| level.max(0.0) as u32))
    }
}

fn blend(from: Sample, to: Sample, share: f64) -> Sample {
    std::array::from_fn(|index| from[index] + share * (to[index] - from[index]))
}

fn tent(x: f64) -> [f64; 2] {
    if x.abs() < 1.0 { [1.0 - x.abs(), -x.signum()] } else { [0.0; 2] }
}

fn spline(x: f64) -> [f64; 2] {
    let [near, far] = [1.0, 2.0].map(|end: f64| (end - x.abs()).max(0.0));
    [(far.powi(3) - 4.0 * near.powi(3)) / 6.0, x.signum() * (2.0 * near * near - 0.5 * far * far)]
}

/// The share of a box of this width that lies on a texel.
fn overlap(x: f64, width: f64) -> [f64; 2] {
    let [start, end] = [x - 0.5 * width, x + 0.5 * width];
    let is_on = |edge: f64| f64::from(edge.abs() < 0.5);
    [(end.min(0.5) - start.max(-0.5)).max(0.0) / width, (is_on(end) - is_on(start)) / width]
}
