//! Looking at a texture: a frame is drawn for each request of the page.

mod canvas;
mod sheet;
mod view;

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::Arc;
use std::time::{Duration, Instant};

use log::Level;
use parking_lot::Mutex;
use serde_json::{Value, json};
use texod::stream::Stream;
use texod::{Error, ErrorKind, Message, Result, Statistics, TextureSystem};
use texod_render::Settings;

use crate::Subject;
use crate::http::Refusal;
use crate::limits;
use crate::notices::Notices;
use crate::picture::{FRESH, Picture};
use crate::query::Query;
use canvas::{Brush, Canvas};
use sheet::Sheet;
use view::View;

/// How long a view that has not moved waits for tiles before it is drawn again.
const STILL_PAUSE: Duration = Duration::from_millis(30);
/// The most tiles whose places the page is told at once.
const MOST_FRESH: usize = 200;
const MOST_RESIDENT: usize = 3000;

pub(crate) struct TextureSubject {
    system: TextureSystem,
    stream: Stream,
    sheet: Sheet,
    pool: rayon::ThreadPool,
    brushes: Vec<Mutex<Brush>>,
    easel: Mutex<Easel>,
}

#[derive(Default)]
struct Easel {
    canvas: Option<Canvas>,
    version: u64,
    /// The stream's count when the last drawing began.
    arrivals: u64,
    /// The bytes of texels that had been loaded, and loaded again, when the view came to rest.
    loaded_at_rest: Option<[u64; 2]>,
}

impl TextureSubject {
    pub fn open(name: &Path, settings: &Settings, notices: &Arc<Notices>) -> Result<Self> {
        let (mut textures, notices) = (settings.textures.clone(), Arc::clone(notices));
        textures.on_message = Some(Arc::new(move |message| {
            let level = if matches!(message, Message::Error(_)) { Level::Error } else { Level::Warn };
            notices.add(level, &message.to_string());
        }));
        let system = TextureSystem::new(textures);
        let sheet = Sheet::new(system.open(name)?)?;
        let stream = Stream::new(&system, settings.stream.clone().unwrap_or_default())?;
        let pool = rayon::ThreadPoolBuilder::new().num_threads(settings.threads).build();
        let pool = pool.map_err(|cause| Error::new(ErrorKind::Io, format_args!("cannot start threads: {cause}")))?;
        let brushes = (0..pool.current_num_threads()).map(|_| Mutex::new(Brush::new(stream.context()))).collect();
        let subject = Self { system, stream, sheet, pool, brushes, easel: Mutex::default() };
        // The coarse members come while the browser loads the page.
        subject.picture(&Query("width=128&height=128")).ok();
        Ok(subject)
    }

    /// Waits a moment for tiles, and tells whether drawing the same view again may help.
    fn await_tiles(&self, arrivals: u64) -> bool {
        let is_idle = self.stream.wait(STILL_PAUSE);
        let has_news = self.stream.status().arrivals() != arrivals;
        if is_idle && !has_news {
            // What is lacking cannot be had just now. Drawing asks for it again.
            std::thread::sleep(STILL_PAUSE);
        }
        is_idle || has_news
    }

    /// Whether a resting view's tiles are pushing each other out of the cache. It is then finished block by block,
    /// with lookups that wait.
    fn thrashes(&self, loaded_at_rest: &mut Option<[u64; 2]>) -> bool {
        let Statistics { texel_bytes_read: loaded, texel_bytes_reread: again, cache_budget, .. } =
            self.system.statistics();
        let before = loaded_at_rest.get_or_insert([loaded, again]);
        loaded - before[0] > cache_budget / 4 && again - before[1] > cache_budget / 8
    }

    fn places(&self, within: Duration, most: usize) -> Vec<Value> {
        self.stream.tiles(within).iter().take(most).filter_map(|tile| self.sheet.place(tile)).collect()
    }
}

impl Subject for TextureSubject {
    fn system(&self) -> &TextureSystem {
        &self.system
    }

    fn stream(&self) -> &Stream {
        &self.stream
    }

    fn about(&self) -> Value {
        self.sheet.about()
    }

    fn picture(&self, query: &Query) -> Result<Picture, Refusal> {
        let (view, have) = (View::of(query, &self.sheet)?, query.number("have", 0..=u64::MAX)?);
        let Easel { canvas, version, arrivals, loaded_at_rest } = &mut *self.easel.lock();
        let has_moved = canvas.take_if(|canvas| canvas.view != view).is_some() || canvas.is_none();
        let canvas = match canvas {
            Some(canvas) => canvas,
            none => none.insert(Canvas::new(view)?),
        };
        loaded_at_rest.take_if(|_| has_moved);
        let thrashes = !has_moved && self.thrashes(loaded_at_rest);
        if has_moved || !canvas.is_exact() && (thrashes || self.await_tiles(*arrivals)) {
            (*version, *arrivals) = (*version + 1, self.stream.status().arrivals());
            let waits_until = thrashes.then(|| Instant::now() + STILL_PAUSE);
            self.pool.install(|| canvas.draw(&self.sheet, &self.brushes, waits_until));
            self.stream.end_frame();
        }
        let [width, height] = canvas.view.size;
        let rows = if have == Some(*version) { 0 } else { height };
        let mut pixels = limits::reserve(4 * rows * width)?;
        pixels.extend_from_slice(canvas.pixels[..rows * width].as_flattened());
        Ok(Picture {
            version: *version,
            size: [width, height],
            rows: 0..rows,
            pixels,
            coarseness: canvas.coarseness.clone(),
            is_exact: canvas.is_exact(),
            details: json!({ "fresh": if query.flag("fresh")? { self.places(FRESH, MOST_FRESH) } else { Vec::new() } }),
        })
    }

    fn residency(&self) -> Value {
        let mut members = BTreeMap::<_, usize>::new();
        for streamed in self.stream.tiles(Duration::MAX) {
            *members.entry(format!("{},{}", streamed.tile.level[0], streamed.tile.level[1])).or_default() += 1;
        }
        json!({ "members": members, "tiles": self.places(Duration::MAX, MOST_RESIDENT) })
    }
}
