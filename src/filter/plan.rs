//! What a texture and the options of a call decide for all of its lookups. Pairs hold the values for s and t.

use std::array::from_fn;
use std::sync::OnceLock;

use super::kernel::{Pair, Real};
use crate::{Level, Options, RSet, TextureInfo, Wrap};

/// The standard deviation of the filter, in pixels: less aliases, more blurs.
pub(super) const PIXEL_SIGMA: f32 = 0.5;
/// The variance that reconstructs a texture from its texels, in source texels squared: a cubic B-spline's.
const TEXEL_VARIANCE: f32 = 1.0 / 3.0;
/// A member is fine enough while this much variance, in its texels, is left to filter across the ellipse once its
/// prefilter is taken off. Less reads fewer tiles and sums fewer texels; more hides the member's own grid better.
const LEAST_RESIDUE: f32 = 0.145;
/// A footprint is cut down to this many texels of the coarsest member, which bounds the time of a lookup in a texture
/// that has no coarse members.
const WIDEST_SIGMA: f32 = 32.0;
/// Positions are brought this near the texture. A footprint is never so wide that it matters.
const FARTHEST: f32 = 16.0;
/// How many sets of options besides the default have their plans kept with a texture.
const KEPT_PLANS: usize = 4;

#[derive(Clone, Copy)]
pub(super) struct Plan {
    pub wrap: [Wrap; 3],
    /// The wrap modes of s and t, in four bits.
    pub wrap_bits: u16,
    /// After this a position repeats; zero if it never does.
    period: [f32; 2],
    per_period: [f32; 2],
    /// A position becomes `origin + direction * position`, which flips t.
    origin: [f32; 2],
    direction: [f32; 2],
    /// From a derivative to a standard deviation in source texels, and the most that this may be.
    sigma_per_derivative: [f32; 2],
    widest_sigma: [f32; 2],
    /// The variance of the blur, and that with the reconstruction's, in source texels squared.
    pub blur_variance: [f32; 2],
    pub added_variance: [f32; 2],
    /// The finest member that may be used: its index, its level, 4 to the power of that, and its scale squared.
    pub finest: usize,
    pub finest_level: Level,
    pub finest_area: [f32; 2],
    pub finest_scale_squared: [f32; 2],
    /// An ellipse is too thin when its determinant is less than its trace squared times this.
    pub thinnest: f32,
    /// 1 / the largest anisotropy, squared.
    pub least_minor_share: f32,
    pub prefilter_variance: f32,
    /// [`LEAST_RESIDUE`] with the prefilter.
    pub least_variance: f32,
    /// 1 where the outermost texels lie on the borders, else 0; and the coordinate of the first border.
    pub border: f32,
    first_border: f32,
}

impl Plan {
    pub(super) fn of_image(info: &TextureInfo, options: &Options) -> Self {
        Self::new(info, [info.size()[0], info.size()[1]], options)
    }

    /// `size` is that of the image, or of one face of a cube.
    pub(super) fn new(info: &TextureInfo, size: [u32; 2], options: &Options) -> Self {
        let (wrap, size) = (from_fn(|axis| options.wrap_along(info, axis)), size.map(|side| side as f32));
        let periods = [wrap[0], wrap[1]].map(|wrap| match wrap {
            Wrap::Periodic => (1.0, 1.0),
            Wrap::Mirror => (2.0, 0.5),
            Wrap::Black | Wrap::Clamp => (0.0, 0.0),
        });
        let (origin, direction) = if options.flip_t { ([0.0, 1.0], [1.0, -1.0]) } else { ([0.0; 2], [1.0; 2]) };
        let widest_sigma = from_fn(|axis| size[axis].at_most(WIDEST_SIGMA / info.rset.diagonal_end().scale[axis]));
        let blur_variance = from_fn(|axis| {
            (options.blur[axis].abs().at_least(0.0) * size[axis] * PIXEL_SIGMA).at_most(widest_sigma[axis]).powi(2)
        });
        let anisotropy = options.max_anisotropy.at_least(1.0).at_most(256.0);
        let least_minor_share = 1.0 / (anisotropy * anisotropy);
        let finest = finest_member(&info.rset, options.finest_level);
        let (member, border) = (&info.rset.members()[finest], f32::from(info.border_samples));
        Self {
            wrap,
            wrap_bits: wrap[0] as u16 | (wrap[1] as u16) << 2,
            period: periods.map(|(period, _)| period),
            per_period: periods.map(|(_, per_period)| per_period),
            origin,
            direction,
            sigma_per_derivative: from_fn(|axis| options.width[axis] * size[axis] * PIXEL_SIGMA * direction[axis]),
            widest_sigma,
            blur_variance,
            added_variance: blur_variance.map(|blur| blur + TEXEL_VARIANCE),
            finest,
            finest_level: member.level(),
            finest_area: from_fn(|axis| (1u64 << (2 * member.level()[axis])) as f32),
            finest_scale_squared: member.scale.map(|scale| scale * scale),
            thinnest: least_minor_share / ((1.0 + least_minor_share) * (1.0 + least_minor_share)),
            least_minor_share,
            prefilter_variance: info.prefilter_variance,
            least_variance: LEAST_RESIDUE + info.prefilter_variance,
            border,
            first_border: 0.5 * border - 0.5,
        }
    }

