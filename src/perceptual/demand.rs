//! What a picture wants of one image, and what each cap on it would cost.

use std::collections::BTreeMap;
use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::Importance;
use super::greedy::Offer;
use crate::cache::{TileLayout, cost_of};
use crate::mapping::Region;
use crate::texture::visible::{View, VisibleErrors};
use crate::vision::{Examiner, lightness};
use crate::{Context, Kind, Level, Member, Options, Result, Texture, TextureInfo};

/// The side in texels of the squares by which places in a member are remembered.
const SPOT: u32 = 16;
/// A cap halves one axis at most so many times more than the other.
const MOST_UNEVEN: u8 = 3;
/// How bad an error looks grows with this power of its size.
const RESPONSE: f32 = 0.7;

/// A square of the member that these levels want.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Spot {
    levels: [u8; 2],
    cell: [u32; 2],
}

pub(super) struct Demand {
    pub texture: Texture,
    pub info: Arc<TextureInfo>,
    pub pixels: f64,
    spots: FxHashSet<Spot>,
    /// The lit pixels that want each pair of levels.
    weights: BTreeMap<([u8; 2], View), f64>,
}

impl Demand {
    pub(super) fn new(texture: &Texture) -> Result<Self> {
        let (spots, weights) = Default::default();
        Ok(Self { texture: texture.clone(), info: texture.info()?, pixels: 0.0, spots, weights })
    }

    fn member(&self, levels: [u8; 2]) -> &Member {
        self.info.rset.best(levels.map(u32::from))
    }

    pub(super) fn add(&mut self, &Region { levels, is_magnified, places }: &Region, importance: Importance) {
        let size = self.member(levels).size();
        let cell = |place: [f32; 2]| [0, 1].map(|axis| texel_at(place[axis].into(), size[axis]) / SPOT);
        self.spots.extend(places.map(|place| Spot { levels, cell: cell(place) }));
        let view = if is_magnified { View::Magnified } else { View::Matched };
        let (pixels, gain) = (f64::from(importance.pixels), lightness(importance.lighting));
        *self.weights.entry((levels, view)).or_default() += pixels * f64::from(gain.powf(RESPONSE));
        self.pixels += pixels;
    }

    pub(super) fn merge(&mut self, other: Self) {
        self.pixels += other.pixels;
        self.spots.extend(other.spots);
        other.weights.into_iter().for_each(|(key, weight)| *self.weights.entry(key).or_default() += weight);
    }

    /// The room in a cache of the tiles that are wanted under a cap.
    pub(super) fn bytes(&self, cap: Level) -> u64 {
        let tile_number = |spot: &Spot| {
            let (wanted, shown) = (self.member(spot.levels), self.member(capped(spot.levels, cap)));
            let [column, row] = [0, 1].map(|axis| {
                let place = f64::from(spot.cell[axis] * SPOT + SPOT / 2) / f64::from(wanted.size()[axis]);
                shown.cell_of(axis, texel_at(place, shown.size()[axis]))
            });
            shown.tile_number([column, row, 0])
        };
        let (numbers, layout) = (self.spots.iter().map(tile_number), TileLayout::of(&self.info));
        let tiles = numbers.collect::<FxHashSet<_>>().into_iter().filter_map(|number| self.info.rset.tile(number));
        tiles.map(|tile| cost_of(layout.tile_bytes(&tile)) as u64).sum()
    }

    /// Each cap worth a thought, the source first. Without a context there is only the source.
    pub(super) fn offers(&self, context: Option<&mut Context>) -> Vec<Offer> {
        let source = Offer { level: [0; 3], bytes: self.bytes([0; 3]), error: 0.0 };
        let finest_wanted = self.weights.keys().map(|&([s, t], _)| s.min(t)).min().unwrap_or(0);
        // A broken texture cannot be judged, and its lookups will say so.
        let errors = context.and_then(|context| match &self.info.visible_errors {
            Some(errors) => Some(errors.clone()),
            None => VisibleErrors::estimate(context, &self.texture, finest_wanted).ok()?,
        });
        let Some(errors) = errors else { return vec![source] };
        let most_uneven = if matches!(self.info.kind, Kind::Cube { .. }) { 0 } else { MOST_UNEVEN };
        let is_even = |member: &&Member| {
            let [s, t, _] = member.level();
            s.abs_diff(t) <= most_uneven || member.size()[usize::from(t < s)] == 1
        };
        let offer = |member: &Member| {
            let level = member.level();
            let errors = self.weights.iter().map(|(&(wanted, view), weight)| {
                weight * f64::from(errors.in_view(view, wanted, capped(wanted, level)).powf(RESPONSE))
            });
            Offer { level, bytes: self.bytes(level), error: errors.sum() }
        };
        std::iter::once(source).chain(self.info.rset.members()[1..].iter().filter(is_even).map(offer)).collect()
    }
}

impl VisibleErrors {
    /// For an image whose file records none, from a few tiles of each level. Those finer than `finest` are not read,
    /// and seem to have no error. `None` if the image has no coarser members, or is a shadow map or a volume.
    pub fn estimate(context: &mut Context, image: &Texture, finest: u8) -> Result<Option<Self>> {
        Examiner::estimate(&*image.info()?, finest, |member, positions, values| {
            context.texels(image, &Options::DEFAULT, member, positions, values)
        })
    }
}

fn capped([s, t]: [u8; 2], cap: Level) -> [u8; 2] {
    [s.max(cap[0]), t.max(cap[1])]
}

fn texel_at(place: f64, size: u32) -> u32 {
    ((place * f64::from(size)) as u32).min(size - 1)
}
