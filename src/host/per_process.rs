//! State that a forked child must not use or even drop: connections, file locks, and what threads have under way.

use std::marker::PhantomData;
use std::sync::atomic::AtomicPtr;
use std::sync::atomic::Ordering::{AcqRel, Acquire};
use std::sync::{Mutex, MutexGuard, PoisonError, TryLockError};

use super::Birth;

/// A value that starts as the default in each process. A child leaks the one that it inherited.
pub(crate) struct PerProcess<T> {
    /// Null, or from a box that nothing frees while `self` lives.
    current: AtomicPtr<(Birth, T)>,
    /// Like a `OnceLock`, it may be filled on one thread and dropped on another.
    threads: PhantomData<std::sync::OnceLock<T>>,
}

#[allow(unsafe_code)]
impl<T> PerProcess<T> {
    pub(crate) const fn new() -> Self {
        Self { current: AtomicPtr::new(std::ptr::null_mut()), threads: PhantomData }
    }

    pub(crate) fn get(&self) -> &T
    where
        T: Default,
    {
        loop {
            let current = self.current.load(Acquire);
            // SAFETY: it is null, or from a box that is only ever read and that outlives `self`'s borrow.
            if let Some((_, value)) = unsafe { current.as_ref() }.filter(|(birth, _)| birth.is_this_process()) {
                return value;
            }
            let new = Box::into_raw(Box::new((Birth::now(), T::default())));
            if self.current.compare_exchange(current, new, AcqRel, Acquire).is_err() {
                // SAFETY: the box was made just above, and no other thread has seen it.
                drop(unsafe { Box::from_raw(new) });
            }
        }
    }
}

impl<T> Default for PerProcess<T> {
    fn default() -> Self {
        Self::new()
    }
}

impl<T> Drop for PerProcess<T> {
    #[allow(unsafe_code)]
    fn drop(&mut self) {
        let current = *self.current.get_mut();
        // SAFETY: it is null or from a box, and nothing borrows from `self` any more.
        if unsafe { current.as_ref() }.is_some_and(|(birth, _)| birth.is_this_process()) {
            // SAFETY: the same.
            drop(unsafe { Box::from_raw(current) });
        }
    }
}

/// A lock for threads that may be waiting at a fork. parking_lot's would leave them in a table that all of its locks
/// share, and the child's new threads would then overwrite their entries.
#[derive(Debug, Default)]
pub(crate) struct Lock<T>(Mutex<T>);

impl<T> Lock<T> {
    pub(crate) const fn new(value: T) -> Self {
        Self(Mutex::new(value))
    }

    pub(crate) fn lock(&self) -> MutexGuard<'_, T> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// A lock that a child finds open, with the default inside.
pub(crate) type ProcessLock<T> = PerProcess<Lock<T>>;

impl<T: Default> ProcessLock<T> {
    pub(crate) fn lock(&self) -> MutexGuard<'_, T> {
        self.get().lock()
    }

    pub(crate) fn try_lock(&self) -> Option<MutexGuard<'_, T>> {
        match self.get().0.try_lock() {
            Err(TryLockError::Poisoned(guard)) => Some(guard.into_inner()),
            locked => locked.ok(),
        }
    }
}
