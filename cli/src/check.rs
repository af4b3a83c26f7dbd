//! `texod check`

use std::path::PathBuf;
use std::process::ExitCode;

use crate::output;
use crate::scene::{Reading, renderer, with_scene};

/// Read scenes and compile shaders, without rendering
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  texod check scene.rib
  texod check shaders/*.sl")]
pub struct Args {
    /// Shaders (named .sl) and scenes; - is a scene on standard input
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    #[command(flatten)]
    reading: Reading,
}

pub fn run(args: &Args) -> anyhow::Result<ExitCode> {
    let (settings, mut succeeded) = (args.reading.settings(1), true);
    for path in &args.files {
        // A renderer says each thing once, and every file is to get its own verdict.
        let mut renderer = renderer(settings.clone())?;
        let report = match path.extension() {
            Some(extension) if extension.eq_ignore_ascii_case("sl") => renderer.check_shader(path),
            _ => with_scene(path, |scene| renderer.check(scene)),
        };
        log::info!("{}: {}", path.display(), if report.succeeded() { "ok" } else { "failed" });
        succeeded &= report.succeeded();
    }
    Ok(output::status(succeeded))
}
