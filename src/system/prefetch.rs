//! Reading tiles in the background before lookups need them.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use super::handle::Opened;
use super::{Shared, Texture};
use crate::{Footprint, Options};

/// Further hints are dropped while this many are waiting.
const MOST_PENDING: usize = 256;

/// The tiles to read ahead: those under a rectangle, of the member that lookups of a given size will use.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct PrefetchHint {
    /// The least s and t.
    pub from: [f32; 2],
    /// The greatest s and t.
    pub to: [f32; 2],
    /// The width along s and t of the footprints that are expected.
    pub widths: [f32; 2],
}

#[derive(Default)]
pub(super) struct Prefetcher {
    pending: AtomicUsize,
}

impl Shared {
    pub(super) fn prefetch(self: &Arc<Self>, texture: Texture, options: Options, hint: PrefetchHint) {
        if self.prefetcher.pending.fetch_update(Relaxed, Relaxed, |n| (n < MOST_PENDING).then_some(n + 1)).is_ok() {
            let system = Arc::downgrade(self);
            crate::parallel::in_time(move || {
                if let Some(system) = system.upgrade() {
                    system.read_ahead(&texture, &options, hint);
                    system.prefetcher.pending.fetch_sub(1, Relaxed);
                }
            });
        }
    }

    /// A failure is left for the lookup that meets it to report.
    fn read_ahead(&self, texture: &Texture, options: &Options, hint: PrefetchHint) {
        let image = match texture.opened() {
            Ok(Opened::Image(image)) => image,
            Ok(Opened::Set(set)) => {
                for (cell, tile) in set.tiles() {
                    let [from, to] =
                        [hint.from, hint.to].map(|corner| [0, 1].map(|axis| corner[axis] - cell[axis] as f32));
                    if (0..2).all(|axis| from[axis] < 1.0 && to[axis] > 0.0) {
                        self.read_ahead(tile, options, PrefetchHint { from, to, ..hint });
                    }
                }
                return;
            }
            Err(_) => return,
        };
        let member = image.member_for(options, &Footprint::upright(0.5, 0.5, hint.widths[0], hint.widths[1]));
        let [columns, rows] = [0, 1].map(|axis| {
            let size = member.size()[axis];
            let cell = |position: f32| member.cell_of(axis, ((position * size as f32) as u32).min(size - 1));
            let (from, to) = (hint.from[axis], hint.to[axis]);
            if axis == 1 && options.flip_t { cell(1.0 - to)..=cell(1.0 - from) } else { cell(from)..=cell(to) }
        });
        let cells = rows.flat_map(|row| columns.clone().map(move |column| [column, row, 0]));
        image.texture.cache.fetch(&image.texture, cells.map(|cell| member.tile_number(cell)));
    }
}
