//! Surviving `fork()`.
//!
//! A child has only the thread that forked, so a lock or a claim that another thread held is never given up there.
//! Every call that takes one therefore runs [`Inside`] a gate. Before a fork the gate closes, and the fork waits for
//! the calls that are inside to end. The child then gets every texture system whole.
//!
//! A call can take too long to wait for, such as a conversion. The fork then goes ahead, and in the child the systems
//! that it inherited refuse every such call at once. Lookups that take no lock go on, and so do new systems.
//!
//! Threads that wait for a network on nobody's behalf stay outside the gate. Their state is
//! [for one process](super::PerProcess), and they touch a system's only [briefly](in_background).

use std::cell::Cell;
use std::sync::atomic::Ordering::{Relaxed, Release, SeqCst};
use std::sync::atomic::{AtomicU32, AtomicUsize};
use std::time::Duration;

use crate::{Error, ErrorKind, Result};

/// How often those who wait for the gate, or for it to empty, look.
const POLL: Duration = Duration::from_micros(200);

/// How many forks lie between the first process and this one.
static GENERATION: AtomicU32 = AtomicU32::new(0);
/// The generation of the last child whose fork left a call unfinished.
static LAST_TORN: AtomicU32 = AtomicU32::new(0);
/// The threads inside. Each counts itself in a cache line that few others use.
static INSIDE: [Count; 64] = [const { Count(AtomicU32::new(0)) }; 64];
/// The forks that keep each kind of [`Entrant`] out.
static CLOSED: [AtomicU32; 2] = [const { AtomicU32::new(0) }; 2];

#[repr(align(128))]
struct Count(AtomicU32);

/// The background is kept out last, since a call may be waiting for it.
#[derive(Clone, Copy)]
enum Entrant {
    Call,
    Background,
}

thread_local! {
    /// How many [`Inside`]s the thread has.
    static DEPTH: Cell<u32> = const { Cell::new(0) };
    static COUNT: Cell<Option<&'static Count>> = const { Cell::new(None) };
}

/// The process in which something was made.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Birth(u32);

impl Birth {
    pub(crate) fn now() -> Self {
        #[cfg(unix)]
        handlers::register();
        Self(GENERATION.load(Relaxed))
    }

    #[inline]
    pub(crate) fn is_this_process(self) -> bool {
        self.0 == GENERATION.load(Relaxed)
    }

    /// Whether the process was forked from one that used the library, whose pools of threads it has without the threads.
    pub(crate) fn is_in_child(self) -> bool {
        self.0 > 0
    }

    /// Holds forks off, or fails if one has left the locks of what was made then in an unknown state.
    #[inline]
    pub(crate) fn enter(self) -> Result<Inside> {
        if self.0 < LAST_TORN.load(Relaxed) { Err(torn()) } else { Ok(Inside::new(Entrant::Call)) }
    }
}

#[cold]
fn torn() -> Error {
    let cause = "the process was forked while another thread was busy in the texture system; the child needs a new one";
    Error::new(ErrorKind::InvalidArgument, cause)
}

/// Runs a short piece of a background thread's work that takes a texture system's locks.
pub(crate) fn in_background<T>(work: impl FnOnce() -> T) -> T {
    let _inside = Inside::new(Entrant::Background);
    work()
}

pub(crate) fn is_inside() -> bool {
    DEPTH.get() > 0
}

/// Runs the work of a new thread, which is inside the gate if the one that waits for it is.
pub(crate) fn helping<T>(is_inside: bool, work: impl FnOnce() -> T) -> T {
    DEPTH.set(is_inside.into());
    work()
}

/// Makes a `fork()` on another thread wait while it lives. It must end on the thread that made it.
#[must_use]
pub struct Inside(());

impl Inside {
    #[inline]
    fn new(entrant: Entrant) -> Self {
        if !is_inside() {
            count_in(&CLOSED[entrant as usize]);
        }
        DEPTH.set(DEPTH.get() + 1);
        Self(())
    }
}

fn count_in(closed: &AtomicU32) {
    static THREADS: AtomicUsize = AtomicUsize::new(0);
    let count = COUNT.get().unwrap_or_else(|| &INSIDE[THREADS.fetch_add(1, Relaxed) % INSIDE.len()]);
    COUNT.set(Some(count));
    // Either the fork sees this count, or this thread sees the gate closed.
    count.0.fetch_add(1, SeqCst);
    while closed.load(SeqCst) > 0 {
        count.0.fetch_sub(1, SeqCst);
        while closed.load(Relaxed) > 0 {
            std::thread::sleep(POLL);
        }
        count.0.fetch_add(1, SeqCst);
    }
}

impl Drop for Inside {
    #[inline]
    fn drop(&mut self) {
        DEPTH.set(DEPTH.get() - 1);
        if let Some(count) = COUNT.get().filter(|_| !is_inside()) {
            count.0.fetch_sub(1, Release);
        }
    }
}

/// Has `mend` called in every child from now on, before `fork()` returns there. It may only use atomics.
#[allow(unsafe_code)]
#[cfg_attr(not(unix), allow(unused_variables))]
pub(crate) fn in_each_child(mend: extern "C" fn()) {
    #[cfg(unix)]
    // SAFETY: a function of this type never unwinds.
    unsafe {
        libc::pthread_atfork(None, None, Some(mend));
    }
}

#[cfg(unix)]
mod handlers {
    use std::sync::atomic::AtomicBool;
    use std::time::Instant;

    use super::*;

    /// The longest that a fork is held up. Most forks are only for an `exec`, and gain nothing by the wait.
    const PATIENCE: Duration = Duration::from_millis(500);

    thread_local! {
        static WAS_EMPTY: Cell<bool> = const { Cell::new(false) };
    }

    /// It is no `Once`, which a fork could leave running for ever.
    #[allow(unsafe_code)]
    pub(super) fn register() {
        static IS_REGISTERED: AtomicBool = AtomicBool::new(false);
        if !IS_REGISTERED.load(Relaxed) && !IS_REGISTERED.swap(true, Relaxed) {
            // SAFETY: the handlers never unwind, and they only use atomics and the clock, which a child may.
            unsafe { libc::pthread_atfork(Some(before), Some(in_parent), Some(in_child)) };
        }
    }

    /// What the forking thread has in a count. It is inside if it forks from a callback.
    fn own_share(count: &Count) -> u32 {
        u32::from(is_inside() && COUNT.get().is_some_and(|own| std::ptr::eq(own, count)))
    }

    extern "C" fn before() {
        let deadline = Instant::now() + PATIENCE;
        let empties = |count: &Count| {
            while count.0.load(SeqCst) > own_share(count) {
                if Instant::now() >= deadline {
                    return false;
                }
                std::thread::sleep(POLL);
            }
            true
        };
        for closed in &CLOSED {
            closed.fetch_add(1, SeqCst);
            WAS_EMPTY.set(INSIDE.iter().all(empties));
        }
    }

    extern "C" fn in_parent() {
        for closed in &CLOSED {
            closed.fetch_sub(1, SeqCst);
        }
    }

    extern "C" fn in_child() {
        let generation = GENERATION.fetch_add(1, Relaxed) + 1;
        if !WAS_EMPTY.get() {
            LAST_TORN.store(generation, Relaxed);
        }
        INSIDE.iter().for_each(|count| count.0.store(own_share(count), Relaxed));
        CLOSED.iter().for_each(|closed| closed.store(0, Relaxed));
    }
}
