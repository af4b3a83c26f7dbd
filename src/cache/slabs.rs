//! The cache's memory: a few large slabs, on huge pages where the system gives them.
//!
//! Huge pages spare an unordered lookup a miss in the TLB. And since all threads share the slabs, the resident memory
//! is the budget, where `malloc` would keep a pool of freed tiles for each thread.
#![allow(unsafe_code)]

use std::collections::{BTreeMap, BTreeSet};
use std::ops::{Deref, DerefMut, Range};
use std::ptr::NonNull;
use std::sync::Arc;

use memmap2::MmapMut;
use parking_lot::Mutex;

const CACHE_LINE: usize = 64;
const HUGE_PAGE: usize = 2 << 20;
/// Each slab is half as large as all before it together, up to this.
const LARGEST_SLAB: usize = 64 << 20;
/// The TLB covers much of a smaller cache as it is, and in a virtual machine huge pages are slow to come by.
const LEAST_FOR_HUGE_PAGES: usize = 32 << 20;

#[derive(Clone)]
pub(super) struct Slabs(Arc<Mutex<State>>);

#[derive(Default)]
struct State {
    /// By their first addresses. No two touch, so a gap never spans two.
    slabs: BTreeMap<usize, Slab>,
    mapped: usize,
    limit: usize,
    /// The lengths of the free gaps by their addresses, and the same gaps by their lengths.
    gaps: BTreeMap<usize, usize>,
    by_length: BTreeSet<(usize, usize)>,
}

struct Slab {
    map: MmapMut,
    len: usize,
}

/// Whether an allocation may take the slabs past their limit.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Growth {
    WithinLimit,
    /// The pages of all gaps then go back to the system, so the resident memory still keeps to the limit.
    Unlimited,
}

/// Bytes in a slab, which hold anything at first. Their address never changes.
pub(crate) struct Bytes {
    start: NonNull<u8>,
    len: usize,
    slabs: Slabs,
}

// SAFETY: it owns its bytes, as a box does.
unsafe impl Send for Bytes {}
// SAFETY: as above.
unsafe impl Sync for Bytes {}

impl Slabs {
    pub(super) fn new(limit: usize) -> Self {
        let slabs = Self(Arc::default());
        slabs.set_limit(limit);
        slabs
    }

    pub(super) fn set_limit(&self, limit: usize) {
        let mut state = self.0.lock();
        state.limit = limit.checked_next_multiple_of(HUGE_PAGE).unwrap_or(limit);
        state.release_gaps();
    }

    /// The smallest gap that fits. `None` if there is none, and no slab may or can be added.
    pub(super) fn allocate(&self, len: usize, growth: Growth) -> Option<Bytes> {
        let (mut state, size) = (self.0.lock(), size_for(len));
        let fitting = state.by_length.range((size, 0)..).next().map(|&(len, start)| start..start + len);
        let gap = fitting.inspect(|gap| state.remove_gap(gap)).or_else(|| state.add_slab(size, growth))?;
        state.add_gap(gap.start + size..gap.end);
        let start = NonNull::new(std::ptr::with_exposed_provenance_mut(gap.start))?;
        Some(Bytes { start, len, slabs: self.clone() })
    }
}

fn size_for(len: usize) -> usize {
    len.max(1).next_multiple_of(CACHE_LINE)
}

impl State {
    fn add_gap(&mut self, gap: Range<usize>) {
        if !gap.is_empty() {
            self.gaps.insert(gap.start, gap.len());
            self.by_length.insert((gap.len(), gap.start));
        }
    }

    fn remove_gap(&mut self, gap: &Range<usize>) {
        self.gaps.remove(&gap.start);
        self.by_length.remove(&(gap.len(), gap.start));
    }

    fn add_slab(&mut self, least: usize, growth: Growth) -> Option<Range<usize>> {
        let (room, least) = (self.limit.saturating_sub(self.mapped), least.next_multiple_of(HUGE_PAGE));
        if room < least && growth == Growth::WithinLimit {
            return None;
        }
        let len = (self.mapped / 2).min(LARGEST_SLAB).next_multiple_of(HUGE_PAGE).min(room).max(least);
        let mut map = MmapMut::map_anon(len + HUGE_PAGE).ok()?;
        let first = map.as_mut_ptr().expose_provenance();
        let start = first.next_multiple_of(HUGE_PAGE);
        self.mapped += len;
        if (LEAST_FOR_HUGE_PAGES.max(self.mapped)..).contains(&self.limit) {
            pages::prefer_huge(&map, start - first..start - first + len);
        }
        self.slabs.insert(start, Slab { map, len });
        self.release_gaps();
        Some(start..start + len)
    }

