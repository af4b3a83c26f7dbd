//! One axis of a member, continued beyond its edges and cut at the borders of its tiles.

use crate::{Member, Wrap};

/// The part of a member's axis that a lookup may use: all of it, or one face of a cube.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Axis {
    pub origin: u32,
    pub size: u32,
    /// The size of the copies beyond the edges: one less, where the last texel is the first again.
    pub period: u32,
    /// What lies before the first texel, and after the last.
    pub edges: [Wrap; 2],
}

/// Consecutive positions that lie in one tile, or that are all black. However they run, they stay within that tile.
#[derive(Clone, Copy)]
pub(super) struct Span {
    /// The tile's column or row, and how many texels it has along this axis.
    pub cell: u32,
    pub cell_size: u32,
    /// Where the first position is in it.
    pub offset: u32,
    pub len: u32,
    pub run: Run,
}

#[derive(Clone, Copy, PartialEq)]
#[repr(u32)]
pub(crate) enum Run {
    Forwards,
    /// In a mirrored copy.
    Backwards,
    /// Every position is the same texel, as beyond a clamped edge.
    Repeated,
    Black,
}

impl Span {
    /// The longest of up to `most` texels from one on, along an axis of a member. Its last stands for any beyond it.
    #[inline(always)]
    pub(super) fn forwards(member: &Member, index: usize, texel: u32, most: u32) -> Self {
        let texel = texel.min(member.size()[index] - 1);
        let cell = member.cell_of(index, texel);
        let (start, cell_size) = member.cell_span(index, cell);
        Self { cell, cell_size, offset: texel - start, len: (start + cell_size - texel).min(most), run: Run::Forwards }
    }
}

impl Axis {
    #[inline]
    pub(crate) fn whole(size: u32, wrap: Wrap) -> Self {
        Self { origin: 0, size, period: size, edges: [wrap; 2] }
    }

    /// The longest span of up to `most` positions that starts at `position`, along the member's axis with this index.
    #[inline(always)]
    pub(super) fn span(&self, member: &Member, index: usize, position: i32, most: u32) -> Span {
        if (position as u32) < self.size {
            Span::forwards(member, index, self.origin + position as u32, most.min(self.size - position as u32))
        } else {
            self.outer_span(member, index, position, most)
        }
    }

    #[inline(never)]
    fn outer_span(&self, member: &Member, index: usize, position: i32, most: u32) -> Span {
        let (edge, outside) = (
            self.edges[usize::from(position > 0)],
            if position < 0 { most.min(position.unsigned_abs()) } else { most },
        );
        let forwards = |texel: u32| Span::forwards(member, index, self.origin + texel, most.min(self.period - texel));
        let (copy, texel) = (position.div_euclid(self.period as i32), position.rem_euclid(self.period as i32) as u32);
        match edge {
            Wrap::Black => Span { cell: 0, cell_size: 1, offset: 0, len: outside, run: Run::Black },
            _ if self.size == 1 && self.edges[1] != Wrap::Black => {
                Span { len: most, run: Run::Repeated, ..forwards(0) }
            }
            Wrap::Clamp => {
                Span { len: outside, run: Run::Repeated, ..forwards(if position < 0 { 0 } else { self.period - 1 }) }
            }
            Wrap::Mirror if copy % 2 != 0 => {
                let span = forwards(self.period - 1 - texel);
                Span { len: (span.offset + 1).min(self.period - texel).min(most), run: Run::Backwards, ..span }
            }
            Wrap::Mirror | Wrap::Periodic => forwards(texel),
        }
    }
}
