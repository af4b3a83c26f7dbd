//! What the commands that read scenes share: their flags, and a renderer that shows its messages.

use std::path::{Path, PathBuf};

use anyhow::Context;
use texod::Window;
use texod_render::{Diagnostic, Frames, Hider, Renderer, Report, Scene, Settings, Severity};

use crate::{output, values};

/// However small a texture budget is, the cache has room for the largest usual tiles, and for those of shadow maps.
const LEAST_BUDGET_CACHE: usize = 4 << 20;

/// How a scene is rendered: here, on a farm or for the viewer.
#[derive(clap::Args)]
pub struct Rendering {
    /// Write the picture here instead of where the scene says, and its further displays beside it; ### stands for the
    /// frame's number
    #[arg(short, long, value_name = "IMAGE")]
    output: Option<PathBuf>,
    #[command(flatten)]
    reading: Reading,
    /// The size of the texture cache, in place of the scene's [default: 1024]
    #[arg(long, value_name = "SIZE", value_parser = values::size::<usize>)]
    cache_mb: Option<usize>,
    /// Lower the textures' resolutions, where that shows least, until a picture's tiles fit in this size, such as 512MB.
    /// It is also the size of the cache, unless --cache-mb is given
    #[arg(long, value_name = "SIZE", value_parser = values::size::<usize>)]
    texture_budget: Option<usize>,
    /// reyes or raytrace, in place of the scene's Hider
    #[arg(long)]
    hider: Option<Hider>,
    /// Render only these pixels, exactly as they are in the whole picture
    #[arg(long, value_name = "X,Y,W,H", value_parser = region)]
    region: Option<Window>,
}

impl Rendering {
    pub fn settings(&self, threads: usize) -> Settings {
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
    #[arg(long, value_name = "LIST", allow_hyphen_values = true)]
    frames: Option<Frames>,
    /// Let the scene start programs (Procedural "RunProgram" and System)
    #[arg(long)]
    allow_programs: bool,
    /// Make every warning an error, and so a failure
    #[arg(long)]
    strict: bool,
}

impl Reading {
    pub fn settings(&self, threads: usize) -> Settings {
        let mut settings = Settings::default();
        settings.threads = threads;
        settings.shader_folders.clone_from(&self.shaders);
        settings.frames.clone_from(&self.frames);
        (settings.allow_programs, settings.strict) = (self.allow_programs, self.strict);
        settings
    }
}

fn region(text: &str) -> Result<Window, &'static str> {
    const SIDE: u32 = 1 << 16;
    let window = values::window(text)?;
    let is_inside =
        |axis: usize| u32::try_from(window.origin[axis]).is_ok_and(|at| at < SIDE) && window.size[axis] <= SIDE;
    (is_inside(0) && is_inside(1))
        .then_some(window)
        .ok_or("expected pixels of a picture, which has at most 65536 a side")
}

pub fn show(diagnostic: &Diagnostic) {
    match diagnostic.severity {
        Severity::Error => log::error!("{}", diagnostic.text()),
        Severity::Warning => log::warn!("{}", diagnostic.text()),
        _ => output::print_aside(diagnostic.text()),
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
