//! `texod render`

use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::sync::{Mutex, MutexGuard, PoisonError};

use anyhow::Context;
use indicatif::ProgressBar;
use texod::Window;
use texod::perceptual::Allocation;
use texod_render::{Diagnostic, Frame, Frames, Hider, Observer, Progress, Renderer, Report, Scene, Settings, Severity};

use crate::{network, output, size};

/// However small a texture budget is, the cache has room for the largest usual tiles, and for those of shadow maps.
const LEAST_BUDGET_CACHE: usize = 4 << 20;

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
    /// Write statistics to a file, as JSON
    #[arg(long, value_name = "FILE")]
    stats_json: Option<PathBuf>,
    #[command(flatten)]
    network: network::Args,
}

/// How a scene is rendered, here or on a farm.
#[derive(clap::Args)]
pub struct Rendering {
    /// Write the picture here instead of where the scene says; ### stands for the frame's number
    #[arg(short, long, value_name = "IMAGE")]
    output: Option<PathBuf>,
    #[command(flatten)]
    reading: Reading,
    /// The size of the texture cache, in place of the scene's [default: 1024]
    #[arg(long, value_name = "N", value_parser = cache_size)]
    cache_mb: Option<usize>,
    /// Lower the textures' resolutions, where that shows least, until a picture's tiles fit in this size, such as 512MB.
    /// It is also the size of the cache, unless --cache-mb is given
    #[arg(long, value_name = "SIZE", value_parser = cache_size)]
    texture_budget: Option<usize>,
    /// reyes or raytrace, in place of the scene's Hider
    #[arg(long)]
    hider: Option<Hider>,
    /// Render only these pixels, exactly as they are in the whole picture
    #[arg(long, value_name = "X,Y,WIDTH,HEIGHT", value_parser = region)]
    region: Option<Window>,
}

impl Rendering {
    pub fn settings(&self, threads: Option<usize>) -> Settings {
        let mut settings = self.reading.settings(threads);
        settings.output.clone_from(&self.output);
        (settings.hider, settings.region) = (self.hider, self.region);
        settings.texture_budget = self.texture_budget.map(|bytes| bytes as u64);
        if let Some(bytes) = self.cache_mb.or(self.texture_budget.map(|bytes| bytes.max(LEAST_BUDGET_CACHE))) {
            (settings.textures.cache_bytes, settings.scene_sets_cache) = (bytes, false);
        }
        settings
    }
}

/// How a scene is read, whether to render it or to check it.
#[derive(clap::Args)]
pub struct Reading {
    /// Also look for shaders in this folder; may be repeated
    #[arg(long, value_name = "DIR")]
    shaders: Vec<PathBuf>,
    /// Only these frames, such as 7 or 1,4-6,20- or 1-99:2
    #[arg(long, alias = "frame", value_name = "LIST", allow_hyphen_values = true)]
    frames: Option<Frames>,
    /// Let the scene start programs (Procedural "RunProgram" and System)
    #[arg(long)]
    allow_programs: bool,
}

impl Reading {
    pub fn settings(&self, threads: Option<usize>) -> Settings {
        for folder in self.shaders.iter().filter(|folder| !folder.is_dir()) {
            log::warn!("--shaders {} is not a folder", folder.display());
        }
        let mut settings = Settings::default();
        settings.threads = threads.unwrap_or(0);
        settings.shader_folders.clone_from(&self.shaders);
        settings.frames.clone_from(&self.frames);
        settings.allow_programs = self.allow_programs;
        settings
    }
}

fn cache_size(text: &str) -> Result<usize, String> {
    let bytes = usize::try_from(size::parse(text)?).ok().filter(|&bytes| bytes > 0);
    bytes.ok_or_else(|| "expected a size above 0 that fits in memory".into())
}

fn region(text: &str) -> Result<Window, &'static str> {
    match text.split(',').map(|number| number.trim().parse::<u16>()).collect::<Result<Vec<_>, _>>().as_deref() {
        Ok(&[x, y, width @ 1..=u16::MAX, height @ 1..=u16::MAX]) => {
            Ok(Window { origin: [x, y].map(i32::from), size: [width, height].map(u32::from) })
        }
        _ => Err("expected the left, top, width and height in pixels, such as 0,0,320,240"),
    }
}

pub fn show(diagnostic: &Diagnostic) {
    // The log puts the severity first itself.
    let text = diagnostic.to_string();
    let text = text.split_once(": ").map_or(text.as_str(), |(_, rest)| rest);
    match diagnostic.severity {
        Severity::Error => log::error!("{text}"),
        Severity::Warning => log::warn!("{text}"),
        // A closed pipe is no reason to lose the picture.
        _ => drop(output::print(diagnostic.message.trim_end_matches('\n'))),
    }
}

/// A renderer that shows its messages.
pub fn renderer(settings: Settings) -> anyhow::Result<Renderer> {
    Renderer::new(settings, show).context("cannot start the rendering threads")
}

/// Reads the file, or standard input for `-`.
pub fn with_scene(path: &Path, read: impl FnOnce(Scene) -> Report) -> Report {
    if path == Path::new("-") {
        read(Scene::Stream("standard input", &mut std::io::stdin().lock()))
    } else {
        read(Scene::File(path))
    }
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

pub fn run(args: &Args, threads: Option<usize>) -> anyhow::Result<ExitCode> {
    let mut settings = args.rendering.settings(threads);
    args.network.apply(&mut settings)?;

    let (mut renderer, mut succeeded) = (renderer(settings)?, true);
    for path in &args.scenes {
        succeeded &= with_scene(path, |scene| renderer.render(scene, &Bar::default())).succeeded();
    }
    let statistics = renderer.statistics();
    if let Some(path) = &args.stats_json {
        std::fs::write(path, statistics.to_json() + "\n")
            .with_context(|| format!("cannot write {}", path.display()))?;
    }
    if args.stats {
        output::print(statistics.to_string().trim_end())?;
    }
    Ok(if succeeded { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}
