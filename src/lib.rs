//! Texture on demand for offline rendering, after Darwyn Peachey's paper of that name.
//!
//! A texture is stored in tiles, at every combination of halved width and halved height. A lookup filters one of those
//! resolutions and reads only the tiles that it touches, into a cache with a hard limit that all threads share.
//!
//! ```no_run
//! use texod::{Footprint, Options, Settings, TextureSystem};
//!
//! let system = TextureSystem::new("cache_mb=64".parse::<Settings>()?);
//! let wood = system.open("wood.tod")?; // or a .tx, an image, or "wood.<UDIM>.tx"
//!
//! let mut context = system.context(); // one for each thread
//! let at = Footprint { s: 0.3, t: 0.6, dsdx: 0.001, dtdx: 0.0, dsdy: 0.0, dtdy: 0.02 };
//! let mut rgb = [0.0; 3];
//! context.texture(&wood, &Options::default(), &at, &mut rgb)?;
//! # Ok::<(), texod::Error>(())
//! ```
//!
//! A [`Sampler`] holds a texture with its options, and [`Context::texture_many`] looks up a material's textures together.
//!
//! A mapping places each footprint on the image. Calls then go one way through the paper's four layers:
//!
//! | Layer | Module | Job |
//! |---|---|---|
//! | `TextureFilter` | `filter` | Chooses a member of the [`RSet`] and convolves on it |
//! | `TexturePixel` | `pixel` | Finds the texels at a place, under the thread's miss policy |
//! | `FindTile` | `cache` | The page tables and the shared hash, their eviction and their budget |
//! | [`ReadTile`] | `source` | Reads a tile from wherever it is stored |
//!
//! [`stream`] has lookups that never wait, on the same cache. [`make`] is the converter, and [`inspect`] reads its
//! files with no cache.
//!
//! The library never prints, exits or panics on bad input: calls return an [`Error`], and warnings go to
//! [`Settings::on_message`].
//!
//! # Features
//!
//! All are on by default. A setting or a name that needs one which is off is refused, with the feature's name.
//!
//! | Feature | What it adds |
//! |---|---|
//! | `network` | Tile servers, URLs, the cache on disk and [`service`]. Without it the library has no TLS or HTTP |
//! | `converter` | [`make`], and lookups in plain images, which are converted when they are opened |
//! | `streaming` | [`stream`]. It turns `converter` on, whose filter makes coarse tiles from finer ones |
//! | `budget` | [`perceptual`] |

// Some of what the features use lies in modules that are always built.
#![cfg_attr(
    not(all(feature = "network", feature = "converter", feature = "streaming", feature = "budget")),
    allow(dead_code, unused_imports, rustdoc::broken_intra_doc_links)
)]

mod byte_size;
mod cache;
mod error;
mod feature;
mod filter;
mod format;
#[doc(hidden)]
pub mod host;
pub mod image;
pub mod inspect;
mod limits;
mod list;
mod lru;
#[cfg(feature = "converter")]
pub mod make;
mod mapping;
mod message;
mod named;
mod net;
pub mod output;
mod parallel;
#[cfg(feature = "budget")]
pub mod perceptual;
mod pixel;
mod positioned;
mod rset;
mod sampler;
mod source;
#[cfg(feature = "streaming")]
pub mod stream;
mod system;
#[cfg(test)]
mod testing;
mod texture;
mod vision;

pub use byte_size::ByteSize;
pub use error::{Error, ErrorKind, Result};
pub use filter::{Filter, Footprint, Footprint3, Options, VolumeFootprint};
pub use message::{Message, MessageHandler};
#[cfg(feature = "network")]
pub use net::service;
pub use net::{NetworkSettings, NetworkStatistics};
pub use rset::{Level, Member, Pattern, RSet, Tile};
pub use sampler::{Context, Request, Sampler};
pub use source::{ReadHook, ReadTile, StorageSettings};
pub use system::{PrefetchHint, Settings, Statistics, Texture, TextureStatistics, TextureSystem};
pub use texture::{
    Alpha, ColorSpace, CubeLayout, Kind, Lossy, Matrix, TexelType, TextureInfo, TileCodec, UpAxis, Window, Wrap,
};
