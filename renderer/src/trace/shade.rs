//! Shades ray hits, an object at a time, with the footprints that their rays' differentials give.

use glam::{Mat2, Vec2, Vec3};

use super::group::Hit;
use crate::geometry::{Face, Sites, Viewpoint};
use crate::scene::{Camera, GridFiller};
use crate::shading::{Grid, Layout, TripleGlobal};

/// The longest step in a face's unit square over which a derivative is taken. Larger footprints, which may be wider
/// than the face, are reached by stretching the step.
const LONGEST_STEP: f32 = 0.1;
/// The shortest step that is cut to stay inside the face.
const SHORTEST_STEP: f32 = 1e-4;
/// A grazing ray's footprint is stretched at most this many times.
const MOST_GRAZING: f32 = 200.0;
/// A ray's cross-section is at most this many times as long as it is wide. Differentials let a curved mirror focus it
/// to a line, which would read the finest texels; the true bundle of rays is bent, and never that thin.
const MOST_FLATTENING: f32 = 4.0;

/// The memory in which one batch after another is shaded.
#[derive(Default)]
pub(super) struct Workspace {
    pub filler: GridFiller,
    pub grid: Grid,
}

/// How a ray differs from its neighbours in two directions.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Differentials {
    pub origin: [Vec3; 2],
    pub direction: [Vec3; 2],
}

/// A hit, with what shading needs to know of its ray.
#[derive(Clone, Copy)]
pub(super) struct Landing<'s> {
    pub hit: Hit<'s>,
    /// The ray's index in its batch.
    pub ray: usize,
    pub direction: Vec3,
    pub differentials: &'s Differentials,
    /// What the differentials are multiplied by: the shading rate applies to the camera's rays.
    pub widening: f32,
}

/// Where one differential ray meets the hit's tangent plane (Igehy, 1999).
#[derive(Clone, Copy)]
struct Neighbour {
    /// A site that way from the hit.
    site: Vec2,
    /// How many times farther the neighbour is than that site; negative if it is on the opposite side.
    stretch: f32,
    /// From the differential ray's origin to the plane.
    incident: Vec3,
}

/// Widens the ellipse that two offsets span across a ray, if it is too flat.
fn rounded([a, b]: [Vec3; 2], direction: Vec3) -> [Vec3; 2] {
    let [p, q] = [a, b].map(|offset| offset.reject_from_normalized(direction));
    let (area, [pp, pq, qq]) = (p.cross(q).dot(direction), [p.dot(p), p.dot(q), q.dot(q)]);
    let gap = Vec2::new(0.5 * (pp - qq), pq).length();
    let long_squared = 0.5 * (pp + qq) + gap;
    let lack = MOST_FLATTENING.recip() - area.abs() / long_squared;
    if lack.is_nan() || lack <= 0.0 {
        return [a, b];
    }
    // The mix of the offsets that is longest.
    let mix = if pp > qq { Vec2::new(long_squared - qq, pq) } else { Vec2::new(pq, long_squared - pp) };
    let mix = (mix / long_squared).normalize_or_zero();
    let sideways = direction.cross(p * mix.x + q * mix.y) * lack.copysign(area);
    [a - sideways * mix.y, b + sideways * mix.x]
}

