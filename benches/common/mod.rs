//! The texels that the benchmarks make their textures of.

use texod::TexelType;
use texod::image::ImageSpec;
use texod::make::Source;
use xxhash_rust::xxh3::xxh3_64;

pub fn noise(x: u32, y: u32, channel: u32) -> f32 {
    (xxh3_64(bytemuck::bytes_of(&[x, y, channel])) >> 40) as f32 / (1 << 24) as f32
}

/// Compresses about as a photograph does: smooth, with grain that the channels mostly share.
pub fn photograph(x: u32, y: u32, channel: u32) -> f32 {
    0.4 + 0.3 * (x as f32 * 0.02 + channel as f32).sin() * (y as f32 * 0.03).cos()
        + 0.04 * noise(x, y, 3)
        + 0.005 * noise(x, y, channel)
}

/// A square image whose texels are `value` of their column, row and channel.
pub fn square(side: u32, channels: usize, texel_type: TexelType, value: fn(u32, u32, u32) -> f32) -> Source<'static> {
    let each = channels as u32;
    let fill =
        move |y, _, row: &mut [f32]| (0..).zip(row).for_each(|(at, texel)| *texel = value(at / each, y, at % each));
    Source::generated(ImageSpec::new([side; 2], channels, texel_type), fill)
}
