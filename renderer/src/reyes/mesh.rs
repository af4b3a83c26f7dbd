//! A grid of micropolygons on the screen.

use std::sync::Arc;

use glam::{Vec2, Vec3, Vec4, Vec4Swizzles};

use super::Stage;
use super::memory::Held;
use super::reach::Reach;
use super::seams::{BLUR_OVER_CRACKS, Skirt, widen};
use super::shade::Late;
use super::split::Dicing;
use super::subject::Subject;
use super::tree::Order;
use crate::geometry::{Coverage, Face, Rect};
use crate::shading::GridWants;

/// One lattice of vertices or, for small faces that are shaded together, several below one another. A *place* on it
/// is a column and a row of vertices, with fractions.
pub(super) struct Mesh {
    pub subject: Arc<Subject>,
    pub columns: usize,
    /// In each lattice.
    pub rows: usize,
    pub lattices: usize,
    /// Raster x and y, depth and defocus: row by row, for each of the subject's moments. NaN behind the eye.
    vertices: Vec<Vec4>,
    pub reach: Reach,
    pub order: Order,
    /// The depths between which it is seen.
    pub clipping: [f32; 2],
    /// The sign that a micropolygon's area must have to be seen; 0 if both sides are.
    pub front: f32,
    /// The fraction of a micropolygon that may overlap a neighbour, at the least and greatest u, then v.
    overlaps: [f32; 4],
    skirt: Option<Skirt>,
    /// Set if trim curves cross it.
    trim: Option<(Face, Rect)>,
    /// For each clipping plane that crosses it, how far each vertex is on the side that is cut away.
    cuts: Vec<Vec<f32>>,
}

pub(super) struct ShadedGrid {
    pub mesh: Mesh,
    /// For each of the film's planes, its value at each vertex. Empty if only depth is wanted.
    pub values: Vec<Vec4>,
    /// Empty if it is opaque.
    pub opacities: Vec<Vec4>,
    /// In place of `values`, for a part of a solid.
    pub late: Option<Box<Late>>,
    pub smooth: bool,
    pub matte: bool,
    pub wants: GridWants,
    pub _held: Held,
}

/// A mesh's micropolygons, or those of its skirt.
pub(super) struct Quads<'a> {
    pub mesh: &'a Mesh,
    pub vertices: &'a [Vec4],
    pub columns: usize,
    /// Empty unless they are a skirt's, whose places are the index of a quadrilateral and a fraction of it.
    pub sides: &'a [(Vec2, Vec2)],
}

impl Quads<'_> {
    /// Each row of micropolygons: its first vertex, and the place of its first micropolygon.
    pub fn strips(&self) -> impl Iterator<Item = (usize, Vec2)> {
        let Mesh { rows, lattices, .. } = *self.mesh;
        let starts = (0..if self.is_skirt() { 0 } else { lattices }).flat_map(move |at| at * rows..(at + 1) * rows - 1);
        let skirt = (0..self.sides.len()).map(|quad| (4 * quad, Vec2::new(quad as f32, 0.0)));
        starts.map(|row| (row * self.columns, Vec2::new(0.0, row as f32))).chain(skirt)
    }

    pub fn is_skirt(&self) -> bool {
        !self.sides.is_empty()
    }
}

/// A place, ready for interpolation.
#[derive(Clone, Copy)]
pub(super) struct Spot {
    /// The first of the micropolygon's four.
    vertex: usize,
    columns: usize,
    fraction: Vec2,
}

impl Spot {
    #[inline(always)]
    fn interpolate<T>(&self, values: &[T]) -> T
    where
        T: Copy + std::ops::Add<Output = T> + std::ops::Sub<Output = T> + std::ops::Mul<f32, Output = T>,
    {
        let (upper, lower) = (&values[self.vertex..][..2], &values[self.vertex + self.columns..][..2]);
        let upper = upper[0] + (upper[1] - upper[0]) * self.fraction.x;
        let lower = lower[0] + (lower[1] - lower[0]) * self.fraction.x;
        upper + (lower - upper) * self.fraction.y
    }
}

