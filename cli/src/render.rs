//! `texod render`

use std::fs::File;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::sync::{Mutex, MutexGuard, PoisonError};

use anyhow::Context;
use indicatif::ProgressBar;
use texod::perceptual::Allocation;
use texod_render::{Frame, Observer, Progress};

use crate::scene::{Rendering, renderer, with_scene};
use crate::{network, output};

/// Render a RenderMan scene
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  texod render scene.rib
  texod render scene.rib -o picture.png --shaders ../shaders --stats
  texod render shot.rib.gz --frames 10-20 -o shot.####.exr
  generate | texod render -")]
pub struct Args {
    /// RIB files, ASCII or binary, compressed or not; - is standard input
    #[arg(required = true, value_name = "SCENE")]
    scenes: Vec<PathBuf>,
    #[command(flatten)]
    rendering: Rendering,
    /// Print statistics at the end
    #[arg(long)]
    stats: bool,
    /// Write statistics to a file, as JSON; - is standard output, which then has nothing else
    #[arg(long, value_name = "FILE")]
    stats_json: Option<PathBuf>,
    #[command(flatten)]
    network: network::Args,
}

/// The progress bar of the picture being rendered.
#[derive(Default)]
struct Bar(Mutex<Option<ProgressBar>>);

impl Bar {
    fn lock(&self) -> MutexGuard<'_, Option<ProgressBar>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Observer for Bar {
    fn textures_allocated(&self, allocation: &Allocation) {
        log::info!("{}", allocation.to_string().trim_end());
    }

    fn frame_started(&self, frame: &Frame) {
        *self.lock() = frame.displays.first().map(|display| output::bar(display.path.display(), 1));
    }

    fn progress(&self, progress: Progress) {
        if let Some(bar) = &*self.lock() {
            bar.set_length(progress.total as u64);
            bar.inc(1);
        }
    }

    fn frame_finished(&self, frame: &Frame) {
        *self.lock() = None;
        frame.displays.iter().for_each(|display| log::debug!("rendered {}", display.path.display()));
    }
}

pub fn run(args: &Args, threads: usize) -> anyhow::Result<ExitCode> {
    let mut settings = args.rendering.settings(threads);
    args.network.apply(&mut settings)?;
    if args.stats_json.as_deref().is_some_and(is_standard_output) {
        settings.commands_print_to_stderr = true;
        output::reserve_for_json();
    }
    let (mut renderer, mut succeeded) = (renderer(settings)?, true);
    for path in &args.scenes {
        succeeded &= with_scene(path, |scene| renderer.render(scene, &Bar::default())).succeeded();
    }
    let statistics = renderer.statistics();
    if args.stats {
        output::print_aside(statistics.to_string().trim_end());
    }
    if let Some(path) = &args.stats_json {
        write_json(path, &statistics.to_json())?;
    }
    Ok(output::status(succeeded))
}

fn write_json(path: &Path, json: &str) -> anyhow::Result<()> {
    let cannot = || format!("cannot write {}", path.display());
    if is_standard_output(path) {
        output::print_json(json);
    } else if path.starts_with("/dev/fd") || path == Path::new("/dev/stderr") || is_stream(path) {
        File::options()
            .append(true)
            .open(path)
            .and_then(|mut stream| writeln!(stream, "{json}"))
            .with_context(cannot)?;
    } else {
        path.parent().map_or(Ok(()), std::fs::create_dir_all).with_context(cannot)?;
        texod::output::write(path, &[json.as_bytes(), b"\n"])?;
    }
    Ok(())
}

fn is_standard_output(path: &Path) -> bool {
    ["-", "/dev/stdout", "/dev/fd/1", "/proc/self/fd/1"].iter().any(|name| path == Path::new(name))
}

/// A pipe or a device is written to, and not replaced.
fn is_stream(path: &Path) -> bool {
    path.metadata().is_ok_and(|found| !found.is_file())
}
