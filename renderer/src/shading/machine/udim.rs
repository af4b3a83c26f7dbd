//! Lookups that fall where a UDIM set has no tile.

use std::collections::HashSet;

use texod::{Footprint, Texture};

use super::Machine;
use crate::diagnostics::{Diagnostic, MAX_DELIVERED};

/// How far outside a tile a lookup is still meant for it. A surface's edge is often at exactly s = 1, and neighbouring
/// grids overlap a little.
const REACH: f32 = 1.0 / 1024.0;

/// A tile's column and row, which are negative left of and below the set.
type Cell = [i32; 2];

/// The tiles of a texture. An ordinary one has none.
pub(super) struct Tiles {
    present: HashSet<Cell>,
    reported: HashSet<Cell>,
}

fn cell_of(s: f32, t: f32) -> Cell {
    [s.floor() as i32, t.floor() as i32]
}

impl Tiles {
    /// `None` until a stream has opened the texture.
    fn of(texture: &Texture) -> Option<Self> {
        let tiles = texture.is_open().then(|| texture.udim_tiles().ok())??;
        let present = tiles.into_iter().map(|(cell, _)| cell.map(|index| index as i32)).collect();
        Some(Self { present, reported: HashSet::new() })
    }

    /// Moves a footprint that lies just outside a tile onto its edge. False if no tile is so near.
    fn bring_inside(&self, at: &mut Footprint) -> bool {
        let offsets = [0.0, -REACH, REACH];
        let mut near = offsets.into_iter().flat_map(|dt| offsets.map(|ds| cell_of(at.s + ds, at.t + dt)));
        let Some(cell) = near.find(|cell| self.present.contains(cell)) else { return false };
        let inside = |value: f32, index: i32| value.max(index as f32).min((index as f32 + 1.0).next_down());
        (at.s, at.t) = (inside(at.s, cell[0]), inside(at.t, cell[1]));
        true
    }
}

fn describe(pattern: &str, [u, v]: Cell) -> String {
    let area = format!("s from {u} to {} and t from {v} to {}", i64::from(u) + 1, i64::from(v) + 1);
    let token = ["<UDIM>", "<udim>", "%(UDIM)d"].into_iter().find(|token| pattern.contains(token));
    match token.filter(|_| (0..10).contains(&u) && (0..899).contains(&v)) {
        Some(token) => {
            let file = pattern.replace(token, &(1001 + u + 10 * v).to_string());
            format!("the UDIM tile {file} does not exist, so lookups with {area} are magenta")
        }
        None => format!("{pattern} has no tile for {area}, so lookups there are magenta"),
    }
}

impl Machine<'_> {
    /// Warns of each absent tile that the footprints in the buffer fall on. They are those of these points.
    pub(super) fn check_udim_tiles(&mut self, name: f32, points: &[usize]) {
        self.open(name);
        let (is_exact, maps) = (self.context.is_exact(), &mut self.context.maps);
        let Some(opened) = maps.opened.get_mut(&name.to_bits()) else { return };
        let Ok(texture) = &opened.texture else { return };
        if opened.tiles.is_none() {
            opened.tiles = Tiles::of(texture);
        }
        let Some(tiles) = opened.tiles.as_mut().filter(|tiles| !tiles.present.is_empty()) else { return };
        let (mut last_present, mut holes) = (None, Vec::new());
        for (at, &point) in maps.flat.iter_mut().zip(points) {
            let cell = cell_of(at.s, at.t);
            if last_present == Some(cell) || tiles.present.contains(&cell) {
                last_present = Some(cell);
                continue;
            }
            // The extra points of a ray's hit are not on the surface.
            if !tiles.bring_inside(at) && is_exact && point < self.job.grid.layout().shaded_points() {
                holes.push((cell, cell_of(at.s - REACH, at.t - REACH) != cell_of(at.s + REACH, at.t + REACH)));
            }
        }
        // A surface that ends on the edge of one hole does not need the tile beyond it.
        let are_all_on_edges = holes.iter().all(|&(_, is_on_edge)| is_on_edge);
        for (cell, _) in holes.into_iter().filter(|&(_, is_on_edge)| !is_on_edge || are_all_on_edges) {
            if tiles.reported.len() <= MAX_DELIVERED && tiles.reported.insert(cell) {
                let warning = Diagnostic::warning(describe(&self.context.strings.text(name), cell));
                self.context.diagnostics.report_once(warning.at(self.job.instance.shader.locate(self.span)));
            }
        }
    }
}
