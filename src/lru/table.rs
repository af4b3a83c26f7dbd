//! # Ownership and threads
//!
//! - A [`Pin`] keeps its value in the table. Pins are made only under the map's shard lock and eviction checks for
//!   them under the same lock, so an evicted value is really freed and `used` is the truth.
//! - Room is reserved before a value is made, so `used` never passes the budget.
//! - One thread holds the [`Claim`] on an absent key. Those that want that key wait for it; nobody else does.
//! - A thread that finds no room waits for a pin to go. So that this ends, pins that are held while waiting or idle
//!   must leave room for [`Budget::largest`], and every pin goes back through [`Lru::unpin`].
//! - A value that only its maker uses stays out of the table, in [lent](Lru::lend) room. It counts as pinned.
//! - Locks nest as claim, then ledger, then shard.
//!
//! A hit takes only its shard's read lock. It stamps the value with the clock, and the ledger's queue learns of the
//! stamp when the value comes up for eviction.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::Deref;
use std::sync::atomic::AtomicU8;
use std::sync::atomic::Ordering::{Relaxed, SeqCst};

use super::sync::{Arc, AtomicU64, AtomicUsize, Condvar, Entry, Map, Mutex, fence};

/// How far an insertion advances the clock.
const TICKS: u64 = 2;

pub(crate) struct Lru<V: ?Sized> {
    map: Map<Slot<V>>,
    ledger: Mutex<Ledger>,
    room_freed: Condvar,
    waiting_for_room: AtomicUsize,
    /// Advances with each insertion, so that hits only read it.
    clock: AtomicU64,
}

enum Slot<V: ?Sized> {
    Ready { value: Arc<V>, cost: usize, last_used: AtomicU64, favour: AtomicU8 },
    Claimed(Arc<Gate>),
}

/// Opens when a claim ends, however it ends.
#[derive(Default)]
struct Gate {
    open: Mutex<bool>,
    opened: Condvar,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Budget {
    pub total: usize,
    /// The most that one value may cost: what pins that are held for long are sure to leave free.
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
#[derive(Clone, Copy, Default, PartialEq)]
pub(crate) struct Favour(usize);

impl Favour {
    const MOST: usize = 4;

    /// A value has this one from its claim to its end, or never.
    pub(crate) const GREATEST: Self = Self(Self::MOST);

    /// Always less than the greatest.
    pub(crate) fn doublings(count: usize) -> Self {
        Self(count.min(Self::MOST - 1))
    }
}

/// A value costs more than the budget can ever give it.
#[derive(Debug)]
pub(crate) struct TooLarge;

struct Ledger {
    budget: Budget,
    used: usize,
    peak: usize,
    /// The cost of the values of the greatest favour.
    favoured: usize,
    /// For each favour its ready keys, by the last use that the ledger knows of.
    queues: [BinaryHeap<Reverse<(u64, u64)>>; Favour::MOST + 1],
}

impl Ledger {
    fn enqueue(&mut self, favour: Favour, last_used: u64, key: u64) {
        self.queues[favour.0].push(Reverse((last_used, key)));
    }

    /// Frees the room of a value that has left the map.
    fn release(&mut self, cost: usize, favour: &AtomicU8) {
        self.used -= cost;
        self.favoured -= if usize::from(favour.load(Relaxed)) == Favour::MOST { cost } else { 0 };
    }

    /// Takes out the key that has aged most, and gives it after its favour and its last use.
    fn oldest(&mut self, now: u64) -> Option<(Favour, u64, u64)> {
        let mut oldest = (0, None);
        for (favour, queue) in self.queues.iter().enumerate() {
            // Else a run of hits on all of one kind would make it look newer than any favour can make up for.
            let least_age = TICKS * queue.len() as u64;
            let age = queue.peek().map(|Reverse((used, _))| (now - used).max(least_age) << (Favour::MOST - favour));
            if age > oldest.1 {
                oldest = (favour, age);
            }
        }
        let is_crowded = self.favoured > self.budget.favoured && !self.queues[Favour::MOST].is_empty();
        let favour = if is_crowded { Favour::MOST } else { oldest.0 };
        self.queues[favour].pop().map(|Reverse((last_used, key))| (Favour(favour), last_used, key))
    }
}

/// A value that cannot be evicted.
pub(crate) struct Pin<V: ?Sized>(Arc<V>);

impl<V: ?Sized> Pin<V> {
    /// A value in room that [`Lru::lend`] gave.
    pub(crate) fn lent(value: Arc<V>) -> Self {
        Self(value)
    }

    /// The table shares every other pinned value.
    #[inline]
    pub(crate) fn is_lent(&self) -> bool {
        Arc::strong_count(&self.0) == 1
    }
}

impl<V: ?Sized> Deref for Pin<V> {
    type Target = V;

    #[inline]
    fn deref(&self) -> &V {
        &self.0
    }
}

pub(crate) enum Found<'a, V: ?Sized> {
    Present(Pin<V>),
    Absent(Claim<'a, V>),
}

/// The duty to make an absent value. Dropping it unfilled lets the next thread try.
pub(crate) struct Claim<'a, V: ?Sized> {
    table: &'a Lru<V>,
    key: u64,
    gate: Arc<Gate>,
    favour: Favour,
    reserved: usize,
    filled: bool,
}

impl<V: ?Sized> Lru<V> {
    pub(crate) fn new(budget: Budget) -> Self {
        Self {
            map: Map::default(),
            ledger: Mutex::new(Ledger { budget, used: 0, peak: 0, favoured: 0, queues: Default::default() }),
            room_freed: Condvar::new(),
            waiting_for_room: AtomicUsize::new(0),
            clock: AtomicU64::new(0),
        }
    }

