//! A primitive as rays see it, in a space of its own, which its instances share.

use std::sync::{Arc, OnceLock};

use glam::{Mat4, UVec2, Vec3, Vec4};
use smallvec::SmallVec;

use super::beam::Beam;
use super::bvh::{Bvh, push_in_order};
use super::cache::{Cache, Key, Recent};
use super::cell::{Cell, Crossing};
use super::displace::Displacer;
use super::lattice::{PlacedFace, twist};
use super::piece::{Piece, is_fine_enough};
use super::strand;
use super::tile::Tile;
use crate::geometry::{Aabb, Coverage, Face, Primitive, Rect, Viewpoint};
use crate::memory::Memory;
use crate::scene::Object;

/// Pieces narrower than this share of their face are not split: sites would run out of bits.
const SMALLEST_PIECE: f32 = 1.0 / (1 << 17) as f32;

/// About the memory for a face while the tree over them is built.
const FACE_BYTES: usize = 320;

/// What the cache holds.
pub(super) enum Tessellation {
    Piece(Piece),
    Tile(Tile),
}

/// One thread's means of getting tessellations.
pub(super) struct Tessellator<'a> {
    pub cache: &'a Cache<Tessellation>,
    pub recent: &'a mut Recent<Tessellation>,
    pub displacer: Displacer<'a>,
}

/// What ties a model to one object: it is then in camera space as the shutter opens.
pub(super) struct Baking {
    pub object: Arc<Object>,
    pub matrix: Mat4,
    /// How far displacement moves points, if it does.
    pub displacement: Option<f32>,
}

pub(super) struct Model {
    id: u32,
    pub primitive: Primitive,
    pub baking: Option<Baking>,
    /// Whether its faces turn to each ray.
    pub turning: bool,
    faces: OnceLock<Faces>,
}

struct Faces {
    tree: Bvh,
    /// Every face, if all are bilinear and neither displaced nor deforming; otherwise none.
    facets: Vec<Facet>,
}

struct Facet {
    /// Round the edge.
    corners: [Vec3; 4],
    error: f32,
}

impl Model {
    pub fn new(id: u32, primitive: Primitive, baking: Option<Baking>) -> Self {
        Self { id, turning: primitive.faces_camera(), primitive, baking, faces: OnceLock::new() }
    }

    fn displacement(&self) -> Option<f32> {
        self.baking.as_ref()?.displacement
    }

    /// From a box around undisplaced faces in object space to one in the model's.
    fn place(&self, bound: Aabb) -> Aabb {
        let Some(baking) = &self.baking else { return bound };
        bound.transformed(&baking.matrix).padded(baking.displacement.unwrap_or(0.0))
    }

    pub fn bound(&self) -> Aabb {
        self.place(self.primitive.bound())
    }

