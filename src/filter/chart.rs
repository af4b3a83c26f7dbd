//! What a mapping hands to the filter: a rectangle of texels, and what lies beyond each of its edges.

use std::array::from_fn;
use std::cell::Cell;

use super::simd::{Both, Pair, Real};
use crate::pixel::Axis;
use crate::{CubeLayout, Filter, Member, Options, RSet, TextureInfo, Wrap};

/// The standard deviation of the filter, in pixels: less aliases, more blurs.
pub(crate) const PIXEL_SIGMA: f32 = 0.5;
/// The variance that reconstructs a texture from its texels, in source texels squared: a cubic B-spline's.
pub(crate) const TEXEL_VARIANCE: f32 = 1.0 / 3.0;
/// A member is fine enough while this much variance, in its texels, is left to filter across the ellipse once its
/// prefilter is taken off. Less reads fewer tiles and sums fewer texels; more hides the member's own grid better.
pub(crate) const LEAST_RESIDUE: f32 = 0.145;
/// The narrowest kernel that leaves no gaps between texels, as a variance.
pub(crate) const LEAST_VARIANCE: f32 = 0.17;
/// A footprint is cut down to this many texels of the coarsest member, which bounds the time of a lookup in a texture
/// that has no coarse members.
const WIDEST_SIGMA: f32 = 32.0;
/// Positions are brought this near the texture. No kernel reaches so far, and a texel's number still fits 32 bits.
const FARTHEST: f32 = 100.0;

/// What lies before and after a chart along s, and along t.
///
/// Where another chart lies there, as at the edge of a cube's face, the edge is black. The mapping then filters on
/// that chart as well and adds the results, each of which says how much of the kernel it covered.
pub(crate) type Edges = [[Wrap; 2]; 2];

/// What the charts of one image have in common. Pairs hold the values for s and t.
#[derive(Clone, Copy)]
pub(crate) struct Frame {
    /// The size of a chart in source texels.
    pub size: [f32; 2],
    /// The most that a standard deviation may be, in source texels.
    pub widest_sigma: [f32; 2],
    pub prefilter_variance: f32,
    /// [`LEAST_RESIDUE`] with the prefilter.
    pub least_variance: f32,
    /// 1 where the outermost texels lie on the borders, else 0; and the coordinate of the first border.
    pub border: f32,
    first_border: f32,
}

/// The part of a cube map's image that a chart spans.
#[derive(Clone, Copy)]
pub(crate) struct Face {
    pub layout: CubeLayout,
    pub cell: [u32; 2],
}

/// A part of a texture that s and t span from 0 to 1, with the options that say how it is seen.
pub(crate) struct Chart {
    pub frame: Frame,
    pub filter: Filter,
    edges: Edges,
    pub(super) face: Option<Face>,
    /// A position becomes `origin + direction * position`, which flips t.
    origin: [f32; 2],
    direction: [f32; 2],
    /// After this a position repeats; zero if it never does.
    period: [f32; 2],
    per_period: [f32; 2],
    /// From a derivative to a standard deviation in source texels.
    pub(super) sigma_per_derivative: [f32; 2],
    /// The finest member that may be used, and its levels.
    pub finest: Chosen,
    finest_level: [i32; 2],
    /// The levels that were last wanted, and their member.
    last: Cell<([i32; 2], Chosen)>,
    /// All that tells it from another chart on the same r-set.
    identity: [u64; 3],
}

/// A member as a chart sees it.
#[derive(Clone, Copy, Default)]
pub(crate) struct Chosen {
    pub index: usize,
    /// The chart's size in the member's texels, and that over its size in the source's.
    pub extent: [f32; 2],
    pub scale: [f32; 2],
}

impl Frame {
    /// For charts of this size, whose footprints are cut down to `widest` times that.
    pub(crate) fn new(info: &TextureInfo, size: [u32; 2], widest: f32) -> Self {
        let (size, border) = (size.map(|side| side as f32), f32::from(info.border_samples));
        Self {
            size,
            widest_sigma: from_fn(|axis| {
                (widest * size[axis]).min(WIDEST_SIGMA / info.rset.diagonal_end().scale[axis])
            }),
            prefilter_variance: info.prefilter_variance,
            least_variance: LEAST_RESIDUE + info.prefilter_variance,
            border,
            first_border: 0.5 * border - 0.5,
        }
    }

    /// A position as a coordinate of a member with `extent` texels, in which texel centres are whole numbers.
    #[inline(always)]
    pub(super) fn coordinate<R: Real>(&self, position: R, extent: R) -> R {
        position * (extent - R::splat(self.border)) + R::splat(self.first_border)
    }
}

impl Chart {
    pub(crate) fn new(frame: &Frame, rset: &RSet, edges: Edges, face: Option<Face>, options: &Options) -> Self {
        let period = |axis: usize| match edges[axis][0] {
            Wrap::Periodic => (1.0, 1.0),
            Wrap::Mirror => (2.0, 0.5),
            Wrap::Black | Wrap::Clamp => (0.0, 0.0),
        };
        let (origin, direction) = if options.flip_t { ([0.0, 1.0], [1.0, -1.0]) } else { ([0.0; 2], [1.0; 2]) };
        let [s, t, _] = finest_member(rset, options).level();
        let ([[a, b], [c, d]], cell) = (edges, face.map_or(0, |face| 1 + face.cell[0] + 8 * face.cell[1]));
        let pair = |[first, second]: [f32; 2]| u64::from(first.to_bits()) | u64::from(second.to_bits()) << 32;
        let bytes = [
            a as u8 | (b as u8) << 4,
            c as u8 | (d as u8) << 4,
            options.filter as u8,
            options.flip_t.into(),
            s,
            t,
            cell as u8,
            0,
        ];
        let mut chart = Self {
            frame: *frame,
            filter: options.filter,
            edges,
            face,
            origin,
            direction,
            period: [period(0).0, period(1).0],
            per_period: [period(0).1, period(1).1],
            sigma_per_derivative: from_fn(|axis| PIXEL_SIGMA * frame.size[axis] * direction[axis]),
            finest: Chosen::default(),
            finest_level: [s.into(), t.into()],
            last: Cell::default(),
            identity: [
                u64::from_le_bytes(bytes),
                pair(frame.widest_sigma),
                pair([frame.prefilter_variance, frame.border]),
            ],
        };
        chart.finest = chart.search(rset, [0; 2]);
        chart.last.set(([0; 2], chart.finest));
        chart
    }