/// The least and greatest of each coordinate, among the vertices that are in front of the eye.
fn extent(vertices: &[Vec4]) -> (Vec4, Vec4) {
    let finite = vertices.iter().filter(|vertex| !vertex.x.is_nan());
    finite.fold((Vec4::INFINITY, Vec4::NEG_INFINITY), |(low, high), &at| (low.min(at), high.max(at)))
}

impl Mesh {
    /// Projects `path`, which has every vertex at every moment in camera space. `None` if no sample can see it.
    pub fn new(stage: &Stage, dicing: &Dicing, path: &[Vec3], bound: &Reach, order: Order) -> Option<Self> {
        let (camera, subject, object) = (&stage.world.camera, &dicing.subject, &dicing.subject.object);
        let least_depth = if camera.perspective { 0.1 * camera.near } else { f32::MIN };
        let project = |&point: &Vec3| match camera.raster(point) {
            raster if point.z > least_depth && raster.is_finite() => {
                raster.extend(point.z).extend(camera.defocus(point.z))
            }
            _ => Vec4::NAN,
        };
        let faces_camera = subject.primitive.faces_camera();
        let one_sided = !object.attributes.two_sided && object.solid.is_none() && !faces_camera;
        // A normal along dPdu ^ dPdv faces the camera if the area is negative in camera space's x and y.
        let front = -camera.pixels_per_unit.determinant().signum() * if object.flips_normals() { -1.0 } else { 1.0 };
        let distances =
            |plane: &Vec4| path[..dicing.points()].iter().map(|point| plane.dot(point.extend(1.0))).collect();
        let cuts = stage.world.options.clipping_planes.iter().map(distances);
        let face = &dicing.faces[0];
        let mut mesh = Self {
            subject: Arc::clone(subject),
            columns: dicing.segments[0] + 1,
            rows: dicing.segments[1] + 1,
            lattices: dicing.faces.len(),
            vertices: path.iter().map(project).collect(),
            reach: *bound,
            order,
            clipping: [camera.near, camera.far],
            front: if one_sided { front } else { 0.0 },
            overlaps: [0.0; 4],
            skirt: None,
            trim: (face.coverage(dicing.rect) != Coverage::Whole).then(|| (face.clone(), dicing.rect)),
            cuts: cuts.filter(|distances: &Vec<f32>| distances.iter().any(|&distance| distance > 0.0)).collect(),
        };
        if one_sided && camera.lens.is_none() && !subject.is_moving() && mesh.faces_away() {
            return None;
        }
        if !faces_camera {
            mesh.close_seams(stage);
        }
        let (low, high) = extent(&mesh.vertices);
        if high.z < camera.near || low.z > camera.far {
            return None;
        }
        let skirt = if mesh.skirt.is_some() { subject.skirt_reach() } else { 0.0 };
        let margin = camera.lens_reach() * low.w.abs().max(high.w.abs()) + skirt;
        mesh.reach = Reach::new(low.xy() - margin, high.xy() + margin, low.z).within(bound)?;
        Some(mesh)
    }

    fn close_seams(&mut self, stage: &Stage) {
        let (camera, points) = (&stage.world.camera, self.points());
        if self.subject.displacement > 0.0 {
            let (first, last) = (self.vertices[0], self.vertices[self.vertices.len() - points]);
            let blur = (2.0 * first.w.abs() * camera.lens_reach().min_element()).max(first.xy().distance(last.xy()));
            let setback = 2.0 * self.subject.skirt_reach() / camera.magnification(first.z);
            self.skirt = (blur < BLUR_OVER_CRACKS).then(|| Skirt { setback, ..Skirt::default() });
        }
        let side = self.subject.object.attributes.shading_rate.sqrt();
        for (index, lattice) in self.vertices.chunks_exact_mut(self.columns * self.rows).enumerate() {
            widen(lattice, self.columns, self.skirt.is_none(), &mut self.overlaps);
            if let Some(skirt) = &mut self.skirt {
                skirt.add(lattice, self.columns, side, (index < self.lattices).then_some(index * self.rows));
            }
        }
    }

    /// The vertices at one moment.
    pub fn points(&self) -> usize {
        self.columns * self.rows * self.lattices
    }

    pub fn bytes(&self) -> usize {
        let skirt =
            self.skirt.as_ref().map_or(0, |skirt| size_of_val(&skirt.vertices[..]) + size_of_val(&skirt.sides[..]));
        size_of::<ShadedGrid>() + size_of_val(&self.vertices[..]) + skirt
    }

