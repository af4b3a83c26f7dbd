//! Finding the files of UDIM sets, without reading a large folder again for each of its sets.

use std::collections::VecDeque;
use std::ffi::{OsStr, OsString};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use parking_lot::Mutex;

use super::identity::Identity;
use super::{Matches, NamePattern};

/// A smaller folder is read as quickly as it is checked.
const FEWEST_NAMES: usize = 64;
/// The listings that were used last are kept, up to so many and so many names in all. One is kept whatever its size.
const MOST_LISTINGS: usize = 256;
const MOST_NAMES: usize = 1 << 18;
/// Some file systems do not give a folder a new time when a file is added. So a listing is trusted for only this many
/// times as long as it took to read, which keeps the reading to a small share of the time.
const LIFETIME: u32 = 50;
const SHORTEST_LIFE: Duration = Duration::from_millis(100);

/// The listings of large folders, the latest used first.
#[derive(Default)]
pub(crate) struct Folders(Mutex<VecDeque<Arc<Listing>>>);

struct Listing {
    folder: PathBuf,
    identity: Identity,
    expires: Instant,
    /// Sorted, so that those with one beginning lie together.
    names: Vec<OsString>,
    /// Places among the names, in the order that brings those with one ending together.
    by_ending: OnceLock<Vec<usize>>,
}

impl Folders {
    /// The files of a folder that fit a pattern.
    pub(crate) fn scan(&self, folder: &Path, pattern: &NamePattern) -> io::Result<Matches> {
        let listing = self.listing(if folder.as_os_str().is_empty() { Path::new(".") } else { folder })?;
        Ok(pattern.matches(folder, listing.candidates(pattern.ends).into_iter()))
    }

    pub(crate) fn forget(&self) {
        self.0.lock().clear();
    }

    fn listing(&self, folder: &Path) -> io::Result<Arc<Listing>> {
        let identity = Identity::of(&folder.metadata()?);
        if let Some(kept) = self.kept(folder, identity) {
            return Ok(kept);
        }
        let will_show_changes = identity.rest_of_tick().is_zero();
        let listing = Arc::new(Listing::read(folder, identity)?);
        if will_show_changes && listing.names.len() >= FEWEST_NAMES {
            self.keep(Arc::clone(&listing));
        }
        Ok(listing)
    }

    fn kept(&self, folder: &Path, identity: Identity) -> Option<Arc<Listing>> {
        let mut all = self.0.lock();
        let place = all.iter().position(|kept| kept.identity == identity && kept.folder == folder)?;
        let kept = all.remove(place).filter(|kept| Instant::now() < kept.expires)?;
        all.push_front(Arc::clone(&kept));
        Some(kept)
    }

    fn keep(&self, listing: Arc<Listing>) {
        let (mut all, mut names, now) = (self.0.lock(), listing.names.len(), Instant::now());
        all.retain(|kept| {
            let is_of_use = kept.folder != listing.folder && now < kept.expires;
            names += if is_of_use { kept.names.len() } else { 0 };
            is_of_use && names <= MOST_NAMES
        });
        all.push_front(listing);
        all.truncate(MOST_LISTINGS);
    }
}

impl Listing {
    fn read(folder: &Path, identity: Identity) -> io::Result<Self> {
        let start = Instant::now();
        let mut names = folder.read_dir()?.map(|entry| Ok(entry?.file_name())).collect::<io::Result<Vec<_>>>()?;
        names.sort_unstable_by(|a, b| a.as_encoded_bytes().cmp(b.as_encoded_bytes()));
        let expires = Instant::now() + SHORTEST_LIFE.max(start.elapsed() * LIFETIME);
        Ok(Self { folder: folder.to_owned(), identity, expires, names, by_ending: OnceLock::new() })
    }

    /// The names with this beginning, or those with this ending if they are far fewer.
    fn candidates(&self, [beginning, ending]: [&[u8]; 2]) -> Vec<&OsStr> {
        let rest = &self.names[self.names.partition_point(|name| name.as_encoded_bytes() < beginning)..];
        let beginning_so = &rest[..rest.partition_point(|name| name.as_encoded_bytes().starts_with(beginning))];
        match (beginning_so.len() >= FEWEST_NAMES).then(|| self.ending_with(ending)) {
            Some(places) if places.len() < beginning_so.len() => places.iter().map(|&at| &*self.names[at]).collect(),
            _ => beginning_so.iter().map(OsString::as_os_str).collect(),
        }
    }

    fn ending_with(&self, ending: &[u8]) -> &[usize] {
        let name = |place: usize| self.names[place].as_encoded_bytes();
        let places = self.by_ending.get_or_init(|| {
            let mut places: Vec<_> = (0..self.names.len()).collect();
            places.sort_unstable_by(|&a, &b| name(a).iter().rev().cmp(name(b).iter().rev()));
            places
        });
        let rest = &places[places.partition_point(|&place| name(place).iter().rev().lt(ending.iter().rev()))..];
        &rest[..rest.partition_point(|&place| name(place).ends_with(ending))]
    }
}

#[cfg(test)]
mod tests {
    use std::fs::File;
    use std::time::UNIX_EPOCH;

    use super::*;

    /// A folder with two tiles for each of 100 sets in each of three ways of naming, last changed long ago.
    fn crowded() -> tempfile::TempDir {
        let folder = tempfile::tempdir().unwrap();
        for (set, tile) in (0..100).flat_map(|set| [(set, 1001), (set, 1012)]) {
            for name in [format!("a{set}.{tile}.tx"), format!("{tile}.b{set}.tx"), format!("c.{tile}.{set}.tx")] {
                File::create(folder.path().join(name)).unwrap();
            }
        }
        File::open(folder.path()).unwrap().set_modified(UNIX_EPOCH).unwrap();
        folder
    }

    fn cells(folders: &Folders, folder: &Path, pattern: &str) -> Vec<[u32; 2]> {
        let matches = folders.scan(folder, &NamePattern::of(pattern.as_ref()).unwrap()).unwrap();
        matches.tiles.into_iter().map(|(cell, _)| cell).collect()
    }

    #[test]
    fn a_set_is_found_among_few_names_wherever_its_number_stands() {
        let (folder, folders) = (crowded(), Folders::default());
        let listing = folders.listing(folder.path()).unwrap();
        for pattern in ["a7.<UDIM>.tx", "<UDIM>.b7.tx", "c.<UDIM>.7.tx", "a99.<UDIM>.tx", "<UDIM>.b0.tx"] {
            assert_eq!(cells(&folders, folder.path(), pattern), [[0, 0], [1, 1]], "{pattern}");
            assert_eq!(listing.candidates(NamePattern::of(pattern.as_ref()).unwrap().ends).len(), 2, "{pattern}");
        }
        assert!(cells(&folders, folder.path(), "z.<UDIM>.tx").is_empty());
    }

    #[test]
    fn a_kept_listing_does_not_hide_a_new_file() {
        let (folder, folders) = (crowded(), Folders::default());
        assert_eq!((cells(&folders, folder.path(), "a7.<UDIM>.tx").len(), folders.0.lock().len()), (2, 1));
        File::create(folder.path().join("a7.1002.tx")).unwrap();
        assert_eq!(cells(&folders, folder.path(), "a7.<UDIM>.tx"), [[0, 0], [1, 0], [1, 1]]);
    }
}
