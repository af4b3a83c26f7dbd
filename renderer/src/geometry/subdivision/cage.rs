//! The control mesh's connectivity and tags. A corner of a polygon also names the edge that leaves it.

use std::collections::HashMap;
use std::ops::Range;

use glam::Vec4;

use super::ring::{Ring, SHARP, Spoke};
use crate::geometry::error::{Result, at_least, finite, require};

/// The most edges at one vertex or of one polygon. The work around them grows with the square.
const MAX_VALENCE: u32 = 4096;

/// The tags of a `SubdivisionMesh`, as the request lists them. Unknown ones are ignored.
#[derive(Clone, Copy, Debug, Default)]
pub struct Tags<'a> {
    pub names: &'a [String],
    /// For each tag, how many integers and floats it takes; or integers, floats and strings.
    pub counts: &'a [i32],
    pub integers: &'a [i32],
    pub floats: &'a [f32],
}

impl Tags<'_> {
    pub const KNOWN: [&'static str; 5] =
        ["hole", "crease", "corner", "interpolateboundary", "facevaryinginterpolateboundary"];
}

/// What "interpolateboundary" asks for.
#[derive(Clone, Copy, Default, PartialEq)]
enum Boundary {
    /// Polygons that touch a boundary only shape their neighbours.
    #[default]
    Hidden,
    EdgesAndCorners,
    Edges,
}

#[derive(Default)]
pub(super) struct Cage {
    /// The first corner of each polygon, and then the number of corners.
    starts: Vec<u32>,
    vertices: Vec<u32>,
    polygons: Vec<u32>,
    /// The same edge in the opposite direction, where exactly one polygon has that.
    twins: Vec<Option<u32>>,
    creases: HashMap<[u32; 2], f32>,
    vertex_sharpness: Vec<f32>,
    boundary: Boundary,
    pub smooth_face_varying: bool,
    /// The corner at which each face starts.
    pub faces: Vec<u32>,
}

fn edge_key(a: u32, b: u32) -> [u32; 2] {
    [a.min(b), a.max(b)]
}

impl Cage {
    pub fn new(sizes: &[u32], vertices: Vec<u32>, vertex_count: usize, tags: Tags) -> Result<Self> {
        let mut valences = vec![0; vertex_count];
        vertices.iter().for_each(|&vertex| valences[vertex as usize] += 1);
        let most = valences.iter().chain(sizes).copied().max().unwrap_or(0);
        require!(most <= MAX_VALENCE, "a vertex or face has {most} edges; the limit is {MAX_VALENCE}");

        let mut cage = Self { starts: vec![0], vertices, vertex_sharpness: vec![0.0; vertex_count], ..Self::default() };
        for (polygon, &size) in (0..).zip(sizes) {
            cage.polygons.extend(std::iter::repeat_n(polygon, size as usize));
            cage.starts.push(cage.polygons.len() as u32);
        }
        let holes = cage.read_tags(tags)?;
        let on_boundary = cage.pair_edges();
        let hidden = |corner| cage.boundary == Boundary::Hidden && on_boundary[cage.vertex(corner) as usize];
        let shown = cage.polygons().zip(holes).filter(|(corners, hole)| !hole && !corners.clone().any(hidden));
        let starts = |corners: Range<u32>| corners.clone().take(if corners.len() == 4 { 1 } else { corners.len() });
        cage.faces = shown.flat_map(|(corners, _)| starts(corners)).collect();
        Ok(cage)
    }

    /// Returns which polygons are holes.
    fn read_tags(&mut self, Tags { names, counts, mut integers, mut floats }: Tags) -> Result<Vec<bool>> {
        let counts = at_least(0, "a tag's count of arguments", counts)?;
        let stride = if counts.len() == 3 * names.len() { 3 } else { 2 };
        require!(counts.len() >= 2 * names.len(), "{} tags need two counts of arguments each", names.len());
        finite("a tag", floats)?;
        let mut holes = vec![false; self.starts.len() - 1];
        for (name, counts) in names.iter().zip(counts.chunks(stride)) {
            let arguments = integers.split_off(..counts[0] as usize).zip(floats.split_off(..counts[1] as usize));
            require!(arguments.is_some(), "the tag \"{name}\" has fewer arguments than it counts");
            let (integers, floats) = arguments.unwrap_or_default();
            let sharpness = |i: usize| match floats.get(i).or(floats.first()) {
                Some(&sharpness) if sharpness < 10.0 => sharpness.max(0.0),
                _ => SHARP,
            };
            let indices = |limit: usize| {
                let outside = integers.iter().find(|&&index| index < 0 || index as usize >= limit);
                require!(
                    outside.is_none(),
                    "the tag \"{name}\" names {}, but there are {limit}",
                    outside.unwrap_or(&0)
                );
                Ok(integers.iter().map(|&index| index as u32).collect::<Vec<_>>())
            };
            match name.as_str() {
                "hole" => indices(holes.len())?.into_iter().for_each(|polygon| holes[polygon as usize] = true),
                "crease" => {
                    for (i, ends) in indices(self.vertex_sharpness.len())?.windows(2).enumerate() {
                        self.creases.insert(edge_key(ends[0], ends[1]), sharpness(i));
                    }
                }
                "corner" => {
                    for (i, vertex) in indices(self.vertex_sharpness.len())?.into_iter().enumerate() {
                        self.vertex_sharpness[vertex as usize] = sharpness(i);
                    }
                }
                "interpolateboundary" => {
                    self.boundary = match integers.first() {
                        Some(0) => Boundary::Hidden,
                        Some(2) => Boundary::Edges,
                        _ => Boundary::EdgesAndCorners,
                    }
                }
                "facevaryinginterpolateboundary" => self.smooth_face_varying = matches!(integers.first(), Some(1 | 2)),
                _ => {}
            }
        }
        Ok(holes)
    }

