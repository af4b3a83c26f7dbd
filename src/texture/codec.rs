//! The format that a texture is stored in, how its tiles are compressed, and what that lost.

use std::path::Path;

use crate::named::named_values;

/// A format that textures can be written in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum TextureFormat {
    /// texod's own, which holds every pattern and kind.
    Tod,
    /// A tiled TIFF as maketx writes: a pyramid, or a single level.
    Tiff,
    /// A tiled EXR: a pyramid, a complete r-set (a ripmap), or a single level.
    Exr,
}

named_values!(TextureFormat, "texture format", {
    Tod => "tod",
    Tiff => "tiff" | "tif" | "tx",
    Exr => "exr" | "openexr",
});

impl TextureFormat {
    /// TIFF for a name that ends in .tx, .tif or .tiff, EXR for .exr, and .tod for any other.
    pub fn from_path(path: impl AsRef<Path>) -> Self {
        path.as_ref().extension().and_then(|extension| extension.to_str()?.parse().ok()).unwrap_or(Self::Tod)
    }
}

/// How the tiles of a .tod file are compressed. The lossy codecs take `u8` textures of up to four channels.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum TileCodec {
    /// Every value is kept exactly.
    #[default]
    Lossless,
    /// A JPEG-like transform of the colours, for the least to store and to send. Alpha is kept exactly.
    Jpeg,
    /// [`Self::Jpeg`], with the finest member as the next one enlarged plus a difference in luminance.
    JpegLuma,
    /// Four bits a texel for three colours, and four for each other channel. Tiles stay so in the cache.
    Bc1,
}

named_values!(TileCodec, "codec", { Lossless => "lossless", Jpeg => "jpeg", JpegLuma => "jpeg-luma", Bc1 => "bc1" });

/// What a lossy codec made of a texture.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Lossy {
    /// The codec that was asked for. A tile that is shorter without loss is stored so.
    pub codec: TileCodec,
    /// The peak signal-to-noise ratio of the stored values in dB, over all members and channels. It is infinite if
    /// nothing was lost.
    pub psnr: f32,
    /// That of the finest member alone.
    pub finest_psnr: f32,
    /// The size of the finest member's payloads and index entries, with equal tiles each counted.
    pub finest_bytes: u64,
}
