//! Which samples a micropolygon covers, four at a time, and the loop over a grid that is sharp.

use std::ops::{ControlFlow, Range};

use glam::{BVec4A, IVec2, Vec2, Vec2Swizzles, Vec4, Vec4Swizzles};

use super::mesh::Quads;
use super::places::{SamplePlaces, lanes};
use crate::pixels::Pixels;
use crate::vector::vectorised;

/// Twice the area, in pixels, below which a triangle's signs are only rounding.
const LEAST_AREA: f32 = 1e-7;
/// Keeps a sample that rounding has moved just out of its cell among the candidates.
const SLACK: f32 = 0.004;

/// Four neighbouring samples against one micropolygon.
#[derive(Clone, Copy)]
pub(super) struct Hits {
    pub mask: BVec4A,
    pub depth: Vec4,
    /// The place on the grid, counted in micropolygons.
    pub u: Vec4,
    pub v: Vec4,
    /// Its sign tells which side is seen.
    pub area: Vec4,
}

/// Takes a grid's hits.
pub(super) trait Target {
    /// The depths beyond which the four samples from `slot` have no use for a hit.
    fn limits(&self, slot: usize) -> Vec4;

    /// Takes hits that are within those depths. `Break` ends the sampling of the grid.
    fn hit(&mut self, slot: usize, hits: &Hits) -> ControlFlow<()>;
}

/// What of a grid decides whether a covered sample is hit.
#[derive(Clone, Copy)]
pub(super) struct Rules {
    least_depth: Vec4,
    near: Vec4,
    far: Vec4,
    front: Vec4,
}

impl Rules {
    pub fn new(quads: &Quads) -> Self {
        // Of two skirts that meet, one may face away.
        let (mesh, front) = (quads.mesh, if quads.is_skirt() { 0.0 } else { quads.mesh.front });
        let [least_depth, near, far, front] =
            [mesh.reach.depth, mesh.clipping[0], mesh.clipping[1], front].map(Vec4::splat);
        Self { least_depth, near, far, front }
    }
}

/// The lanes whose bits are set.
#[inline(always)]
pub(super) fn lanes_of(bits: u32) -> BVec4A {
    const MASKS: [BVec4A; 16] = {
        let (mut masks, mut bits) = ([BVec4A::FALSE; 16], 0);
        while bits < 16 {
            masks[bits] = BVec4A::new(bits & 1 != 0, bits & 2 != 0, bits & 4 != 0, bits & 8 != 0);
            bits += 1;
        }
        masks
    };
    MASKS[bits as usize & 15]
}

/// The bits of the first `count` lanes.
#[inline(always)]
pub(super) fn first_lanes(count: usize) -> u32 {
    (1 << count.min(4)) - 1
}

/// A micropolygon's corners in order around it, as each of four samples sees them: x and y are from the sample.
pub(super) struct Corners {
    pub x: [Vec4; 4],
    pub y: [Vec4; 4],
    pub z: [Vec4; 4],
}

impl Corners {
    /// Tests the two triangles. Two micropolygons compute exactly opposite numbers for the edge that they share, so no
    /// sample falls between them. `cell` is the micropolygon's column and row. If a hit is `LIKELY`, the branch that
    /// skips the rest for a miss costs more than it saves.
    #[inline(always)]
    pub fn cover<const LIKELY: bool>(
        &self,
        wanted: BVec4A,
        cell: Vec2,
        rules: &Rules,
        slot: usize,
        target: &mut impl Target,
    ) -> ControlFlow<()> {
        let Self { x, y, z } = self;
        let edge = |from: usize, to: usize| x[from] * y[to] - y[from] * x[to];
        let (ab, bc, cd, da, ac) = (edge(0, 1), edge(1, 2), edge(2, 3), edge(3, 0), edge(0, 2));
        let zero = Vec4::ZERO;
        let beyond_diagonal = ac.cmpgt(zero);
        let in_first = !beyond_diagonal & ab.min(bc).cmpge(zero) | beyond_diagonal & ab.max(bc).cmple(zero);
        let in_second = beyond_diagonal & cd.min(da).cmpge(zero) | !beyond_diagonal & cd.max(da).cmple(zero);
        // A sample in both is in the notch of a concave micropolygon.
        let inside = (in_first ^ in_second) & wanted;
        if !LIKELY && !inside.any() {
            return ControlFlow::Continue(());
        }
        let pick = |first: Vec4, second: Vec4| Vec4::select(in_first, first, second);
        let area = pick(ab + bc - ac, cd + da + ac);
        let scale = area.recip();
        let (u, v) = (pick(ab - ac, da) * scale, pick(ab, da + ac) * scale);
        let depth = z[0] + u * pick(z[1] - z[0], z[2] - z[3]) + v * pick(z[2] - z[1], z[3] - z[0]);
        let seen =
            area.abs().cmpgt(Vec4::splat(LEAST_AREA)) & (area * rules.front).cmpge(zero) & depth.cmpge(rules.near);
        let depth = depth.max(rules.least_depth);
        let mask = inside & seen & depth.cmple(rules.far.min(target.limits(slot)));
        let most = Vec4::splat(0.999);
        target.hit(slot, &Hits { mask, depth, u: u.min(most) + cell.x, v: v.min(most) + cell.y, area })
    }
}

