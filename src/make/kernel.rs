//! The filters that make a member from the one before it.

use std::f64::consts::PI;

use crate::named::named_values;

/// A filter for making members. Those with negative lobes never leave the range of the texels that they weigh.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Prefilter {
    /// 1 3 3 1 on an even size. The default lookup is designed around it.
    #[default]
    Tent,
    /// The mean of the texels covered, as maketx makes by default.
    Box,
    /// A Gaussian of half a new texel.
    Gaussian,
    /// A four-term Blackman-Harris window, three new texels wide.
    BlackmanHarris,
    /// The cubic of Mitchell and Netravali, with B = C = 1/3.
    Mitchell,
    /// The interpolating cubic.
    CatmullRom,
    /// A sinc under a window of three lobes.
    Lanczos3,
    /// A Gaussian of about a third of a new texel, cut off at one.
    SharpGaussian,
    /// The cubic B-spline, which is the smoothest.
    BSpline,
    /// The interpolating cubic that is flat at its ends: Keys's family with a = 0, as [`Self::CatmullRom`] has -1/2.
    Cubic,
    /// That family with a = -3/4.
    Simon,
    /// That family with a = -1.
    Rifman,
}

named_values!(Prefilter, "filter", {
    Tent => "tent" | "triangle",
    Box => "box" | "disk",
    Gaussian => "gaussian",
    BlackmanHarris => "blackman-harris",
    Mitchell => "mitchell",
    CatmullRom => "catmull-rom" | "catrom" | "keys",
    Lanczos3 => "lanczos3" | "lanczos" | "sinc" | "radial-lanczos3" | "nuke-lanczos6",
    SharpGaussian => "sharp-gaussian",
    BSpline => "bspline" | "b-spline",
    Cubic => "cubic",
    Simon => "simon",
    Rifman => "rifman",
});

/// The share of each neighbour in the blur that an unsharp mask takes away: a Gaussian of three texels, as in maketx.
const MASK_SIDE: f64 = 0.2256;

impl Prefilter {
    /// Half its width, in new texels.
    pub(super) fn radius(self) -> f64 {
        match self {
            Self::Box => 0.5,
            Self::Tent | Self::SharpGaussian | Self::Cubic => 1.0,
            Self::Gaussian | Self::BlackmanHarris => 1.5,
            Self::Mitchell | Self::CatmullRom | Self::BSpline | Self::Simon | Self::Rifman => 2.0,
            Self::Lanczos3 => 3.0,
        }
    }

    pub(super) fn has_negative_lobes(self) -> bool {
        matches!(self, Self::Mitchell | Self::CatmullRom | Self::Lanczos3 | Self::Simon | Self::Rifman)
    }

    /// The weight, up to a factor, of an old texel that spans `from` to `to` in new texels from the centre.
    ///
    /// The box and the tent are integrated exactly, so that every old texel counts alike whatever the sizes.
    fn weight(self, from: f64, to: f64) -> f64 {
        let tent_area = |x: f64| x - x * x.abs() / 2.0;
        match self {
            Self::Box => to.clamp(-0.5, 0.5) - from.clamp(-0.5, 0.5),
            Self::Tent => tent_area(to.clamp(-1.0, 1.0)) - tent_area(from.clamp(-1.0, 1.0)),
            _ => self.at((from + to) / 2.0),
        }
    }

    /// The same for the old texel that starts `offset` old texels from the centre, of which `ratio` make a new one,
    /// behind an unsharp mask of strength `sharpen`.
    pub(super) fn sharpened_weight(self, offset: f64, ratio: f64, sharpen: f64) -> f64 {
        let weight = |offset: f64| self.weight(offset / ratio, (offset + 1.0) / ratio);
        let own = weight(offset);
        if sharpen == 0.0 {
            own
        } else {
            own + sharpen * MASK_SIDE * (2.0 * own - weight(offset - 1.0) - weight(offset + 1.0))
        }
    }

    /// Its height at a distance from the centre, up to a factor.
    pub(super) fn at(self, x: f64) -> f64 {
        let x = x.abs();
        let sinc = |x: f64| if x == 0.0 { 1.0 } else { (PI * x).sin() / (PI * x) };
        match self {
            _ if x >= self.radius() => 0.0,
            Self::Box => 1.0,
            Self::Tent => 1.0 - x,
            Self::SharpGaussian => (-4.0 * x * x).exp(),
            Self::Gaussian => (-2.0 * x * x).exp(),
            Self::BlackmanHarris => {
                let terms = [0.35875, 0.48829, 0.14128, 0.01168].into_iter().zip(0..);
                terms.map(|(factor, order)| factor * (f64::from(order) * PI * x / self.radius()).cos()).sum()
            }
            Self::Mitchell => cubic(x, 1.0 / 3.0, 1.0 / 3.0),
            Self::CatmullRom => cubic(x, 0.0, 0.5),
            Self::BSpline => cubic(x, 1.0, 0.0),
            Self::Cubic => cubic(x, 0.0, 0.0),
            Self::Simon => cubic(x, 0.0, 0.75),
            Self::Rifman => cubic(x, 0.0, 1.0),
            Self::Lanczos3 => sinc(x) * sinc(x / 3.0),
        }
    }

    /// The variance that repeated halving tends to, in the last member's texels squared.
    ///
    /// A halving adds its own variance v, and the texels then double: V = (V + v) / 4, so V = v / 3.
    pub(super) fn variance(self, sharpen: f32) -> f32 {
        let taps = (0..7).map(f64::from).map(|texel| (texel + 0.5, self.sharpened_weight(texel, 2.0, sharpen.into())));
        let (total, moment) =
            taps.fold((0.0, 0.0), |(total, moment), (x, weight)| (total + weight, moment + weight * x * x));
        (moment / total / 3.0).max(0.0) as f32
    }
}

/// The family of Mitchell and Netravali, times six.
fn cubic(x: f64, b: f64, c: f64) -> f64 {
    let coefficients = match x < 1.0 {
        true => [12.0 - 9.0 * b - 6.0 * c, -18.0 + 12.0 * b + 6.0 * c, 0.0, 6.0 - 2.0 * b],
        false => [-b - 6.0 * c, 6.0 * b + 30.0 * c, -12.0 * b - 48.0 * c, 8.0 * b + 24.0 * c],
    };
    coefficients.into_iter().fold(0.0, |sum, coefficient| sum * x + coefficient)
}
