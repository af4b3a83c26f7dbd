//! The parts of the budget: what threads may keep pinned between lookups, and what compressed tiles may take.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use super::FindTile;
use crate::lru::Budget;

/// One thread keeps at most this part of the budget, so that most of the cache stays in LRU order.
const LARGEST_SHARE: usize = 8;
/// A lookup that never waits has no use for a compressed tile. So while there is a stream, those give way beyond this
/// part of the budget; otherwise they would outlast the tiles in view, and take nearly all of it.
const COMPRESSED_SHARE: usize = 8;

pub(super) struct Leases {
    pub budget: usize,
    /// How many streams use the cache.
    pub streams: usize,
    holders: usize,
    total: usize,
}

impl Leases {
    pub(super) fn new(budget: usize) -> Self {
        Self { budget, streams: 0, holders: 0, total: 0 }
    }

    /// After the budget is lowered, leases that idle threads still hold keep the table larger until they return.
    pub(super) fn table_budget(&self) -> Budget {
        let favoured = if self.streams > 0 { self.budget / COMPRESSED_SHARE } else { usize::MAX };
        Budget { total: self.budget.max(self.total + self.budget / 2), largest: self.budget / 2, favoured }
    }
}

impl FindTile {
    pub(super) fn change_leases<T>(&self, change: impl FnOnce(&mut Leases) -> T) -> T {
        let mut leases = self.leases.lock();
        let before = leases.table_budget();
        let result = change(&mut leases);
        self.budget.store(leases.budget, Relaxed);
        self.share.store(leases.budget / (2 * leases.holders).max(LARGEST_SHARE), Relaxed);
        let after = leases.table_budget();
        if before != after {
            self.table.set_budget(after);
        }
        result
    }
}

/// One thread's right to keep tiles pinned between lookups.
pub(crate) struct Lease {
    cache: Arc<FindTile>,
    bytes: usize,
}

impl Lease {
    pub(crate) fn new(cache: Arc<FindTile>) -> Self {
        cache.change_leases(|leases| leases.holders += 1);
        Self { cache, bytes: 0 }
    }

    #[inline]
    pub(crate) fn cache(&self) -> &FindTile {
        &self.cache
    }

    /// How much the thread may keep, after asking for more if `wanted` is past it. If that is less than before, the
    /// thread unpins down to it and then calls [`Self::settle`].
    #[inline]
    pub(crate) fn allowance(&mut self, wanted: usize) -> usize {
        let share = self.cache.share.load(Relaxed);
        if wanted > self.bytes && share > self.bytes {
            let more = (2 * wanted).min(share) - self.bytes;
            self.bytes += self.cache.change_leases(|leases| {
                let granted = more.min((leases.budget / 2).saturating_sub(leases.total));
                leases.total += granted;
                granted
            });
        }
        self.bytes.min(share)
    }

    /// Gives back what is beyond `allowance`.
    #[inline]
    pub(crate) fn settle(&mut self, allowance: usize) {
        if allowance < self.bytes {
            self.cache.change_leases(|leases| leases.total -= self.bytes - allowance);
            self.bytes = allowance;
        }
    }
}

impl Drop for Lease {
    fn drop(&mut self) {
        self.settle(0);
        self.cache.change_leases(|leases| leases.holders -= 1);
    }
}
