//! Reads that bypass the operating system's cache. Their offsets, lengths and buffers must be aligned.

use std::fs::File;
use std::io;
use std::ops::Range;

use crate::positioned::read_at_least;

/// A multiple of the sector size of the usual devices. [`turn_on`] finds out any other.
const ALIGNMENT: usize = 4096;

/// Returns false, and leaves the file as it was, where that is refused.
#[cfg(target_os = "linux")]
pub(super) fn turn_on(file: &File) -> bool {
    use rustix::fs::{OFlags, fcntl_setfl};

    // Some file systems take the flag and refuse the reads. One past the end asks them without moving the device.
    let past_end = file.metadata().map_or(0, |metadata| metadata.len()).next_multiple_of(2 * ALIGNMENT as u64);
    let probe = || read_exact_at(file, past_end + ALIGNMENT as u64, &mut [0]);
    let works = fcntl_setfl(file, OFlags::DIRECT).is_ok()
        && !probe().is_err_and(|error| error.kind() == io::ErrorKind::InvalidInput);
    if !works {
        fcntl_setfl(file, OFlags::empty()).ok();
    }
    works
}

#[cfg(not(target_os = "linux"))]
pub(super) fn turn_on(_: &File) -> bool {
    false
}

pub(super) fn aligned(range: Range<u64>) -> Range<u64> {
    range.start - range.start % ALIGNMENT as u64..range.end.next_multiple_of(ALIGNMENT as u64)
}

pub(super) fn read_exact_at(file: &File, offset: u64, bytes: &mut [u8]) -> io::Result<()> {
    let span = aligned(offset..offset + bytes.len() as u64);
    let (len, skipped) = ((span.end - span.start) as usize, (offset - span.start) as usize);
    let mut memory = vec![0; len + ALIGNMENT];
    let start = memory.as_ptr().addr().wrapping_neg() % ALIGNMENT;
    let buffer = &mut memory[start..][..len];
    read_at_least(file, span.start, buffer, skipped + bytes.len())?;
    bytes.copy_from_slice(&buffer[skipped..][..bytes.len()]);
    Ok(())
}
