//! One step along one axis, from a member to the next: which old texels make each new one, and with what weights.

use std::f64::consts::PI;
use std::ops::Range;

use super::Prefilter;
use crate::{Kind, TextureInfo, Wrap};

/// An old texel and its weight.
pub(super) type Tap = (u32, f32);

#[derive(Clone, Debug)]
pub(super) struct Halving {
    /// The texels along the axis, before and after.
    pub sizes: [u32; 2],
    prefilter: Prefilter,
    sharpen: f64,
    /// The length, before and after, of a run that is filtered on its own: a cube's face, or else the whole axis.
    runs: [u32; 2],
    run_count: u32,
    /// Otherwise the ends reflect, black ones too: that keeps the mean, and a lookup may choose another wrap.
    periodic: bool,
    /// Whether the first and last texels lie on the ends rather than half a texel inside.
    on_borders: bool,
    /// Along latitude, the solid angle that each old texel stands for, up to a factor. Elsewhere they are all alike.
    areas: Option<Vec<f64>>,
}

/// Where a new texel's filter lies in its run, in which old texel i spans i to i + 1.
struct Span {
    /// The run's first old texel.
    start: u32,
    /// The old texels to a new one.
    ratio: f64,
    centre: f64,
    indices: Range<i64>,
}

/// The taps of the first of some new texels. Each of the others has them two old texels further on.
pub(super) struct SharedTaps {
    pub texels: Range<u32>,
    /// From left to right.
    pub taps: Vec<Tap>,
}

impl Halving {
    /// The step from `level` to the next along `axis`.
    pub fn new(info: &TextureInfo, axis: usize, level: u8, prefilter: Prefilter) -> Self {
        let size = |axis: usize, level: u8| (info.size()[axis] >> level).max(1);
        let sizes = [size(axis, level), size(axis, level + 1)];
        let (runs, run_count) = match info.kind {
            Kind::Cube { layout, .. } => {
                let faces = [level, level + 1].map(|level| layout.face_size([size(0, level), size(1, level)]));
                if faces[1] > 0 { (faces, layout.cells()[axis]) } else { (sizes, 1) }
            }
            _ => (sizes, 1),
        };
        // A period is the display window, whose ends are not those of the texels.
        let periodic = info.wrap[axis] == Wrap::Periodic && info.display_window.is_none();
        let areas = (info.kind == Kind::LatLong && axis == 1).then(|| solid_angles(info, level, prefilter));
        Self { sizes, prefilter, sharpen: 0.0, runs, run_count, periodic, on_borders: info.border_samples, areas }
    }

    /// With an unsharp mask of this strength ahead of the filter.
    pub fn sharpened(self, amount: f32) -> Self {
        Self { sharpen: amount.into(), ..self }
    }

    /// Whether a new texel has to be kept within the range of its taps.
    pub fn is_bounded(&self) -> bool {
        self.prefilter.has_negative_lobes() || self.sharpen > 0.0
    }

    /// Whether each new texel lies exactly two old ones after the last, among texels that are all alike.
    fn is_even(&self) -> bool {
        self.run_count == 1 && !self.on_borders && self.areas.is_none() && self.sizes[0] == 2 * self.sizes[1]
    }

    /// Whether all but the first and last new texel are 1 3 3 1 of the four old ones around them.
    pub fn is_even_tent(&self) -> bool {
        self.is_even() && self.prefilter == Prefilter::Tent && self.sharpen == 0.0 && self.sizes[1] >= 2
    }

    /// The taps of a new texel: each old texel at most once, with weights that sum to one.
    pub fn taps(&self, texel: u32) -> Vec<Tap> {
        let weights = self.weights(texel);
        let total = sum(&weights);
        weights.into_iter().map(|(index, weight)| (index, (weight / total) as f32)).collect()
    }

