//! The primitives that the table is built on. The model check swaps this file for instrumented ones.

pub(super) use std::sync::Arc;
use std::sync::atomic::Ordering::SeqCst;
pub(super) use std::sync::atomic::{AtomicBool, AtomicPtr, AtomicU16, AtomicU64, AtomicUsize, fence};
pub(super) use std::thread::yield_now;

pub(super) use dashmap::mapref::entry::Entry;
pub(super) use parking_lot::{Condvar, Mutex};

use super::hazard::Registry;

pub(super) type Map<K, V> = dashmap::DashMap<K, V, rustc_hash::FxBuildHasher>;

/// One for the process, as a thread may look up a texture of any system.
pub(super) fn registry() -> &'static Registry {
    static REGISTRY: Registry = Registry::new();
    &REGISTRY
}

/// The threads that had set them are not in a forked child, which would wait for them for ever.
extern "C" fn clear_hazards() {
    registry().clear();
}

/// An asymmetric fence: the two halves together order memory as two full fences do. Where the kernel can make every
/// running thread of the process take a fence, the light half costs nothing.
#[derive(Clone, Copy)]
pub(super) struct Fences {
    has_membarrier: bool,
}

impl Fences {
    pub(super) fn new() -> Self {
        const UNKNOWN: u16 = 2;
        // Threads may repeat the first one's work, since a fork during it would leave a `LazyLock` shut for ever.
        static HAS_MEMBARRIER: AtomicU16 = AtomicU16::new(UNKNOWN);
        if HAS_MEMBARRIER.load(SeqCst) == UNKNOWN {
            crate::host::in_each_child(clear_hazards);
            HAS_MEMBARRIER.compare_exchange(UNKNOWN, membarrier::register().into(), SeqCst, SeqCst).ok();
        }
        Self { has_membarrier: HAS_MEMBARRIER.load(SeqCst) == 1 }
    }

    #[inline(always)]
    pub(super) fn light(self) {
        if self.has_membarrier { std::sync::atomic::compiler_fence(SeqCst) } else { fence(SeqCst) }
    }

    pub(super) fn heavy(self) {
        fence(SeqCst);
        if self.has_membarrier {
            membarrier::issue();
        }
    }
}

#[cfg(target_os = "linux")]
mod membarrier {
    use rustix::thread::{MembarrierCommand, membarrier};

    pub(super) fn register() -> bool {
        membarrier(MembarrierCommand::RegisterPrivateExpedited).is_ok()
    }

    pub(super) fn issue() {
        let issue = || membarrier(MembarrierCommand::PrivateExpedited).is_ok();
        if !(issue() || (register() && issue())) {
            // A sandbox has since forbidden the call. Every core takes a timer's interrupt, which is a fence, in this time.
            std::thread::sleep(std::time::Duration::from_millis(20));
        }
    }
}

#[cfg(not(target_os = "linux"))]
mod membarrier {
    pub(super) fn register() -> bool {
        false
    }

    pub(super) fn issue() {}
}
