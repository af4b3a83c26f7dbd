//! The values that a picture's displays need at each sample.

use glam::Vec4;

use crate::shading::{Grid, TripleGlobal};

/// Up to four numbers that are filtered for the displays.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Plane {
    /// `Ci` and alpha. It is always the first.
    Color,
    /// `Oi`.
    Opacity,
    /// A global, a primitive variable or a shader's output.
    Variable {
        name: String,
        /// Whether surfaces behind a transparent one show through, as in a colour; otherwise the nearest counts.
        composited: bool,
    },
}

impl Plane {
    /// Appends the plane's value at each of the first `points` points of a shaded grid. What is missing or not finite
    /// is 0. The alpha of [`Plane::Color`] is 1: the film puts in the right one.
    pub fn read(&self, grid: &Grid, points: usize, out: &mut Vec<Vec4>) {
        let (channels, blank) = match self {
            Self::Color => (grid.global(TripleGlobal::Ci), Vec4::W),
            Self::Opacity => (grid.global(TripleGlobal::Oi), Vec4::ZERO),
            Self::Variable { name, .. } => (grid.channels(name).unwrap_or_default(), Vec4::ZERO),
        };
        let start = out.len();
        out.resize(start + points, blank);
        for (axis, channel) in channels.iter().take(4).enumerate() {
            for (point, value) in out[start..].iter_mut().enumerate() {
                value[axis] = channel.get(point);
            }
        }
        for value in &mut out[start..] {
            *value = Vec4::select(value.is_finite_mask(), *value, Vec4::ZERO);
        }
    }
}
