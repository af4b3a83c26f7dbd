//! Rendering a picture again and again with lookups that never wait, until it is exact.
//!
//! Each pass starts from the world alone, as displacements make even geometry depend on textures. So a pass in which
//! no lookup was coarse is the very picture that waiting gives.

use std::time::{Duration, Instant};

use texod::stream::Stream;

use crate::film::Film;
use crate::settings::Hider;
use crate::shading::{Pass, Progressive};

/// How often a wait for tiles looks whether the render is cancelled.
const GLANCE: Duration = Duration::from_millis(50);
/// Between passes, tiles are awaited for up to this part of a pass's time: if they all come, a pass is saved.
const PATIENCE_SHARE: u32 = 4;
/// A pass has learnt what the picture needs unless more than this part of its lookups met a texture not yet open.
const UNOPENED_SHARE: u64 = 20;

/// Calls `expose` for each pass. Both tell whether the picture is whole.
pub(crate) fn render(progressive: &Progressive, film: &Film, hider: Hider, expose: impl Fn() -> bool) -> bool {
    let (stream, textures) = (&progressive.stream, &film.world.run.textures);
    let loaded_at_start = textures.statistics().texel_bytes_read;
    let hits_per_pixel = if hider == Hider::Raytrace { film.sampler.count() } else { 1 };
    // Nobody waits to see a shadow map sharpen.
    let mut pass =
        Pass { waits: !film.displays.wants_color, pixels_per_hit: 1.0 / hits_per_pixel as f32, ..Pass::NONE };
    loop {
        let (start, arrivals) = (Instant::now(), stream.status().arrivals());
        *progressive.pass.lock() = pass;
        let is_whole = expose();
        let lookups = std::mem::replace(&mut *progressive.pass.lock(), Pass::NONE).lookups;
        stream.end_frame();
        if !is_whole || lookups.coarse == 0 {
            return is_whole;
        }
        let patience = start.elapsed() / PATIENCE_SHARE;
        film.observer.pass_finished();
        let Some(is_idle) = await_tiles(stream, film, arrivals, patience) else { return false };
        let (status, statistics) = (stream.status(), textures.statistics());
        let has_all = is_idle && (lookups.unopened * UNOPENED_SHARE <= lookups.all || status.arrivals() == arrivals);
        // Only lookups that wait can finish a picture whose tiles do not fit in the cache together.
        let overflows = statistics.texel_bytes_read - loaded_at_start > statistics.cache_budget;
        pass = Pass { number: pass.number + 1, waits: has_all || overflows, ..pass };
    }
}

/// Waits until the stream is idle, or for so long and until something has come. `None` if cancelled.
fn await_tiles(stream: &Stream, film: &Film, arrivals: u64, patience: Duration) -> Option<bool> {
    let start = Instant::now();
    while !film.observer.is_cancelled() {
        let is_idle = stream.wait(GLANCE);
        if is_idle || start.elapsed() >= patience && stream.status().arrivals() > arrivals {
            return Some(is_idle);
        }
    }
    None
}
