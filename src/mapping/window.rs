//! Images whose texels do not just fill the range from 0 to 1: cropped ones, and those with overscan.
//!
//! Positions and wrap modes refer to the display window, while the members span the data window. Around a cropped image
//! lies black, and beyond that its next copy, which is another chart.

use std::array::from_fn;

use smallvec::{SmallVec, smallvec};

use super::{Atlas, Image, Part, smoothstep};
use crate::filter::{Chart, Filtered, PIXEL_SIGMA, Real};
use crate::pixel::TexturePixel;
use crate::{Footprint, Options, TextureInfo, Wrap};

/// In sizes of the data window. A footprint may be far wider than a small crop, and still not reach its next copy.
pub(super) const WIDEST_FOOTPRINT: f32 = 16.0;
/// Between these standard deviations, in periods, the copies fade into their mean.
const FADE: [f32; 2] = [0.35, 0.5];
/// No kernel reaches further than so many of the footprint's greater standard deviation, and so many texels.
const REACH: (f32, f32) = (8.0, 3.0);
/// How many copies on each side a kernel can reach before they have faded.
const COPIES: i32 = 4;

pub(super) struct DataWindow([AxisWindow; 2]);

#[derive(Clone, Copy)]
struct AxisWindow {
    /// A position in the display window becomes `scale * position + offset` in the data window.
    scale: f32,
    offset: f32,
    /// The size of the display window in texels.
    texels: f32,
    /// How many texels the data reach beyond it, before and after. They are negative where the image is cropped.
    overscan: [i64; 2],
}

/// One copy of the data window, along one axis.
#[derive(Clone, Copy)]
struct Placement {
    position: f32,
    /// The derivative of that by the position in the display window.
    scale: f32,
    edges: [Wrap; 2],
    weight: f32,
}

impl DataWindow {
    /// `None` where the texels are just the display window.
    pub(super) fn of(info: &TextureInfo) -> Option<Self> {
        let display = info.display_window?;
        let axes = from_fn(|axis| {
            let (size, texels) = (info.size()[axis], display.size[axis]);
            let before = i64::from(display.origin[axis]) - i64::from(info.data_origin[axis]);
            let overscan = [before, i64::from(size) - i64::from(texels) - before];
            AxisWindow {
                scale: texels as f32 / size as f32,
                offset: before as f32 / size as f32,
                texels: texels as f32,
                overscan,
            }
        });
        axes.iter().any(|axis: &AxisWindow| axis.overscan != [0; 2]).then_some(Self(axes))
    }

    /// Visits each chart that a footprint may reach, the nearest first. It gives the footprint there, the chart's weight,
    /// and the derivatives of its s and t by the lookup's.
    pub(super) fn for_each_chart(
        &self,
        atlas: &Atlas,
        options: &Options,
        at: &Footprint,
        mut visit: impl FnMut(Chart, &Options, &Footprint, f32, [f32; 2]),
    ) {
        let ([position, dx, dy], wraps) = (bytemuck::cast::<_, [[f32; 2]; 3]>(*at), atlas.wraps(options));
        let sigmas: [f32; 2] = from_fn(|axis| {
            let own = (dx[axis].hypot(dy[axis]) * options.width[axis]).abs();
            (PIXEL_SIGMA * (own + options.blur[axis].abs())).at_least(0.0).at_most(1e6)
        });
        let texel = atlas.wrapped(options).finest.scale.into_iter().fold(1.0, |texel, scale| scale.recip().max(texel));
        let reach = REACH.0 * (sigmas[0] * self.0[0].texels).max(sigmas[1] * self.0[1].texels) + REACH.1 * texel;
        let (position, flip) = if options.flip_t { ([position[0], 1.0 - position[1]], -1.0) } else { (position, 1.0) };
        let [columns, rows] = from_fn(|axis| {
            self.0[axis].placements(wraps[axis], position[axis], sigmas[axis], reach / self.0[axis].texels)
        });
        for (down, across) in rows.iter().flat_map(|down| columns.iter().map(move |across| (down, across))) {
            let [per_s, per_t] = [across.scale, down.scale * flip];
            let (s, t) = (across.position, down.position);
            let mapped =
                Footprint { s, t, dsdx: dx[0] * per_s, dtdx: dx[1] * per_t, dsdy: dy[0] * per_s, dtdy: dy[1] * per_t };
            let options = Options {
                flip_t: false,
                blur: [options.blur[0] * per_s, options.blur[1] * per_t, 0.0],
                ..options.clone()
            };
            visit(
                atlas.chart([across.edges, down.edges], &options),
                &options,
                &mapped,
                across.weight * down.weight,
                [per_s, per_t],
            );
        }
    }