    /// Whether the two are the same, if their r-sets are.
    #[inline(always)]
    pub(super) fn is_like(&self, other: &Self) -> bool {
        let ([a, b, c], [d, e, f]) = (self.identity, other.identity);
        (a ^ d) | (b ^ e) | (c ^ f) == 0
    }

    /// A position flipped, brought into the first period, and finite.
    #[inline(always)]
    pub(super) fn position<P: Pair>(&self, position: P) -> P {
        let position = P::of(&self.origin) + P::of(&self.direction) * position;
        (position - P::of(&self.period) * (position * P::of(&self.per_period)).floor()).within(FARTHEST)
    }

    /// Where a position lands, from 0 to 1.
    pub(crate) fn wrapped(&self, position: [f32; 2]) -> [f32; 2] {
        let position = self.position(Both::<f32>::of(&position)).split();
        let folded = |axis: usize| position[axis].min(2.0 - position[axis]);
        from_fn(|axis| if self.edges[axis][0] == Wrap::Mirror { folded(axis) } else { position[axis] }.clamp(0.0, 1.0))
    }

    /// These levels, or the finest member's where those are coarser.
    #[inline(always)]
    pub(super) fn allowed(&self, [s, t]: [i32; 2]) -> [u32; 2] {
        [s.max(self.finest_level[0]) as u32, t.max(self.finest_level[1]) as u32]
    }

    /// The smallest member that is at least as fine as these levels, as far as that is allowed.
    #[inline(always)]
    pub(crate) fn search(&self, rset: &RSet, levels: [i32; 2]) -> Chosen {
        let index = if self.face.is_some() {
            self.search_for_face(rset, levels)
        } else {
            rset.best_index(self.allowed(levels))
        };
        let member = &rset.members()[index];
        let Some(face) = &self.face else { return Chosen { index, extent: member.extent, scale: member.scale } };
        let side = face.side(member) as f32;
        Chosen { index, extent: [side; 2], scale: [side / self.frame.size[0]; 2] }
    }

    /// [`Self::search`], for lookups that may well want what the last one did. Testing that with a branch lets the
    /// processor go on with the remembered member, where a search would make all that follows wait.
    #[inline(always)]
    pub(super) fn choose(&self, rset: &RSet, levels: [i32; 2]) -> Chosen {
        if bytemuck::cast::<_, u64>(self.last.get().0) != bytemuck::cast::<_, u64>(levels) {
            self.last.set((levels, self.search(rset, levels)));
        }
        self.last.get().1
    }

    /// Faces are square only on the diagonal.
    #[inline(always)]
    fn search_for_face(&self, rset: &RSet, [s, t]: [i32; 2]) -> usize {
        let level = s.min(t).max(self.finest_level[0]).max(self.finest_level[1]) as u32;
        let index = rset.best_index([level.min((self.frame.size[0] as u32 | 1).ilog2()); 2]);
        if self.face.is_some_and(|face| face.side(&rset.members()[index]) > 0) { index } else { 0 }
    }

    /// The axis along s or t.
    #[inline(always)]
    pub(super) fn axis(&self, member: &Member, index: usize) -> Axis {
        let edges = self.edges[index];
        if let Some(face) = self.face {
            let size = face.side(member);
            return Axis { origin: face.cell[index] * size, size, period: size, edges };
        }
        let size = member.size()[index];
        // With samples on the borders, the last is the first of the next period.
        let is_shared = edges[0] == Wrap::Periodic && self.frame.border > 0.0 && size > 1;
        Axis { origin: 0, size, period: size - u32::from(is_shared), edges }
    }

    /// How many of a member's texels a unit of s and of t spans, with the sign of a flip.
    #[inline(always)]
    pub(super) fn texels_per_unit(&self, member: &Member) -> [f32; 2] {
        let extent = self.face.map_or(member.extent, |face| [face.side(member) as f32; 2]);
        from_fn(|axis| (extent[axis] - self.frame.border) * self.direction[axis])
    }
}

/// The member at the options' finest level. Where the r-set lacks it, the pyramid's next coarser one, or else its coarsest.
fn finest_member<'a>(rset: &'a RSet, options: &Options) -> &'a Member {
    let level @ [s, t] = [u32::from(options.finest_level[0]), u32::from(options.finest_level[1])];
    let member = rset.best(level);
    let is_coarse_enough = |axis: usize| u32::from(member.level()[axis]) >= level[axis] || member.size()[axis] == 1;
    if is_coarse_enough(0) && is_coarse_enough(1) { member } else { rset.best([s.max(t); 2]) }
}

impl Face {
    #[inline(never)]
    fn side(&self, member: &Member) -> u32 {
        self.layout.face_size([member.size()[0], member.size()[1]])
    }
}
