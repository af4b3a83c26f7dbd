//! A .tod file behind a URL.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::Instant;

use super::http::{HttpClient, HttpFile};
use super::{FAR, PackedSource};
use crate::format::packed::{Description, Sealed};
use crate::format::{self, Header, IndexEntry, Payload};
use crate::source::{PackedStore, SourceId};
use crate::{Error, ErrorKind, Result, Tile, parallel};

/// The index is read in pages of this many entries.
const PAGE_ENTRIES: u32 = 512;
/// Two ranges are read as one if no more than this lies between them, up to a length.
const GAP_BYTES: u64 = 8 << 10;
const JOINED_BYTES: u64 = 4 << 20;
/// Requests that one fetch has under way at once.
const PARALLEL_REQUESTS: usize = 8;

pub(super) struct HttpTod {
    client: Arc<HttpClient>,
    file: HttpFile,
    description: Description,
    index_offset: u64,
    /// The pages of the index, and their name there.
    pages: (Arc<dyn PackedStore>, SourceId),
    bytes_read: AtomicU64,
    quickest_micros: AtomicU64,
}

/// What was read, by the offset of each run.
struct Runs(BTreeMap<u64, Result<Vec<u8>>>);

impl Runs {
    fn get(&self, range: &Range<u64>) -> Result<&[u8]> {
        let damaged = || Error::corrupt("its index entry is damaged");
        let (start, run) = self.0.range(..=range.start).next_back().ok_or_else(damaged)?;
        let within = (range.start - start) as usize..(range.end - start) as usize;
        run.as_ref().map_err(Error::clone)?.get(within).ok_or_else(damaged)
    }
}

impl HttpTod {
    pub(super) fn open(client: &Arc<HttpClient>, url: &str, store: Arc<dyn PackedStore>) -> Result<Self> {
        let file = HttpFile::new(client, url)?;
        let (header, read) = read_header(&file)?;
        Ok(Self {
            client: Arc::clone(client),
            file,
            index_offset: header.index_offset,
            description: Description {
                info: Arc::new(header.info),
                content: header.content_hash,
                file_bytes: header.file_len,
            },
            pages: (store, SourceId::next()),
            bytes_read: AtomicU64::new(read),
            quickest_micros: AtomicU64::new(u64::MAX),
        })
    }

    fn page_range(&self, page: u32) -> Range<u64> {
        let count = self.description.info.rset.tile_count();
        let offset =
            |page: u32| self.index_offset + u64::from((page * PAGE_ENTRIES).min(count)) * IndexEntry::BYTES as u64;
        offset(page)..offset(page + 1)
    }

    fn entries(&self, tiles: &[Tile]) -> Vec<Result<IndexEntry>> {
        let (store, id) = &self.pages;
        let numbers: BTreeSet<_> = tiles.iter().map(|tile| tile.number / PAGE_ENTRIES).collect();
        let kept: BTreeMap<_, _> = numbers.iter().filter_map(|&page| Some((page, store.packed(*id, page)?))).collect();
        let lacking = || numbers.iter().copied().filter(|page| !kept.contains_key(page));
        let runs = self.read(lacking().map(|page| self.page_range(page)).collect());
        for page in lacking() {
            runs.get(&self.page_range(page)).iter().for_each(|bytes| store.keep_packed(*id, page, bytes));
        }
        let entry = |tile: &Tile| {
            let page = tile.number / PAGE_ENTRIES;
            let bytes = kept.get(&page).map_or_else(|| runs.get(&self.page_range(page)), |bytes| Ok(bytes))?;
            Ok(IndexEntry::from_bytes(bytes.as_chunks().0[(tile.number % PAGE_ENTRIES) as usize]))
        };
        tiles.iter().map(entry).collect()
    }

    /// Where a payload lies, unless the entry holds it or makes no sense.
    fn payload_range(&self, tile: &Tile, entry: &IndexEntry) -> Option<Range<u64>> {
        let Ok(Payload::Stored { offset, len }) = entry.payload() else { return None };
        let end = offset.checked_add(len).filter(|&end| end <= self.description.file_bytes)?;
        (1..=self.description.info.tile_bytes(tile) as u64).contains(&len).then_some(offset..end)
    }

