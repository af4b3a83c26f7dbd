//! What a bucket's samples saw, and how the surfaces at one sample combine.

use glam::{Vec3, Vec4};

use crate::display::Plane;
use crate::pixels::Pixels;

/// The depth of a sample that saw nothing.
pub(super) const NO_DEPTH: f32 = 1e38;
/// Surfaces less opaque than this are not in depth outputs.
const DEPTH_OPACITY: f32 = 0.996;

/// One surface at one sample.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Surface {
    /// In camera space.
    pub depth: f32,
    pub opacity: Vec3,
    /// A matte surface hides what is behind it, and leaves a hole.
    pub matte: bool,
}

/// The samples of a rectangle of pixels: pixel by pixel in row order, and cell by cell in each.
#[derive(Default)]
pub(crate) struct SampleValues {
    planes: Vec<Plane>,
    /// For each plane, its value at each sample.
    pub values: Vec<Vec<Vec4>>,
    /// Empty if no display wants it.
    pub depths: Vec<f32>,
}

impl SampleValues {
    pub(super) fn new(planes: &[Plane]) -> Self {
        Self { planes: planes.to_vec(), values: vec![Vec::new(); planes.len()], depths: Vec::new() }
    }

    /// Makes all samples empty.
    pub(super) fn reset(&mut self, pixels: Pixels, samples_per_pixel: usize, with_depth: bool) {
        let count = pixels.area() * samples_per_pixel;
        for plane in &mut self.values {
            plane.clear();
            plane.resize(count, Vec4::ZERO);
        }
        self.depths.clear();
        self.depths.resize(if with_depth { count } else { 0 }, NO_DEPTH);
    }

    /// Starts on an empty sample.
    #[inline]
    pub fn composite(&mut self, index: usize) -> Composite<'_> {
        Composite { samples: self, index, transmission: Vec3::ONE, surfaces: 0 }
    }

    /// Whether one opaque surface that is not matte need only set its sample's value in the first plane.
    pub fn is_color_only(&self) -> bool {
        self.planes.len() == 1 && self.depths.is_empty()
    }

    /// Makes a sample's depth the one halfway to the next opaque surface, for the "midpoint" depth filter.
    pub fn set_second_depth(&mut self, index: usize, second: Option<f32>) {
        if let Some(depth) = self.depths.get_mut(index) {
            *depth = second.map_or(NO_DEPTH, |second| 0.5 * (*depth + second));
        }
    }
}

/// Takes the surfaces at one sample from front to back.
pub(crate) struct Composite<'a> {
    samples: &'a mut SampleValues,
    index: usize,
    transmission: Vec3,
    surfaces: u32,
}

impl Composite<'_> {
    /// Adds a surface, whose `value` in each plane (by its index) is as [`Plane::read`] gives it. Tells whether
    /// anything behind it can still be seen.
    #[inline(always)]
    pub fn add(&mut self, surface: Surface, value: impl Fn(usize) -> Vec4) -> bool {
        let SampleValues { planes, values, depths } = &mut *self.samples;
        if let Some(depth) = depths.get_mut(self.index).filter(|_| surface.opacity.min_element() >= DEPTH_OPACITY) {
            *depth = depth.min(surface.depth);
        }
        let covered = self.transmission * surface.opacity;
        let mean = |value: Vec3| value.element_sum() / 3.0;
        if !surface.matte {
            for (number, (plane, values)) in planes.iter().zip(values).enumerate() {
                values[self.index] += match plane {
                    Plane::Color => value(number) * self.transmission.extend(mean(covered)),
                    Plane::Opacity => covered.extend(0.0),
                    Plane::Variable { composited: true, .. } => value(number) * self.transmission.extend(0.0),
                    Plane::Variable { .. } if self.surfaces == 0 => value(number),
                    Plane::Variable { .. } => Vec4::ZERO,
                };
            }
        }
        self.surfaces += u32::from(surface.opacity != Vec3::ZERO);
        self.transmission -= covered;
        self.transmission != Vec3::ZERO
    }
}
