//! Environments on the faces of a cube. Each face is a chart, and its neighbours lie beyond its edges.

use std::array::from_fn;

use super::cone::{Cone, combine, dot};
use super::sphere::{Lobe, SphericalKernel, level_within};
use super::{Image, Part, smoothstep};
use crate::filter::{Chart, Face, Filtered, Frame, Real};
use crate::pixel::{Bounds, TexturePixel};
use crate::texture::CubeFace;
use crate::{CubeLayout, Filter, Footprint, Footprint3, Options, TextureInfo, Wrap};

/// Between these standard deviations, in radians, the flat kernel fades into the one on the sphere.
const FADE: [f32; 2] = [0.07, 0.11];
/// On the sphere a face has at least so many texels a side, as its prefilter knew nothing of solid angles.
const LEAST_SIDE: f32 = 8.0;
/// A map whose faces cannot be had this small is always filtered flat, which bounds the time of a lookup.
const MOST_SIDE: f32 = 128.0;

pub(super) struct CubeMap {
    layout: CubeLayout,
    /// Of a face at distance 1.
    half_side: f32,
    frame: Frame,
}

impl CubeMap {
    pub(super) fn new(info: &TextureInfo, layout: CubeLayout, fov: f32) -> Self {
        let (half_side, [width, height, _]) =
            (if fov == 90.0 { 1.0 } else { (0.5 * fov).to_radians().tan() }, info.size());
        Self { layout, half_side, frame: Frame::new(info, [layout.face_size([width, height]); 2], 1.0) }
    }

