//! Reading at an offset, which threads can do at once on one file.

use std::fs::File;
use std::io;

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
