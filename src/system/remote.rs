//! What a renderer says to the system about tile servers, and asks of it.

use std::path::Path;

use super::{Texture, TextureSystem};
use crate::Error;

impl TextureSystem {
    /// Says that a file is this machine's own, such as a shadow map that it has just made, so that a tile server's
    /// file of the same name does not stand in for it.
    pub fn keep_local(&self, path: impl AsRef<Path>) {
        let Ok(_inside) = self.hold_forks() else { return };
        if self.0.remote.keep_local(path.as_ref()) {
            let may_be_it = |texture: &Texture| texture.name().file_name() == path.as_ref().file_name();
            self.0.all_textures().into_iter().filter(may_be_it).for_each(|texture| texture.close());
        }
    }

    /// The first failure since the last [`refresh`](Self::refresh) that came of the network or its settings, and not
    /// of a file. A render that meets one is best given up. It is cheap enough to ask all the time.
    pub fn network_failure(&self) -> Option<Error> {
        self.0.remote.failure()
    }
}
