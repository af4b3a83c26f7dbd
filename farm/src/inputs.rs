//! What a step has read besides its scene, and whether that is still the same.

use std::path::{Path, PathBuf};
use std::time::SystemTime;

use serde::{Deserialize, Serialize};
use texod::TextureSystem;

use crate::versions::{Found, places};
use crate::{Error, Result, digest_of};

#[derive(Clone, Debug, Hash, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) struct Source {
    pub name: PathBuf,
    /// A texture may be on a tile server. Anything else is a file that the node can see.
    pub is_texture: bool,
}

#[derive(Clone, Debug, Hash, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) struct Input {
    pub source: Source,
    /// Changes whenever the source does.
    pub state: u64,
}

/// A file's length and time, as one number. `None` if it is not there.
pub(crate) fn stamp(path: &Path) -> Option<u64> {
    let metadata = path.metadata().ok().filter(|found| found.is_file())?;
    Some(digest_of((metadata.len(), metadata.modified().ok()?.duration_since(SystemTime::UNIX_EPOCH).ok())))
}

/// Finds the states of sources.
pub(crate) struct Inspector {
    pub textures: TextureSystem,
    /// The search path that its textures were opened with.
    folders: Vec<PathBuf>,
}

impl Inspector {
    pub fn new(textures: TextureSystem) -> Self {
        Self { textures, folders: Vec::new() }
    }

    /// Sets the search path of the sources to come.
    pub fn search(&mut self, folders: &[PathBuf]) {
        if self.folders != folders {
            self.folders = folders.to_vec();
            self.textures.set_search_paths(folders.to_vec());
            self.textures.refresh();
        }
    }

    /// `made` has the lineage of each step that `found` names.
    pub fn state(&self, source: &Source, found: &Found, made: &[u64]) -> Result<u64> {
        let of_file = || places(&source.name, &self.folders).find_map(|place| stamp(&place));
        let own = match found {
            Found::Local(path) => stamp(path),
            // Each tile of a set that is used is a source itself.
            Found::Made(_) | Found::Tiles(_) => None,
            Found::Elsewhere if source.is_texture => self.content(&source.name)?.or_else(of_file),
            Found::Elsewhere => of_file(),
        };
        Ok(digest_of((own, made)))
    }

    /// A texture's hash if it has one, or for a UDIM set that of its tiles' names.
    fn content(&self, name: &Path) -> Result<Option<u64>> {
        let content = self.textures.open(name).and_then(|texture| {
            let tiles: Vec<_> = texture.udim_tiles()?.iter().map(|(_, tile)| tile.name().to_owned()).collect();
            Ok(if tiles.is_empty() { texture.info()?.content_hash.map(digest_of) } else { Some(digest_of(tiles)) })
        });
        match self.textures.network_failure() {
            Some(cause) => Err(Error::new(format_args!("cannot reach {}: {}", name.display(), cause.cause()))),
            None => Ok(content.ok().flatten()),
        }
    }
}
