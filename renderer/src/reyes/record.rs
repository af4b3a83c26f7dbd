//! What samples keep of their hits: the nearest opaque one, and a list of any others that may matter.

use std::ops::ControlFlow;
use std::sync::Arc;

use glam::{BVec4A, Vec2, Vec3, Vec4};

use super::coverage::{Hits, Target};
use super::mesh::{Mesh, ShadedGrid};
use super::places::lanes;
use crate::scene::{Object, SolidLeaf};

/// The owner of a sample that has no opaque hit.
const NO_GRID: f32 = -1.0;
/// The end of a list.
const NO_FRAGMENT: u32 = u32::MAX;

/// A hit that does not simply hide what is behind it.
#[derive(Clone, Copy)]
pub(super) struct Fragment {
    pub depth: f32,
    /// On the grid, counted in micropolygons.
    pub place: Vec2,
    pub grid: u32,
    pub side: bool,
    /// Whether it is sure to hide what is behind it.
    is_opaque: bool,
    pub in_solid: bool,
    pub may_hold_eye: bool,
    pub in_overlap: bool,
    /// For a skirt, the way out from its grid on the screen; otherwise zero.
    pub outwards: [i8; 2],
    next: u32,
}

impl Fragment {
    pub fn is_skirt(&self) -> bool {
        self.outwards != [0; 2]
    }
}

#[derive(Default)]
pub(super) struct Records {
    /// For each sample, the depth beyond which nothing is wanted.
    pub depths: Vec<f32>,
    /// The index in `grids` of the nearest opaque hit, as a float so that it shares the others' vector code.
    pub owners: Vec<f32>,
    /// Its place on that grid.
    pub u: Vec<f32>,
    pub v: Vec<f32>,
    /// The grids that have been hit. The last is the one being sampled.
    pub grids: Vec<Arc<ShadedGrid>>,
    /// Each sample's latest fragment. Empty until there is one.
    heads: Vec<u32>,
    fragments: Vec<Fragment>,
    /// Whether opaque hits are listed too, and `depths` is that of the second.
    pub midpoint: bool,
    /// Whether a fragment was lost for want of memory.
    pub lacks_memory: bool,
}

impl Records {
    pub fn reset(&mut self, slots: usize, midpoint: bool) {
        for (values, blank) in [(&mut self.depths, f32::INFINITY), (&mut self.owners, NO_GRID)] {
            values.clear();
            values.resize(slots, blank);
        }
        self.u.resize(slots, 0.0);
        self.v.resize(slots, 0.0);
        self.heads.clear();
        self.fragments.clear();
        self.midpoint = midpoint;
    }

    #[inline]
    pub fn has_fragments(&self, slot: usize) -> bool {
        self.heads.get(slot).is_some_and(|&head| head != NO_FRAGMENT)
    }

    pub fn fragments(&self, slot: usize) -> impl Iterator<Item = &Fragment> {
        let first = self.heads.get(slot).and_then(|&head| self.fragments.get(head as usize));
        std::iter::successors(first, |fragment| self.fragments.get(fragment.next as usize))
    }

    #[inline]
    pub fn mesh(&self, fragment: &Fragment) -> &Mesh {
        &self.grids[fragment.grid as usize].mesh
    }

    /// Whether two hits are one surface, seen twice where neighbouring grids overlap.
    pub fn are_one_surface(&self, a: &Fragment, b: &Fragment) -> bool {
        let (first, second) = (self.mesh(a), self.mesh(b));
        if a.side != b.side
            || !(a.in_overlap && second.is_at_edge(b.place) || b.in_overlap && first.is_at_edge(a.place))
        {
            return false;
        }
        let tolerance = first.depth_spread(a.place).max(second.depth_spread(b.place)) + 1e-4 * a.depth.abs();
        (a.depth - b.depth).abs() <= tolerance
    }
}

/// Whether the grid being sampled, the last, takes a sample from the `owner` that has it at the very same depth.
fn wins_tie(grids: &[Arc<ShadedGrid>], owner: f32) -> bool {
    let order = |grid: Option<&Arc<ShadedGrid>>| grid.map(|grid| grid.mesh.order);
    owner == NO_GRID || order(grids.last()) < order(grids.get(owner as usize))
}

/// Stops at the first hit that is within these depths.
pub(super) struct AnySeen<'a>(pub &'a [f32]);

impl Target for AnySeen<'_> {
    #[inline(always)]
    fn limits(&self, slot: usize) -> Vec4 {
        lanes(self.0, slot)
    }

    #[inline(always)]
    fn hit(&mut self, _slot: usize, hits: &Hits) -> ControlFlow<()> {
        if hits.mask.any() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    }
}

#[inline(always)]
fn blend(four: &mut [f32], mask: BVec4A, new: Vec4) {
    Vec4::select(mask, new, Vec4::from_slice(four)).write_to_slice(four);
}

/// Records the hits of a grid that is opaque and whole.
pub(super) struct Nearest<'a> {
    grids: &'a mut Vec<Arc<ShadedGrid>>,
    /// The depths, owners, u and v of the records.
    arrays: [&'a mut [f32]; 4],
    owner: Vec4,
    hit: BVec4A,
}

impl<'a> Nearest<'a> {
    pub fn new(records: &'a mut Records, grid: &Arc<ShadedGrid>) -> Self {
        let Records { depths, owners, u, v, grids, .. } = records;
        grids.push(Arc::clone(grid));
        Self { owner: Vec4::splat((grids.len() - 1) as f32), grids, arrays: [depths, owners, u, v], hit: BVec4A::FALSE }
    }

