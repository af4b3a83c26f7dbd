//! Files that appear whole or not at all, as every file that the library writes does.
//!
//! On Linux's local file systems such a file has no name until it is whole, so even a kill leaves nothing behind.
//! Elsewhere it is a hidden `.texod-*.part` meanwhile, which a program that is told to stop removes with [`abandon`].

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use crate::host::{self, ProcessLock};
use crate::{Error, ErrorKind, Result};

/// A forked child leaves its parent's files alone.
static UNFINISHED: ProcessLock<Unfinished> = ProcessLock::new();

#[derive(Default)]
struct Unfinished {
    /// Those of the files that are being written and have one.
    names: Vec<PathBuf>,
    is_abandoned: bool,
}

/// Writes these parts, one after another, as a file. After a failure any earlier file is as it was.
pub fn write(path: impl AsRef<Path>, parts: &[&[u8]]) -> Result<()> {
    let staged = StagedFile::create(path.as_ref())?;
    host::check_file_size(parts.iter().map(|part| part.len() as u64).sum())
        .and_then(|()| parts.iter().try_for_each(|part| staged.file().write_all(part)))
        .map_err(|error| Error::from(error).in_file(&path))?;
    staged.commit()
}

/// Removes the files that are being written, and makes them and all later ones fail. It is for a process that is about
/// to end on a signal; call it from a thread, not from the signal's handler.
///
/// ```
/// let folder = tempfile::tempdir()?;
/// texod::output::abandon();
/// assert!(texod::output::write(folder.path().join("late"), &[b"too late"]).is_err());
/// assert_eq!(folder.path().read_dir()?.count(), 0);
/// # Ok::<(), std::io::Error>(())
/// ```
pub fn abandon() {
    let mut unfinished = UNFINISHED.lock();
    unfinished.is_abandoned = true;
    unfinished.names.drain(..).for_each(|name| drop(fs::remove_file(name)));
}

/// Nothing is abandoned while `work` runs.
fn with_unfinished<T>(work: impl FnOnce(&mut Vec<PathBuf>) -> io::Result<T>) -> io::Result<T> {
    let mut unfinished = UNFINISHED.lock();
    if unfinished.is_abandoned { Err(io::ErrorKind::Interrupted.into()) } else { work(&mut unfinished.names) }
}

/// A file being written, which replaces its destination on [`commit`](Self::commit) and vanishes if dropped.
pub(crate) struct StagedFile {
    file: File,
    name: Option<PathBuf>,
    destination: PathBuf,
}

impl StagedFile {
    pub fn create(destination: &Path) -> Result<Self> {
        // A link is kept, and what it points at replaced.
        let target = fs::canonicalize(destination).unwrap_or_else(|_| destination.to_owned());
        if fs::metadata(&target).is_ok_and(|existing| !existing.is_file()) {
            return Err(Error::invalid("the output exists and is not a regular file").in_file(destination));
        }
        if let Some(file) = unnamed::create(folder_of(&target)) {
            return Ok(Self { file, name: None, destination: target });
        }
        let create = |path: &Path| File::options().read(true).write(true).create_new(true).open(path);
        let named = with_unfinished(|names| {
            let (file, name) = temporary().make_in(folder_of(&target), create)?.keep()?;
            names.push(name.clone());
            Ok(Self { file, name: Some(name), destination: target })
        });
        named.map_err(|error| cannot_write(error, destination))
    }

    pub fn file(&self) -> &File {
        &self.file
    }

    pub fn commit(self) -> Result<()> {
        let Self { file, name, destination } = &self;
        let renamed = match name {
            // A network file system may tell of a full disk only now.
            Some(name) => file.sync_data().and_then(|()| with_unfinished(|_| fs::rename(name, destination))),
            None => with_unfinished(|_| {
                let linked = temporary().make_in(folder_of(destination), |path| unnamed::link(file, path))?;
                Ok(linked.into_temp_path().persist(destination)?)
            }),
        };
        renamed.map_err(|error| cannot_write(error, destination))
    }
}

impl Drop for StagedFile {
    fn drop(&mut self) {
        if let Some(own) = &self.name {
            // After a commit the name is gone already.
            fs::remove_file(own).ok();
            UNFINISHED.lock().names.retain(|name| name != own);
        }
    }
}

/// The folder that a file is in.
pub(crate) fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

fn temporary() -> tempfile::Builder<'static, 'static> {
    let mut builder = tempfile::Builder::new();
    builder.prefix(".texod-").suffix(".part");
    builder
}

fn cannot_write(error: io::Error, destination: &Path) -> Error {
    let cause = match error.kind() {
        io::ErrorKind::NotFound => "its folder does not exist".to_owned(),
        kind => kind.to_string(),
    };
    Error::new(ErrorKind::Io, format_args!("cannot be written: {cause}")).in_file(destination)
}

#[cfg(target_os = "linux")]
mod unnamed {
    use std::os::fd::AsRawFd;

    use rustix::fs::{AtFlags, CWD, Mode, OFlags};

    use super::{File, Path, io};

    /// Not every file system can do this, and naming the file later needs /proc.
    pub fn create(folder: &Path) -> Option<File> {
        let flags = OFlags::TMPFILE | OFlags::RDWR | OFlags::CLOEXEC;
        let file = File::from(rustix::fs::open(folder, flags, Mode::from_raw_mode(0o666)).ok()?);
        Path::new(&alias(&file)).exists().then_some(file)
    }

    pub fn link(file: &File, name: &Path) -> io::Result<()> {
        Ok(rustix::fs::linkat(CWD, alias(file), CWD, name, AtFlags::SYMLINK_FOLLOW)?)
    }

    fn alias(file: &File) -> String {
        format!("/proc/self/fd/{}", file.as_raw_fd())
    }
}

#[cfg(not(target_os = "linux"))]
mod unnamed {
    use super::{File, Path, io};

    pub fn create(_: &Path) -> Option<File> {
        None
    }

    pub fn link(_: &File, _: &Path) -> io::Result<()> {
        Err(io::ErrorKind::Unsupported.into())
    }
}
