//! The time that uses are stamped with. It is the cost of all that was ever inserted, so hits only read it.

use std::sync::atomic::Ordering::Relaxed;

use super::sync::{AtomicU16, AtomicU64};

/// How far one unit of cost advances the time. An insertion is stamped in between, so that later hits are newer.
pub(super) const TIME_PER_COST: u64 = 2;
/// The tick changes about this often while the whole budget is inserted.
const TICKS_PER_BUDGET: usize = 64;
/// Ticks run from 1 to this, and then from 1 again.
const LAST_TICK: u64 = u16::MAX as u64;

pub(super) struct Clock {
    time: AtomicU64,
    /// The binary logarithm of a tick's length.
    shift: AtomicU64,
    tick: Tick,
}

/// The time in coarse steps. Every hit reads it, so it has its cache lines to itself.
#[repr(align(128))]
struct Tick(AtomicU16);

impl Clock {
    pub(super) fn new(budget: usize) -> Self {
        let clock = Self { time: AtomicU64::new(0), shift: AtomicU64::new(0), tick: Tick(AtomicU16::new(1)) };
        clock.set_budget(budget);
        clock
    }

    /// Ticks that were noted before are then misread, which upsets the order once.
    pub(super) fn set_budget(&self, budget: usize) {
        let length = (budget / TICKS_PER_BUDGET) as u64 * TIME_PER_COST;
        self.shift.store(length.max(1).ilog2().into(), Relaxed);
    }

    pub(super) fn now(&self) -> u64 {
        self.time.load(Relaxed)
    }

    /// Never 0.
    #[inline(always)]
    pub(super) fn tick(&self) -> u16 {
        self.tick.0.load(Relaxed)
    }

    /// Returns the insertion's stamp. The caller holds the ledger's lock.
    pub(super) fn insert(&self, cost: usize) -> u64 {
        let before = self.time.fetch_add(TIME_PER_COST * cost as u64, Relaxed);
        let tick = ((self.now() >> self.shift.load(Relaxed)) % LAST_TICK + 1) as u16;
        if tick != self.tick() {
            self.tick.0.store(tick, Relaxed);
        }
        before + 1
    }

    /// When the last tick with this number began.
    pub(super) fn time_of(&self, tick: u16) -> u64 {
        let (ticks_ago, shift) =
            ((LAST_TICK + u64::from(self.tick()) - u64::from(tick)) % LAST_TICK, self.shift.load(Relaxed));
        (self.now() >> shift).saturating_sub(ticks_ago) << shift
    }
}
