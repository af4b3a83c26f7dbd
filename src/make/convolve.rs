//! The inner loops of the prefilter: halving a row, and blending whole rows.

use super::halving::{Halving, Tap};

/// A [`Halving`] along a row, with its taps worked out once.
pub(super) struct RowHalver {
    pub old_len: usize,
    new_len: usize,
    /// The taps of each new texel in turn, or for an even tent only those of the first and the last.
    taps: Vec<Tap>,
    tap_counts: Vec<u8>,
    even_tent: bool,
    bounded: bool,
}

impl RowHalver {
    pub fn new(halving: &Halving) -> Self {
        let even_tent = halving.is_even_tent();
        let [old_len, new_len] = halving.sizes.map(|size| size as usize);
        let (mut taps, mut tap_counts) = (Vec::new(), Vec::new());
        for texel in (0..halving.sizes[1]).step_by(if even_tent { new_len - 1 } else { 1 }) {
            let own = halving.taps(texel);
            tap_counts.push(own.len() as u8);
            taps.extend(own);
        }
        Self { old_len, new_len, taps, tap_counts, even_tent, bounded: halving.is_bounded() }
    }

    /// Halves each of some rows, whose texels have `channels` values. A "texel" can be a whole row of a slice.
    pub fn apply(&self, rows: &[f32], channels: usize) -> Vec<f32> {
        let mut halved = Vec::with_capacity(rows.len() / self.old_len * self.new_len);
        for row in rows.chunks_exact(self.old_len * channels) {
            match channels {
                1 => self.fixed::<1>(row, &mut halved),
                2 => self.fixed::<2>(row, &mut halved),
                3 => self.fixed::<3>(row, &mut halved),
                4 => self.fixed::<4>(row, &mut halved),
                _ => self.any(row, channels, &mut halved),
            }
        }
        halved
    }

    fn texel_taps(&self) -> impl Iterator<Item = &[Tap]> {
        let mut rest = &self.taps[..];
        self.tap_counts.iter().map_while(move |&count| rest.split_off(..usize::from(count)))
    }

    fn fixed<const N: usize>(&self, row: &[f32], halved: &mut Vec<f32>) {
        let old = row.as_chunks::<N>().0;
        let weigh = |taps: &[Tap]| {
            taps.iter().fold([0.0; N], |sum, &(index, weight)| {
                let texel = old[index as usize];
                std::array::from_fn(|channel| sum[channel] + weight * texel[channel])
            })
        };
        let start = halved.len();
        halved.resize(start + self.new_len * N, 0.0);
        let new = halved[start..].as_chunks_mut::<N>().0;
        if self.bounded {
            let weigh_within_range = |taps: &[Tap]| {
                let (sum, mut ranges) = (weigh(taps), [Range::EMPTY; N]);
                for &(index, _) in taps {
                    ranges.iter_mut().zip(old[index as usize]).for_each(|(range, value)| range.include(value));
                }
                std::array::from_fn(|channel| ranges[channel].limit(sum[channel]))
            };
            return new.iter_mut().zip(self.texel_taps()).for_each(|(texel, taps)| *texel = weigh_within_range(taps));
        }
        if !self.even_tent {
            return new.iter_mut().zip(self.texel_taps()).for_each(|(texel, taps)| *texel = weigh(taps));
        }
        for (end, taps) in [0, self.new_len - 1].into_iter().zip(self.texel_taps()) {
            new[end] = weigh(taps);
        }
        let pairs = old[1..].as_chunks::<2>().0;
        for ((texel, [a, b]), [c, d]) in new[1..].iter_mut().zip(pairs).zip(&pairs[1..]) {
            *texel = std::array::from_fn(|i| tent(a[i], b[i], c[i], d[i]));
        }
    }

    fn any(&self, row: &[f32], channels: usize, halved: &mut Vec<f32>) {
        let old = |index: usize| &row[index * channels..][..channels];
        for (texel, taps) in self.texel_taps().enumerate() {
            if self.even_tent && texel == 1 {
                for quad in row[channels..].windows(4 * channels).step_by(2 * channels) {
                    halved
                        .extend((0..channels).map(|i| {
                            tent(quad[i], quad[channels + i], quad[2 * channels + i], quad[3 * channels + i])
                        }));
                }
            }
            blend(taps.iter().map(|&(index, weight)| (old(index as usize), weight)), self.bounded, halved);
        }
    }
}

/// Scales before it adds, so that the largest floats do not overflow.
#[inline]
pub(super) fn tent(a: f32, b: f32, c: f32, d: f32) -> f32 {
    (0.125 * a + 0.375 * b) + (0.375 * c + 0.125 * d)
}

/// Appends the weighted sum of runs of one length. If `bounded`, each value stays in the range of those that made it.
pub(super) fn blend<'a>(runs: impl Iterator<Item = (&'a [f32], f32)> + Clone, bounded: bool, out: &mut Vec<f32>) {
    let start = out.len();
    let mut rest = runs.clone();
    let Some((first, weight)) = rest.next() else { return };
    out.extend(first.iter().map(|value| weight * value));
    let sums = &mut out[start..];
    for (run, weight) in rest {
        sums.iter_mut().zip(run).for_each(|(sum, value)| *sum += weight * value);
    }
    if bounded {
        let mut ranges = vec![Range::EMPTY; sums.len()];
        for (run, _) in runs {
            ranges.iter_mut().zip(run).for_each(|(range, &value)| range.include(value));
        }
        sums.iter_mut().zip(ranges).for_each(|(sum, range)| *sum = range.limit(*sum));
    }
}

/// The least and the greatest of some values. It compares by hand, as the care of `f32::min` for NaN is slow.
#[derive(Clone, Copy)]
struct Range {
    low: f32,
    high: f32,
}

impl Range {
    const EMPTY: Self = Self { low: f32::MAX, high: f32::MIN };

    #[inline]
    fn include(&mut self, value: f32) {
        self.low = if value < self.low { value } else { self.low };
        self.high = if value > self.high { value } else { self.high };
    }

    #[inline]
    fn limit(self, value: f32) -> f32 {
        let raised = if value > self.low { value } else { self.low };
        if raised < self.high { raised } else { self.high }
    }
}
