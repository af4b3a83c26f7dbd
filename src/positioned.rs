//! Reading and writing at an offset, which threads can do at once on one file.

use std::fs::File;
use std::io;
use std::path::Path;

use crate::{Error, Result};

/// Opens a file that can be read at any offset. Opening a pipe would wait for its writer.
pub(crate) fn open_regular(path: &Path) -> Result<File> {
    if path.metadata()?.is_file() { Ok(File::open(path)?) } else { Err(Error::unsupported("not a regular file")) }
}

pub(crate) fn read_exact_at(file: &File, offset: u64, bytes: &mut [u8]) -> io::Result<()> {
    read_at_least(file, offset, bytes, bytes.len())
}

/// Asks for all of `bytes`, and is content with the first `needed`.
pub(crate) fn read_at_least(file: &File, offset: u64, bytes: &mut [u8], needed: usize) -> io::Result<()> {
    #[cfg(unix)]
    let read_at = std::os::unix::fs::FileExt::read_at;
    #[cfg(windows)]
    let read_at = std::os::windows::fs::FileExt::seek_read;
    let mut filled = 0;
    while filled < needed {
        match read_at(file, &mut bytes[filled..], offset + filled as u64) {
            Ok(0) => return Err(io::ErrorKind::UnexpectedEof.into()),
            Ok(read) => filled += read,
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Err(error) => return Err(error),
        }
    }
    Ok(())
}

#[cfg(unix)]
pub(crate) fn write_all_at(file: &File, offset: u64, bytes: &[u8]) -> io::Result<()> {
    crate::host::check_file_size(offset + bytes.len() as u64)?;
    std::os::unix::fs::FileExt::write_all_at(file, bytes, offset)
}

#[cfg(windows)]
pub(crate) fn write_all_at(file: &File, mut offset: u64, mut bytes: &[u8]) -> io::Result<()> {
    while !bytes.is_empty() {
        match std::os::windows::fs::FileExt::seek_write(file, bytes, offset)? {
            0 => return Err(io::ErrorKind::WriteZero.into()),
            written => (bytes, offset) = (&bytes[written..], offset + written as u64),
        }
    }
    Ok(())
}
