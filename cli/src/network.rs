//! The flags that say how to reach tile servers, which several commands share.

use std::path::PathBuf;
use std::time::Duration;

use texod::NetworkSettings;
use texod_render::Settings;

use crate::{storage, values};

/// Where a renderer gets its textures. What is left out is taken from the environment: TEXOD_SERVER and so on.
#[derive(clap::Args)]
#[command(next_help_heading = "Tile servers")]
#[group(id = "network")]
pub struct Args {
    /// Seek textures on this tile server first; several share the load, and stand in for each other [env: TEXOD_SERVER]
    #[arg(long = "server", value_name = "[tls://]HOST:PORT", value_delimiter = ',', value_parser = values::setting("server"))]
    servers: Vec<String>,
    /// The folder that the servers' folder is known as here, if the two differ
    #[arg(long, value_name = "DIR")]
    server_root: Option<PathBuf>,
    /// Read the neighbours of missing tiles in the background [default: while waits take over 2% of the time]
    #[arg(long, value_name = "on|off", value_parser = clap::builder::BoolishValueParser::new())]
    #[arg(hide_possible_values = true)]
    read_ahead: Option<bool>,
    /// For how long to wait for an HTTP server that says that it is busy [default: 12 timeouts]
    #[arg(long, value_name = "SECONDS", value_parser = values::setting("retry_for"))]
    retry_for: Option<String>,
    #[command(flatten)]
    link: LinkArgs,
    #[command(flatten)]
    storage: storage::Args,
}

/// What a renderer and a server with parents have in common.
#[derive(clap::Args)]
pub struct LinkArgs {
    /// A file that holds the farm's secret [env: TEXOD_TOKEN_FILE, or the secret itself in TEXOD_TOKEN]
    #[arg(long, value_name = "FILE")]
    token_file: Option<PathBuf>,
    /// Keep tiles from the network in this folder, which all of the machine's processes may share
    #[arg(long, value_name = "DIR")]
    disk_cache: Option<PathBuf>,
    /// The size that the cache on disk never passes [default: 10g]
    #[arg(long, value_name = "SIZE", value_parser = values::size::<u64>)]
    disk_cache_mb: Option<u64>,
    /// How long a server may be silent before it is given up [default: 5]
    #[arg(long, value_name = "SECONDS", value_parser = values::seconds)]
    timeout: Option<Duration>,
    /// The certificates to trust, in place of the system's
    #[arg(long, value_name = "PEM")]
    tls_ca: Option<PathBuf>,
    /// The name that servers' certificates must bear, in place of their hosts'
    #[arg(long, value_name = "NAME")]
    tls_name: Option<String>,
}

impl Args {
    pub fn apply(&self, settings: &mut Settings) -> anyhow::Result<()> {
        self.servers.iter().try_for_each(|server| settings.textures.set("server", server))?;
        self.retry_for.iter().try_for_each(|seconds| settings.textures.set("retry_for", seconds))?;
        self.storage.apply(&mut settings.textures)?;
        let network = &mut settings.textures.network;
        network.server_root.clone_from(&self.server_root);
        network.read_ahead = self.read_ahead;
        self.link.apply(network);
        Ok(network.fill_from_environment()?)
    }
}

impl LinkArgs {
    pub fn apply(&self, network: &mut NetworkSettings) {
        network.token_file.clone_from(&self.token_file);
        network.disk_cache.clone_from(&self.disk_cache);
        network.disk_cache_bytes = self.disk_cache_mb;
        network.timeout = self.timeout;
        network.tls_ca.clone_from(&self.tls_ca);
        network.tls_name.clone_from(&self.tls_name);
    }
}
