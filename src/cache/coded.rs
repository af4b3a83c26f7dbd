//! FindTile for lossy textures, whose payloads are so small that they are always worth keeping.

use std::collections::HashSet;
use std::sync::Arc;

use super::texture::Holding;
use super::{COMPRESSED, FindTile, OpenTexture, PinnedTile, blank, cost_of, tile_key};
use crate::error::contain_panic;
use crate::format::{Coded, base_of};
use crate::lru::{Claim, Found, Pin};
use crate::source::{ReadCoded, SourceId};
use crate::{Result, Tile, TileCodec};

/// In the table, the codec follows the payload.
fn to_entry(coded: &Coded) -> Arc<[u8]> {
    coded.payload.iter().copied().chain([coded.codec]).collect()
}

fn entry_bytes(coded: &Coded) -> usize {
    coded.payload.len() + 1
}

impl FindTile {
    /// A copy, as no pin may be held while room for the texels is waited for.
    fn copy_out(&self, entry: Pin<[u8]>) -> Coded {
        let coded = Coded { codec: entry[entry.len() - 1], payload: entry[..entry.len() - 1].to_vec() };
        self.table.unpin(entry);
        coded
    }

    /// [`Self::find`] where only payloads are shared.
    pub(super) fn find_coded(
        &self,
        texture: &OpenTexture,
        reader: &dyn ReadCoded,
        number: u32,
    ) -> Result<(PinnedTile, bool)> {
        let (tile, key) = (texture.tile(number)?, tile_key(texture.id, number));
        let found = match self.table.get(key) {
            Some(entry) => Found::Present(entry),
            None => texture.may_read(&tile).map(|()| self.table.get_or_claim(key))?,
        };
        let (coded, faulted) = match found {
            Found::Present(entry) => (self.copy_out(entry), false),
            Found::Absent(claim) => (self.load_coded(claim, texture, &tile, || reader.read_coded(&tile))?, true),
        };
        Ok((self.decode_for_thread(texture, &tile, &coded)?, faulted))
    }

    /// [`Self::resident`] where only payloads are shared.
    pub(super) fn resident_coded(&self, texture: &OpenTexture, number: u32, entry: Pin<[u8]>) -> Option<PinnedTile> {
        let coded = self.copy_out(entry);
        self.decode_for_thread(texture, &texture.rset.tile(number)?, &coded).ok()
    }

    pub(super) fn load_coded(
        &self,
        mut claim: Claim<[u8]>,
        texture: &OpenTexture,
        tile: &Tile,
        read: impl FnOnce() -> Result<Coded>,
    ) -> Result<Coded> {
        let (coded, again) = texture.read(tile, read)?;
        let len = entry_bytes(&coded);
        claim.reserve(cost_of(len)).map_err(|_| Self::too_large(texture, len))?;
        self.table.unpin(claim.fill(to_entry(&coded)));
        self.watch_for_thrashing(cost_of(len), again);
        Ok(coded)
    }

    /// The texels are the calling thread's alone, and their room is free again as soon as it lets them go.
    fn decode_for_thread(&self, texture: &OpenTexture, tile: &Tile, coded: &Coded) -> Result<PinnedTile> {
        let len = texture.layout.tile_bytes(tile);
        let spare = self.table.lend(cost_of(len)).map_err(|_| Self::too_large(texture, len))?;
        let mut bytes = spare.unwrap_or_else(|| blank(len));
        let decode = |texels: &mut [u8]| coded.decode_alone(&texture.info, tile, texels);
        let decoded = contain_panic(|| texture.lay_out(tile, &mut bytes, decode));
        let pin = Pin::lent(bytes);
        match decoded {
            Ok(()) => Ok(pin),
            Err(error) => {
                self.unpin(pin);
                Err(error.in_file(texture.name()))
            }
        }
    }
}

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
        let Holding::TexelsAndPayloads(id) = texture.holding else { return None };
        Some(Self { cache, texture, reader: texture.source.reader.coded()?, id })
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
        self.cache.table.contains(tile_key(self.id, tile.number))
    }

    fn kept(&self, tile: &Tile) -> Option<Coded> {
        self.cache.table.get(tile_key(self.id, tile.number)).map(|entry| self.cache.copy_out(entry))
    }

    fn keep(&self, tile: &Tile, coded: &Coded) {
        let (key, cost) = (tile_key(self.id, tile.number), cost_of(entry_bytes(coded)));
        self.cache.table.offer(key, cost, COMPRESSED, || to_entry(coded));
    }
}
