//! Hazard pointers (Michael, 2004): a reader says what it is about to read, and nothing that a reader has named is freed.
//!
//! A hazard here names a place in a page table and not the address found there, so it can be set before the address is
//! loaded and needs no second look. The reader sets it, takes a fence and loads. The evictor clears the place, takes a
//! fence and collects the hazards. Either the reader finds the place empty, or the evictor sees the hazard.
#![allow(unsafe_code)]

use std::ptr::null_mut;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use super::sync::{AtomicBool, AtomicPtr, AtomicU64, Fences, registry};

const NOTHING: u64 = 0;

/// Each is on cache lines of its own, which only its thread writes.
#[repr(align(128))]
struct Record {
    name: AtomicU64,
    is_taken: AtomicBool,
    next: Option<&'static Record>,
}

/// All records. They are reused and never freed, so the list needs no lock, and a `fork` cannot leave one held.
pub(super) struct Registry {
    first: AtomicPtr<Record>,
}

impl Registry {
    pub(super) const fn new() -> Self {
        Self { first: AtomicPtr::new(null_mut()) }
    }

    fn first(&self) -> Option<&'static Record> {
        // SAFETY: only leaked records are stored here.
        unsafe { self.first.load(Acquire).as_ref() }
    }

    fn records(&self) -> impl Iterator<Item = &'static Record> {
        std::iter::successors(self.first(), |record| record.next)
    }

    #[cfg_attr(test, allow(dead_code, reason = "the model check has no fork"))]
    pub(super) fn clear(&self) {
        self.records().for_each(|record| record.name.store(NOTHING, Relaxed));
    }

    fn take(&self) -> &'static Record {
        loop {
            if let Some(free) = self.records().find(|record| !record.is_taken.swap(true, Acquire)) {
                return free;
            }
            let next = self.first();
            let record = Record { name: AtomicU64::new(NOTHING), is_taken: AtomicBool::new(true), next };
            let (old, new) = (next.map_or(std::ptr::null(), std::ptr::from_ref), Box::into_raw(Box::new(record)));
            if self.first.compare_exchange(old.cast_mut(), new, Release, Relaxed).is_ok() {
                // SAFETY: it is never freed.
                return unsafe { &*new };
            }
            // SAFETY: it was not published.
            drop(unsafe { Box::from_raw(new) });
        }
    }
}

/// One thread's hazard pointer. The thread must clear it before it waits for room or goes idle.
pub(crate) struct Hazard {
    record: &'static Record,
    fences: Fences,
}

impl Hazard {
    pub(crate) fn new() -> Self {
        Self { record: registry().take(), fences: Fences::new() }
    }

    /// Gives up what was named before.
    #[inline(always)]
    pub(super) fn set(&mut self, name: u64) {
        self.record.name.store(name, Release);
        self.fences.light();
    }

    #[inline(always)]
    pub(crate) fn clear(&mut self) {
        self.record.name.store(NOTHING, Release);
    }
}

impl Drop for Hazard {
    fn drop(&mut self) {
        self.clear();
        self.record.is_taken.store(false, Release);
    }
}

/// The names that are in use. A place that was cleared before this call, and is not among them, has no reader.
pub(super) fn names_in_use() -> Vec<u64> {
    Fences::new().heavy();
    registry().records().map(|record| record.name.load(Acquire)).filter(|&name| name != NOTHING).collect()
}
