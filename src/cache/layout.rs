//! How a tile lies in the cache: linear, premultiplied, finite, and in groups of up to four interleaved channels.
//!
//! ```text
//! | padding | channels 0-3 of every texel | channels 4-7 of every texel | ... | padding |
//! ```

use std::sync::LazyLock;

use crate::image::sample;
use crate::texture::srgb;
use crate::{Alpha, ColorSpace, Result, TexelType, TextureInfo, Tile};

/// The filter loads eight texels at a time, and gives no weight to those that it finds beyond a row's ends.
pub(crate) const PADDING: usize = 128;
pub(crate) const GROUP_CHANNELS: usize = 4;

#[derive(Clone, Copy, Debug)]
pub(crate) struct TileLayout {
    /// Never [`TexelType::U32`].
    pub value_type: TexelType,
    pub channels: usize,
    /// Whether the stored values have to be worked on, and not just moved.
    converts: bool,
    value_bytes: usize,
}

impl TileLayout {
    pub(crate) fn of(info: &TextureInfo) -> Self {
        let relit = info.color_space == ColorSpace::Srgb || matches!(info.alpha, Alpha::Straight(_));
        let value_type = match info.texel_type {
            TexelType::U8 if relit => TexelType::U16,
            stored if relit || stored == TexelType::U32 => TexelType::Float,
            stored => stored,
        };
        Self {
            value_type,
            value_bytes: value_type.bytes(),
            channels: info.channels,
            converts: relit || value_type != info.texel_type,
        }
    }

    /// How many channels a group has.
    #[inline]
    pub(crate) fn group_channels(&self, group: usize) -> usize {
        (self.channels - group * GROUP_CHANNELS).min(GROUP_CHANNELS)
    }

    /// The size of one texel of a group.
    #[inline(always)]
    pub(crate) fn texel_bytes(&self, group: usize) -> usize {
        self.group_channels(group) * self.value_bytes
    }

    /// Where a group starts in a tile of this many texels.
    #[inline(always)]
    pub(crate) fn group_start(&self, group: usize, texels: impl FnOnce() -> usize) -> usize {
        if group == 0 { PADDING } else { PADDING + group * GROUP_CHANNELS * texels() * self.value_bytes }
    }

    pub(crate) fn tile_bytes(&self, tile: &Tile) -> usize {
        2 * PADDING + tile.texels() * self.channels * self.value_bytes
    }

    /// Fills `bytes`, which may hold anything, with the stored texels that `read` gives.
    pub(super) fn load(
        &self,
        info: &TextureInfo,
        tile: &Tile,
        bytes: &mut [u8],
        read: impl FnOnce(&mut [u8]) -> Result<()>,
    ) -> Result<()> {
        let (front, rest) = bytes.split_at_mut(PADDING);
        let (texels, back) = rest.split_at_mut(rest.len() - PADDING);
        front.fill(0);
        back.fill(0);
        if self.converts {
            let mut stored = vec![0; info.tile_bytes(tile)];
            read(&mut stored)?;
            self.convert(info, &stored, texels);
        } else {
            read(texels)?;
        }
        make_finite(self.value_type, texels);
        if self.channels > GROUP_CHANNELS {
            self.regroup(texels);
        }
        Ok(())
    }

    fn convert(&self, info: &TextureInfo, stored: &[u8], texels: &mut [u8]) {
        if info.texel_type == TexelType::U8 && !matches!(info.alpha, Alpha::Straight(_)) {
            return self.linearise_bytes(info, stored, texels);
        }
        let mut values: Vec<f32> = match info.texel_type {
            TexelType::U8 => {
                let plain: [f32; 256] = std::array::from_fn(|code| code as f32 / 255.0);
                let table_of = |channel| if info.is_srgb(channel) { &*srgb::LINEAR_OF_BYTE } else { &plain };
                let tables: Vec<_> = (0..self.channels).map(table_of).collect();
                stored.iter().zip(tables.iter().cycle()).map(|(&code, table)| table[usize::from(code)]).collect()
            }
            wide => {
                let values = stored.chunks_exact(wide.bytes()).map(|bytes| wide.value(bytes));
                let linear = |(value, channel)| if info.is_srgb(channel) { srgb::to_linear(value) } else { value };
                values.zip((0..self.channels).cycle()).map(linear).collect()
            }
        };
        if let Alpha::Straight(channel) = info.alpha {
            sample::premultiply(&mut values, self.channels, channel);
        }
        if self.value_type == TexelType::U16 {
            for (bytes, value) in texels.as_chunks_mut().0.iter_mut().zip(values) {
                *bytes = to_u16(value).to_ne_bytes();
            }
        } else {
            texels.copy_from_slice(bytemuck::cast_slice(&values));
        }
    }

    /// The commonest conversion, which a table does alone.
    fn linearise_bytes(&self, info: &TextureInfo, stored: &[u8], texels: &mut [u8]) {
        static LINEAR: LazyLock<[u16; 256]> = LazyLock::new(|| srgb::LINEAR_OF_BYTE.map(to_u16));
        let (linear, values) = (&*LINEAR, texels.as_chunks_mut().0);
        values.iter_mut().zip(stored).for_each(|(value, &code)| *value = linear[usize::from(code)].to_ne_bytes());
        for channel in (0..self.channels).filter(|&channel| !info.is_srgb(channel)) {
            let pairs = values.iter_mut().zip(stored).skip(channel).step_by(self.channels);
            pairs.for_each(|(value, &code)| *value = [code; 2]);
        }
    }

    fn regroup(&self, texels: &mut [u8]) {
        let value = self.value_bytes;
        let interleaved = texels.to_vec();
        let mut rest = texels;
        for group in 0..self.channels.div_ceil(GROUP_CHANNELS) {
            let (start, len) = (group * GROUP_CHANNELS * value, self.group_channels(group) * value);
            for texel in interleaved.chunks_exact(self.channels * value) {
                let (to, after) = rest.split_at_mut(len);
                to.copy_from_slice(&texel[start..start + len]);
                rest = after;
            }
        }
    }
}

fn to_u16(value: f32) -> u16 {
    (value * 65535.0 + 0.5) as u16
}

/// NaN becomes zero and infinity the largest value: a weight of zero would not keep either out of a sum.
fn make_finite(value_type: TexelType, texels: &mut [u8]) {
    macro_rules! scrub {
        ($bits:ty, $infinity:expr) => {
            for bytes in texels.as_chunks_mut().0 {
                let bits = <$bits>::from_ne_bytes(*bytes);
                let magnitude = bits & <$bits>::MAX >> 1;
                *bytes =
                    if magnitude > $infinity { 0 } else { bits - <$bits>::from(magnitude == $infinity) }.to_ne_bytes();
            }
        };
    }
    match value_type {
        TexelType::Half => scrub!(u16, 0x7c00),
        TexelType::Float => scrub!(u32, 0x7f80_0000),
        _ => {}
    }
}
