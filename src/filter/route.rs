//! Which of a texture's channels each result comes from.

use std::ops::Range;

use super::lookup::Filtered;
use crate::cache::GROUP_CHANNELS;
use crate::{Options, TextureInfo};

#[derive(Clone, Copy)]
pub(super) struct Route {
    first_channel: usize,
    texture_channels: usize,
    /// How many results a lookup has.
    pub results: usize,
    fill: f32,
    spread_grey: bool,
}

impl Route {
    #[inline]
    pub(super) fn new(info: &TextureInfo, options: &Options, results: usize) -> Self {
        let grey = info.channels == 1 || (info.channels == 2 && info.alpha.channel() == Some(1));
        let spread_grey = grey && options.grey_to_rgb && options.first_channel == 0 && results >= 3;
        let first_channel = options.first_channel.min(info.channels);
        Self { first_channel, texture_channels: info.channels, results, fill: options.fill, spread_grey }
    }

    /// The groups of channels to filter. Even fill takes one, as it is zero where the texture is black.
    #[inline]
    pub(super) fn groups(&self) -> Range<usize> {
        let last = self.texture_channels - 1;
        let (first, end) = (self.first_channel.min(last), (self.first_channel + self.results).min(last + 1));
        first / GROUP_CHANNELS..end.div_ceil(GROUP_CHANNELS)
    }

    /// Whether any result is fill that black beyond the edges would darken.
    #[inline]
    pub(super) fn has_fill(&self) -> bool {
        let channels = if self.spread_grey { self.results - 2 } else { self.first_channel + self.results };
        channels > self.texture_channels && self.fill != 0.0
    }

    /// Writes the results that come from this group, and the fill.
    #[inline(never)]
    pub(super) fn write(&self, group: usize, filtered: Filtered, results: &mut [f32]) {
        for (index, result) in results.iter_mut().enumerate() {
            let channel = if self.spread_grey { index.saturating_sub(2) } else { self.first_channel + index };
            if channel >= self.texture_channels {
                *result = self.fill * filtered.coverage;
            } else if channel / GROUP_CHANNELS == group {
                *result = filtered.values[channel % GROUP_CHANNELS];
            }
        }
    }
}
