//! The texod tile server: a [`TileService`] on a TCP port, with TLS, limits and metrics.
//!
//! ```no_run
//! use texod_server::{Config, Server};
//!
//! let mut config = Config::default();
//! config.service.folder = Some("textures".into());
//! let server = Server::start(config)?;
//! println!("listening on {}", server.address());
//! std::io::stdin().read_line(&mut String::new())?;
//! println!("{} tiles were sent", server.stop().tiles_sent);
//! # Ok::<(), texod::Error>(())
//! ```
//!
//! The server runs on threads of its own, and reports through the `log` crate. It catches no signal.

mod admission;
mod config;
mod connection;
mod http;
mod listener;
mod metrics;
mod throttle;
mod tls;

use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use texod::Result;
use texod::service::{ServiceStatistics, TileService};
use tokio::runtime::Runtime;
use tokio::sync::watch;

use admission::{Admission, Room};
pub use config::{Config, Limits, TlsFiles};
use metrics::Traffic;
use throttle::ThrottledLog;

/// How long a server that is stopping goes on with the requests that it has taken.
const GRACE: Duration = Duration::from_secs(5);
/// Threads that wait for files and parents.
const READING_THREADS: usize = 128;

/// A running server. Dropping it [stops](Self::stop) it.
pub struct Server {
    address: SocketAddr,
    shared: Arc<Shared>,
    stop: watch::Sender<bool>,
    /// `None` once it has stopped.
    runtime: Option<Runtime>,
}

/// What all connections share.
struct Shared {
    service: TileService,
    limits: Limits,
    tls: Option<tokio_rustls::TlsAcceptor>,
    admission: Admission,
    room: Room,
    traffic: Traffic,
    log: Arc<ThrottledLog>,
}

impl Server {
    /// Starts to listen. Neither this nor stopping may be done inside an async runtime.
    pub fn start(mut config: Config) -> Result<Self> {
        let tls = config.tls.as_ref().map(tls::acceptor).transpose()?;
        let mut builder = tokio::runtime::Builder::new_multi_thread();
        if let Some(threads) = config.threads {
            builder.worker_threads(threads.get());
        }
        let runtime = builder.max_blocking_threads(READING_THREADS).thread_name("texod-serve").enable_all().build()?;
        let entered = runtime.enter();
        let listener = listener::bind(config.checked_address()?)?;
        let address = listener.local_addr()?;

        let log = Arc::new(ThrottledLog::default());
        let throttled = Arc::clone(&log);
        config.service.library.on_message.get_or_insert_with(|| Arc::new(move |message| throttled.warn(message)));
        config.service.share_port = config.shares.then_some(address.port());
        config.limits.connections = listener::connections_allowed(&config);
        config.limits.bound_timeouts();
        let shared = Arc::new(Shared {
            service: TileService::new(config.service)?,
            admission: Admission::new(&config.limits),
            room: Room::new(&config.limits),
            limits: config.limits,
            tls,
            traffic: Traffic::default(),
            log,
        });
        let (stop, stopping) = watch::channel(false);
        runtime.spawn(listener::accept_all(listener, Arc::clone(&shared), stopping));
        drop(entered);
        Ok(Self { address, shared, stop, runtime: Some(runtime) })
    }

    /// Where it listens, with the port that the system chose if it was asked for port 0.
    pub fn address(&self) -> SocketAddr {
        self.address
    }

    /// What it has done so far.
    pub fn statistics(&self) -> ServiceStatistics {
        self.shared.service.statistics()
    }

    /// Takes no more requests, gives those that it has five seconds, and tells what it has done in all.
    pub fn stop(mut self) -> ServiceStatistics {
        self.wind_down();
        self.statistics()
    }

    fn wind_down(&mut self) {
        let Some(runtime) = self.runtime.take() else { return };
        self.stop.send_replace(true);
        // Every connection holds a receiver.
        if runtime.block_on(async { tokio::time::timeout(GRACE, self.stop.closed()).await }).is_err() {
            log::warn!("some requests were still unanswered after {GRACE:?}");
        }
        runtime.shutdown_background();
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        self.wind_down();
    }
}
