//! Looking at a scene: it renders on a thread of its own, and the page asks for what is new.

mod plate;
mod studio;

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::thread::JoinHandle;
use std::time::Duration;

use log::Level;
use serde_json::{Value, json};
use texod::stream::Stream;
use texod::{Error, ErrorKind, Result, TextureSystem};
use texod_render::{Diagnostic, Renderer, Settings, Severity};

use crate::Subject;
use crate::http::Refusal;
use crate::notices::Notices;
use crate::picture::Picture;
use crate::query::Query;
use crate::tone::Tone;
use plate::Plate;
use studio::Studio;

const TEXTURES_LISTED: usize = 8;

pub(crate) struct SceneSubject {
    path: PathBuf,
    system: TextureSystem,
    stream: Arc<Stream>,
    studio: Arc<Studio>,
    thread: Option<JoinHandle<()>>,
}

impl SceneSubject {
    pub fn start(path: &Path, settings: Settings, notices: &Arc<Notices>) -> Result<Self> {
        std::fs::File::open(path).map_err(|cause| Error::from(cause).in_file(path))?;
        let (studio, notices) = (Arc::new(Studio::new(Arc::clone(notices))), Arc::clone(notices));
        let notify = move |diagnostic: &Diagnostic| {
            let level = match diagnostic.severity {
                Severity::Error => Level::Error,
                Severity::Warning => Level::Warn,
                _ => Level::Info,
            };
            notices.add(level, &diagnostic.text());
        };
        let failed = |cause| Error::new(ErrorKind::Io, format_args!("cannot start threads: {cause}"));
        let renderer = Renderer::new(settings, notify).map_err(failed)?;
        let stream = renderer.stream().ok_or_else(|| Error::new(ErrorKind::InvalidArgument, "no stream is set"))?;
        let (system, stream) = (renderer.textures().clone(), Arc::clone(stream));
        let (observer, scene) = (Arc::clone(&studio), path.to_owned());
        // Archives nest, and the scene is read on this thread.
        let thread = std::thread::Builder::new().name("texod-scene".into()).stack_size(16 << 20);
        let thread = thread.spawn(move || observer.render(renderer, &scene)).map_err(failed)?;
        Ok(Self { path: path.to_owned(), system, stream, studio, thread: Some(thread) })
    }
}

impl Drop for SceneSubject {
    fn drop(&mut self) {
        self.studio.cancel();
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

    fn picture(&self, query: &Query) -> Result<Picture, Refusal> {
        let (tone, have) = (Tone::of(query)?, query.number("have", 0..=u64::MAX)?);
        let state = self.studio.state_after(have);
        let have = have.filter(|&have| have <= state.version).unwrap_or(0);
        let (plate, progress) = (state.plate.as_ref(), state.progress);
        let rows = plate.map_or(0..0, |plate| plate.rows_changed_since(have));
        Ok(Picture {
            version: state.version,
            size: plate.map_or([0; 2], Plate::size),
            pixels: plate.map_or(Ok(Vec::new()), |plate| plate.pixels(rows.clone(), tone))?,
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
