//! The pictures that are not written under the names that their scenes give them: those that take a frame's number, or
//! go where the caller wants. The scene may still read them by its own names.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use parking_lot::Mutex;

/// A scene's file, and how many of its pictures came before one, where that tells pictures apart.
pub(crate) type Owner = (PathBuf, Option<usize>);

/// All paths in it are full ones.
#[derive(Default)]
pub(crate) struct Renamed {
    /// Where the latest picture of each name is.
    files: Mutex<HashMap<PathBuf, PathBuf>>,
    owners: Mutex<HashMap<PathBuf, Owner>>,
}

fn full(path: &Path) -> PathBuf {
    std::path::absolute(path).unwrap_or_else(|_| path.to_owned())
}

impl Renamed {
    /// Notes that a picture will be written to `path`. False if another one was given that path before.
    pub fn claim(&self, path: &Path, owner: Owner) -> bool {
        self.owners.lock().insert(full(path), owner.clone()).is_none_or(|earlier| earlier == owner)
    }

    /// Notes that a file is written, and the name by which the scene knows it if that is another.
    pub fn note_written(&self, path: &Path, own_path: Option<&Path>) {
        let mut files = self.files.lock();
        files.remove(&full(path));
        files.extend(own_path.map(|own| (full(own), full(path))));
    }

    /// The renamed picture that a name means, unless the search comes to another file first.
    pub fn find(&self, name: &Path, folders: impl FnOnce() -> Vec<PathBuf>) -> Option<PathBuf> {
        let files = Some(self.files.lock()).filter(|files| !files.is_empty())?;
        let mut places = [PathBuf::new()].into_iter().chain(folders()).map(|folder| full(&folder.join(name)));
        files.get(&places.find(|place| files.contains_key(place) || place.is_file())?).cloned()
    }
}
