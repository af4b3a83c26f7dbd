//! Lookups that never wait, for pictures that are wanted now and may sharpen later.
//!
//! A lookup whose tiles are not in memory answers from the best coarser member that is, and records what it wanted.
//! After each frame the wants are ranked, and background threads fetch the best of them into the ordinary cache. An
//! answer that is not called coarse has the very bits of a waiting lookup. The design follows Cline and Egbert,
//! "Interactive Display of Very Large Textures", and counts visible pixels for each tile as Goss and Yuasa do.
//!
//! ```no_run
//! use std::time::Duration;
//! use texod::stream::{Answer, Stream, StreamSettings};
//! use texod::{Footprint, Options, TextureSystem};
//!
//! let system = TextureSystem::default();
//! let stream = Stream::new(&system, StreamSettings::default())?;
//! let earth = system.texture("earth.tod"); // a handle, which costs no I/O
//!
//! let mut context = stream.context(); // one for each thread
//! let (at, mut rgb) = (Footprint::upright(0.3, 0.6, 0.001, 0.001), [0.0; 3]);
//! while context.texture(&earth, &Options::default(), &at, &mut rgb)? == Answer::Coarse {
//!     println!("for now: {rgb:?}");
//!     stream.end_frame();
//!     stream.wait(Duration::from_millis(40));
//! }
//! # Ok::<(), texod::Error>(())
//! ```
//!
//! # Threads
//!
//! No lock that a lookup takes is held during a read. Locks nest as the last frame's demand, then a context's demand
//! or the queue.

mod answer;
mod context;
mod demand;
mod fetch;
mod ladder;
mod pace;
mod queue;
mod rank;
mod remake;
mod settings;
mod status;

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use dashmap::DashMap;
use parking_lot::Mutex;
use rustc_hash::FxBuildHasher;

use crate::host::{self, Birth, Condvar};
use crate::{Error, Result, Texture, TextureSystem};
pub use context::{Answer, StreamContext};
pub use demand::Want;
use demand::{Demand, Demands};
use queue::Queue;
pub use settings::{Order, StreamSettings};
pub use status::{StreamStatus, StreamedTile};

/// The requests of lookups that do not wait, and the threads that serve them.
///
/// Dropping it ends the threads, once the reads that they are in have ended. A forked child has none of the threads,
/// so there the lookups of an inherited stream wait for their tiles.
pub struct Stream {
    shared: Arc<Shared>,
    threads: Vec<JoinHandle<()>>,
}

struct Shared {
    birth: Birth,
    system: TextureSystem,
    settings: StreamSettings,
    /// Those that lookups have wanted something of, by their serials.
    textures: DashMap<u32, Texture, FxBuildHasher>,
    demands: Demands,
    last_frame: Mutex<Demand>,
    queue: Mutex<Queue>,
    /// Wakes the fetching threads, and those who wait for them.
    changed: Condvar,
    /// Advances when a tile may have come or gone, so that contexts forget what they know of the cache.
    epoch: AtomicU64,
    /// Spares lookups the queue's lock while no read has failed.
    has_failures: AtomicBool,
}

impl Shared {
    /// Whether its threads were left behind by a fork, perhaps with its locks in hand.
    fn is_inherited(&self) -> bool {
        !self.birth.is_this_process() && self.settings.threads > 0
    }
}

impl Stream {
    fn unless_inherited<T>(&self, work: impl FnOnce(&Shared) -> T) -> Option<T> {
        (!self.shared.is_inherited()).then(|| work(&self.shared))
    }

    /// Starts the threads that fetch into this system's cache. Waiting lookups may use the system at the same time.
    pub fn new(system: &TextureSystem, settings: StreamSettings) -> Result<Self> {
        settings.validate()?;
        let shared = Arc::new(Shared {
            birth: Birth::now(),
            system: system.clone(),
            textures: DashMap::default(),
            demands: Demands::default(),
            last_frame: Mutex::default(),
            queue: Mutex::new(Queue::new(&settings)),
            changed: Condvar::default(),
            epoch: AtomicU64::new(0),
            has_failures: AtomicBool::new(false),
            settings,
        });
        system.cache().add_stream();
        let mut stream = Self { shared, threads: Vec::new() };
        for _ in 0..stream.shared.settings.threads {
            let shared = Arc::clone(&stream.shared);
            let thread = host::spawn("texod-stream", move || shared.serve());
            stream.threads.push(thread.map_err(|cause| Error::limit(format_args!("cannot start a thread: {cause}")))?);
        }
        Ok(stream)
    }

    /// The state for one thread's lookups.
    pub fn context(&self) -> StreamContext {
        StreamContext::new(Arc::clone(&self.shared))
    }

    /// Ranks what was wanted since the last call, and drops the queued requests that were not wanted again.
    ///
    /// Fetching does not wait for this: during a long frame its wants are ranked among the last frame's.
    pub fn end_frame(&self) {
        self.unless_inherited(Shared::end_frame);
    }

    /// Waits until nothing is queued or in flight, or for this long. Returns whether nothing is.
    pub fn wait(&self, timeout: Duration) -> bool {
        let deadline = Instant::now().checked_add(timeout);
        let Some(mut queue) = (!self.shared.is_inherited()).then(|| self.shared.queue.lock()) else { return true };
        while !queue.is_idle() && deadline.is_none_or(|deadline| Instant::now() < deadline) {
            self.shared.changed.wait(&mut queue, deadline);
        }
        queue.is_idle()
    }

    /// Serves the queue on this thread, within the bandwidth, until about so many bytes are read or it is empty. A
    /// stream without threads fetches only through this, and always in the same order.
    pub fn fetch(&self, bytes: u64) {
        self.unless_inherited(|shared| shared.fetch_here(bytes));
    }

    /// Changes [`StreamSettings::bandwidth`].
    pub fn set_bandwidth(&self, bytes_per_second: Option<std::num::NonZeroU64>) {
        self.unless_inherited(|shared| {
            shared.queue.lock().pace.set_rate(bytes_per_second, Instant::now());
            shared.changed.notify_all();
        });
    }

    /// What it has done so far, and what is left.
    pub fn status(&self) -> StreamStatus {
        self.unless_inherited(|shared| shared.queue.lock().status()).unwrap_or_default()
    }

    /// The tiles that it brought no longer ago than this, and that are still in memory. The latest come first.
    pub fn tiles(&self, within: Duration) -> Vec<StreamedTile> {
        self.unless_inherited(|shared| shared.tiles(within)).unwrap_or_default()
    }
}

impl Drop for Stream {
    fn drop(&mut self) {
        if self.shared.is_inherited() {
            return self.threads.drain(..).for_each(std::mem::forget);
        }
        self.shared.queue.lock().stopped = true;
        self.shared.changed.notify_all();
        self.threads.drain(..).for_each(|thread| drop(thread.join()));
        self.shared.system.cache().remove_stream();
    }
}
