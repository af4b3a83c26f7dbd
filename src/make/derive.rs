//! Making one tile again from a finer member, with the very arithmetic of the cascade.
//!
//! The cascade passes unrounded floats from member to member, so a stored member can stand for them only if it is the
//! source, or is itself of floats. A file says that its members follow from what it stores with a tag, which also
//! holds a fingerprint of the sRGB curve where that is used: another machine's `powf` may round differently.

use std::collections::BTreeSet;

use super::convolve::{blend, tent};
use super::encoding::Encoding;
use super::halving::Halving;
use super::plan::Plan;
use super::{MakeOptions, NonFinite, Prefilter, TextureFormat};
use crate::{Alpha, ColorSpace, Kind, Level, TexelType, TextureInfo, Tile, TileCodec};

const TAG: &str = "texod:members";
/// Only the weights of these take no function that machines may round differently.
const PREFILTERS: [Prefilter; 2] = [Prefilter::Tent, Prefilter::Box];
/// A tile is made from no more than two to this power times its own texels.
const MOST_HALVINGS: usize = 4;
/// Sums of larger values may have overflowed, which the stored members do not show.
const LARGEST_VALUE: f32 = 1e37;

/// The metadata entry of a texture whose members can be made again.
pub(super) fn tag(plan: &Plan, options: &MakeOptions) -> Option<(String, String)> {
    let is_kept =
        plan.format == TextureFormat::Tod && plan.source == plan.stored && options.non_finite != NonFinite::Keep;
    let is_plain_filter = options.sharpen == 0.0 && options.member_images.is_empty();
    (is_kept && is_plain_filter && options.codec == TileCodec::Lossless && PREFILTERS.contains(&options.prefilter))
        .then(|| Some((TAG.to_owned(), tag_value(encoding_of(&plan.info)?, options.prefilter))))?
}

fn tag_value(encoding: Encoding, prefilter: Prefilter) -> String {
    if encoding.color_space == ColorSpace::Linear {
        return prefilter.to_string();
    }
    let ramp: Vec<_> = (0..=8192u16).map(|knot| f32::from(knot) / 8192.0).collect();
    let grey = Encoding { channels: 1, alpha: Alpha::None, ..encoding };
    let mut results = Encoding { texel_type: TexelType::Float, ..grey }.store(&ramp);
    results.extend(bytemuck::cast_slice(&grey.to_light(&(0..=u8::MAX).collect::<Vec<_>>())));
    format!("{prefilter} {:016x}", xxhash_rust::xxh3::xxh3_64(&results))
}

/// `None` unless the stored values can be told from those that lookups give, and the weights are portable.
fn encoding_of(info: &TextureInfo) -> Option<Encoding> {
    let TextureInfo { texel_type, channels, color_space, alpha, .. } = *info;
    let is_legible = match color_space {
        _ if matches!(alpha, Alpha::Straight(_)) => false,
        ColorSpace::Linear => texel_type != TexelType::U32,
        ColorSpace::Srgb => texel_type == TexelType::U8,
    };
    let is_flat = matches!(info.kind, Kind::Plain | Kind::Cube { .. }) && info.size()[2] == 1;
    (is_legible && is_flat && info.lossy.is_none()).then_some(Encoding {
        texel_type,
        channels,
        color_space,
        alpha,
        multiplied_after_curve: false,
    })
}

/// The halvings by which the cascade reaches a level, each as the level before it and its axis.
fn path(info: &TextureInfo, [s, t, _]: Level) -> Vec<(Level, usize)> {
    let levels = || info.rset.members().iter().map(|member| member.level());
    let (mut steps, mut at) = (Vec::new(), 0);
    for stage in 0..=t {
        let onward = levels().filter(|level| level[1] > stage).map(|level| level[0]).min();
        let leaves_at = if stage < t { onward.unwrap_or(s) } else { s };
        steps.extend((at..leaves_at).map(|level| ([level, stage, 0], 0)));
        at = leaves_at;
        steps.extend((stage < t).then_some(([at, stage, 0], 1)));
    }
    steps
}

struct Step {
    axis: usize,
    halving: Halving,
    /// The texels along the axis that it makes.
    made: Vec<u32>,
}

/// The way from some texels of a finer member to one tile.
pub(crate) struct Derivation {
    encoding: Encoding,
    /// The columns and the rows of the finer member, in order.
    lines: [Vec<u32>; 2],
    steps: Vec<Step>,
}

