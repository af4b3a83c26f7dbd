//! Answering a batch on one open image from what is in memory.
//!
//! A footprint is first tried as it is. One that lacks a tile is tried again with a coarser member as the finest, and
//! neighbours that lack the same tile do that together. What a footprint gets does not depend on its batch.

use std::ops::Range;
use std::sync::atomic::Ordering::Relaxed;

use smallvec::SmallVec;

use super::demand::{Request, Want};
use super::{Shared, ladder};
use crate::mapping::Image;
use crate::pixel::Outcome;
use crate::sampler::{Batch, Results, Workspace};
use crate::{Error, Level, Options, Result, Texture};

/// Footprints are tried in groups, which grow while that succeeds. Only single ones tell which lacks a tile.
const FEWEST_TOGETHER: usize = 8;
const MOST_TOGETHER: usize = 32;
/// For how many absent tiles a context remembers what stands in.
const MEMOS: usize = 31;

/// What is known of an absent tile.
#[derive(Clone)]
struct Memo {
    request: Request,
    epoch: u64,
    /// The levels that have a resident tile in its place, nearest first, with their distances.
    stand_ins: SmallVec<[(Level, u32); 8]>,
    distance_to_mean: u32,
    failure: Option<Error>,
}

/// What a context keeps from call to call.
#[derive(Default)]
pub(super) struct Notes {
    /// Those of the current call.
    pub wants: Vec<Want>,
    /// Requests that failed, and are made again without making an answer coarse.
    pub retries: Vec<Want>,
    memos: [Option<Memo>; MEMOS],
    /// How many footprints to try together next; none after one that lacked a tile, as the next is likely to.
    stride: usize,
    /// The first failure of a tile that the current image's footprints need.
    broken: Option<Error>,
}

pub(super) struct Answering<'a, 'b, F> {
    pub shared: &'a Shared,
    pub notes: &'a mut Notes,
    pub image: &'a Image,
    pub workspace: &'a mut Workspace,
    pub batch: Batch<'b, F>,
}

impl<F> Answering<'_, '_, F> {
    pub(super) fn answer(mut self) -> Result<()> {
        let (options, count) = (self.batch.options, self.batch.all.len());
        // The footprints from `start` to `next` all lacked this tile, or none.
        let (mut start, mut next, mut lacking) = (0, 0, None);
        while next < count {
            let group = next..count.min(next + self.notes.stride.max(FEWEST_TOGETHER));
            if self.notes.stride > 0 && lacking.is_none() && group.len() > 1 {
                if self.lacking(options, group.clone()).is_none() {
                    (next, self.notes.stride) = (group.end, MOST_TOGETHER.min(2 * self.notes.stride));
                    continue;
                } else if group.len() > FEWEST_TOGETHER {
                    self.notes.stride = FEWEST_TOGETHER;
                    continue;
                }
            }
            for at in group.clone() {
                let own = self.lacking(options, at..at + 1);
                if own != lacking {
                    lacking.inspect(|&number| self.stand_in(number, start..at));
                    (start, lacking) = (at, own);
                }
            }
            (next, self.notes.stride) = (group.end, if lacking.is_none() { FEWEST_TOGETHER } else { 0 });
        }
        lacking.inspect(|&number| self.stand_in(number, start..count));
        self.notes.broken.take().map_or(Ok(()), Err)
    }

    /// Runs some of the footprints, and gives the first tile that they lack.
    fn lacking(&mut self, options: &Options, range: Range<usize>) -> Option<u32> {
        let outcome = Batch { options, ..self.batch.part(range) }.run(self.workspace, self.image);
        if let Outcome::Lacks(number) = outcome { Some(number) } else { None }
    }

    /// Answers footprints that all lack one tile.
    fn stand_in(&mut self, number: u32, run: Range<usize>) {
        let memo = self.memo(number);
        let (request, first) = (memo.request, self.batch.first);
        let want = |at: usize, distance: u32| Want { request, distance, footprint: first + at };
        if let Some(error) = memo.failure {
            self.notes.retries.push(want(run.start, 1));
            self.notes.broken.get_or_insert(self.batch.part(run).fail(error));
            return;
        }
        let stand_ins = if self.batch.kind.results == Results::Occlusion { &[] } else { &memo.stand_ins[..] };
        let distance = match stand_ins.first() {
            None => Some(self.give_mean(run.clone(), memo.distance_to_mean)),
            Some(_) => self.first_to_answer(&stand_ins[..1], run.clone()),
        };
        if let Some(distance) = distance {
            self.notes.wants.extend(run.map(|at| want(at, distance)));
            return;
        }
        // Some reach over the edge of the nearest stand-in's tile.
        for at in run {
            let distance = self.first_to_answer(stand_ins, at..at + 1);
            let distance = distance.unwrap_or_else(|| self.give_mean(at..at + 1, memo.distance_to_mean));
            self.notes.wants.push(want(at, distance));
        }
    }

    /// The distance of the first stand-in that has all the tiles for these footprints.
    fn first_to_answer(&mut self, stand_ins: &[(Level, u32)], run: Range<usize>) -> Option<u32> {
        let mut options = self.batch.options.clone();
        for &(level, distance) in stand_ins {
            options.finest_level = std::array::from_fn(|axis| level[axis].max(self.batch.options.finest_level[axis]));
            if self.lacking(&options, run.clone()).is_none() {
                return Some(distance);
            }
        }
        None
    }

    /// The last resort, which passes `distance` on.
    fn give_mean(&mut self, run: Range<usize>, distance: u32) -> u32 {
        let each = self.batch.results_each();
        let (Batch { kind, options, out, .. }, Workspace { pixels, staging }) = (&mut self.batch, &mut *self.workspace);
        kind.results.fill_flat(&mut out[run.start * each..run.end * each], each, |values| {
            let mean =
                pixels.run(&self.image.texture, |pixels| self.image.average(options, pixels, staging, &[()], values));
            if !matches!(mean, Outcome::Complete) {
                self.shared.give_placeholder(options, values);
            }
        });
        distance
    }

    fn memo(&mut self, number: u32) -> Memo {
        let (shared, open, texture) = (self.shared, &self.image.texture, self.batch.texture);
        let (request, epoch) = (Request::tile(texture, number), shared.epoch.load(Relaxed));
        let slot = &mut self.notes.memos[number as usize % MEMOS];
        if let Some(memo) = slot.as_ref().filter(|memo| (memo.request, memo.epoch) == (request, epoch)) {
            return memo.clone();
        }
        shared.register(texture);
        let failure = shared.failure_of(request);
        let mut memo = Memo { request, epoch, stand_ins: SmallVec::new(), distance_to_mean: 1, failure };
        if let Some(tile) = open.rset.tile(number) {
            let all = ladder::stand_ins(&open.info, &tile).into_iter();
            let resident = all.filter(|&(_, number)| open.cache.is_resident(open, number));
            memo.stand_ins.extend(resident.map(|(level, _)| (level, ladder::distance(tile.level, level))));
            memo.distance_to_mean = ladder::distance_to_mean(&open.rset, &tile);
        }
        slot.insert(memo).clone()
    }
}

impl Shared {
    pub(super) fn register(&self, texture: &Texture) {
        if !self.textures.contains_key(&texture.serial()) {
            self.textures.insert(texture.serial(), texture.clone());
        }
    }

    pub(super) fn give_placeholder(&self, options: &Options, values: &mut [f32]) {
        let mut channels = self.settings.placeholder.iter().skip(options.first_channel);
        values.fill_with(|| channels.next().copied().unwrap_or(options.fill));
    }
}
