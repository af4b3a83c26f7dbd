//! The tile cache on a node's disk: one file of a fixed size, which all of the node's processes share.
//!
//! ```text
//! header   how many bytes were ever appended
//! index    buckets of entries: a key's tag, and its record's length and place among those bytes
//! ring     sealed records; the newest overwrite the oldest
//! ```
//!
//! Nothing in it is believed. A record counts only if its seal fits the key that was asked for, so one that a kill left
//! half written, or that is being overwritten, is just a miss. Readers therefore take no lock and nothing needs repair.
//! Writers take turns by a lock that the system lifts when its holder dies.

use std::fs::{self, File, TryLockError};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, Instant};

use bytemuck::{Pod, Zeroable};

use super::{Dialer, PackedSource};
use crate::format::packed::{Description, RecordKey, Sealed};
use crate::format::wire;
use crate::host::{self, ProcessLock};
use crate::positioned::{read_exact_at, write_all_at};
use crate::{Error, Result, Tile};

const FILE_NAME: &str = "texod-tiles-1";
const HEADER_BYTES: u64 = 4096;
const LEAST_BYTES: u64 = 1 << 20;
/// The index has an entry for this many bytes of the file, which is several for a usual tile.
const BYTES_PER_ENTRY: u64 = 1024;
/// A writer that is stopped with the lock in hand holds the others up this long, once.
const LOCK_PATIENCE: Duration = Duration::from_secs(1);

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Entry {
    tag: u32,
    len: u32,
    /// Where the record ends; 0 in an unused entry.
    end: u64,
}

type Bucket = [Entry; 16];

pub(super) struct DiskCache {
    file: File,
    path: PathBuf,
    buckets: u64,
    ring_bytes: u64,
    writer: ProcessLock<Writer>,
    dialer: Arc<Dialer>,
}

#[derive(Default)]
struct Writer {
    /// The file, opened again. A lock belongs to one opening, and a forked child shares the first with its parent.
    lock: Option<File>,
    lock_seems_stuck: bool,
    has_warned: bool,
}

impl DiskCache {
    /// A cache of another size is replaced. Processes that have it open go on with it until they end.
    pub(super) fn open(folder: &Path, bytes: u64, dialer: &Arc<Dialer>) -> Result<Self> {
        if bytes < LEAST_BYTES {
            return Err(Error::invalid("it needs 1 MB or more"));
        }
        fs::create_dir_all(folder)?;
        let path = folder.join(FILE_NAME);
        let len = path.metadata().map_or(0, |metadata| metadata.len());
        if len != bytes {
            host::check_file_size(bytes)?;
        }
        if ![0, bytes].contains(&len) {
            // Another process may be doing the same; the file that is left is the one that both will find next time.
            fs::remove_file(&path).ok();
        }
        let file = File::options().read(true).write(true).create(true).truncate(false).open(&path)?;
        if file.metadata()?.len() != bytes {
            // The file is sparse, and takes room only as it fills.
            host::check_file_size(bytes).and_then(|()| file.set_len(bytes))?;
        }
        let buckets = bytes / BYTES_PER_ENTRY / (size_of::<Bucket>() / size_of::<Entry>()) as u64;
        let ring_bytes = bytes - HEADER_BYTES - buckets * size_of::<Bucket>() as u64;
        Ok(Self { file, path, buckets, ring_bytes, writer: ProcessLock::new(), dialer: Arc::clone(dialer) })
    }

    pub(super) fn get(&self, key: RecordKey) -> Option<Sealed> {
        let (bucket_at, tag) = self.place_of(key);
        let entry = self.read::<Bucket>(bucket_at).ok()?.into_iter().find(|entry| entry.tag == tag && entry.end > 0)?;
        let start = entry.end.checked_sub(entry.len.into()).filter(|_| self.takes(entry.len as usize))?;
        let mut bytes = vec![0; entry.len as usize];
        read_exact_at(&self.file, self.ring_offset(start), &mut bytes).ok()?;
        let record = Sealed::check(key, bytes).ok()?;
        // One that is in use moves to the front before its turn to be overwritten comes, which is nearly LRU order.
        if self.read::<u64>(0).ok()?.saturating_sub(start) > self.ring_bytes / 4 * 3 {
            self.put(&[(key, &record)]);
        }
        Some(record)
    }

    /// A cache that cannot be written costs only time, so the failure is one warning.
    pub(super) fn put(&self, records: &[(RecordKey, &Sealed)]) {
        if records.is_empty() {
            return;
        }
        let mut writer = self.writer.lock();
        let written = self.lock(&mut writer).and_then(|locked| match locked {
            Some(lock) => self.append(records).and(lock.unlock()),
            None => Ok(()),
        });
        if let Err(error) = written
            && !std::mem::replace(&mut writer.has_warned, true)
        {
            self.dialer.warn(format!("{}: tiles cannot be kept on disk: {error}", self.path.display()));
        }
    }

