//! Work that has no place on the threads of the caller's rayon pool.

use std::panic::resume_unwind;
use std::sync::OnceLock;
use std::thread;

use crate::{Error, ErrorKind, Result, host};

/// For work that mostly waits. The results come in order, from the calling thread and up to `threads - 1` new ones.
pub(crate) fn waiting<T: Sync, R: Send>(items: &[T], threads: usize, work: impl Fn(&T) -> R + Sync) -> Vec<R> {
    let run = |share: &[T]| share.iter().map(&work).collect::<Vec<_>>();
    let mut shares = items.chunks(items.len().div_ceil(threads).max(1));
    thread::scope(|scope| {
        let own = shares.next().unwrap_or_default();
        let is_inside = host::is_inside();
        let spawn = |share| {
            let help = move || host::helping(is_inside, || run(share));
            (share, host::without_signals(|| thread::Builder::new().spawn_scoped(scope, help)))
        };
        let helpers: Vec<_> = shares.map(spawn).collect();
        let mut results = run(own);
        for (share, helper) in helpers {
            results.extend(match helper {
                Ok(helper) => helper.join().unwrap_or_else(|panic| resume_unwind(panic)),
                Err(_) => run(share),
            });
        }
        results
    })
}

/// Runs `work` on rayon's threads some time. A forked child has a pool of its own for that, or else does without.
pub(crate) fn in_time(work: impl FnOnce() + Send + 'static) {
    static IN_CHILD: host::PerProcess<OnceLock<Option<rayon::ThreadPool>>> = host::PerProcess::new();
    let start = || host::without_signals(|| rayon::ThreadPoolBuilder::new().build().ok());
    if !host::Birth::now().is_in_child() {
        rayon::spawn(work);
    } else if let Some(pool) = IN_CHILD.get().get_or_init(start) {
        pool.spawn(work);
    }
}

/// Runs `work` in a rayon pool that is made for it, whose threads block signals.
///
/// The caller may be a rayon worker with a texture's lock in hand. Were it to wait in a pool, it would take up other
/// jobs meanwhile, and one of those could want the same lock. And in a forked child, the global pool has no threads.
pub fn on_own_threads<T: Send>(work: impl FnOnce() -> Result<T> + Send) -> Result<T> {
    // Asked from outside a pool, rayon would start its global one, which is the host program's to set up.
    let threads = rayon::current_thread_index().map_or(0, |_| rayon::current_num_threads());
    let pool = host::without_signals(|| rayon::ThreadPoolBuilder::new().num_threads(threads).build());
    let pool = pool.map_err(|error| Error::new(ErrorKind::Io, error))?;
    thread::scope(|scope| {
        let thread = host::without_signals(|| thread::Builder::new().spawn_scoped(scope, || pool.install(work)))?;
        thread.join().unwrap_or_else(|panic| resume_unwind(panic))
    })
}
