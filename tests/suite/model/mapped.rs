//! Values that are read through a page table, under hazard pointers.

use std::ptr::NonNull;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::{Arc, Mutex};

use shuttle::thread;

use super::explore;
use super::hazard::Hazard;
use super::ledger::Budget;
use super::page_table::{Mapping, PageTable};
use super::table::{Found, Lru};

const SCHEDULES: usize = 400;

/// The key of each value that was ever made, or `None` once it is freed. A value's address is its index here, plus 1.
type Memory = Arc<Mutex<Vec<Option<u32>>>>;

struct Value(Memory, usize);

impl Drop for Value {
    fn drop(&mut self) {
        self.0.lock().unwrap()[self.1] = None;
    }
}

struct Model {
    table: Lru<u32, Value>,
    pages: Arc<PageTable>,
    room: usize,
    memory: Memory,
    hits: std::sync::atomic::AtomicUsize,
}

impl Model {
    fn alive(&self) -> usize {
        self.memory.lock().unwrap().iter().flatten().count()
    }

    fn key_at(&self, address: NonNull<u8>) -> Option<u32> {
        self.memory.lock().unwrap()[address.addr().get() - 1]
    }

    /// What the pixel layer does for each tile of a lookup.
    fn read(&self, keys: &[u32]) {
        let mut hazard = Hazard::new();
        for &key in keys {
            if let Some(address) = self.pages.get(&mut hazard, key) {
                thread::yield_now();
                assert_eq!(self.key_at(address), Some(key), "a value was freed under its reader");
                self.hits.fetch_add(1, SeqCst);
                continue;
            }
            hazard.clear();
            let pin = match self.table.get_or_claim(key) {
                Found::Present(pin) => pin,
                Found::Absent(mut claim) => {
                    claim.reserve(1).unwrap();
                    assert!(self.alive() < self.room, "more values exist than the budget allows");
                    let index = self.memory.lock().unwrap().len();
                    self.memory.lock().unwrap().push(Some(key));
                    let address = NonNull::new(std::ptr::without_provenance_mut(index + 1)).unwrap();
                    let mapping = Mapping { table: Arc::clone(&self.pages), index: key, address };
                    claim.fill_and_map(Value(Arc::clone(&self.memory), index), Some(mapping))
                }
            };
            self.table.unpin(pin);
        }
    }
}

/// The first thread's first key is there at the start. At the end the page table has just what the hash has.
fn check(room: usize, threads: &'static [fn(&Model)], finally: fn(&Model)) {
    explore(SCHEDULES, move || {
        let table = Lru::new(Budget::counting(room));
        let model =
            Arc::new(Model { pages: table.page_table(1), table, room, memory: Memory::default(), hits: 0.into() });
        model.read(&[1]);
        let spawn = |&work: &fn(&Model)| {
            let model = Arc::clone(&model);
            thread::spawn(move || work(&model))
        };
        threads.iter().map(spawn).collect::<Vec<_>>().into_iter().for_each(|thread| thread.join().unwrap());
        let (used, peak) = model.table.usage();
        assert!(used == model.alive() && peak <= room);
        for key in [1, 2, 3, 70, 300] {
            let mapped = model.pages.get(&mut Hazard::new(), key).and_then(|address| model.key_at(address));
            assert_eq!(mapped, model.table.contains(key).then_some(key));
        }
        finally(&model);
    });
}

#[test]
fn a_value_is_not_freed_under_its_reader_though_its_room_is_waited_for() {
    check(1, &[|m| m.read(&[1, 1]), |m| m.read(&[2, 1]), |m| m.read(&[1, 3])], |model| assert_eq!(model.alive(), 1));
}

#[test]
fn pages_and_directories_come_and_go_under_readers() {
    check(2, &[|m| m.read(&[1, 70, 1]), |m| m.read(&[300, 70]), |m| m.read(&[2, 1])], |_| {});
}

#[test]
fn a_lower_budget_and_an_eviction_leave_a_reader_its_value() {
    let threads: &[fn(&Model)] = &[
        |m| m.read(&[1, 2, 1]),
        |m| m.table.set_budget(Budget::counting(1)),
        |m| m.table.evict(1),
        |m| {
            m.table.evict_some();
        },
    ];
    check(2, threads, |model| {
        model.read(&[3]);
        assert_eq!(model.table.usage().0, 1);
    });
}

#[test]
fn a_value_that_stays_is_found_without_the_hash() {
    check(3, &[|m| m.read(&[1, 1]), |m| m.read(&[1]), |m| m.read(&[300])], |model| {
        assert_eq!(model.hits.load(SeqCst), 3)
    });
}
