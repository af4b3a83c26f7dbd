//! The types that a channel can be stored in.

use crate::named::named_values;

/// How one channel of one texel is stored. Integers stand for values from 0 to 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum TexelType {
    /// An 8-bit unsigned integer.
    U8,
    /// A 16-bit unsigned integer.
    U16,
    /// A 32-bit unsigned integer.
    U32,
    /// A 16-bit float.
    Half,
    /// A 32-bit float.
    Float,
}

named_values!(TexelType, "texel type", {
    U8 => "u8" | "uint8",
    U16 => "u16" | "uint16",
    U32 => "u32" | "uint32" | "uint",
    Half => "half" | "f16",
    Float => "float" | "f32",
});

impl TexelType {
    /// The size of one value in bytes.
    pub const fn bytes(self) -> usize {
        match self {
            Self::U8 => 1,
            Self::U16 | Self::Half => 2,
            Self::U32 | Self::Float => 4,
        }
    }

    /// The value that `bytes` starts with, in native byte order.
    #[inline]
    pub(crate) fn value(self, bytes: &[u8]) -> f32 {
        let two = || [bytes[0], bytes[1]];
        let four = || [bytes[0], bytes[1], bytes[2], bytes[3]];
        match self {
            Self::U8 => f32::from(bytes[0]) / 255.0,
            Self::U16 => f32::from(u16::from_ne_bytes(two())) / 65535.0,
            Self::U32 => (f64::from(u32::from_ne_bytes(four())) / f64::from(u32::MAX)) as f32,
            Self::Half => half::f16::from_ne_bytes(two()).to_f32(),
            Self::Float => f32::from_ne_bytes(four()),
        }
    }
}
