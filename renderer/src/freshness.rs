//! Making each picture see the texture files as they are when it starts.
//!
//! Asking after all textures at once saves round trips to a server. But an animation with new ones in every frame
//! would then take quadratic time, so where most are out of use, each is asked after when a shader first names it.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Once};

use parking_lot::Mutex;
use texod::TextureSystem;

/// All are refreshed at once if the last picture named at least one in so many.
const SHARE_IN_USE: usize = 4;

#[derive(Default)]
pub(crate) struct Freshness(Mutex<State>);

#[derive(Default)]
struct State {
    /// For each name, the last picture that used it, and its refresh for that picture.
    names: HashMap<PathBuf, (u64, Arc<Once>)>,
    picture: u64,
    /// How many names this picture has used.
    used: usize,
    is_lazy: bool,
}

impl Freshness {
    /// `may_wait` says whether the picture's lookups may wait for a server.
    pub fn begin_picture(&self, textures: &TextureSystem, may_wait: bool) {
        let state = &mut *self.0.lock();
        state.is_lazy = may_wait && SHARE_IN_USE * state.used < state.names.len();
        (state.picture, state.used) = (state.picture + 1, 0);
        if !state.is_lazy {
            textures.refresh();
        }
    }

    /// Must come before a thread's first lookup under this name.
    pub fn prepare(&self, textures: &TextureSystem, name: &Path) {
        let mut guard = self.0.lock();
        let State { names, picture, used, is_lazy } = &mut *guard;
        let last = names.entry(name.to_owned()).or_insert_with(|| (0, Arc::new(Once::new())));
        if last.0 != *picture {
            (*last, *used) = ((*picture, Arc::new(Once::new())), *used + 1);
        }
        let once = is_lazy.then(|| Arc::clone(&last.1));
        drop(guard);
        once.inspect(|once| once.call_once(|| _ = textures.refresh_texture(&textures.texture(name))));
    }
}
