//! One version of a texture's file, read by position.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::Instant;

use super::blocks::Block;
use super::identity::Identity;
use super::storage::{LARGEST_BLOCK_BYTES, PAGE_BYTES, Pace};
use super::{FilePool, FileRules, SourceId};
use crate::Result;
use crate::image::input::ReadAt;

/// Its handle comes and goes; a read gives this version's bytes or an error.
pub(crate) struct TextureFile {
    pool: Arc<FilePool>,
    id: SourceId,
    path: PathBuf,
    identity: Identity,
    /// Whether a later write is sure to change the identity.
    settled: bool,
    pace: Arc<Pace>,
    bytes_read: AtomicU64,
}

impl TextureFile {
    pub(crate) fn open(path: &Path, pool: &Arc<FilePool>) -> Result<Arc<Self>> {
        let id = SourceId::next();
        let opened = pool.with_handle(id, path, |handle| Ok((handle.identity, handle.device)));
        let (identity, device) = opened.map_err(|error| error.in_file(path))?;
        let (settled, pace) = (identity.settle(), pool.pace_of(device));
        let (pool, path) = (Arc::clone(pool), path.to_owned());
        Ok(Arc::new(Self { pool, id, path, identity, settled, pace, bytes_read: AtomicU64::new(0) }))
    }

    /// Opens a file outside any texture system.
    pub(crate) fn open_alone(path: &Path) -> Result<Arc<Self>> {
        Self::open(path, &FilePool::new(FileRules::default(), None))
    }

    pub(crate) fn path(&self) -> &Path {
        &self.path
    }

    pub(crate) fn len(&self) -> u64 {
        self.identity.len
    }

    pub(crate) fn bytes_read(&self) -> u64 {
        self.bytes_read.load(Relaxed)
    }

    /// Whether the path still leads to this version.
    pub(crate) fn is_current(&self) -> bool {
        self.settled && self.path.metadata().is_ok_and(|metadata| self.is(&metadata))
    }

    /// Whether the metadata is this version's.
    pub(crate) fn is(&self, metadata: &std::fs::Metadata) -> bool {
        Identity::of(metadata) == self.identity
    }

    /// The size of the blocks that it is read in just now, unless it is read tile by tile.
    pub(super) fn block_bytes(&self) -> Option<usize> {
        let bytes = self.pool.storage.block_bytes_on(&self.pace)?.min(self.pool.blocks.as_ref()?.largest_block());
        (bytes >= PAGE_BYTES).then(|| 1 << bytes.ilog2())
    }

    /// Fills `bytes` with one read, or on slow storage from cached blocks.
    pub(crate) fn read_at(&self, offset: u64, bytes: &mut [u8]) -> Result<()> {
        self.read_in(self.block_bytes().filter(|_| bytes.len() <= LARGEST_BLOCK_BYTES), offset, bytes)
    }

    /// Fills `bytes` from cached blocks. For small things whose neighbours will be wanted too: indexes, tiny tiles.
    pub(crate) fn read_paged(&self, offset: u64, bytes: &mut [u8]) -> Result<()> {
        self.read_in(self.block_bytes().or(Some(PAGE_BYTES)), offset, bytes)
    }

    fn read_in(&self, block_bytes: Option<usize>, mut offset: u64, mut bytes: &mut [u8]) -> Result<()> {
        self.check_range(offset, bytes.len() as u64).map_err(|error| error.in_file(&self.path))?;
        let Some(size) = block_bytes else { return self.read_from_device(offset, bytes) };
        while !bytes.is_empty() {
            let block = self.block_at(offset, size);
            let start = (offset - block.offset) as usize;
            let (part, rest) = bytes.split_at_mut(bytes.len().min(size - start));
            if !self.read_block(block, start, part)? {
                self.read_from_device(offset, part)?;
            }
            offset += part.len() as u64;
            bytes = rest;
        }
        Ok(())
    }

    /// The block of this size that holds a byte.
    pub(super) fn block_at(&self, offset: u64, size: usize) -> Block {
        let offset = offset - offset % size as u64;
        Block { file: self.id, offset, size, len: self.len().saturating_sub(offset).min(size as u64) as usize }
    }

    /// Fills `part` from `start` in a block, which is read and kept if need be. Returns false if there is no room.
    pub(super) fn read_block(&self, block: Block, start: usize, part: &mut [u8]) -> Result<bool> {
        let Some(store) = &self.pool.blocks else { return Ok(false) };
        store.read(block, start, part, &|whole| self.read_from_device(block.offset, whole))
    }

    pub(super) fn is_kept(&self, block: Block) -> bool {
        self.pool.blocks.as_ref().is_some_and(|store| store.holds(block))
    }

    fn read_from_device(&self, offset: u64, bytes: &mut [u8]) -> Result<()> {
        let read = self.pool.with_handle(self.id, &self.path, |handle| {
            let (span, start) = (handle.span(offset..offset + bytes.len() as u64), Instant::now());
            self.pool.announce_read(&self.path, span.clone());
            handle.read_at(self.identity, offset, bytes)?;
            self.pace.note(start.elapsed());
            self.bytes_read.fetch_add(span.end - span.start, Relaxed);
            Ok(())
        });
        read.map_err(|error| error.in_file(&self.path))
    }
}

impl ReadAt for TextureFile {
    fn len(&self) -> u64 {
        self.len()
    }

    fn read_at(&self, offset: u64, bytes: &mut [u8]) -> Result<()> {
        self.read_at(offset, bytes)
    }

    fn read_table(&self, offset: u64, bytes: &mut [u8]) -> Result<()> {
        self.read_paged(offset, bytes)
    }
}

impl Drop for TextureFile {
    fn drop(&mut self) {
        self.pool.close(self.id);
    }
}
