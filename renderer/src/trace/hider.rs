//! `Hider "raytrace"`: one ray for each of the film's samples.

use glam::{Vec3, Vec4};

use super::RayScene;
use super::camera::CameraRays;
use super::group::Hit;
use super::wave::{Need, Receiver, Wave};
use crate::display::Plane;
use crate::film::{Bucket, BucketHider, Film, SampleValues, Surface};
use crate::pixels::Pixels;
use crate::scene::DepthFilter;
use crate::shading::{Grid, RayInfo, ShadingContext, TripleGlobal};

/// About how many rays make one wave.
const WAVE_RAYS: usize = 1024;

pub(crate) struct RayHider<'a> {
    scene: &'a RayScene<'a>,
    film: &'a Film<'a>,
    camera: CameraRays<'a>,
}

impl<'a> RayHider<'a> {
    pub fn new(film: &'a Film<'a>, scene: &'a RayScene<'a>) -> Self {
        Self { scene, film, camera: CameraRays::new(film.world) }
    }
}

/// The surfaces that a wave's rays met, until they are composited.
#[derive(Default)]
pub(crate) struct Layers {
    planes: Vec<Plane>,
    /// The depth of a unit of distance along each ray.
    depth_rates: Vec<f32>,
    transmissions: Vec<Vec3>,
    /// Whether rays go on to a second opaque surface, for its depth.
    want_second: bool,
    /// With the ray, and where its value in the first plane is and how far on that in the next.
    surfaces: Vec<(usize, Surface, [usize; 2])>,
    values: Vec<Vec4>,
    /// Where the current grid's values start.
    start: usize,
}

impl Receiver for Layers {
    fn begin(&mut self, grid: &Grid) {
        self.start = self.values.len();
        self.planes.iter().for_each(|plane| plane.read(grid, grid.layout().shaded_points(), &mut self.values));
    }

    fn receive(&mut self, ray: usize, hit: &Hit, shaded: Option<(&Grid, usize)>) -> bool {
        let Some((grid, point)) = shaded else { return false };
        let opacity = grid.triple(TripleGlobal::Oi, point);
        let opacity = if opacity.is_finite() { opacity.clamp(Vec3::ZERO, Vec3::ONE) } else { Vec3::ZERO };
        let (depth, matte) = (hit.crossing.distance * self.depth_rates[ray], hit.instance.object.attributes.matte);
        self.surfaces.push((
            ray,
            Surface { depth, opacity, matte },
            [self.start + point, grid.layout().shaded_points()],
        ));
        let before = self.transmissions[ray];
        self.transmissions[ray] *= 1.0 - opacity;
        (if self.want_second { before } else { self.transmissions[ray] }) != Vec3::ZERO
    }
}

impl BucketHider for RayHider<'_> {
    type Scratch = Layers;

    fn hide(
        &self,
        bucket: &Bucket,
        layers: &mut Layers,
        shading: &mut ShadingContext,
        samples: &mut SampleValues,
    ) -> bool {
        let (film, count) = (self.film, self.film.sampler.count());
        let wave = Wave { scene: self.scene, info: RayInfo::default(), need: Need::Color };
        layers.planes.clone_from(&film.displays.planes);
        layers.want_second = film.displays.wants_depth && film.world.options.depth_filter == DepthFilter::Midpoint;
        let (side, mut seen) = ((WAVE_RAYS / count).isqrt().max(1) as i32, false);
        for square in bucket.sampled.in_squares(side).iter().take_while(|_| !film.observer.is_cancelled()) {
            let (mut paths, mut places) = (Vec::new(), Vec::new());
            for pixel in Pixels::from(square).scaled(side).intersection(bucket.sampled).iter() {
                paths.extend(film.sampler.pixel(pixel).iter().map(|sample| self.camera.path(pixel, sample)));
                places.extend((0..count).map(|cell| bucket.sampled.index(pixel) * count + cell));
            }
            layers.depth_rates = paths.iter().map(|path| path.probe.direction.z).collect();
            layers.transmissions = vec![Vec3::ONE; paths.len()];
            wave.follow(&paths, shading, layers);

            seen |= !layers.surfaces.is_empty();
            layers.surfaces.sort_by_key(|&(ray, ..)| ray);
            for surfaces in layers.surfaces.chunk_by(|a, b| a.0 == b.0) {
                let (place, mut rest) = (places[surfaces[0].0], surfaces.iter());
                let mut composite = samples.composite(place);
                rest.find(|&&(_, surface, [first, stride])| {
                    !composite.add(surface, |plane| layers.values[first + plane * stride])
                });
                if layers.want_second {
                    samples.set_second_depth(place, rest.next().map(|(_, surface, _)| surface.depth));
                }
            }
            layers.surfaces.clear();
            layers.values.clear();
        }
        seen
    }
}