    /// For those of some new texels that lie away from the ends, if there are several and they are all weighed alike.
    pub fn shared_taps(&self, among: Range<u32>) -> Option<SharedTaps> {
        let margin = self.margin() as u32;
        let texels = among.start.max(margin)..among.end.min(self.sizes[1].saturating_sub(margin));
        (self.is_even() && texels.len() > 1).then(|| SharedTaps { taps: self.taps(texels.start), texels })
    }

    /// All the old texels that a new one's filter spans, whatever their weights.
    pub fn reach(&self, texel: u32) -> impl Iterator<Item = u32> {
        let Span { start, indices, .. } = self.span(texel);
        indices.map(move |index| start + self.inside(index))
    }

    /// No new texel reaches an old one that lies more than this many new ones away.
    pub fn margin(&self) -> i64 {
        // A cube's padding shifts its faces by less than a texel each.
        self.prefilter.radius() as i64 + 1 + i64::from(self.run_count) + i64::from(self.sharpen > 0.0)
    }

    fn span(&self, texel: u32) -> Span {
        // The padding after a cube's last face repeats its edge.
        let texel = texel.min(self.runs[1] * self.run_count - 1);
        let (run, place) = (texel / self.runs[1], f64::from(texel % self.runs[1]));
        let [old, new] = self.runs.map(f64::from);
        let (ratio, centre) = match self.on_borders {
            false => (old / new, (place + 0.5) * old / new),
            true if new == 1.0 => (old - 1.0, old / 2.0),
            true => ((old - 1.0) / (new - 1.0), place * (old - 1.0) / (new - 1.0) + 0.5),
        };
        let reach = self.prefilter.radius() * ratio + f64::from(self.sharpen > 0.0);
        let indices = (centre - reach).floor() as i64..(centre + reach).ceil() as i64;
        Span { start: run * self.runs[0], ratio, centre, indices }
    }

    fn weights(&self, texel: u32) -> Vec<(u32, f64)> {
        let Span { start, ratio, centre, indices } = self.span(texel);
        let mut weights: Vec<(u32, f64)> = Vec::with_capacity(8);
        for index in indices {
            let inside = start + self.inside(index);
            let area = self.areas.as_ref().map_or(1.0, |areas| areas[inside as usize]);
            let weight = self.prefilter.sharpened_weight(index as f64 - centre, ratio, self.sharpen) * area;
            match weights.iter_mut().find(|(other, _)| *other == inside) {
                Some((_, sum)) => *sum += weight,
                None if weight.abs() > 1e-12 * area => weights.push((inside, weight)),
                None => {}
            }
        }
        weights
    }

    /// The texel of a run that stands at `index`, which may be past its ends.
    fn inside(&self, index: i64) -> u32 {
        let shared_end = i64::from(self.on_borders);
        let len = i64::from(self.runs[0]);
        let period = (len - shared_end).max(1);
        let inside = match self.periodic {
            _ if (0..len).contains(&index) => index,
            true => index.rem_euclid(period),
            false => {
                let phase = index.rem_euclid(2 * period);
                phase.min(2 * period - 1 + shared_end - phase)
            }
        };
        inside as u32
    }
}

fn sum(weights: &[(u32, f64)]) -> f64 {
    weights.iter().map(|(_, weight)| weight).sum()
}

/// Those of the rows of a lat-long map at `level`. A row stands for all that went into it, so the mean is kept.
fn solid_angles(info: &TextureInfo, level: u8, prefilter: Prefilter) -> Vec<f64> {
    if let Some(finer) = level.checked_sub(1) {
        let halving = Halving::new(info, 1, finer, prefilter);
        return (0..halving.sizes[1]).map(|row| sum(&halving.weights(row))).collect();
    }
    let rows = f64::from(info.size()[1]);
    let t =
        |row: f64| if info.border_samples { row.clamp(0.25, rows - 1.25) / (rows - 1.0) } else { (row + 0.5) / rows };
    (0..info.size()[1]).map(|row| (PI * t(row.into())).sin()).collect()
}
