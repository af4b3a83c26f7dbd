//! `texod verify`: whether every tile of a texture can be read.

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::ensure;
use texod::inspect::StoredTexture;

use crate::output;

/// Check that every tile of a texture can be read
#[derive(clap::Args)]
#[command(after_help = "Example:\n  texod verify textures/*.tod")]
pub struct Args {
    /// .tod files, or tiled TIFFs or EXRs
    #[arg(required = true, value_name = "TEXTURE")]
    textures: Vec<PathBuf>,
}

pub fn run(args: &Args) -> ExitCode {
    output::for_each(&args.textures, |path| verify(path))
}

fn verify(path: &Path) -> anyhow::Result<()> {
    let name = path.display();
    let found = StoredTexture::open(path)?.verify(output::progress(&name));
    found.faults.iter().for_each(|fault| log::error!("{fault}"));
    ensure!(found.bad_tiles == 0, "{name}: {} of {} tiles cannot be read", found.bad_tiles, found.tiles);
    output::print(format_args!("{name}: ok, {} tiles", found.tiles));
    Ok(())
}