    pub(super) fn sample<const K: usize>(
        &self,
        image: &Image,
        (options, part @ (swizzle, group)): (&Options, Part),
        pixels: &mut TexturePixel,
        at: &Footprint,
        out: &mut [f32],
    ) {
        let mut sum = [Filtered::default(); K];
        self.for_each_chart(&image.atlas, options, at, |chart, options, at, weight, [per_s, per_t]| {
            let own = image.filter(&image.state(chart, part), options).sample::<K>(pixels, at);
            sum = from_fn(|index| sum[index].plus(own[index], weight * [1.0, per_s, per_t][index]));
        });
        swizzle.write(group, &sum.map(|sum| sum.map(|value| value.within(f32::MAX))), out);
    }
}

impl AxisWindow {
    /// `sigma` and `reach` are the footprint's, in display windows.
    fn placements(&self, wrap: Wrap, position: f32, sigma: f32, reach: f32) -> SmallVec<[Placement; 4]> {
        let placed = |position: f32, direction: f32, edges, weight| Placement {
            position: position * self.scale + self.offset,
            scale: direction * self.scale,
            edges,
            weight,
        };
        let has_overscan = self.overscan.iter().any(|&texels| texels > 0);
        // Overscan is there to give the filter support, so it does not fade where even that runs out.
        let clamped = self.overscan.map(|texels| if texels >= 0 { Wrap::Clamp } else { Wrap::Black });
        let period = match wrap {
            _ if self.overscan == [0; 2] => return smallvec![placed(position, 1.0, [wrap; 2], 1.0)],
            Wrap::Black if clamped == [Wrap::Clamp; 2] => {
                let only = placed(position, 1.0, clamped, 1.0);
                return (0.0..=1.0).contains(&only.position).then_some(only).into_iter().collect();
            }
            Wrap::Black => return smallvec![placed(position, 1.0, [Wrap::Black; 2], 1.0)],
            Wrap::Clamp if has_overscan && clamped.contains(&Wrap::Black) && !(0.0..=1.0).contains(&position) => {
                return smallvec![placed(position.clamp(0.0, 1.0), 1.0, clamped, 1.0)];
            }
            Wrap::Clamp => return smallvec![placed(position, 1.0, clamped, 1.0)],
            Wrap::Periodic => 1.0,
            Wrap::Mirror => 2.0,
        };

        let (position, faded) =
            (position.rem_euclid(period).at_least(0.0), smoothstep(FADE[0], FADE[1], sigma / period));
        let (mut all, nearest) = (SmallVec::new(), position as i32);
        // Copies with overscan overlap, so only the nearest is taken.
        let (others, edges) = if has_overscan { (0, clamped) } else { (2 * COPIES, [Wrap::Black; 2]) };
        for copy in (0..=others).map(|step| nearest + if step % 2 == 0 { step / 2 } else { -1 - step / 2 }) {
            let (within, is_turned) = (position - copy as f32, wrap == Wrap::Mirror && copy % 2 != 0);
            let own = if is_turned {
                placed(1.0 - within, -1.0, edges, 1.0 - faded)
            } else {
                placed(within, 1.0, edges, 1.0 - faded)
            };
            if faded < 1.0 && (has_overscan || (own.position - 0.5).abs() < 0.5 + reach * self.scale) {
                all.push(own);
            }
        }
        if faded > 0.0 {
            // A footprint as wide as the data gives their mean, which is then thinned by the black between the copies.
            let cropped: i64 = self.overscan.iter().map(|&texels| -texels.min(0)).sum();
            let weight = faded * (1.0 - cropped as f32 / self.texels).max(0.0);
            all.push(Placement { position: 0.5, scale: 1.0 / sigma, edges: [Wrap::Periodic; 2], weight });
        }
        all
    }
}
