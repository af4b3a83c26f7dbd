//! Between stored values and the light that is filtered, which is linear and premultiplied.

use std::sync::LazyLock;

use super::MakeOptions;
use crate::image::{ImageSpec, sample};
use crate::texture::srgb;
use crate::{Alpha, ColorSpace, TexelType};

/// How values stand for light.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Encoding {
    pub texel_type: TexelType,
    pub channels: usize,
    pub color_space: ColorSpace,
    pub alpha: Alpha,
    /// Whether premultiplied colours were multiplied after the sRGB curve.
    pub multiplied_after_curve: bool,
}

impl Encoding {
    pub fn of(spec: &ImageSpec) -> Self {
        let ImageSpec { texel_type, channels, alpha, .. } = *spec;
        Self { texel_type, channels, color_space: spec.texture.color_space, alpha, multiplied_after_curve: false }
    }

    pub fn of_source(spec: &ImageSpec, options: &MakeOptions) -> Self {
        let is_multiplied_srgb =
            spec.texture.color_space == ColorSpace::Srgb && matches!(spec.alpha, Alpha::Premultiplied(_));
        Self { multiplied_after_curve: options.unpremultiply && is_multiplied_srgb, ..Self::of(spec) }
    }

    /// Whether the two differ in no more than their type.
    pub fn means_the_same_as(self, other: Self) -> bool {
        Self { texel_type: other.texel_type, ..self } == other
    }

    /// The least and the greatest value of a type that cannot hold every float.
    pub fn range(self) -> Option<(f32, f32)> {
        match self.texel_type {
            TexelType::Float => None,
            TexelType::Half => Some((half::f16::MIN.to_f32(), half::f16::MAX.to_f32())),
            _ => Some((0.0, 1.0)),
        }
    }

    pub fn to_light(self, bytes: &[u8]) -> Vec<f32> {
        let mut values = sample::to_floats(bytes, self.texel_type);
        let multiplied = self.alpha.channel().filter(|_| self.multiplied_after_curve);
        if let Some(alpha) = multiplied {
            sample::unpremultiply(&mut values, self.channels, alpha);
        }
        self.undo_curve(&mut values, multiplied.is_none());
        if let Some(alpha) = multiplied.or(self.straight_alpha()) {
            sample::premultiply(&mut values, self.channels, alpha);
        }
        values
    }

    /// The result is finite, whatever the sums overflowed to.
    pub fn store(self, light: &[f32]) -> Vec<u8> {
        let floating = matches!(self.texel_type, TexelType::Half | TexelType::Float);
        if self.color_space == ColorSpace::Linear && self.straight_alpha().is_none() && (!floating || all_finite(light))
        {
            return sample::from_floats(light, self.texel_type);
        }
        let mut values = light.to_vec();
        if let Some(alpha) = self.straight_alpha() {
            sample::unpremultiply(&mut values, self.channels, alpha);
        }
        self.apply_curve(&mut values);
        if floating {
            values
                .iter_mut()
                .for_each(|value| *value = if value.is_nan() { 0.0 } else { value.clamp(f32::MIN, f32::MAX) });
        }
        sample::from_floats(&values, self.texel_type)
    }

    /// `are_codes` says that the values are still exactly those of the type.
    pub fn undo_curve(self, values: &mut [f32], are_codes: bool) {
        match self.texel_type {
            _ if self.color_space == ColorSpace::Linear => {}
            TexelType::U8 if are_codes => {
                let table = &*srgb::LINEAR_OF_BYTE;
                self.each_color(values, |value| table[usize::from(sample::rounded(value, 255.0) as u8)]);
            }
            TexelType::U16 if are_codes => {
                let curve = &*TO_LINEAR;
                self.each_color(values, |value| curve.at(value));
            }
            _ => self.each_color(values, srgb::to_linear),
        }
    }

    pub fn apply_curve(self, values: &mut [f32]) {
        match self.texel_type {
            _ if self.color_space == ColorSpace::Linear => {}
            TexelType::U8 | TexelType::U16 => {
                let curve = &*FROM_LINEAR;
                self.each_color(values, |value| curve.at(value));
            }
            _ => self.each_color(values, srgb::from_linear),
        }
    }

    fn straight_alpha(self) -> Option<usize> {
        if let Alpha::Straight(channel) = self.alpha { Some(channel) } else { None }
    }

    /// Applies a curve to the first three channels, other than alpha.
    fn each_color(self, values: &mut [f32], curve: impl Fn(f32) -> f32) {
        let alpha = self.alpha.channel();
        if self.channels <= 3 && alpha.is_none() {
            return values.iter_mut().for_each(|value| *value = curve(*value));
        }
        for channel in (0..self.channels.min(3)).filter(|&channel| Some(channel) != alpha) {
            values.chunks_exact_mut(self.channels).for_each(|texel| texel[channel] = curve(texel[channel]));
        }
    }
}

/// Has no early exit, so that it vectorises.
fn all_finite(values: &[f32]) -> bool {
    values.iter().fold(true, |all, value| all & value.is_finite())
}

static TO_LINEAR: LazyLock<Curve> = LazyLock::new(|| Curve::new(srgb::to_linear));
static FROM_LINEAR: LazyLock<Curve> = LazyLock::new(|| Curve::new(srgb::from_linear));

/// A function from 0 to 1 as straight pieces, enough of them to be right to a third of a 16-bit step.
struct Curve(Vec<f32>);

impl Curve {
    const PIECES: usize = 8192;

    fn new(function: fn(f32) -> f32) -> Self {
        Self((0..Self::PIECES + 2).map(|knot| function(knot as f32 / Self::PIECES as f32)).collect())
    }

    #[inline]
    fn at(&self, value: f32) -> f32 {
        let place = value.clamp(0.0, 1.0) * Self::PIECES as f32;
        let knot = place as u16;
        let (low, high) = (self.0[usize::from(knot)], self.0[usize::from(knot) + 1]);
        low + (high - low) * (place - f32::from(knot))
    }
}