    fn nearest(&self, cone: &Cone) -> &'static CubeFace {
        let nearer = |a: &'static CubeFace, b: &'static CubeFace| {
            if dot(cone.axis, b.forward) > dot(cone.axis, a.forward) { b } else { a }
        };
        self.layout.faces().iter().fold(&self.layout.faces()[0], nearer)
    }

    fn on_face(&self, cone: &Cone, face: &CubeFace) -> Footprint {
        let depth = dot(cone.axis, face.forward);
        let coordinate = |towards: [f32; 3], scale: f32| {
            let (tangent, scale) = (dot(cone.axis, towards) / depth, scale / self.half_side);
            let gradient = combine([scale / depth, -tangent * scale / depth], [towards, face.forward]);
            (0.5 + scale * tangent, cone.turns.map(|turn| dot(gradient, turn)))
        };
        let ((s, [dsdx, dsdy]), (t, [dtdx, dtdy])) = (coordinate(face.right, 0.5), coordinate(face.up, -0.5));
        Footprint { s, t, dsdx, dtdx, dsdy, dtdy }
    }

    /// The footprint on the nearest face, in the coordinates of the whole image.
    pub(super) fn on_image(&self, cone: &Cone) -> Footprint {
        let face = self.nearest(cone);
        let (at, [across, down]) = (self.on_face(cone, face), self.layout.cells().map(|cells| cells as f32));
        let (s, t) = ((face.cell[0] as f32 + at.s) / across, (face.cell[1] as f32 + at.t) / down);
        Footprint { s, t, dsdx: at.dsdx / across, dtdx: at.dtdx / down, dsdy: at.dsdy / across, dtdy: at.dtdy / down }
    }

    /// `options` are [mapped](Options::mapped) ones.
    fn chart(&self, image: &Image, face: &CubeFace, edge: Wrap, options: &Options) -> Chart {
        let face = Face { layout: self.layout, cell: face.cell };
        Chart::new(&self.frame, &image.texture.rset, [[edge; 2]; 2], Some(face), options)
    }

    pub(super) fn sample(
        &self,
        image: &Image,
        (options, part): (&Options, Part),
        pixels: &mut TexturePixel,
        at: &Footprint3,
    ) -> Filtered {
        let (cone, options) = (Cone::new(at, options), &options.mapped());
        let share =
            if options.filter == Filter::Closest { 0.0 } else { smoothstep(FADE[0], FADE[1], cone.variance().sqrt()) };
        let result = match (share > 0.0).then(|| self.on_sphere(image, (options, part), pixels, &cone)).flatten() {
            Some(spherical) if share < 1.0 => {
                self.flat(image, (options, part), pixels, &cone).towards(spherical, share)
            }
            Some(spherical) => spherical,
            None => self.flat(image, (options, part), pixels, &cone),
        };
        result.map(|value| value.within(f32::MAX))
    }

    /// Filters every face that the cone touches in that face's own plane, and divides by what was covered in all. Each
    /// face's part fades to nothing before it is left out, so edges and corners have no seam.
    fn flat(
        &self,
        image: &Image,
        (options, part): (&Options, Part),
        pixels: &mut TexturePixel,
        cone: &Cone,
    ) -> Filtered {
        let mut on_face = |face, edge, at: &Footprint| {
            image.filter(&image.state(self.chart(image, face, edge, options), part), options).sample::<1>(pixels, at)[0]
        };
        if matches!(options.filter, Filter::Closest | Filter::Stochastic) {
            // A filter that takes one texel stays on the nearest face, where it cannot miss.
            return on_face(self.nearest(cone), Wrap::Clamp, &self.on_face(cone, self.nearest(cone)));
        }
        let (facing, mut sum) = (|face: &CubeFace| dot(cone.axis, face.forward), Filtered::default());
        for face in self.layout.faces().iter().filter(|face| facing(face) >= 0.02) {
            let at = self.on_face(cone, face);
            let width = [at.dsdx, at.dtdx, at.dsdy, at.dtdy].iter().map(|change| change * change).sum::<f32>().sqrt();
            let reach = 0.5 + 3.0 * (1.0 / self.frame.size[0] + width);
            if (at.s - 0.5).abs() < reach && (at.t - 0.5).abs() < reach {
                sum = sum.plus(on_face(face, Wrap::Black, &at), facing(face).powi(3));
            }
        }
        sum.covered()
    }

    /// `None` if the map has no member to do that on.
    fn on_sphere(
        &self,
        image: &Image,
        (options, part): (&Options, Part),
        pixels: &mut TexturePixel,
        cone: &Cone,
    ) -> Option<Filtered> {
        let (frame, span) = (&self.frame, 2.0 * self.half_side);
        let lobe = Lobe::new(cone, span / frame.size[0], f32::INFINITY);
        let level = level_within(span / frame.size[0], lobe.largest_texel(frame).min(span / LEAST_SIDE));
        let chosen =
            self.chart(image, self.nearest(cone), Wrap::Clamp, options).search(&image.texture.rset, [level; 2]);
        let side = Some(chosen.extent[0]).filter(|&side| side <= MOST_SIDE)?;
        let texel = span / (side - frame.border).max(1.0);
        let kernel = lobe.on_member(frame, texel, chosen.scale[0]);
        // Where faces overlap, or share the samples on their borders, each counts only up to its edge.
        let place = |index: u32| (index as f32 + 0.5 - 0.5 * side) * texel;
        let inside = |place: f32| ((1.0 - place.abs()) / texel + 0.5).at_least(0.0).at_most(1.0);

        let mut sum = Filtered::default();
        // No part of a face is further than this from its centre.
        let corner = 2.0f32.sqrt().atan();
        for face in self.layout.faces().iter().filter(|face| {
            dot(cone.axis, face.forward).acos() - corner < kernel.reach || face.forward == self.nearest(cone).forward
        }) {
            let [forward, right, up] = [face.forward, face.right, face.up].map(|vector| kernel.parts(vector));
            let weigh = |[column, row]: [u32; 2], table: &mut [_]| {
                for (y, weights) in (row..).map(place).zip(table) {
                    *weights = SphericalKernel::weights(|lane| {
                        let x = place(column + lane as u32);
                        let per_length = 1.0 / (1.0 + x * x + y * y).sqrt();
                        let parts = from_fn(|part| (forward[part] + x * right[part] - y * up[part]) * per_length);
                        (parts, inside(x) * inside(y) * per_length * per_length * per_length)
                    });
                }
            };
            let bounds = Bounds { first: [0; 2], size: [side as u32; 2] };
            let state = image.state(self.chart(image, face, Wrap::Clamp, options), part);
            sum = sum.plus(image.filter(&state, options).sum_weighted(pixels, chosen.index, bounds, weigh), 1.0);
        }
        (sum.weight > 0.0).then(|| sum.covered())
    }
}
