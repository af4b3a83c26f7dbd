//! The table's primitives on top of shuttle's, so that shuttle chooses every interleaving. The map has one shard,
//! which is the worst case for lock order.

use std::collections::HashMap;
use std::hash::Hash;
use std::ops::{Deref, DerefMut};

pub use shuttle::sync::Arc;
pub use shuttle::sync::atomic::{AtomicBool, AtomicPtr, AtomicU16, AtomicU64, AtomicUsize, fence};
use shuttle::sync::{MutexGuard, RwLock, RwLockReadGuard, RwLockWriteGuard};
pub use shuttle::thread::yield_now;

use super::hazard::Registry;

/// Each run has its own.
pub(super) fn registry() -> &'static Registry {
    shuttle::lazy_static! {
        static ref REGISTRY: Registry = Registry::new();
    }
    &REGISTRY
}

/// Shuttle runs every atomic operation in one order, so the fences have nothing to do.
#[derive(Clone, Copy)]
pub struct Fences;

impl Fences {
    pub fn new() -> Self {
        Self
    }

    pub fn light(self) {}

    pub fn heavy(self) {}
}

#[derive(Default)]
pub struct Mutex<T>(shuttle::sync::Mutex<T>);
pub struct Guard<'a, T>(Option<MutexGuard<'a, T>>);

impl<T> Mutex<T> {
    pub fn new(value: T) -> Self {
        Self(shuttle::sync::Mutex::new(value))
    }

    pub fn lock(&self) -> Guard<'_, T> {
        Guard(self.0.lock().ok())
    }
}

impl<T> Deref for Guard<'_, T> {
    type Target = T;

    fn deref(&self) -> &T {
        self.0.as_ref().unwrap()
    }
}

impl<T> DerefMut for Guard<'_, T> {
    fn deref_mut(&mut self) -> &mut T {
        self.0.as_mut().unwrap()
    }
}

#[derive(Default)]
pub struct Condvar(shuttle::sync::Condvar);

impl Condvar {
    pub fn new() -> Self {
        Self::default()
    }

    pub fn wait<T>(&self, guard: &mut Guard<T>) {
        guard.0 = self.0.wait(guard.0.take().unwrap()).ok();
    }

    pub fn notify_all(&self) {
        self.0.notify_all();
    }
}

pub struct Map<K, V>(RwLock<HashMap<K, V>>);
pub struct Ref<'a, K, V>(RwLockReadGuard<'a, HashMap<K, V>>, K);
pub struct Locked<'a, K, V>(RwLockWriteGuard<'a, HashMap<K, V>>, K);

pub enum Entry<'a, K, V> {
    Occupied(Locked<'a, K, V>),
    Vacant(Locked<'a, K, V>),
}

impl<K: Copy + Eq + Hash, V> Default for Map<K, V> {
    fn default() -> Self {
        Self(RwLock::new(HashMap::new()))
    }
}

impl<K: Copy + Eq + Hash, V> Map<K, V> {
    pub fn get(&self, key: &K) -> Option<Ref<'_, K, V>> {
        Some(Ref(self.0.read().unwrap(), *key)).filter(|found| found.0.contains_key(key))
    }

    pub fn entry(&self, key: K) -> Entry<'_, K, V> {
        let locked = Locked(self.0.write().unwrap(), key);
        if locked.0.contains_key(&key) { Entry::Occupied(locked) } else { Entry::Vacant(locked) }
    }

    pub fn insert(&self, key: K, value: V) {
        self.0.write().unwrap().insert(key, value);
    }

    pub fn remove(&self, key: &K) {
        self.remove_if(key, |_, _| true);
    }

    pub fn remove_if(&self, key: &K, test: impl FnOnce(&K, &V) -> bool) -> Option<(K, V)> {
        let mut map = self.0.write().unwrap();
        if test(key, map.get(key)?) { map.remove_entry(key) } else { None }
    }
}

impl<K: Copy + Eq + Hash, V> Deref for Ref<'_, K, V> {
    type Target = V;

    fn deref(&self) -> &V {
        &self.0[&self.1]
    }
}

impl<K: Copy + Eq + Hash, V> Locked<'_, K, V> {
    pub fn get(&self) -> &V {
        &self.0[&self.1]
    }

    pub fn insert(mut self, value: V) {
        self.0.insert(self.1, value);
    }
}