impl Landing<'_> {
    /// The offsets of the two differential rays, at the hit's distance.
    fn cross_section(&self) -> [Vec3; 2] {
        let (Differentials { origin, direction }, distance) = (self.differentials, self.hit.crossing.distance);
        rounded([0, 1].map(|which| (origin[which] + direction[which] * distance) * self.widening), self.direction)
    }

    fn neighbour(&self, which: usize, across: Vec3) -> Neighbour {
        let (crossing, direction) = (&self.hit.crossing, self.direction);
        let turn = self.differentials.direction[which] * self.widening;
        let slope = crossing.normal.dot(direction);
        let farther = -across.dot(crossing.normal) / slope.abs().max(MOST_GRAZING.recip()).copysign(slope);
        let offset = across + direction * farther;

        let [du, dv] = crossing.tangents;
        let metric = Mat2::from_cols(Vec2::new(du.dot(du), du.dot(dv)), Vec2::new(du.dot(dv), dv.dot(dv)));
        let step = (metric.as_dmat2().inverse() * Vec2::new(du.dot(offset), dv.dot(offset)).as_dvec2()).as_vec2();
        let incident = (direction + turn) * (crossing.distance + farther).max(0.1 * crossing.distance);
        let longest = step.abs().max_element();
        if !(longest > 0.0 && step.is_finite()) {
            return Neighbour { site: crossing.site, stretch: 1.0, incident };
        }
        let unit = step / longest;
        let room = |way: Vec2| {
            let to_edge = Vec2::select(way.cmpgt(Vec2::ZERO), 1.0 - crossing.site, crossing.site);
            (to_edge / way.abs().max(Vec2::splat(1e-6))).min_element().clamp(SHORTEST_STEP, LONGEST_STEP).min(longest)
        };
        let (forwards, backwards) = (room(unit), room(-unit));
        let length = if forwards >= backwards { forwards } else { -backwards };
        Neighbour { site: crossing.site + unit * length, stretch: longest / length, incident }
    }

    fn face(&self) -> Face {
        let (instance, primitive) = (self.hit.instance, &self.hit.instance.model.primitive);
        let turned = || {
            Viewpoint::looking_along(instance.object.matrix().inverse().transform_vector3(-self.hit.crossing.normal))
        };
        primitive.face(self.hit.face, if instance.model.turning { turned() } else { Viewpoint::ANY })
    }
}

/// The points of a batch of hits on one object, which are sorted by face.
pub(super) struct HitPoints {
    /// For the first differential of every hit, then the second.
    neighbours: Vec<Neighbour>,
}

impl HitPoints {
    /// Fills the workspace's grid. As under the other hider, an object is shaded where it is when the shutter opens.
    pub fn fill(landings: &[Landing], camera: &Camera, workspace: &mut Workspace) -> Self {
        let (instance, count) = (landings[0].hit.instance, landings.len());
        let (object, turning) = (&*instance.object, instance.model.turning);
        let sections: Vec<_> = landings.iter().map(Landing::cross_section).collect();
        let mut neighbours = Vec::with_capacity(2 * count);
        for which in 0..2 {
            neighbours.extend(
                landings.iter().zip(&sections).map(|(landing, across)| landing.neighbour(which, across[which])),
            );
        }
        let sites = landings.iter().map(|landing| landing.hit.crossing.site);
        let sites: Vec<Vec2> = sites.chain(neighbours.iter().map(|neighbour| neighbour.site)).collect();
        let runs = landings.chunk_by(|a, b| a.hit.face == b.hit.face && !turning);
        let faces: Vec<(Face, usize)> = runs.map(|run| (run[0].face(), run.len())).collect();
        let mut rest = &sites[..];
        for (face, length) in faces.iter().cycle().take(3 * faces.len()) {
            workspace.filler.append(object, face, Sites::Scattered(rest.split_off(..*length).unwrap_or_default()));
        }
        workspace.filler.finish(&mut workspace.grid, Layout::Hits(count), object, &object.matrix(), camera);

        if neighbours.iter().any(|neighbour| neighbour.stretch != 1.0) {
            for channel in workspace.grid.channels_mut().filter(|channel| channel.as_uniform().is_none()) {
                let (hits, others) = channel.values_mut(3 * count).split_at_mut(count);
                for (values, neighbours) in others.chunks_mut(count).zip(neighbours.chunks(count)) {
                    for ((value, &hit), neighbour) in values.iter_mut().zip(&*hits).zip(neighbours) {
                        *value =
                            if neighbour.stretch == 1.0 { *value } else { hit + (*value - hit) * neighbour.stretch };
                    }
                }
            }
        }
        Self { neighbours }
    }

    /// Makes `I` that of the rays, in place of the camera's.
    pub fn set_incident(&self, landings: &[Landing], grid: &mut Grid) {
        grid.fill_triples(TripleGlobal::I, |point| match landings.get(point) {
            Some(landing) => landing.direction * landing.hit.crossing.distance,
            None => self.neighbours[point - landings.len()].incident,
        });
    }
}