    fn free(&mut self, mut gap: Range<usize>) {
        let before = self.gaps.range(..gap.start).next_back().map(|(&start, &len)| start..start + len);
        let after = self.gaps.get(&gap.end).map(|len| gap.end..gap.end + len);
        for neighbour in before.filter(|before| before.end == gap.start).into_iter().chain(after) {
            self.remove_gap(&neighbour);
            gap = gap.start.min(neighbour.start)..gap.end.max(neighbour.end);
        }
        self.add_gap(gap.clone());
        self.release(gap);
    }

    fn release_gaps(&mut self) {
        if self.mapped > self.limit {
            self.gaps.clone().into_iter().for_each(|(start, len)| self.release(start..start + len));
        }
    }

    /// Gives a gap's pages back to the system, if the slabs are past their limit.
    fn release(&mut self, gap: Range<usize>) {
        let slab = self.slabs.range(..=gap.start).next_back().filter(|_| self.mapped > self.limit);
        let Some((&start, Slab { map, len })) = slab else { return };
        if gap.len() == *len {
            self.mapped -= gap.len();
            self.remove_gap(&gap);
            self.slabs.remove(&start);
        } else {
            let first = map.as_ptr().addr();
            // SAFETY: no `Bytes` lie in a gap.
            unsafe { pages::discard(map, gap.start - first..gap.end - first) };
        }
    }
}

#[cfg(target_os = "linux")]
mod pages {
    use std::ops::Range;

    use memmap2::{Advice, MmapMut, UncheckedAdvice};

    pub(super) fn prefer_huge(map: &MmapMut, bytes: Range<usize>) {
        map.advise_range(Advice::HugePage, bytes.start, bytes.len()).ok();
    }

    /// The whole pages among these bytes become zeros, so nothing may refer to them.
    pub(super) unsafe fn discard(map: &MmapMut, bytes: Range<usize>) {
        let page = rustix::param::page_size();
        let whole = bytes.start.next_multiple_of(page)..bytes.end / page * page;
        if !whole.is_empty() {
            // SAFETY: the caller's contract is the same.
            unsafe { map.unchecked_advise_range(UncheckedAdvice::DontNeed, whole.start, whole.len()).ok() };
        }
    }
}

#[cfg(not(target_os = "linux"))]
mod pages {
    pub(super) fn prefer_huge(_: &memmap2::MmapMut, _: std::ops::Range<usize>) {}

    pub(super) unsafe fn discard(_: &memmap2::MmapMut, _: std::ops::Range<usize>) {}
}

impl Bytes {
    pub(crate) fn address(&self) -> NonNull<u8> {
        self.start
    }
}

impl Deref for Bytes {
    type Target = [u8];

    #[inline]
    fn deref(&self) -> &[u8] {
        // SAFETY: it owns these bytes of a slab that it keeps mapped, and a new mapping starts as zeros.
        unsafe { std::slice::from_raw_parts(self.start.as_ptr(), self.len) }
    }
}

impl DerefMut for Bytes {
    fn deref_mut(&mut self) -> &mut [u8] {
        // SAFETY: as in `deref`.
        unsafe { std::slice::from_raw_parts_mut(self.start.as_ptr(), self.len) }
    }
}

impl Drop for Bytes {
    fn drop(&mut self) {
        let start = self.start.addr().get();
        self.slabs.0.lock().free(start..start + size_for(self.len));
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::testing::seeded(20))]

        #[test]
        fn allocations_keep_their_bytes_and_freed_slabs_come_together_again(
            steps in prop::collection::vec((0usize..300_000, any::<prop::sample::Index>(), any::<bool>()), 200),
        ) {
            let (slabs, mut live) = (Slabs::new(HUGE_PAGE), Vec::<(u8, Bytes)>::new());
            for (mark, (len, victim, frees)) in (1..).zip(steps) {
                let mut bytes = slabs.allocate(len, Growth::Unlimited).unwrap();
                bytes.fill(mark);
                live.push((mark, bytes));
                if frees {
                    live.swap_remove(victim.index(live.len()));
                }
            }
            prop_assert!(live.iter().all(|(mark, bytes)| bytes.iter().all(|byte| byte == mark)));
            drop(live);
            prop_assert_eq!(slabs.0.lock().mapped, HUGE_PAGE);
            let whole = slabs.allocate(HUGE_PAGE, Growth::WithinLimit);
            prop_assert!(whole.is_some() && slabs.allocate(1, Growth::WithinLimit).is_none());
        }
    }
}
