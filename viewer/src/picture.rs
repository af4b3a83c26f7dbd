//! A picture on its way to the page.
//!
//! ```text
//! | u32: the length of the JSON | JSON | a byte for each block of the picture | RGBA of the rows that have changed |
//! ```

use std::ops::Range;
use std::time::Duration;

use serde_json::{Value, json};
use texod::stream::StreamStatus;

use crate::http::Response;

/// The side in pixels of the blocks whose coarseness is told.
pub(crate) const BLOCK: usize = 16;
/// How long a tile or a bucket counts as just come. `page/overlay.js` fades it over the same time.
pub(crate) const FRESH: Duration = Duration::from_millis(900);

pub(crate) struct Picture {
    /// Changes with its pixels. The page gives it back as `have`.
    pub version: u64,
    pub size: [usize; 2],
    pub rows: Range<usize>,
    pub pixels: Vec<u8>,
    /// For each block, 0 if it is exact, or else how many halvings it lacks.
    pub coarseness: Vec<u8>,
    pub is_exact: bool,
    /// What only a texture or only a scene has to say.
    pub details: Value,
}

pub(crate) fn block_count([width, height]: [usize; 2]) -> usize {
    width.div_ceil(BLOCK) * height.div_ceil(BLOCK)
}

/// A block's byte, from the mean distance of its pixels.
pub(crate) fn coarseness(distance: f32) -> u8 {
    distance.ceil() as u8
}

impl Picture {
    pub fn response(self, status: StreamStatus) -> Response {
        let head = json!({
            "version": self.version,
            "width": self.size[0],
            "height": self.size[1],
            "top": self.rows.start,
            "rows": self.rows.len(),
            "block": BLOCK,
            "exact": self.is_exact,
            "bytesRead": status.bytes_read,
            "tilesRead": status.tiles_read,
            "tilesRemade": status.tiles_remade,
            "queued": status.queued + status.postponed + status.in_flight,
            "details": self.details,
        })
        .to_string();
        let front = [&(head.len() as u32).to_le_bytes(), head.as_bytes(), &self.coarseness].concat();
        Response::ok("application/octet-stream", vec![front.into(), self.pixels.into()])
    }
}
