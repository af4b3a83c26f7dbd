//! The entry points: rendering and checking scenes.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;
use std::sync::Arc;
use std::time::{Duration, Instant};

use parking_lot::Mutex;
use texod::stream::Stream;
use texod::{Message, TextureSystem};

use crate::budget;
use crate::diagnostics::{Diagnostic, Diagnostics};
use crate::display::Displays;
use crate::film::Film;
use crate::interpret::{Destination, Interpreter};
use crate::observer::{Frame, Observer};
use crate::outage::UntilOutage;
use crate::progressive::Progressive;
use crate::reyes::Reyes;
use crate::run::Run;
use crate::scene::{Options, World};
use crate::settings::{Hider, Settings};
use crate::shading::ShaderLibrary;
use crate::statistics::Statistics;
use crate::trace::{RayHider, RayScene};

/// Shaders that trace rays run inside one another, and a procedural is read inside a bucket.
const THREAD_STACK: usize = 16 << 20;

/// RIB to be read: ASCII or binary, compressed with gzip or not.
#[non_exhaustive]
pub enum Scene<'a> {
    /// A file. Its folder is searched for shaders, textures and archives.
    File(&'a Path),
    /// Any other bytes, with the name that messages give them.
    Stream(&'a str, &'a mut dyn Read),
}

/// How a scene went. Each error and warning was delivered when it was found.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
#[must_use = "a scene with errors still writes its pictures"]
pub struct Report {
    /// The errors.
    pub errors: usize,
    /// The warnings. One that this renderer has given for an earlier scene is not counted again.
    pub warnings: usize,
    /// Whether the observer ended it early, or the loss of the tile servers did.
    pub cancelled: bool,
}

impl Report {
    /// Whether every picture is there, and is what the scene asks for.
    pub fn succeeded(&self) -> bool {
        self.errors == 0 && !self.cancelled
    }
}

/// Renders scenes, keeping its threads, compiled shaders and texture cache from one to the next.
pub struct Renderer {
    pub(crate) run: Arc<Run>,
    elapsed: Duration,
}

impl Renderer {
    /// A renderer that gives its warnings and errors to `on_message`, one at a time, from any of its threads.
    ///
    /// It fails only if its threads cannot be started.
    pub fn new(settings: Settings, on_message: impl Fn(&Diagnostic) + Send + Sync + 'static) -> io::Result<Self> {
        let diagnostics = Diagnostics::new(on_message);
        let pool = rayon::ThreadPoolBuilder::new().num_threads(settings.threads).stack_size(THREAD_STACK);
        let (mut textures, sink) = (settings.textures.clone(), diagnostics.clone());
        textures.on_message = Some(Arc::new(move |message| match message {
            Message::Error(_) => sink.error_once(message.to_string()),
            _ => sink.warn_once(message.to_string()),
        }));
        let textures = TextureSystem::new(textures);
        let stream = settings.stream.clone().map(|settings| Stream::new(&textures, settings));
        let run = Run {
            pool: pool.thread_name(|index| format!("render-{index}")).build().map_err(io::Error::other)?,
            shaders: ShaderLibrary::new(diagnostics.clone()),
            textures,
            progressive: stream.transpose().map_err(io::Error::other)?.map(Progressive::new),
            counters: Default::default(),
            diverted: Mutex::default(),
            allocation: Mutex::default(),
            part: Mutex::default(),
            diagnostics,
            settings,
        };
        Ok(Self { run: Arc::new(run), elapsed: Duration::ZERO })
    }

    /// Renders a scene's frames and writes what their displays name. An error does not stop it if it can go on: a
    /// faulty request is left out, and a missing shader or texture gets a stand-in.
    pub fn render(&mut self, scene: Scene<'_>, observer: &dyn Observer) -> Report {
        if self.run.textures.network_failure().is_some() {
            self.run.textures.refresh();
        }
        let observer = &UntilOutage { observer, textures: self.run.textures.clone() };
        self.read(
            scene,
            Destination { render: Some(&mut |world| render_world(&world, observer)), walk: None, observer },
        )
    }

    /// Reads a scene with its archives and compiles its shaders, but renders and writes nothing.
    pub fn check(&mut self, scene: Scene<'_>) -> Report {
        self.read(scene, Destination { render: None, walk: None, observer: &() })
    }

    /// Compiles every shader in a file of Shading Language source.
    pub fn check_shader(&mut self, path: &Path) -> Report {
        self.reporting(|run| drop(run.shaders.check_file(path, &run.settings.shader_folders)))
    }

    /// The texture system that the shaders use.
    pub fn textures(&self) -> &TextureSystem {
        &self.run.textures
    }

    /// The stream that fetches its tiles, if [`Settings::stream`] asks for one.
    pub fn stream(&self) -> Option<&Arc<Stream>> {
        self.run.progressive.as_ref().map(|progressive| &progressive.stream)
    }

