//! Answers the ray queries of shaders.

use glam::{Mat4, Vec3};

use super::RayScene;
use super::beam::{Departure, Probe};
use super::group::Hit;
use super::shade::Differentials;
use super::wave::{Need, Path, Receiver, Wave};
use crate::hash::hash;
use crate::scene::{Content, Motion, Object, ObjectHost};
use crate::shading::{
    Grid, Ray, RayGoal, RayInfo, RayKind, RayQuery, RayResults, ShadingContext, Tracer, TripleGlobal,
};

/// The limit on `Option "trace" "maxdepth"`: each level takes some of the stack.
pub(crate) const MAX_DEPTH: f32 = 32.0;
const DEFAULT_DEPTH: f32 = 10.0;
const DEFAULT_SPECULAR_DEPTH: f32 = 4.0;
const DEFAULT_DIFFUSE_DEPTH: f32 = 1.0;
/// However wide a ray is, it sees geometry at least this finely, in radians.
const WIDEST_SPREAD: f32 = 0.05;
/// Shadows and reflections see displacement through cells this many times wider than the camera does.
const COARSENESS: f32 = 3.0;
/// A ray that lets less than this through is taken as blocked.
const LEAST_TRANSMISSION: f32 = 1.0 / 2048.0;

/// Traces the rays that one object's shaders fire.
pub(crate) struct ObjectTracer<'a> {
    pub(super) scene: &'a RayScene<'a>,
    pub(super) object: &'a Object,
    /// The rays that found the points being shaded.
    pub(super) found_by: RayInfo<'a>,
}

impl ObjectTracer<'_> {
    /// The object's host, with this tracer.
    pub fn host(&self) -> ObjectHost<'_> {
        let mut host = ObjectHost::new(self.scene.world, self.object);
        host.tracer = Some(self);
        host.ray = self.found_by;
        host
    }

    /// Whether rays of this kind would go past a depth limit. Shadow rays fire no others, and have none.
    fn is_too_deep(&self, kind: RayKind) -> bool {
        let (options, attributes) = (&self.scene.world.options.named, &self.object.attributes.named);
        let RayInfo { depth, diffuse_depth, .. } = self.found_by;
        let (own_depth, own_limit) = match kind {
            RayKind::Transmission => return false,
            RayKind::Diffuse => {
                (diffuse_depth, attributes.number("trace:maxdiffusedepth").unwrap_or(DEFAULT_DIFFUSE_DEPTH))
            }
            _ => (depth - diffuse_depth, attributes.number("trace:maxspeculardepth").unwrap_or(DEFAULT_SPECULAR_DEPTH)),
        };
        let limit = options.number("trace:maxdepth").or(options.number("render:max_raylevel")).unwrap_or(DEFAULT_DEPTH);
        depth as f32 >= limit.min(MAX_DEPTH) || own_depth as f32 >= own_limit
    }

    fn paths(&self, query: &RayQuery) -> Vec<Path> {
        let (camera, object) = (&self.scene.world.camera, self.object);
        let bias = query.bias.or(object.attributes.named.number("trace:bias")).unwrap_or(0.0).max(0.0);
        // Points are shaded where they are as the shutter opens. A ray at a later time starts where its point has gone.
        let since_open = |motion: &Motion| motion.is_moving().then(|| motion.first().inverse()).filter(Mat4::is_finite);
        let (object_inverse, camera_inverse) = (since_open(&object.to_camera), since_open(&camera.placement));
        let shaded_at = match &object.content {
            Content::Primitive { times, .. } => times.first().map(|time| time.min(camera.shutter[0])),
            Content::Procedural { .. } => None,
        };
        let pixel = camera.magnification(1.0).recip();
        let path = |ray: &Ray| {
            let time = shaded_at.unwrap_or(camera.shutter[0] + (camera.shutter[1] - camera.shutter[0]) * ray.shutter);
            let carry = |inverse: &Mat4| (object.to_camera.at(time) * *inverse).project_point3(ray.origin);
            let turn = |inverse: &Mat4| (camera.placement.at(time) * *inverse).transform_vector3(ray.direction);
            let origin = object_inverse.as_ref().map_or(ray.origin, carry);
            let (width, least_spread) =
                if camera.perspective { (pixel * origin.length(), 0.25 * pixel) } else { (pixel, 0.0) };
            let [a, b] = ray.direction_differentials;
            let spread = if query.kind == RayKind::Transmission {
                0.0
            } else {
                a.length_squared().min(b.length_squared()).sqrt().min(WIDEST_SPREAD)
            };
            let chance = (hash(ray.shutter.to_bits(), 1) >> 9) as f32 / (1 << 23) as f32;
            let probe = Probe {
                origin,
                facing: ray.direction,
                direction: camera_inverse
                    .as_ref()
                    .map_or(ray.direction, |inverse| turn(inverse).normalize_or(ray.direction)),
                // A shadow ray may end on a surface, as it starts on one.
                range: [bias, (ray.max_distance * (1.0 - 1e-4)).min(f32::MAX)],
                width,
                spread: spread.max(least_spread),
                coarseness: COARSENESS,
                time,
                detail: object.presence[0] + (object.presence[1] - object.presence[0]) * chance,
                leaving: Some(Departure { distance: 0.0, error: 0.0 }),
            };
            let differentials =
                Differentials { origin: ray.origin_differentials, direction: ray.direction_differentials };
            Path {
                probe,
                differentials: if self.scene.differentials { differentials } else { Differentials::default() },
                sample: self.found_by.samples.get(ray.point as usize).copied().unwrap_or(0),
            }
        };
        query.rays.iter().map(path).collect()
    }
}

