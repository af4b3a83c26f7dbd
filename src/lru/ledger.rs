//! The table's accounts: what is used of the budget, and which key is next to go.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::clock::TIME_PER_COST;
use super::page_table::Unmapped;
use super::sync::Arc;

#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Budget {
    pub total: usize,
    /// The most that one value may cost.
    pub largest: usize,
    /// While the values of [`Favour::GREATEST`] cost more than this together, they are the first to go.
    pub favoured: usize,
}

impl Budget {
    /// For so many values that cost 1 each.
    pub(crate) const fn counting(total: usize) -> Self {
        Self { total, largest: 1, favoured: usize::MAX }
    }
}

/// How much longer than others a value is kept: it ages 2^n times as slowly. It still ages, so no kind of value holds
/// room that it has stopped using.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Favour(pub(super) u8);

impl Favour {
    /// A value has this one from its claim to its end, or never.
    pub(crate) const GREATEST: Self = Self(5);

    /// Always less than the greatest.
    pub(crate) fn doublings(count: u8) -> Self {
        Self(count.min(Self::GREATEST.0 - 1))
    }
}

/// A key in a queue, with its favour and its last use as the ledger knows them.
pub(super) struct Queued<K> {
    pub favour: Favour,
    pub last_used: u64,
    pub key: K,
}

/// An evicted value that a reader of a page table may still be in. It counts against the budget until it is freed.
pub(super) struct Retired<V> {
    pub _value: Arc<V>,
    pub cost: usize,
    pub entry: Unmapped,
}

pub(super) struct Ledger<K, V> {
    pub budget: Budget,
    pub used: usize,
    pub peak: usize,
    /// The cost of the values of the greatest favour.
    pub favoured: usize,
    pub retired: Vec<Retired<V>>,
    /// For each favour its ready keys, by the last use that the ledger knows of.
    queues: [BinaryHeap<Reverse<(u64, K)>>; Favour::GREATEST.0 as usize + 1],
}

impl<K: Ord, V> Ledger<K, V> {
    pub(super) fn new(budget: Budget) -> Self {
        Self { budget, used: 0, peak: 0, favoured: 0, retired: Vec::new(), queues: Default::default() }
    }

    pub(super) fn enqueue(&mut self, Queued { favour, last_used, key }: Queued<K>) {
        self.queues[usize::from(favour.0)].push(Reverse((last_used, key)));
    }

    pub(super) fn forget(&mut self, key: &K) {
        self.queues.iter_mut().for_each(|queue| queue.retain(|Reverse((_, queued))| queued != key));
    }

    /// Takes out the key that has aged most.
    pub(super) fn oldest(&mut self, now: u64) -> Option<Queued<K>> {
        let mean_cost = self.used.div_ceil(self.queues.iter().map(BinaryHeap::len).sum::<usize>().max(1));
        let (greatest, mut oldest) = (usize::from(Favour::GREATEST.0), (0, None));
        for (favour, queue) in self.queues.iter().enumerate() {
            // Else a run of hits on all of one kind would make it look newer than any favour can make up for.
            let least_age = TIME_PER_COST * (mean_cost * queue.len()) as u64;
            let age =
                queue.peek().map(|Reverse((used, _))| now.saturating_sub(*used).max(least_age) << (greatest - favour));
            if age > oldest.1 {
                oldest = (favour, age);
            }
        }
        let is_crowded = self.favoured > self.budget.favoured && !self.queues[greatest].is_empty();
        let favour = if is_crowded { greatest } else { oldest.0 };
        self.queues[favour].pop().map(|Reverse((last_used, key))| Queued {
            favour: Favour(favour as u8),
            last_used,
            key,
        })
    }
}
