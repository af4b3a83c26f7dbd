//! From each sample's hits to its colour.

use glam::{Vec2, Vec3};

use super::buffer::SampleBuffer;
use super::mesh::ShadedGrid;
use super::record::{Fragment, Records};
use crate::film::{Composite, SampleValues, Surface};
use crate::scene::{Interior, SolidLeaf};

#[inline(always)]
fn add(composite: &mut Composite, grid: &ShadedGrid, depth: f32, place: Vec2) -> bool {
    let spot = grid.mesh.spot(place);
    let surface = Surface { depth, opacity: grid.opacity(&spot), matte: grid.matte };
    composite.add(surface, |plane| grid.value(plane, &spot))
}

impl SampleBuffer {
    /// Composites every sample and lets go of the grids. Tells whether any was hit. `prepare` is called on a part of a
    /// solid before it is shown.
    pub fn resolve(&mut self, samples: &mut SampleValues, mut prepare: impl FnMut(&ShadedGrid)) -> bool {
        let (records, places) = (&self.records, &self.places);
        if records.grids.is_empty() {
            return false;
        }
        let (count, width) = (places.sheets * places.per_pixel.element_product() as usize, places.pixels.width());
        let (mut list, mut interior, color_only) = (Vec::new(), Interior::default(), samples.is_color_only());
        for run in places.runs() {
            for column in 0..width {
                let (slot, &(_, cell)) = run.sample(column);
                let index = (run.row * width + column) * count + cell;
                if records.has_fragments(slot) {
                    records.surfaces(slot, &mut list);
                    records.composite((slot, index), &list, &mut interior, samples, &mut prepare);
                } else if let Some((grid, place)) = records.nearest_opaque(slot) {
                    if color_only && !grid.matte {
                        samples.values[0][index] = grid.value(0, &grid.mesh.spot(place));
                    } else {
                        add(&mut samples.composite(index), grid, records.depths[slot], place);
                    }
                }
            }
        }
        self.records.grids.clear();
        true
    }
}

impl Records {
    #[inline(always)]
    fn nearest_opaque(&self, slot: usize) -> Option<(&ShadedGrid, Vec2)> {
        let grid = self.grids.get(self.owners[slot] as i32 as usize)?;
        Some((grid, Vec2::new(self.u[slot], self.v[slot])))
    }

    fn solid(&self, fragment: &Fragment) -> Option<&SolidLeaf> {
        self.mesh(fragment).subject.object.solid.as_ref()
    }

    fn leaf(&self, fragment: &Fragment) -> Option<(usize, u32)> {
        self.solid(fragment).map(|solid| (solid.solid_id(), solid.leaf))
    }

    /// Replaces `list` by the sample's fragments from front to back, one for each surface that it passes through.
    fn surfaces(&self, slot: usize, list: &mut Vec<Fragment>) {
        let (limit, mut at_seam, mut has_skirts) = (self.depths[slot], false, false);
        list.clear();
        // Whether those behind the limit are here depends on the order of sampling, unless they are of a solid.
        for fragment in self.fragments(slot).filter(|fragment| fragment.depth <= limit || fragment.in_solid) {
            (at_seam, has_skirts) = (at_seam | fragment.in_overlap, has_skirts | fragment.is_skirt());
            list.push(*fragment);
        }
        let tie = |fragment: &Fragment| {
            (self.mesh(fragment).order, fragment.outwards, fragment.place.to_array().map(f32::to_bits))
        };
        list.sort_unstable_by(|a, b| a.depth.total_cmp(&b.depth).then_with(|| tie(a).cmp(&tie(b))));
        if has_skirts {
            self.fill_cracks(list);
        }
        if at_seam {
            self.drop_overlaps(list);
        }
    }

