//! The ranked requests, the few that are in flight, and what came of the earlier ones.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use rustc_hash::{FxHashMap, FxHashSet};

use super::demand::Request;
use super::pace::Pace;
use super::{StreamSettings, StreamStatus};
use crate::cache::Failure;

/// The least time between two rankings within a frame, and that as a multiple of the time that one takes.
const RANKING_PAUSE: Duration = Duration::from_millis(25);
const RANKING_PAUSE_FACTOR: u32 = 20;
/// A request gathers its tiles from the head of the queue: this many times as many jobs as it may hold.
const GATHERED_FROM: usize = 4;

#[derive(Clone, Copy, Debug)]
pub(super) struct Job {
    pub request: Request,
    pub texel_bytes: u64,
    /// Whether it may wait for a network.
    pub is_far: bool,
}

/// One request in flight: an opening, or tiles of one texture.
pub(super) struct Errand {
    pub jobs: Vec<Job>,
    /// The bytes that were charged to the bandwidth for it.
    pub charged: u64,
}

pub(super) struct Queue {
    jobs: VecDeque<Job>,
    in_flight: FxHashSet<Request>,
    /// How many more errands may be far. One thread is kept from the network, so that local files never wait for it.
    far_allowance: usize,
    tiles_per_request: usize,
    pub pace: Pace,
    /// Whether the frame that is being made has wanted something since the last ranking.
    pub has_news: bool,
    pub next_ranking: Instant,
    pub failures: FxHashMap<Request, Failure>,
    /// When each tile came. Those that were evicted since are removed from time to time.
    pub arrivals: FxHashMap<Request, Instant>,
    /// The bytes of such evicted tiles that may still be fetched again before the next frame ends.
    pub room_again: u64,
    /// For each version of a texture, how much of what it has read was counted.
    pub counted_bytes: FxHashMap<u64, u64>,
    pub counts: StreamStatus,
    pub stopped: bool,
}

impl Queue {
    pub(super) fn new(settings: &StreamSettings) -> Self {
        Self {
            jobs: VecDeque::new(),
            in_flight: FxHashSet::default(),
            far_allowance: settings.threads.saturating_sub(1).max(1),
            tiles_per_request: settings.tiles_per_request,
            pace: Pace::new(settings.bandwidth),
            has_news: false,
            next_ranking: Instant::now(),
            failures: FxHashMap::default(),
            arrivals: FxHashMap::default(),
            room_again: 0,
            counted_bytes: FxHashMap::default(),
            counts: StreamStatus::default(),
            stopped: false,
        }
    }

    pub(super) fn is_empty(&self) -> bool {
        self.jobs.is_empty()
    }

    pub(super) fn is_idle(&self) -> bool {
        self.jobs.is_empty() && self.in_flight.is_empty()
    }

    pub(super) fn status(&self) -> StreamStatus {
        StreamStatus {
            queued: self.jobs.len(),
            in_flight: self.in_flight.len(),
            bandwidth: self.pace.rate(),
            ..self.counts
        }
    }

    /// Takes the result of a ranking that began at `start` in place of the last.
    pub(super) fn replace(&mut self, ranked: impl Iterator<Item = Job>, mut postponed: usize, start: Instant) {
        let is_due = |job: &Job| {
            !self.in_flight.contains(&job.request)
                && self.arrivals.get(&job.request).is_none_or(|&came| came < start)
                && self.failures.get(&job.request).is_none_or(|failure| failure.still_stands().is_ok())
        };
        let mut room = self.room_again;
        let is_allowed = |job: &Job| {
            let is_again = self.arrivals.contains_key(&job.request);
            let is_allowed = !is_again || room > 0;
            room = room.saturating_sub(if is_again { job.texel_bytes } else { 0 });
            postponed += usize::from(!is_allowed);
            is_allowed
        };
        let jobs: VecDeque<_> = ranked.filter(is_due).filter(is_allowed).collect();
        let kept: FxHashSet<_> = jobs.iter().map(|job| job.request).collect();
        self.counts.dropped += self.jobs.iter().filter(|job| !kept.contains(&job.request)).count() as u64;
        (self.jobs, self.counts.postponed) = (jobs, postponed);
        self.next_ranking = Instant::now() + RANKING_PAUSE.max(start.elapsed() * RANKING_PAUSE_FACTOR);
    }

    /// The best job that may start, with others of its texture from near the head, up to about `bytes` in all.
    pub(super) fn take(&mut self, bytes: u64, now: Instant) -> Option<Errand> {
        let mut place = self.jobs.iter().position(|job| !job.is_far || self.far_allowance > 0)?;
        let (first, bytes) = (self.jobs.remove(place)?, bytes.min(self.pace.request_bytes()));
        let mut errand = Errand { jobs: vec![first], charged: self.pace.likely_bytes(first.texel_bytes) };
        let gathered = if first.request.tile_number().is_some() { self.tiles_per_request } else { 0 };
        for _ in 0..gathered.saturating_mul(GATHERED_FROM) {
            let Some(&job) = self.jobs.get(place).filter(|_| errand.jobs.len() < gathered) else { break };
            if job.request.texture != first.request.texture {
                place += 1;
                continue;
            }
            let charged = errand.charged + self.pace.likely_bytes(job.texel_bytes);
            if charged > bytes {
                break;
            }
            errand.charged = charged;
            errand.jobs.extend(self.jobs.remove(place));
        }
        let again = errand.jobs.iter().filter(|job| self.arrivals.contains_key(&job.request));
        self.room_again = self.room_again.saturating_sub(again.map(|job| job.texel_bytes).sum());
        self.in_flight.extend(errand.jobs.iter().map(|job| job.request));
        self.far_allowance -= usize::from(first.is_far);
        self.pace.charge(errand.charged, now);
        Some(errand)
    }

    /// Ends an errand that read so many bytes, for so many bytes of texels.
    pub(super) fn finish(&mut self, errand: &Errand, read: u64, texel_bytes: u64) {
        for job in &errand.jobs {
            self.in_flight.remove(&job.request);
        }
        self.far_allowance += usize::from(errand.jobs[0].is_far);
        self.pace.settle(errand.charged, read, texel_bytes);
        self.counts.bytes_read += read;
    }
}