impl Tracer for ObjectTracer<'_> {
    fn trace(&self, context: &mut ShadingContext, query: &RayQuery<'_>, results: &mut RayResults) {
        if query.rays.is_empty() || self.is_too_deep(query.kind) {
            return;
        }
        let RayInfo { depth, diffuse_depth, .. } = self.found_by;
        let diffuse_depth = diffuse_depth + u32::from(query.kind == RayKind::Diffuse);
        let info = RayInfo { kind: query.kind, depth: depth + 1, diffuse_depth, label: query.label, samples: &[] };
        let need = match query.goal {
            RayGoal::Distance if query.variables.is_empty() => Need::Place,
            RayGoal::Opacity => Need::Opacity,
            _ => Need::Color,
        };
        Wave { scene: self.scene, info, need }.follow(&self.paths(query), context, &mut Answers { query, results });
    }
}

struct Answers<'a> {
    query: &'a RayQuery<'a>,
    results: &'a mut RayResults,
}

impl Receiver for Answers<'_> {
    fn receive(&mut self, ray: usize, hit: &Hit, shaded: Option<(&Grid, usize)>) -> bool {
        let (result, names) = (&mut self.results.rays[ray], self.query.variables);
        if let Some((grid, point)) = shaded.filter(|_| result.distance.is_none()) {
            for (slot, name) in self.results.variables[ray * names.len()..].iter_mut().zip(names) {
                *slot =
                    grid.channels(name).map(|found| [0, 1, 2].map(|i| found[i.min(found.len() - 1)].get(point)).into());
            }
        }
        result.distance.get_or_insert(hit.crossing.distance);
        if self.query.goal == RayGoal::Distance {
            result.opacity = Vec3::ONE;
            return false;
        }
        let read =
            |global| shaded.map(|(grid, point)| grid.triple(global, point)).filter(|value: &Vec3| value.is_finite());
        let transmission = 1.0 - result.opacity;
        if self.query.goal == RayGoal::Color && !hit.instance.object.attributes.matte {
            result.color += transmission * read(TripleGlobal::Ci).unwrap_or_default();
        }
        let opacity = read(TripleGlobal::Oi).or(hit.instance.shadow_opacity).unwrap_or(Vec3::ONE);
        result.opacity += transmission * opacity.clamp(Vec3::ZERO, Vec3::ONE);
        result.opacity.min_element() < 1.0 - LEAST_TRANSMISSION
    }
}
