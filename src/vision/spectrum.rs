//! How visible it is when a patch of texels is blurred: contrast sensitivity and masking, in the frequency domain.
//!
//! The viewer sees 60 pixels to a degree. Lightness is the square root of light, and errors are differences of it.

use std::array::from_fn;
use std::f32::consts::PI;
use std::sync::LazyLock;

use crate::texture::visible::{STEPS, Table, View};

/// The side of a patch in texels.
pub(super) const SIDE: usize = 16;
/// Channels past these are not looked at.
pub(super) const MOST_CHANNELS: usize = 8;
const PIXELS_PER_DEGREE: f32 = 60.0;
/// The frequency at which lightness is seen best, and that at which colour has faded to 1/e, in cycles per degree.
const PEAK_FREQUENCY: f32 = 8.0;
const COLOUR_FREQUENCY: f32 = 10.0;
/// Detail of more than this contrast hides errors: the threshold rises with this power of it.
const MASKING_CONTRAST: f32 = 0.02;
const MASKING_POWER: f32 = 0.3;
/// The variance of the narrowest filter on a member, with the member's prefilter, in its own texels squared.
const MEMBER_VARIANCE: f32 = 0.5;

/// A value for each texel of a patch, or for each frequency, row by row.
pub(super) type Square = [[f32; SIDE]; SIDE];

/// What does not depend on the texels.
struct Eye {
    /// The squared sensitivity to each frequency, after the filter that the view wants.
    to_lightness: Square,
    to_colour: Square,
    /// For a member so many levels coarser, the share of each frequency along one axis that is left.
    kept: [[f32; SIDE]; STEPS],
}

impl Eye {
    /// `pixel` is a pixel's side in texels, and `variance` that of the filter for it.
    fn new(pixel: f32, variance: f32) -> Self {
        let cycles = |index: usize| index as f32 / (2 * SIDE) as f32;
        let passed = |variance: f32, index: usize| (-2.0 * PI * PI * variance * cycles(index).powi(2)).exp();
        let weights = |sensitivity: fn(f32) -> f32| {
            from_fn(|v| {
                from_fn(|u| {
                    let seen = sensitivity(cycles(u).hypot(cycles(v)) * pixel * PIXELS_PER_DEGREE);
                    if (u, v) == (0, 0) { 0.0 } else { (seen * passed(variance, u) * passed(variance, v)).powi(2) }
                })
            })
        };
        let more = |step: usize| (MEMBER_VARIANCE * 4f32.powi(step as i32) - variance).max(0.0);
        Self {
            to_lightness: weights(sensitivity_to_lightness),
            to_colour: weights(|frequency| (-(frequency / COLOUR_FREQUENCY).powi(2)).exp()),
            kept: from_fn(|step| from_fn(|index| if step == 0 { 1.0 } else { passed(more(step), index) })),
        }
    }

    fn of(view: View) -> &'static Self {
        static EYES: LazyLock<[Eye; 2]> = LazyLock::new(|| [Eye::new(0.7, 0.45), Eye::new(1.8, 0.8)]);
        &EYES[view as usize]
    }
}

/// Mannos and Sakrison's function, held at its peak below that, since the viewer may come nearer.
fn sensitivity_to_lightness(frequency: f32) -> f32 {
    let scaled = 0.114 * frequency.max(PEAK_FREQUENCY);
    2.6 * (0.0192 + scaled) * (-scaled.powf(1.1)).exp()
}

pub(crate) fn lightness(light: f32) -> f32 {
    if light.is_finite() { light.abs().min(1e12).sqrt().copysign(light) } else { 0.0 }
}

/// The cosine transform of each column, as rows. Done twice it gives amplitudes whose squares sum to the mean square.
fn transformed(square: &Square) -> Square {
    static BASIS: LazyLock<Square> = LazyLock::new(|| {
        let scale = |frequency| if frequency == 0 { 1.0 } else { 2f32.sqrt() } / SIDE as f32;
        from_fn(|at| from_fn(|k| scale(k) * (PI * (at as f32 + 0.5) * k as f32 / SIDE as f32).cos()))
    });
    from_fn(|column| {
        let mut sums = [0.0; SIDE];
        for (row, basis) in square.iter().zip(&*BASIS) {
            sums.iter_mut().zip(basis).for_each(|(sum, weight)| *sum += row[column] * weight);
        }
        sums
    })
}

/// The power of a patch at each frequency.
pub(super) struct Spectrum {
    of_lightness: Square,
    of_colour: Square,
}

impl Spectrum {
    /// From the lightness of each channel. With three or more, the first three are taken as a colour.
    pub(super) fn of(channels: &[Square]) -> Self {
        let mut spectrum = Self { of_lightness: Square::default(), of_colour: Square::default() };
        let add = |power: &mut Square, plane: &Square| {
            let amplitudes = transformed(&transformed(plane));
            power.as_flattened_mut().iter_mut().zip(amplitudes.as_flattened()).for_each(|(sum, a)| *sum += a * a);
        };
        let mut others = channels;
        if let [red, green, blue, rest @ ..] = channels {
            let mixed =
                |[r, g, b]: [f32; 3]| from_fn(|y| from_fn(|x| r * red[y][x] + g * green[y][x] + b * blue[y][x]));
            add(&mut spectrum.of_lightness, &mixed([0.25, 0.65, 0.1]));
            add(&mut spectrum.of_colour, &mixed([0.8, -0.8, 0.0]));
            add(&mut spectrum.of_colour, &mixed([0.2, 0.2, -0.4]));
            others = rest;
        }
        others.iter().for_each(|plane| add(&mut spectrum.of_lightness, plane));
        spectrum
    }

    /// The visible error of each coarser member in this one's place.
    pub(super) fn errors(&self, view: View) -> Table {
        let eye = Eye::of(view);
        let visible: Square = from_fn(|v| {
            from_fn(|u| self.of_lightness[v][u] * eye.to_lightness[v][u] + self.of_colour[v][u] * eye.to_colour[v][u])
        });
        let contrast = visible.as_flattened().iter().sum::<f32>().sqrt();
        let threshold = (contrast / MASKING_CONTRAST).max(1.0).powf(MASKING_POWER);
        eye.kept.map(|along_t| {
            eye.kept.map(|along_s| {
                let mut lost = [0.0; SIDE];
                for (powers, kept_t) in visible.iter().zip(along_t) {
                    for ((lost, power), kept_s) in lost.iter_mut().zip(powers).zip(along_s) {
                        *lost += power * (1.0 - kept_s * kept_t).powi(2);
                    }
                }
                lost.iter().sum::<f32>().sqrt() / threshold
            })
        })
    }
}
