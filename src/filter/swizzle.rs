//! Which of a texture's channels each result comes from.

use std::ops::Range;

use super::filtered::Filtered;
use crate::cache::GROUP_CHANNELS;
use crate::{Options, TextureInfo};

#[derive(Clone, Copy)]
pub(crate) struct Swizzle {
    first_channel: usize,
    texture_channels: usize,
    /// How many results a lookup has, not counting their derivatives. It is not 0.
    pub results: usize,
    fill: f32,
    /// How many results after the first repeat it: two, where grey is spread to colour.
    repeats: usize,
    /// `results` if they are just the first channels of the first group, and else 0.
    copied: usize,
}

impl Swizzle {
    /// Whether a texture is grey, with or without alpha.
    pub(crate) fn is_grey(info: &TextureInfo) -> bool {
        info.channels == 1 || (info.channels == 2 && info.alpha.channel() == Some(1))
    }

    #[inline(always)]
    pub(crate) fn new(texture_channels: usize, is_grey: bool, options: &Options, results: usize) -> Self {
        let spreads = is_grey & options.grey_to_rgb & (options.first_channel == 0) & (results >= 3);
        let first_channel = options.first_channel.min(texture_channels);
        let copied = if first_channel == 0 && results <= texture_channels.min(GROUP_CHANNELS) { results } else { 0 };
        Self { first_channel, texture_channels, results, copied, fill: options.fill, repeats: 2 * usize::from(spreads) }
    }

    /// Whether any result is fill that black beyond the edges would darken.
    pub(super) fn has_fill(&self) -> bool {
        self.first_channel + self.results - self.repeats > self.texture_channels && self.fill != 0.0
    }

    /// The groups of channels to filter. Even fill takes one, as it is zero where the texture is black.
    #[inline(always)]
    pub(crate) fn groups(&self) -> Range<usize> {
        let group_of = |channel: usize| channel.min(self.texture_channels - 1) / GROUP_CHANNELS;
        group_of(self.first_channel)..group_of(self.first_channel + self.results - 1) + 1
    }

    /// Writes the results that come from this group, and the fill. Those of each derivative follow those of the value.
    #[inline(always)]
    pub(crate) fn write<const K: usize>(&self, group: usize, filtered: &[Filtered; K], out: &mut [f32]) {
        match self.copied {
            1 => copy::<K, 1>(filtered, out),
            3 => copy::<K, 3>(filtered, out),
            _ => (0..K).for_each(|index| {
                self.write_each(group, filtered[index], &mut out[index * self.results..][..self.results])
            }),
        }
    }

    /// [`Self::write`] for a group of `N` channels, all of which most lookups want.
    #[inline(always)]
    pub(super) fn write_of<const K: usize, const N: usize>(
        &self,
        group: usize,
        filtered: &[Filtered; K],
        out: &mut [f32],
    ) {
        if self.copied == N { copy::<K, N>(filtered, out) } else { self.write(group, filtered, out) }
    }

    #[inline(always)]
    fn write_each(&self, group: usize, filtered: Filtered, out: &mut [f32]) {
        for (index, result) in out.iter_mut().enumerate() {
            let channel = self.first_channel + index.saturating_sub(self.repeats);
            if channel >= self.texture_channels {
                *result = self.fill * filtered.weight;
            } else if channel / GROUP_CHANNELS == group {
                *result = filtered.values[channel % GROUP_CHANNELS];
            }
        }
    }
}

#[inline(always)]
fn copy<const K: usize, const N: usize>(filtered: &[Filtered; K], out: &mut [f32]) {
    for (out, filtered) in out[..K * N].as_chunks_mut::<N>().0.iter_mut().zip(filtered) {
        out.copy_from_slice(&filtered.values[..N]);
    }
}
