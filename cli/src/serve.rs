//! `texod serve`: a tile server.

use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::process::ExitCode;
use std::time::Duration;

use anyhow::Context;
use texod_server::{Config, Limits, Server, TlsFiles};

use crate::network::LinkArgs;
use crate::signals::Stop;
use crate::{output, storage, values};

/// Serve textures to a render farm, tile by tile
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  texod serve textures
  texod serve /show/textures --listen 0.0.0.0:7464 --token-file farm.token --locate
  texod serve --parent origin:7464 --listen 0.0.0.0:7464 --token-file farm.token --share

It prints the address that it listens on, answers /health and /metrics there over HTTP, and stops on SIGTERM or Ctrl-C.")]
pub struct Args {
    /// The folder of textures; nothing in it is written, and no name leads out of it
    #[arg(value_name = "DIR", required_unless_present = "parents")]
    folder: Option<PathBuf>,
    /// Where to listen; port 0 takes a free one. Any host but loopback needs a token or --no-token
    #[arg(long, value_name = "HOST:PORT", default_value_t = Config::default().listen, value_parser = values::host_and_port)]
    listen: String,
    /// Let anybody who can reach the port read the textures
    #[arg(long, conflicts_with = "token_file")]
    no_token: bool,
    /// Speak TLS only, with this certificate chain
    #[arg(long, value_name = "PEM", requires = "tls_key")]
    tls_cert: Option<PathBuf>,
    /// The certificate's private key
    #[arg(long, value_name = "PEM", requires = "tls_cert")]
    tls_key: Option<PathBuf>,
    /// Memory for tiles, which it keeps compressed
    #[arg(long, value_name = "SIZE", value_parser = values::size::<usize>, default_value = "1024")]
    cache_mb: usize,
    /// Texture files that are open at once
    #[arg(long, value_name = "N", default_value = "256")]
    max_open_files: NonZeroUsize,
    #[command(flatten)]
    limits: LimitArgs,
    /// Ask this server for what DIR lacks; several share the load, and stand in for each other
    #[arg(long = "parent", value_name = "[tls://]HOST:PORT", value_delimiter = ',', value_parser = values::setting("server"))]
    #[arg(help_heading = "Other servers")]
    parents: Vec<String>,
    /// Be a location server: send a sharing node to the last node that asked for the same tile
    #[arg(long, help_heading = "Other servers")]
    locate: bool,
    /// Exchange tiles with the other nodes of parents that --locate
    #[arg(long, requires = "parents", help_heading = "Other servers")]
    share: bool,
    #[command(flatten, next_help_heading = "Other servers")]
    link: LinkArgs,
    #[command(flatten)]
    storage: storage::Args,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Limits")]
struct LimitArgs {
    /// Connections at once [default: 8192]
    #[arg(long, value_name = "N")]
    max_connections: Option<NonZeroUsize>,
    /// Connections from one address, which is never more than half of all [default: 2048]
    #[arg(long, value_name = "N")]
    max_connections_per_address: Option<NonZeroUsize>,
    /// Requests of one connection that are worked on at once [default: 32]
    #[arg(long, value_name = "N")]
    max_requests: Option<NonZeroUsize>,
    /// How long a client may take to finish a message, or to take 256 KB of replies [default: 30]
    #[arg(long, value_name = "SECONDS", value_parser = values::seconds)]
    stall_timeout: Option<Duration>,
}

impl LimitArgs {
    fn apply(&self, limits: &mut Limits) {
        let or = |given: Option<NonZeroUsize>, usual| given.map_or(usual, NonZeroUsize::get);
        limits.connections = or(self.max_connections, limits.connections);
        limits.connections_per_address = or(self.max_connections_per_address, limits.connections_per_address);
        limits.requests_in_flight = or(self.max_requests, limits.requests_in_flight);
        limits.stall_timeout = self.stall_timeout.unwrap_or(limits.stall_timeout);
    }
}

pub fn run(args: &Args, threads: usize) -> anyhow::Result<ExitCode> {
    let mut config = Config::default();
    config.listen.clone_from(&args.listen);
    (config.waives_token, config.shares) = (args.no_token, args.share);
    config.tls = args.tls_cert.as_ref().zip(args.tls_key.as_ref()).map(|(chain, key)| TlsFiles::new(chain, key));
    config.threads = NonZeroUsize::new(threads);
    args.limits.apply(&mut config.limits);
    config.service.folder.clone_from(&args.folder);
    config.service.locates = args.locate;

    let library = &mut config.service.library;
    (library.cache_bytes, library.max_open_files) = (args.cache_mb, args.max_open_files.get());
    args.storage.apply(library)?;
    args.link.apply(&mut library.network);
    library.network.fill_from_environment()?;
    // TEXOD_SERVER is for the node's renderers, and may well name this very server.
    library.network.servers.clone_from(&args.parents);
    if args.no_token {
        (library.network.token, library.network.token_file) = (None, None);
    }

    let mut stop = Stop::catch().context("cannot watch for signals")?;
    let server = Server::start(config)?;
    let scheme = if args.tls_cert.is_some() { "tls://" } else { "" };
    output::print(format_args!("listening on {scheme}{}", server.address()));
    let signal = stop.wait();
    log::info!("{signal}: stopping");
    let done = server.stop();
    log::info!("stopped after {} requests, {} tiles and {} errors", done.requests, done.tiles_sent, done.errors);
    Ok(ExitCode::SUCCESS)
}
