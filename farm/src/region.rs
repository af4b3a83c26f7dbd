//! Rectangles of pixels, and cutting a picture into them.

use std::fmt;

use serde::{Deserialize, Serialize};
use texod::Window;

#[derive(Clone, Copy, Debug, Hash, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Region {
    pub origin: [i32; 2],
    pub size: [u32; 2],
}

impl From<Window> for Region {
    fn from(Window { origin, size }: Window) -> Self {
        Self { origin, size }
    }
}

impl From<Region> for Window {
    fn from(Region { origin, size }: Region) -> Self {
        Self { origin, size }
    }
}

/// As `--region` takes it.
impl fmt::Display for Region {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { origin: [x, y], size: [width, height] } = self;
        write!(f, "{x},{y},{width},{height}")
    }
}

impl Region {
    pub fn area(self) -> u64 {
        u64::from(self.size[0]) * u64::from(self.size[1])
    }

    /// The columns and rows that give `count` parts, or as many as fit. Work is repeated along the cuts, so they are
    /// the shortest.
    pub fn grid(self, count: u32) -> [u32; 2] {
        let [width, height] = self.size;
        let shortest = |count: u32| {
            let grids = (1..=count.min(width)).map(|columns| [columns, count / columns]);
            let exact = grids.filter(|&[columns, rows]| columns * rows == count && rows <= height);
            exact.min_by_key(|&[columns, rows]| columns * height + rows * width)
        };
        (1..=count).rev().find_map(shortest).unwrap_or([1, 1])
    }

    /// The cells of a grid, row by row.
    pub fn parts(self, grid: [u32; 2]) -> impl Iterator<Item = Self> {
        let edge =
            move |axis: usize, cell: u32| (u64::from(cell) * u64::from(self.size[axis]) / u64::from(grid[axis])) as u32;
        (0..grid[1]).flat_map(move |row| (0..grid[0]).map(move |column| [column, row])).map(move |cell| Self {
            origin: [0, 1].map(|axis| self.origin[axis].saturating_add_unsigned(edge(axis, cell[axis]))),
            size: [0, 1].map(|axis| edge(axis, cell[axis] + 1) - edge(axis, cell[axis])),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn parts_are_as_square_as_their_number_allows() {
        let frame = Region { origin: [0, 0], size: [1920, 1080] };
        assert_eq!([1, 2, 6, 7, 16].map(|count| frame.grid(count)), [[1, 1], [2, 1], [3, 2], [7, 1], [4, 4]]);
        assert_eq!(Region { origin: [0, 0], size: [3, 2] }.grid(100), [3, 2]);
    }

    #[test]
    fn parts_hold_each_pixel_once() {
        let whole = Region { origin: [5, 9], size: [13, 7] };
        for count in 1..=100 {
            let mut times = [[0; 13]; 7];
            for Region { origin: [x, y], size: [width, height] } in whole.parts(whole.grid(count)) {
                assert!(width > 0 && height > 0);
                for row in &mut times[y as usize - 9..][..height as usize] {
                    row[x as usize - 5..][..width as usize].iter_mut().for_each(|time| *time += 1);
                }
            }
            assert_eq!(times, [[1; 13]; 7]);
        }
    }
}