    /// Tells whether there was a hit.
    pub fn finish(self) -> bool {
        self.grids.pop_if(|_| !self.hit.any()).is_none()
    }

    #[cold]
    #[inline(never)]
    fn lost_ties(&self, slot: usize, ties: u32) -> BVec4A {
        let is_lost = |lane: usize| ties >> lane & 1 != 0 && !wins_tie(self.grids, self.arrays[1][slot + lane]);
        BVec4A::from_array(std::array::from_fn(is_lost))
    }
}

impl Target for Nearest<'_> {
    #[inline(always)]
    fn limits(&self, slot: usize) -> Vec4 {
        lanes(self.arrays[0], slot)
    }

    #[inline(always)]
    fn hit(&mut self, slot: usize, hits: &Hits) -> ControlFlow<()> {
        let (mut mask, ties) = (hits.mask, hits.mask & hits.depth.cmpeq(self.limits(slot)));
        if ties.any() {
            mask &= !self.lost_ties(slot, ties.bitmask());
        }
        self.hit |= mask;
        let [depths, owners, u, v] = &mut self.arrays;
        blend(&mut depths[slot..slot + 4], mask, hits.depth);
        blend(&mut owners[slot..slot + 4], mask, self.owner);
        blend(&mut u[slot..slot + 4], mask, hits.u);
        blend(&mut v[slot..slot + 4], mask, hits.v);
        ControlFlow::Continue(())
    }
}

/// Records the hits of any grid, one by one.
pub(super) struct Listed<'a> {
    records: &'a mut Records,
    grid: &'a ShadedGrid,
    /// Empty if every sample sees the grid.
    details: &'a [f32],
    in_solid: bool,
    may_hold_eye: bool,
    /// Those of the skirt, if that is what is sampled.
    sides: &'a [(Vec2, Vec2)],
    was_hit: bool,
}

impl<'a> Listed<'a> {
    pub fn new(
        records: &'a mut Records,
        grid: &'a Arc<ShadedGrid>,
        details: &'a [f32],
        sides: &'a [(Vec2, Vec2)],
    ) -> Self {
        let object = &grid.mesh.subject.object;
        let details = if object.presence == Object::ALWAYS { &[] } else { details };
        records.grids.push(Arc::clone(grid));
        let may_hold_eye = object.solid.as_ref().is_some_and(SolidLeaf::may_hold_eye);
        Self { records, grid, details, in_solid: object.solid.is_some(), may_hold_eye, sides, was_hit: false }
    }

    /// Tells whether there was a hit.
    pub fn finish(self) -> bool {
        self.records.grids.pop_if(|_| !self.was_hit).is_none()
    }

    #[inline]
    fn record(&mut self, slot: usize, depth: f32, place: Vec2, side: bool) {
        let (in_solid, may_hold_eye) = (self.in_solid, self.may_hold_eye);
        let (records, mesh) = (&mut *self.records, &self.grid.mesh);
        let is_skirt = !self.sides.is_empty();
        let (place, outwards) = if is_skirt { self.sides[place.x as usize] } else { (place, Vec2::ZERO) };
        let is_absent =
            |&detail: &f32| detail < mesh.subject.object.presence[0] || detail >= mesh.subject.object.presence[1];
        if self.details.get(slot).is_some_and(is_absent) || mesh.is_cut() && !mesh.keeps(place) {
            return;
        }
        self.was_hit = true;
        let is_opaque = !in_solid
            && !is_skirt
            && (self.grid.opacities.is_empty() || self.grid.opacity(&mesh.spot(place)) == Vec3::ONE);
        let grid = records.grids.len() as u32 - 1;
        if is_opaque && !records.midpoint {
            if depth < records.depths[slot] || wins_tie(&records.grids, records.owners[slot]) {
                (records.depths[slot], records.owners[slot]) = (depth, grid as f32);
                (records.u[slot], records.v[slot]) = place.into();
            }
            return;
        }
        if records.lacks_memory || records.fragments.try_reserve(1).is_err() {
            records.lacks_memory = true;
            return;
        }
        if records.heads.is_empty() {
            records.heads.resize(records.depths.len(), NO_FRAGMENT);
        }
        let (in_overlap, next) = (mesh.is_in_overlap(place), records.heads[slot]);
        let outwards = if is_skirt { (outwards * 100.0).as_i8vec2().to_array() } else { [0; 2] };
        let fragment =
            Fragment { depth, place, grid, side, is_opaque, in_solid, may_hold_eye, in_overlap, outwards, next };
        if is_opaque {
            let others =
                records.fragments(slot).filter(|other| other.is_opaque && !records.are_one_surface(&fragment, other));
            let second = others.map(|other| other.depth.max(depth)).fold(records.depths[slot], f32::min);
            records.depths[slot] = second;
        }
        records.heads[slot] = records.fragments.len() as u32;
        records.fragments.push(fragment);
    }
}

impl Target for Listed<'_> {
    #[inline(always)]
    fn limits(&self, slot: usize) -> Vec4 {
        if self.in_solid { Vec4::INFINITY } else { lanes(&self.records.depths, slot) }
    }

    #[inline(always)]
    fn hit(&mut self, slot: usize, hits: &Hits) -> ControlFlow<()> {
        let mut lanes = hits.mask.bitmask();
        while lanes != 0 {
            let lane = lanes.trailing_zeros() as usize & 3;
            self.record(slot + lane, hits.depth[lane], Vec2::new(hits.u[lane], hits.v[lane]), hits.area[lane] > 0.0);
            lanes &= lanes - 1;
        }
        ControlFlow::Continue(())
    }
}