impl Derivation {
    /// The members that a tile may be made from, nearest first.
    pub(crate) fn sources(info: &TextureInfo, tile: &Tile) -> Vec<usize> {
        if info.attribute(TAG).is_none() {
            return Vec::new();
        }
        let before = path(info, tile.level).into_iter().rev().take(MOST_HALVINGS).map(|(level, _)| level);
        let unrounded = before.filter(|&level| level == [0; 3] || info.texel_type == TexelType::Float);
        unrounded.filter_map(|level| info.rset.find(level)).collect()
    }

    /// From one of the tile's [sources](Self::sources), if the texture was made as this machine would make it.
    pub(crate) fn new(info: &TextureInfo, tile: &Tile, source: usize) -> Option<Self> {
        let (encoding, tag) = (encoding_of(info)?, info.attribute(TAG)?);
        let prefilter = PREFILTERS.into_iter().find(|prefilter| tag.starts_with(&prefilter.to_string()))?;
        if tag != tag_value(encoding, prefilter) {
            return None;
        }
        let (path, finest) = (path(info, tile.level), info.rset.members()[source].level());
        let mut lines: [Vec<_>; 2] = [0, 1].map(|axis| (tile.origin[axis]..).take(tile.size[axis] as usize).collect());
        let mut steps = Vec::new();
        for &(level, axis) in path[path.iter().position(|&(level, _)| level == finest)?..].iter().rev() {
            let halving = Halving::new(info, axis, level[axis], prefilter);
            let used: BTreeSet<_> = lines[axis].iter().flat_map(|&new| halving.taps(new)).map(|(old, _)| old).collect();
            steps.push(Step { axis, halving, made: std::mem::replace(&mut lines[axis], used.into_iter().collect()) });
        }
        steps.reverse();
        Some(Self { encoding, lines, steps })
    }

    /// The texels of the finer member that it takes.
    pub(crate) fn positions(&self) -> Vec<[i32; 3]> {
        self.lines[1].iter().flat_map(|&y| self.lines[0].iter().map(move |&x| [x as i32, y as i32, 0])).collect()
    }

    /// The tile as it is stored, from the values that lookups give at [`Self::positions`].
    pub(crate) fn texels(&self, values: &[f32]) -> Option<Vec<u8>> {
        if values.iter().any(|value| value.abs() > LARGEST_VALUE) {
            return None;
        }
        let mut light = self.encoding.to_light(&self.encoding.store(values));
        let mut lines = self.lines.each_ref();
        for step in &self.steps {
            let run = self.encoding.channels * if step.axis == 0 { 1 } else { lines[0].len() };
            light = step.apply(&light, lines[step.axis], run, self.encoding.channels);
            lines[step.axis] = &step.made;
        }
        Some(self.encoding.store(&light))
    }
}

impl Step {
    /// Halves each block of `light`, which has a run of values for each of the `old` texels along the axis.
    fn apply(&self, light: &[f32], old: &[u32], run: usize, channels: usize) -> Vec<f32> {
        let place = |(texel, weight): (u32, f32)| (old.partition_point(|&other| other < texel), weight);
        let taps: Vec<Vec<_>> =
            self.made.iter().map(|&new| self.halving.taps(new).into_iter().map(place).collect()).collect();
        let is_along_row = self.axis == 0;
        let is_inner =
            |new: u32| is_along_row && self.halving.is_even_tent() && (1..self.halving.sizes[1] - 1).contains(&new);
        let mut halved = Vec::with_capacity(light.len() / old.len() * self.made.len());
        for block in light.chunks_exact(old.len() * run) {
            for (&new, taps) in self.made.iter().zip(&taps) {
                let (start, of) = (halved.len(), |place: usize| &block[place * run..][..run]);
                if is_inner(new) {
                    let [a, b, c, d] = [0, 1, 2, 3].map(|tap| of(taps[tap].0));
                    halved.extend((0..run).map(|at| tent(a[at], b[at], c[at], d[at])));
                    continue;
                }
                blend(taps.iter().map(|&(place, weight)| (of(place), weight)), false, &mut halved);
                // There the cascade's sums start from zero, which leaves no zero negative.
                if is_along_row && channels <= 4 {
                    halved[start..].iter_mut().for_each(|value| *value += 0.0);
                }
            }
        }
        halved
    }
}
