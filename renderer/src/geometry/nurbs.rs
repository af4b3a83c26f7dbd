//! NURBS surfaces.

use std::sync::Arc;

use super::error::{Result, finite, require};
use super::tensor::{Span, Spline, TensorMesh};
use super::trim::{TrimCurves, TrimRegion};
use super::variable::take_homogeneous;
use super::{Primitive, Rect, Variable};

/// Higher orders than this are refused: the cost of a span grows with the fourth power.
const MAX_ORDER: i32 = 32;

/// One direction of a `NuPatch`, or a trim curve.
#[derive(Clone, Copy, Debug)]
pub struct KnotAxis<'a> {
    /// The number of control points.
    pub count: i32,
    pub order: i32,
    pub knots: &'a [f32],
    pub min: f32,
    pub max: f32,
}

impl KnotAxis<'_> {
    /// The spans between `min` and `max`, and that range in knot values. The shaders' parameter goes from 0 to 1 over it.
    pub(super) fn spline(&self) -> Result<(Spline, [f32; 2])> {
        let Self { count, order, knots, min, max } = *self;
        require!((2..=MAX_ORDER).contains(&order), "the order is {order}, and must be from 2 to {MAX_ORDER}");
        require!(count >= order, "order {order} needs at least {order} control points, but there are {count}");
        let (count, order) = (count as usize, order as usize);
        require!(knots.len() >= count + order, "{} knots are needed, but there are {}", count + order, knots.len());
        let knots = &knots[..count + order];
        finite("a knot vector", knots)?;
        finite("a parameter range", &[min, max])?;
        require!(knots.is_sorted(), "the knots decrease");
        let (min, max) = (min.max(knots[order - 1]), max.min(knots[count]));
        require!(min < max, "the parameter range {} to {} holds no part of the knots' range", self.min, self.max);

        let segments = count - order + 1;
        let span = |segment: usize| {
            let ends = [knots[segment + order - 1].max(min), knots[segment + order].min(max)];
            let range = ends.map(|end| (end - min) / (max - min));
            let to_bezier = || to_bezier(&knots[segment..segment + 2 * order], ends);
            (range[0] < range[1]).then(|| Span { first: segment, segment, range, to_bezier: to_bezier() })
        };
        let spans = (0..segments).filter_map(span).collect();
        let spline =
            Spline { order, control_count: count, uniform_count: segments, varying_count: segments + 1, spans };
        Ok((spline, [min, max]))
    }
}

/// Bézier point i of a span is its blossom at `ends[1]`, i times, and otherwise `ends[0]`. This runs de Boor's
/// algorithm backwards, on the weights.
fn to_bezier(knots: &[f32], ends: [f32; 2]) -> Arc<[f64]> {
    let order = knots.len() / 2;
    let row = |i: usize| {
        let mut weights = vec![0.0; order];
        weights[order - 1] = 1.0;
        for level in (1..order).rev() {
            let t = f64::from(ends[usize::from(level <= i)]);
            for k in level..order {
                let (low, high) = (f64::from(knots[k]), f64::from(knots[k + order - level]));
                let share = (t - low) / (high - low);
                weights[k - 1] += weights[k] * (1.0 - share);
                weights[k] *= share;
            }
        }
        weights
    };
    (0..order).flat_map(row).collect()
}

impl Primitive {
    /// `NuPatch`, with the current `TrimCurve` if there is one.
    pub fn nu_patch(u: KnotAxis, v: KnotAxis, trim: Option<&TrimCurves>, mut variables: Vec<Variable>) -> Result<Self> {
        // The points come first, as a span costs far more than its knot.
        let points =
            take_homogeneous(&mut variables, (u.count.max(0) as usize).saturating_mul(v.count.max(0) as usize))?;
        let ((u, across), (v, down)) = (u.spline()?, v.spline()?);
        let domain = Rect { min: [across[0], down[0]].into(), max: [across[1], down[1]].into() };
        let trim = trim.and_then(|curves| TrimRegion::new(curves, domain));
        Self::tensor(TensorMesh::new(u, v, points, trim), variables)
    }
}
