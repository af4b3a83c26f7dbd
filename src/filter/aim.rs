//! Where a lookup would read, without reading.

use super::environment::Cone;
use super::kernel::{Both, Pair};
use super::plan::Plan;
use super::spread_of;
use super::window::DataWindow;
use crate::{Footprint, Footprint3, Kind, Options, TextureInfo, Wrap};

/// The variance of a footprint of one texel, along both axes together.
const ONE_TEXEL: f32 = 0.5;

/// What a lookup and its neighbours want of an image.
pub(crate) struct Aim {
    /// Along s and t.
    pub levels: [u8; 2],
    /// Whether the source's texels are larger than the footprint.
    pub is_magnified: bool,
    /// The centre, and the corners of the area that the lookup stands for, from 0 to 1.
    pub places: [[f32; 2]; 5],
}

impl Aim {
    /// The lookup stands for a square of `side` footprints. `None` where it reads nothing.
    pub(crate) fn plain(info: &TextureInfo, options: &Options, at: &Footprint, side: f32) -> Option<Self> {
        if !DataWindow::is_needed(info) {
            return Some(Self::on_image(info, options, at, side));
        }
        let window = DataWindow::new(info, options);
        Some(Self::on_image(info, &window.options, &window.map(at)?, side))
    }

    pub(crate) fn environment(info: &TextureInfo, options: &Options, at: &Footprint3, side: f32) -> Self {
        let (cone, mapped) = (Cone::new(at, options), |wrap| Cone::mapped_options(options, [wrap, Wrap::Clamp]));
        let Kind::Cube { layout, fov } = info.kind else {
            return Self::on_image(info, &mapped(Wrap::Periodic), &cone.on_lat_long(options.up), side);
        };
        let aim = Self::on_image(info, &mapped(Wrap::Clamp), &cone.on_cube(layout, fov), side);
        Self { levels: [aim.levels[0].min(aim.levels[1]); 2], ..aim }
    }

    fn on_image(info: &TextureInfo, options: &Options, at: &Footprint, side: f32) -> Self {
        let plan = Plan::of_image(info, options);
        let spread = spread_of(&plan, at);
        let place = |[x, y]: [f32; 2]| {
            let moved = [at.s + side * (x * at.dsdx + y * at.dsdy), at.t + side * (x * at.dtdx + y * at.dtdy)];
            let position = plan.position(Both::<f32>::of(&moved)).split();
            [0, 1].map(|axis| match plan.wrap[axis] {
                Wrap::Mirror => position[axis].min(2.0 - position[axis]).clamp(0.0, 1.0),
                _ => position[axis].clamp(0.0, 1.0),
            })
        };
        Self {
            levels: spread.filter(&plan).levels(&plan).map(|level| level.clamp(0, 32) as u8),
            is_magnified: spread.size(&plan) < ONE_TEXEL,
            places: [[0.0, 0.0], [-0.5, -0.5], [0.5, -0.5], [-0.5, 0.5], [0.5, 0.5]].map(place),
        }
    }
}
