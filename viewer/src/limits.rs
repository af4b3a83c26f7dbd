//! What the viewer refuses. docs/limits.md lists these.

use std::time::Duration;

use crate::http::Refusal;

pub(crate) const CONNECTIONS: usize = 64;
/// A connection that is silent or stalled for this long is closed. A browser just opens another.
pub(crate) const IDLE_TIMEOUT: Duration = Duration::from_secs(20);
pub(crate) const HEAD_BYTES: usize = 16 << 10;
pub(crate) const HEADERS: usize = 64;
/// The pictures that clients have yet to take. A single one may be larger.
pub(crate) const UNSENT_BYTES: usize = 128 << 20;
/// A view of a texture.
pub(crate) const VIEW_SIDE: usize = 8192;
pub(crate) const VIEW_PIXELS: usize = 1 << 24;
/// A scene's picture, which the page holds whole in one canvas.
pub(crate) const SCENE_SIDE: usize = 16384;
pub(crate) const SCENE_PIXELS: usize = 1 << 26;

/// Room for a picture, which may be more than the system has.
pub(crate) fn reserve<T>(len: usize) -> Result<Vec<T>, Refusal> {
    let mut room = Vec::new();
    let lacking = |_| Refusal::unavailable(format_args!("no memory for a picture of {} bytes", len * size_of::<T>()));
    room.try_reserve_exact(len).map_err(lacking).map(|()| room)
}

/// The same, filled with zeros.
pub(crate) fn blank<T: Clone + Default>(len: usize) -> Result<Vec<T>, Refusal> {
    let mut room = reserve(len)?;
    room.resize(len, T::default());
    Ok(room)
}
