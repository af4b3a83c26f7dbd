//! # Ownership and threads
//!
//! - A [`Pin`] keeps its value in the table. Pins are made only under the map's shard lock, and eviction checks for
//!   them under the same lock.
//! - A hazard keeps a value's memory, but not its place. An evicted value that was in a page table is retired: it
//!   counts until no hazard names it, and is then freed. So `used` is the truth.
//! - Room is reserved before a value is made, so `used` never passes the budget.
//! - One thread holds the [`Claim`] on an absent key. Those that want that key wait for it; nobody else does.
//! - A thread that finds no room waits for a pin or a hazard to go. So that this ends, a thread holds neither while it
//!   waits for room or is idle, and every pin goes back through [`Lru::unpin`].
//! - Locks nest as claim, then ledger, then shard.
//!
//! A hit stamps the value with the clock, and the ledger learns of the stamp when the value comes up for eviction.

use std::hash::Hash;
use std::ops::Deref;
use std::sync::atomic::AtomicU8;
use std::sync::atomic::Ordering::{Relaxed, SeqCst};

use super::clock::Clock;
use super::hazard;
use super::ledger::{Budget, Favour, Ledger, Queued, Retired};
use super::page_table::{Mapped, Mapping, PageTable};
use super::sync::{Arc, AtomicU64, AtomicUsize, Condvar, Entry, Map, Mutex, fence, yield_now};

/// Collecting the hazards interrupts every running thread, so eviction frees this part of the budget in advance.
const RETIRED_TOGETHER: usize = 64;
/// A cost beyond which that saves nothing worth the room.
const MOST_RETIRED_TOGETHER: usize = 4 << 20;

pub(crate) struct Lru<K, V> {
    map: Map<K, Slot<V>>,
    ledger: Mutex<Ledger<K, V>>,
    room_freed: Condvar,
    waiting_for_room: AtomicUsize,
    clock: Arc<Clock>,
}

enum Slot<V> {
    Ready(Ready<V>),
    Claimed(Arc<Gate>),
}

struct Ready<V> {
    value: Arc<V>,
    cost: usize,
    /// The last hit in the hash.
    last_used: AtomicU64,
    favour: AtomicU8,
    mapped: Option<Mapped>,
}

/// Opens when a claim ends, however it ends.
#[derive(Default)]
struct Gate {
    open: Mutex<bool>,
    opened: Condvar,
}

/// A value costs more than the budget can ever give it.
#[derive(Debug)]
pub(crate) struct TooLarge;

/// A value that cannot be evicted.
pub(crate) struct Pin<V>(Arc<V>);

impl<V> Deref for Pin<V> {
    type Target = V;

    #[inline]
    fn deref(&self) -> &V {
        &self.0
    }
}

pub(crate) enum Found<'a, K: Copy + Ord + Hash, V> {
    Present(Pin<V>),
    Absent(Claim<'a, K, V>),
}

/// The duty to make an absent value. Dropping it unfilled lets the next thread try.
pub(crate) struct Claim<'a, K: Copy + Ord + Hash, V> {
    table: &'a Lru<K, V>,
    key: K,
    gate: Arc<Gate>,
    favour: Favour,
    reserved: usize,
    filled: bool,
}

impl<K: Copy + Ord + Hash, V> Lru<K, V> {
    pub(crate) fn new(budget: Budget) -> Self {
        Self {
            map: Map::default(),
            ledger: Mutex::new(Ledger::new(budget)),
            room_freed: Condvar::new(),
            waiting_for_room: AtomicUsize::new(0),
            clock: Arc::new(Clock::new(budget.total)),
        }
    }

    /// An empty page table, in which only this table's values may be mapped. Each should have its own `serial`.
    pub(crate) fn page_table(&self, serial: u64) -> Arc<PageTable> {
        Arc::new(PageTable::new(Arc::clone(&self.clock), serial))
    }

    /// The cost of what the table holds now, and the most that it ever held.
    pub(crate) fn usage(&self) -> (usize, usize) {
        let ledger = self.ledger.lock();
        (ledger.used, ledger.peak)
    }

    /// A smaller budget holds from the next insertion on, and at once for all that is not in use.
    pub(crate) fn set_budget(&self, budget: Budget) {
        let mut ledger = self.ledger.lock();
        ledger.budget = budget;
        self.clock.set_budget(budget.total);
        self.evict_down_to(&mut ledger, budget.total);
        self.room_freed.notify_all();
    }

    /// The value, if it is ready.
    #[inline]
    pub(crate) fn get(&self, key: K) -> Option<Pin<V>> {
        let slot = self.map.get(&key)?;
        let Slot::Ready(Ready { value, last_used, .. }) = &*slot else { return None };
        let now = self.clock.now();
        if last_used.load(Relaxed) != now {
            last_used.store(now, Relaxed);
        }
        Some(Pin(Arc::clone(value)))
    }

