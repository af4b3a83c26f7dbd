//! The loop over a grid that moves or is out of focus.
//!
//! Each layer of samples has a small part of the lens and of the shutter interval, in which a micropolygon covers far
//! fewer pixels than over the whole of them.

use std::ops::ControlFlow;

use glam::{BVec4A, Vec2, Vec4, Vec4Swizzles};

use super::coverage::{BOTH_WAYS, Corners, Rules, Target, Window, bound, first_lanes, lanes_of};
use super::mesh::Quads;
use super::places::{SamplePlaces, lanes};
use crate::vector::vectorised;

/// The groups of four samples that are collected before they are tested in full. Keeping the two tests apart spares
/// a branch that the processor cannot foresee.
const BATCH: usize = 128;

/// A micropolygon during one step of its motion. Boxes are as [`Window`] takes them.
pub(super) struct Blurred {
    start: [Vec4; 4],
    travel: [Vec4; 4],
    /// Its box at the start, without defocus, and how that changes by the end.
    bound: Vec4,
    bound_travel: Vec4,
    /// The least and greatest defocus.
    defocus: [f32; 2],
    /// The motion and the defocus of its middle. Taken back by these, a sample that hits is in the box `core`.
    drift: Vec2,
    mean_defocus: f32,
    core: Vec4,
    least_depth: f32,
    cell: Vec2,
}

impl Blurred {
    #[inline(always)]
    fn new(start: [Vec4; 4], end: [Vec4; 4], lens: Vec4, cell: Vec2) -> Self {
        let ([a, b, c, d], [e, f, g, h]) = (start, end);
        let low = a.min(b).min(c.min(d)).min(e.min(f).min(g.min(h)));
        let high = a.max(b).max(c.max(d)).max(e.max(f).max(g.max(h)));
        let (first, last) = (bound(start), bound(end));
        let drift = 0.5 * ((last - first).xy() - (last - first).zw());
        let spread = lens.abs().max(lens.zwxy().abs()) * (0.5 * (high.w - low.w));
        Self {
            start,
            travel: [e - a, f - b, g - c, h - d],
            bound: first,
            bound_travel: last - first,
            defocus: [low.w, high.w],
            drift,
            mean_defocus: 0.5 * (low.w + high.w),
            core: first.min(last - Vec4::from((drift, drift)) * BOTH_WAYS) - spread - 0.02,
            least_depth: low.z - low.z.abs() * 1e-5,
            cell,
        }
    }

    /// Its box for the samples between two fractions of the step, and in a box on the lens.
    #[inline(always)]
    fn bound_for<const MOVES: bool, const DEFOCUS: bool>(&self, times: [f32; 2], lens: Vec4) -> Vec4 {
        let mut bound = self.bound;
        if MOVES {
            bound += (self.bound_travel * times[0]).min(self.bound_travel * times[1]);
        }
        if DEFOCUS {
            let ([low, high], opposite) = (self.defocus, -lens.zwxy());
            bound += (lens * low).min(lens * high).min((opposite * low).min(opposite * high));
        }
        bound
    }
}

/// Four samples, some of which may hit a micropolygon.
#[derive(Clone, Copy, Default)]
struct Candidate {
    slot: u32,
    blurred: u16,
    lanes: u16,
}

/// The samples during one step of a motion.
struct Pass<'a, const MOVES: bool, const DEFOCUS: bool> {
    places: &'a SamplePlaces,
    window: &'a Window,
    list: &'a [Blurred],
    rules: Rules,
    /// The fractions of the shutter interval between which the step is.
    step: [f32; 2],
}

