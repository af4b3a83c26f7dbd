//! A viewer in the browser for huge textures and scenes, over slow links.
//!
//! It draws with [lookups that never wait](texod::stream), and serves the pictures to one self-contained page.
//! What that page and the viewer say to each other is private, and may change in any version.
//!
//! ```no_run
//! use texod_view::{Listener, Viewer};
//!
//! let listener = Listener::bind("127.0.0.1:0")?;
//! let viewer = Viewer::texture("earth.tod".as_ref(), texod_render::Settings::default())?;
//! println!("{}", listener.url());
//! viewer.serve(&listener);
//! # Ok::<(), texod::Error>(())
//! ```

mod http;
mod limits;
mod listener;
mod notices;
mod picture;
mod query;
mod routes;
mod scene;
mod texture;
mod tone;

use std::path::Path;
use std::sync::Arc;

use serde_json::Value;
use texod::stream::Stream;
use texod::{Result, TextureSystem};
use texod_render::Settings;

use http::Refusal;
pub use listener::Listener;
use notices::Notices;
use picture::Picture;
use query::Query;
use scene::SceneSubject;
use texture::TextureSubject;

/// What is being looked at.
trait Subject: Send + Sync {
    fn system(&self) -> &TextureSystem;
    fn stream(&self) -> &Stream;

    /// What the page needs to set itself up.
    fn about(&self) -> Value;

    /// The picture as it is now, or what has changed in it. It waits a moment if nothing has.
    fn picture(&self, query: &Query) -> Result<Picture, Refusal>;

    /// What is in memory, beyond the totals.
    fn residency(&self) -> Value;
}

/// A texture or a scene, ready to be served.
///
/// Both take a renderer's settings, of which a texture uses `threads`, `textures` and `stream`. Warnings and errors go
/// to the `log` crate and to the page.
pub struct Viewer {
    subject: Box<dyn Subject>,
    notices: Arc<Notices>,
}

impl Viewer {
    /// Opens a texture, an image or a UDIM set.
    pub fn texture(name: &Path, settings: Settings) -> Result<Self> {
        let notices = Arc::default();
        Ok(Self { subject: Box::new(TextureSubject::open(name, &for_streaming(settings), &notices)?), notices })
    }

    /// Starts rendering a scene, which writes its files as it always does. Dropping the viewer cancels that.
    pub fn scene(path: &Path, settings: Settings) -> Result<Self> {
        let notices = Arc::default();
        Ok(Self { subject: Box::new(SceneSubject::start(path, for_streaming(settings), &notices)?), notices })
    }

    /// Answers browsers until the listener is [closed](Listener::close).
    pub fn serve(&self, listener: &Listener) {
        listener.serve(|request| self.answer(request));
    }
}

/// Guesses at what will be wanted would spend the link on tiles that the ranking has not chosen.
fn for_streaming(mut settings: Settings) -> Settings {
    settings.textures.network.read_ahead.get_or_insert(false);
    if settings.stream.get_or_insert_default().bandwidth.is_some() {
        settings.textures.storage.block_bytes.get_or_insert(0);
    }
    settings
}