    /// A position flipped, brought into the first period, and finite.
    #[inline(always)]
    pub(super) fn position<P: Pair>(&self, position: P) -> P {
        let position = P::of(&self.origin) + P::of(&self.direction) * position;
        (position - P::of(&self.period) * (position * P::of(&self.per_period)).floor()).within(FARTHEST)
    }

    /// A derivative as a finite standard deviation in source texels.
    #[inline(always)]
    pub(super) fn sigma<P: Pair>(&self, derivative: P) -> P {
        let widest = P::of(&self.widest_sigma);
        (derivative * P::of(&self.sigma_per_derivative)).at_least(P::splat(0.0) - widest).at_most(widest)
    }

    /// A position as a coordinate of a member with `extent` texels, in which texel centres are whole numbers.
    #[inline(always)]
    pub(super) fn coordinate<R: Real>(&self, position: R, extent: R) -> R {
        position * (extent - R::splat(self.border)) + R::splat(self.first_border)
    }
}

/// The member at a level. Where the r-set lacks it, the pyramid's next coarser one, or else its coarsest.
fn finest_member(rset: &RSet, level: Level) -> usize {
    let [s, t, _] = level.map(u32::from);
    let (index, coarser) = (rset.best_index([s, t]), rset.best_index([s.max(t); 2]));
    let member = &rset.members()[index];
    let is_coarse_enough = (0..2).all(|axis| member.level()[axis] >= level[axis] || member.size()[axis] == 1);
    if is_coarse_enough { index } else { coarser }
}

/// The options that a plan follows from.
#[derive(Clone, Copy)]
struct Key([u64; 4]);

impl Key {
    #[inline(always)]
    fn of(options: &Options) -> Self {
        let pair = |values: &[f32; 3]| u64::from(values[0].to_bits()) | u64::from(values[1].to_bits()) << 32;
        let code = |axis: usize| options.wrap[axis].map_or(4, |wrap| wrap as u64) << (8 * axis);
        let [s, t, _] = options.finest_level.map(u64::from);
        let rest = u64::from(options.max_anisotropy.to_bits()) | s << 32 | t << 40 | u64::from(options.flip_t) << 48;
        Self([pair(&options.blur), pair(&options.width), code(0) | code(1) | code(2), rest])
    }

    #[inline(always)]
    fn is(self, Self(other): Self) -> bool {
        self.0[0] == other[0] && self.0[1] == other[1] && self.0[2] == other[2] && self.0[3] == other[3]
    }
}

/// A texture's plans for the default options and for the first few others, as a shader keeps using the same ones.
/// Those with a finest level are kept apart, as a stream tries many.
pub(super) struct Plans {
    pub default: Plan,
    kept: [Slots; 2],
}

type Slots = [OnceLock<Box<(Key, Plan)>>; KEPT_PLANS];

impl Plans {
    pub(super) fn new(info: &TextureInfo) -> Self {
        Self { default: Plan::of_image(info, &Options::DEFAULT), kept: Default::default() }
    }

    #[inline(always)]
    fn slots(&self, options: &Options) -> &Slots {
        &self.kept[usize::from(options.finest_level[..2] != [0; 2])]
    }

    #[inline(always)]
    pub(super) fn kept(&self, options: &Options) -> Option<&Plan> {
        let key = Key::of(options);
        if key.is(Key::of(&Options::DEFAULT)) {
            return Some(&self.default);
        }
        self.slots(options).iter().map_while(OnceLock::get).find(|kept| kept.0.is(key)).map(|kept| &kept.1)
    }

    pub(super) fn get(&self, info: &TextureInfo, options: &Options) -> Plan {
        self.kept(options).copied().unwrap_or_else(|| {
            let plan = Plan::of_image(info, options);
            if let Some(free) = self.slots(options).iter().find(|slot| slot.get().is_none()) {
                free.get_or_init(|| Box::new((Key::of(options), plan)));
            }
            plan
        })
    }
}