    pub fn quads(&self) -> Quads<'_> {
        Quads { mesh: self, vertices: &self.vertices, columns: self.columns, sides: &[] }
    }

    pub fn skirt(&self) -> Option<Quads<'_>> {
        let Skirt { vertices, sides, .. } = self.skirt.as_ref()?;
        Some(Quads { mesh: self, vertices, columns: 2, sides })
    }

    /// How far its skirt is behind its edges.
    pub fn setback(&self) -> f32 {
        self.skirt.as_ref().map_or(0.0, |skirt| skirt.setback)
    }

    fn faces_away(&self) -> bool {
        self.quads().strips().all(|(first, _)| {
            let (upper, lower) = self.vertices[first..first + 2 * self.columns].split_at(self.columns);
            upper.array_windows().zip(lower.array_windows()).all(|(&[a, b], &[d, c])| {
                let area = |from: Vec4, to: Vec4| (from - a).xy().perp_dot((to - a).xy()) * self.front;
                area(b, c) <= 0.0 && area(c, d) <= 0.0
            })
        })
    }

    #[inline(always)]
    pub fn spot(&self, place: Vec2) -> Spot {
        let (column, row) = (place.x as i32, place.y as i32);
        let fraction = place - Vec2::new(column as f32, row as f32);
        Spot { vertex: row as usize * self.columns + column as usize, columns: self.columns, fraction }
    }

    fn size(&self) -> Vec2 {
        Vec2::new((self.columns - 1) as f32, (self.rows - 1) as f32)
    }

    #[inline]
    pub fn is_cut(&self) -> bool {
        self.trim.is_some() || !self.cuts.is_empty()
    }

    /// Whether neither trim curves nor clipping planes cut this place away.
    pub fn keeps(&self, place: Vec2) -> bool {
        self.trim.as_ref().is_none_or(|(face, rect)| face.keeps(rect.at(place / self.size())))
            && self.cuts.iter().all(|distances| self.spot(place).interpolate(distances) <= 0.0)
    }

    #[inline]
    pub fn lattice_at(&self, place: Vec2) -> usize {
        if self.lattices == 1 { 0 } else { place.y as usize / self.rows }
    }

    #[inline]
    fn distances_to_edges(&self, place: Vec2) -> Vec4 {
        let place = place - Vec2::Y * (self.lattice_at(place) * self.rows) as f32;
        let rest = self.size() - place;
        Vec4::new(place.x, rest.x, place.y, rest.y)
    }

    /// Whether a neighbour may cover this place because this grid was widened, or one like it.
    #[inline]
    pub fn is_in_overlap(&self, place: Vec2) -> bool {
        // Displaced edges may cross anywhere in their micropolygons.
        let overlaps = if self.skirt.is_some() { Vec4::ONE } else { Vec4::from(self.overlaps) * 2.5 };
        self.distances_to_edges(place).cmplt(overlaps).any()
    }

    pub fn is_at_edge(&self, place: Vec2) -> bool {
        self.distances_to_edges(place).min_element() < 1.0
    }

    /// How much the depth varies over the micropolygon at `place`.
    pub fn depth_spread(&self, place: Vec2) -> f32 {
        let first = self.spot(place).vertex;
        let depths = Vec4::from([0, 1, self.columns, self.columns + 1].map(|corner| self.vertices[first + corner].z));
        depths.max_element() - depths.min_element()
    }
}

impl ShadedGrid {
    #[inline(always)]
    pub fn value(&self, plane: usize, spot: &Spot) -> Vec4 {
        let values = self.late.as_ref().map_or(&self.values[..], |late| late.values());
        if values.is_empty() { Vec4::ZERO } else { self.shade_at(&values[plane * self.mesh.points()..], spot) }
    }

    #[inline]
    pub fn opacity(&self, spot: &Spot) -> Vec3 {
        if self.opacities.is_empty() { Vec3::ONE } else { self.shade_at(&self.opacities, spot).xyz().min(Vec3::ONE) }
    }

    #[inline(always)]
    fn shade_at(&self, values: &[Vec4], spot: &Spot) -> Vec4 {
        if self.smooth { spot.interpolate(values) } else { values[spot.vertex] }
    }
}
