//! `texod view`

use std::io::Read;
use std::num::NonZeroU64;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use texod_view::{Listener, Viewer};

use crate::scene::Rendering;
use crate::{network, output, values};

/// Look at a texture or a scene in the browser, at once and over any link
#[derive(clap::Args)]
#[command(after_help = "\
It prints the page's URL, and serves it until it is interrupted. A scene writes its files as with `texod render`.

Examples:
  texod view earth.tod
  texod view 'skin.<UDIM>.tx' --server tiles:7464 --bandwidth 1MB/s
  texod view scene.rib --frames 100 --listen localhost:8000")]
pub struct Args {
    /// A texture, an image, a UDIM pattern or a URL; or a RIB file
    #[arg(value_name = "TEXTURE|SCENE")]
    subject: PathBuf,
    /// Where to serve the page. Anybody who can reach it can see the pictures
    #[arg(long, value_name = "HOST:PORT", default_value = "127.0.0.1:0", value_parser = values::host_and_port)]
    listen: String,
    /// The most texture data to read in a second, such as 1MB/s or 200k [default: no limit]
    #[arg(long, value_name = "RATE", value_parser = rate)]
    bandwidth: Option<NonZeroU64>,
    #[command(flatten)]
    rendering: Rendering,
    #[command(flatten)]
    network: network::Args,
}

fn rate(text: &str) -> Result<NonZeroU64, &'static str> {
    let bytes = values::size(text.strip_suffix("/s").unwrap_or(text)).ok().and_then(NonZeroU64::new);
    bytes.ok_or("expected a rate above 0, such as 1 (megabytes a second), 1MB/s or 200k")
}

/// RIB has no signature. It is told by its name, or else by being text that starts with a comment or a request.
fn is_scene(path: &Path) -> bool {
    let name = path.to_string_lossy().to_lowercase();
    let mut head = Vec::new();
    std::fs::File::open(path).and_then(|file| file.take(4096).read_to_end(&mut head)).ok();
    let head = String::from_utf8_lossy(&head);
    let first_word = head.lines().map(|line| line.trim_start_matches(['\u{feff}', ' ', '\t']));
    let first_word = first_word.filter(|line| !line.starts_with('#')).find_map(|line| line.split_whitespace().next());
    let is_request = |word: &str| word.len() > 4 && word.bytes().all(|letter| letter.is_ascii_alphabetic());
    name.trim_end_matches(".gz").ends_with(".rib")
        || first_word.is_some_and(is_request) && !head.starts_with("#?") && !head.contains('\0')
}

pub fn run(args: &Args, threads: usize) -> anyhow::Result<ExitCode> {
    let mut settings = args.rendering.settings(threads);
    args.network.apply(&mut settings)?;
    settings.stream.get_or_insert_default().bandwidth = args.bandwidth;
    let listener = Listener::bind(&args.listen)?;
    let open = if is_scene(&args.subject) { Viewer::scene } else { Viewer::texture };
    let viewer = open(&args.subject, settings)?;
    if !listener.is_loopback() {
        log::warn!("anybody who can reach {} can see {}", args.listen, args.subject.display());
    }
    output::print(listener.url());
    if !output::has_failed() {
        viewer.serve(&listener);
    }
    Ok(ExitCode::SUCCESS)
}
