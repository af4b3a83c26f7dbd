//! A map that forgets what has gone unused.

use std::collections::HashMap;
use std::hash::Hash;

/// It holds at least the last `capacity` keys that were used, and at most twice as many.
pub(super) struct Recent<K, V> {
    young: HashMap<K, V>,
    old: HashMap<K, V>,
    capacity: usize,
}

impl<K: Hash + Eq, V: Clone> Recent<K, V> {
    pub(super) fn new(capacity: usize) -> Self {
        Self { young: HashMap::new(), old: HashMap::new(), capacity }
    }

    pub(super) fn get(&mut self, key: &K) -> Option<V> {
        self.young.get(key).cloned().or_else(|| {
            let (key, value) = self.old.remove_entry(key)?;
            self.insert(key, value.clone());
            Some(value)
        })
    }

    /// Returns the value that the key had.
    pub(super) fn insert(&mut self, key: K, value: V) -> Option<V> {
        if self.young.len() >= self.capacity {
            self.old = std::mem::take(&mut self.young);
        }
        let older = self.old.remove(&key);
        self.young.insert(key, value).or(older)
    }
}