    fn placed_face(&self, face: u32) -> PlacedFace<'_> {
        let to_model = self.baking.as_ref().map(|baking| &baking.matrix);
        let cell_size =
            self.baking.as_ref().map_or(1.0, |baking| baking.object.attributes.shading_rate.clamp(0.1, 16.0).sqrt());
        PlacedFace {
            face: self.primitive.face(face, Viewpoint::ANY),
            to_model,
            displacement: self.displacement(),
            cell_size,
        }
    }

    fn faces(&self, memory: &Memory) -> &Faces {
        self.faces.get_or_init(|| {
            let count = self.primitive.face_count();
            let all = 0..if memory.admits(count * FACE_BYTES) { count as u32 } else { 0 };
            let facet = |index: u32| {
                let placed = self.placed_face(index);
                let [a, b, d, c] = placed.face.bilinear_corners(0)?;
                let corners = [a, b, c, d].map(|p| placed.to_model.map_or(p, |matrix| matrix.project_point3(p)));
                let whole = placed.face.coverage(Rect::UNIT) == Coverage::Whole;
                whole.then(|| Facet { corners, error: twist(corners) / 4.0 })
            };
            let simple = self.primitive.key_count() == 1 && self.displacement().is_none();
            let facets = simple.then(|| all.clone().map(facet).collect::<Option<_>>()).flatten().unwrap_or_default();
            Faces { tree: Bvh::new(all.map(|face| self.place(self.primitive.face_bound(face)))), facets }
        })
    }

    /// Reports the faces that the beam crosses within a range. `report` returns the range's new far end.
    pub fn cross(
        &self,
        beam: &Beam,
        [near, mut far]: [f32; 2],
        tessellator: &mut Tessellator,
        mut report: impl FnMut(u32, Crossing) -> f32,
    ) {
        let Faces { tree, facets } = self.faces(&tessellator.displacer.world.run.memory);
        tree.traverse(&beam.slabs, [near, far], |face, entry| {
            let crossing = match facets.get(face as usize) {
                Some(&Facet { corners: [a, b, c, d], error })
                    if error <= beam.noise || is_fine_enough(error, beam.footprint(entry)) =>
                {
                    Cell { corners: [a.into(), b.into(), c.into(), d.into()], seams: Vec4::ZERO, error }.cross(
                        beam,
                        [near, far],
                        || Rect::UNIT,
                    )
                }
                None if self.turning => self.cross_strand(face, beam, [near, far]),
                _ => {
                    far = self
                        .cross_pieces(face, beam, [entry, near, far], tessellator, &mut |found| report(face, found));
                    None
                }
            };
            far = crossing.map_or(far, |crossing| report(face, crossing));
            far
        });
    }

    fn cross_strand(&self, face: u32, beam: &Beam, range: [f32; 2]) -> Option<Crossing> {
        let (key, share) = beam.key;
        let mut strand = self.primitive.strand(face, key)?;
        if share > 0.0 {
            let later = self.primitive.strand(face, key + 1)?.points;
            strand.points.iter_mut().zip(later).for_each(|(point, later)| *point = point.lerp(later, share));
        }
        strand::cross(&strand, beam, range)
    }

    fn cross_pieces(
        &self,
        face: u32,
        beam: &Beam,
        [entry, near, mut far]: [f32; 3],
        tessellator: &mut Tessellator,
        report: &mut impl FnMut(Crossing) -> f32,
    ) -> f32 {
        let Tessellator { cache, recent, displacer } = tessellator;
        let mut stack = SmallVec::<[(f32, (u64, Rect)); 16]>::new();
        let mut face_extent = None;
        stack.push((entry, (1, Rect::UNIT)));
        while let Some((entry, (path, rect))) = stack.pop() {
            if entry > far {
                continue;
            }
            let key = Key { model: self.id, face, path, cells: [0; 2] };
            let make = || {
                let placed = self.placed_face(face);
                let piece = Piece::new(&placed, rect, &mut |cells| self.displace(&placed.face, rect, cells, displacer));
                displacer.world.run.memory.admits(size_of::<Tessellation>());
                (Tessellation::Piece(piece), 0)
            };
            let Tessellation::Piece(piece) = cache.get(key, recent, make) else { continue };
            let (mask, entries) = piece.boxes.entered(&beam.slabs, [near, far]);
            if mask == 0 {
                continue;
            }
            // A crease or a jump never gets flat, so splitting also ends at the footprint.
            let (footprint, extent) = (beam.footprint(entry), *face_extent.get_or_insert(piece.extent));
            let can_split =
                rect.size().min_element() > SMALLEST_PIECE && extent * rect.size().max_element() > footprint;
            let Some(cells) = piece.cells(footprint, beam.probe.coarseness, can_split) else {
                push_in_order(&mut stack, (mask, entries), |lane| (path << 2 | lane as u64, piece.part(rect, lane)));
                continue;
            };
            let sag = piece.sag(cells);
            let make = || {
                let placed = self.placed_face(face);
                let mut displace = |cells| self.displace(&placed.face, rect, cells, displacer);
                let tile = Tile::new(&placed, rect, cells, sag, &mut displace);
                let bytes = tile.bytes();
                displacer.world.run.memory.admits(bytes);
                (Tessellation::Tile(tile), bytes)
            };
            if let Tessellation::Tile(tile) =
                cache.get(Key { cells: [cells.x as u8, cells.y as u8], ..key }, recent, make)
            {
                far = tile.cross(beam, [near, far], report);
            }
        }
        far
    }

    fn displace(&self, face: &Face, rect: Rect, cells: UVec2, displacer: &mut Displacer) -> Vec<Vec3> {
        self.baking.as_ref().map(|baking| displacer.displace(&baking.object, face, rect, cells)).unwrap_or_default()
    }
}
