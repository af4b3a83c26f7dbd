//! Finds the points of a grid that a soft shadow's edge may cross. Only those need all of their rays.
//!
//! Each point first fires one of a few subsets of its samples, and its neighbours fire the others. Where all the rays
//! from the 5 x 5 points around it agree, and they are at least as many as it asked for, it fires no more.

use glam::Vec3;

/// The most subsets.
const SUBSETS: usize = 8;
/// How many points away the neighbours lie.
const REACH: usize = 2;

/// Counts of points, a byte each, so that one addition sums them all.
const FIRED: u32 = 1;
const SAW_LIGHT: u32 = 1 << 8;
const SAW_SHADOW: u32 = 1 << 16;

#[derive(Debug, Default)]
pub(super) struct Penumbra {
    sides: [usize; 2],
    counts: Vec<u32>,
    spare: Vec<u32>,
}

impl Penumbra {
    pub fn reset(&mut self, sides: [usize; 2], points: usize) {
        self.sides = sides;
        self.counts.clear();
        self.counts.resize(points, 0);
    }

    /// The first sample that a point fires first, and the step to each next.
    pub fn subset(&self, point: usize, samples: usize) -> (usize, usize) {
        let (columns, step) = (self.sides[0], samples.min(SUBSETS));
        // Any 3 x 3 points have every subset.
        ((point % columns + 3 * (point / columns)) % step, step)
    }

    pub fn note(&mut self, point: usize, opacity: Vec3) {
        self.counts[point] |=
            FIRED | (SAW_LIGHT * u32::from(opacity != Vec3::ONE)) | (SAW_SHADOW * u32::from(opacity != Vec3::ZERO));
    }

    /// Ends the first round: each point learns what its neighbours saw.
    pub fn compare(&mut self) {
        let [columns, rows] = self.sides;
        let around = |at: usize, len: usize| at.saturating_sub(REACH)..(at + REACH + 1).min(len);
        for sheet in self.counts.chunks_exact_mut(columns * rows) {
            self.spare.clear();
            for row in sheet.chunks_exact(columns) {
                self.spare.extend((0..columns).map(|column| row[around(column, columns)].iter().sum::<u32>()));
            }
            sheet.fill(0);
            for (row, sums) in sheet.chunks_exact_mut(columns).enumerate() {
                for near in around(row, rows) {
                    sums.iter_mut().zip(&self.spare[near * columns..]).for_each(|(sum, count)| *sum += count);
                }
            }
        }
    }

    /// A point's opacity, if its neighbours settle it.
    pub fn verdict(&self, point: usize, samples: usize) -> Option<f32> {
        let [fired, saw_light, saw_shadow, _] = self.counts[point].to_le_bytes();
        let is_settled = usize::from(fired) >= samples.min(SUBSETS) && (saw_light == 0 || saw_shadow == 0);
        is_settled.then_some(f32::from(saw_light == 0))
    }
}