    /// Whether the value is ready. Asking is not a use.
    pub(crate) fn contains(&self, key: K) -> bool {
        self.map.get(&key).is_some_and(|slot| matches!(*slot, Slot::Ready(_)))
    }

    /// Changes the favour of a ready value, which is not the greatest. The ledger learns of it as it does of a use.
    pub(crate) fn favour(&self, key: K, doublings: u8) {
        if let Some(Slot::Ready(ready)) = self.map.get(&key).as_deref() {
            ready.favour.store(Favour::doublings(doublings).0, Relaxed);
        }
    }

    /// The value, or the claim on it. Waits while another thread holds the claim.
    pub(crate) fn get_or_claim(&self, key: K) -> Found<'_, K, V> {
        if let Some(pin) = self.get(key) {
            return Found::Present(pin);
        }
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
    pub(crate) fn try_claim(&self, key: K) -> Option<Claim<'_, K, V>> {
        match self.claim_or_gate(key).ok()? {
            Found::Absent(claim) => return Some(claim),
            Found::Present(pin) => self.unpin(pin),
        }
        None
    }

    /// Keeps a value if that takes no waiting, for a caller that can do without.
    pub(crate) fn offer(&self, key: K, cost: usize, favour: Favour, make: impl FnOnce() -> Option<V>) {
        if let Some(mut claim) = self.try_claim(key)
            && claim.try_reserve(cost)
            && let Some(value) = make()
        {
            claim.favour(favour);
            self.unpin(claim.fill(value));
        }
    }

    #[inline]
    pub(crate) fn unpin(&self, pin: Pin<V>) {
        drop(pin);
        // Pairs with the fence in `reserve`: either the waiter sees the pin gone, or this thread sees the waiter.
        fence(SeqCst);
        if self.waiting_for_room.load(Relaxed) > 0 {
            let _ledger = self.ledger.lock();
            self.room_freed.notify_all();
        }
    }

    /// Evicts one key now, unless it is pinned.
    pub(crate) fn evict(&self, key: K) {
        let mut ledger = self.ledger.lock();
        let is_idle = |_: &K, slot: &Slot<V>| matches!(slot, Slot::Ready(ready) if !ready.is_pinned());
        if let Some((_, Slot::Ready(ready))) = self.map.remove_if(&key, is_idle) {
            ready.retire(&mut ledger);
            ledger.forget(&key);
            Self::free_retired(&mut ledger);
            self.room_freed.notify_all();
        }
    }

    /// Evicts the oldest values although the budget has room, and returns whether there were any.
    pub(crate) fn evict_some(&self) -> bool {
        let mut ledger = self.ledger.lock();
        let before = ledger.used;
        self.evict_down_to(&mut ledger, before.saturating_sub(1));
        ledger.used < before
    }

    fn claim_or_gate(&self, key: K) -> Result<Found<'_, K, V>, Arc<Gate>> {
        match self.map.entry(key) {
            Entry::Occupied(entry) => match entry.get() {
                Slot::Ready(ready) => Ok(Found::Present(Pin(Arc::clone(&ready.value)))),
                Slot::Claimed(gate) => Err(Arc::clone(gate)),
            },
            Entry::Vacant(entry) => {
                let (gate, favour) = (Arc::new(Gate::default()), Favour::default());
                entry.insert(Slot::Claimed(Arc::clone(&gate)));
                Ok(Found::Absent(Claim { table: self, key, gate, favour, reserved: 0, filled: false }))
            }
        }
    }

    fn reserve(&self, cost: usize) -> Result<(), TooLarge> {
        let mut ledger = self.ledger.lock();
        if !self.take_room(&mut ledger, cost) {
            self.waiting_for_room.fetch_add(1, Relaxed);
            fence(SeqCst);
            while cost <= ledger.budget.largest && !self.take_room(&mut ledger, cost) {
                if ledger.retired.is_empty() {
                    self.room_freed.wait(&mut ledger);
                } else {
                    // A reader tells nobody when it moves on, which it does within microseconds of running.
                    drop(ledger);
                    yield_now();
                    ledger = self.ledger.lock();
                }
            }
            self.waiting_for_room.fetch_sub(1, Relaxed);
        }
        if cost <= ledger.budget.largest { Ok(()) } else { Err(TooLarge) }
    }

    fn take_room(&self, ledger: &mut Ledger<K, V>, cost: usize) -> bool {
        let Budget { total, largest, .. } = ledger.budget;
        let fits = cost <= largest && self.evict_down_to(ledger, total.saturating_sub(cost));
        if fits {
            ledger.used += cost;
            ledger.peak = ledger.peak.max(ledger.used);
        }
        fits
    }

    /// Evicts until no more than `limit` is used, and returns whether it could.
    fn evict_down_to(&self, ledger: &mut Ledger<K, V>, limit: usize) -> bool {
        let (now, mut pinned, mut is_exhausted) = (self.clock.now(), Vec::new(), false);
        let in_advance = (ledger.budget.total / RETIRED_TOGETHER).min(MOST_RETIRED_TOGETHER);
        if ledger.used > limit {
            Self::free_retired(ledger);
        }
        while ledger.used > limit && !is_exhausted {
            let mut retiring = 0;
            while !is_exhausted && (ledger.used - retiring > limit || (1..in_advance).contains(&retiring)) {
                match ledger.oldest(now) {
                    Some(oldest) => retiring += self.evict_unless_used(ledger, oldest, &mut pinned),
                    None => is_exhausted = true,
                }
            }
            Self::free_retired(ledger);
        }
        pinned.into_iter().for_each(|queued| ledger.enqueue(Queued { last_used: now, ..queued }));
        ledger.used <= limit
    }

    /// A value that was used since it was queued is queued again. Returns the cost that was retired.
    fn evict_unless_used(&self, ledger: &mut Ledger<K, V>, queued: Queued<K>, pinned: &mut Vec<Queued<K>>) -> usize {
        let evicted = self.map.remove_if(&queued.key, |&key, slot| {
            let Slot::Ready(ready) = slot else { return false };
            let last_used = ready.last_used.load(Relaxed).max(ready.mapped.as_ref().map_or(0, Mapped::last_used));
            let favour = Favour(ready.favour.load(Relaxed));
            if ready.is_pinned() {
                pinned.push(Queued { favour, last_used, key });
            } else if last_used > queued.last_used || favour > queued.favour {
                ledger.enqueue(Queued { favour, last_used, key });
            } else {
                return true;
            }
            false
        });
        if let Some((_, Slot::Ready(ready))) = evicted { ready.retire(ledger) } else { 0 }
    }

    fn free_retired(ledger: &mut Ledger<K, V>) {
        if !ledger.retired.is_empty() {
            let in_use = hazard::names_in_use();
            let is_free = |retired: &mut Retired<V>| !in_use.iter().any(|name| retired.entry.names.contains(name));
            ledger.used -= ledger.retired.extract_if(.., is_free).map(|freed| freed.cost).sum::<usize>();
        }
    }
}

