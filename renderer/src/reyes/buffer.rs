//! A bucket's samples, and what they hide.

use std::ops::ControlFlow;
use std::sync::Arc;

use glam::{IVec2, Vec4};

use super::blurred::{Blurred, sample_blurred};
use super::coverage::{Target, sample_sharp};
use super::mesh::{Mesh, Quads, ShadedGrid};
use super::places::{SamplePlaces, SampleTables, TILE};
use super::reach::Reach;
use super::record::{AnySeen, Listed, Nearest, Records};
use crate::film::Sampler;
use crate::pixels::Pixels;
use crate::scene::Object;

/// The greatest depth that a square's samples had when it was last looked at.
#[derive(Clone, Copy)]
struct Tile {
    depth: f32,
    stale: bool,
}

#[derive(Default)]
pub(super) struct SampleBuffer {
    pub places: SamplePlaces,
    pub records: Records,
    tiles: Vec<Tile>,
    blurred: Vec<Blurred>,
    /// The grids whose skirts are still to be sampled. Done last, they find nearly all of their samples hidden.
    skirted: Vec<Arc<ShadedGrid>>,
}

fn sample(quads: &Quads, places: &SamplePlaces, list: &mut Vec<Blurred>, target: &mut impl Target) -> ControlFlow<()> {
    if quads.mesh.subject.is_moving() || places.has_lens() {
        sample_blurred(quads, places, list, target)
    } else {
        sample_sharp(quads, places, target)
    }
}

impl SampleBuffer {
    /// Starts a bucket. With `midpoint`, a sample wants its two nearest opaque surfaces instead of one.
    pub fn reset(
        &mut self,
        pixels: Pixels,
        sampler: &Sampler,
        tables: &Arc<SampleTables>,
        may_blur: bool,
        midpoint: bool,
    ) {
        self.places.reset(pixels, sampler, tables, may_blur);
        self.records.reset(self.places.slots(), midpoint);
        // The slots that only fill the last tiles must not keep those open.
        let SamplePlaces { stride, sheet_length, per_pixel, .. } = self.places;
        let (columns, rows) = (pixels.width() * per_pixel.x as usize, pixels.height() * per_pixel.y as usize);
        for sheet in self.records.depths.chunks_exact_mut(sheet_length) {
            let (used, unused) = sheet.split_at_mut(rows * stride);
            used.chunks_exact_mut(stride).for_each(|row| row[columns..].fill(f32::MIN));
            unused.fill(f32::MIN);
        }
        self.tiles.clear();
        self.tiles.resize(self.tiles_of(pixels).area(), Tile { depth: f32::INFINITY, stale: false });
    }

    /// Whether the bucket has samples within reach.
    pub fn touches(&self, reach: &Reach) -> bool {
        reach.pixels.overlaps(self.places.pixels)
    }

    #[inline]
    fn tiles_of(&self, pixels: Pixels) -> Pixels {
        let (inside, origin) = (pixels.intersection(self.places.pixels), self.places.pixels.min);
        Pixels { min: (inside.min - origin) / TILE, max: (inside.max - origin + (TILE - 1)) / TILE }
    }

    fn greatest_depth(&self, tile: IVec2) -> f32 {
        let SamplePlaces { stride, sheet_length, per_pixel, .. } = self.places;
        let (corner, size) = ((tile * TILE * per_pixel).as_usizevec2(), (TILE * per_pixel).as_usizevec2());
        let mut greatest = Vec4::MIN;
        for sheet in self.records.depths.chunks_exact(sheet_length) {
            for row in corner.y..corner.y + size.y {
                let depths = sheet[row * stride + corner.x..][..size.x].as_chunks::<4>().0;
                greatest = depths.iter().fold(greatest, |greatest, &four| greatest.max(four.into()));
            }
        }
        greatest.max_element()
    }

    /// Whether every sample of this bucket that is within reach has something opaque in front of it.
    pub fn hides(&mut self, reach: &Reach) -> bool {
        let all = self.tiles_of(self.places.pixels);
        self.tiles_of(reach.pixels).iter().all(|at| {
            let index = all.index(at);
            if self.tiles[index].stale && self.tiles[index].depth >= reach.depth {
                self.tiles[index] = Tile { depth: self.greatest_depth(at), stale: false };
            }
            self.tiles[index].depth < reach.depth
        })
    }

    fn prepare_for(&mut self, mesh: &Mesh) {
        if mesh.subject.is_moving() || mesh.subject.object.presence != Object::ALWAYS {
            self.places.add_times_and_details();
        }
    }

    /// Whether some sample has a use for a mesh that is not part of a solid.
    pub fn sees(&mut self, mesh: &Mesh) -> bool {
        self.prepare_for(mesh);
        let mut all = [Some(mesh.quads()), mesh.skirt()].into_iter().flatten();
        all.any(|quads| sample(&quads, &self.places, &mut self.blurred, &mut AnySeen(&self.records.depths)).is_break())
    }

    pub fn sample(&mut self, grid: Arc<ShadedGrid>) {
        let (mesh, object) = (&grid.mesh, &grid.mesh.subject.object);
        if !self.touches(&mesh.reach) || object.solid.is_none() && self.hides(&mesh.reach) {
            return;
        }
        self.prepare_for(mesh);
        let is_whole = object.solid.is_none() && object.presence == Object::ALWAYS && !mesh.is_cut();
        let was_hit = if is_whole && grid.opacities.is_empty() && !self.records.midpoint {
            let mut target = Nearest::new(&mut self.records, &grid);
            let _ = sample(&mesh.quads(), &self.places, &mut self.blurred, &mut target);
            target.finish()
        } else {
            self.list(&grid, &mesh.quads())
        };
        if was_hit {
            let all = self.tiles_of(self.places.pixels);
            self.tiles_of(mesh.reach.pixels).iter().for_each(|at| self.tiles[all.index(at)].stale = true);
        }
        if mesh.skirt().is_some() {
            self.skirted.push(grid);
        }
    }

    fn list(&mut self, grid: &Arc<ShadedGrid>, quads: &Quads) -> bool {
        let mut target = Listed::new(&mut self.records, grid, &self.places.detail, quads.sides);
        let _ = sample(quads, &self.places, &mut self.blurred, &mut target);
        target.finish()
    }

    pub fn sample_skirts(&mut self) {
        while let Some(grid) = self.skirted.pop() {
            if let Some(skirt) = grid.mesh.skirt() {
                self.list(&grid, &skirt);
            }
        }
    }
}