    fn lock<'a>(&self, writer: &'a mut Writer) -> io::Result<Option<&'a File>> {
        let reopen = || File::options().write(true).open(&self.path).or_else(|_| self.file.try_clone());
        let lock = writer.lock.take().map_or_else(reopen, Ok)?;
        let (lock, start) = (writer.lock.insert(lock), Instant::now());
        loop {
            match lock.try_lock() {
                Err(TryLockError::Error(error)) => return Err(error),
                Err(TryLockError::WouldBlock) if !writer.lock_seems_stuck && start.elapsed() < LOCK_PATIENCE => {
                    std::thread::sleep(Duration::from_micros(100) + start.elapsed() / 4);
                }
                locked => {
                    writer.lock_seems_stuck = locked.is_err();
                    return Ok(locked.ok().map(|()| &*lock));
                }
            }
        }
    }

    fn append(&self, records: &[(RecordKey, &Sealed)]) -> io::Result<()> {
        // No count that a sound file holds is so large, and below it nothing overflows.
        let mut end = self.read::<u64>(0)? % (1 << 62);
        for &(key, record) in records.iter().filter(|(_, record)| self.takes(record.bytes().len())) {
            let len = record.bytes().len() as u64;
            let start =
                if end % self.ring_bytes + len > self.ring_bytes { end.next_multiple_of(self.ring_bytes) } else { end };
            end = start + len;
            write_all_at(&self.file, self.ring_offset(start), record.bytes())?;

            let (bucket_at, tag) = self.place_of(key);
            let bucket = self.read::<Bucket>(bucket_at)?;
            // An entry that points past the end was left by a kill, and goes first.
            let worth = |entry: &Entry| (entry.tag != tag, if entry.end > end { 0 } else { entry.end });
            let slot = (0..bucket.len()).min_by_key(|&slot| worth(&bucket[slot])).unwrap_or(0);
            let entry = Entry { tag, len: len as u32, end };
            write_all_at(&self.file, bucket_at + (slot * size_of::<Entry>()) as u64, bytemuck::bytes_of(&entry))?;
        }
        write_all_at(&self.file, 0, &end.to_le_bytes())
    }

    fn takes(&self, len: usize) -> bool {
        len as u64 <= self.ring_bytes / 4 && len <= wire::REPLY_BYTES
    }

    /// The offset of a key's bucket, and its tag there.
    fn place_of(&self, key: RecordKey) -> (u64, u32) {
        let hash = key.hash();
        (HEADER_BYTES + hash % self.buckets * size_of::<Bucket>() as u64, (hash >> 32) as u32)
    }

    fn ring_offset(&self, position: u64) -> u64 {
        HEADER_BYTES + self.buckets * size_of::<Bucket>() as u64 + position % self.ring_bytes
    }

    fn read<T: Pod>(&self, offset: u64) -> io::Result<T> {
        let mut value = T::zeroed();
        read_exact_at(&self.file, offset, bytemuck::bytes_of_mut(&mut value)).map(|()| value)
    }
}

/// A source that is asked only for what the disk lacks.
pub(super) struct OnDisk<S> {
    pub source: S,
    pub disk: Arc<DiskCache>,
}

impl<S: PackedSource> PackedSource for OnDisk<S> {
    fn description(&self) -> &Description {
        self.source.description()
    }

    fn fetch(&self, tiles: &[Tile]) -> Vec<Result<Sealed>> {
        let kept: Vec<_> = tiles.iter().map(|tile| self.at_hand(tile)).collect();
        let lacking: Vec<_> =
            tiles.iter().zip(&kept).filter(|(_, kept)| kept.is_none()).map(|(&tile, _)| tile).collect();
        let fetched = self.source.fetch(&lacking);
        let record = |(tile, packed): (_, _)| Some((self.description().key(tile), Result::as_ref(packed).ok()?));
        self.disk.put(&lacking.iter().zip(&fetched).filter_map(record).collect::<Vec<_>>());
        let mut fetched = fetched.into_iter();
        kept.into_iter().filter_map(|kept| kept.map(Ok).or_else(|| fetched.next())).collect()
    }

    fn at_hand(&self, tile: &Tile) -> Option<Sealed> {
        let kept = self.disk.get(self.description().key(tile))?;
        self.disk.dialer.counters.count(|all| all.tiles_from_disk += 1);
        Some(kept)
    }

    fn is_current(&self) -> bool {
        self.source.is_current()
    }

    fn bytes_read(&self) -> u64 {
        self.source.bytes_read()
    }

    fn is_far(&self) -> bool {
        self.source.is_far()
    }
}
