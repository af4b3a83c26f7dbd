//! Rendering a picture again and again with lookups that never wait, until it is exact.
//!
//! Each pass starts from the world alone, as displacements make even geometry depend on textures. So a pass in which
//! no lookup was coarse is the very picture that waiting gives.

use std::sync::Arc;
use std::time::{Duration, Instant};

use parking_lot::Mutex;
use texod::stream::Stream;

use crate::film::Film;
use crate::settings::Hider;

/// How often a wait for tiles looks whether the render is cancelled.
const GLANCE: Duration = Duration::from_millis(50);
/// Between passes, tiles are awaited for up to this part of a pass's time: if they all come, a pass is saved.
const PATIENCE_SHARE: u32 = 4;
/// A pass has learnt what the picture needs unless more than this part of its lookups met a texture not yet open.
const UNOPENED_SHARE: u64 = 20;

pub(crate) struct Progressive {
    pub stream: Arc<Stream>,
    /// That which is being rendered.
    pub pass: Mutex<Pass>,
}

#[derive(Clone, Copy)]
pub(crate) struct Pass {
    pub number: usize,
    pub waits: bool,
    /// What a lookup at a ray's hit counts for.
    pub pixels_per_hit: f32,
    /// Those of the shading contexts that have ended.
    pub lookups: Lookups,
}

#[derive(Clone, Copy, Default)]
pub(crate) struct Lookups {
    pub all: u64,
    pub coarse: u64,
    pub unopened: u64,
}

impl Pass {
    /// Outside a picture, lookups wait.
    const NONE: Self =
        Self { number: 0, waits: true, pixels_per_hit: 1.0, lookups: Lookups { all: 0, coarse: 0, unopened: 0 } };
}

impl Progressive {
    pub fn new(stream: Stream) -> Arc<Self> {
        Arc::new(Self { stream: Arc::new(stream), pass: Mutex::new(Pass::NONE) })
    }

    /// Calls `expose` for each pass. Both tell whether the picture is whole.
    pub fn render(&self, film: &Film, hider: Hider, expose: impl Fn() -> bool) -> bool {
        let textures = &film.world.run.textures;
        let loaded_at_start = textures.statistics().texel_bytes_read;
        let hits_per_pixel = if hider == Hider::Raytrace { film.sampler.count() } else { 1 };
        // Nobody waits to see a shadow map sharpen.
        let mut pass =
            Pass { waits: !film.displays.wants_color, pixels_per_hit: 1.0 / hits_per_pixel as f32, ..Pass::NONE };
        loop {
            let (start, arrivals) = (Instant::now(), self.stream.status().arrivals());
            *self.pass.lock() = pass;
            let is_whole = expose();
            let lookups = std::mem::replace(&mut *self.pass.lock(), Pass::NONE).lookups;
            self.stream.end_frame();
            if !is_whole || lookups.coarse == 0 {
                return is_whole;
            }
            let patience = start.elapsed() / PATIENCE_SHARE;
            film.observer.pass_finished();
            let Some(is_idle) = self.await_tiles(film, arrivals, patience) else { return false };
            let (status, statistics) = (self.stream.status(), textures.statistics());
            let has_all =
                is_idle && (lookups.unopened * UNOPENED_SHARE <= lookups.all || status.arrivals() == arrivals);
            // Only lookups that wait can finish a picture whose tiles do not fit in the cache together.
            let overflows = statistics.texel_bytes_read - loaded_at_start > statistics.cache_budget;
            pass = Pass { number: pass.number + 1, waits: has_all || overflows, ..pass };
        }
    }

    /// Waits until the stream is idle, or for so long and until something has come. `None` if cancelled.
    fn await_tiles(&self, film: &Film, arrivals: u64, patience: Duration) -> Option<bool> {
        let start = Instant::now();
        while !film.observer.is_cancelled() {
            let is_idle = self.stream.wait(GLANCE);
            if is_idle || start.elapsed() >= patience && self.stream.status().arrivals() > arrivals {
                return Some(is_idle);
            }
        }
        None
    }
}