    /// The cost of what the table holds now, and the most that it ever held.
    pub(crate) fn usage(&self) -> (usize, usize) {
        let ledger = self.ledger.lock();
        (ledger.used, ledger.peak)
    }

    /// A smaller budget holds from the next insertion on, and at once for all that is not pinned.
    pub(crate) fn set_budget(&self, budget: Budget) {
        let mut ledger = self.ledger.lock();
        ledger.budget = budget;
        self.evict_for(&mut ledger, 0, &mut None);
        self.room_freed.notify_all();
    }

    /// The value, if it is ready.
    #[inline]
    pub(crate) fn get(&self, key: u64) -> Option<Pin<V>> {
        let slot = self.map.get(&key)?;
        let Slot::Ready { value, last_used, .. } = &*slot else { return None };
        let now = self.clock.load(Relaxed);
        if last_used.load(Relaxed) != now {
            last_used.store(now, Relaxed);
        }
        Some(Pin(Arc::clone(value)))
    }

    /// Whether the value is ready. Asking is not a use.
    pub(crate) fn contains(&self, key: u64) -> bool {
        self.map.get(&key).is_some_and(|slot| matches!(*slot, Slot::Ready { .. }))
    }

    /// Changes the favour of a ready value, which is not the greatest, to so many [doublings](Favour::doublings). The
    /// ledger learns of it as it does of a use.
    pub(crate) fn favour(&self, key: u64, doublings: usize) {
        if let Some(Slot::Ready { favour, .. }) = self.map.get(&key).as_deref() {
            favour.store(Favour::doublings(doublings).0 as u8, Relaxed);
        }
    }

    /// The value, or the claim on it. Waits while another thread holds the claim.
    pub(crate) fn get_or_claim(&self, key: u64) -> Found<'_, V> {
        loop {
            match self.claim_or_gate(key) {
                Ok(found) => return found,
                Err(gate) => {
                    let mut open = gate.open.lock();
                    while !*open {
                        gate.opened.wait(&mut open);
                    }
                }
            }
        }
    }