    /// Keeps one of each two skirts that meet where no surface is, and no other skirt.
    fn fill_cracks(&self, list: &mut Vec<Fragment>) {
        let slack =
            |fragment: &Fragment| self.mesh(fragment).depth_spread(fragment.place) + self.mesh(fragment).setback();
        let owner = |fragment: &Fragment| (self.mesh(fragment).order, self.mesh(fragment).lattice_at(fragment.place));
        let outwards = |fragment: &Fragment| Vec2::from(fragment.outwards.map(f32::from));
        for index in 0..list.len() {
            let skirt = &list[index];
            let front = self.mesh(skirt).front;
            if !skirt.is_skirt() || front != 0.0 && skirt.side != (front > 0.0) {
                continue;
            }
            let is_near = |other: &&Fragment| {
                (skirt.depth - other.depth).abs() <= slack(skirt) + slack(other) && self.leaf(skirt) == self.leaf(other)
            };
            let around = &list[index.saturating_sub(8)..list.len().min(index + 8)];
            let meeting = around.iter().filter(|other| outwards(skirt).dot(outwards(other)) < 0.0);
            let mut surfaces = around.iter().filter(|other| !other.is_skirt() && other.side == skirt.side);
            if meeting.filter(is_near).any(|other| owner(other) != owner(skirt))
                && !surfaces.any(|other| is_near(&other))
            {
                list[index].outwards = [0; 2];
            }
        }
        list.retain(|fragment| !fragment.is_skirt());
    }

    /// Whether the list crosses the fragment's leaf an odd number of times.
    fn is_odd(&self, list: &[Fragment], fragment: &Fragment) -> bool {
        list.iter().filter(|other| self.leaf(other) == self.leaf(fragment)).count() % 2 == 1
    }

    /// Starts a ray inside the leaves that it leaves more often than it enters.
    fn start_ray(&self, list: &[Fragment], interior: &mut Interior) {
        interior.clear();
        for (index, fragment) in list.iter().enumerate().filter(|(_, fragment)| fragment.may_hold_eye) {
            let is_first = list[..index].iter().all(|other| self.leaf(other) != self.leaf(fragment));
            if let Some(leaf) = self.solid(fragment).filter(|_| is_first && self.is_odd(list, fragment)) {
                interior.cross(leaf);
            }
        }
    }

    fn drop_overlaps(&self, list: &mut Vec<Fragment>) {
        let mut index = 1;
        while let Some(later) = list.get(index) {
            let repeats =
                |earlier: &Fragment| self.are_one_surface(earlier, later) && self.leaf(earlier) == self.leaf(later);
            if list[..index].iter().rev().take(4).any(repeats) {
                list.remove(index);
            } else {
                index += 1;
            }
        }
        // A ray crosses a closed surface an even number of times, unless it met a grid's widened edge alone.
        let is_stray = |list: &[Fragment], fragment: &Fragment| {
            fragment.in_overlap && fragment.in_solid && !fragment.may_hold_eye && self.is_odd(list, fragment)
        };
        while let Some(stray) = list.iter().rposition(|fragment| is_stray(list, fragment)) {
            list.remove(stray);
        }
    }

    fn composite(
        &self,
        (slot, index): (usize, usize),
        list: &[Fragment],
        interior: &mut Interior,
        samples: &mut SampleValues,
        prepare: &mut impl FnMut(&ShadedGrid),
    ) {
        let (limit, mut composite) = (self.depths[slot], samples.composite(index));
        let grid = |fragment: &Fragment| &*self.grids[fragment.grid as usize];
        self.start_ray(list, interior);
        let in_front = list.iter().take_while(|fragment| fragment.depth <= limit);
        let mut seen = in_front.filter(|fragment| self.solid(fragment).is_none_or(|leaf| interior.cross(leaf)));
        let open = seen.all(|fragment| {
            prepare(grid(fragment));
            add(&mut composite, grid(fragment), fragment.depth, fragment.place)
        });
        if let Some((grid, place)) = self.nearest_opaque(slot).filter(|_| open) {
            add(&mut composite, grid, limit, place);
        }
        if self.midpoint {
            let second =
                seen.find(|fragment| grid(fragment).opacity(&self.mesh(fragment).spot(fragment.place)) == Vec3::ONE);
            samples
                .set_second_depth(index, second.map(|fragment| fragment.depth).or(limit.is_finite().then_some(limit)));
        }
    }
}
