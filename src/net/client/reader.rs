//! ReadTile over a network: decoding what comes, and reading ahead of the lookups.
//!
//! Lookups wander over a texture, so the neighbours of a tile that is wanted now are likely to be wanted next. Where
//! waiting takes too much time they are fetched in the background, and wait in the cache, still packed. Using one
//! sends for its own neighbours in turn, which keeps the reads a step ahead.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Condvar};

use rustc_hash::FxHashSet;

use super::neighbours::neighbours;
use super::{Dialer, PackedSource, patience};
use crate::format::Coded;
use crate::format::packed::Sealed;
use crate::host::{self, PerProcess, ProcessLock};
use crate::rset::TileSet;
use crate::source::{PackedStore, ReadCoded, ReadTile, SourceId};
use crate::{Result, TextureInfo, Tile};

/// Reads in the background, of all textures together.
const MOST_READS_AHEAD: usize = 32;
/// All of those together take at most this part of the cache.
const CACHE_SHARE: usize = 4;
/// How many tiles the reads are ahead of the lookups at least, with a short round trip and with a long one.
const NEAR_REACH: u32 = 1;
const FAR_REACH: u32 = 2;

/// What the readers of one texture system share.
pub(super) struct ReadAhead {
    /// `None` leaves it to each thread's patience.
    wanted: Option<bool>,
    store: Arc<dyn PackedStore>,
    dialer: Arc<Dialer>,
    under_way: PerProcess<AtomicUsize>,
}

impl ReadAhead {
    pub(super) fn new(wanted: Option<bool>, store: Arc<dyn PackedStore>, dialer: &Arc<Dialer>) -> Arc<Self> {
        Arc::new(Self { wanted, store, dialer: Arc::clone(dialer), under_way: PerProcess::new() })
    }
}

pub(super) struct RemoteReader(Arc<Shared>);

struct Shared {
    source: Arc<dyn PackedSource>,
    ahead: Arc<ReadAhead>,
    /// Its packed tiles' name in the store.
    id: SourceId,
    progress: ProcessLock<Progress>,
    arrived: PerProcess<Condvar>,
}

#[derive(Default)]
struct Progress {
    /// Those that were ever asked for. None is read ahead twice, which bounds the waste.
    asked: TileSet,
    coming: FxHashSet<u32>,
}

/// Tiles that are being read ahead. However that ends, those who wait for them go on.
struct Coming {
    shared: Arc<Shared>,
    tiles: Vec<Tile>,
}

impl Coming {
    fn read(&self) {
        let Shared { source, ahead, id, .. } = &*self.shared;
        for (tile, packed) in self.tiles.iter().zip(source.fetch(&self.tiles)) {
            // A failure is left for the lookup that meets it.
            if let Ok(packed) = packed {
                ahead.store.keep_packed(*id, tile.number, packed.bytes());
                ahead.dialer.counters.count(|all| all.tiles_read_ahead += 1);
            }
        }
    }
}

impl Drop for Coming {
    fn drop(&mut self) {
        let mut progress = self.shared.progress.lock();
        for tile in &self.tiles {
            progress.coming.remove(&tile.number);
        }
        self.shared.ahead.under_way.get().fetch_sub(1, Relaxed);
        self.shared.arrived.get().notify_all();
    }
}

impl RemoteReader {
    pub(super) fn new(source: Arc<dyn PackedSource>, ahead: &Arc<ReadAhead>) -> Self {
        let (progress, arrived) = Default::default();
        Self(Arc::new(Shared { source, ahead: Arc::clone(ahead), id: SourceId::next(), progress, arrived }))
    }

    /// A result for each tile, in order.
    fn packed(&self, tiles: &[Tile]) -> Vec<Result<Sealed>> {
        let Shared { source, ahead, progress, arrived, .. } = &*self.0;
        let mut results: Vec<_> = tiles.iter().map(|tile| self.stored(tile)).collect();
        // The disk has what an earlier frame used, so what lies around that is more likely unused than lacking.
        let mut from_network = Vec::new();
        for (tile, result) in tiles.iter().zip(&mut results) {
            match result.is_none().then(|| source.at_hand(tile)).flatten() {
                Some(kept) => *result = Some(Ok(kept)),
                None => from_network.push(*tile),
            }
        }
        self.read_around(&from_network, ahead.wanted.unwrap_or_else(patience::is_spent));
        // First all that nobody has sent for, so that the two waits overlap.
        let coming: Vec<_> = tiles.iter().map(|tile| progress.lock().coming.contains(&tile.number)).collect();
        self.fill(tiles, &mut results, |place| !coming[place]);
        if results.iter().any(Option::is_none) {
            let is_coming = |now: &mut Progress| tiles.iter().any(|tile| now.coming.contains(&tile.number));
            patience::spend(|| drop(arrived.get().wait_while(progress.lock(), is_coming)));
            self.fill(tiles, &mut results, |_| true);
        }
        results.into_iter().flatten().collect()
    }

