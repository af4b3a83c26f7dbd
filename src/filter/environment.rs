//! Lookups by direction, in lat-long and cube maps.

use std::f32::consts::{PI, TAU};

use super::kernel::Real;
use super::lookup::{Face, Filtered, Lookup};
use crate::pixel::TexturePixel;
use crate::texture::CubeFace;
use crate::{CubeLayout, Filter, Footprint, Footprint3, Options, Result, UpAxis, Wrap};

/// How many lookups around a pole give its value.
const POLE_SAMPLES: usize = 8;
/// Near a pole a footprint is stretched along s by no more than this: the rows there hold little that is new.
const LONGEST_STRETCH: f32 = 16.0;

fn dot(a: [f32; 3], b: [f32; 3]) -> f32 {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}

/// Of a cube's face at distance 1.
fn half_side(fov: f32) -> f32 {
    if fov == 90.0 { 1.0 } else { (0.5 * fov).to_radians().tan() }
}

/// A unit direction, and how far it turns for each pixel and through the blur.
pub(super) struct Cone {
    axis: [f32; 3],
    turns: [[f32; 3]; 2],
    blur: f32,
}

impl Cone {
    pub(super) fn new(footprint: &Footprint3, options: &Options) -> Self {
        // Scaling by the largest component first keeps the squares finite and above zero.
        let largest = footprint.p.iter().fold(0.0f32, |largest, value| largest.max(value.abs()));
        let scaled = footprint.p.map(|value| value / largest);
        let (scaled, largest) =
            if scaled.iter().all(|v| v.is_finite()) { (scaled, largest) } else { ([0.0, 0.0, 1.0], 1.0) };
        let length = dot(scaled, scaled).sqrt();
        let width = 0.5 * (options.width[0] + options.width[1]) / (length * largest);
        let turn = |change: [f32; 3]| change.map(|value| (value * width).within(TAU));
        let blur = (0.5 * (options.blur[0] + options.blur[1])).at_least(0.0).at_most(TAU);
        Self { axis: scaled.map(|value| value / length), turns: [turn(footprint.dpdx), turn(footprint.dpdy)], blur }
    }

    /// The options for footprints that this module makes, which hold the width and the blur already.
    pub(super) fn mapped_options(options: &Options, wrap: [Wrap; 2]) -> Options {
        let wrap = [Some(wrap[0]), Some(wrap[1]), None];
        Options { wrap, blur: [0.0; 3], width: [1.0; 3], flip_t: false, ..options.clone() }
    }

    /// The footprint at `position` on a chart whose coordinates change by `gradients` with the direction.
    fn on_chart(&self, [s, t]: [f32; 2], [per_s, per_t]: [[f32; 3]; 2]) -> Footprint {
        let [[dsdx, dtdx], [dsdy, dtdy]] = self.turns.map(|turn| [dot(per_s, turn), dot(per_t, turn)]);
        if self.blur == 0.0 {
            return Footprint { s, t, dsdx, dtdx, dsdy, dtdy };
        }
        // Two derivatives with the covariance of the old ones and the blur together.
        let blur = self.blur * self.blur;
        let ss = dsdx * dsdx + dsdy * dsdy + blur * dot(per_s, per_s);
        let st = dsdx * dtdx + dsdy * dtdy + blur * dot(per_s, per_t);
        let tt = dtdx * dtdx + dtdy * dtdy + blur * dot(per_t, per_t);
        let dsdx = ss.sqrt().max(f32::MIN_POSITIVE);
        Footprint { s, t, dsdx, dtdx: st / dsdx, dsdy: 0.0, dtdy: (tt - (st / dsdx).powi(2)).at_least(0.0).sqrt() }
    }

