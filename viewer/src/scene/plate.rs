//! The picture that a scene is rendering, as its buckets come.

use std::ops::Range;
use std::time::Instant;

use serde_json::{Value, json};
use texod::image::{Image, ImageSpec};
use texod::{TexelType, Window};
use texod_render::DisplayInfo;

use crate::http::Refusal;
use crate::limits::{self, SCENE_PIXELS, SCENE_SIDE};
use crate::picture::{BLOCK, FRESH, block_count, coarseness};
use crate::tone::Tone;

/// A shadow map shows as half white at this depth.
const MIDDLE_DEPTH: f32 = 6.0;

pub(super) struct Plate {
    display: DisplayInfo,
    /// As the file will have them.
    bytes: Vec<u8>,
    /// For each row, the version in which it last changed.
    row_versions: Vec<u64>,
    pub coarseness: Vec<u8>,
    /// The buckets that a later pass has changed, and when.
    sharpened: Vec<([usize; 4], Instant)>,
    /// Whether each block has been rendered at all.
    is_exposed: Vec<bool>,
}

impl Plate {
    pub fn new(display: DisplayInfo, version: u64) -> Result<Self, Refusal> {
        let [width, height, _] = display.spec.size.map(|side| side as usize);
        if width.max(height) > SCENE_SIDE || width * height > SCENE_PIXELS {
            let why = format_args!("the viewer's limit is {SCENE_SIDE} pixels a side and {SCENE_PIXELS} in all");
            return Err(Refusal::unavailable(why));
        }
        let blocks = block_count([width, height]);
        Ok(Self {
            bytes: limits::blank(display.spec.row_bytes() * height)?,
            row_versions: vec![version; height],
            coarseness: vec![0; blocks],
            sharpened: Vec::new(),
            is_exposed: vec![false; blocks],
            display,
        })
    }

    pub fn size(&self) -> [usize; 2] {
        [0, 1].map(|axis| self.display.spec.size[axis] as usize)
    }

    /// The columns and the rows that it has of a window of the whole picture.
    fn ranges(&self, window: Window) -> [Range<usize>; 2] {
        [0, 1].map(|axis| {
            let start = i64::from(window.origin[axis]) - i64::from(self.display.spec.data_origin[axis]);
            let within = |at: i64| at.clamp(0, self.size()[axis] as i64) as usize;
            within(start)..within(start + i64::from(window.size[axis]))
        })
    }

    fn blocks(&self, [columns, rows]: [Range<usize>; 2]) -> impl Iterator<Item = usize> + use<> {
        let (across, in_blocks) =
            (self.size()[0].div_ceil(BLOCK), |of: &Range<usize>| of.start / BLOCK..of.end.div_ceil(BLOCK));
        in_blocks(&rows).flat_map(move |row| in_blocks(&columns).map(move |column| row * across + column))
    }

    pub fn put(&mut self, bucket: &Image, version: u64) {
        let (own, spec) = (&self.display.spec, bucket.spec());
        let [columns, rows] = self.ranges(spec.data_window());
        let mut has_changed = false;
        for (row, new) in rows.clone().zip(bucket.bytes().chunks_exact(spec.row_bytes())) {
            let old = &mut self.bytes[row * own.row_bytes() + columns.start * own.pixel_bytes()..][..new.len()];
            has_changed |= old != new;
            old.copy_from_slice(new);
        }
        self.row_versions[rows.clone()].fill(version);
        let mut was_exposed = true;
        for block in self.blocks([columns.clone(), rows.clone()]) {
            was_exposed &= std::mem::replace(&mut self.is_exposed[block], true);
        }
        self.sharpened.retain(|(_, when)| when.elapsed() < FRESH);
        if has_changed && was_exposed {
            self.sharpened.push(([columns.start, rows.start, columns.end, rows.end], Instant::now()));
        }
    }

    pub fn set_distance(&mut self, bucket: Window, distance: f32) {
        for block in self.blocks(self.ranges(bucket)) {
            self.coarseness[block] = coarseness(distance);
        }
    }

    pub fn rows_changed_since(&self, version: u64) -> Range<usize> {
        let (mut rows, is_newer) = (self.row_versions.iter(), |&own: &u64| own > version);
        rows.clone().position(is_newer).unwrap_or(0)..rows.rposition(is_newer).map_or(0, |last| last + 1)
    }

    /// RGBA, which is transparent where no bucket has come yet.
    pub fn pixels(&self, rows: Range<usize>, tone: Tone) -> Result<Vec<u8>, Refusal> {
        let (spec, width) = (&self.display.spec, self.size()[0]);
        let channels = tone.channel.map_or(if spec.channels < 3 { [0; 3] } else { [0, 1, 2] }, |channel| [channel; 3]);
        let shown = |value: f32| if self.display.is_depth_map { MIDDLE_DEPTH / (MIDDLE_DEPTH + value) } else { value };
        let color = |pixel: &[f32]| channels.map(|channel| pixel.get(channel).copied().map_or(0.0, shown));
        let mut pixels = limits::blank(rows.len() * width)?;
        for (row, pixels) in rows.zip(pixels.chunks_exact_mut(width)) {
            let one_row = ImageSpec::new([spec.size[0], 1], spec.channels, spec.texel_type);
            let bytes = self.bytes[row * spec.row_bytes()..][..spec.row_bytes()].to_vec();
            let values = Image::from_bytes(one_row, bytes).map(|row| row.to_floats()).unwrap_or_default();
            tone.apply(values.chunks_exact(spec.channels).map(color), pixels);
            let blocks = pixels.chunks_mut(BLOCK).zip(self.blocks([0..width, row..row + 1]));
            blocks.filter(|&(_, block)| !self.is_exposed[block]).for_each(|(pixels, _)| pixels.fill([0; 4]));
        }
        Ok(pixels.into_flattened())
    }

    pub fn details(&self) -> Value {
        let DisplayInfo { path, spec, is_depth_map, .. } = &self.display;
        let fresh = self.sharpened.iter().map(|([left, top, right, bottom], when)| {
            json!([left, top, right, bottom, 0, 0, when.elapsed().as_millis()])
        });
        json!({
            "file": path.to_string_lossy(),
            "channels": (0..spec.channels).map(|channel| spec.channel_name(channel)).collect::<Vec<_>>(),
            "isLight": !is_depth_map && matches!(spec.texel_type, TexelType::Half | TexelType::Float),
            "fresh": fresh.collect::<Vec<_>>(),
        })
    }
}
