//! From a frame's demand to the order of fetching.

use std::sync::atomic::Ordering::Relaxed;
use std::time::Instant;

use rustc_hash::FxHashMap;

use super::demand::{Demand, Interest, Request};
use super::queue::Job;
use super::{Order, Shared, ladder};
use crate::cache::{OpenTexture, cost_of};
use crate::{Texture, Tile};

/// One ranking queues no more than this part of the cache, so that its last tiles cannot push out its first.
const CACHE_SHARE: usize = 2;
/// One frame fetches no more than this part of the cache again. If its tiles do not fit together, each would only push
/// out another that it needs.
const SHARE_AGAIN: usize = 32;

/// A job, and what decides its place.
struct Candidate {
    job: Job,
    score: f64,
    turn: u64,
    texels: u128,
    cache_bytes: usize,
}

#[derive(Default)]
struct Ranking(FxHashMap<Request, Candidate>);

impl Ranking {
    fn add_opening(&mut self, request: Request, interest: Interest) {
        let job = Job { request, texel_bytes: 0, is_far: true };
        let (score, turn) = (interest.pixels.into(), interest.turn);
        self.0.insert(request, Candidate { job, score, turn, texels: 0, cache_bytes: 0 });
    }

    fn add_tile(&mut self, (texture, open): (&Texture, &OpenTexture), tile: &Tile, score: f64, turn: u64) {
        let request = Request::tile(texture, tile.number);
        let candidate = self.0.entry(request).or_insert_with(|| {
            let texel_bytes = open.info.tile_bytes(tile) as u64;
            Candidate {
                job: Job { request, texel_bytes, is_far: open.source.files.is_empty() },
                score: 0.0,
                turn,
                texels: open.rset.members()[tile.member].texels(),
                cache_bytes: cost_of(open.layout.tile_bytes(tile)),
            }
        });
        (candidate.score, candidate.turn) = (candidate.score + score, candidate.turn.min(turn));
    }

    /// Openings come first, as nothing of a texture can be ranked before its own.
    fn sorted(self, order: Order) -> Vec<Candidate> {
        let mut all: Vec<_> = self.0.into_values().collect();
        all.sort_unstable_by(|a, b| {
            let is_tile = |candidate: &Candidate| candidate.job.request.tile_number().is_some();
            let by_merit = match order {
                Order::Ranked => b.score.total_cmp(&a.score),
                Order::FirstCome => a.turn.cmp(&b.turn),
            };
            is_tile(a).cmp(&is_tile(b)).then(by_merit).then((a.texels, a.job.request).cmp(&(b.texels, b.job.request)))
        });
        all
    }
}

impl Shared {
    pub(super) fn end_frame(&self) {
        let mut last_frame = self.last_frame.lock();
        let (room_again, mut queue) = (self.system.cache().budget() / SHARE_AGAIN, self.queue.lock());
        (queue.has_news, queue.room_again) = (false, room_again.max(1) as u64);
        drop(queue);
        *last_frame = self.demands.take();
        self.epoch.fetch_add(1, Relaxed);
        self.rank(&last_frame);
        self.queue.lock().counts.frames += 1;
    }

    /// Ranks what a frame has wanted so far among the last one's wants, which may yet be made again.
    pub(super) fn rank_within_frame(&self) {
        let last_frame = self.last_frame.lock();
        let mut demand = self.demands.so_far();
        demand.merge(&last_frame, f32::max);
        self.rank(&demand);
    }

    fn rank(&self, demand: &Demand) {
        let (start, order, mut ranking) = (Instant::now(), self.settings.order, Ranking::default());
        for (&request, &interest) in &demand.0 {
            if interest.pixels > 0.0 || order == Order::FirstCome {
                self.add_request(&mut ranking, request, interest);
            }
        }
        let (mut candidates, mut room) = (ranking.sorted(order), Some(self.system.cache().budget() / CACHE_SHARE));
        let fits = |candidate: &&Candidate| {
            room = room.and_then(|room| room.checked_sub(candidate.cache_bytes));
            room.is_some()
        };
        let (wanted, fitting) = (candidates.len(), candidates.iter().take_while(fits).count());
        // A tile that is too large for the cache is still tried, so that its error is heard.
        candidates.truncate(fitting.max(1));
        let postponed = wanted - candidates.len();
        let jobs = candidates.into_iter().map(|candidate| candidate.job);
        self.queue.lock().replace(jobs, postponed, start);
        self.changed.notify_all();
    }

    /// Adds a wanted tile, and its absent parents as far as they would improve on the answer that it had.
    ///
    /// Each earns the tile's pixels times the distance of the member that it would replace. A parent thus earns more
    /// than any of its children, and comes before them.
    fn add_request(&self, ranking: &mut Ranking, request: Request, interest: Interest) {
        let Some(texture) = self.texture(request) else { return };
        let Some(number) = request.tile_number() else {
            if !texture.is_open() {
                ranking.add_opening(request, interest);
            }
            return;
        };
        let Some(filter) = texture.open_image() else { return };
        let (open, cache) = (&filter.texture, self.system.cache());
        let Some(wanted) = open.rset.tile(number).filter(|_| !cache.is_resident(open, number)) else { return };
        let (mut tile, distance) = (wanted, |tile: &Tile| ladder::distance(wanted.level, tile.level));
        let mut add = |tile: &Tile, replaced: u32| {
            let is_root = || open.rset.members()[tile.member].tile_numbers().len() == 1;
            if self.settings.order == Order::Ranked || *tile == wanted || is_root() {
                ranking.add_tile((&texture, open), tile, f64::from(interest.pixels * replaced as f32), interest.turn);
            }
        };
        for parent in ladder::parents(&open.info, &wanted).take_while(|parent| distance(parent) < interest.distance) {
            add(&tile, distance(&parent));
            if cache.is_resident(open, parent.number) {
                return;
            }
            tile = parent;
        }
        add(&tile, interest.distance);
    }

    pub(super) fn texture(&self, request: Request) -> Option<Texture> {
        self.textures.get(&request.texture).map(|texture| texture.clone())
    }
}
