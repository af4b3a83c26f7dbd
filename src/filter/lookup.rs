//! What the filters share during one call: a group of channels, the plan, and the part of the image to use.

use super::kernel::{KernelTable, Kernels};
use super::plan::Plan;
use crate::pixel::{Axis, Bounds, Channels, Sheet, Stitch, TexturePixel};
use crate::{CubeLayout, Footprint, Member, Options, Result, Wrap};

#[derive(Clone, Copy)]
pub(super) struct Lookup<'a> {
    pub channels: Channels<'a>,
    pub plan: &'a Plan,
    pub table: &'static KernelTable,
    pub kernels: &'static Kernels,
    /// In a cube map, the face that stands for the whole image.
    pub face: Option<&'a Face>,
}

pub(super) struct Face {
    pub layout: CubeLayout,
    pub cell: [u32; 2],
}

/// One group of channels, filtered.
#[derive(Clone, Copy, Default)]
#[repr(C, align(16))]
pub(super) struct Filtered {
    pub values: [f32; 4],
    /// The share of the filter that did not fall on black.
    pub coverage: f32,
}

impl Filtered {
    #[inline]
    pub(super) fn plus(self, other: Self, weight: f32) -> Self {
        let values = std::array::from_fn(|at| self.values[at] + other.values[at] * weight);
        Self { values, coverage: self.coverage + other.coverage * weight }
    }

    /// Equal values stay exactly as they are.
    #[inline]
    pub(super) fn towards(self, other: Self, share: f32) -> Self {
        self.plus(other.plus(self, -1.0), share)
    }

    /// As many of the values as `out` has room for.
    pub(super) fn write(&self, out: &mut [f32]) {
        out.iter_mut().zip(self.values).for_each(|(out, value)| *out = value);
    }

    /// The mean of what was covered.
    pub(super) fn covered(self) -> Self {
        let coverage = self.coverage.max(f32::MIN_POSITIVE);
        Self { values: self.values.map(|value| value / coverage), coverage: 1.0 }
    }
}

/// A member as a lookup sees it.
#[derive(Clone, Copy)]
pub(super) struct Chosen<'a> {
    pub member: &'a Member,
    /// Its size in texels, and that over the source's.
    pub extent: [f32; 2],
    pub scale: [f32; 2],
}

impl<'a> Lookup<'a> {
    /// The smallest member that is at least as fine as these levels.
    #[inline]
    pub(super) fn choose(&self, [s, t]: [i32; 2]) -> Chosen<'a> {
        let (rset, finest) = (&self.channels.texture.rset, self.plan.finest_level.map(i32::from));
        let (s, t) = (s.max(finest[0]), t.max(finest[1]));
        let Some(face) = self.face else {
            let member = rset.best([s as u32, t as u32]);
            return Chosen { member, extent: member.extent, scale: member.scale };
        };
        let side = |member: &Member| face.layout.face_size([member.size()[0], member.size()[1]]);
        let source = &rset.members()[0];
        let level = (s.min(t).max(finest[0]).max(finest[1]) as u32).min(side(source).ilog2());
        let member = Some(rset.best([level; 2])).filter(|member| side(member) > 0).unwrap_or(source);
        Chosen { member, extent: [side(member) as f32; 2], scale: [side(member) as f32 / side(source) as f32; 2] }
    }

    /// The axis along s, t or r.
    #[inline]
    pub(super) fn axis<'m>(&self, member: &'m Member, index: usize) -> Axis<'m> {
        let wrap = self.plan.wrap[index];
        if let (Some(face), [width, height, _], 0..2) = (self.face, member.size(), index) {
            let size = face.layout.face_size([width, height]);
            return Axis { member, index, origin: face.cell[index] * size, size, period: size, wrap };
        }
        let size = member.size()[index];
        // With samples on the borders, the last is the first of the next period.
        let shared = wrap == Wrap::Periodic && self.plan.border > 0.0 && size > 1;
        Axis { period: size - u32::from(shared), ..Axis::whole(member, index, wrap) }
    }

    #[inline(always)]
    pub(super) fn sheet(&self, member: &'a Member, layer: u32) -> Sheet<'a> {
        let face = self.face.map_or(0, |face| 1 << 4 | face.cell[0] << 5 | face.cell[1] << 8);
        Sheet::new(self.channels, member, layer, self.plan.wrap_bits | face as u16)
    }

    /// Makes the thread's next block have these texels, and returns whether it could.
    #[inline(always)]
    pub(super) fn move_over(
        &self,
        pixels: &mut TexturePixel,
        sheet: &Sheet,
        bounds: &Bounds,
        stitch: Stitch,
    ) -> Result<bool> {
        if pixels.is_over(sheet, bounds) {
            Ok(true)
        } else {
            self.move_on(pixels, (sheet.member, sheet.layer), *bounds, stitch)
        }
    }

    #[inline(never)]
    fn move_on(
        &self,
        pixels: &mut TexturePixel,
        (member, layer): (&Member, u32),
        bounds: Bounds,
        stitch: Stitch,
    ) -> Result<bool> {
        pixels.move_over(&self.sheet(member, layer), &[self.axis(member, 0), self.axis(member, 1)], &bounds, stitch)
    }

    /// Any filter, on any part of an image.
    #[inline]
    pub(super) fn sample(&self, pixels: &mut TexturePixel, options: &Options, at: &Footprint) -> Result<Filtered> {
        (self.table.sample)(self, pixels, at, options)
    }
}

impl Footprint {
    #[inline(always)]
    pub(super) fn derivatives(&self) -> [f32; 4] {
        [self.dsdx, self.dtdx, self.dsdy, self.dtdy]
    }
}
