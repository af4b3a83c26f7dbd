//! Where texels lie within a tile.

use std::marker::PhantomData;
use std::ptr::NonNull;

use super::block::zeros;
use super::{Block, Bounds};
use crate::cache::{GROUP_CHANNELS, OpenTexture, PADDING};

/// One group of a texture's channels.
#[derive(Clone, Copy)]
pub(crate) struct Channels<'a> {
    texture: &'a OpenTexture,
    group: usize,
}

/// A rectangle of one group's texels, which lies in a tile or in one of the thread's patches.
#[derive(Clone, Copy)]
pub(crate) struct TileRect {
    /// For a patch, the number of texels from which on a kernel's bounds are too large for it. For a tile, 0.
    patch_limit: u32,
    /// The id of the tile's texture, or the patch's generation.
    owner: u64,
    member: u32,
    /// The tile's number, or the patch's index.
    number: u32,
    bounds: Bounds,
    /// In bytes: where they start in the tile, and how far apart they lie in a row and in a column.
    start: usize,
    steps: [usize; 2],
}

/// The same in memory.
pub(crate) struct TileTexels<'a> {
    first: NonNull<u8>,
    steps: [usize; 2],
    bounds: Bounds,
    tile: PhantomData<&'a [u8]>,
}

impl<'a> Channels<'a> {
    /// The texture's last group stands for any later one.
    #[inline(always)]
    pub(crate) fn new(texture: &'a OpenTexture, group: usize) -> Self {
        Self { texture, group: if group == 0 { 0 } else { group.min((texture.layout.channels - 1) / GROUP_CHANNELS) } }
    }

    #[inline(always)]
    pub(crate) fn texture(&self) -> &'a OpenTexture {
        self.texture
    }

    #[inline(always)]
    pub(super) fn group(&self) -> usize {
        self.group
    }

    /// Where the group starts in a tile of this size, and the bytes of one of its texels and of one row.
    #[inline(always)]
    pub(super) fn layout(&self, [width, height]: [u32; 2], depth: impl FnOnce() -> u32) -> (usize, [usize; 2]) {
        let layout = &self.texture.layout;
        let (start, stride) = (
            layout.group_start(self.group, || width as usize * height as usize * depth() as usize),
            layout.texel_bytes(self.group),
        );
        (start, [stride, stride * width as usize])
    }
}

impl TileRect {
    /// It holds nothing.
    pub(crate) const NONE: Self = Self {
        patch_limit: 0,
        owner: 0,
        member: u32::MAX,
        number: 0,
        bounds: Bounds { first: [0; 2], size: [0; 2] },
        start: 0,
        steps: [0; 2],
    };

    /// # Safety
    ///
    /// That tile has texels for `bounds` from byte `start` on, so many bytes apart.
    #[inline(always)]
    pub(super) unsafe fn of_tile(
        (texture, number): (&OpenTexture, u32),
        member: u32,
        bounds: Bounds,
        (start, steps): (usize, [usize; 2]),
    ) -> Self {
        Self { patch_limit: 0, owner: texture.id.0, member, number, bounds, start, steps }
    }

    /// # Safety
    ///
    /// That generation of the patch has texels for `bounds`, so many bytes apart, and the padding. The rectangle goes to no
    /// other thread's [`super::TexturePixel`].
    #[inline(always)]
    pub(super) unsafe fn of_patch(
        (number, generation): (u32, u64),
        of: Channels,
        member: u32,
        bounds: Bounds,
        (pitch, is_whole): (usize, bool),
    ) -> Self {
        let (patch_limit, steps) = (
            if is_whole { of.most_in_a_patch() as u32 + 1 } else { 1 },
            [of.texture.layout.texel_bytes(of.group), pitch],
        );
        Self { patch_limit, owner: generation, member, number, bounds, start: PADDING, steps }
    }

    #[inline(always)]
    pub(super) fn bounds(&self) -> &Bounds {
        &self.bounds
    }

    /// The most texels that the bounds of a later kernel may have here. One that is too large for a patch is summed in bands,
    /// whatever patch is at hand. A patch that has only some bands serves no other kernel at all.
    #[inline(always)]
    pub(crate) fn largest_kernel(&self) -> usize {
        (self.patch_limit as usize).wrapping_sub(1)
    }

    /// Its index and its generation, if it is a patch.
    #[inline(always)]
    pub(super) fn patch(&self) -> Option<(u32, u64)> {
        (self.patch_limit > 0).then_some((self.number, self.owner))
    }

    /// The tile of the member with this index that holds all of `bounds`, if one does.
    #[inline(always)]
    pub(crate) fn holding(of: Channels, index: u32, bounds: &Bounds) -> Option<Self> {
        let (member, [x, y]) =
            (&of.texture.rset.members()[index as usize], [bounds.first[0] as u32, bounds.first[1] as u32]);
        // Positions beyond the member find its last tile, which does not hold them. So there is one branch to mispredict.
        let (column, row) =
            (member.cell_of(0, x.min(member.size()[0] - 1)), member.cell_of(1, y.min(member.size()[1] - 1)));
        let ((left, width), (top, height)) = (member.cell_span(0, column), member.cell_span(1, row));
        let own = Bounds { first: [left as i32, top as i32], size: [width, height] };
        if !own.holds(bounds) {
            return None;
        }
        let (start, steps) = of.layout(own.size, || member.cell_span(2, 0).1);
        Some(Self {
            patch_limit: 0,
            owner: of.texture.id.0,
            member: index,
            number: member.tile_number([column, row, 0]),
            bounds: own,
            start,
            steps,
        })
    }

    #[inline(always)]
    pub(crate) fn member(&self) -> u32 {
        self.member
    }

    #[inline(always)]
    pub(crate) fn holds(&self, member: u32, bounds: &Bounds) -> bool {
        (self.member == member) & self.bounds.holds(bounds)
    }

    /// # Safety
    ///
    /// `find` gives its patch, or the texture's tile with that number, if any. That stays good for `'a`.
    #[inline(always)]
    pub(super) unsafe fn texels<'a>(
        &self,
        texture: &OpenTexture,
        find: impl FnOnce(u32) -> Option<NonNull<u8>>,
    ) -> TileTexels<'a> {
        assert!(self.patch_limit > 0 || self.owner == texture.id.0);
        let (first, steps) = match find(self.number) {
            // SAFETY: the rectangle was made for that tile.
            Some(tile) => (unsafe { tile.add(self.start) }, self.steps),
            None => (zeros(), [0; 2]),
        };
        TileTexels { first, steps, bounds: self.bounds, tile: PhantomData }
    }
}

impl<'a> TileTexels<'a> {
    /// The texels within `bounds`, which the tile must hold.
    #[inline(always)]
    pub(crate) fn part(&self, bounds: &Bounds) -> Block<'a> {
        let offset =
            |axis: usize| bounds.first[axis].wrapping_sub(self.bounds.first[axis]) as u32 as usize * self.steps[axis];
        assert!(self.bounds.holds(bounds));
        // SAFETY: they are in the tile, whose padding lies around all groups.
        unsafe { Block::new(self.first.add(offset(0) + offset(1)), self.steps, bounds.size) }
    }
}
