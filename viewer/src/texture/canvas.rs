//! The picture of one view of a texture, sharpened block by block.
//!
//! A block that has come out exact is never drawn again. Its tiles may then leave the cache, so a view becomes exact
//! even in a cache that cannot hold all of it.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Instant;

use parking_lot::Mutex;
use rayon::prelude::*;
use texod::stream::StreamContext;
use texod::{ErrorKind, Footprint, Options};

use super::sheet::Sheet;
use super::view::{Row, View};
use crate::http::Refusal;
use crate::limits;
use crate::picture::{BLOCK, block_count, coarseness};

/// The coarseness of a block that is yet to be drawn.
const UNDRAWN: u8 = u8::MAX;

pub(super) struct Canvas {
    pub view: View,
    pub pixels: Vec<[u8; 4]>,
    pub coarseness: Vec<u8>,
}

/// What one thread draws with.
pub(super) struct Brush {
    context: StreamContext,
    footprints: Vec<Footprint>,
    values: Vec<f32>,
    colors: Vec<[u8; 4]>,
    /// The place in the band of each footprint's pixel, and its alpha.
    places: Vec<(u32, u8)>,
}

/// One row of blocks.
struct Band<'a> {
    sheet: &'a Sheet,
    view: &'a View,
    options: &'a Options,
    rows: Vec<Option<Row>>,
    pixels: &'a mut [[u8; 4]],
}

impl Canvas {
    pub fn new(view: View) -> Result<Self, Refusal> {
        let pixels = limits::blank(view.size[0] * view.size[1])?;
        Ok(Self { pixels, coarseness: vec![UNDRAWN; block_count(view.size)], view })
    }

    pub fn is_exact(&self) -> bool {
        self.coarseness.iter().all(|&block| block == 0)
    }

    /// Draws the blocks that are not exact, on the current pool, which has a brush for each thread.
    ///
    /// With `waits_until`, the lookups wait for their tiles, and no block but the first is begun after that time. So
    /// every drawing gets somewhere, however long the threads take to wake.
    pub fn draw(&mut self, sheet: &Sheet, brushes: &[Mutex<Brush>], waits_until: Option<Instant>) {
        brushes.iter().for_each(|brush| brush.lock().context.set_waiting(waits_until.is_some()));
        let (view, options, width) = (&self.view, &self.view.options(sheet), self.view.size[0]);
        let has_begun = AtomicBool::new(false);
        let bands =
            self.pixels.par_chunks_mut(width * BLOCK).zip(self.coarseness.par_chunks_mut(width.div_ceil(BLOCK)));
        bands.enumerate().with_max_len(1).for_each(|(number, (pixels, blocks))| {
            let mut brush = brushes[rayon::current_thread_index().unwrap_or(0)].lock();
            let rows = (0..pixels.len() / width).map(|row| view.row(sheet, number * BLOCK + row)).collect();
            let mut band = Band { sheet, view, options, rows, pixels };
            for (column, block) in blocks.iter_mut().enumerate().filter(|(_, block)| **block > 0) {
                if waits_until.is_some_and(|end| has_begun.swap(true, Relaxed) && Instant::now() > end) {
                    break;
                }
                *block = brush.draw(&mut band, column).unwrap_or(*block);
            }
        });
    }
}

impl Brush {
    pub fn new(context: StreamContext) -> Self {
        let (footprints, values, colors, places) = Default::default();
        Self { context, footprints, values, colors, places }
    }

    /// Returns the block's coarseness, or leaves it as it was if the network is lost.
    fn draw(&mut self, band: &mut Band, column: usize) -> Option<u8> {
        self.aim(band, column);
        let (count, tone) = (self.footprints.len(), band.view.tone);
        let channels = if tone.channel.is_some() { 1 } else { 3 };
        self.values.resize(count * channels, 0.0);
        self.colors.resize(count, [0; 4]);
        let answer =
            self.context.texture_batch(&band.sheet.texture, band.options, &self.footprints, channels, &mut self.values);
        // Otherwise a broken texture has sent its message, and shows the missing colour.
        if answer.is_err_and(|error| error.kind() == ErrorKind::Unavailable) {
            return None;
        }
        match tone.channel {
            Some(_) => tone.apply(self.values.iter().map(|&grey| [grey; 3]), &mut self.colors),
            None => tone.apply(self.values.as_chunks().0.iter().copied(), &mut self.colors),
        }
        for (&(place, alpha), &[red, green, blue, _]) in self.places.iter().zip(&self.colors) {
            band.pixels[place as usize] = [red, green, blue, alpha];
        }
        let distances: u32 = self.context.wants().iter().map(|want| want.distance()).sum();
        Some(coarseness(distances as f32 / count.max(1) as f32))
    }

    /// Lists the block's pixels that show the sheet.
    fn aim(&mut self, band: &Band, column: usize) {
        let width = band.view.size[0] as u32;
        let columns = (column * BLOCK) as u32..width.min(((column + 1) * BLOCK) as u32);
        self.footprints.clear();
        self.places.clear();
        for (start, row) in (0..).step_by(width as usize).zip(&band.rows) {
            let Some(row) = row else { continue };
            if let Some(alpha) = row.shared_alpha(columns.start, columns.end - 1).filter(|&alpha| alpha > 0) {
                self.footprints.extend(columns.clone().map(|x| row.footprint(x)));
                self.places.extend(columns.clone().map(|x| (start + x, alpha)));
                continue;
            }
            for (x, alpha) in columns.clone().map(|x| (x, row.alpha(x))).filter(|&(_, alpha)| alpha > 0) {
                self.footprints.push(row.footprint(x));
                self.places.push((start + x, alpha));
            }
        }
    }
}
