//! What lies beyond a texture's edges.

use crate::named::named_values;

/// What a lookup sees outside the range from 0 to 1.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Wrap {
    /// Zero in every channel.
    #[default]
    Black,
    /// The nearest edge texel.
    Clamp,
    /// The texture, repeated.
    Periodic,
    /// The texture, repeated with every other copy reversed.
    Mirror,
}

named_values!(Wrap, "wrap mode", {
    Black => "black",
    Clamp => "clamp",
    Periodic => "periodic" | "repeat",
    Mirror => "mirror",
});

impl Wrap {
    /// The texel that stands at `index` on an axis of `size` texels, or `None` where it is black.
    #[inline]
    pub(crate) fn texel(self, index: i64, size: u32) -> Option<u32> {
        let size = i64::from(size);
        let inside = match self {
            _ if (0..size).contains(&index) => index,
            Self::Black => return None,
            Self::Clamp => index.clamp(0, size - 1),
            Self::Periodic => index.rem_euclid(size),
            Self::Mirror => {
                let phase = index.rem_euclid(2 * size);
                phase.min(2 * size - 1 - phase)
            }
        };
        Some(inside as u32)
    }
}
