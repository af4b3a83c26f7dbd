//! Sets of textures that tile the s-t plane, named by one pattern.

use std::collections::HashMap;

use rustc_hash::FxBuildHasher;

use super::Texture;
use super::worker::fill_missing;
use crate::{Footprint, Options, Result};

/// How many lookups on one tile of a set are passed on together.
const RUN: usize = 64;

/// The column and row of a tile, from 0.
pub(crate) type Cell = [u32; 2];

/// The tiles that exist.
pub(crate) struct UdimSet {
    pub tiles: HashMap<Cell, Texture, FxBuildHasher>,
}

impl UdimSet {
    /// The tile under a footprint's centre, and the footprint in that tile's own coordinates.
    #[inline]
    pub(super) fn locate(&self, at: &Footprint) -> Option<(&Texture, Footprint)> {
        let cell = [at.s as u32, at.t as u32];
        let tile = self.tiles.get(&cell).filter(|_| at.s >= 0.0 && at.t >= 0.0)?;
        Some((tile, Footprint { s: at.s - cell[0] as f32, t: at.t - cell[1] as f32, ..*at }))
    }

    /// Calls `on_tile` for each run of a batch's footprints that lie on one tile, with the index of the first.
    /// Those in a hole get the missing colour. The batch is not empty.
    pub(crate) fn for_each_run(
        &self,
        options: &Options,
        all: &[Footprint],
        out: &mut [f32],
        mut on_tile: impl FnMut(&Texture, usize, &[Footprint], &mut [f32]) -> Result<()>,
    ) -> Result<()> {
        let (mut result, mut done, results) = (Ok(()), 0, out.len() / all.len());
        while let Some(first) = all.get(done) {
            let out = &mut out[done * results..];
            let Some((tile, local)) = self.locate(first) else {
                fill_missing(options, &mut out[..results]);
                done += 1;
                continue;
            };
            let rest = all[done + 1..].iter().map_while(|at| self.locate(at).filter(|(next, _)| *next == tile));
            let run: smallvec::SmallVec<[_; RUN]> =
                std::iter::once(local).chain(rest.map(|(_, at)| at)).take(RUN).collect();
            result = result.and(on_tile(tile, done, &run, &mut out[..run.len() * results]));
            done += run.len();
        }
        result
    }

    /// Row by row.
    pub(crate) fn sorted(&self) -> Vec<(Cell, Texture)> {
        let mut tiles: Vec<_> = self.tiles.iter().map(|(&cell, tile)| (cell, tile.clone())).collect();
        tiles.sort_by_key(|&([u, v], _)| (v, u));
        tiles
    }
}
