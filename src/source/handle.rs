//! An open file, read by position, through a memory map, or past the operating system's cache.

use std::fs::File;
use std::io;
use std::ops::Range;
use std::path::Path;

use memmap2::Mmap;

use super::direct;
use super::identity::Identity;
use crate::positioned::{open_regular, read_exact_at};
use crate::{Error, Result};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Access {
    Plain,
    Mapped,
    Direct,
}

enum Route {
    Plain,
    Mapped(Mmap),
    Direct,
}

pub(super) struct Handle {
    file: File,
    route: Route,
    pub identity: Identity,
    /// The same for the files of one file system.
    pub device: u64,
}

impl Handle {
    /// Direct access becomes plain where the file system refuses it.
    pub(super) fn open(path: &Path, access: Access) -> Result<Self> {
        let file = open_regular(path)?;
        let metadata = file.metadata()?;
        let route = match access {
            Access::Mapped if metadata.len() > 0 => Route::Mapped(map(&file)?),
            Access::Direct if direct::turn_on(&file) => Route::Direct,
            _ => Route::Plain,
        };
        #[cfg(unix)]
        let device = std::os::unix::fs::MetadataExt::dev(&metadata);
        #[cfg(not(unix))]
        let device = 0;
        Ok(Self { file, route, identity: Identity::of(&metadata), device })
    }

    pub(super) fn is_direct(&self) -> bool {
        matches!(self.route, Route::Direct)
    }

    /// The bytes that a read of these takes from the device.
    pub(super) fn span(&self, wanted: Range<u64>) -> Range<u64> {
        if !self.is_direct() {
            return wanted;
        }
        let aligned = direct::aligned(wanted.clone());
        aligned.start..aligned.end.min(self.identity.len).max(wanted.end)
    }

    /// Fails rather than give bytes of a file that is no longer `expected`.
    pub(super) fn read_at(&self, expected: Identity, offset: u64, bytes: &mut [u8]) -> Result<()> {
        let unchanged = || match Identity::of(&self.file.metadata()?) == expected {
            true => Ok(()),
            false => Err(Error::changed()),
        };
        let read = match &self.route {
            Route::Plain => read_exact_at(&self.file, offset, bytes),
            Route::Mapped(map) => {
                // Touching the map of a file that has shrunk would kill the process.
                unchanged()?;
                let source = map.get(offset as usize..).and_then(|rest| rest.get(..bytes.len()));
                source.map(|source| bytes.copy_from_slice(source)).ok_or(io::ErrorKind::UnexpectedEof.into())
            }
            Route::Direct => direct::read_exact_at(&self.file, offset, bytes),
        };
        unchanged()?;
        Ok(read?)
    }
}

#[allow(unsafe_code)]
fn map(file: &File) -> io::Result<Mmap> {
    // SAFETY: the map is only ever copied from, between two checks that the file is unchanged, and a copy is thrown
    // away if it has. Truncation in the midst of a copy remains, which `Settings::memory_map` warns of.
    unsafe { Mmap::map(file) }
}