impl<const MOVES: bool, const DEFOCUS: bool> Pass<'_, MOVES, DEFOCUS> {
    /// Turns fractions of the shutter interval into those of the step.
    #[inline(always)]
    fn in_step(&self, time: Vec4) -> Vec4 {
        (time - self.step[0]) * (self.step[1] - self.step[0]).recip()
    }

    /// The samples' x, y, lens x, lens y and time, cut to one length so that one check serves them all.
    #[inline(always)]
    fn arrays(&self) -> [&[f32]; 5] {
        let SamplePlaces { x, y, lens_x, lens_y, time, .. } = self.places;
        let (lens_x, lens_y) = if DEFOCUS { (lens_x, lens_y) } else { (x, y) };
        let (time, slots) = (if MOVES { time } else { x }, x.len());
        [x, &y[..slots], &lens_x[..slots], &lens_y[..slots], &time[..slots]]
    }

    fn run(&self, target: &mut impl Target) -> ControlFlow<()> {
        vectorised(
            #[inline(always)]
            || self.search(target),
        )
    }

    #[inline(never)]
    fn test(&self, candidates: &[Candidate], target: &mut impl Target) -> ControlFlow<()> {
        vectorised(
            #[inline(always)]
            || self.test_each(candidates, target),
        )
    }

    #[inline(always)]
    fn search(&self, target: &mut impl Target) -> ControlFlow<()> {
        let (places, arrays) = (self.places, self.arrays());
        let (mut candidates, mut count) = ([Candidate::default(); BATCH], 0);
        for (layer, &lens) in places.lens_bounds.iter().enumerate() {
            let edges = Vec4::new(layer as f32, layer as f32 + 1.0, 0.0, 0.0) / places.sheets as f32;
            let times = self.in_step(edges).clamp(Vec4::ZERO, Vec4::ONE).xy().to_array();
            if times[0] == times[1] {
                continue;
            }
            for (index, blurred) in self.list.iter().enumerate() {
                let bound = blurred.bound_for::<MOVES, DEFOCUS>(times, lens);
                let Some([columns, rows]) = self.window.samples(bound) else { continue };
                let mut column = columns.start;
                while column < columns.end {
                    let (first, wanted) = (layer * places.sheet_length + column, first_lanes(columns.end - column));
                    for row in rows.start..rows.end {
                        let slot = first + row * places.stride;
                        let lanes = wanted & self.may_hit(blurred, arrays, slot, target.limits(slot)).bitmask();
                        candidates[count % BATCH] =
                            Candidate { slot: slot as u32, blurred: index as u16, lanes: lanes as u16 };
                        count += usize::from(lanes != 0);
                        if count == BATCH {
                            self.test(&candidates, target)?;
                            count = 0;
                        }
                    }
                    column += 4;
                }
            }
        }
        self.test(&candidates[..count], target)
    }

    #[inline(always)]
    fn may_hit(
        &self,
        blurred: &Blurred,
        [x, y, lens_x, lens_y, time]: [&[f32]; 5],
        slot: usize,
        limits: Vec4,
    ) -> BVec4A {
        let (mut x, mut y) = (lanes(x, slot), lanes(y, slot));
        let mut mask = limits.cmpge(Vec4::splat(blurred.least_depth));
        if MOVES {
            let time = lanes(time, slot);
            mask &= time.cmpge(Vec4::splat(self.step[0])) & time.cmplt(Vec4::splat(self.step[1]));
            x -= self.in_step(time) * blurred.drift.x;
            y -= self.in_step(time) * blurred.drift.y;
        }
        if DEFOCUS {
            x -= lanes(lens_x, slot) * blurred.mean_defocus;
            y -= lanes(lens_y, slot) * blurred.mean_defocus;
        }
        let core = blurred.core * BOTH_WAYS;
        mask & x.cmpge(core.xxxx()) & x.cmple(core.zzzz()) & y.cmpge(core.yyyy()) & y.cmple(core.wwww())
    }

    #[inline(always)]
    fn test_each(&self, candidates: &[Candidate], target: &mut impl Target) -> ControlFlow<()> {
        let [xs, ys, lens_x, lens_y, times] = self.arrays();
        for candidate in candidates {
            let (slot, blurred) = (candidate.slot as usize, &self.list[usize::from(candidate.blurred)]);
            let (x, y) = (lanes(xs, slot), lanes(ys, slot));
            let time = if MOVES { self.in_step(lanes(times, slot)) } else { Vec4::ZERO };
            let lens = if DEFOCUS { [lanes(lens_x, slot), lanes(lens_y, slot)] } else { [Vec4::ZERO; 2] };
            let mut corners = Corners { x: [x; 4], y: [y; 4], z: [x; 4] };
            for corner in 0..4 {
                let (start, travel) = (blurred.start[corner], blurred.travel[corner]);
                let mut at = [start.xxxx(), start.yyyy(), start.zzzz(), start.wwww()];
                if MOVES {
                    let by = [travel.xxxx(), travel.yyyy(), travel.zzzz(), travel.wwww()];
                    at = [at[0] + by[0] * time, at[1] + by[1] * time, at[2] + by[2] * time, at[3] + by[3] * time];
                }
                if DEFOCUS {
                    (at[0], at[1]) = (at[0] + lens[0] * at[3], at[1] + lens[1] * at[3]);
                }
                (corners.x[corner], corners.y[corner], corners.z[corner]) = (at[0] - x, at[1] - y, at[2]);
            }
            corners.cover::<true>(lanes_of(candidate.lanes.into()), blurred.cell, &self.rules, slot, target)?;
        }
        ControlFlow::Continue(())
    }
}

/// Samples micropolygons against samples that are in layers. `list` is memory to work in.
pub(super) fn sample_blurred(
    quads: &Quads,
    places: &SamplePlaces,
    list: &mut Vec<Blurred>,
    target: &mut impl Target,
) -> ControlFlow<()> {
    let mesh = quads.mesh;
    let window = &Window::new(places, mesh.reach.pixels.intersection(places.pixels));
    let lens = places.lens_bounds.iter().fold(Vec4::ZERO, |whole, &part| whole.min(part));
    let (moments, moves) = (&mesh.subject.moments, mesh.subject.is_moving());
    let corners = |moment: usize, vertex: usize| {
        let vertices = &quads.vertices[moment * quads.vertices.len() / moments.len() + vertex..];
        [vertices[0], vertices[1], vertices[quads.columns + 1], vertices[quads.columns]]
    };
    for first in 0..moments.len() - usize::from(moves) {
        let last = first + usize::from(moves);
        list.clear();
        for (start, cell) in quads.strips() {
            for column in 0..quads.columns - 1 {
                let cell = cell + Vec2::X * column as f32;
                let blurred = Blurred::new(corners(first, start + column), corners(last, start + column), lens, cell);
                let is_finite = || blurred.travel.iter().sum::<Vec4>().is_finite();
                if window.samples(blurred.bound_for::<true, true>([0.0, 1.0], lens)).is_some() && is_finite() {
                    list.push(blurred);
                }
            }
        }
        let (rules, step) =
            (Rules::new(quads), if moves { [moments[first].time, moments[last].time] } else { [0.0, 1.0] });
        match (moves, lens != Vec4::ZERO) {
            _ if list.is_empty() => ControlFlow::Continue(()),
            (true, true) => Pass::<true, true> { places, window, list, rules, step }.run(target),
            (true, false) => Pass::<true, false> { places, window, list, rules, step }.run(target),
            (false, _) => Pass::<false, true> { places, window, list, rules, step }.run(target),
        }?;
    }
    ControlFlow::Continue(())
}