impl<V> Ready<V> {
    fn is_pinned(&self) -> bool {
        Arc::strong_count(&self.value) > 1
    }

    /// Frees a value that has left the map, or retires it and returns its cost if it was in a page table.
    fn retire<K>(self, ledger: &mut Ledger<K, V>) -> usize {
        let Self { value, cost, favour, mapped, .. } = self;
        ledger.favoured -= if Favour(favour.into_inner()) == Favour::GREATEST { cost } else { 0 };
        let Some(mapped) = mapped else {
            drop(value);
            ledger.used -= cost;
            return 0;
        };
        ledger.retired.push(Retired { _value: value, cost, entry: mapped.unmap() });
        cost
    }
}

impl<K: Copy + Ord + Hash, V> Claim<'_, K, V> {
    pub(crate) fn favour(&mut self, favour: Favour) {
        self.favour = favour;
    }

    /// Waits for the value's room.
    pub(crate) fn reserve(&mut self, cost: usize) -> Result<(), TooLarge> {
        self.table.reserve(cost).inspect(|()| self.reserved += cost)
    }

    /// [`Self::reserve`], if that takes no waiting.
    pub(crate) fn try_reserve(&mut self, cost: usize) -> bool {
        let fits = self.table.take_room(&mut self.table.ledger.lock(), cost);
        self.reserved += if fits { cost } else { 0 };
        fits
    }

    /// Publishes the value that room was reserved for.
    pub(crate) fn fill(self, value: V) -> Pin<V> {
        self.fill_and_map(value, None)
    }

    /// [`Self::fill`], in a page table as well. The address must stay good until the value is dropped.
    pub(crate) fn fill_and_map(mut self, value: V, mapping: Option<Mapping>) -> Pin<V> {
        let (Self { table, key, favour, reserved: cost, .. }, value) = (&self, Arc::new(value));
        let (pin, mut ledger) = (Pin(Arc::clone(&value)), table.ledger.lock());
        // It is mapped in the old tick, so that only hits look later than its stamp.
        let mapped = mapping.and_then(Mapping::map);
        let last_used = table.clock.insert(*cost);
        let stamps = (AtomicU64::new(last_used), AtomicU8::new(favour.0));
        table
            .map
            .insert(*key, Slot::Ready(Ready { value, cost: *cost, last_used: stamps.0, favour: stamps.1, mapped }));
        ledger.enqueue(Queued { favour: *favour, last_used, key: *key });
        ledger.favoured += if *favour == Favour::GREATEST { *cost } else { 0 };
        drop(ledger);
        self.filled = true;
        pin
    }
}

impl<K: Copy + Ord + Hash, V> Drop for Claim<'_, K, V> {
    fn drop(&mut self) {
        if !self.filled {
            self.table.map.remove(&self.key);
            self.table.ledger.lock().used -= self.reserved;
            self.table.room_freed.notify_all();
        }
        *self.gate.open.lock() = true;
        self.gate.opened.notify_all();
    }
}
