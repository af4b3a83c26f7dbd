//! A two-level array from a value's index to its address, in front of the hash.
//!
//! Any thread reads it under a [`Hazard`]. Only the holder of the ledger's lock changes it, as values come and go, so it
//! always has just the values that the hash has. A page exists while it maps something.
#![allow(unsafe_code)]

use std::ops::RangeInclusive;
use std::ptr::{NonNull, null_mut};
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use super::clock::Clock;
use super::hazard::Hazard;
use super::sync::{Arc, AtomicPtr, AtomicU64, AtomicUsize, Mutex};

const PAGE_ENTRIES: usize = 64;
/// Values with higher indices are found only through the hash, so that no directory is larger than 8 MB.
const MOST_PAGES: usize = 1 << 20;
/// An entry has the address above this many bits, and the tick of the last use in them. It is 0 where nothing is mapped.
const TICK_BITS: u32 = 16;

struct Page([AtomicU64; PAGE_ENTRIES]);

/// Its memory grows with the highest index that was ever mapped, so give the commonest values the lowest.
pub(crate) struct PageTable {
    /// The first element of the newest directory, and a length that it has at least.
    directory: AtomicPtr<AtomicPtr<Page>>,
    pages: AtomicUsize,
    clock: Arc<Clock>,
    /// What a hazard calls index 0. Two places with one name only keep each other a little longer.
    first_name: u64,
    /// A reader may still be in an older directory, so all are kept. Each is at least twice as long as the last.
    directories: Mutex<Vec<Vec<AtomicPtr<Page>>>>,
}

/// A place in a page table, and the address that belongs there.
pub(crate) struct Mapping {
    pub table: Arc<PageTable>,
    pub index: u32,
    pub address: NonNull<u8>,
}

/// A value's entry, for as long as it is in the hash.
pub(super) struct Mapped {
    table: Arc<PageTable>,
    index: usize,
}

/// An entry that was cleared, and its page if that was the last. Keep it and the value while a hazard has one of `names`.
pub(super) struct Unmapped {
    pub names: RangeInclusive<u64>,
    /// Not a `Box`, which would claim that no reader is in it.
    page: Option<NonNull<Page>>,
}

// SAFETY: it owns the page, which holds only atomics.
unsafe impl Send for Unmapped {}

impl PageTable {
    pub(super) fn new(clock: Arc<Clock>, serial: u64) -> Self {
        let (directory, pages) = (AtomicPtr::new(null_mut()), AtomicUsize::new(0));
        Self { directory, pages, clock, first_name: serial << 32 | 1 << 63, directories: Mutex::default() }
    }

    /// The address of a value, which stays good until the hazard is next used, and as long as the table of values lives.
    ///
    /// The first hit in each tick of the clock notes that tick. The clock stands still while nothing is inserted, so warm
    /// hits write only the thread's own hazard.
    #[inline(always)]
    pub(crate) fn get(&self, hazard: &mut Hazard, index: u32) -> Option<NonNull<u8>> {
        hazard.set(self.first_name | u64::from(index));
        let entry = self.entry(index as usize)?;
        let (bits, tick) = (entry.load(Acquire), self.clock.tick());
        if bits as u16 != tick {
            std::hint::cold_path();
            if bits == 0 {
                return None;
            }
            // It fails if another thread has stamped or cleared the entry, which is as good.
            entry.compare_exchange(bits, bits >> TICK_BITS << TICK_BITS | u64::from(tick), Relaxed, Relaxed).ok();
        }
        // SAFETY: an entry that is not 0 has the address of a `Mapping`.
        Some(unsafe { NonNull::new_unchecked(std::ptr::with_exposed_provenance_mut((bits >> TICK_BITS) as usize)) })
    }

    /// The caller has set a hazard for the index, or holds the ledger's lock.
    #[inline(always)]
    fn entry(&self, index: usize) -> Option<&AtomicU64> {
        let page = self.page(index)?.load(Acquire);
        // SAFETY: a page is freed only after it has left the directory and no hazard names any of its indices.
        unsafe { page.as_ref() }.map(|page| &page.0[index % PAGE_ENTRIES])
    }

    #[inline(always)]
    fn page(&self, index: usize) -> Option<&AtomicPtr<Page>> {
        let page = index / PAGE_ENTRIES;
        // SAFETY: a directory is published before its length, and lives as long as the table.
        (page < self.pages.load(Acquire)).then(|| unsafe { &*self.directory.load(Acquire).add(page) })
    }

    fn grow(&self, pages: usize) {
        let mut directories = self.directories.lock();
        let old = |page: usize| self.page(page * PAGE_ENTRIES).map_or(null_mut(), |page| page.load(Relaxed));
        let directory: Vec<_> = (0..pages.next_power_of_two()).map(|page| AtomicPtr::new(old(page))).collect();
        self.directory.store(directory.as_ptr().cast_mut(), Release);
        self.pages.store(directory.len(), Release);
        directories.push(directory);
    }
}

impl Drop for PageTable {
    fn drop(&mut self) {
        let pages = (0..self.pages.load(Relaxed)).filter_map(|page| self.page(page * PAGE_ENTRIES));
        pages.for_each(|page| drop(Unmapped { names: 0..=0, page: NonNull::new(page.load(Relaxed)) }));
    }
}

impl Mapping {
    /// Publishes the address, unless it or the index is too high for the table.
    pub(super) fn map(self) -> Option<Mapped> {
        let Self { table, index, address } = self;
        let (index, address) = (index as usize, address.as_ptr().expose_provenance() as u64);
        if index >= MOST_PAGES * PAGE_ENTRIES || address.leading_zeros() < TICK_BITS {
            return None;
        }
        if table.page(index).is_none() {
            table.grow(index / PAGE_ENTRIES + 1);
        }
        if table.entry(index).is_none() {
            let page = Page(std::array::from_fn(|_| AtomicU64::new(0)));
            table.page(index)?.store(Box::into_raw(Box::new(page)), Release);
        }
        table.entry(index)?.store(address << TICK_BITS | u64::from(table.clock.tick()), Release);
        Some(Mapped { table, index })
    }
}

impl Mapped {
    /// When it was last found in the page table, to within a tick.
    pub(super) fn last_used(&self) -> u64 {
        self.table.entry(self.index).map_or(0, |entry| self.table.clock.time_of(entry.load(Relaxed) as u16))
    }

    pub(super) fn unmap(self) -> Unmapped {
        let Self { table, index } = self;
        let (first, name) = (index - index % PAGE_ENTRIES, |index: usize| table.first_name | index as u64);
        table.entry(index).inspect(|entry| entry.store(0, Release));
        let mut entries = (first..first + PAGE_ENTRIES).filter_map(|index| table.entry(index));
        if entries.any(|entry| entry.load(Relaxed) != 0) {
            return Unmapped { names: name(index)..=name(index), page: None };
        }
        let page = table.page(index).and_then(|page| NonNull::new(page.swap(null_mut(), Release)));
        Unmapped { names: name(first)..=name(first + PAGE_ENTRIES - 1), page }
    }
}

impl Drop for Unmapped {
    fn drop(&mut self) {
        // SAFETY: it came from a box in `Mapping::map`, and neither a directory that is in use nor a reader has it.
        self.page.into_iter().for_each(|page| drop(unsafe { Box::from_raw(page.as_ptr()) }));
    }
}
