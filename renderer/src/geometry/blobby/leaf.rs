//! The fields from which a blobby is made. A field's value comes in `w`, with its gradient in `xyz`.

use std::sync::Arc;

use glam::{Affine3A, Vec3, Vec3A, Vec4};

use crate::geometry::Aabb;

/// The height of a point of object space above a repelling ground.
pub type Ground = Arc<dyn Fn(Vec3) -> f32 + Send + Sync>;

pub(super) enum Leaf {
    Constant(f32),
    Blob(Blob),
    Repeller(Repeller),
}

impl Leaf {
    pub fn field(&self, p: Vec3) -> Vec4 {
        match self {
            Self::Constant(value) => Vec4::W * *value,
            Self::Blob(blob) => blob.field(p),
            Self::Repeller(repeller) => repeller.field(p),
        }
    }

    pub fn blob(&self) -> Option<&Blob> {
        if let Self::Blob(blob) = self { Some(blob) } else { None }
    }
}

/// The bump (1 - r²)³ about the origin of its own space, or its convolution with a segment that starts there.
pub(super) struct Blob {
    to_object: Affine3A,
    from_object: Affine3A,
    axis: Vec3A,
    /// Zero for an ellipsoid.
    length: f32,
    pub bound: Aabb,
}

impl Blob {
    /// `None` if it is flat, and so has no field. `end` is in the space in which the radius is 1.
    pub fn new(to_object: Affine3A, end: Vec3) -> Option<Self> {
        let from_object = Some(to_object.inverse()).filter(|inverse| inverse.is_finite() && end.is_finite())?;
        let rows = to_object.matrix3.transpose();
        let reach = Vec3::new(rows.x_axis.length(), rows.y_axis.length(), rows.z_axis.length());
        let ends = Aabb::around([Vec3::ZERO, end].map(|p| to_object.transform_point3(p)));
        let bound = Aabb { min: ends.min - reach, max: ends.max + reach };
        let blob = Self { to_object, from_object, axis: end.normalize_or_zero().into(), length: end.length(), bound };
        bound.size().is_finite().then_some(blob)
    }

    pub fn smallest_radius(&self) -> f32 {
        let rows = self.from_object.matrix3.transpose();
        rows.x_axis.length().max(rows.y_axis.length()).max(rows.z_axis.length()).recip()
    }

    fn field(&self, p: Vec3) -> Vec4 {
        let local = self.from_object.transform_point3a(p.into());
        let along = local.dot(self.axis);
        let across = local - self.axis * along;
        let a = 1.0 - across.length_squared();
        if a <= 0.0 || a.is_nan() {
            return Vec4::ZERO;
        }
        let (value, gradient) = if self.length == 0.0 {
            (a * a * a, across * (-6.0 * a * a))
        } else {
            // Integrals of (a - x²)³ and (a - x²)² along the segment, scaled so that a long one is 1 on its axis.
            let [from, to] = [-along, self.length - along].map(|x| x.clamp(-a.sqrt(), a.sqrt()));
            let cube = |x: f32| x * (a * a * a - x * x * (a * a - x * x * (0.6 * a - x * x / 7.0)));
            let square = |x: f32| x * (a * a - x * x * (2.0 / 3.0 * a - 0.2 * x * x));
            let bump = |x: f32| (a - x * x).powi(3);
            let gradient = across * (-6.0 * (square(to) - square(from))) + self.axis * (bump(from) - bump(to));
            (35.0 / 32.0 * (cube(to) - cube(from)), 35.0 / 32.0 * gradient)
        };
        let columns = &self.from_object.matrix3;
        Vec4::new(columns.x_axis.dot(gradient), columns.y_axis.dot(gradient), columns.z_axis.dot(gradient), value)
    }

    /// Where a point goes when it keeps its place in this blob, and the blob becomes `later`.
    pub fn carry(&self, p: Vec3, later: &Self) -> Vec3 {
        let local = self.from_object.transform_point3a(p.into());
        let share = if self.length > 0.0 { (local.dot(self.axis) / self.length).clamp(0.0, 1.0) } else { 0.0 };
        later.to_object.transform_point3a(local + (later.axis * later.length - self.axis * self.length) * share).into()
    }
}

/// A field that is hugely negative at the ground, swells a little above it, and is zero from `reach` upwards.
pub(super) struct Repeller {
    pub ground: Ground,
    pub reach: f32,
    pub softness: f32,
    pub bulge_height: f32,
    pub bulge: f32,
}

impl Repeller {
    fn value(&self, p: Vec3) -> f32 {
        let height = (self.ground)(p).max(1e-6);
        if height >= self.reach {
            return 0.0;
        }
        let (r, fade) = ((height / self.bulge_height).clamp(0.0, 2.0), height / self.reach);
        (self.bulge * (r * (2.0 - r)).powi(3) - self.softness / height) * (1.0 - fade * fade * (3.0 - 2.0 * fade))
    }

    fn field(&self, p: Vec3) -> Vec4 {
        let step = 0.01 * self.reach.abs().max(1e-6);
        let slope = |axis: Vec3| (self.value(p + axis * step) - self.value(p - axis * step)) / (2.0 * step);
        Vec4::new(slope(Vec3::X), slope(Vec3::Y), slope(Vec3::Z), self.value(p))
    }
}
