//! Textures that are not this machine's files, and the service that gives them to other machines.
//!
//! ```text
//! remote    seeks a name on the network, for a texture system
//! client/   tile servers, URLs and the cache on disk, as sources of tiles
//! service/  a tile server without its sockets, which has a cache of its own
//! ```
//!
//! Without the `network` feature only the settings and the statistics are left, and `absent` stands in for `remote`.

mod address;
#[cfg(feature = "network")]
mod client;
#[cfg_attr(not(feature = "network"), path = "absent.rs")]
mod remote;
#[cfg(feature = "network")]
pub mod service;
mod settings;
mod statistics;

pub(crate) use remote::Remote;
pub use settings::NetworkSettings;
pub use statistics::NetworkStatistics;