    /// The claim, unless the value is ready or another thread is making it.
    pub(crate) fn try_claim(&self, key: u64) -> Option<Claim<'_, V>> {
        match self.claim_or_gate(key).ok()? {
            Found::Absent(claim) => return Some(claim),
            Found::Present(pin) => self.unpin(pin),
        }
        None
    }

    /// Keeps a value if that takes no waiting, for a caller that can do without.
    pub(crate) fn offer(&self, key: u64, cost: usize, favour: Favour, make: impl FnOnce() -> Arc<V>) {
        if let Some(mut claim) = self.try_claim(key)
            && claim.try_reserve(cost).is_some()
        {
            claim.favour(favour);
            self.unpin(claim.fill(make()));
        }
    }

    /// Waits for room, until [`Self::repay`]. Returns an evicted value of the same cost, if there was one, whose
    /// memory can serve again.
    pub(crate) fn lend(&self, cost: usize) -> Result<Option<Arc<V>>, TooLarge> {
        let mut spare = None;
        let mut ledger = self.ledger.lock();
        if !self.take_room(&mut ledger, cost, &mut spare) {
            self.waiting_for_room.fetch_add(1, Relaxed);
            fence(SeqCst);
            while cost <= ledger.budget.largest && !self.take_room(&mut ledger, cost, &mut spare) {
                spare = None;
                self.room_freed.wait(&mut ledger);
            }
            self.waiting_for_room.fetch_sub(1, Relaxed);
        }
        if cost <= ledger.budget.largest { Ok(spare) } else { Err(TooLarge) }
    }

    /// Takes back lent room, once its value is gone.
    pub(crate) fn repay(&self, cost: usize) {
        self.ledger.lock().used -= cost;
        self.room_freed.notify_all();
    }

    #[inline]
    pub(crate) fn unpin(&self, pin: Pin<V>) {
        drop(pin);
        // Pairs with the fence in `lend`: either the waiter sees the pin gone, or this thread sees the waiter.
        fence(SeqCst);
        if self.waiting_for_room.load(Relaxed) > 0 {
            let _ledger = self.ledger.lock();
            self.room_freed.notify_all();
        }
    }

    /// Evicts one key now, unless it is pinned.
    pub(crate) fn evict(&self, key: u64) {
        let mut ledger = self.ledger.lock();
        let idle = |_: &u64, slot: &Slot<V>| matches!(slot, Slot::Ready { value, .. } if Arc::strong_count(value) == 1);
        if let Some((_, Slot::Ready { value, cost, favour, .. })) = self.map.remove_if(&key, idle) {
            drop(value);
            ledger.release(cost, &favour);
            ledger.queues.iter_mut().for_each(|queue| queue.retain(|&Reverse((_, queued))| queued != key));
            self.room_freed.notify_all();
        }
    }

    fn claim_or_gate(&self, key: u64) -> Result<Found<'_, V>, Arc<Gate>> {
        match self.map.entry(key) {
            Entry::Occupied(entry) => match entry.get() {
                Slot::Ready { value, .. } => Ok(Found::Present(Pin(Arc::clone(value)))),
                Slot::Claimed(gate) => Err(Arc::clone(gate)),
            },
            Entry::Vacant(entry) => {
                let gate = Arc::new(Gate::default());
                entry.insert(Slot::Claimed(Arc::clone(&gate)));
                Ok(Found::Absent(Claim {
                    table: self,
                    key,
                    gate,
                    favour: Favour::default(),
                    reserved: 0,
                    filled: false,
                }))
            }
        }
    }

    fn take_room(&self, ledger: &mut Ledger, cost: usize, spare: &mut Option<Arc<V>>) -> bool {
        let fits = cost <= ledger.budget.largest && self.evict_for(ledger, cost, spare);
        if fits {
            ledger.used += cost;
            ledger.peak = ledger.peak.max(ledger.used);
        }
        fits
    }

    /// Evicts until `cost` fits, if it can. An evicted value of the same cost is left in `spare`.
    fn evict_for(&self, ledger: &mut Ledger, cost: usize, spare: &mut Option<Arc<V>>) -> bool {
        let (now, mut pinned) = (self.clock.load(Relaxed), Vec::new());
        while ledger.used + cost > ledger.budget.total {
            let Some((queued_favour, queued_use, key)) = ledger.oldest(now) else { break };
            let evicted = self.map.remove_if(&key, |_, slot| {
                let Slot::Ready { value, last_used, favour, .. } = slot else { return false };
                let (last_used, favour) = (last_used.load(Relaxed), Favour(favour.load(Relaxed).into()));
                if Arc::strong_count(value) > 1 {
                    pinned.push((favour, key));
                } else if last_used > queued_use || favour.0 > queued_favour.0 {
                    ledger.enqueue(favour, last_used, key);
                } else {
                    return true;
                }
                false
            });
            if let Some((_, Slot::Ready { value, cost: freed, favour, .. })) = evicted {
                ledger.release(freed, &favour);
                if freed == cost {
                    *spare = Some(value);
                }
            }
        }
        pinned.into_iter().for_each(|(favour, key)| ledger.enqueue(favour, now, key));
        ledger.used + cost <= ledger.budget.total
    }
}

impl<V: ?Sized> Claim<'_, V> {
    pub(crate) fn favour(&mut self, favour: Favour) {
        self.favour = favour;
    }

    /// Waits for the value's room, as [`Lru::lend`] does.
    pub(crate) fn reserve(&mut self, cost: usize) -> Result<Option<Arc<V>>, TooLarge> {
        self.table.lend(cost).inspect(|_| self.reserved += cost)
    }

    /// [`Self::reserve`], if that takes no waiting.
    pub(crate) fn try_reserve(&mut self, cost: usize) -> Option<Option<Arc<V>>> {
        let mut spare = None;
        let fits = self.table.take_room(&mut self.table.ledger.lock(), cost, &mut spare);
        self.reserved += if fits { cost } else { 0 };
        fits.then_some(spare)
    }

    /// Publishes the value that room was reserved for.
    pub(crate) fn fill(mut self, value: Arc<V>) -> Pin<V> {
        let table = self.table;
        let pin = Pin(Arc::clone(&value));
        let mut ledger = table.ledger.lock();
        // Hits from now on get a later stamp than this value has.
        let now = table.clock.fetch_add(TICKS, Relaxed) + 1;
        let (last_used, favour) = (AtomicU64::new(now), AtomicU8::new(self.favour.0 as u8));
        table.map.insert(self.key, Slot::Ready { value, cost: self.reserved, last_used, favour });
        ledger.enqueue(self.favour, now, self.key);
        ledger.favoured += if self.favour == Favour::GREATEST { self.reserved } else { 0 };
        self.filled = true;
        pin
    }
}

impl<V: ?Sized> Drop for Claim<'_, V> {
    fn drop(&mut self) {
        if !self.filled {
            self.table.map.remove(&self.key);
            self.table.repay(self.reserved);
        }
        *self.gate.open.lock() = true;
        self.gate.opened.notify_all();
    }
}
