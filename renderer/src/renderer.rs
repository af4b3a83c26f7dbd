//! The entry points: rendering and checking scenes.

use std::fs::File;
use std::io::{self, Read};
use std::ops::ControlFlow;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use parking_lot::Mutex;
use texod::stream::Stream;
use texod::{Message, TextureSystem};

use crate::diagnostics::{Diagnostic, Diagnostics};
use crate::interpret::{Destination, Interpreter, Walk};
use crate::observer::Observer;
use crate::outage::UntilOutage;
use crate::picture::render_world;
use crate::run::Run;
use crate::scene::{Options, World};
use crate::settings::Settings;
use crate::shading::{Progressive, ShaderLibrary};
use crate::statistics::Statistics;
use crate::steps::{Part, Step};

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
    /// Whether the observer ended it early, or the loss of the tile servers or a lack of memory did.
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
    run: Arc<Run>,
    elapsed: Duration,
}

impl Renderer {
    /// A renderer that gives its warnings and errors to `on_message`, one at a time, from any of its threads.
    ///
    /// It fails only if its threads cannot be started.
    pub fn new(settings: Settings, on_message: impl Fn(&Diagnostic) + Send + Sync + 'static) -> io::Result<Self> {
        let (diagnostics, memory) = (Diagnostics::new(settings.strict, on_message), Arc::default());
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads(&settings)).stack_size(THREAD_STACK);
        let (mut textures, sink) = (settings.textures.clone(), diagnostics.clone());
        textures.on_message = Some(Arc::new(move |message| match message {
            Message::Error(_) => sink.error_once(message.to_string()),
            _ => sink.warn_once(message.to_string()),
        }));
        let textures = TextureSystem::new(textures);
        let stream = settings.stream.clone().map(|settings| Stream::new(&textures, settings));
        let run = Run {
            pool: pool.thread_name(|index| format!("render-{index}")).build().map_err(io::Error::other)?,
            shaders: ShaderLibrary::new(diagnostics.clone(), Arc::clone(&memory)),
            textures,
            progressive: stream.transpose().map_err(io::Error::other)?.map(Progressive::new),
            counters: Default::default(),
            freshness: Default::default(),
            memory,
            deferred: Mutex::default(),
            renamed: Default::default(),
            is_by_steps: false.into(),
            allocation: Mutex::default(),
            pixels: Mutex::default(),
            inputs: Mutex::default(),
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
        let observer = &UntilOutage { observer, run: &Arc::clone(&self.run) };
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
        self.reporting(|run| run.shaders.check_file(path, &run.settings.shader_folders))
    }

    /// Shows `visit` each [step](crate::steps) of a scene, in order, until it breaks. It compiles the shaders and makes
    /// the folders that files will go in, but builds no geometry and reads no procedural. `System` is an error.
    pub fn outline(&mut self, scene: Scene<'_>, mut visit: impl FnMut(Step) -> ControlFlow<()>) -> Report {
        self.walk(scene, Walk::new(None, &mut |step, _| visit(step)), &())
    }

    /// Renders some pixels of one picture for the observer, with the bits that they have in the whole. It is an error
    /// if the scene no longer has that step, with that digest.
    pub fn render_part(&mut self, scene: Scene<'_>, part: &Part, observer: &dyn Observer) -> Report {
        let (run, id, mut is_found) = (&Arc::clone(&self.run), part.step, false);
        let observer = &UntilOutage { observer, run };
        let mut render = |step: Step, world: Option<World>| match world {
            Some(world) if (step.id.frame, step.id.index) == (id.frame, id.index) => {
                is_found = step.id == id;
                if is_found {
                    *run.pixels.lock() = Some(part.pixels);
                    render_world(&world, observer);
                }
                ControlFlow::Break(())
            }
            _ => ControlFlow::Continue(()),
        };
        *run.inputs.lock() = part.inputs.clone();
        let mut report = self.walk(scene, Walk::new(Some(id), &mut render), observer);
        (*run.inputs.lock(), *run.pixels.lock()) = (None, None);
        if report.succeeded() && !is_found {
            run.diagnostics.error_once("the scene or a shader has changed since the work was planned");
            report.errors += 1;
        }
        report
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
        if diagnostics.start_again() {
            self.run.shaders.forget();
        }
        for folder in self.run.settings.shader_folders.iter().filter(|folder| !folder.is_dir()) {
            diagnostics.warn_once(format!("--shaders {} is not a folder", folder.display()));
        }
        let start = Instant::now();
        work(&self.run);
        self.elapsed += start.elapsed();
        Report { errors: diagnostics.errors(), warnings: diagnostics.warnings(), cancelled: false }
    }

    fn walk<'a>(&mut self, scene: Scene<'_>, walk: Walk<'a>, observer: &'a dyn Observer) -> Report {
        self.read(scene, Destination { render: None, walk: Some(walk), observer })
    }

    fn read(&mut self, scene: Scene<'_>, destination: Destination<'_>) -> Report {
        let observer = destination.observer;
        self.run.is_by_steps.store(destination.walk.is_some(), Relaxed);
        self.run.memory.set_exhausted(false);
        let report = self.reporting(|run| match scene {
            Scene::Stream(name, stream) => read_scene(run, name, None, stream, destination),
            Scene::File(path) => match File::open(path) {
                Ok(mut file) => read_scene(run, &path.to_string_lossy(), Some(path), &mut file, destination),
                Err(cause) => run.diagnostics.error_once(format!("cannot open {}: {cause}", path.display())),
            },
        });
        self.run.deferred.lock().clear();
        Report { cancelled: observer.is_cancelled(), ..report }
    }
}

/// For rayon, to which 0 means one for each core. Spare threads work while others wait for a server's tiles.
fn threads(settings: &Settings) -> usize {
    let mut network = settings.textures.network.clone();
    let has_servers = network.fill_from_environment().is_ok() && !network.servers.is_empty();
    if settings.threads > 0 || !has_servers || settings.stream.is_some() {
        return settings.threads;
    }
    std::thread::available_parallelism().map_or(0, |cores| cores.get() + (cores.get() / 4).max(2))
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
