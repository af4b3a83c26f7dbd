//! A transformation that may change with time.

use glam::Mat4;
use smallvec::{SmallVec, smallvec};

/// Matrices at rising times. Points move in straight lines between keys, and rest before the first and after the last.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Motion {
    keys: SmallVec<[(f32, Mat4); 1]>,
}

/// The key at or before `time`, and how far `time` is towards the next one: 0 if there is none.
pub(crate) fn bracket(times: impl IntoIterator<Item = f32>, time: f32) -> (usize, f32) {
    let mut before = None;
    for (index, next) in times.into_iter().enumerate() {
        if next > time {
            return before.map_or((0, 0.0), |(key, start): (usize, f32)| (key, (time - start) / (next - start)));
        }
        before = Some((index, next));
    }
    (before.map_or(0, |(key, _)| key), 0.0)
}

impl From<Mat4> for Motion {
    fn from(matrix: Mat4) -> Self {
        Self { keys: smallvec![(0.0, matrix)] }
    }
}

impl Motion {
    /// There must be at least one key.
    pub fn new(keys: impl IntoIterator<Item = (f32, Mat4)>) -> Self {
        let keys: SmallVec<[(f32, Mat4); 1]> = keys.into_iter().collect();
        let first = keys[0].1;
        if keys.iter().all(|key| key.1 == first) { first.into() } else { Self { keys } }
    }

    pub fn keys(&self) -> &[(f32, Mat4)] {
        &self.keys
    }

    pub fn first(&self) -> Mat4 {
        self.keys[0].1
    }

    pub fn is_moving(&self) -> bool {
        self.keys.len() > 1
    }

    /// Whether it changes handedness.
    pub fn mirrors(&self) -> bool {
        self.first().determinant() < 0.0
    }

    /// The times of its keys; none if it does not move.
    pub fn times(&self) -> impl Iterator<Item = f32> {
        self.keys.iter().filter(|_| self.is_moving()).map(|key| key.0)
    }

    pub fn at(&self, time: f32) -> Mat4 {
        match bracket(self.times(), time) {
            (key, 0.0) => self.keys[key].1,
            (key, fraction) => self.keys[key].1 * (1.0 - fraction) + self.keys[key + 1].1 * fraction,
        }
    }

    /// The motion that applies `inner` first, then this one.
    pub fn after(&self, inner: &Self) -> Self {
        if !self.is_moving() && !inner.is_moving() {
            return (self.first() * inner.first()).into();
        }
        let mut times: Vec<f32> = self.times().chain(inner.times()).collect();
        times.sort_by(f32::total_cmp);
        times.dedup();
        Self::new(times.into_iter().map(|time| (time, self.at(time) * inner.at(time))))
    }

    /// The part of the motion that the shutter sees.
    pub fn during(&self, [open, close]: [f32; 2]) -> Self {
        if !self.is_moving() {
            return self.first().into();
        }
        let between = self.times().filter(|&time| open < time && time < close);
        Self::new([open].into_iter().chain(between).chain([close]).map(|time| (time, self.at(time))))
    }
}
