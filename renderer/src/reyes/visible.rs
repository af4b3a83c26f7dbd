//! Counting the samples that see each coarse lookup, once nothing more can hide them.

use glam::Vec2;

use super::buffer::SampleBuffer;
use crate::shading::ShadingContext;

impl SampleBuffer {
    /// A sample counts for the nearest point of each grid that it sees, through transparent ones too.
    pub fn count_seen_wants(&self, shading: &mut ShadingContext) {
        let (records, places) = (&self.records, &self.places);
        if records.grids.iter().all(|grid| grid.wants.is_empty()) {
            return;
        }
        let points = records.grids.iter().map(|grid| if grid.wants.is_empty() { 0 } else { grid.mesh.points() });
        let mut pixels: Vec<_> = points.map(|points| vec![0.0; points]).collect();
        let share = 1.0 / (places.sheets as f32 * places.per_pixel.element_product() as f32);
        let mut see = |grid: usize, place: Vec2| {
            let (Some(pixels), nearest) = (pixels.get_mut(grid), (place + 0.5).as_uvec2()) else { return };
            let point = nearest.y as usize * records.grids[grid].mesh.columns + nearest.x as usize;
            pixels.get_mut(point).into_iter().for_each(|pixels| *pixels += share);
        };
        for slot in places.runs().flat_map(|run| (0..places.pixels.width()).map(move |column| run.sample(column).0)) {
            see(records.owners[slot] as i32 as usize, Vec2::new(records.u[slot], records.v[slot]));
            let in_front = records.fragments(slot).filter(|fragment| fragment.depth <= records.depths[slot]);
            in_front.for_each(|fragment| see(fragment.grid as usize, fragment.place));
        }
        records.grids.iter().zip(&pixels).for_each(|(grid, pixels)| shading.count_seen(&grid.wants, pixels));
    }
}
