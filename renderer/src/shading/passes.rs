//! What the threads share while a picture is rendered in passes whose lookups never wait.

use std::sync::Arc;

use parking_lot::Mutex;
use texod::stream::Stream;

pub struct Progressive {
    pub stream: Arc<Stream>,
    /// That which is being rendered.
    pub pass: Mutex<Pass>,
}

#[derive(Clone, Copy)]
pub struct Pass {
    pub number: usize,
    pub waits: bool,
    /// What a lookup at a ray's hit counts for.
    pub pixels_per_hit: f32,
    /// Those of the shading contexts that have ended.
    pub lookups: Lookups,
}

#[derive(Clone, Copy, Default)]
pub struct Lookups {
    pub all: u64,
    pub coarse: u64,
    pub unopened: u64,
}

impl Pass {
    /// Outside a picture, lookups wait.
    pub const NONE: Self =
        Self { number: 0, waits: true, pixels_per_hit: 1.0, lookups: Lookups { all: 0, coarse: 0, unopened: 0 } };
}

impl Progressive {
    pub fn new(stream: Stream) -> Arc<Self> {
        Arc::new(Self { stream: Arc::new(stream), pass: Mutex::new(Pass::NONE) })
    }
}
