//! Looking at a scene: it renders on a thread of its own, and the page asks for what is new.

mod plate;

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::thread::JoinHandle;
use std::time::Duration;

use log::Level;
use parking_lot::{Condvar, Mutex};
use serde_json::{Value, json};
use texod::image::Image;
use texod::stream::Stream;
use texod::{Error, ErrorKind, Result, TextureSystem};
use texod_render::{Diagnostic, Frame, Observer, Progress, Renderer, Scene, Settings, Severity};

use crate::Subject;
use crate::notices::Notices;
use crate::picture::Picture;
use crate::query::{BadQuery, Query};
use crate::tone::Tone;
use plate::Plate;

/// How long a request waits for a bucket.
const PAUSE: Duration = Duration::from_millis(100);
/// How long after losing the network the scene is started again.
const RETRY_PAUSE: Duration = Duration::from_secs(3);
const TEXTURES_LISTED: usize = 8;

pub(crate) struct SceneSubject {
    path: PathBuf,
    system: TextureSystem,
    stream: Arc<Stream>,
    studio: Arc<Studio>,
    thread: Option<JoinHandle<()>>,
}

#[derive(Default)]
struct Studio {
    state: Mutex<State>,
    changed: Condvar,
    is_cancelled: AtomicBool,
}

#[derive(Default)]
struct State {
    /// That of the first display of the latest frame.
    plate: Option<Plate>,
    version: u64,
    frame: Option<i32>,
    progress: Option<Progress>,
    is_exact: bool,
    has_ended: bool,
}

impl Studio {
    fn change(&self, change: impl FnOnce(&mut State)) {
        let mut state = self.state.lock();
        state.version += 1;
        change(&mut state);
        self.changed.notify_all();
    }

    fn render(&self, mut renderer: Renderer, path: &Path) {
        while renderer.render(Scene::File(path), self).cancelled && !self.is_cancelled() {
            self.changed.wait_while_for(&mut self.state.lock(), |_| !self.is_cancelled(), RETRY_PAUSE);
        }
        self.change(|state| state.has_ended = true);
    }
}

impl Observer for Studio {
    fn frame_started(&self, frame: &Frame) {
        self.change(|state| {
            state.plate = frame.displays.first().map(|display| Plate::new(display.clone(), state.version));
            (state.frame, state.progress, state.is_exact) = (frame.number, None, false);
        });
    }

    fn bucket(&self, display: usize, pixels: &Image) {
        if display == 0 {
            self.change(|state| state.plate.iter_mut().for_each(|plate| plate.put(pixels, state.version)));
        }
    }

    fn progress(&self, progress: Progress) {
        self.change(|state| {
            state.plate.iter_mut().for_each(|plate| plate.set_distance(progress.bucket, progress.distance));
            state.progress = Some(progress);
        });
    }

    fn frame_finished(&self, frame: &Frame) {
        frame.displays.iter().for_each(|display| log::debug!("rendered {}", display.path.display()));
        self.change(|state| state.is_exact = true);
    }

    fn is_cancelled(&self) -> bool {
        self.is_cancelled.load(Relaxed)
    }
}

impl SceneSubject {
    pub fn start(path: &Path, settings: Settings, notices: &Arc<Notices>) -> Result<Self> {
        std::fs::File::open(path).map_err(|cause| Error::from(cause).in_file(path))?;
        let notices = Arc::clone(notices);
        let notify = move |diagnostic: &Diagnostic| {
            // The log and the page show the severity themselves.
            let text = diagnostic.to_string();
            let text = text.split_once(": ").map_or(text.as_str(), |(_, rest)| rest);
            match diagnostic.severity {
                Severity::Error => notices.add(Level::Error, text),
                Severity::Warning => notices.add(Level::Warn, text),
                _ => notices.add(Level::Info, diagnostic.message.trim_end()),
            }
        };
        let failed = |cause| Error::new(ErrorKind::Io, format_args!("cannot start threads: {cause}"));
        let renderer = Renderer::new(settings, notify).map_err(failed)?;
        let stream = renderer.stream().ok_or_else(|| Error::new(ErrorKind::InvalidArgument, "no stream is set"))?;
        let (system, stream, studio) = (renderer.textures().clone(), Arc::clone(stream), Arc::<Studio>::default());
        let (observer, scene) = (Arc::clone(&studio), path.to_owned());
        // Archives nest, and the scene is read on this thread.
        let thread = std::thread::Builder::new().name("texod-scene".into()).stack_size(16 << 20);
        let thread = thread.spawn(move || observer.render(renderer, &scene)).map_err(failed)?;
        Ok(Self { path: path.to_owned(), system, stream, studio, thread: Some(thread) })
    }
}

impl Drop for SceneSubject {
    fn drop(&mut self) {
        self.studio.change(|_| self.studio.is_cancelled.store(true, Relaxed));
        self.stream.set_bandwidth(None);
        self.thread.take().map(JoinHandle::join);
    }
}

impl Subject for SceneSubject {
    fn system(&self) -> &TextureSystem {
        &self.system
    }

    fn stream(&self) -> &Stream {
        &self.stream
    }

    fn about(&self) -> Value {
        json!({ "subject": "scene", "name": self.path.to_string_lossy() })
    }

    fn picture(&self, query: &Query) -> Result<Picture, BadQuery> {
        let (tone, have) = (Tone::of(query)?, query.number("have", 0..=u64::MAX)?);
        let mut state = self.studio.state.lock();
        self.studio.changed.wait_while_for(&mut state, |state| have == Some(state.version), PAUSE);
        let have = have.filter(|&have| have <= state.version).unwrap_or(0);
        let (plate, progress) = (state.plate.as_ref(), state.progress);
        let rows = plate.map_or(0..0, |plate| plate.rows_changed_since(have));
        Ok(Picture {
            version: state.version,
            size: plate.map_or([0; 2], Plate::size),
            pixels: plate.map_or_else(Vec::new, |plate| plate.pixels(rows.clone(), tone)),
            rows,
            coarseness: plate.map_or_else(Vec::new, |plate| plate.coarseness.clone()),
            is_exact: state.is_exact && state.has_ended,
            details: json!({
                "display": plate.map(Plate::details),
                "frame": state.frame,
                "pass": progress.map_or(0, |progress| progress.pass),
                "done": progress.map_or(0.0, |progress| progress.finished as f64 / progress.total as f64),
                "hasEnded": state.has_ended,
            }),
        })
    }

    fn residency(&self) -> Value {
        let mut tiles = HashMap::<_, usize>::new();
        for streamed in self.stream.tiles(Duration::MAX) {
            *tiles.entry(streamed.texture.name().to_owned()).or_default() += 1;
        }
        let mut textures: Vec<_> = tiles.iter().map(|(name, &tiles)| (name.to_string_lossy(), tiles)).collect();
        textures.sort_by(|a, b| (b.1, &a.0).cmp(&(a.1, &b.0)));
        json!({ "count": textures.len(), "textures": textures[..textures.len().min(TEXTURES_LISTED)] })
    }
}
