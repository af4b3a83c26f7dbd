//! Noticing that the cache is too small for the work.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};

use crate::{ByteSize, Message};

#[derive(Default)]
pub(super) struct ThrashWatch {
    /// The cost of all that was ever loaded, each counted once: a cache of this size would evict nothing.
    distinct: AtomicU64,
    again: AtomicU64,
    warned: AtomicBool,
}

impl ThrashWatch {
    /// Gives the one warning when more has been read again than was read at all.
    pub(super) fn record(&self, cost: usize, again: bool, budget: impl Fn() -> usize) -> Option<Message> {
        if !again {
            self.distinct.fetch_add(cost as u64, Relaxed);
            return None;
        }
        let again = self.again.fetch_add(cost as u64, Relaxed) + cost as u64;
        let distinct = self.distinct.load(Relaxed);
        (again > distinct && !self.warned.swap(true, Relaxed)).then(|| {
            // Index pages take a little room too.
            let enough_mb = (distinct + distinct / 8).div_ceil(1 << 20);
            Message::Warning(format!(
                "the texture cache of {} is too small: {} of tiles were read again; {enough_mb} MB would hold all that \
                 was used so far",
                ByteSize(budget() as u64),
                ByteSize(again),
            ))
        })
    }
}
