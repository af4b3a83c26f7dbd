//! Sets of textures that tile the s-t plane.

use crate::Footprint;

/// Tiles in the first so many columns and rows are found by indexing, and any others by a search.
const INDEXED: [u32; 2] = [32, 128];

/// The column and row of a tile, from 0.
pub(crate) type Cell = [u32; 2];

pub(crate) struct UdimSet<T> {
    /// Row by row.
    tiles: Vec<(Cell, T)>,
    /// For each cell of a rectangle of `size`, its index in `tiles`, or one that is too high.
    grid: Vec<u32>,
    size: [u32; 2],
}

impl<T> UdimSet<T> {
    /// Of two tiles in one cell, the later is kept.
    pub(crate) fn new(mut tiles: Vec<(Cell, T)>) -> Self {
        tiles.reverse();
        tiles.sort_by_key(|&([u, v], _)| (v, u));
        tiles.dedup_by_key(|(cell, _)| *cell);
        let end = |axis: usize| tiles.iter().map(|(cell, _)| cell[axis].saturating_add(1)).max().unwrap_or(0);
        let size = [0, 1].map(|axis| end(axis).min(INDEXED[axis]));
        let mut set = Self { tiles, grid: Vec::new(), size };
        let cells = (0..size[1]).flat_map(|v| (0..size[0]).map(move |u| [u, v]));
        set.grid = cells.map(|cell| set.search(cell)).collect();
        set
    }

    pub(crate) fn tiles(&self) -> &[(Cell, T)] {
        &self.tiles
    }

    #[inline(never)]
    fn search(&self, [u, v]: Cell) -> u32 {
        self.tiles.binary_search_by_key(&(v, u), |&([u, v], _)| (v, u)).map_or(u32::MAX, |index| index as u32)
    }

    /// The tile under a footprint's centre, and the footprint in that tile's own coordinates.
    #[inline(always)]
    pub(crate) fn locate(&self, at: &Footprint) -> Option<(&T, Footprint)> {
        use crate::filter::Real;
        let is_in_range = |position: f32| (0.0..i32::MAX as f32).contains(&position);
        if !(is_in_range(at.s) & is_in_range(at.t)) {
            return None;
        }
        let (whole, size) = ([at.s.to_int(), at.t.to_int()], self.size);
        let cell @ [u, v] = [whole[0] as u32, whole[1] as u32];
        let index = if u < size[0] && v < size[1] { self.grid[(v * size[0] + u) as usize] } else { self.search(cell) };
        let (_, tile) = self.tiles.get(index as usize)?;
        Some((tile, Footprint { s: at.s - whole[0] as f32, t: at.t - whole[1] as f32, ..*at }))
    }
}