    /// Reads ranges with as few requests as their gaps allow, several at once.
    fn read(&self, mut ranges: Vec<Range<u64>>) -> Runs {
        ranges.sort_by_key(|range| range.start);
        ranges.dedup_by(|next, run| {
            let joins =
                next.start < run.end || (next.start - run.end <= GAP_BYTES && next.end - run.start <= JOINED_BYTES);
            run.end = if joins { run.end.max(next.end) } else { run.end };
            joins
        });
        Runs(parallel::waiting(&ranges, PARALLEL_REQUESTS, |run| (run.start, self.read_run(run))).into_iter().collect())
    }

    fn read_run(&self, run: &Range<u64>) -> Result<Vec<u8>> {
        let start = Instant::now();
        let bytes = self.file.read(run.clone(), self.description.file_bytes)?;
        self.quickest_micros.fetch_min(start.elapsed().as_micros() as u64, Relaxed);
        self.bytes_read.fetch_add(bytes.len() as u64, Relaxed);
        Ok(bytes)
    }
}

impl PackedSource for HttpTod {
    fn description(&self) -> &Description {
        &self.description
    }

    fn fetch(&self, tiles: &[Tile]) -> Vec<Result<Sealed>> {
        let entries = self.entries(tiles);
        let range_of = |(tile, entry): (_, &Result<_>)| self.payload_range(tile, entry.as_ref().ok()?);
        let runs = self.read(tiles.iter().zip(&entries).filter_map(range_of).collect());
        let pack = |tile: &Tile, entry: IndexEntry| {
            let payload = match (entry.payload()?, self.payload_range(tile, &entry)) {
                (Payload::Inline(bytes), _) => bytes,
                (_, range) => runs.get(&range.ok_or_else(|| Error::corrupt("its index entry is damaged"))?)?,
            };
            self.description.pack_stored(tile, &entry, payload)
        };
        let mut results: Vec<_> = tiles.iter().zip(entries).map(|(tile, entry)| pack(tile, entry?)).collect();
        // A tile's checksum covers the file's hash, so the tiles of a file that was replaced look damaged.
        let is_damage =
            |result: &Result<Sealed>| result.as_ref().is_err_and(|error| error.kind() == ErrorKind::Corrupt);
        if results.iter().any(is_damage) && !self.is_current() {
            let changed = Error::changed();
            results.iter_mut().filter(|result| is_damage(result)).for_each(|result| *result = Err(changed.clone()));
        }
        let count = results.iter().flatten().count() as u64;
        self.client.dialer.counters.count(|all| all.tiles_from_servers += count);
        results
    }

    fn is_current(&self) -> bool {
        match read_header(&self.file) {
            Ok((header, _)) => header.index_offset == self.index_offset && header.info == *self.description.info,
            Err(error) => error.kind() == ErrorKind::Unavailable,
        }
    }

    fn bytes_read(&self) -> u64 {
        self.bytes_read.load(Relaxed)
    }

    fn is_far(&self) -> bool {
        (FAR.as_micros() as u64..u64::MAX).contains(&self.quickest_micros.load(Relaxed))
    }
}

/// The header, and how many bytes were read for it.
fn read_header(file: &HttpFile) -> Result<(Header, u64)> {
    let first = file.fetch(0..format::FIRST_READ_BYTES)?;
    let mut head = first.bytes;
    if !head.starts_with(&format::MAGIC) {
        return Err(Error::unsupported("not a .tod file, which is all that can be read from a URL"));
    }
    let len = Header::len(&head)?;
    if len > head.len() {
        head.extend(file.fetch(head.len() as u64..len as u64)?.bytes);
    }
    let header = Header::parse(head.get(..len).ok_or_else(|| Error::corrupt("the header is truncated"))?)?;
    // No file is longer than this, and below it no offset overflows.
    crate::source::tod::check_len(&header, first.file_len.unwrap_or(header.file_len).min(1 << 62))?;
    Ok((header, head.len() as u64))
}
