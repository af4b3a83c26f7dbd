//! What a stream tells of its work.

use std::num::NonZeroU64;
use std::time::{Duration, Instant};

use super::Shared;
use super::demand::Request;
use super::queue::Queue;
use crate::{Texture, Tile};

/// The counts of a [`Stream`](super::Stream).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct StreamStatus {
    /// The frames that have ended.
    pub frames: u64,
    /// The requests that wait now.
    pub queued: usize,
    /// The requests that are being served now.
    pub in_flight: usize,
    /// The requests that the last ranking left out, as the cache could not hold them with the others.
    pub postponed: usize,
    /// The requests that were dropped unserved, as no lookup wanted them any more.
    pub dropped: u64,
    /// The textures that it has opened.
    pub textures_opened: u64,
    /// The tiles that it has read.
    pub tiles_read: u64,
    /// The tiles that it has made from finer ones instead.
    pub tiles_remade: u64,
    /// The reads and openings that failed.
    pub failures: u64,
    /// The bytes that it has read, with those of its contexts while they wait.
    pub bytes_read: u64,
    /// The most that it may now read in a second.
    pub bandwidth: Option<NonZeroU64>,
}

impl StreamStatus {
    /// How many textures and tiles have come. While it stays the same, drawing again sharpens nothing.
    pub fn arrivals(&self) -> u64 {
        self.textures_opened + self.tiles_read + self.tiles_remade
    }
}

/// A tile that a stream has brought.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct StreamedTile {
    /// Its texture; in a UDIM set, that of the set's tile.
    pub texture: Texture,
    /// Its member and its place.
    pub tile: Tile,
    /// How long ago it came.
    pub age: Duration,
}

impl Shared {
    pub(super) fn note_arrival(&self, queue: &mut Queue, request: Request, now: Instant) {
        // The record stays in proportion to the cache, however long the stream runs.
        if queue.arrivals.len() == queue.arrivals.capacity() {
            queue.arrivals.retain(|&request, _| self.resident(request).is_some());
            queue.arrivals.reserve(queue.arrivals.len());
        }
        queue.arrivals.insert(request, now);
    }

    fn resident(&self, request: Request) -> Option<(Texture, Tile)> {
        let texture = self.texture(request)?;
        let filter = texture.open_image()?;
        let tile = filter.texture.rset.tile(request.tile_number()?)?;
        self.system.cache().is_resident(&filter.texture, tile.number).then_some((texture, tile))
    }

    pub(super) fn tiles(&self, within: Duration) -> Vec<StreamedTile> {
        let (queue, now) = (self.queue.lock(), Instant::now());
        let ages = queue.arrivals.iter().map(|(&request, &came)| (now - came, request));
        let mut recent: Vec<_> = ages.filter(|&(age, _)| age <= within).collect();
        drop(queue);
        recent.sort_unstable();
        let described =
            |(age, request)| self.resident(request).map(|(texture, tile)| StreamedTile { texture, tile, age });
        recent.into_iter().filter_map(described).collect()
    }
}
