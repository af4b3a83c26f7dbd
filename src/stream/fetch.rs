//! Serving the queue: opening textures, and bringing tiles through the cache's own way to disk and network.

use std::sync::atomic::Ordering::Relaxed;
use std::time::Instant;

use parking_lot::MutexGuard;

use super::demand::Request;
use super::queue::{Errand, Queue};
use super::{Shared, remake};
use crate::cache::{Failure, OpenTexture};
use crate::mapping::Image;
use crate::{Error, ErrorKind, Result, Texture, Tile};

/// How a tile came into the cache.
#[derive(Clone, Copy, PartialEq)]
enum Way {
    Read,
    Remade,
    /// A waiting lookup read it meanwhile.
    WasThere,
}

impl Shared {
    /// The life of a fetching thread.
    pub(super) fn serve(&self) {
        let mut queue = self.queue.lock();
        while !queue.stopped {
            let now = Instant::now();
            if queue.has_news && queue.next_ranking <= now {
                queue.has_news = false;
                MutexGuard::unlocked(&mut queue, || self.rank_within_frame());
                continue;
            }
            let paced = queue.pace.delay_until(now);
            if let Some(errand) = paced.is_none().then(|| queue.take(u64::MAX, now)).flatten() {
                MutexGuard::unlocked(&mut queue, || self.run(&errand));
                continue;
            }
            let alarms = [paced.filter(|_| !queue.is_empty()), queue.has_news.then_some(queue.next_ranking)];
            self.changed.wait(&mut queue, alarms.into_iter().flatten().min());
        }
    }

    pub(super) fn fetch_here(&self, bytes: u64) {
        let mut queue = self.queue.lock();
        let end = queue.counts.bytes_read.saturating_add(bytes);
        while queue.counts.bytes_read < end && !queue.is_empty() {
            self.wait_for_bandwidth(&mut queue);
            let left = end.saturating_sub(queue.counts.bytes_read);
            match queue.take(left, Instant::now()) {
                Some(errand) => MutexGuard::unlocked(&mut queue, || self.run(&errand)),
                None if queue.is_empty() || queue.stopped => return,
                None => self.changed.wait(&mut queue, None),
            }
        }
    }

    /// Counts what a waiting lookup has read since the texture's count was `before`, and waits until it is paid for.
    pub(super) fn pay(&self, open: &OpenTexture, before: u64) {
        let mut queue = self.queue.lock();
        let read = uncounted_bytes(&mut queue, open, before);
        queue.counts.bytes_read += read;
        queue.pace.charge(read, Instant::now());
        self.wait_for_bandwidth(&mut queue);
    }

    fn wait_for_bandwidth(&self, queue: &mut MutexGuard<Queue>) {
        while let Some(paid_at) = queue.pace.delay_until(Instant::now()).filter(|_| !queue.stopped) {
            self.changed.wait(queue, Some(paid_at));
        }
    }

    fn run(&self, errand: &Errand) {
        let _inside = self.system.hold_forks();
        let first = errand.jobs[0].request;
        let texture = self.texture(first);
        match (&texture, texture.as_ref().and_then(Texture::open_image), first.tile_number()) {
            (Some(texture), None, None) => self.open(errand, texture),
            (Some(texture), Some(image), Some(_)) => self.bring(errand, texture, &image),
            // It was opened, or closed, since the ranking.
            _ => self.queue.lock().finish(errand, 0, 0),
        }
        self.epoch.fetch_add(1, Relaxed);
        self.changed.notify_all();
    }

    fn open(&self, errand: &Errand, texture: &Texture) {
        let opened = texture.opened().inspect_err(|error| texture.report(error));
        let (image, mut queue) = (texture.open_image(), self.queue.lock());
        let read = image.map_or(0, |image| uncounted_bytes(&mut queue, &image.texture, 0));
        queue.counts.textures_opened += u64::from(opened.is_ok());
        queue.counts.failures += u64::from(opened.is_err());
        queue.finish(errand, read, 0);
    }

    fn bring(&self, errand: &Errand, texture: &Texture, image: &Image) {
        let (open, before) = (&image.texture, image.texture.bytes_read());
        let tiles: Vec<_> = errand.jobs.iter().filter_map(|job| open.rset.tile(job.request.tile_number()?)).collect();
        let outcomes = self.load(image, &tiles);
        outcomes.iter().filter_map(|outcome| outcome.as_ref().err()).for_each(|error| texture.report(error));

        let (mut queue, now, mut texel_bytes) = (self.queue.lock(), Instant::now(), 0);
        for (tile, outcome) in tiles.iter().zip(outcomes) {
            let request = Request::tile(texture, tile.number);
            let earlier = queue.failures.remove(&request);
            match outcome {
                Ok(Way::WasThere) => continue,
                Ok(Way::Remade) => queue.counts.tiles_remade += 1,
                Ok(Way::Read) => {
                    queue.counts.tiles_read += 1;
                    texel_bytes += open.info.tile_bytes(tile) as u64;
                }
                Err(error) => {
                    queue.counts.failures += 1;
                    queue.failures.insert(request, Failure::after(earlier.as_ref(), error));
                    continue;
                }
            }
            self.note_arrival(&mut queue, request, now);
        }
        self.has_failures.store(!queue.failures.is_empty(), Relaxed);
        // A source that keeps no count is charged for its texels.
        let read = if open.bytes_read() == 0 { texel_bytes } else { uncounted_bytes(&mut queue, open, before) };
        queue.finish(errand, read, texel_bytes);
    }

    /// An outcome for each tile, in order.
    fn load(&self, image: &Image, tiles: &[Tile]) -> Vec<Result<Way>> {
        let (open, cache) = (&image.texture, &image.texture.cache);
        let way = |tile: &Tile| match cache.is_resident(open, tile.number) {
            true => Way::WasThere,
            false if remake::from_finer(image, tile) => Way::Remade,
            false => Way::Read,
        };
        let ways: Vec<_> = tiles.iter().map(way).collect();
        cache.fetch(open, tiles.iter().zip(&ways).filter(|(_, way)| **way == Way::Read).map(|(tile, _)| tile.number));
        let mut outage: Option<Error> = None;
        let finish = |(tile, way): (&Tile, Way)| {
            // A tile that did not come is read alone, which gives the reason. One silent server is enough to wait for.
            if !cache.is_resident(open, tile.number) {
                outage.clone().map_or(Ok(()), Err)?;
                let found = cache.find(open, tile.number);
                outage = found.as_ref().err().filter(|error| error.kind() == ErrorKind::Unavailable).cloned();
                cache.unpin(found?.0);
            }
            // It ages half as fast for each level that it is coarser.
            cache.favour(open, tile.number, (tile.level[0] + tile.level[1]) / 2);
            Ok(way)
        };
        tiles.iter().zip(ways).map(finish).collect()
    }

    /// The error of a tile's last read, unless that came of a network that may return.
    pub(super) fn failure_of(&self, request: Request) -> Option<Error> {
        let failure = || self.queue.lock().failures.get(&request).map(|failure| failure.error.clone());
        self.has_failures.load(Relaxed).then(failure)?.filter(|error| error.kind() != ErrorKind::Unavailable)
    }
}

/// What a texture has read since its count was `before`, less what other threads have counted of that.
fn uncounted_bytes(queue: &mut Queue, open: &OpenTexture, before: u64) -> u64 {
    let (counted, now) = (queue.counted_bytes.entry(open.id.0).or_default(), open.bytes_read());
    now.saturating_sub(std::mem::replace(counted, now).max(before))
}
