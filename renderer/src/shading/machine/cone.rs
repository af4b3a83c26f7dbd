//! The rays that one point fires.

use std::f32::consts::{PI, TAU};

use glam::{Vec2, Vec3};

use super::kernel::Registers;
use super::noise::{hash, unit};
use crate::shading::channel::Values;
use crate::shading::program::{FAR, Reg, rays};
use crate::shading::{Ray, limits};

pub(super) fn reach(distance: f32) -> f32 {
    if distance >= FAR { f32::INFINITY } else { distance }
}

pub(super) struct Cone {
    /// Along the axis.
    central: Ray,
    pub samples: usize,
    /// The one sample to fire, if not all.
    pub only: Option<usize>,
    /// One less the cosine of the half angle.
    cap: f32,
    cosine_weighted: bool,
    shift: Vec2,
}

/// The inputs of an instruction that traces.
pub(super) struct Cones<'a> {
    inputs: [Values<'a>; rays::INPUTS],
    /// The last half angle, and its cap: it is seldom varying.
    last: (f32, f32),
}

impl<'a> Cones<'a> {
    pub fn new(registers: &'a Registers, inputs: &[Reg]) -> Self {
        Self { inputs: std::array::from_fn(|at| registers.read(inputs[at]).values()), last: (0.0, 0.0) }
    }

    /// `None` where there is no direction to fire in.
    #[inline]
    pub fn at(&mut self, point: usize) -> Option<Cone> {
        let float = |at: usize| self.inputs[at].get(point);
        let triple = |at: usize| Vec3::new(float(at), float(at + 1), float(at + 2));
        let finite = |change: Vec3| if change.is_finite() { change } else { Vec3::ZERO };
        let shift = Vec2::new(float(rays::SHIFT), float(rays::SHIFT + 1));
        let central = Ray {
            point: point as u32,
            origin: Some(triple(rays::ORIGIN)).filter(|origin| origin.is_finite())?,
            direction: triple(rays::AXIS).try_normalize()?,
            max_distance: reach(float(rays::MAX_DISTANCE)),
            shutter: unit(hash(shift.x.to_bits(), shift.y)),
            origin_differentials: [finite(triple(rays::ORIGIN + 3)), finite(triple(rays::ORIGIN + 6))],
            direction_differentials: [finite(triple(rays::AXIS + 3)), finite(triple(rays::AXIS + 6))],
        };
        let cosine_weighted = float(rays::COSINE) != 0.0;
        let angle = float(rays::CONE).min(if cosine_weighted { PI / 2.0 } else { PI }).max(0.0);
        // Rays along one line would all find the same.
        let samples =
            if angle > 0.0 { (float(rays::SAMPLES).ceil() as usize).clamp(1, limits::RAY_SAMPLES) } else { 1 };
        let only = Some(float(rays::ONLY)).filter(|&only| only >= 0.0).map(|only| only as usize % samples);
        if self.last.0 != angle {
            self.last = (angle, 2.0 * (0.5 * angle).sin().powi(2));
        }
        Some(Cone { central, samples, only, cap: self.last.1, cosine_weighted, shift })
    }
}

impl Cone {
    /// Samples lie on a Fibonacci spiral, which covers the cone evenly for any number of them.
    #[inline]
    pub fn ray(&self, sample: usize) -> Ray {
        let (mut ray, cap) = (self.central, self.cap);
        if cap <= 0.0 {
            return ray;
        }
        let (index, count) = (sample as f32, self.samples as f32);
        let outward = (index + self.shift.x) / count;
        let drop = if self.cosine_weighted { 1.0 - (1.0 - outward * cap * (2.0 - cap)).sqrt() } else { outward * cap };
        let around = Vec2::from_angle(TAU * fraction(index * 0.618_034 + self.shift.y)) * (drop * (2.0 - drop)).sqrt();
        let (across, up) = ray.direction.any_orthonormal_pair();
        ray.direction = (ray.direction * (1.0 - drop) + across * around.x + up * around.y).normalize();
        ray.shutter = fraction(ray.shutter + index * 0.754_877_7);

        // Each ray stands for its share of the cone, and is widened to it.
        let spread = (TAU * cap / count).sqrt().min(1.0);
        let [first, second] = ray.direction_differentials;
        let across = first.reject_from_normalized(ray.direction).normalize_or(ray.direction.any_orthonormal_vector());
        let up = ray.direction.cross(across);
        ray.direction_differentials = [first + across * spread, second + up * spread.copysign(up.dot(second))];
        ray
    }
}

/// Of a small positive number, without the call that `f32::fract` is on a plain x86-64.
#[inline]
fn fraction(value: f32) -> f32 {
    value - value as i32 as f32
}
