//! FindTile for lossy textures, whose payloads are so small that they are always worth keeping.

use std::collections::HashSet;

use super::{COMPRESSED, FindTile, OpenTexture, TileKey, cost_of};
use crate::format::{Coded, base_of};
use crate::source::{ReadCoded, SourceId};
use crate::{Result, Tile, TileCodec};

/// Reads a texture's tiles through payloads that are kept behind the decoded ones. It is used with room and claims
/// in hand, so it claims nothing and never waits for room.
pub(super) struct SecondLevel<'a> {
    cache: &'a FindTile,
    texture: &'a OpenTexture,
    reader: &'a dyn ReadCoded,
    /// The payloads' name in the table.
    id: SourceId,
}

impl<'a> SecondLevel<'a> {
    pub(super) fn of(cache: &'a FindTile, texture: &'a OpenTexture) -> Option<Self> {
        Some(Self { cache, texture, id: texture.payloads?, reader: texture.source.reader.coded()? })
    }

    pub(super) fn read_tile(&self, tile: &Tile, texels: &mut [u8]) -> Result<()> {
        self.decode(tile, &self.payload(tile)?, texels)
    }

    /// Asks for the payloads that are lacking, those of bases too, with one request, and decodes them as they come.
    pub(super) fn read_tiles(&self, tiles: &[Tile], deliver: &mut dyn FnMut(&Tile, &[u8])) {
        let mut texels = Vec::new();
        let mut finish = |tile: &Tile, coded: &Coded| {
            texels.resize(self.texture.info.tile_bytes(tile), 0);
            if self.decode(tile, coded, &mut texels).is_ok() {
                deliver(tile, &texels);
            }
        };
        let mut lacking: Vec<_> = tiles.iter().filter_map(|tile| self.base_of(tile)).chain(tiles.to_vec()).collect();
        lacking.sort_by_key(|tile| tile.number);
        lacking.dedup();
        lacking.retain(|tile| !self.is_kept(tile));

        let mut wanted: HashSet<_> = tiles.iter().map(|tile| tile.number).collect();
        self.reader.read_all_coded(&lacking, &mut |tile, coded| {
            self.keep(tile, &coded);
            let has_base = !coded.needs_base() || self.base_of(tile).is_some_and(|base| self.is_kept(&base));
            if has_base && wanted.remove(&tile.number) {
                finish(tile, &coded);
            }
        });
        for tile in tiles.iter().filter(|tile| wanted.contains(&tile.number)) {
            self.kept(tile).inspect(|coded| finish(tile, coded));
        }
    }

    fn base_of(&self, tile: &Tile) -> Option<Tile> {
        let lossy = self.texture.info.lossy.filter(|lossy| lossy.codec == TileCodec::JpegLuma);
        lossy.and_then(|_| base_of(&self.texture.rset, tile))
    }

    fn decode(&self, tile: &Tile, coded: &Coded, texels: &mut [u8]) -> Result<()> {
        coded.decode(&self.texture.info, tile, texels, |base| self.payload(base))
    }

    fn payload(&self, tile: &Tile) -> Result<Coded> {
        self.kept(tile).map_or_else(|| self.reader.read_coded(tile).inspect(|coded| self.keep(tile, coded)), Ok)
    }

    fn is_kept(&self, tile: &Tile) -> bool {
        self.cache.table.contains(TileKey(self.id, tile.number))
    }

    /// In the table, the codec follows the payload. This is a copy, as no pin may be held while room is waited for.
    fn kept(&self, tile: &Tile) -> Option<Coded> {
        let entry = self.cache.table.get(TileKey(self.id, tile.number))?;
        let coded = entry.split_last().map(|(&codec, payload)| Coded { codec, payload: payload.to_vec() });
        self.cache.table.unpin(entry);
        coded
    }

    fn keep(&self, tile: &Tile, Coded { codec, payload }: &Coded) {
        let (key, cost) = (TileKey(self.id, tile.number), cost_of(payload.len() + 1));
        self.cache.table.offer(key, cost, COMPRESSED, || self.cache.copy_in(&[payload, &[*codec]]));
    }
}
