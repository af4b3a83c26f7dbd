//! Reading many tiles with one request.

use std::collections::HashMap;

use super::coded::SecondLevel;
use super::{FindTile, OpenTexture, TileKey, copy_of, cost_of};
use crate::Tile;
use crate::error::contain_panic;

/// One request reads at most this part of the budget.
const LARGEST_FETCH: usize = 4;

impl FindTile {
    /// Reads those of the tiles that nobody has or is reading with one request, up to a share of the budget that
    /// cannot push its own first tiles out. Returns how many came; a failure is left for [`Self::find`] to meet.
    pub(crate) fn fetch(&self, texture: &OpenTexture, numbers: impl IntoIterator<Item = u32>) -> u64 {
        let Ok(_inside) = self.birth.enter() else { return 0 };
        let (mut room, mut claims, mut tiles) = (self.budget() / LARGEST_FETCH, HashMap::new(), Vec::new());
        for tile in numbers.into_iter().filter_map(|number| texture.rset.tile(number)) {
            let Some(left) = room.checked_sub(cost_of(texture.layout.tile_bytes(&tile))) else { break };
            room = left;
            if let Some(claim) =
                texture.may_read(&tile).ok().and_then(|()| self.table.try_claim(TileKey(texture.id, tile.number)))
            {
                claims.insert(tile.number, (tile, claim));
                tiles.push(tile);
            }
        }
        if tiles.is_empty() {
            return 0;
        }
        let mut fetched = 0;
        let read = || {
            let mut deliver = |delivered: &Tile, stored: &[u8]| {
                let Some((tile, claim)) = claims.remove(&delivered.number) else { return };
                fetched +=
                    self.load(claim, texture, &tile, copy_of(stored)).map(|pin| self.unpin(pin)).map_or(0, |()| 1);
            };
            match SecondLevel::of(self, texture) {
                Some(payloads) => payloads.read_tiles(&tiles, &mut deliver),
                None => texture.source.reader.read_tiles(&tiles, &mut deliver),
            }
            Ok(())
        };
        crate::host::with_enough_stack(|| contain_panic(read)).ok();
        fetched
    }
}