    pub(super) fn on_lat_long(&self, up: UpAxis) -> Footprint {
        // Longitude is measured from `front` towards `side`.
        let [front, side, pole] = match up {
            UpAxis::Y => [[0.0, 0.0, 1.0], [-1.0, 0.0, 0.0], [0.0, 1.0, 0.0]],
            UpAxis::Z => [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]],
        };
        let (forward, sideways, height) = (dot(self.axis, front), dot(self.axis, side), dot(self.axis, pole));
        let ring = (forward * forward + sideways * sideways).sqrt();
        let (cos, sin) = if ring > 1e-15 { (forward / ring, sideways / ring) } else { (1.0, 0.0) };
        let stretch = (1.0 / ring).at_most(LONGEST_STRETCH);
        let per_s = [0, 1, 2].map(|at| (side[at] * cos - front[at] * sin) * stretch / TAU);
        let per_t = [0, 1, 2].map(|at| ((front[at] * cos + side[at] * sin) * height - pole[at] * ring) / PI);
        self.on_chart([sideways.atan2(forward) / TAU + 0.5, ring.atan2(height) / PI], [per_s, per_t])
    }

    /// The footprint on the nearest face, in the coordinates of the whole image.
    pub(super) fn on_cube(&self, layout: CubeLayout, fov: f32) -> Footprint {
        let nearer = |a: &'static CubeFace, b: &'static CubeFace| {
            if dot(self.axis, b.forward) > dot(self.axis, a.forward) { b } else { a }
        };
        let face = layout.faces().iter().fold(&layout.faces()[0], nearer);
        let (at, [across, down]) = (self.on_face(face, half_side(fov)), layout.cells().map(|cells| cells as f32));
        let (s, t) = ((face.cell[0] as f32 + at.s) / across, (face.cell[1] as f32 + at.t) / down);
        Footprint { s, t, dsdx: at.dsdx / across, dtdx: at.dtdx / down, dsdy: at.dsdy / across, dtdy: at.dtdy / down }
    }

    fn on_face(&self, face: &CubeFace, half_side: f32) -> Footprint {
        let depth = dot(self.axis, face.forward);
        let coordinate = |towards: [f32; 3], scale: f32| {
            let (tangent, scale) = (dot(self.axis, towards) / depth, scale / half_side);
            (0.5 + scale * tangent, [0, 1, 2].map(|at| (towards[at] - tangent * face.forward[at]) * scale / depth))
        };
        let ((s, per_s), (t, per_t)) = (coordinate(face.right, 0.5), coordinate(face.up, -0.5));
        self.on_chart([s, t], [per_s, per_t])
    }
}

/// How much of the pole's own value a lat-long lookup takes: all at the pole, where s means nothing, and none from a
/// footprint's width away, or a texel's if that is more.
pub(super) fn pole_share(footprint: &Footprint, height: u32) -> f32 {
    let reach = (footprint.dtdx.powi(2) + footprint.dtdy.powi(2) + (height as f32).powi(-2)).sqrt().at_most(0.5);
    let nearness = (1.0 - footprint.t.min(1.0 - footprint.t) / reach).at_least(0.0);
    nearness * nearness * (3.0 - 2.0 * nearness)
}

/// A lat-long lookup that has a share of the pole.
pub(super) fn near_pole(
    lookup: &Lookup,
    pixels: &mut TexturePixel,
    options: &Options,
    at: &Footprint,
) -> Result<Filtered> {
    let stretch = (1.0 / (at.t * PI).sin().abs()).at_most(LONGEST_STRETCH);
    let (along_s, along_t) = (at.dsdx.hypot(at.dsdy) * 2.0 / stretch, at.dtdx.hypot(at.dtdy));
    // The ring's width must not depend on the side that the pole is neared from.
    let width = along_s.hypot(along_t) * std::f32::consts::FRAC_1_SQRT_2;
    let mut pole = Filtered::default();
    for step in 0..POLE_SAMPLES {
        let around = Footprint::upright(
            (step as f32 + 0.5) / POLE_SAMPLES as f32,
            at.t.round(),
            width * LONGEST_STRETCH / 2.0,
            width,
        );
        pole = pole.plus(lookup.sample(pixels, options, &around)?, 1.0);
    }
    let share = pole_share(at, lookup.channels.texture.info.size()[1]);
    Ok(lookup.sample(pixels, options, at)?.towards(pole.covered(), share))
}

/// Filters every face that the cone touches in that face's own plane, with black around it, and divides by what was
/// covered in all. Each face's part fades to nothing before it is left out, so edges and corners have no seam.
pub(super) fn cube(
    lookup: &Lookup,
    pixels: &mut TexturePixel,
    options: &Options,
    (layout, fov): (CubeLayout, f32),
    cone: &Cone,
) -> Result<Filtered> {
    let half_side = half_side(fov);
    let [width, height, _] = lookup.channels.texture.info.size();
    let texel = 1.0 / layout.face_size([width, height]) as f32;
    let facing = |face: &CubeFace| dot(cone.axis, face.forward);
    let nearest = layout.faces().iter().map(facing).fold(0.0, f32::max);
    let least_facing = if takes_one_texel(options.filter) { nearest } else { 0.02 };
    let mut sum = Filtered::default();
    for face in layout.faces().iter().filter(|face| facing(face) >= least_facing) {
        let at = cone.on_face(face, half_side);
        let reach = 0.5 + 3.0 * (texel + at.derivatives().iter().map(|change| change * change).sum::<f32>().sqrt());
        if (at.s - 0.5).abs() < reach && (at.t - 0.5).abs() < reach {
            let on_face = Lookup { face: Some(&Face { layout, cell: face.cell }), ..*lookup };
            sum = sum.plus(on_face.sample(pixels, options, &at)?, facing(face).powi(3));
        }
    }
    Ok(sum.covered())
}

/// A filter that takes one texel stays on the nearest face, where it cannot miss.
pub(super) fn cube_wrap(filter: Filter) -> Wrap {
    if takes_one_texel(filter) { Wrap::Clamp } else { Wrap::Black }
}

fn takes_one_texel(filter: Filter) -> bool {
    matches!(filter, Filter::Closest | Filter::Stochastic)
}
