//! Positioned reads, through which TIFF and EXR are parsed whether they are being converted or looked up.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::ops::Deref;
use std::path::Path;

use crate::limits::zeroed;
use crate::positioned::{open_regular, read_exact_at};
use crate::{Error, Result};

pub(crate) trait ReadAt: Sync {
    fn len(&self) -> u64;

    /// Fills `bytes`, or fails.
    fn read_at(&self, offset: u64, bytes: &mut [u8]) -> Result<()>;

    /// The same, for an entry in a table of offsets, whose neighbours will be wanted too.
    fn read_table(&self, offset: u64, bytes: &mut [u8]) -> Result<()> {
        self.read_at(offset, bytes)
    }

    /// Fails unless the file holds these bytes. Call it before making room for a length that the file gave.
    fn check_range(&self, offset: u64, len: u64) -> Result<()> {
        if offset.saturating_add(len) <= self.len() {
            return Ok(());
        }
        let has = self.len();
        Err(Error::corrupt(format_args!("the file is truncated: it has {has} bytes, and {len} are needed at {offset}")))
    }

    /// Allocates only what the file can supply.
    fn read_vec(&self, offset: u64, len: u64) -> Result<Vec<u8>> {
        self.check_range(offset, len)?;
        let mut bytes = zeroed(len as usize)?;
        self.read_at(offset, &mut bytes)?;
        Ok(bytes)
    }
}

/// An open image file.
pub(crate) struct Input {
    file: File,
    len: u64,
}

impl Input {
    pub fn open(path: &Path) -> Result<Self> {
        let file = open_regular(path)?;
        Ok(Self { len: file.metadata()?.len(), file })
    }

    pub fn into_stream(self) -> Result<io::BufReader<File>> {
        let mut file = self.file;
        file.rewind()?;
        Ok(io::BufReader::with_capacity(1 << 16, file))
    }
}

impl ReadAt for Input {
    fn len(&self) -> u64 {
        self.len
    }

    fn read_at(&self, offset: u64, bytes: &mut [u8]) -> Result<()> {
        self.check_range(offset, bytes.len() as u64)?;
        Ok(read_exact_at(&self.file, offset, bytes)?)
    }
}

impl ReadAt for Vec<u8> {
    fn len(&self) -> u64 {
        self.len() as u64
    }

    fn read_at(&self, offset: u64, bytes: &mut [u8]) -> Result<()> {
        self.check_range(offset, bytes.len() as u64)?;
        bytes.copy_from_slice(&self[offset as usize..][..bytes.len()]);
        Ok(())
    }
}

/// A file up to `end` as a stream, with a position of its own.
pub(crate) struct Section<F> {
    pub file: F,
    pub position: u64,
    pub end: u64,
}

impl<F: Deref<Target: ReadAt>> Read for Section<F> {
    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        let len = self.end.saturating_sub(self.position).min(bytes.len() as u64) as usize;
        self.file.read_at(self.position, &mut bytes[..len]).map_err(io::Error::other)?;
        self.position += len as u64;
        Ok(len)
    }
}

impl<F> Seek for Section<F> {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let position = match to {
            SeekFrom::Start(position) => Some(position),
            SeekFrom::End(offset) => self.end.checked_add_signed(offset),
            SeekFrom::Current(offset) => self.position.checked_add_signed(offset),
        };
        self.position = position.ok_or(io::ErrorKind::InvalidInput)?;
        Ok(self.position)
    }
}
