//! One axis of a member, continued beyond its edges by a wrap mode and cut at the borders of its tiles.

use std::ops::Range;

use crate::{Member, Wrap};

/// The part of a member's axis that a lookup may use: all of it, or one face of a cube.
#[derive(Clone, Copy)]
pub(crate) struct Axis<'a> {
    pub member: &'a Member,
    /// 0 for s, 1 for t, 2 for r.
    pub index: usize,
    pub origin: u32,
    pub size: u32,
    /// The size of the copies beyond the edges: one less, where the last texel is the first again.
    pub period: u32,
    pub wrap: Wrap,
}

/// A texel's place along one axis of the tiles.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Place {
    pub cell: u32,
    /// How many texels the cell has along this axis.
    pub cell_size: u32,
    pub offset: u32,
}

/// Consecutive positions that lie in one tile, or that are all black.
#[derive(Clone, Copy)]
pub(crate) struct Span {
    /// The place of the first position.
    pub first: Option<Place>,
    /// What the next position adds to the offset: 1, -1 in a mirrored copy, 0 beyond a clamped edge.
    pub step: i32,
    pub len: i32,
    /// How many positions before the first run on into it, where it runs forwards.
    pub behind: i32,
}

impl Place {
    /// The place of a texel that the member has.
    #[inline(always)]
    pub(crate) fn inside(member: &Member, axis: usize, texel: u32) -> Self {
        let cell = member.cell_of(axis, texel);
        let (start, cell_size) = member.cell_span(axis, cell);
        Self { cell, cell_size, offset: texel - start }
    }
}

impl<'a> Axis<'a> {
    #[inline]
    pub(crate) fn whole(member: &'a Member, index: usize, wrap: Wrap) -> Self {
        Self { member, index, origin: 0, size: member.size()[index], period: member.size()[index], wrap }
    }

    /// The texel at any position, or `None` where it is black.
    #[inline]
    pub(crate) fn place(&self, position: i32) -> Option<Place> {
        let texel = if (position as u32) < self.size {
            position as u32
        } else {
            self.wrap.texel(position.into(), self.period)?
        };
        Some(self.place_inside(texel))
    }

    #[inline]
    fn place_inside(&self, texel: u32) -> Place {
        Place::inside(self.member, self.index, self.origin + texel)
    }

    /// Those of the positions from `first` to `last` that are not black, counted from the first.
    #[inline]
    pub(crate) fn not_black(&self, first: i32, last: i32) -> Range<usize> {
        let len = last + 1 - first;
        let [from, to] = if self.wrap == Wrap::Black { [-first, self.size as i32 - first] } else { [0, len] };
        from.clamp(0, len) as usize..to.clamp(0, len) as usize
    }

    /// The spans that make up the positions from `first` to `last`, each with its distance from the first.
    #[inline]
    pub(crate) fn spans(&self, first: i32, last: i32) -> impl Iterator<Item = (usize, Span)> {
        let mut next = first;
        std::iter::from_fn(move || {
            let (at, span) = (next, (next <= last).then(|| self.span(next))?);
            let len = span.len.min(last + 1 - at);
            next += len;
            Some(((at - first) as usize, Span { len, ..span }))
        })
    }

    /// The longest span that starts at `position`.
    #[inline]
    pub(crate) fn span(&self, position: i32) -> Span {
        if (position as u32) < self.size { self.forward_span(position as u32) } else { self.outer_span(position) }
    }

    #[inline]
    fn forward_span(&self, texel: u32) -> Span {
        let first = self.place_inside(texel);
        let len = (first.cell_size - first.offset).min(self.size - texel) as i32;
        Span { first: Some(first), step: 1, len, behind: first.offset.min(texel) as i32 }
    }

    fn outer_span(&self, position: i32) -> Span {
        match (self.wrap, self.wrap.texel(position.into(), self.period)) {
            (Wrap::Mirror, Some(texel)) if position.div_euclid(self.size as i32) % 2 != 0 => {
                let first = self.place_inside(texel);
                Span { first: Some(first), step: -1, len: first.offset.min(texel) as i32 + 1, behind: 0 }
            }
            (Wrap::Mirror | Wrap::Periodic, Some(texel)) => {
                let span = self.forward_span(texel);
                let behind = if position < 0 { span.behind } else { span.behind.min(position - self.size as i32) };
                Span { len: span.len.min((self.period - texel) as i32), behind, ..span }
            }
            (_, edge) => {
                let len = if position < 0 { -position } else { i32::MAX };
                Span { first: edge.map(|texel| self.place_inside(texel)), step: 0, len, behind: 0 }
            }
        }
    }
}
