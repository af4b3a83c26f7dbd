//! A model check of the cache's locking: the source of the hash, the page tables and the hazard pointers, run under shuttle's schedulers. A deadlock or a lost
//! wake-up fails a test just as an assertion does.

#[path = "../../../src/lru/clock.rs"]
mod clock;
#[path = "../../../src/lru/hazard.rs"]
mod hazard;
#[path = "../../../src/lru/ledger.rs"]
mod ledger;
mod mapped;
#[path = "../../../src/lru/page_table.rs"]
mod page_table;
mod sync;
#[path = "../../../src/lru/table.rs"]
mod table;

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};

use ledger::{Budget, Favour};
use shuttle::scheduler::{PctScheduler, RandomScheduler};
use shuttle::{Config, Runner, thread};
use table::{Found, Lru, Pin};

const SCHEDULES: usize = 1500;

struct Value {
    key: u64,
    alive: Arc<AtomicUsize>,
}

impl Drop for Value {
    fn drop(&mut self) {
        self.alive.fetch_sub(1, SeqCst);
    }
}

/// A table of values that cost 1, with an independent count of those that exist.
struct Model {
    table: Lru<u64, Value>,
    room: usize,
    alive: Arc<AtomicUsize>,
    made: AtomicUsize,
}

impl Model {
    fn make(&self, key: u64) -> Value {
        self.made.fetch_add(1, SeqCst);
        assert!(self.alive.fetch_add(1, SeqCst) < self.room, "more values exist than the budget allows");
        Value { key, alive: Arc::clone(&self.alive) }
    }

    fn pin(&self, key: u64) -> Pin<Value> {
        match self.table.get_or_claim(key) {
            Found::Present(pin) => pin,
            Found::Absent(mut claim) => {
                claim.reserve(1).unwrap();
                claim.fill(self.make(key))
            }
        }
    }

    fn read(&self, key: u64) {
        let pin = self.pin(key);
        thread::yield_now();
        assert_eq!(pin.key, key);
        self.table.unpin(pin);
    }
}

fn check(room: usize, threads: &'static [fn(&Model)], finally: fn(&Model)) {
    let run = move || {
        let table = Lru::new(Budget::counting(room));
        let model = Arc::new(Model { table, room, alive: Arc::default(), made: AtomicUsize::new(0) });
        let spawn = |&work: &fn(&Model)| {
            let model = Arc::clone(&model);
            thread::spawn(move || work(&model))
        };
        threads.iter().map(spawn).collect::<Vec<_>>().into_iter().for_each(|thread| thread.join().unwrap());
        let (used, peak) = model.table.usage();
        assert!(used == model.alive.load(SeqCst) && peak <= room);
        finally(&model);
    };
    explore(SCHEDULES, run);
}

fn explore(schedules: usize, run: impl Fn() + Copy + Send + Sync + 'static) {
    Runner::new(RandomScheduler::new_from_seed(1, schedules), Config::default()).run(run);
    Runner::new(PctScheduler::new_from_seed(2, 4, schedules), Config::default()).run(run);
}

#[test]
fn threads_that_want_one_value_make_it_once() {
    check(2, &[|m| m.read(1), |m| m.read(1), |m| m.read(1)], |model| assert_eq!(model.made.load(SeqCst), 1));
}

#[test]
fn three_threads_share_room_for_one_value() {
    let threads: &[fn(&Model)] = &[|m| [1, 2].into_iter().for_each(|key| m.read(key)), |m| m.read(2), |m| m.read(3)];
    check(1, threads, |model| assert_eq!(model.table.usage(), (1, 1)));
}

#[test]
fn a_pinned_value_outlives_any_eviction() {
    fn hold(model: &Model) {
        let pin = model.pin(1);
        (2..4).for_each(|key| model.read(key));
        let again = model.table.get(1).expect("a pinned value was evicted");
        [pin, again].into_iter().for_each(|pin| model.table.unpin(pin));
    }
    check(2, &[hold, |m| m.read(4), |m| m.table.evict(1)], |_| {});
}

#[test]
fn a_failed_load_frees_its_room_and_its_waiters() {
    fn fail(model: &Model) {
        if let Some(mut claim) = model.table.try_claim(1) {
            claim.reserve(1).unwrap();
        }
    }
    check(1, &[fail, |m| m.read(1), |m| m.read(2)], |model| assert!(model.made.load(SeqCst) >= 2));
}

#[test]
fn offers_and_a_lower_budget_keep_nobody_waiting() {
    let threads: &[fn(&Model)] = &[
        |m| m.table.offer(1, 1, Favour::default(), || Some(m.make(1))),
        |m| m.table.set_budget(Budget::counting(1)),
        |m| [1, 2].into_iter().for_each(|key| m.read(key)),
        |m| m.read(3),
    ];
    check(2, threads, |model| {
        model.read(4);
        assert_eq!(model.table.usage().0, 1);
    });
}

#[test]
fn a_favoured_value_outlives_newer_ones_but_not_for_ever() {
    fn favour_one_and_read(model: &Model, others: u64) -> bool {
        let mut claim = model.table.try_claim(others).unwrap();
        claim.favour(Favour::doublings(2));
        claim.reserve(1).unwrap();
        model.table.unpin(claim.fill(model.make(others)));
        (0..others).for_each(|key| model.read(100 * others + key));
        model.table.contains(others)
    }
    check(2, &[|m| assert!(!favour_one_and_read(m, 6)), |_| {}], |m| assert!(favour_one_and_read(m, 3)));
}

#[test]
fn a_value_can_be_favoured_while_others_are_made() {
    fn favour(model: &Model) {
        let pin = model.pin(1);
        model.table.favour(1, 3);
        model.table.unpin(pin);
    }
    check(3, &[favour, |m| (2..6).for_each(|key| m.read(key))], |model| assert!(model.table.contains(1)));
}

#[test]
fn the_most_favoured_values_give_way_beyond_their_share() {
    fn crowd(model: &Model) {
        model.table.set_budget(Budget { favoured: 1, ..Budget::counting(4) });
        (0..4).for_each(|key| model.table.offer(key, 1, Favour::GREATEST, || Some(model.make(key))));
        (10..15).for_each(|key| model.read(key));
    }
    check(4, &[crowd, |_| {}], |model| {
        assert_eq!((0..15).filter(|&key| model.table.contains(key)).collect::<Vec<_>>(), [3, 12, 13, 14]);
    });
}