/// Turns boxes on the screen into ranges of a sheet's samples, within some pixels. A box is the least x and y, then
/// the greatest negated, so that one minimum joins two boxes and one maximum clips one.
pub(super) struct Window {
    scale: Vec4,
    offset: Vec4,
    limit: Vec4,
}

/// Turns a box into its two corners, and back.
pub(super) const BOTH_WAYS: Vec4 = Vec4::new(1.0, 1.0, -1.0, -1.0);
/// Adding this leaves a small number's nearest integer in the low bits, far sooner than a conversion would.
const ROUNDER: f32 = (3 << 22) as f32;

impl Window {
    pub fn new(places: &SamplePlaces, pixels: Pixels) -> Self {
        let in_cells = |pixel: IVec2| (pixel * places.per_pixel).as_vec2();
        let (origin, scale) = (in_cells(places.pixels.min), places.per_pixel.as_vec2());
        let limit = Vec4::from((in_cells(pixels.min) - origin, origin - in_cells(pixels.max))) + 0.002;
        Self { scale: scale.xyxy(), offset: Vec4::from((-origin, origin)), limit }
    }

    /// The columns and rows of the samples that may be in a box.
    #[inline(always)]
    pub fn samples(&self, bound: Vec4) -> Option<[Range<usize>; 2]> {
        let cells = ((bound - SLACK) * self.scale + self.offset).max(self.limit);
        if (cells + cells.zwxy()).cmpgt(Vec4::ZERO).any() {
            return None;
        }
        let rounded = (cells * BOTH_WAYS - 0.5) + ROUNDER;
        let whole = |number: f32| (number.to_bits() & 0xffff) as usize;
        Some([whole(rounded.x)..whole(rounded.z) + 1, whole(rounded.y)..whole(rounded.w) + 1])
    }
}

/// The box around four vertices.
#[inline(always)]
pub(super) fn bound([a, b, c, d]: [Vec4; 4]) -> Vec4 {
    let (low, high) = (a.min(b).min(c.min(d)), -a.max(b).max(c.max(d)));
    Vec4::new(low.x, low.y, high.x, high.y)
}

#[inline(always)]
fn splats([a, b, c, d]: [Vec4; 4], part: impl Fn(Vec4) -> Vec4) -> [Vec4; 4] {
    [part(a), part(b), part(c), part(d)]
}

/// Samples micropolygons that neither move nor are out of focus. One with a vertex that is NaN covers nothing.
pub(super) fn sample_sharp(quads: &Quads, places: &SamplePlaces, target: &mut impl Target) -> ControlFlow<()> {
    vectorised(
        #[inline(always)]
        || sample_each(quads, places, target),
    )
}

#[inline(always)]
fn sample_each(quads: &Quads, places: &SamplePlaces, target: &mut impl Target) -> ControlFlow<()> {
    let mesh = quads.mesh;
    let (window, rules) = (Window::new(places, mesh.reach.pixels.intersection(places.pixels)), Rules::new(quads));
    let (xs, ys) = (&places.x[..], &places.y[..places.x.len()]);
    for (first, mut cell) in quads.strips() {
        let (upper, lower) = quads.vertices[first..first + 2 * quads.columns].split_at(quads.columns);
        cell.x -= 1.0;
        for (&[a, b], &[d, c]) in upper.array_windows().zip(lower.array_windows()) {
            let corners = [a, b, c, d];
            cell.x += 1.0;
            let Some([columns, rows]) = window.samples(bound(corners)) else { continue };
            if (a + b + c + d).x.is_nan() {
                continue;
            }
            let (x, y, z) = (splats(corners, Vec4::xxxx), splats(corners, Vec4::yyyy), splats(corners, Vec4::zzzz));
            for sheet in 0..places.sheets {
                let mut column = columns.start;
                while column < columns.end {
                    let wanted = lanes_of(first_lanes(columns.end - column));
                    for row in rows.start..rows.end {
                        let slot = sheet * places.sheet_length + row * places.stride + column;
                        let (from_x, from_y) = (lanes(xs, slot), lanes(ys, slot));
                        let corners = Corners { x: splats(x, |x| x - from_x), y: splats(y, |y| y - from_y), z };
                        corners.cover::<false>(wanted, cell, &rules, slot, target)?;
                    }
                    column += 4;
                }
            }
        }
    }
    ControlFlow::Continue(())
}
