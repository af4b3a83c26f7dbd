//! Where a lookup would read, without reading.

use super::cone::Cone;
use super::{Atlas, latlong};
use crate::filter::Chart;
use crate::{Footprint, Footprint3, Options, TextureInfo, Wrap};

/// What a lookup and its neighbours want of an image.
pub(crate) struct Region {
    /// Along s and t.
    pub levels: [u8; 2],
    /// Whether the source's texels are larger than the footprint.
    pub is_magnified: bool,
    /// The centre, and the corners of the area that the lookup stands for, from 0 to 1.
    pub places: [[f32; 2]; 5],
}

impl Region {
    /// The lookup stands for a square of `side` footprints. `None` where it reads nothing.
    pub(crate) fn plain(info: &TextureInfo, options: &Options, at: &Footprint, side: f32) -> Option<Self> {
        let (atlas, mut nearest) = (Atlas::new(info), None);
        let Some(window) = &atlas.window else {
            return Some(Self::on_chart(info, &atlas.wrapped(options), options, at, side));
        };
        window.for_each_chart(&atlas, options, at, |chart, options, at, _, _| {
            nearest.get_or_insert_with(|| Self::on_chart(info, &chart, options, at, side));
        });
        nearest
    }

    pub(crate) fn environment(info: &TextureInfo, options: &Options, at: &Footprint3, side: f32) -> Self {
        let (atlas, mapped) = (Atlas::new(info), &options.mapped());
        let Some(cube) = &atlas.cube else {
            let chart = atlas.lat_long(options);
            return Self::on_chart(
                info,
                &chart,
                mapped,
                &latlong::Placed::new(info, &chart, options, at).footprint,
                side,
            );
        };
        let (chart, at) = (atlas.chart([[Wrap::Clamp; 2]; 2], mapped), cube.on_image(&Cone::new(at, options)));
        let region = Self::on_chart(info, &chart, mapped, &at, side);
        Self { levels: [region.levels[0].min(region.levels[1]); 2], ..region }
    }

    fn on_chart(info: &TextureInfo, chart: &Chart, options: &Options, at: &Footprint, side: f32) -> Self {
        let place = |[x, y]: [f32; 2]| {
            chart.wrapped([at.s + side * (x * at.dsdx + y * at.dsdy), at.t + side * (x * at.dtdx + y * at.dtdy)])
        };
        let (target, places) = (
            chart.target(&info.rset, options, at),
            [[0.0, 0.0], [-0.5, -0.5], [0.5, -0.5], [-0.5, 0.5], [0.5, 0.5]].map(place),
        );
        Self { levels: target.levels, is_magnified: target.is_magnified, places }
    }
}
