//! Rectangles of pixels.

use glam::{IVec2, UVec2};

/// The pixels from `min` up to, and without, `max`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Pixels {
    pub min: IVec2,
    pub max: IVec2,
}

impl Pixels {
    pub fn of_size(size: UVec2) -> Self {
        Self { min: IVec2::ZERO, max: size.as_ivec2() }
    }

    pub fn is_empty(self) -> bool {
        self.min.x >= self.max.x || self.min.y >= self.max.y
    }

    pub fn width(self) -> usize {
        (self.max.x - self.min.x).max(0) as usize
    }

    pub fn height(self) -> usize {
        (self.max.y - self.min.y).max(0) as usize
    }

    pub fn area(self) -> usize {
        self.width() * self.height()
    }

    pub fn intersection(self, other: Self) -> Self {
        Self { min: self.min.max(other.min), max: self.max.min(other.max) }
    }

    pub fn overlaps(self, other: Self) -> bool {
        !self.intersection(other).is_empty()
    }

    pub fn padded(self, margin: IVec2) -> Self {
        Self { min: self.min - margin, max: self.max + margin }
    }

    /// The squares of side `size`, counted from the origin, that these pixels touch.
    pub fn in_squares(self, size: i32) -> Self {
        let size = IVec2::splat(size);
        Self { min: self.min.div_euclid(size), max: (self.max + size - 1).div_euclid(size) }
    }

    /// The pixels of those squares.
    pub fn scaled(self, size: i32) -> Self {
        Self { min: self.min * size, max: self.max * size }
    }

    /// The place of a pixel in row order.
    #[inline]
    pub fn index(self, pixel: IVec2) -> usize {
        (pixel.y - self.min.y) as usize * self.width() + (pixel.x - self.min.x) as usize
    }

    /// Every pixel, in row order.
    pub fn iter(self) -> impl DoubleEndedIterator<Item = IVec2> {
        (self.min.y..self.max.y).flat_map(move |y| (self.min.x..self.max.x).map(move |x| IVec2::new(x, y)))
    }
}

impl From<IVec2> for Pixels {
    fn from(pixel: IVec2) -> Self {
        Self { min: pixel, max: pixel + 1 }
    }
}
