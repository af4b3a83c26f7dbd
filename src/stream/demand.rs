//! What lookups wanted, and how many visible pixels depend on each thing.

use std::collections::hash_map::Entry;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use parking_lot::Mutex;
use rustc_hash::FxHashMap;

use crate::Texture;

/// A tile of a texture, or its opening.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
#[repr(C)]
pub(super) struct Request {
    /// The serial of the texture's handle.
    pub texture: u32,
    number: u32,
}

impl Request {
    /// No tile has this number.
    const OPENING: u32 = u32::MAX;

    pub(super) fn tile(texture: &Texture, number: u32) -> Self {
        Self { texture: texture.serial(), number }
    }

    pub(super) fn opening(texture: &Texture) -> Self {
        Self::tile(texture, Self::OPENING)
    }

    /// `None` for an opening.
    pub(super) fn tile_number(self) -> Option<u32> {
        (self.number != Self::OPENING).then_some(self.number)
    }
}

/// What one coarse lookup lacked. A renderer that learns later what is visible keeps it with the shaded point, and
/// then gives it to [`StreamContext::count_visible`](super::StreamContext::count_visible).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(C)]
pub struct Want {
    pub(super) request: Request,
    pub(super) distance: u32,
    pub(super) footprint: usize,
}

impl Want {
    /// The [distance](Self::distance) of a texture that is not open yet.
    pub const UNOPENED: u32 = 64;

    /// The index of its footprint in the batch.
    pub fn footprint(&self) -> usize {
        self.footprint
    }

    /// How far the member that answered is from the wanted one, in halvings along all axes together: 2 for the next
    /// level of a pyramid. It is at least 1.
    pub fn distance(&self) -> u32 {
        self.distance
    }
}

/// The lookups that wanted one thing.
#[derive(Clone, Copy, Debug)]
pub(super) struct Interest {
    pub pixels: f32,
    /// That of the farthest.
    pub distance: u32,
    /// The turn of the first, among the wants of all contexts.
    pub turn: u64,
}

#[derive(Clone, Default)]
pub(super) struct Demand(pub FxHashMap<Request, Interest>);

impl Demand {
    /// `pixels` combines two counts for the same request.
    pub(super) fn merge(&mut self, other: &Self, pixels: fn(f32, f32) -> f32) {
        for (&request, &new) in &other.0 {
            let combine = |old: &mut Interest| {
                old.pixels = pixels(old.pixels, new.pixels);
                (old.distance, old.turn) = (old.distance.max(new.distance), old.turn.min(new.turn));
            };
            self.0.entry(request).and_modify(combine).or_insert(new);
        }
    }
}

/// The demand of the frame that is being made. Each context has a part of its own, whose lock others seldom take.
#[derive(Default)]
pub(super) struct Demands {
    parts: Mutex<Vec<Arc<Mutex<Demand>>>>,
    turns: AtomicU64,
}

impl Demands {
    pub(super) fn new_part(&self) -> Arc<Mutex<Demand>> {
        let part = Arc::default();
        self.parts.lock().push(Arc::clone(&part));
        part
    }

    /// Counts so many pixels for each want, and returns whether any request is new to this part or newly seen.
    pub(super) fn count(&self, part: &Mutex<Demand>, wants: &[Want], pixels: f32) -> bool {
        let (mut part, mut is_news) = (part.lock(), false);
        for run in wants.chunk_by(|a, b| (a.request, a.distance) == (b.request, b.distance)) {
            let (Want { request, distance, .. }, pixels) = (run[0], pixels * run.len() as f32);
            match part.0.entry(request) {
                Entry::Occupied(known) => {
                    let known = known.into_mut();
                    is_news |= known.pixels == 0.0 && pixels > 0.0;
                    (known.pixels, known.distance) = (known.pixels + pixels, known.distance.max(distance));
                }
                Entry::Vacant(new) => {
                    new.insert(Interest { pixels, distance, turn: self.turns.fetch_add(1, Relaxed) });
                    is_news = true;
                }
            }
        }
        is_news
    }

    /// The sum of the parts so far.
    pub(super) fn so_far(&self) -> Demand {
        let mut sum = Demand::default();
        self.parts.lock().iter().for_each(|part| sum.merge(&part.lock(), |a, b| a + b));
        sum
    }

    /// The sum of the parts, which start afresh.
    pub(super) fn take(&self) -> Demand {
        let mut sum = Demand::default();
        self.parts.lock().retain(|part| {
            let has_context = Arc::strong_count(part) > 1;
            sum.merge(&std::mem::take(&mut *part.lock()), |a, b| a + b);
            has_context
        });
        sum
    }
}
