//! The pixel filter.

use std::f32::consts::PI;

use glam::Vec2;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum FilterShape {
    Box,
    Triangle,
    Gaussian,
    CatmullRom,
    SeparableCatmullRom,
    Mitchell,
    Sinc,
    Lanczos,
    BlackmanHarris,
    Disk,
}

impl FilterShape {
    pub fn from_name(name: &str) -> Option<Self> {
        Some(match name {
            "box" => Self::Box,
            "triangle" => Self::Triangle,
            "gaussian" => Self::Gaussian,
            "catmull-rom" | "catrom" => Self::CatmullRom,
            "separable-catmull-rom" => Self::SeparableCatmullRom,
            "mitchell" => Self::Mitchell,
            "sinc" => Self::Sinc,
            "lanczos" => Self::Lanczos,
            "blackman-harris" => Self::BlackmanHarris,
            "disk" => Self::Disk,
            _ => return None,
        })
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct PixelFilter {
    pub shape: FilterShape,
    /// In pixels, from side to side.
    pub width: Vec2,
}

impl Default for PixelFilter {
    fn default() -> Self {
        Self { shape: FilterShape::Gaussian, width: Vec2::splat(2.0) }
    }
}

/// Mitchell and Netravali's family of cubics, which reach to 2.
fn cubic(x: f32, b: f32, c: f32) -> f32 {
    let coefficients = match x {
        ..1.0 => [12.0 - 9.0 * b - 6.0 * c, -18.0 + 12.0 * b + 6.0 * c, 0.0, 6.0 - 2.0 * b],
        1.0..2.0 => [-b - 6.0 * c, 6.0 * b + 30.0 * c, -12.0 * b - 48.0 * c, 8.0 * b + 24.0 * c],
        _ => [0.0; 4],
    };
    coefficients.iter().fold(0.0, |sum, coefficient| sum * x + coefficient)
}

fn sinc(x: f32) -> f32 {
    if x < 1e-4 { 1.0 } else { (PI * x).sin() / (PI * x) }
}

impl PixelFilter {
    /// The weight at `offset` pixels from the middle, to no particular scale.
    pub fn weight(&self, offset: Vec2) -> f32 {
        let pixels = offset.abs();
        // From 0 in the middle to 1 at the edge.
        let reach = pixels * 2.0 / self.width;
        if reach.max_element() > 1.0 {
            return 0.0;
        }
        match self.shape {
            FilterShape::Box => 1.0,
            FilterShape::Triangle => (1.0 - reach).element_product(),
            FilterShape::Gaussian => (-2.0 * reach.length_squared()).exp(),
            FilterShape::CatmullRom => cubic(pixels.length(), 0.0, 0.5),
            FilterShape::SeparableCatmullRom => pixels.map(|x| cubic(x, 0.0, 0.5)).element_product(),
            FilterShape::Mitchell => reach.map(|x| cubic(2.0 * x, 1.0 / 3.0, 1.0 / 3.0)).element_product(),
            FilterShape::Sinc => (pixels.map(sinc) * reach.map(|x| (0.5 * PI * x).cos())).element_product(),
            FilterShape::Lanczos => (pixels.map(sinc) * reach.map(sinc)).element_product(),
            FilterShape::BlackmanHarris => {
                let terms = [0.35875, 0.48829, 0.14128, 0.01168];
                let window = |x: f32| terms.iter().zip(0u8..).map(|(a, n)| a * (PI * x * f32::from(n)).cos()).sum();
                reach.map(window).element_product()
            }
            FilterShape::Disk => f32::from(reach.length_squared() <= 1.0),
        }
    }
}
