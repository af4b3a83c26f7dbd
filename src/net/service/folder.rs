//! The folder that is served, and the guard that keeps every name inside it.

use std::path::{Component, Path, PathBuf};
use std::sync::Arc;

use parking_lot::Mutex;

use super::OPEN_TEXTURES;
use super::file::PackedFile;
use super::recent::Recent;
use crate::format::wire::Listing;
use crate::net::client::{PackedSource, tidied};
use crate::source::{FilePool, Folders, NamePattern};
use crate::system::converted::{self, ConversionFolder};
use crate::{Error, ErrorKind, Result};

/// Those who want one file wait while the first of them opens it.
type Slot = Arc<Mutex<Option<Arc<PackedFile>>>>;

pub(super) struct Folder {
    /// As it was given, and with its links resolved. A client may know it by either.
    given: PathBuf,
    root: PathBuf,
    files: Arc<FilePool>,
    conversions: ConversionFolder,
    listings: Folders,
    open: Mutex<Recent<PathBuf, Slot>>,
}

/// The same whether a name is absent or forbidden, so that nobody learns what lies outside.
fn not_found() -> Error {
    Error::no_such_file()
}

impl Folder {
    pub(super) fn new(path: &Path, files: Arc<FilePool>, conversions: ConversionFolder) -> Result<Self> {
        let resolve = || Ok((std::path::absolute(path)?, path.canonicalize()?));
        let (given, root) = resolve().map_err(|error: Error| error.in_file(path))?;
        let given = tidied(&given).unwrap_or(given);
        let open = Mutex::new(Recent::new(OPEN_TEXTURES));
        let folder = Self { given, root, files, conversions, listings: Folders::default(), open };
        folder.check().map_err(|error| error.in_file(path))?;
        Ok(folder)
    }

    pub(super) fn check(&self) -> Result<()> {
        let unreadable = |error| Error::new(ErrorKind::Io, format_args!("the folder cannot be read: {error}"));
        self.root.read_dir().map(drop).map_err(unreadable)
    }

    /// The texture that a name stands for now, and the name relative to the folder.
    pub(super) fn open(&self, name: &str) -> Result<(String, Arc<dyn PackedSource>)> {
        let relative = self.relative(name)?;
        let path = Some(self.resolve(relative)?).filter(|path| path.is_file()).ok_or_else(not_found)?;
        let slot = {
            let mut open = self.open.lock();
            let slot = open.get(&path).unwrap_or_default();
            open.insert(path.clone(), Arc::clone(&slot));
            slot
        };
        let mut slot = slot.lock();
        let file = match slot.take().filter(|file| file.is_current()) {
            Some(file) => file,
            None => {
                let source = converted::open(&path, &self.files, &self.conversions)?;
                // A link may have taken the place of a part of the path since it was resolved.
                if !source.files[0].is(&without_links(&self.root, &path)?) {
                    return Err(Error::new(ErrorKind::Changed, "the file changed while it was being opened"));
                }
                Arc::new(PackedFile::new(source)?)
            }
        };
        Ok((relative.to_string_lossy().into_owned(), Arc::clone(slot.insert(file)) as _))
    }

    /// The files that fit a UDIM pattern, if any do.
    pub(super) fn list(&self, pattern: &str) -> Result<Listing> {
        let relative = self.relative(pattern)?;
        let folder = self.resolve(relative.parent().ok_or_else(not_found)?)?;
        let matches = NamePattern::of(relative)
            .and_then(|pattern| self.listings.scan(&folder, &pattern).ok())
            .ok_or_else(not_found)?;
        let name_of = |path: &PathBuf| self.resolve(path).ok().and(Some(path.file_name()?.to_str()?.to_owned()));
        let tiles: Vec<_> = matches.tiles.iter().filter_map(|(cell, path)| Some((*cell, name_of(path)?))).collect();
        let strays = matches.strays.iter().filter_map(name_of).collect();
        if tiles.is_empty() { Err(not_found()) } else { Ok(Listing { tiles, strays }) }
    }

    /// A name as a path down from the folder. A full path counts only if it starts with the folder's.
    fn relative<'a>(&self, name: &'a str) -> Result<&'a Path> {
        let path = Path::new(name);
        let path = path.strip_prefix(&self.given).or_else(|_| path.strip_prefix(&self.root)).unwrap_or(path);
        let descends = path.components().all(|part| matches!(part, Component::Normal(_) | Component::CurDir));
        if descends { Ok(path) } else { Err(not_found()) }
    }

    /// Links are followed, as long as they end inside the folder.
    fn resolve(&self, path: &Path) -> Result<PathBuf> {
        self.root.join(path).canonicalize().ok().filter(|path| path.starts_with(&self.root)).ok_or_else(not_found)
    }
}

/// The file at a path under `root`, reached one step at a time through no link.
#[cfg(target_os = "linux")]
fn without_links(root: &Path, path: &Path) -> Result<std::fs::Metadata> {
    use rustix::fs::{Mode, OFlags, open, openat};
    let flags = OFlags::PATH | OFlags::NOFOLLOW | OFlags::CLOEXEC;
    let mut steps = path.strip_prefix(root).map_err(|_| not_found())?.iter();
    let end = open(root, flags, Mode::empty())
        .and_then(|start| steps.try_fold(start, |at, step| openat(at, step, flags, Mode::empty())));
    Ok(std::fs::File::from(end.map_err(|_| not_found())?).metadata()?)
}

#[cfg(not(target_os = "linux"))]
fn without_links(_root: &Path, path: &Path) -> Result<std::fs::Metadata> {
    if path.canonicalize()? == path { Ok(path.symlink_metadata()?) } else { Err(not_found()) }
}