    /// The totals so far.
    pub fn statistics(&self) -> Statistics {
        let (counts, textures) = (self.run.counters.read(), self.run.textures.statistics());
        Statistics { elapsed: self.elapsed, counts, textures, allocation: self.run.allocation.lock().clone() }
    }

    /// Runs `work`, and counts what it reports.
    fn reporting(&mut self, work: impl FnOnce(&Arc<Run>)) -> Report {
        let diagnostics = &self.run.diagnostics;
        // A scene that shares an earlier one's fault must fail too.
        if diagnostics.forget_errors() {
            self.run.shaders.forget();
        }
        let (start, warnings) = (Instant::now(), diagnostics.warnings());
        work(&self.run);
        self.elapsed += start.elapsed();
        Report { errors: diagnostics.errors(), warnings: diagnostics.warnings() - warnings, cancelled: false }
    }

    pub(crate) fn read(&mut self, scene: Scene<'_>, destination: Destination<'_>) -> Report {
        let observer = destination.observer;
        let report = self.reporting(|run| match scene {
            Scene::Stream(name, stream) => read_scene(run, name, None, stream, destination),
            Scene::File(path) => match File::open(path) {
                Ok(mut file) => read_scene(run, &path.to_string_lossy(), Some(path), &mut file, destination),
                Err(cause) => run.diagnostics.error_once(format!("cannot open {}: {cause}", path.display())),
            },
        });
        *self.run.diverted.lock() = None;
        Report { cancelled: observer.is_cancelled(), ..report }
    }
}

fn read_scene(run: &Arc<Run>, name: &str, path: Option<&Path>, stream: &mut dyn Read, destination: Destination<'_>) {
    let mut options = Options::default();
    if let Some(path) = path {
        options.search_paths.scene_folder = path.parent().unwrap_or(Path::new("")).to_owned();
        let file = path.file_name().unwrap_or_default().to_string_lossy();
        options.default_display = format!("{}.tif", file.trim_end_matches(".gz").trim_end_matches(".rib"));
    }
    let (rendering, errors) = (destination.render.is_some(), run.diagnostics.errors());
    let pictures = run.counters.pictures.get();
    let tally = Interpreter::new(run, options, destination).read_scene(name, path, stream);
    if rendering && tally.worlds + tally.textures == 0 && run.diagnostics.errors() == errors {
        run.diagnostics.error_once(match tally.frames_left_out {
            0 => format!("{name} has no WorldBegin, so there is nothing to render"),
            count => format!("none of the {count} frames of {name} is among those chosen"),
        });
    } else if let Some(output) =
        run.settings.output.as_ref().filter(|_| rendering && run.counters.pictures.get() == pictures)
    {
        run.diagnostics.warn_once(format!("{} is not written, as {name} gave no picture for it", output.display()));
    }
}

pub(crate) fn render_world(world: &World, observer: &dyn Observer) {
    let run = &world.run;
    run.restore_diverted();
    if run.settings.scene_sets_cache {
        let kilobytes = world.options.named.number("limits:texturememory").filter(|&size| size > 0.0);
        run.textures.set_cache_bytes(kilobytes.map_or(run.settings.textures.cache_bytes, |size| (size * 1024.0) as _));
    }
    let paths = &world.options.search_paths;
    run.textures.set_search_paths(paths.folders(&paths.texture));
    run.textures.refresh();
    let displays = match Displays::new(world) {
        Ok(displays) => displays,
        Err(cause) => return run.diagnostics.error_once(cause),
    };
    let hider = run.settings.hider.unwrap_or(world.options.hider);
    budget::allocate(world, hider, displays.wants_color, observer);
    let frame = Frame { number: world.frame, displays: displays.infos() };
    observer.frame_started(&frame);
    let film = Film::new(world, &displays, observer);
    let is_whole = match &run.progressive {
        Some(progressive) => progressive.render(&film, hider, || expose(&film, hider)),
        None => expose(&film, hider),
    };
    if let Some(cause) = run.textures.network_failure() {
        return run
            .diagnostics
            .error_once(format!("the render is given up, and no picture written: {}", cause.cause()));
    } else if !is_whole {
        return;
    }
    run.counters.frames.add(1);
    run.counters.pictures.add(usize::from(frame.displays.iter().any(|display| !display.is_depth_map)));
    run.counters.pixels.add(displays.pixels.area());
    run.counters.objects.add(world.objects.len());
    displays.write(run);
    observer.frame_finished(&frame);
}

/// Renders all the buckets once. False if the observer cancelled first.
fn expose(film: &Film, hider: Hider) -> bool {
    let rays = RayScene::new(film.world);
    let is_whole = match hider {
        Hider::Reyes => film.expose(&Reyes::new(film, &rays)),
        Hider::Raytrace => film.expose(&RayHider::new(film, &rays)),
    };
    rays.count_tessellations();
    is_whole
}
