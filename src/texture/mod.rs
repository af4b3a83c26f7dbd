//! What a texture is: the vocabulary that every layer shares. No I/O.

mod codec;
mod cube;
mod info;
pub(crate) mod srgb;
mod texel;
pub(crate) mod visible;
mod wrap;

pub use codec::{Lossy, TextureFormat, TileCodec};
pub(crate) use cube::CubeFace;
pub use cube::CubeLayout;
pub use info::{Alpha, ColorSpace, Kind, Matrix, TextureInfo, UpAxis, Window};
pub use texel::TexelType;
pub use wrap::Wrap;