    /// Finds the twins, pins the vertices at which several sheets meet, and returns which are on a boundary.
    fn pair_edges(&mut self) -> Vec<bool> {
        let key = |corner| edge_key(self.vertex(corner), self.vertex(self.next(corner)));
        let mut edges: Vec<_> = (0..self.vertices.len() as u32).map(|corner| (key(corner), corner)).collect();
        edges.sort_unstable();
        self.twins = vec![None; edges.len()];
        let mut on_boundary = vec![false; self.vertex_sharpness.len()];
        let mut open_edges = vec![0; on_boundary.len()];
        for same in edges.chunk_by(|a, b| a.0 == b.0) {
            match *same {
                [(_, a), (_, b)] if self.vertex(a) != self.vertex(b) => {
                    (self.twins[a as usize], self.twins[b as usize]) = (Some(b), Some(a));
                }
                _ => {
                    for vertex in same[0].0 {
                        on_boundary[vertex as usize] |= same.len() == 1;
                        open_edges[vertex as usize] += 1;
                    }
                }
            }
        }
        for (sharpness, open) in self.vertex_sharpness.iter_mut().zip(open_edges) {
            if open != 0 && open != 2 {
                *sharpness = SHARP;
            }
        }
        on_boundary
    }

    pub fn same_polygons(&self, other: &Self) -> bool {
        self.starts == other.starts && self.vertices == other.vertices
    }

    /// The corners of each polygon.
    pub fn polygons(&self) -> impl Iterator<Item = Range<u32>> {
        self.starts.windows(2).map(|ends| ends[0]..ends[1])
    }

    pub fn polygon(&self, corner: u32) -> u32 {
        self.polygons[corner as usize]
    }

    pub fn vertex(&self, corner: u32) -> u32 {
        self.vertices[corner as usize]
    }

    /// All corners of the polygon that has this one.
    pub fn corners_beside(&self, corner: u32) -> Range<u32> {
        let polygon = self.polygon(corner) as usize;
        self.starts[polygon]..self.starts[polygon + 1]
    }

    pub fn next(&self, corner: u32) -> u32 {
        let all = self.corners_beside(corner);
        if corner + 1 == all.end { all.start } else { corner + 1 }
    }

    pub fn previous(&self, corner: u32) -> u32 {
        let all = self.corners_beside(corner);
        if corner == all.start { all.end - 1 } else { corner - 1 }
    }

    /// The ring around a corner, and whether all its polygons are quadrilaterals. `value` gives the data at a corner,
    /// and `same` tells whether two corners at one vertex share it.
    pub fn ring(&self, start: u32, value: &impl Fn(u32) -> Vec4, same: &impl Fn(u32, u32) -> bool) -> (Ring, bool) {
        let twin = |corner: u32| {
            self.twins[corner as usize].filter(|&twin| same(corner, self.next(twin)) && same(twin, self.next(corner)))
        };
        let centre = value(start);
        let mut ring = Ring::new(centre, self.vertex_sharpness[self.vertex(start) as usize]);
        let (mut corner, mut all_quads, mut open) = (start, true, false);
        loop {
            let (next, previous, all) = (self.next(corner), self.previous(corner), self.corners_beside(corner));
            let edge = value(next);
            // Any other polygon gets the diagonal of a quadrilateral with the same centroid.
            all_quads &= all.len() == 4;
            let diagonal = match all.len() {
                4 => value(self.next(next)),
                size => all.map(value).sum::<Vec4>() * (4.0 / size as f32) - centre - edge - value(previous),
            };
            let crease = || self.creases.get(&edge_key(self.vertex(corner), self.vertex(next))).map_or(0.0, |&s| s);
            let sharpness = if twin(corner).is_some() { crease() } else { SHARP };
            ring.spokes.push(Spoke { edge, diagonal, sharpness });
            corner = twin(previous).unwrap_or_else(|| {
                // The gap becomes a face between two sharp edges, which has no effect on the others.
                ring.spokes.push(Spoke { edge: value(previous), diagonal: centre, sharpness: SHARP });
                open = true;
                std::iter::successors(Some(start), |&corner| Some(self.next(twin(corner)?))).last().unwrap_or(start)
            });
            if corner == start {
                break;
            }
        }
        if open && ring.spokes.len() == 2 && self.boundary != Boundary::Edges {
            ring.sharpness = SHARP;
        }
        (ring, all_quads)
    }
}
