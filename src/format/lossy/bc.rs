//! Blocks of 4 x 4 texels in 8 bytes: BC1 for three colours together, and BC4 for each other channel.
//!
//! Graphics processors round these each in their own way, so the decoder is ours. Any encoder will do.

use std::array::from_fn;

use block_compression::CompressionVariant;
use block_compression::encode::compress_rgba8;

use super::colours::Colours;

const SIDE: usize = 4;
const BLOCK_BYTES: usize = 8;

/// A group of channels that has blocks of its own.
#[derive(Clone, Copy)]
enum Part {
    Rgb,
    Channel(usize),
}

fn parts(colours: Colours) -> impl Iterator<Item = Part> {
    let rgb = (colours.count >= 3).then_some(Part::Rgb);
    rgb.into_iter().chain((rgb.map_or(0, |_| 3)..colours.channels).map(Part::Channel))
}

/// Appends the blocks, part after part.
pub(super) fn encode(colours: Colours, texels: &[u8], out: &mut Vec<u8>) {
    let [width, height] = [colours.width, colours.height].map(|side| side.next_multiple_of(SIDE));
    for part in parts(colours) {
        let (variant, channels) = match part {
            Part::Rgb => (CompressionVariant::BC1, [0, 1, 2, 0]),
            Part::Channel(channel) => (CompressionVariant::BC4, [channel; 4]),
        };
        let starts = (0..height).flat_map(|y| (0..width).map(move |x| colours.nearest(x, y)));
        let rgba: Vec<_> = starts.map(|start| channels.map(|channel| texels[start + channel])).collect();
        let start = out.len();
        out.resize(start + colours.block_count(SIDE) * BLOCK_BYTES, 0);
        compress_rgba8(variant, rgba.as_flattened(), &mut out[start..], width as u32, height as u32, 4 * width as u32);
    }
}

/// Returns `None` if the blocks do not match the tile.
pub(super) fn decode(colours: Colours, bytes: &[u8], texels: &mut [u8]) -> Option<()> {
    let part_bytes = colours.block_count(SIDE) * BLOCK_BYTES;
    (bytes.len() == parts(colours).count() * part_bytes).then_some(())?;
    for (part, blocks) in parts(colours).zip(bytes.chunks_exact(part_bytes)) {
        let blocks = blocks.as_chunks().0.iter().map(|&block| u64::from_le_bytes(block));
        match part {
            Part::Rgb => paint(colours, 0, blocks.map(|block| (rgb_palette(block), block >> 32)), texels),
            Part::Channel(first) => paint(colours, first, blocks.map(|block| (ramp(block), block >> 16)), texels),
        }
    }
    Some(())
}

/// Each block is a palette for the channels from `first`, and the bits that choose from it.
fn paint<const CHOICES: usize, const CHANNELS: usize>(
    colours: Colours,
    first: usize,
    mut blocks: impl Iterator<Item = ([[u8; CHANNELS]; CHOICES], u64)>,
    texels: &mut [u8],
) {
    let (bits, row_bytes) = (CHOICES.ilog2() as usize, colours.width * colours.channels);
    for band in texels.chunks_mut(SIDE * row_bytes) {
        for (left, (palette, choices)) in (0..colours.width).step_by(SIDE).zip(&mut blocks) {
            for y in 0..band.len() / row_bytes {
                for x in 0..SIDE.min(colours.width - left) {
                    let choice = (choices >> (bits * (SIDE * y + x))) as usize % CHOICES;
                    let at = y * row_bytes + (left + x) * colours.channels + first;
                    band[at..at + CHANNELS].copy_from_slice(&palette[choice]);
                }
            }
        }
    }
}

/// The value `step` of `steps` along the way, to the nearest.
fn between(from: u32, to: u32, step: u32, steps: u32) -> u8 {
    ((from * (steps - step) + to * step + steps / 2) / steps) as u8
}

fn rgb_palette(block: u64) -> [[u8; 3]; 4] {
    let widened = |value: u32, bits: u32| value << (8 - bits) | value >> (2 * bits - 8);
    let [from, to] = [block as u32 & 0xffff, block as u32 >> 16]
        .map(|end| [widened(end >> 11, 5), widened(end >> 5 & 63, 6), widened(end & 31, 5)]);
    [0, 3, 1, 2].map(|step| from_fn(|channel| between(from[channel], to[channel], step, 3)))
}

fn ramp(block: u64) -> [[u8; 1]; 8] {
    [0, 7, 1, 2, 3, 4, 5, 6].map(|step| [between(block as u32 & 255, block as u32 >> 8 & 255, step, 7)])
}