    /// A tile that was read ahead.
    fn stored(&self, tile: &Tile) -> Option<Result<Sealed>> {
        let Shared { source, ahead, id, .. } = &*self.0;
        ahead.store.packed(*id, tile.number).map(|bytes| Sealed::check(source.description().key(tile), bytes))
    }

    /// Gives results to the chosen tiles that have none, from the store or else with one fetch.
    fn fill(&self, tiles: &[Tile], results: &mut [Option<Result<Sealed>>], chosen: impl Fn(usize) -> bool) {
        let (mut places, mut lacking) = (Vec::new(), Vec::new());
        for (place, tile) in tiles.iter().enumerate().filter(|&(place, _)| chosen(place)) {
            results[place] = results[place].take().or_else(|| self.stored(tile));
            if results[place].is_none() {
                places.push(place);
                lacking.push(*tile);
            }
        }
        if !lacking.is_empty() {
            self.0.ahead.dialer.counters.count(|all| all.waits += 1);
            let fetched = patience::spend(|| self.0.source.fetch(&lacking));
            places.into_iter().zip(fetched).for_each(|(place, result)| results[place] = Some(result));
        }
    }

    /// Notes that these tiles are asked for, and sends for their neighbours if that is worth it.
    fn read_around(&self, wanted: &[Tile], is_worth_it: bool) {
        let Shared { source, ahead, progress, .. } = &*self.0;
        let reach = if is_worth_it && source.is_far() { FAR_REACH } else { NEAR_REACH };
        let (description, mut progress) = (source.description(), progress.lock());
        for tile in wanted {
            progress.asked.insert(tile.number);
        }
        let one_more = |reads| (is_worth_it && reads < MOST_READS_AHEAD).then_some(reads + 1);
        if ahead.under_way.get().fetch_update(Relaxed, Relaxed, one_more).is_err() {
            return;
        }
        let (mut room, mut tiles) = (ahead.store.capacity() / CACHE_SHARE / MOST_READS_AHEAD, Vec::new());
        for number in wanted.iter().flat_map(|tile| neighbours(&description.info, tile, reach)) {
            let Some(tile) = (!progress.asked.contains(number)).then(|| description.info.rset.tile(number)).flatten()
            else {
                continue;
            };
            let Some(left) = room.checked_sub(description.info.tile_bytes(&tile)) else { break };
            progress.asked.insert(number);
            progress.coming.insert(number);
            tiles.push(tile);
            room = left;
        }
        drop(progress);
        let coming = Coming { shared: Arc::clone(&self.0), tiles };
        if !coming.tiles.is_empty() {
            // Without a thread, the tiles are read when they are wanted.
            host::spawn("texod-ahead", move || coming.read()).ok();
        }
    }
}

impl ReadCoded for RemoteReader {
    fn has_arrived(&self, number: u32) -> bool {
        self.0.ahead.store.has_packed(self.0.id, number)
    }

    fn read_coded(&self, tile: &Tile) -> Result<Coded> {
        Coded::of_packed(
            &self.packed(&[*tile]).swap_remove(0).inspect_err(|error| self.0.ahead.dialer.outage.note(error))?,
        )
    }

    fn read_all_coded(&self, tiles: &[Tile], deliver: &mut dyn FnMut(&Tile, Coded)) {
        for (tile, packed) in tiles.iter().zip(self.packed(tiles)) {
            if let Ok(coded) = packed.and_then(|packed| Coded::of_packed(&packed)) {
                deliver(tile, coded);
            }
        }
    }
}

impl ReadTile for RemoteReader {
    fn info(&self) -> &Arc<TextureInfo> {
        &self.0.source.description().info
    }

    fn read_tile(&self, tile: &Tile, texels: &mut [u8]) -> Result<()> {
        self.read_coded(tile)?.decode(self.info(), tile, texels, |base| self.read_coded(base))
    }

    fn prefers_batches(&self) -> bool {
        true
    }

    fn read_tiles(&self, tiles: &[Tile], deliver: &mut dyn FnMut(&Tile, &[u8])) {
        self.decode_all(self.info(), tiles, deliver);
    }

    fn coded(&self) -> Option<&dyn ReadCoded> {
        Some(self)
    }

    fn is_current(&self) -> bool {
        self.0.source.is_current()
    }

    fn bytes_read(&self) -> u64 {
        self.0.source.bytes_read()
    }

    fn stored_bytes(&self) -> u64 {
        self.0.source.description().file_bytes
    }
}
